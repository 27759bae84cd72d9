"""The codecs of format 1 that format 2 replaced."""
