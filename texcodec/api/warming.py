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


def _compile_a_fit() -> None:
    """The first process codes a layout and then compiles the distortion. This is the rest."""
    from texcodec.models.filters.fitting import crops, features, lasting, views
    from texcodec.models.filters.fitting.network import Given, Network
    from texcodec.models.filters.fitting.weights import Padded
    from texcodec.models.filters.parameters import WIDTHS

    values = np.zeros((2, 2), np.float32)
    views.mix(values, values, values)
    crops.clip(values[0], values[0], values[1])
    crops.clip_back(values[0], values[1])
    flat, gains = np.zeros((1, 1, 1), np.int16), np.zeros((2, 2), np.float32)
    given = Given([flat] * 2, [flat] * 2, flat, gains, gains[:, :1], np.zeros(1, int))
    network = Network(given, Padded(1, WIDTHS[0], 2))
    network.grow(0)
    layer = features.new_map(8, features.WIDTHS[0])
    lasting.Moments(features.WIDTHS[0]).compare(layer, layer, layer)
    network.back(0)
    network.add_layout_slopes(0, {(0, 0): values})


def _compile_the_optimiser() -> None:
    from texcodec.models.ps.evaluator import Evaluator
    from texcodec.models.ps.statistics import Catalogue
    from texcodec.numerics import lbfgs

    catalogue = Catalogue(3, True)
    evaluator = Evaluator(catalogue, (64, 64))
    evaluator.planes()
    lbfgs.minimise(lambda point: (1.0, point), np.ones(16, np.float32), 2, 1.0, Work())
    gamut = np.eye(3, dtype=np.float32), np.zeros((2, 3), np.float32), 1.0
    evaluator.back(catalogue.views(np.zeros(catalogue.moment_count, np.float32)), gamut, Work())


def compile_later_loops(first: str) -> None:
    """Compile the loops that a job comes to last, if it has begun with one in the module `first`.

    Each runs once on made-up data. The command line does this in a second process.
    """
    if first.startswith("texcodec.models.filters."):
        _compile_a_fit()
    else:
        _compile_the_optimiser()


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
