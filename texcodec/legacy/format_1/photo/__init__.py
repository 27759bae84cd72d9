"""The kind `photo`: a base, and a texture's stream for each of some regions."""
