"""Whether a decoded map looks like its source, place by place.

Grain may come back as other grain, so it hides errors of its own size. Print, clean paint, gloss
and light hide next to nothing. Each kind of flaw has a function here, which scores every place so
that the flaw shows from 1 up. The limits were set on flaws planted in the samples and the training
materials, and on the decodes of three of Khronos's sample models.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
from scipy import ndimage

from texcodec.files import linear
from texcodec.files.arrays import has_alpha, with_channels
from texcodec.material.fields import normal_vectors
from texcodec.signal.gloss import glossiness, least_ripple, ripple_care

_CELL = 8
"""Pixels in a side of the squares in which errors and grain are measured."""
_PLACE = 3
"""Cells in a side of a place, over which errors are pooled: about a short word of small print."""
_HIDING = 2.5
"""The RMS error that grain hides, over the lower quartile of its steps between pixels.

Two samples of white noise differ by 1.5 times that quartile, and coarser grain by more.
"""
_EDGE_HIDING = 0.15
"""The RMS error that an edge hides in the closest view, as a share of the contrast around it.

The edge may be in any channel, and in the next cell. Each further halving hides half as much.
"""
_LUMA = np.array([0.299, 0.587, 0.114], np.float32)
_HUE = 0.5
"""How much an error of hue counts, beside one of brightness."""

_LIMITS = {
    "colour": {0: 10, 2: 5},
    "normal": {1: 14, 3: 7},
    "data": {1: 24, 3: 12},
    "alpha": {1: 32, 3: 12},
}
"""By how often the map is halved: the RMS error, in levels of 255, that shows in a quiet place."""

_STAINS = {16: 8, 4: 24}
"""By the side of a square: the error in a channel's mean over it that shows, in levels."""
_STAIN_HIDING = 12
"""Other grain errs in a square's mean by up to so many times its steps, over the square's side.

Such errors are by chance, so they add to the limit as squares do, and faint grain hides nothing.
"""

_SPECK_BLUR, _PRINT_BLUR = 0.5, 2
"""Pixels: the strokes of small print outlast the first blur, and not the second."""
_PRINT_AROUND = 9
"""Cells in a side of the surroundings from which print stands out."""
_STROKE = 2.5
"""A stroke stands out by so many times the RMS of the grain there."""
_FAINTEST = 2.5
"""Levels: print whose RMS contrast is less than this may be lost."""

_RIPPLE_BLUR = 4
"""Pixels: a wider error of the normals bends a reflection, but keeps it whole."""
_BEVEL, _FAINT_BEVEL = 4, 0.3
"""Normals turn so many times faster across a bevel than along it, and so many degrees a pixel."""
_WAVER, _WAVER_HIDING = 0.5, 2.5
"""The error along a bevel that shows: degrees a pixel, and so many times its own turning there."""
_SLANTED_CARE, _STEEP_BEVEL = 4, 2
"""Wavelets turn a slanted bevel into steps, if it has about so many degrees a pixel, or more."""
_COLOUR_CARE = 2
"""A model's colour shows under any light, and its other maps only under some."""
_GLOW_CARE = 0.45
"""The power of an emission's strength by which a screen magnifies its errors."""

_HOLES = 0.01
"""The share of a place's pixels that shows, if they fall on the wrong side of an alpha test."""

APART = 96
"""Pixels between two flaws that count as in different places."""
_MOST_FLAWS = 3
"""That are taken from one plane of scores."""


@dataclass(frozen=True)
class Shading:
    """What a scene makes of a map, which decides the errors that show."""

    role: str
    """"colour", "normal" or "data"."""
    shows_through: bool = False
    """The colour under transparent pixels does not count."""
    cutoffs: tuple[float, ...] = ()
    """Of the alpha tests on it, the lowest first."""
    glow: float = 1
    """The factor on its light, if it is an emission."""
    holds_roughness: bool = False
    """In its green."""
    bumps: tuple[tuple[float, np.ndarray], ...] = ()
    """For each use as normals: their scale, and the `gloss_of` the roughness there."""
    bevels: tuple[tuple[float, np.ndarray], ...] = ()
    """The same, where metal counts as glossier."""


