"""Filling, refining, mixing and blending."""
