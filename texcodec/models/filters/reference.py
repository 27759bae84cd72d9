"""The reference decoder: any rows and columns of any octave, in plain NumPy and integers.

An octave is the next coarser one, enlarged, plus its band: the layout's coefficients and the
patterns. The finest octaves then run their filters, which add detail. docs/filters.md specifies it.
"""

import numpy as np

from texcodec.models.filters import pattern
from texcodec.models.filters.arithmetic import (
    REACH,
    doubled,
    enlarged,
    finest_part,
    products,
    rounded,
    saturated,
    trimmed,
)
from texcodec.models.filters.parameters import (
    BLOCKS,
    NOISES,
    ONE,
    Channels,
    Filters,
    Octave,
    level_count,
    octave_shape,
)

Array = np.ndarray
_HALO = 2 * REACH + BLOCKS // 2
"""The coarse pixels on each side that a fine one depends on."""
_ALPHA_WEIGHT = 16
"""The last of a palette's two or four channels counts so many times, to keep transparency."""


def noise(key: int, rows: Array, columns: Array) -> Array:
    """(NOISES, rows, columns) of uniform noise, by a hash of the key and the place."""
    bits = (rows[:, None] * 0x9E3779B1 + columns * 0x85EBCA77 + key * 0x27D4EB2F).astype(np.uint32)
    for shift, factor in ((15, 0x2C1B3C6D), (12, 0x297A2D39)):
        bits = (bits ^ bits >> shift) * np.uint32(factor)
    bits ^= bits >> 15
    return np.array([bits >> 10 * k & 1023 for k in range(NOISES)], np.int32) * 4 - 2046


