"""The kind `material`: every channel of every map, coded as one texture."""
