"""From a group of a material's pictures to one stream: how many bytes, and which maps it serves."""

import io
from dataclasses import dataclass

import numpy as np
from PIL import Image

import texcodec
from texcodec.errors import BudgetError, silenced
from texcodec.files.arrays import has_alpha, rescaled, squeezed, to_codes
from texcodec.files.reading import read_image
from texcodec.files.storage import naming
from texcodec.gltf.checking import Flaw, worst_flaw
from texcodec.gltf.slots import Picture
from texcodec.gpu.mipmaps import chain
from texcodec.limits import UNLIMITED, Limits
from texcodec.work import Work

_USUAL_BYTES = 80 * 1024
"""For three maps of 1K. With these the training materials look the same when lit."""
_GROWTH = 0.75
"""The bytes grow as the pixels to this power, since a larger map's finest detail matters less."""
_FIRST_SHARE = 1 / 6
"""The first try takes at most this share of the files' bytes, which tell how much is in them."""
_LAST_SHARE = 2 / 3
"""A stream that needs more of the files' bytes than this is not worth its loss."""
_MOST_MORE = 4
"""The second try takes at most so many times the bytes of the first."""
_FALL = 0.6
"""A flaw falls about as the bytes to this power."""
_AIM = 0.8
"""The size of flaw that the second try aims at."""
_LENIENCE = 2
"""Under a caller's budget or distance, flaws may be this much larger, and more if bytes are few."""
_FALLBACK_SIDE = 32
_MAP_BYTES = 100
"""About what the extension adds to the JSON for each map."""


@dataclass(frozen=True)
class Settings:
    max_bytes: int | None
    max_distance: float | None
    fallback: bool
    check: bool
    limits: Limits


@dataclass(frozen=True)
class Packed:
    data: bytes
    maps: dict[Picture, str]
    """The name in the stream of each picture that it serves."""
    fallbacks: dict[Picture, bytes]


def pixels_of(picture: Picture, limits: Limits) -> np.ndarray:
    """(h, w, channels) uint8 as a viewer takes them: with no profile and no orientation."""
    with naming(picture.name), silenced():
        return rescaled(to_codes(read_image(io.BytesIO(picture.data), limits, raw=True)), 255)


def usual_bytes(pictures: list[Picture]) -> int:
    areas = [picture.size[0] * picture.size[1] for picture in pictures if picture.size]
    maps = sum(areas) / max(areas)
    return round(_USUAL_BYTES * (max(areas) / 1024**2) ** _GROWTH * (maps / 3) ** 0.5)


def _fallback(picture: Picture, pixels: np.ndarray) -> bytes:
    """A very small PNG or JPEG of the picture, whichever is shorter."""
    role = picture.role if pixels.shape[2] >= 3 or picture.role != "normal" else "data"
    if has_alpha(pixels.shape[2]) and role == "colour" and not picture.shows_through:
        role = "data"  # so that the alpha does not weigh the colour
    levels = chain(pixels, role, picture.cutoff)
    small = next(level for level in levels if max(level.shape[:2]) <= _FALLBACK_SIDE)
    if has_alpha(small.shape[2]) and small[..., -1].min() == 255:
        small = small[..., :-1]
    files = {name: io.BytesIO() for name in ["PNG"] + ["JPEG"] * (not has_alpha(small.shape[2]))}
    for name, file in files.items():
        Image.fromarray(squeezed(small)).save(file, name, quality=80, subsampling=0, optimize=True)
    return min((file.getvalue() for file in files.values()), key=len)


