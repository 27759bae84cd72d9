"""From a group of a material's pictures to one stream: how many bytes, and which maps it serves."""

import io
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from PIL import Image

import texcodec
from texcodec.errors import BudgetError, silenced
from texcodec.files.arrays import has_alpha, squeezed
from texcodec.gltf import checking, report
from texcodec.gltf.checking import Flaw, Shading
from texcodec.gltf.slots import Picture, pixels_of
from texcodec.gpu.mipmaps import chain
from texcodec.limits import UNLIMITED, Limits
from texcodec.material.table import Maps
from texcodec.numerics import heap
from texcodec.options import MOST_CARE
from texcodec.work import Work

_USUAL_BYTES = 80 * 1024
"""For three maps of 1K. With these, natural materials of the training set look the same."""
_GROWTH = 0.68
"""The bytes grow as the pixels to this power, since a larger map's finest detail matters less."""
_FIRST_SHARE = 1 / 6
"""Only a flaw earns more than this share of the files' bytes, which tell how much is in them."""
_LAST_SHARE = 2 / 3
"""A stream that needs more of the files' bytes than this is not worth its loss."""
_LEAST_CHANGE = 1.8
"""A smaller change of the bytes is not worth another encode, unless it mends a first try's flaw."""
_MOST_CHANGE = 4
"""The largest factor between a later try's bytes and the first's."""
_FLAW_FALL, _DISTANCE_FALL = 0.9, 0.3
"""A flaw and the distance fall about as the bytes to these powers, on drawn atlases."""
_AIM = 0.8
"""The size of flaw that a second try aims at."""
_FINER, _COST_OF_CARE = 1.25, 3
"""A flawed place gets so much more care than its flaw's size asks for; and takes so many times the
bytes of a usual place, since flaws lie where there is much to code."""
_LEAST_MENDING = 1.05
_SAME, _ALIKE, _UNLIKE = 6, 8, 20
"""Lit distances: that a second try aims at, that it may reach, and that asks for more bytes."""
_LENIENCE, _LENIENCE_FALL = 1.5, 0.3
"""The flaw that ruins a colour under a caller's budget or distance, at the usual bytes; and the
power of the bytes as which that limit falls."""
_SLIGHT_RIPPLE = 2
"""Up to this size, a ripple that more bytes do not mend is worth a warning, and not the file."""
_HELPED = 0.9
"""More bytes that leave a larger share of a flaw are not spent."""
_LEAST_ENDLESS = 2048
"""Bytes that leave room for a surface, which the encoder leaves out of a much smaller stream."""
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
    report: bool
    format_version: int
    endless: bool = False


@dataclass(frozen=True)
class Packed:
    data: bytes
    maps: dict[Picture, str]
    """The name in the stream of each picture that it serves."""
    fallbacks: dict[Picture, bytes]


@dataclass(frozen=True)
class _Trial:
    data: bytes
    flaws: dict[Picture, list[Flaw]]
    """The worst first."""


def usual_bytes(pictures: list[Picture]) -> int:
    areas = [picture.size[0] * picture.size[1] for picture in pictures if picture.size]
    maps = sum(areas) / max(areas)
    return round(_USUAL_BYTES * (max(areas) / 1024**2) ** _GROWTH * (maps / 3) ** 0.5)


def _fallback(shading: Shading, pixels: np.ndarray) -> bytes:
    """A very small PNG or JPEG of the picture, whichever is shorter."""
    role = shading.role if pixels.shape[2] >= 3 or shading.role != "normal" else "data"
    if has_alpha(pixels.shape[2]) and role == "colour" and not shading.shows_through:
        role = "data"  # so that the alpha does not weigh the colour
    levels = chain(pixels, role, max(shading.cutoffs, default=0))
    small = next(level for level in levels if max(level.shape[:2]) <= _FALLBACK_SIDE)
    if has_alpha(small.shape[2]) and small[..., -1].min() == 255:
        small = small[..., :-1]
    files = {name: io.BytesIO() for name in ["PNG"] + ["JPEG"] * (not has_alpha(small.shape[2]))}
    for name, file in files.items():
        Image.fromarray(squeezed(small)).save(file, name, quality=80, subsampling=0, optimize=True)
    return min((file.getvalue() for file in files.values()), key=len)


