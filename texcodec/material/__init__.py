"""Materials: aligned maps in one stream. See docs/materials.md."""
