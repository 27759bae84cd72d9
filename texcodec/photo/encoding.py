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
from texcodec.photo.bases import NEAR_ENOUGH, Base, Forecast, Recipe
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


_SHARINGS = {
    2: _Sharing(64, (0.03, 0.03), np.inf, NEAR_ENOUGH),
    3: _Sharing(100, (0.045, 0.03), 1000, 0.89),
}
_AMPLE_SHARE = 0.01
_TRIAL_SPEED, _CLOSE_SPEED = 8, 5
"""AVIF's speeds, from 0 to 10, for a first guess at the quality and for a close one."""
_SIZES_BY_SPEED = 0.99, 0.995, 1, 1.005, 1.012, 1.022, 1.055, 1.14, 1.15, 1.15, 1.15
"""The usual size of a file of one quality. That at `_CLOSE_SPEED` varies by only a hundredth."""
_FIRST_GUESS = 25
"""The quality at which a search starts."""
_SPEEDS_BY_EFFORT = 6, 5, 4, 4, 3, 2, 1, 1, 0
"""Speed 2 scores 1% better than 3, and 6% better than 6."""
_SPEED_OF_VERSION_2 = 2
_LARGE_PIXELS, _FASTER_FOR_LARGE = 1 << 21, 3
"""Past so many pixels that much is added to the speed, or AVIF would take many minutes."""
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

    def _base_rooms(self) -> list[float]:
        """The bytes that a base should take beside a detail layer, and the most that it may."""
        room, sharing = container.room(self.header, self.budget, [b""]) - 2, self._sharing
        ample = sharing.ample_detail + _AMPLE_SHARE * room
        details = (min(share * room, ample) for share in sharing.detail_shares)
        return [room - max(detail, sharing.least_detail) for detail in details]

    def _searched(self, recipe: Recipe, guess: int) -> Base:
        return recipe.fitted(self.pixels, self._base_rooms()[1], guess, self._sharing.full_enough)

    def _layers(self, recipe: Recipe, base: Base, work: Work) -> tuple[list[bytes], np.ndarray]:
        """The parts, and the base's pixels. There are no parts if detail is no use."""
        first, decoded = self._first_part(recipe, base)
        room = container.room(self.header, self.budget, [first])
        error = np.mean((decoded[::3, ::3] - self.pixels[::3, ::3].astype(np.float32)) ** 2)
        if room < self._sharing.least_detail or error < _LEAST_LOSS:
            return [], decoded
        detail = encode_detail(self.pixels, decoded, room, self.version, work.stage(0.1, 1))
        return [first, detail], decoded

    def _distance(self, parts: list[bytes], decoded: np.ndarray, work: Work) -> float:
        """The distance from the source to the decoded base, with any detail layer in `parts`."""
        for detail in parts[1:]:
            decoded = add_detail(container.unpack(detail, UNLIMITED), decoded, 0, work.stage(1, 1))
        return tile_distance(self.pixels, decoded, work)

    def _speed(self, usual: int) -> int:
        is_large = self.header.width * self.header.height > _LARGE_PIXELS
        return usual + is_large * _FASTER_FOR_LARGE

    def _avif_base(self, work: Work) -> tuple[Recipe, Base]:
        """Choose the speed, and forecast the quality at faster ones, so that one encode will do."""
        recipe = Recipe("avif", self._speed(_SPEEDS_BY_EFFORT[work.effort - 1]))
        sample, (wanted, room) = _mosaic(self.pixels), self._base_rooms()
        is_large = sample.size < self.pixels.size / 4
        quick = recipe if is_large else Recipe("avif", _TRIAL_SPEED)
        factor = _SIZES_BY_SPEED[recipe.speed] * self.pixels.size / sample.size
        forecast = Forecast(quick, sample, factor / _SIZES_BY_SPEED[quick.speed])
        if recipe.speed < _CLOSE_SPEED and not is_large:
            close = Recipe("avif", _CLOSE_SPEED).base(sample, forecast.quality_for(wanted))
            forecast.correct(
                close.quality, len(close.data) * factor / _SIZES_BY_SPEED[_CLOSE_SPEED]
            )
        work.report(0.3)
        return recipe, forecast.fitted(recipe, self.pixels, wanted, room, self._sharing.full_enough)

    def _grainy_base(self, work: Work) -> tuple[Recipe, Base]:
        """The same for version 2, whose layer may do better over AV1's film grain."""
        plain = Recipe("avif", _TRIAL_SPEED)
        trial = self._searched(plain, _FIRST_GUESS)
        grain, count = False, self.header.width * self.header.height
        if count >= _FEWEST_FOR_GRAIN and _flat_share(self.pixels) <= _MOST_FLAT:
            parts, decoded = self._layers(plain, trial, work.stage(0, 0.3))
            without = self._distance(parts, decoded, work.stage(0.3, 0.3))
            grainy = replace(plain, grain=True)
            base = self._searched(grainy, trial.quality)
            parts, decoded = self._layers(grainy, base, work.stage(0.3, 0.6))
            grain = self._distance(parts, decoded, work.stage(0.6, 0.6)) < _GRAIN_GAIN * without
        recipe = Recipe("avif", self._speed(_SPEED_OF_VERSION_2), grain)
        return recipe, self._searched(recipe, trial.quality)

    def run(self, host: str, work: Work) -> bytes:
        if host == "avif":
            choose = self._avif_base if self.version > 2 else self._grainy_base
            recipe, base = choose(work.stage(0, 0.6))
        else:
            recipe, base = Recipe(host), self._searched(Recipe(host), _FIRST_GUESS)
        parts, decoded = self._layers(recipe, base, work.stage(0.6 * (host == "avif"), 0.95))
        last = work.stage(1, 1)
        if parts and self._distance(parts, decoded, last) < self._distance([], decoded, last):
            return container.pack(self.header, parts)
        if len(data := self._plain(recipe, base.quality)) > self.budget and recipe.grain:
            data = self._plain(replace(recipe, grain=False), base.quality)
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
