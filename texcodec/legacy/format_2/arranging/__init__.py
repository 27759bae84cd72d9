"""A `cascade` at another size or seed: a patchwork of large patches, in floats."""
