"""Growing an image whose statistics are the target's, by L-BFGS on its spectrum."""

import numpy as np

from texcodec.cost import Cost, of_optimiser
from texcodec.datatypes import Shape
from texcodec.models.ps import waves
from texcodec.models.ps.anchors import Anchor, amplitudes, sectors, steering
from texcodec.models.ps.geometry import SECTORS
from texcodec.models.ps.moments import CONDITIONS
from texcodec.models.ps.objective import Objective
from texcodec.models.ps.parameters import Statistics, importance
from texcodec.models.tiles import LARGEST_TILE, Plan, Request, usual_plan
from texcodec.numerics import heap, lbfgs, noise
from texcodec.work import Work

EVALUATIONS = 21
"""Evaluations of the loss at the default effort."""
_WHITENING = 0.89
"""A variable's scale is its target amplitude to this power. Tuned with the weights."""
_TILT = 0.58
"""It is also multiplied by its frequency to this power. Tuned with the weights."""
_LATER_PLANES = 0.57
"""A further factor on the scale of every plane but the first. Tuned with the weights."""
_FIRST_STEP = 0.2
"""The optimiser's first step from noise, as a share of a variable's usual size."""
_FIRST_STEP_FROM_WAVES = 0.05
"""Likewise from waves. A longer step would break up the pattern that they gave."""
_LARGE_POINT = 8 << 20
"""Bytes. The optimiser holds about 30 arrays of a point's size, so past this memory is scarce."""


def _uncorrelated(planes: np.ndarray) -> np.ndarray:
    """Remove, in place, the correlation of the fourth and later planes with those before.

    The statistics tie each plane to the first two only, so a material's others may drift.
    """
    for later in range(CONDITIONS + 1, len(planes)):
        for earlier in planes[:later]:
            slope = np.mean(planes[later] * earlier) / (np.mean(earlier**2) + 1e-6)
            planes[later] -= earlier * slope
    return planes


def grow(
    target: Statistics,
    shape: Shape,
    seed: int,
    work: Work,
    anchor: Anchor | None = None,
    evaluations: int = EVALUATIONS,
) -> np.ndarray:
    """(h, w, channels) code values that tile, unless the anchor's lighting does not."""
    count = len(target.colour.order)
    if count == 0:
        return target.colour.pixels(np.zeros((0, *shape), np.float32), target.peak)
    amplitude = amplitudes(target, shape)
    start = anchor.start if anchor else amplitude * noise.random_phase(seed, count, shape)
    if target.waves and not anchor:
        waves.add_to(start[0], target.waves, shape, noise.key(seed, count))
    octaves = np.minimum(sectors(shape).octaves, SECTORS)
    scale = amplitude**_WHITENING * 2 ** (-_TILT * octaves)
    scale /= np.sqrt(np.mean((scale / amplitude) ** 2, axis=(1, 2), keepdims=True))
    scale /= importance(target.colour)[:, None, None]
    scale[1:] *= _LATER_PLANES
    if anchor and anchor.mobility is not None:
        scale *= anchor.mobility
    with work.pooled() as pooled:
        objective = Objective(target, shape, scale, anchor, pooled)
        point = objective.point(start)
        first_step = _FIRST_STEP_FROM_WAVES if target.waves else _FIRST_STEP
        first_step = (anchor.first_step if anchor else first_step) * (shape[0] * shape[1]) ** 0.5
        del amplitude, start, octaves, scale, anchor  # a decode's memory peaks in the optimiser
        if point.nbytes > _LARGE_POINT:
            heap.trim()
        point = lbfgs.minimise(objective, point, work.scaled(evaluations), first_step, pooled)
        planes = objective.planes(point)
    return target.colour.pixels(_uncorrelated(planes), target.peak)


def cost(parameters: Statistics) -> Cost:
    return of_optimiser(LARGEST_TILE, len(parameters.colour.order), EVALUATIONS)


def plan(parameters: Statistics, shape: Shape | int) -> Plan:
    return usual_plan(shape)


def synthesize(parameters: Statistics, request: Request) -> np.ndarray:
    anchor = None
    if request.start is not None and parameters.colour.order:
        anchor = steering(parameters, request.start, request.seed)
    return grow(parameters, request.shape, request.seed, request.work, anchor)
