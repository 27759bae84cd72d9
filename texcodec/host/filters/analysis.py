"""From a photograph and a host codec's decode of it, to a detail layer within a budget."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from texcodec.errors import BudgetError
from texcodec.host.clean import clean_blocks, coarser_and_coarser
from texcodec.host.filters import base as bases
from texcodec.host.filters import syntax
from texcodec.host.filters.fidelity import Fidelity
from texcodec.host.filters.loss import Goal, PhotoLoss
from texcodec.host.filters.syntax import OCTAVES, PLANE_GAINS, STARTS, WIDTH
from texcodec.models.filters.fitting import fit, layout, wavelets
from texcodec.models.filters.fitting.analysis import block_energy
from texcodec.models.filters.fitting.crops import Target
from texcodec.models.filters.fitting.given import given_by
from texcodec.models.filters.fitting.layout import Gains, gain_indices
from texcodec.models.filters.fitting.source import Source
from texcodec.models.filters.parameters import ONE, WEIGHT_ONE, Pyramid, Weights
from texcodec.models.filters.syntax import gain_fields
from texcodec.stream import container, fields
from texcodec.stream.budget import finest_fit
from texcodec.stream.container import Header
from texcodec.stream.fields import Fields
from texcodec.stream.labels import BLOCK
from texcodec.work import Work

Array = np.ndarray
_AMOUNT_POWER = 0.15
"""Detail grows more slowly than what is missing, since much of that lies along edges."""
_AMOUNT_SHARE = 0.35
"""Of the free bytes, those that the amount gets before the weights are fitted."""
_MOST_FOR_WEIGHTS = 1500
"""Bytes. The amount gets any more."""
_AMOUNT_STEPS = range(160)
"""In sixteenths of an octave, from `_FINEST_AMOUNT`. The last leaves the amount flat."""
_FINEST_AMOUNT = 200
_IMPORTANCE = np.array([1, 0.5, 0.5])
"""Of each plane's missing energy, for the amount."""
_MOST_FOR_CLEAN = 0.4
"""The share of the bytes that the map of clean blocks may take."""
_WEIGHT_STEP, _USUAL_ROOM = 14, 900
"""The weights' step in 256ths, in a layer of so many bytes."""
_STEPS, _USUAL_SIDE = 200, 640
"""Of the fit at the default effort, for a photograph of as many pixels as such a square. Twice as
many score 1% better on the training photographs."""
_NO_WRAPS = False, False


@dataclass(frozen=True)
class Losses:
    """What a base has lost of its source."""

    source: Source
    planes: Array
    """The source's."""
    base: Pyramid
    missing: Array
    """(octaves, planes, blocks down, blocks across): the energy of the base's error."""
    held: Array
    """(octaves, planes): the energy of the base's own bands."""
    fidelity: Fidelity

    @classmethod
    def of(cls, source: Array, base: Array, work: Work) -> "Losses":
        planes, own = bases.planes_of(source), bases.planes_of(base)

        def measure(plane: int) -> tuple[Array, list[Array], list[Array]]:
            error, energies = planes[plane] - own[plane], []
            for octave in range(OCTAVES):
                error, bands = wavelets.halved(error, _NO_WRAPS)
                energies.append(block_energy(bands, OCTAVES - 1 - octave))
            octaves, all_bands = wavelets.decomposed(own[plane], _NO_WRAPS)
            return octaves[-1], all_bands, energies

        count = len(planes)
        means, bands, energies = zip(*work.map(measure, range(count), report=True), strict=True)
        pyramid = Pyramid(source.shape[:2], np.ravel(means), [*map(list, zip(*bands, strict=True))])
        codes, channels = list(np.moveaxis(source, 2, 0)), bases.channels_of(count)
        spreads, ones = planes[:, ::4, ::4].std(axis=(1, 2)) + 1, np.ones(count)
        described = Source(codes, ("colour",) * count, channels, (*range(count),), spreads, ones)
        missing = np.swapaxes(energies, 0, 1)
        held = np.array([[_energy(own[k]) for own in bands] for k in range(OCTAVES)])
        kept = held.sum() / (held.sum() + missing.mean(axis=(2, 3)).sum() + 1)
        return cls(described, planes, pyramid, missing, held, Fidelity(source, base, kept))

    def gains(self) -> Gains:
        missing = self.missing.mean(axis=(2, 3))
        return Gains(
            PLANE_GAINS[: len(self.planes)],
            gain_indices(WEIGHT_ONE * ONE / np.sqrt(self.held + 0.2 * missing + 1)),
            gain_indices(np.sqrt(missing)),
            STARTS,
        )


def _energy(bands: Array) -> float:
    """The mean square that (3, h, w) bands add to a pixel."""
    return 3 * float(np.square(bands[:, ::3], dtype=np.float32).mean())


