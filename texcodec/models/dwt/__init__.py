"""Menegaz: integer wavelet bands of a sample, resampled from coarse to fine."""
