"""Heeger-Bergen: histograms of the pixels and of each band of a pyramid."""