def filtered(
    octave: Octave,
    planes: Array,
    band: Array,
    noises: Array,
    coarser_features: Array | None,
    groups: tuple[int, ...],
) -> tuple[Array, Array]:
    """Run one octave's network, and return its detail and its features.

    The last of `planes` are the amounts. The results are `BLOCKS` pixels smaller on each side.
    """
    weights, own, amounts = octave.weights, len(groups), np.maximum(planes[len(groups) :], 0)
    given = rounded(np.vstack([planes[:own], band[:own]]) * octave.input_gains[:, None, None], 8)
    features = rounded(products(weights["enter"], np.vstack([given, noises, amounts[:1] >> 4])), 8)
    if coarser_features is not None:
        carried = doubled(rounded(products(weights["carry"], coarser_features), 8))
        features = saturated(features + trimmed(carried, 2 * REACH - 2))
    for block in range(BLOCKS):
        count, height, width = trimmed(features, 1).shape
        spread = np.zeros((count, height, width), np.int32)
        for tap, column in enumerate(weights[f"spread{block}"].T):
            spread += column[:, None, None] * features[:, tap // 3 :, tap % 3 :][:, :height, :width]
        mix = weights[f"mix{block}"]
        sums = products(mix[:, :-1], rounded(spread, 8)) + ONE * mix[:, -1, None, None]
        value, gate = rounded(sums[:count], 8), np.maximum(rounded(sums[count:], 3), -32767)
        features = saturated(trimmed(features, 1) + rounded(value * gate, 15))
    strength = trimmed(rounded(amounts * amounts, 15), BLOCKS)[list(groups)]
    detail = rounded(rounded(products(weights["leave"], features), 8) * strength, 15)
    return rounded(detail * octave.detail_gains[:, None, None], 8), features


def completed(channels: Channels, values: Array, snapping: bool) -> Array:
    """In (channels, h, w) 16-bit code values, write the normals' z and, if `snapping`, palettes."""
    for z in channels.unit_z:
        square = 32767**2 - ((values[z - 2 : z].astype(np.int64) - 32768) ** 2).sum(axis=0)
        values[z] = 32768 + np.sqrt(np.maximum(square, 0)).astype(np.int32)
    for palette in channels.palettes if snapping else ():
        part = values[palette.first :][: palette.colours.shape[1]]
        weights = np.array([1, 1, 1, _ALPHA_WEIGHT] if len(part) % 2 == 0 else [1, 1, 1], np.int32)
        differences = (np.abs(part - colour[:, None, None]) for colour in palette.colours)
        distances = [np.einsum("c,cyx->yx", weights[-len(part) :], own) for own in differences]
        part[:] = np.moveaxis(palette.colours[np.argmin(distances, axis=0)], -1, 0)
    return values


def values_of(channels: Channels, planes: Array, octave: int) -> Array:
    """(channels, h, w) 16-bit code values, from an octave's planes without the amounts."""
    shifts = channels.shifts[:, None, None]
    sums = (products(channels.mixing, planes) + (1 << shifts >> 1)) >> shifts
    values = np.clip(sums + channels.offsets[:, None, None], 0, 65535)
    return completed(channels, values, snapping=octave == 0)


class Decoder:
    """Grows places of a texture. `rows` and `columns` are rising arrays of indices."""

    def __init__(self, filters: Filters, seed: int = 0) -> None:
        self._filters, self._seed = filters, seed
        self._cells = [pattern.cells(own) for own in filters.patterns]

    def _inside(self, octave: int, axis: int, places: Array) -> Array:
        """Places beyond an octave's edge stand for those that wrap round, or for the edge."""
        side = octave_shape(self._filters.shape, octave)[axis]
        return places % side if self._filters.wraps[axis] else np.clip(places, 0, side - 1)

    def band(self, octave: int, rows: Array, columns: Array) -> Array:
        """What the layout and the patterns add to an octave, under these places of the coarser one.

        The first and last `REACH` of those places are only read.
        """
        filters, fine = self._filters, [_children(places) for places in (rows, columns)]
        down, across = np.ix_(
            self._inside(octave + 1, 0, rows), self._inside(octave + 1, 1, columns)
        )
        shape = len(filters.layout.means), len(fine[0]) - 4 * REACH, len(fine[1]) - 4 * REACH
        band = np.zeros(shape, np.int32)
        for plane, bands in enumerate(filters.layout.bands[octave]):
            if bands is not None:
                chosen = bands[:, down, across].astype(np.int32)
                band[plane] = enlarged(np.zeros_like(chosen[0]), chosen)
        for own, cells in zip(filters.patterns, self._cells, strict=True):
            if octave in own.octaves:
                laid = pattern.laid(cells[octave], own.phases, octave, *fine)
                band[: len(laid)] = saturated(band[: len(laid)] + finest_part(laid))
        return band

    def planes(self, octave: int, rows: Array, columns: Array) -> tuple[Array, Array | None]:
        """The planes at these places of an octave, and its features if it has filters.

        Places need not be neighbours. Each comes with its own halo, so what is computed across a
        gap between them is never used.
        """
        filters, wanted = self._filters, (rows, columns)
        if octave >= level_count(filters.shape):
            return filters.layout.means.astype(np.int32)[:, None, None], None
        coarse = [np.unique(at[:, None] // 2 + np.arange(-_HALO, _HALO + 1)) for at in wanted]
        (down, row_of), (across, column_of) = (
            np.unique(self._inside(octave + 1, axis, coarse[axis]), return_inverse=True)
            for axis in (0, 1)
        )
        planes, features = self.planes(octave + 1, down, across)
        band = self.band(octave, *coarse)
        planes = saturated(enlarged(planes[:, row_of][:, :, column_of]) + band)
        fine = [_children(places[REACH:-REACH]) for places in coarse]
        if octave < len(filters.octaves):
            sides = octave_shape(filters.shape, octave)
            noises = noise(
                (octave + 8 * self._seed) % 2**32, fine[0] % sides[0], fine[1] % sides[1]
            )
            features = None if features is None else features[:, row_of][:, :, column_of]
            detail, features = filtered(
                filters.octaves[octave], planes, band, noises, features, filters.groups
            )
            margin = BLOCKS + 2 * REACH
            planes, features = trimmed(planes, margin), trimmed(features, 2 * REACH)
            planes[: len(detail)] = saturated(planes[: len(detail)] + finest_part(detail))
            fine = [places[margin:-margin] for places in fine]
        y, x = (np.searchsorted(fine[axis], wanted[axis]) for axis in (0, 1))
        return planes[:, y][:, :, x], None if features is None else features[:, y][:, :, x]

    def values(self, octave: int, rows: Array, columns: Array) -> Array:
        """(channels, rows, columns) 16-bit code values."""
        channels = self._filters.channels
        return values_of(channels, self.planes(octave, rows, columns)[0][: channels.planes], octave)


def _children(places: Array) -> Array:
    return (2 * places[:, None] + np.arange(2)).ravel()