class Writer:
    """Holds all the fields of a layer of `room` bytes, but for the weights' changes."""

    def __init__(self, losses: Losses, clean: Array, header: Header, room: int) -> None:
        self._header, self._losses, self._gains, self._room = header, losses, losses.gains(), room
        amount = layout.amount_of(losses.missing, _IMPORTANCE[: header.channels], _AMOUNT_POWER)
        octaves, bands = wavelets.decomposed(amount, _NO_WRAPS)
        self._amount = wavelets.Transformed(
            losses.base.shape, [octaves[-1][0, 0]], [[*[None] * OCTAVES, *bands]]
        )
        self._start = fit.stacked_starts(WIDTH, STARTS, list(range(header.channels)))
        self._unchanged = {name: np.zeros(own.shape, np.int32) for name, own in self._start.items()}
        self._values: Fields = {
            "has_clean": False,
            "clean": None,
            "weight_step": round(np.clip(_WEIGHT_STEP * (_USUAL_ROOM / room) ** 0.35, 8, 24)),
            "band_gains": gain_fields(self._gains.bands),
            "detail_gains": gain_fields(self._gains.details),
        }
        most = min(self._flat_bytes(self._unchanged) + _MOST_FOR_CLEAN * room, room)
        for self._clean in coarser_and_coarser(clean):
            self._values |= {"has_clean": self._clean.any(), "clean": self._clean}
            if (least := self._flat_bytes(self._unchanged)) <= most:
                break
        self._least, for_weights = (
            least,
            min((1 - _AMOUNT_SHARE) * (room - least), _MOST_FOR_WEIGHTS),
        )
        self._first = self._within(self._unchanged, room - round(for_weights))
        """The payload whose amount the weights are fitted with."""

    def _written(self, changes: Weights, step: int) -> tuple[bytes, Fields]:
        def steps(octave: int, plane: int) -> float:
            size = _FINEST_AMOUNT * 2 ** (step / 16 + OCTAVES - octave)
            return size if step < _AMOUNT_STEPS[-1] else np.inf

        values = self._values | {
            "changes": fit.by_octave(changes),
            "amount": self._amount.fields(steps),
        }
        return fields.written(syntax.PAYLOAD, values, self._header)

    def _flat_bytes(self, changes: Weights) -> int:
        """The length of a payload whose amount is the same everywhere."""
        return len(self._written(changes, _AMOUNT_STEPS[-1])[0])

    def _within(self, changes: Weights, room: int) -> tuple[bytes, Fields]:
        """The payload with the finest amount that fits."""
        step = finest_fit(lambda step: self._written(changes, step)[0], _AMOUNT_STEPS, room)[0]
        return self._written(changes, step)

    def target(self, work: Work) -> Target:
        losses, amount = self._losses, syntax.parameters_of(self._first[1], self._header).amount
        given = given_by(bases.filters_of(losses.base, amount, (), 255), self._gains, work)
        for octave, own in enumerate(given.amounts):
            own[0, self._clean.repeat(BLOCK >> octave, 0).repeat(BLOCK >> octave, 1)] = 0
        octaves = [[plane] for plane in losses.planes]
        return Target(losses.source, _NO_WRAPS, octaves, given)

    def payload(self, work: Work) -> bytes:
        """Empty if there is no room, or nothing to do."""
        least, first = self._least, len(self._first[0])
        if least > self._room or self._clean.all() or not (target := self.target(work)).views:
            return b""

        def weight_bytes(changes: Weights) -> int:
            return len(fields.write(syntax.CHANGES, fit.by_octave(changes), self._header))

        side, free = np.sqrt(self._losses.planes[0].size), self._room - first
        allowed = weight_bytes(self._unchanged) + max(free, 1)
        changes = fit.fitted(
            target,
            partial(PhotoLoss, Goal(self._losses.source, self._losses.fidelity), target),
            self._start,
            self._values["weight_step"],
            1,
            work.scaled(round(_STEPS * np.clip(side / _USUAL_SIDE, 0.8, 4))),
            work.stage(0.05, 1),
            lambda own: weight_bytes(own) / allowed,
        )
        # Changes that are a little too many take their bytes from the amount.
        while self._flat_bytes(changes) > least + free + (first - least) / 3:
            changes = fit.fewer(changes, 0.03)
        return self._within(changes, self._room)[0]


def encode_detail(source: Array, base: Array, budget: int, work: Work) -> bytes:
    """A `detail` stream, from two (h, w, 1 or 3) images of code values."""
    header = Header("detail", source.shape[1], source.shape[0], source.shape[2], "uint8", 3)
    if len(empty := container.pack(header, [b""])) > budget:
        raise BudgetError(budget, len(empty))
    if (room := container.room(header, budget)) < 1 or np.array_equal(source, base):
        return empty
    writer = Writer(
        Losses.of(source, base, work.stage(0, 0.05)), clean_blocks(source), header, room
    )
    return container.pack(header, [writer.payload(work.stage(0.05, 1))])
