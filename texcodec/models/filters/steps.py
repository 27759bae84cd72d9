"""The decoder's steps one at a time, on planes that the caller holds: in C, or else in NumPy.

Planes are (planes, h, w) int16, of which the last is the amount.
"""

from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from texcodec.datatypes import Box
from texcodec.models.filters import native, reference
from texcodec.models.filters.arithmetic import (
    REACH,
    enlarged,
    finest_part,
    products,
    saturated,
    trimmed,
)
from texcodec.models.filters.opening import Opened, codes_of
from texcodec.models.filters.parameters import BLOCKS, Filters

Array = np.ndarray
HALO = 2 * REACH + BLOCKS // 2
"""The coarse pixels on each side that a fine one depends on."""


@dataclass(frozen=True)
class Places:
    """The noise is a hash of a key, and of a number for each row and each column, all uint32."""

    key: int
    rows: Array
    columns: Array


class Steps(Protocol):
    octaves: int
    """How many have a network."""
    width: int
    """The feature planes of those."""

    def layout(self, octave: int, box: Box) -> Array:
        """The planes in a box of the source's octave, without any detail."""

    def grown(
        self, octave: int, layout: Array, coarser: tuple[Array, Array], places: Places, last: bool
    ) -> tuple[Array, Array]:
        """An octave's planes and, unless it is the `last` that is wanted, its features.

        `coarser` are those of the next coarser octave, which has no feature planes if it has no
        network. `layout` and `places` have twice their
        sides, and the results are 2 * `HALO` smaller than that on each side.
        """

    def codes(self, octave: int, planes: Array) -> Array:
        """(h, w, channels) code values."""


class _Native:
    def __init__(self, decoder: native.Decoder, filters: Opened) -> None:
        self._decoder, self._channels = decoder, filters.channels
        self._type = np.min_scalar_type(filters.stream.header.peak)
        self.octaves, self.width = decoder.network

    def layout(self, octave: int, box: Box) -> Array:
        out = np.empty((self._channels.planes + 1, *box[2:]), np.int16)
        self._decoder.write_layout(octave, box[0], box[1], out)
        return out

    def grown(
        self, octave: int, layout: Array, coarser: tuple[Array, Array], places: Places, last: bool
    ) -> tuple[Array, Array]:
        shape = [side - 4 * HALO for side in layout.shape[1:]]
        planes = np.empty((len(layout), *shape), np.int16)
        features = np.empty((0 if last else self.width, *shape), np.int16)
        self._decoder.write_octave(
            octave, layout, *coarser, places.rows, places.columns, places.key, planes, features
        )
        return planes, features

    def codes(self, octave: int, planes: Array) -> Array:
        out = np.empty((*planes.shape[1:], len(self._channels.offsets)), self._type)
        self._decoder.write_codes(octave, planes, out)
        return out


class _Reference:
    def __init__(self, filters: Filters) -> None:
        self._filters, self.octaves = filters, len(filters.octaves)
        self.width = len(filters.octaves[0].weights["enter"]) if filters.octaves else 0
        self._bare = reference.Decoder(replace(filters, octaves=()))

    def layout(self, octave: int, box: Box) -> Array:
        rows, columns = (np.arange(box[k], box[k] + box[k + 2]) for k in (0, 1))
        return self._bare.planes(octave, rows, columns)[0].astype(np.int16)

    def _has_bands(self, octave: int) -> Array:
        """(planes,) bool. A network has not been fitted to a band that the stream lacks."""
        banded = np.array([own is not None for own in self._filters.layout.bands[octave]])
        for pattern in self._filters.patterns:
            banded[: len(pattern.cell.means)] |= octave in pattern.octaves
        return banded

    def grown(
        self, octave: int, layout: Array, coarser: tuple[Array, Array], places: Places, last: bool
    ) -> tuple[Array, Array]:
        band, inner = finest_part(layout.astype(np.int32)), slice(2 * REACH, -2 * REACH)
        planes = saturated(enlarged(coarser[0].astype(np.int32)) + band)
        rows, columns = (own[inner].astype(np.int64) for own in (places.rows, places.columns))
        detail, features = reference.filtered(
            self._filters.octaves[octave],
            planes,
            band * self._has_bands(octave)[:, None, None],
            reference.noise(places.key, rows, columns),
            coarser[1] if len(coarser[1]) else None,
        )
        planes, features = trimmed(planes, BLOCKS + 2 * REACH), trimmed(features, 2 * REACH)
        planes[:-1] = saturated(planes[:-1] + finest_part(detail))
        return planes.astype(np.int16), features[: 0 if last else None].astype(np.int16)

    def codes(self, octave: int, planes: Array) -> Array:
        channels = self._filters.channels
        shifts = channels.shifts[:, None, None]
        sums = (products(channels.mixing, planes[:-1]) + (1 << shifts >> 1)) >> shifts
        values = np.clip(sums + channels.offsets[:, None, None], 0, 65535)
        return codes_of(reference.completed(channels, values, octave == 0), self._filters.peak)


def steps_of(filters: Opened) -> Steps:
    if isinstance(filters.decoder, native.Decoder):
        return _Native(filters.decoder, filters)
    assert filters.parsed
    return _Reference(filters.parsed)
