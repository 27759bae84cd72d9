"""A coded picture or lattice cell (the *structure*), and `ps` statistics for what it lacks."""

from typing import Any

from texcodec.stream.container import Stream, part_sizes
from texcodec.stream.fields import Uniform, read

STRUCTURES = ("picture", "picture on a lattice", "cell")
STRUCTURE_KIND = Uniform(len(STRUCTURES))
"""The stream's first field. It stands here so that `info` can read it without NumPy."""


def contents(stream: Stream) -> tuple[str, dict[str, int], dict[str, Any]]:
    parts = part_sizes(stream, "structure", "statistics")
    return "hybrid", parts, {"structure": STRUCTURES[read(STRUCTURE_KIND, stream.parts[0], stream)]}
