"""The encoder's side of `filters`: the layout's coefficients, and the fit of the weights."""
