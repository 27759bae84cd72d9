"""A coded layout as the pictures that the filters are given during a fit."""

import numpy as np

from texcodec.models.filters import pattern, syntax
from texcodec.models.filters.fitting.cells import bands_of
from texcodec.models.filters.fitting.layout import Gains
from texcodec.models.filters.fitting.network import Given
from texcodec.models.filters.fitting.wavelets import doubled
from texcodec.models.filters.parameters import ONE, WEIGHT_ONE, Filters, octave_shape
from texcodec.models.filters.reference import Decoder
from texcodec.numerics import heap
from texcodec.work import Work

Array = np.ndarray
_LARGE = 1 << 21
"""Pixels. The coefficients of so large a plane are worth giving back to the system at once."""


def _coarse(filters: Filters, octave: int) -> Array:
    rows, columns = map(np.arange, octave_shape(filters.shape, octave))
    return Decoder(filters).planes(octave, rows, columns)[0].astype(np.int16, order="C")


def _write_bands(filters: Filters, planes: list[Array], work: Work) -> None:
    """Write what the layout and the patterns add to each octave, and let go of its coefficients."""
    patterns = [(pattern.cells(own), own.phases) for own in filters.patterns]

    def write(place: tuple[int, ...]) -> None:
        (octave, plane), level = place, filters.layout.bands[place[0]]
        out, shape = planes[octave][plane], octave_shape(filters.shape, octave + 1)
        bands, level[plane] = level[plane], None
        for cells, phases in patterns:
            if plane < len(cells.get(octave, ())):
                own = bands_of(cells[octave][plane], phases, octave, shape)
                bands = own if bands is None else np.add(bands, own, dtype=np.int32)
        if bands is not None:
            out[:] = doubled(None, bands, (len(out) // 2, out.shape[1] // 2), filters.wraps)
            if out.size > _LARGE:
                heap.trim()
        elif out.any():  # Zeros that were never written take no memory.
            out[:] = 0

    work.map(write, np.ndindex(len(planes), len(filters.groups)))


def given_by(filters: Filters, gains: Gains, work: Work) -> Given:
    """On octaves whose sides halve exactly. To save memory, it empties those of the layout."""
    count, planes = len(gains.starts), len(filters.groups)
    coarse = _coarse(filters, count)
    amounts, bands = [coarse[planes:]], list[Array]()
    for octave in reversed(range(count)):
        level, shape = filters.layout.bands[octave], amounts[0].shape[1:]
        amounts.insert(0, np.empty((len(amounts[0]), 2 * shape[0], 2 * shape[1]), np.int16))
        for group, low in enumerate(amounts[1]):
            amounts[0][group] = doubled(low, level[planes + group], shape, filters.wraps)
        patterned = any(octave in own.octaves for own in filters.patterns)
        is_flat = not patterned and all(own is None for own in level[:planes])
        bands.insert(0, np.zeros((planes, *((1, 1) if is_flat else amounts[0].shape[1:])), "i2"))
    _write_bands(filters, bands, work)
    input_gains = np.hstack([np.tile(gains.planes, (count, 1)), gains.bands])
    # The least gain stands for none: the layout lacks nothing there. A fit that could add detail to
    # such a plane would only stain it.
    detail_gains = np.array([syntax.gains_of(row) / ONE for row in gains.details], np.float32)
    return Given(
        bands,
        [np.maximum(amount, 0, out=amount) for amount in amounts[:count]],
        coarse[:planes],
        np.array([syntax.gains_of(row) / WEIGHT_ONE for row in input_gains], np.float32),
        detail_gains * (gains.details > 0),
        np.array(filters.groups),
    )


def update(given: Given, filters: Filters, work: Work) -> None:
    """Change what is given, in place, to that of another layout, which is no deeper.

    As in `given_by`, that is emptied.
    """
    given.coarse[:] = _coarse(filters, len(given.bands))[: len(given.coarse)]
    _write_bands(filters, given.bands, work)
