"""The kind `maps`: a texture, the *core*, from which the other maps are predicted."""
