"""Choosing a model and a scale, and meeting a budget."""
