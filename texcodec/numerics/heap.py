"""Giving freed memory back to the system."""

import ctypes
import sys


def trim() -> None:
    """Return the heap's free pages, which glibc keeps and cannot use for a larger array."""
    if sys.platform == "linux" and hasattr(library := ctypes.CDLL(None), "malloc_trim"):
        library.malloc_trim(ctypes.c_size_t(0))
