"""A photograph as a base layer in a pixel codec, and a detail layer for what that loses."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from texcodec.errors import BudgetError, InputError, StreamError
from texcodec.files import lossy
from texcodec.files.arrays import rescaled
from texcodec.host.layers import add_detail, encode_detail
from texcodec.host.tiles import tile_distance
from texcodec.limits import UNLIMITED
from texcodec.options import HOSTS
from texcodec.photo.bases import TRIAL_SPEED, Base, Recipe, Search
from texcodec.photo.decoding import base_of
from texcodec.stream import container, nested
from texcodec.stream.container import Header
from texcodec.work import Work


@dataclass(frozen=True)
class _Sharing:
    """How one format version shares the bytes between the layers. Tuned on training photographs."""

    least_detail: int
    """Bytes."""
    detail_shares: tuple[float, float]
    """Of the budget: what the detail layer should get, and the least that it makes do with."""
    ample_detail: float
    """So many bytes, plus `_AMPLE_SHARE` of the budget, are enough for it."""
    full_enough: float
    """A base that fills this share of its room ends the search. The layer gets the rest."""


_NEAR_ENOUGH = 0.975
"""The share of its room that a base should fill, if no layer can use the rest."""
_SHARINGS = {
    2: _Sharing(64, (0.03, 0.03), np.inf, _NEAR_ENOUGH),
    3: _Sharing(100, (0.045, 0.03), 1000, 0.89),
}
_AMPLE_SHARE = 0.01
_SPEEDS_BY_EFFORT = 6, 5, 4, 4, 3, 2, 1, 1, 0
"""Speed 2 scores 1% better than 3, and 6% better than 6."""
_SPEED_OF_VERSION_2 = 2
_LARGE_PIXELS, _FASTER_FOR_LARGE = 1 << 21, 3
"""Past so many pixels that much is added to the speed, or AVIF would take many minutes."""
_FEWEST_FOR_GRAIN = 32 * 32 * 32
"""Pixels. libaom finds too few flat blocks of 32x32 in a smaller image, and prints that."""
_GRAIN_GAIN = 0.98
"""Film grain is used if it takes the distance to this share."""
_MOST_FLAT = 0.02
"""Film grain falls everywhere, so it is not tried if more of the pixels than this are flat."""
_LEAST_LOSS = 0.5
"""A base whose mean squared error is smaller needs no detail."""


def _flat_share(pixels: np.ndarray) -> float:
    """The share of the 4x4 cells that are of one colour."""
    height, width = (side // 4 for side in pixels.shape[:2])
    cells = pixels[: 4 * height, : 4 * width].reshape(height, 4, width, 4, -1)
    return float((cells == cells[:, :1, :, :1]).all(axis=(1, 3, 4)).mean())


@dataclass(frozen=True)
class _Encoder:
    pixels: np.ndarray
    header: Header
    budget: int
    version: int

    @property
    def _sharing(self) -> _Sharing:
        return _SHARINGS[min(self.version, max(_SHARINGS))]

    def _first_part(self, recipe: Recipe, base: Base) -> tuple[bytes, np.ndarray]:
        """The stream's part that holds the base, and the pixels that a decoder gets from it."""
        decoded, bare = lossy.expand(base.file, recipe.host, self.header.channels), False
        with suppress(StreamError):  # another library may write boxes that say more than ours
            bare = base.data != base.file and np.array_equal(
                base_of(self.header, recipe.host, base.data, bare=True), decoded
            )
        flags = {"host": HOSTS.index(recipe.host), "grain": recipe.grain, "bare": bare}
        return nested.LAYERED.build({**flags, "base": base.data if bare else base.file}), decoded

    def _plain(self, search: Search) -> bytes:
        """A stream with no detail layer; in format 1 if that fits."""
        room = container.room(self.header, self.budget) - 1
        recipe, base = search.recipe, search.within(room, room, _NEAR_ENOUGH)
        whole = nested.PHOTO.build(
            {"host": HOSTS.index(recipe.host), "strength": 0, "base": base.file}
        )
        older = container.pack(replace(self.header, kind="photo"), [whole])
        if len(older) <= self.budget:
            return older
        return container.pack(self.header, [self._first_part(recipe, base)[0]])

    def _layered_base(self, search: Search) -> Base:
        """The base that leaves a detail layer its share of the bytes."""
        room, sharing = container.room(self.header, self.budget, [b""]) - 2, self._sharing
        ample = sharing.ample_detail + _AMPLE_SHARE * room
        details = (min(share * room, ample) for share in sharing.detail_shares)
        wanted, most = (room - max(detail, sharing.least_detail) for detail in details)
        return search.within(wanted, most, sharing.full_enough)

    def _layers(self, search: Search, work: Work) -> tuple[list[bytes], np.ndarray]:
        """The parts, and the base's pixels. There are no parts if detail is no use."""
        first, decoded = self._first_part(search.recipe, self._layered_base(search))
        room = container.room(self.header, self.budget, [first])
        error = np.mean((decoded[::3, ::3] - self.pixels[::3, ::3].astype(np.float32)) ** 2)
        if room < self._sharing.least_detail or error < _LEAST_LOSS:
            return [], decoded
        detail = encode_detail(self.pixels, decoded, room, self.version, work.stage(0.4, 1))
        return [first, detail], decoded

    def _distance(self, parts: list[bytes], decoded: np.ndarray, work: Work) -> float:
        """The distance from the source to the decoded base, with any detail layer in `parts`."""
        for detail in parts[1:]:
            decoded = add_detail(container.unpack(detail, UNLIMITED), decoded, 0, work.stage(1, 1))
        return tile_distance(self.pixels, decoded, work)

    def _gains_by_grain(self, work: Work) -> bool:
        """Whether version 2's layer does better over AV1's film grain."""
        count = self.header.width * self.header.height
        if count < _FEWEST_FOR_GRAIN or _flat_share(self.pixels) > _MOST_FLAT:
            return False
        distances = []
        for grain in (False, True):
            search = Search(Recipe("avif", TRIAL_SPEED, grain), self.pixels)
            stage = work.stage(grain / 2, (grain + 1) / 2)
            distances.append(self._distance(*self._layers(search, stage), stage.stage(1, 1)))
        return distances[1] < _GRAIN_GAIN * distances[0]

    def _recipe(self, host: str, work: Work) -> Recipe:
        if host != "avif":
            return Recipe(host)
        faster = _FASTER_FOR_LARGE * (self.header.width * self.header.height > _LARGE_PIXELS)
        if self.version > 2:
            return Recipe(host, _SPEEDS_BY_EFFORT[work.effort - 1] + faster)
        return Recipe(host, _SPEED_OF_VERSION_2 + faster, self._gains_by_grain(work))

    def run(self, host: str, work: Work) -> bytes:
        start = 0.4 if self.version == 2 else 0.05
        search = Search(recipe := self._recipe(host, work.stage(0, start)), self.pixels)
        parts, decoded = self._layers(search, work.stage(start, 0.95))
        last = work.stage(1, 1)
        if parts and self._distance(parts, decoded, last) < self._distance([], decoded, last):
            return container.pack(self.header, parts)
        if len(data := self._plain(search)) > self.budget and recipe.grain:
            data = self._plain(Search(replace(recipe, grain=False), self.pixels))
        if len(data) > self.budget:
            raise BudgetError(self.budget, len(data))
        return data


def encode(
    codes: np.ndarray, pixel_type: str, budget: int, host: str, version: int, work: Work
) -> bytes:
    """A stream of at most `budget` bytes, from (h, w, 1 or 3) code values."""
    height, width, channels = codes.shape
    if channels not in (1, 3):
        raise InputError("a photograph must be grey or RGB; flatten its alpha first")
    if max(height, width) > lossy.LONGEST_SIDE[host]:
        raise InputError(f"{host} holds sides up to {lossy.LONGEST_SIDE[host]}; cut the image up")
    header = Header("layered", width, height, channels, pixel_type)
    return _Encoder(np.ascontiguousarray(rescaled(codes, 255)), header, budget, version).run(
        host, work
    )