class _Group:
    """The pictures that are still to go into the stream. One that leaves is given its reason."""

    def __init__(self, shadings: dict[Picture, Shading], settings: Settings, work: Work) -> None:
        self.pictures = pictures = list(shadings)
        self._shadings, self.settings, self._work, self._tries = shadings, settings, work, 0
        self._pixels = {each: pixels_of(each, settings.limits) for each in pictures}
        self._names = {each: f"{index}_{each.word}" for index, each in enumerate(pictures)}
        self._care = {e: checking.foreseen(self._pixels[e], shadings[e]) for e in pictures}
        self._fallbacks = {
            each: _fallback(shadings[each], self._pixels[each])
            for each in pictures
            if settings.fallback
        }

    def room(self, share: float) -> int:
        """The bytes for a stream, if it and its fallbacks take this share of the files'."""
        return sum(
            int(share * len(each.data)) - len(self._fallbacks.get(each, b"")) - _MAP_BYTES
            for each in self.pictures
        )

    @property
    def least(self) -> int:
        """The fewest bytes that a stream gets, if the caller sets no budget."""
        return _LEAST_ENDLESS * self.settings.endless

    @property
    def most(self) -> int:
        """The most bytes that a stream is worth. An endless material needs one in any case."""
        return max(
            self.room(_LAST_SHARE), usual_bytes(self.pictures) * self.settings.endless, self.least
        )

    @property
    def _sources(self) -> Maps:
        images = {self._names[each]: self._pixels[each] for each in self.pictures}
        return Maps(images, by_slots=True)

    def trial(self, budget: int) -> _Trial:
        # Most groups take one try, so that one has most of the progress.
        start, self._tries = 1 - 0.2**self._tries, self._tries + 1
        heap.trim()
        data = texcodec.encode_material(
            self._sources,
            model="filters",
            max_bytes=budget,
            max_distance=self.settings.max_distance,
            care={
                self._names[each]: own.clip(1, MOST_CARE)
                for each in self.pictures
                if (own := self._care[each]).max() > 1
            },
            clamp=self.pictures[0].clamp,
            surface=self.settings.endless,
            format_version=self.settings.format_version,
            effort=self._work.effort,
            threads=self._work.threads,
            progress=self._work.stage(start, 1 - 0.2**self._tries).report,
            limits=self.settings.limits,
        )
        heap.trim()
        # The file's own pixels against those of the very bytes that would be written.
        maps = self._decoded(data)
        flaws = {
            each: checking.flaws(
                self._pixels[each], np.atleast_3d(maps[self._names[each]]), self._shadings[each]
            )
            for each in self.pictures
        }
        return _Trial(data, flaws)

    def _decoded(self, data: bytes) -> dict[str, np.ndarray]:
        """A trial does not keep these, since they are large and quick to make."""
        return texcodec.decode_material(data, threads=self._work.threads, limits=UNLIMITED)

    def mend(self, trial: _Trial) -> float:
        """Give more care to each place with a flaw, or nearly. Return the factor on the bytes."""
        factors = []
        for each in self.pictures:
            worst = checking.to_mend(trial.flaws[each], self._care[each].shape)
            finer = np.where(worst > _AIM, _FINER * np.minimum(worst / _AIM, _MOST_CHANGE), 1)
            self._care[each] *= finer
            factors.append(1 + _COST_OF_CARE * np.mean(finer - 1))
        return max(float(np.mean(factors)), _LEAST_MENDING)

    def flaw(self, trial: _Trial) -> float:
        """The size of the worst flaw in the pictures that are left."""
        return max((trial.flaws[each][0].size for each in self.pictures), default=0)

    def _is_borne(self, flaw: Flaw) -> bool:
        """Whether a picture may be packed with this flaw, if more bytes do not mend it.

        An endless surface is worked out from all the maps, so none of them may leave.
        """
        is_slight = flaw.size <= (_SLIGHT_RIPPLE if flaw.kind == "ripple" else 1)
        return is_slight or self.settings.endless

    def would_do(self, trial: _Trial) -> bool:
        return all(self._is_borne(flaw) for flaws in trial.flaws.values() for flaw in flaws)

    def distance(self, trial: _Trial) -> float:
        """Between the lit source and decode. It sees what no map shows, as a dulled highlight."""
        both = self._sources, self._decoded(trial.data)
        lit = (texcodec.light(maps, limits=UNLIMITED) for maps in both)
        return texcodec.distance(*lit, limits=UNLIMITED)

    def _record(self, pictures: Collection[Picture], trial: _Trial) -> None:
        """Note how the pictures came out."""
        maps = self._decoded(trial.data) if pictures and self.settings.report else None
        for picture in pictures:
            picture.flaw = trial.flaws[picture][0]
            if maps:
                picture.comparison = report.comparison(
                    self._pixels[picture],
                    np.atleast_3d(maps[self._names[picture]]),
                    trial.flaws[picture],
                    self._shadings[picture].shows_through,
                )

    def drop_flawed(self, trial: _Trial, limits: dict[Picture, float], kind: str = "") -> bool:
        """Keep the pictures with a flaw, of this kind or any, past their limit. Say if any had."""
        flawed = {
            picture
            for picture, limit in limits.items()
            for flaw in trial.flaws[picture]
            if flaw.size > limit and kind in ("", flaw.kind) and not self._is_borne(flaw)
        }
        self._record(flawed, trial)
        for picture in flawed:
            picture.reason = f"it would look different {trial.flaws[picture][0].where}"
        self.pictures = [each for each in self.pictures if each not in flawed]
        return bool(flawed)

    def give_up(self) -> None:
        for picture in self.pictures:
            picture.reason = "a stream would save too little"
        self.pictures = []

    def packed(self, trial: _Trial) -> Packed:
        self._record(self.pictures, trial)
        return Packed(
            trial.data, {each: self._names[each] for each in self.pictures}, self._fallbacks
        )


