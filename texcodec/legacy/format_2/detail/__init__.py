"""A detail layer: what a pixel codec lost, as noise and contrast for each band and place."""
