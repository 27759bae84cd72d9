"""Kernels on the planes themselves: edges, contrast and the gamut."""

import numpy as np

from texcodec.models.ps.moments import CONTRAST_SOFTNESS
from texcodec.models.ps.plain import SOFTNESS
from texcodec.numerics.compiled import vectorised
from texcodec.numerics.replay import recordable
from texcodec.numerics.simd import LANES, accumulate, clip, head, load, root, splat, store, total

Array = np.ndarray


@recordable
@vectorised
def edges(planes: Array, lines: int, length: int, out: Array) -> None:
    """Each plane's edge map, then the first plane's contrast map. Maps are `lines` by `length`."""
    pitch, flat = planes.shape[1], planes.flat
    for k in range(len(planes)):
        for line in range(lines):
            start = k * pitch + line * length
            up = (lines - 1 if line == 0 else -1) * length
            down = (1 - lines if line == lines - 1 else 1) * length
            for at in range(start, start + length, LANES):
                value = load(planes, at)
                a = value - head(flat[start + length - 1], start + 1 - at, load(planes, at - 1))
                b = value - head(load(planes, at + 1), start + length - 1 - at, flat[start])
                c, d = value - load(planes, at + up), value - load(planes, at + down)
                store(out, at, root((a * a + b * b + c * c + d * d) * 0.25 + SOFTNESS))
    for i in range(0, lines * length, LANES):
        value = load(planes, i)
        store(out, len(planes) * pitch + i, root(value * value + CONTRAST_SOFTNESS))


@recordable
@vectorised
def edges_back(
    planes: Array, lines: int, length: int, maps: Array, slopes: Array, pulls: Array, out: Array
) -> None:
    """Add to `out`, given the gradient `pulls` of `maps`, which is overwritten.

    `slopes` are those of the edge maps' powers, over the number of pixels.
    """
    pitch, count, flat, flat_pulls = planes.shape[1], lines * length, planes.flat, pulls.flat
    for k in range(len(planes)):
        for at in range(k * pitch, k * pitch + count, LANES):
            edge = head(load(maps, at), k * pitch + count - at, 1)
            inverse = 1 / edge
            pull = load(pulls, at) + root(inverse) * slopes[k, 0] * 0.5 + slopes[k, 1]
            store(pulls, at, (pull * inverse + splat(slopes[k, 2]) * 2) * 0.25)
        for line in range(lines):
            start = k * pitch + line * length
            last = start + length - 1
            up = (lines - 1 if line == 0 else -1) * length
            down = (1 - lines if line == lines - 1 else 1) * length
            for at in range(start, start + length, LANES):
                value, pull = load(planes, at), load(pulls, at)
                step = value - head(flat[last], start + 1 - at, load(planes, at - 1))
                added = step * (pull + head(flat_pulls[last], start + 1 - at, load(pulls, at - 1)))
                step = value - head(load(planes, at + 1), last - at, flat[start])
                added += step * (pull + head(load(pulls, at + 1), last - at, flat_pulls[start]))
                added += (value - load(planes, at + up)) * (pull + load(pulls, at + up))
                added += (value - load(planes, at + down)) * (pull + load(pulls, at + down))
                accumulate(out, at, head(added, last + 1 - at, 0))
    for i in range(0, count, LANES):
        at = len(planes) * pitch + i
        accumulate(out, i, head(load(pulls, at) * load(planes, i) / load(maps, at), count - i, 0))


@recordable
@vectorised
def gamut(
    planes: Array, count: int, mixing: Array, bounds: Array, weight: float, out: Array
) -> float:
    """`weight` times the mean square by which `mixing @ planes` leaves its (2, channels) bounds.

    Its gradient is written to `out`.
    """
    pitch, squares = planes.shape[1], splat(0)
    for i in range(0, count, LANES):
        for k in range(len(planes)):
            store(out, k * pitch + i, splat(0))
        for j in range(len(mixing)):
            value = splat(0)
            for k in range(len(planes)):
                value += load(planes, k * pitch + i) * mixing[j, k]
            excess = head(value - clip(value, bounds[0, j], bounds[1, j]), count - i, 0)
            squares += excess * excess
            for k in range(len(planes)):
                accumulate(out, k * pitch + i, excess * (2 * weight / count) * mixing[j, k])
    return float(total(squares) * weight / count)