def _factor(flaw: float, mending: float, distance: float, thrifty: float) -> float:
    """By how much the bytes of a first try should change.

    `thrifty` bounds it but for a flaw, whose places ask for the factor `mending`.
    """
    for_flaw = mending if flaw > 1 else (flaw / _AIM) ** (1 / _FLAW_FALL)
    for_look = (distance / _SAME) ** (1 / _DISTANCE_FALL)
    wanted = max(for_flaw * (flaw > 1), min(for_look, thrifty) * (distance > _UNLIKE))
    if flaw > 1 or wanted > _LEAST_CHANGE:
        return min(wanted, _MOST_CHANGE)
    fewer = max(for_flaw, for_look, 1 / _MOST_CHANGE)
    return fewer if fewer < 1 / _LEAST_CHANGE else 1


def _as_needed(group: _Group) -> Packed | None:
    """Try the usual bytes, and once more if the decode asks for more, or for far fewer.

    A flaw gets further tries, with more care at its place, while that may mend it. Each time that a
    picture is dropped, the others are encoded again without it. A flaw that can be borne gets only
    one further try.
    """
    factor, earlier = 1.0, None
    while group.pictures:
        most, thrifty = group.most, group.room(_FIRST_SHARE)
        first = max(min(usual_bytes(group.pictures), max(thrifty, most // 8, 1)), group.least)
        budget, is_first = min(round(first * factor), most), factor == 1
        try:
            trial = group.trial(budget)
        except BudgetError:
            if not is_first:
                break
            factor = _MOST_CHANGE
            continue
        if not group.settings.check:
            return group.packed(trial)
        # At best, a flaw falls as the bytes rise. No picture is worth more bytes than its file.
        reach = min(_MOST_CHANGE / factor, most / budget)
        worth = {each: 1 + _LAST_SHARE * len(each.data) / budget for each in group.pictures}
        dropped = group.drop_flawed(trial, {each: min(worth[each], reach) for each in worth})
        flaw = group.flaw(trial)
        if flaw > 1 and not dropped and group.would_do(trial) and (not is_first or reach <= 1):
            in_vain = earlier and flaw > _HELPED * group.flaw(earlier)
            return group.packed(earlier if earlier and in_vain else trial)
        earlier = trial if not dropped and group.would_do(trial) else None
        mending = group.mend(trial) if flaw > 1 else 1
        if is_first:
            distance = _UNLIKE if dropped else group.distance(trial)
            factor = _factor(flaw, mending, distance, thrifty / budget)
        elif flaw > 1:
            factor = min(factor * max(mending, _LEAST_CHANGE), _MOST_CHANGE)
        if dropped or flaw > 1:
            factor = max(factor, 1)
            continue
        if is_first and factor != 1:  # this one will do, unless the next does
            with suppress(BudgetError):
                second = group.trial(max(min(round(first * factor), most), group.least))
                if group.flaw(second) <= 1 and group.distance(second) <= max(distance, _ALIKE):
                    trial = second
        return group.packed(trial)
    group.give_up()
    return None


def _as_asked(group: _Group, budget: int | None) -> Packed | None:
    """Keep to the caller's budget or distance. Only a colour that is ruined stays as it came."""
    while group.pictures and (most := group.most) > 0:
        try:
            trial = group.trial(most if budget is None else min(budget, most))
        except BudgetError as error:
            if budget is None or error.smallest > most:
                break
            raise
        shortfall = max(usual_bytes(group.pictures) / len(trial.data), 1)
        limit = _LENIENCE * shortfall**_LENIENCE_FALL
        limits = {each: limit for each in group.pictures if each.is_colour and group.settings.check}
        if not group.drop_flawed(trial, limits, "detail"):
            return group.packed(trial)
    group.give_up()
    return None


def packed(shadings: dict[Picture, Shading], settings: Settings, work: Work) -> Packed | None:
    """The stream for those of the pictures that it serves well, if any. The rest get a `reason`."""
    group = _Group(shadings, settings, work)
    if settings.max_bytes is None and settings.max_distance is None:
        with silenced():
            return _as_needed(group)
    return _as_asked(group, settings.max_bytes)
