"""The texture codec: choose a model, meet a budget, cover the plane, fill and refine."""
