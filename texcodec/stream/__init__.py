"""The container and the entropy coders: bytes to integers, exactly, on every machine."""
