"""A detail layer of either format version."""

import numpy as np

from texcodec.stream.container import Stream
from texcodec.versions import module_of
from texcodec.work import Work


def add_detail(stream: Stream, base: np.ndarray, seed: int, work: Work) -> np.ndarray:
    """Return `base` with the detail added: (h, w, 1 or 3) code values of the stream's size."""
    synthesis = module_of("detail", stream.header.version, "synthesis")
    return np.asarray(synthesis.add_detail(stream, base, seed, work))


def encode_detail(
    source: np.ndarray, base: np.ndarray, budget: int, version: int, work: Work
) -> bytes:
    """A `detail` stream, from two (h, w, 1 or 3) images of code values."""
    return bytes(module_of("detail", version, "analysis").encode_detail(source, base, budget, work))
