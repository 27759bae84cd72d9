"""A coded layout as the pictures that the filters are given during a fit."""

from dataclasses import replace

import numpy as np

from texcodec.models.filters import syntax
from texcodec.models.filters.arithmetic import REACH, saturated
from texcodec.models.filters.fitting.layout import Gains
from texcodec.models.filters.fitting.network import Given
from texcodec.models.filters.fitting.wavelets import doubled
from texcodec.models.filters.parameters import ONE, WEIGHT_ONE, Filters, Pyramid, octave_shape
from texcodec.models.filters.reference import Decoder
from texcodec.work import Work

Array = np.ndarray


def _coarse(filters: Filters, octave: int) -> Array:
    rows, columns = map(np.arange, octave_shape(filters.shape, octave))
    return Decoder(filters).planes(octave, rows, columns)[0].astype(np.int16)


def _patterns(filters: Filters, octave: int, out: Array, work: Work) -> None:
    """Write what the patterns add to an octave."""
    flat = [[None] * len(level) for level in filters.layout.bands]
    decoder = Decoder(replace(filters, layout=replace(filters.layout, bands=flat)))  # type: ignore[arg-type]
    columns = np.arange(-REACH, out.shape[2] // 2 + REACH)

    def fill(top: int) -> None:
        rows = np.arange(top - REACH, min(top + 32, out.shape[1] // 2) + REACH)
        out[:, 2 * top : 2 * top + 64] = decoder.band(octave, rows, columns)[: len(out)]

    work.map(fill, range(0, out.shape[1] // 2, 32))


def _add(bands: Array, filters: Filters, out: Array) -> None:
    added = doubled(None, bands, (len(out) // 2, out.shape[1] // 2), filters.wraps)
    out[:] = saturated(np.add(out, added, dtype=np.int32))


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
        patterned = any(octave in pattern.octaves for pattern in filters.patterns)
        is_flat = not patterned and all(own is None for own in level[:planes])
        bands.insert(0, np.zeros((planes, *((1, 1) if is_flat else amounts[0].shape[1:])), "i2"))
        if patterned:
            _patterns(filters, octave, bands[0], work)
        for plane in range(planes):
            if (own := level[plane]) is not None:
                _add(own, filters, bands[0][plane])
            level[plane] = None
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


def update(given: Given, old: Pyramid, new: Filters) -> None:
    """Change in place what the `old` layout gave, to what a `new` one gives that is no deeper."""
    for octave, planes in enumerate(given.bands):
        levels = old.bands[octave], new.layout.bands[octave]
        for out, before, after in zip(planes, *levels, strict=False):
            change = (0 if after is None else after) - (0 if before is None else before)
            if isinstance(change, np.ndarray) and change.any():
                _add(change, new, out)
    given.coarse[:] = _coarse(new, len(given.bands))[: len(given.coarse)]
