"""Add to tests/conformance the streams and records that it lacks.

    python tools/make_conformance.py

A file that exists is never written again. To renew one of a format version that is not released
yet, delete it first. The streams of format 1 were written by its release.
"""

import json
import sys
from collections.abc import Callable
from pathlib import Path

import numpy as np

ROOT = Path(__file__).parents[1]
FOLDER = ROOT / "tests/conformance"


def cases() -> dict[str, Callable[[], bytes]]:
    """The streams of format 2, by name."""
    return {}


def main() -> None:
    sys.path.append(str(FOLDER))
    import records

    for name, make in cases().items():
        if not (path := FOLDER / f"format_2/{name}.txc").exists():
            path.write_bytes(make())
    for stream in sorted(FOLDER.rglob("*.txc")):
        data = stream.read_bytes()
        if not (path := FOLDER / f"records/{stream.stem}.npz").exists():
            np.savez_compressed(path, parameters=records.parameters(data), **records.integers(data))
        if not (path := path.with_suffix(".json")).exists():
            path.write_text(json.dumps(records.decodes(data)) + "\n")


if __name__ == "__main__":
    main()