class _Group:
    """The pictures that are still to go into the stream. One that leaves is given its reason."""

    def __init__(self, pictures: list[Picture], settings: Settings, work: Work) -> None:
        self.pictures, self._settings, self._work, self._tries = pictures, settings, work, 0
        self._pixels = {each: pixels_of(each, settings.limits) for each in pictures}
        self._names = {each: f"{index}_{each.word}" for index, each in enumerate(pictures)}
        self._fallbacks = {
            each: _fallback(each, self._pixels[each]) for each in pictures if settings.fallback
        }

    def room(self, share: float) -> int:
        """The bytes for a stream, if it and its fallbacks take this share of the files'."""
        return sum(
            int(share * len(each.data)) - len(self._fallbacks.get(each, b"")) - _MAP_BYTES
            for each in self.pictures
        )

    def encoded(self, budget: int | None) -> bytes:
        # Most groups take one try, so that one has most of the progress.
        start, self._tries = 1 - 0.2**self._tries, self._tries + 1
        return texcodec.encode_material(
            {self._names[each]: self._pixels[each] for each in self.pictures},
            model="filters",
            max_bytes=budget,
            max_distance=self._settings.max_distance,
            effort=self._work.effort,
            threads=self._work.threads,
            progress=self._work.stage(start, 1 - 0.2**self._tries).report,
            limits=self._settings.limits,
        )

    def flaws(self, data: bytes) -> dict[Picture, Flaw]:
        if not self._settings.check:
            return {each: Flaw(0, 0, 0) for each in self.pictures}
        maps = texcodec.decode_material(data, threads=self._work.threads, limits=UNLIMITED)
        return {
            each: worst_flaw(
                self._pixels[each],
                np.atleast_3d(maps[self._names[each]]),
                each.role,
                each.shows_through,
            )
            for each in self.pictures
        }

    def drop_flawed(self, flaws: dict[Picture, Flaw], limit: float) -> bool:
        """Let the pictures whose flaw is past `limit` stay as they came. Say if there were any."""
        for picture, flaw in flaws.items():
            if flaw.size > limit:
                picture.reason = f"it would look different near {flaw.x},{flaw.y}"
        self.pictures = [each for each in self.pictures if not each.reason]
        return len(self.pictures) < len(flaws)

    def give_up(self) -> None:
        for picture in self.pictures:
            picture.reason = "a stream would save too little"
        self.pictures = []

    def packed(self, data: bytes) -> Packed:
        return Packed(data, {each: self._names[each] for each in self.pictures}, self._fallbacks)


def _as_needed(group: _Group) -> Packed | None:
    """Try the usual bytes, and once more with as many as the worst flaw asks for."""
    more = 1.0
    while group.pictures:
        most = group.room(_LAST_SHARE)
        first = min(usual_bytes(group.pictures), max(group.room(_FIRST_SHARE), most // 8))
        budget = min(round(first * more), most)
        try:
            data = group.encoded(max(budget, 0))
        except BudgetError:
            if more > 1:
                break
            more = _MOST_MORE
            continue
        flaws = group.flaws(data)
        if max(flaw.size for flaw in flaws.values()) <= 1:
            return group.packed(data)
        reach = min(_MOST_MORE, most / budget) if more == 1 else 1
        group.drop_flawed(flaws, reach ** (_FALL * 1.5))
        worst = max((flaws[each].size for each in group.pictures), default=0)
        if more == 1 and worst > 1:
            more = min((worst / _AIM) ** (1 / _FALL), _MOST_MORE)
    group.give_up()
    return None


def _as_asked(group: _Group, budget: int | None) -> Packed | None:
    """Keep to the caller's budget or distance. Only a map that is ruined stays as it came."""
    while group.pictures and (most := group.room(_LAST_SHARE)) > 0:
        try:
            data = group.encoded(most if budget is None else min(budget, most))
        except BudgetError as error:
            if budget is None or error.smallest > most:
                break
            raise
        shortfall = max(usual_bytes(group.pictures) / len(data), 1)
        if not group.drop_flawed(group.flaws(data), _LENIENCE * shortfall ** (_FALL / 3)):
            return group.packed(data)
    group.give_up()
    return None


def packed(pictures: list[Picture], settings: Settings, work: Work) -> Packed | None:
    """The stream for those of the pictures that it serves well, if any. The rest get a `reason`."""
    group = _Group(pictures, settings, work)
    if settings.max_bytes is None and settings.max_distance is None:
        with silenced():
            return _as_needed(group)
    return _as_asked(group, settings.max_bytes)
