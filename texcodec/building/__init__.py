"""`build`: a tree of textures, materials and scenes, brought up to date. Start at `builder.py`."""
