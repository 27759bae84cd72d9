"""Distances between textures."""
