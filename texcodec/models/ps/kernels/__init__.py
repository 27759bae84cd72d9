"""Vectorised twins of the measurements in `plain`, with their gradients.

Arrays are those of `simd.blank`, laid out as `signal.fourier` says. `count` is the number of
samples in a map. A function named `*_back` takes the `slopes` of the loss by its namesake's
results, and gives those by its arguments.
"""
