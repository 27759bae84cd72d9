"""Patches, seams, lattices, and covering a plane with them."""