@dataclass(frozen=True)
class Flaw:
    """A place where a decode differs from its source."""

    size: float
    """Its error over the limit, so that it shows from 1 up."""
    x: int
    y: int
    kind: str = "detail"
    """"detail", "stain", "print", "glow", "gloss", "ripple" or "holes"."""
    around: tuple[int, np.ndarray] | None = field(default=None, compare=False, repr=False)
    """The pixels in a side of a cell, and each cell's score by the test that found it."""

    @property
    def where(self) -> str:
        return f"near {self.x},{self.y} ({self.kind})"


_Scores = Iterator[tuple[int, np.ndarray]]
"""Planes of scores, each after the pixels in a side of its cells."""


def _pooled(plane: np.ndarray, side: int = _CELL) -> np.ndarray:
    """(rows, columns, side * side) squares of an (h, w) plane, mirrored at its ends to fit."""
    plane = np.pad(plane, [(0, -length % side) for length in plane.shape], "symmetric")
    squares = plane.reshape(len(plane) // side, side, -1, side).swapaxes(1, 2)
    return squares.reshape(*squares.shape[:2], -1)


def _rms(*planes: np.ndarray) -> np.ndarray:
    """By cell, the RMS of these (h, w) planes together."""
    return np.sqrt(sum(_pooled(plane**2).mean(axis=2) for plane in planes))


def _by_place(cells: np.ndarray, side: int = _PLACE) -> np.ndarray:
    """The RMS over each place of the cells' values that are above 0."""
    place = np.minimum(cells.shape, side)
    squares = ndimage.uniform_filter(np.maximum(cells, 0) ** 2, place, mode="constant")
    return np.sqrt(np.maximum(squares, 0))


def _halved(plane: np.ndarray) -> np.ndarray:
    even = np.pad(plane, [(0, length % 2) for length in plane.shape], "edge")
    return (even[::2, ::2] + even[1::2, ::2] + even[::2, 1::2] + even[1::2, 1::2]) / 4


def _finer_than(plane: np.ndarray, blur: float) -> np.ndarray:
    return plane - ndimage.gaussian_filter(plane, blur, truncate=3)


def _contrast(planes: list[np.ndarray]) -> np.ndarray:
    """By cell, the largest RMS contrast in its place, of these (h, w) planes together."""
    variance = sum(_pooled(plane).var(axis=2) for plane in planes)
    return np.sqrt(ndimage.maximum_filter(variance, _PLACE))


def _grain(plane: np.ndarray) -> np.ndarray:
    """By cell, the lower quartile of an (h, w) plane's steps between pixels."""
    down, across = (np.diff(plane, axis=k, append=plane.take([-1], k)) for k in (0, 1))
    quartile = _CELL**2 // 4
    grain = np.partition(_pooled(np.hypot(down, across)), quartile)[..., quartile]
    # Dense print can fill a cell, but has quieter ones beside it: the second quietest counts.
    return ndimage.rank_filter(grain, 1, _PLACE)


def _detail(source: list[np.ndarray], decoded: list[np.ndarray], limits: dict[int, int]) -> _Scores:
    """The error that neither grain nor edges hide, in each view that has a limit."""
    for halvings in range(max(limits) + 1):
        if halvings:
            source, decoded = [*map(_halved, source)], [*map(_halved, decoded)]
        if halvings not in limits:
            continue
        by_edges = _EDGE_HIDING * 0.5 ** (halvings - min(limits)) * _contrast(source)
        for wanted, got in zip(source, decoded, strict=True):
            shown = _rms(got - wanted) - _HIDING * _grain(wanted) - by_edges
            yield _CELL << halvings, _by_place(shown) / limits[halvings]


def _stain(source: list[np.ndarray], decoded: list[np.ndarray]) -> _Scores:
    """The error in each channel's mean over a small square. No edge hides it."""
    for wanted, got in zip(source, decoded, strict=True):
        grain = _grain(wanted)
        for side, limit in _STAINS.items():
            # A sampler that clamps or mirrors widens a stain at the border. A speck stays a speck.
            border = "reflect" if side > _CELL else "constant"
            means = ndimage.uniform_filter(got - wanted, side, mode=border)
            error = _pooled(np.abs(means)).max(axis=2)
            yield _CELL, error / np.hypot(limit, _STAIN_HIDING / side * grain)


def _print(source: np.ndarray, decoded: np.ndarray) -> _Scores:
    """The contrast that strokes have lost, over what they keep. So faint print counts too.

    A stroke is a pixel that stands out from the grain around it.
    """
    smoothed = (ndimage.gaussian_filter(plane, _SPECK_BLUR) for plane in (source, decoded))
    wanted, got = (_finer_than(plane, _PRINT_BLUR) for plane in smoothed)
    grain = ndimage.median_filter(_rms(wanted), _PRINT_AROUND)
    wanted, got = _pooled(wanted), _pooled(got)
    strokes = wanted * (np.abs(wanted) > _STROKE * grain[..., None])
    had, has = (
        ndimage.uniform_filter((strokes * each).mean(axis=2), _PLACE) for each in (wanted, got)
    )
    # Too few strokes to read, as a speck in grain, weigh little beside the last two terms.
    kept = np.maximum(has, 0) + ndimage.uniform_filter(grain**2, _PLACE) + _FAINTEST**2
    lost = np.maximum(had - has, 0)
    # Print that is gone scores 2, and no more: a few more bytes may well bring it back.
    yield _CELL, lost / np.maximum(kept, (kept + lost) / 2)


def gloss_of(roughness: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """By cell of a map of this shape, how much a ripple counts. `roughness` has any (h, w)."""
    cells = -(-np.array(shape) // _CELL)
    rows, columns = (
        (2 * np.arange(n) + 1) * m // (2 * n) for n, m in zip(cells, roughness.shape, strict=True)
    )
    means = ndimage.uniform_filter(roughness, np.maximum(roughness.shape // cells, 1))
    return glossiness(means[rows][:, columns])


def _bumps(normals: np.ndarray) -> list[np.ndarray]:
    """Degrees by which each pixel tilts from its surroundings, across and down."""
    tilts = _channels(normal_vectors(normals, False, False))[:2]
    return [_finer_than(np.degrees(tilt), _RIPPLE_BLUR) for tilt in tilts]


def _ripple(source: np.ndarray, decoded: np.ndarray, scale: float, gloss: np.ndarray) -> _Scores:
    """Bumps that the normals have gained where they were smooth and glossy: orange peel."""
    if not gloss.any():
        return
    wanted, got = _bumps(source), _bumps(decoded)
    error = scale * _rms(*(b - a for a, b in zip(wanted, got, strict=True)))
    own = scale * _by_place(_rms(*wanted))
    yield _CELL, _by_place(gloss * error / least_ripple(own))


def _turning(normals: np.ndarray, less: np.ndarray | None = None) -> np.ndarray:
    """By cell, the (2, 2) structure tensor of the tilts, or of their errors: degrees a pixel."""
    tilts = normal_vectors(normals, False, False)[..., :2]
    if less is not None:
        tilts = tilts - normal_vectors(less, False, False)[..., :2]
    tensors = []
    for tilt in np.moveaxis(tilts, 2, 0):
        slopes = [ndimage.gaussian_filter(np.degrees(tilt), 1, own) for own in ((1, 0), (0, 1))]
        tensors.append([[_pooled(a * b).mean(axis=2) for a in slopes] for b in slopes])
    return np.moveaxis(np.sum(tensors, axis=0), (0, 1), (2, 3))


def _bevels(normals: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """By cell: a bevel's direction, and how fast the normals turn along it and across it.

    The last is 0 where there is no bevel, as in grain.
    """
    squares, axes = np.linalg.eigh(_turning(normals))
    along, across = np.moveaxis(np.sqrt(squares.clip(0)), 2, 0)
    return axes[..., 0], along, across * (across > _BEVEL * along + _FAINT_BEVEL)


def _waver(source: np.ndarray, decoded: np.ndarray, scale: float, gloss: np.ndarray) -> _Scores:
    """Bumps along a glossy bevel, which break its highlight. Its own steepness hides none."""
    if not gloss.any():
        return
    direction, along, across = _bevels(source)
    squares = np.einsum("yxa,yxab,yxb->yx", direction, _turning(decoded, source), direction)
    limit = np.hypot(_WAVER, _WAVER_HIDING * scale * along)
    # At 2 or less it earns more bytes and a warning, but the map is still packed.
    scores = _by_place(gloss * (across > 0) * scale * np.sqrt(squares.clip(0)) / limit)
    yield _CELL, np.minimum(scores, 2)


def _holes(source: np.ndarray, decoded: np.ndarray, cutoff: float) -> _Scores:
    """The pixels of an alpha that pass or fail its test wrongly, away from the outline."""
    wanted, got = (alpha >= 255 * cutoff for alpha in (source, decoded))
    inner = ndimage.minimum_filter(wanted, 3) == ndimage.maximum_filter(wanted, 3)
    yield _CELL, _by_place(_rms((inner & (wanted != got)).astype(np.float32))) ** 2 / _HOLES


def _channels(pixels: np.ndarray) -> list[np.ndarray]:
    """The (h, w) float32 planes of (h, w, channels), without any alpha."""
    count = pixels.shape[2] - has_alpha(pixels.shape[2])
    return [pixels[..., k].astype(np.float32) for k in range(count)]


def _opponents(planes: list[np.ndarray]) -> list[np.ndarray]:
    """The brightness and two differences of hue, from red, green and blue. Grey stays."""
    if len(planes) < 3:
        return planes
    luma = _LUMA[0] * planes[0] + _LUMA[1] * planes[1] + _LUMA[2] * planes[2]
    return [luma, _HUE * (planes[0] - planes[1]), _HUE * (planes[2] - planes[1])]


def _directions(pixels: np.ndarray) -> list[np.ndarray]:
    x, y, z = _channels(127.5 * normal_vectors(pixels, False, False))
    return [x, y, np.abs(z)]  # one that points into the surface is a fault of baking


def _glowing(planes: list[np.ndarray], glow: float) -> list[np.ndarray]:
    """The `_opponents` that a screen shows for an emission's channels."""
    return _opponents(
        [255 * linear.to_srgb(glow * linear.from_srgb(each / 255)) for each in planes]
    )


def _sharpness(roughness: np.ndarray) -> np.ndarray:
    """Levels in which a step changes a highlight about as much at any roughness."""
    return 150 * np.log(roughness / 255 + np.float32(0.15))


def _scores(
    source: np.ndarray, decoded: np.ndarray, shading: Shading
) -> Iterator[tuple[str, _Scores]]:
    """Each kind of flaw that the map can have, with its scores."""
    wanted, got = _channels(source), _channels(decoded)
    if has_alpha(source.shape[2]):
        alpha, other = (pixels[..., -1].astype(np.float32) for pixels in (source, decoded))
        yield "detail", _detail([alpha], [other], _LIMITS["alpha"])
        for cutoff in shading.cutoffs:
            yield "holes", _holes(alpha, other, cutoff)
        if shading.shows_through:
            opacity = np.maximum(alpha / 255, alpha >= 255 * min(shading.cutoffs, default=1))
            wanted, got = ([plane * opacity for plane in planes] for planes in (wanted, got))
    if shading.role == "colour":
        yield "stain", _stain(wanted, got)
        if shading.glow > 1:
            before, after = (_glowing(planes, shading.glow) for planes in (wanted, got))
            yield "glow", _detail(before, after, _LIMITS["colour"])
    if shading.holds_roughness:
        before, after = ([_sharpness(planes[len(planes) // 2])] for planes in (wanted, got))
        yield "gloss", _detail(before, after, _LIMITS["data"])
    for scale, gloss in shading.bumps if len(wanted) == 3 else ():
        yield "ripple", _ripple(source, decoded, scale, gloss)
    for scale, gloss in shading.bevels if len(wanted) == 3 else ():
        yield "ripple", _waver(source, decoded, scale, gloss)
    if shading.role == "colour":
        wanted, got = _opponents(wanted), _opponents(got)
    elif shading.role == "normal" and len(wanted) == 3:
        wanted, got = _directions(source), _directions(decoded)
    yield "detail", _detail(wanted, got, _LIMITS[shading.role])
    for pair in zip(wanted, got, strict=True) if shading.role == "colour" else ():
        yield "print", _print(*pair)


def _peaks(kind: str, cell: int, scores: np.ndarray, shape: tuple[int, ...]) -> Iterator[Flaw]:
    """The highest scores of a plane that lie apart, in a map of this shape."""
    reach, around, scores = -(-APART // cell), (cell, scores), scores.copy()
    for _ in range(_MOST_FLAWS):
        row, column = map(int, np.unravel_index(scores.argmax(), scores.shape))
        y, x = (min(k * cell + cell // 2, n - 1) for k, n in ((row, shape[0]), (column, shape[1])))
        yield Flaw(float(scores[row, column]), x, y, kind, around)
        scores[
            max(row - reach, 0) : row + reach + 1, max(column - reach, 0) : column + reach + 1
        ] = 0


def foreseen(source: np.ndarray, shading: Shading) -> np.ndarray:
    """By cell, the `care` that colour, glow and gloss are known to need. See `encode_material`."""
    least = max(_COLOUR_CARE * (shading.role == "colour"), shading.glow**_GLOW_CARE)
    care = np.full(-(-np.array(source.shape[:2]) // _CELL), least, float)
    for scale, gloss in shading.bumps if source.shape[2] >= 3 else ():
        if gloss.any():
            own = scale * ndimage.minimum_filter(_rms(*_bumps(source)), _PLACE)
            care = np.maximum(care, scale * ripple_care(gloss, own))
    for scale, gloss in shading.bevels if source.shape[2] >= 3 else ():
        if gloss.any():
            direction, _, across = _bevels(source)
            slant = np.minimum(4 * np.abs(direction.prod(axis=2)), 1)  # full from 15 degrees
            risk = gloss * slant * np.minimum(scale * across / _STEEP_BEVEL, 1)
            care = np.maximum(care, _SLANTED_CARE * risk)
    return care


def to_mend(flaws: list[Flaw], shape: tuple[int, ...]) -> np.ndarray:
    """For each of (rows, columns) cells, the worst score in or beside it."""
    worst = np.zeros(shape)
    for cell, scores in {id(own): own for flaw in flaws if (own := flaw.around)}.values():
        rows, columns = (np.arange(side) * _CELL // cell for side in shape)
        worst = np.maximum(worst, scores[rows][:, columns])
    return ndimage.maximum_filter(worst, _PLACE)


def flaws(source: np.ndarray, decoded: np.ndarray, shading: Shading) -> list[Flaw]:
    """The worst few places of each kind, the worst first. Both are (h, w, channels) uint8."""
    found = [
        flaw
        for kind, planes in _scores(source, with_channels(decoded, source.shape[2]), shading)
        for cell, scores in planes
        for flaw in _peaks(kind, cell, scores, source.shape)
    ]
    return sorted(found, key=lambda flaw: -flaw.size)
