"""From a group of a material's pictures to one stream: how many bytes, and which maps it serves."""

import io
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
from PIL import Image

import texcodec
from texcodec.encoder import rate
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
"""A smaller change of the bytes is not worth another encode, unless it mends a flaw."""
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
_MANNER = rate.Manner(close=_LEAST_CHANGE)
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
        self._shadings, self.settings, self._work = shadings, settings, work
        self._stages = work.tries(0.2)  # most groups take one try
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
            progress=next(self._stages).report,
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


class _DroppedError(Exception):
    """A picture has left the group, so the trials so far no longer count.

    Its argument is the budget that the other pictures ask for.
    """


class _Judge:
    """Tells the rate controller how far each trial of a group falls short.

    A flaw gets further tries, with more care at its place, while that may mend it. A flaw that can
    be borne gets only one, and so does a flawless trial that asks for other bytes.
    """

    def __init__(self, group: _Group, cap: int) -> None:
        self._group, self._cap, self._trials = group, cap, list[_Trial]()
        self._distance = 0.0
        """Of the first trial, if that has no flaw."""

    def __call__(self, budget: int) -> rate.Trial:
        group, is_first = self._group, not self._trials
        self._trials.append(trial := group.trial(budget))
        if not group.settings.check or (not is_first and group.flaw(self._trials[0]) <= 1):
            return rate.Trial(trial.data, 1)
        # At best, a flaw falls as the bytes rise. No picture is worth more bytes than its file.
        reach, shortfall = self._cap / budget, 1.0
        worth = {each: 1 + _LAST_SHARE * len(each.data) / budget for each in group.pictures}
        dropped = group.drop_flawed(trial, {each: min(worth[each], reach) for each in worth})
        if group.flaw(trial) > 1 and (is_first or dropped or not group.would_do(trial)):
            # Care for its place mends most flaws. One that outlasts that gets bytes by its size,
            # and then so many that few tries are left.
            least = 1 if is_first else self._for_flaw(trial)
            shortfall = max(group.mend(trial), least, _LEAST_CHANGE * (len(self._trials) > 2))
        elif is_first and not dropped:
            shortfall = self._for_look(trial, budget)
        if dropped:
            raise _DroppedError(round(budget * shortfall))
        return rate.Trial(trial.data, shortfall)

    def _for_flaw(self, trial: _Trial) -> float:
        return float((self._group.flaw(trial) / _AIM) ** (1 / _FLAW_FALL))

    def _for_look(self, trial: _Trial, budget: int) -> float:
        """The factor on the bytes of a first trial that has no flaw."""
        self._distance = self._group.distance(trial)
        factor = (self._distance / _SAME) ** (1 / _DISTANCE_FALL)
        more = min(factor, self._group.room(_FIRST_SHARE) / budget)
        if self._distance > _UNLIKE and more > _LEAST_CHANGE:
            return more
        return min(max(factor, self._for_flaw(trial)), 1)

    def chosen(self) -> _Trial:
        """The last trial; but the first, if that would do and the last is no gain."""
        group, first, last = self._group, self._trials[0], self._trials[-1]
        if last is first or not group.would_do(first):
            return last
        if group.flaw(first) > 1:
            return last if group.flaw(last) <= max(_HELPED * group.flaw(first), 1) else first
        does = group.flaw(last) <= 1 and group.distance(last) <= max(self._distance, _ALIKE)
        return last if does else first


def _as_needed(group: _Group) -> Packed | None:
    """Try the usual bytes, and again if the decode asks for more, or for far fewer.

    Each time that a picture is dropped, the others are encoded again without it.
    """
    factor = 1.0
    while group.pictures and (most := group.most) > 0:
        thrifty = max(group.room(_FIRST_SHARE), most // 8, 1)
        usual = max(min(usual_bytes(group.pictures), thrifty), group.least)
        cap = min(_MOST_CHANGE * usual, most)
        judge, least = _Judge(group, cap), max(usual // _MOST_CHANGE, group.least, 1)
        try:
            rate.search(judge, round(usual * factor), cap, _MANNER, least)
        except _DroppedError as dropped:
            factor = dropped.args[0] / usual
        except BudgetError:
            break
        else:
            return group.packed(judge.chosen())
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
