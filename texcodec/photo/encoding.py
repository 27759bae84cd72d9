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
from texcodec.photo.bases import Base, Recipe
from texcodec.photo.decoding import base_of
from texcodec.stream import container, nested
from texcodec.stream.container import Header
from texcodec.work import Work

_DETAIL_SHARES = {2: 0.03, 3: 0.045}
"""By version, the least share of the budget for the detail layer. Tuned on training photographs."""
_AMPLE_DETAIL = 1000, 0.01
"""So many bytes, plus this share, are enough for a layer of version 3."""
_LEAST_DETAIL = {2: 64, 3: 100}
"""Bytes: the least room for a detail layer."""
_FULL_ENOUGH = 0.92
"""A base that fills this share of its room ends the search, where the layer can use the rest."""
_TRIAL_SPEED = 8
"""AVIF's speed, from 0 to 10, for trials."""
_LARGER_PER_SPEED = 1.022
"""About the factor by which a file of one quality grows with each step of speed."""
_FINAL_SPEED = 2
"""It scores 1% better than 3, and 6% better than 6."""
_SPEEDS_BY_EFFORT = 6, 5, 4, 3, _FINAL_SPEED, _FINAL_SPEED, 1, 1, 0
_LARGE_PIXELS = 1 << 21
_FASTER_FOR_LARGE = {2: 3, 3: 4}
"""By version, added past `_LARGE_PIXELS`, where the final speed would take many minutes."""
_MOSAIC = 8, 128
"""A large photograph's quality is guessed from so many squares a side, of so many pixels."""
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


def _mosaic(pixels: np.ndarray) -> np.ndarray:
    """Squares from all over a photograph, side by side. A short side is kept whole."""
    count, side = _MOSAIC
    for axis, length in enumerate(pixels.shape[:2]):
        if length > count * side:
            starts = (2 * np.arange(count) + 1) * length // (2 * count) - side // 2
            pixels = pixels.take((starts[:, None] + np.arange(side)).ravel(), axis)
    return pixels


@dataclass(frozen=True)
class _Encoder:
    pixels: np.ndarray
    header: Header
    budget: int
    version: int

    def _first_part(self, recipe: Recipe, base: Base) -> tuple[bytes, np.ndarray]:
        """The stream's part that holds the base, and the pixels that a decoder gets from it."""
        decoded, bare = lossy.expand(base.file, recipe.host, self.header.channels), False
        with suppress(StreamError):  # another library may write boxes that say more than ours
            bare = base.data != base.file and np.array_equal(
                base_of(self.header, recipe.host, base.data, bare=True), decoded
            )
        flags = {"host": HOSTS.index(recipe.host), "grain": recipe.grain, "bare": bare}
        return nested.LAYERED.build({**flags, "base": base.data if bare else base.file}), decoded

    def _plain(self, recipe: Recipe, guess: int) -> bytes:
        """A stream with no detail layer; in format 1 if that fits."""
        base = recipe.fitted(self.pixels, container.room(self.header, self.budget) - 1, guess)
        whole = nested.PHOTO.build(
            {"host": HOSTS.index(recipe.host), "strength": 0, "base": base.file}
        )
        older = container.pack(replace(self.header, kind="photo"), [whole])
        if len(older) <= self.budget:
            return older
        return container.pack(self.header, [self._first_part(recipe, base)[0]])

    def _base_room(self) -> float:
        """The bytes that a base may take beside a detail layer."""
        room = container.room(self.header, self.budget, [b""]) - 2
        detail = _DETAIL_SHARES[self.version] * room
        if self.version > 2:
            detail = min(detail, _AMPLE_DETAIL[0] + _AMPLE_DETAIL[1] * room)
        return room - max(detail, _LEAST_DETAIL[self.version])

    def _layers(
        self, recipe: Recipe, guess: int, work: Work
    ) -> tuple[list[bytes], np.ndarray, int]:
        """The parts, the base's pixels and its rank. There are no parts if detail is no use."""
        full = () if self.version == 2 else (_FULL_ENOUGH,)
        base = recipe.fitted(self.pixels, self._base_room(), guess, *full)
        first, decoded = self._first_part(recipe, base)
        room = container.room(self.header, self.budget, [first])
        error = np.mean((decoded[::3, ::3] - self.pixels[::3, ::3].astype(np.float32)) ** 2)
        if room < _LEAST_DETAIL[self.version] or error < _LEAST_LOSS:
            return [], decoded, base.rank
        detail = encode_detail(self.pixels, decoded, room, self.version, work.stage(0.5, 1))
        return [first, detail], decoded, base.rank

    def _distance(self, parts: list[bytes], decoded: np.ndarray, work: Work) -> float:
        """The distance from the source to the decoded base, with any detail layer in `parts`."""
        for detail in parts[1:]:
            decoded = add_detail(container.unpack(detail, UNLIMITED), decoded, 0, work.stage(1, 1))
        return tile_distance(self.pixels, decoded, work)

    def _speed(self, usual: int) -> int:
        is_large = self.header.width * self.header.height > _LARGE_PIXELS
        return usual + is_large * _FASTER_FOR_LARGE[self.version]

    def _avif_recipe(self, work: Work) -> tuple[Recipe, int]:
        """Choose the speed, and guess the rank by quick trials."""
        recipe = Recipe("avif", self._speed(_SPEEDS_BY_EFFORT[work.effort - 1]))
        sample = _mosaic(self.pixels)
        trial = recipe if sample.size < self.pixels.size / 4 else Recipe("avif", _TRIAL_SPEED)
        room = self._base_room() * sample.size / self.pixels.size
        return recipe, trial.fitted(
            sample, room * _LARGER_PER_SPEED ** (trial.speed - recipe.speed)
        ).rank

    def _grainy_recipe(self, work: Work) -> tuple[Recipe, int]:
        """The same for version 2, whose layer may do better over AV1's film grain."""
        plain = Recipe("avif", _TRIAL_SPEED)
        parts, decoded, rank = self._layers(plain, 16, work.stage(0, 0.5))
        grain, count = False, self.header.width * self.header.height
        if count >= _FEWEST_FOR_GRAIN and _flat_share(self.pixels) <= _MOST_FLAT:
            without = self._distance(parts, decoded, work.stage(0.5, 0.5))
            parts, decoded, _ = self._layers(replace(plain, grain=True), rank, work.stage(0.5, 1))
            grain = self._distance(parts, decoded, work.stage(1, 1)) < _GRAIN_GAIN * without
        return Recipe("avif", self._speed(_FINAL_SPEED), grain), rank

    def run(self, host: str, work: Work) -> bytes:
        choose, share = (
            (self._avif_recipe, 0.05) if self.version > 2 else (self._grainy_recipe, 0.4)
        )
        recipe, guess = choose(work.stage(0, share)) if host == "avif" else (Recipe(host), 16)
        parts, decoded, rank = self._layers(recipe, guess, work.stage(share, 0.95))
        last = work.stage(1, 1)
        if parts and self._distance(parts, decoded, last) < self._distance([], decoded, last):
            return container.pack(self.header, parts)
        if len(data := self._plain(recipe, rank)) > self.budget and recipe.grain:
            data = self._plain(replace(recipe, grain=False), rank)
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
