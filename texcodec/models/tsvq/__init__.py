"""Wei: a tree-structured codebook of causal neighbourhoods at each level of a pyramid."""
