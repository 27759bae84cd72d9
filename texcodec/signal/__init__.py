"""Pyramids, lifting, colour, histograms, noise and patches: arrays in, arrays out."""
