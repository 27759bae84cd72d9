"""A tree-structured codebook of causal neighbourhoods at each level of a pyramid, in format 1.

The method is that of Wei, "Deterministic texture analysis and synthesis using tree structure vector
quantization".
"""
