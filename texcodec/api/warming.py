"""Compiling every loop ahead of its first use."""

import numpy as np

from texcodec.api.decoding import decode
from texcodec.api.editing import fill
from texcodec.api.encoding import encode, encode_material
from texcodec.api.hosting import encode_detail
from texcodec.api.parameters import analyze, synthesize
from texcodec.numerics import noise
from texcodec.versions import MODELS
from texcodec.work import DEFAULT_EFFORT, Progress, Work

_SIDE = 600
"""Pixels: the side of a source that is large enough to reach every path of a whole texture."""


def _source(dtype: type[np.integer]) -> np.ndarray:
    """A pattern with grain, under waves that are too wide for a pyramid and are no lighting."""
    cell = np.tile(noise.uniform(0, 24, 24, 3), (_SIDE // 24, _SIDE // 24, 1))
    waves = np.sin(np.linspace(0, 3 * np.pi, _SIDE))[:, None] ** 2
    unit = 0.4 * cell + 0.1 * noise.uniform(1, _SIDE, _SIDE, 1) + 0.5 * waves
    return (unit * np.iinfo(dtype).max).astype(dtype)


def compile_later_loops() -> None:
    """Compile the loops that a whole texture's decode comes to last, and none that it starts with.

    Each runs once on made-up data. The command line does this in a second process.
    """
    from texcodec.models.cascade.transfer import Transfer, with_margins
    from texcodec.models.ps.evaluator import Evaluator
    from texcodec.models.ps.statistics import Catalogue
    from texcodec.numerics import lbfgs

    catalogue, flat = Catalogue(3, True), noise.uniform(0, 384, 384, 3)
    evaluator = Evaluator(catalogue, (64, 64))
    evaluator.planes()
    transfer, padded = Transfer(flat, (384, 384), 0), with_margins(flat)
    transfer.add_detail(padded, padded, (0, 0, 384, 384), padded.copy())
    lbfgs.minimise(lambda point: (1.0, point), np.ones(16, np.float32), 2, 1.0, Work())
    gamut = np.eye(3, dtype=np.float32), np.zeros((2, 3), np.float32), 1.0
    evaluator.back(catalogue.views(np.zeros(catalogue.moment_count, np.float32)), gamut, Work())


def warm(*, progress: Progress | None = None) -> None:
    """Compile every loop now and cache it, so that no later call waits for the compiler.

    This is for a container image or a server. `NUMBA_CACHE_DIR` names the cache, which is otherwise
    in the user's cache folder. Later runs must have the same one.

    Args:
        progress: A function that is given the share done, from 0 to 1.

    Raises:
        InputError: `progress` is no function.

    >>> texcodec.warm()  # doctest: +SKIP
    """

    def use(job: tuple[str, type[np.integer]]) -> None:
        model, source = job[0], _source(job[1])
        effort = 1 if model == "filters" else DEFAULT_EFFORT  # a longer fit has no other loops
        data = encode(source, model=model, max_bytes=1500, effort=effort, threads=1)
        decode(data, window=(0, 0, 64, 64), scale=0.7, effort=1, threads=1)
        if model == "tsvq":  # the streams of format 1 have other loops
            synthesize(analyze(source[:64, :64], model), threads=1)
        if model == "filters" and job[1] is np.uint8:  # a material is fitted under lights
            maps = {"color": source[:64, :64], "roughness": source[7:71, :64, 0]}
            encode_material(maps, model=model, max_bytes=1500, effort=effort, threads=1)
        if model == "filters":
            encode_detail(source[:64, :64], source[1:65, :64], max_bytes=200, effort=1, threads=1)
        if model == "hb":
            decode(data, size=(16, 16, 16), effort=1, threads=1)
            fill(data, source[:64, :64], np.eye(64, dtype=bool), effort=1, threads=1)

    jobs = [(model, dtype) for model in MODELS for dtype in (np.uint8, np.uint16)]
    Work(progress=progress).map(use, jobs, report=True)
