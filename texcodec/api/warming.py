"""Compiling every loop ahead of its first use."""

import numpy as np

from texcodec.api.decoding import decode
from texcodec.api.editing import fill
from texcodec.api.encoding import encode
from texcodec.options import MODELS
from texcodec.signal import noise
from texcodec.work import Progress, Work

_SIDE = 600
"""Of a source that is large enough for every path of a whole texture."""


def _source(dtype: type[np.integer]) -> np.ndarray:
    """A pattern with grain, under wide shading."""
    cell = np.tile(noise.uniform(0, 24, 24, 3), (_SIDE // 24, _SIDE // 24, 1))
    shading = np.linspace(0, 1, _SIDE)[:, None]
    unit = 0.4 * cell + 0.1 * noise.uniform(1, _SIDE, _SIDE, 1) + 0.5 * shading
    return (unit * np.iinfo(dtype).max).astype(dtype)


def warm(*, progress: Progress | None = None) -> None:
    """Compile every loop now and cache it, so that no later call waits for the compiler.

    This is for a container image or a server. `NUMBA_CACHE_DIR` names the cache, which is
    otherwise in the user's cache folder.
    """

    def use(job: tuple[str, type[np.integer]]) -> None:
        model, source = job[0], _source(job[1])
        data = encode(source, model=model, max_bytes=1500, threads=1)
        decode(data, window=(0, 0, 64, 64), scale=0.7, effort=1, threads=1)
        if model == "hb":
            decode(data, size=(16, 16, 16), effort=1, threads=1)
            fill(data, source[:64, :64], np.eye(64, dtype=bool), effort=1, threads=1)

    jobs = [(model, dtype) for model in ("cascade", *MODELS) for dtype in (np.uint8, np.uint16)]
    Work(progress=progress).map(use, jobs, report=True)
