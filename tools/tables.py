"""Where a newly learned table may be written."""

import argparse
from pathlib import Path


def new_file(text: str) -> Path:
    """An argparse type. Streams depend on every byte of a table, so none is ever replaced."""
    path = Path(text)
    if path.suffix != ".npz":
        raise argparse.ArgumentTypeError(f"{text} does not end in .npz")
    if path.exists():
        raise argparse.ArgumentTypeError(f"{text} exists; give a better table a new number")
    return path
