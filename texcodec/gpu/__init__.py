"""Mip chains, and the files that hold them for a GPU: KTX2 and DDS, plain or in blocks."""
