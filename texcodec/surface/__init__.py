"""An endless surface, made of patches of one picture. docs/surface.md specifies it.

The plane is divided into *cells*. A hash picks a *patch* of the picture for each, from a short list
in the stream. Between two cells runs a *cut*, along the line where it shows least.
"""
