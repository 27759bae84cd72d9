"""A new arrangement of a *layout*: the planes of a texture, before its fine detail is added.

`arranging` leads through the steps. No released stream depends on them.
"""
