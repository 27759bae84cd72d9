"""Sharing a payload's bytes between the layout and the filters, and making both."""

from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from texcodec.models.filters import syntax, tables
from texcodec.models.filters.fitting import fit, refining, views
from texcodec.models.filters.fitting.analysis import Analysis
from texcodec.models.filters.fitting.crops import Target
from texcodec.models.filters.fitting.given import given_by, update
from texcodec.models.filters.fitting.layout import Gains, Layout
from texcodec.models.filters.fitting.loss import Loss, Memory
from texcodec.models.filters.fitting.precision import Plan
from texcodec.models.filters.fitting.source import Source
from texcodec.models.filters.parameters import WEIGHT_ONE, WIDTHS, Filters, Weights, matrix_shapes
from texcodec.numerics import heap
from texcodec.stream.container import Header
from texcodec.stream.fields import Fields
from texcodec.work import Work

_STEPS = 640
"""Of the fit, at the default effort."""
_MORE_STEPS = 2.15
"""The factor on those for a material."""
_STEPS_TO_RESUME = 0.3
"""The factor for a fit that goes on from one for another budget."""
_HASTE = {2: 0.8, 3: 0.66, 4: 0.85}
"""By effort, a further factor on the steps. Half the steps would not halve the time of a call."""
_SMALL_SIDE = 512
"""Pixels. A smaller source gets fewer steps."""
_WEIGHT_STEP = 12
"""In 256ths, where there are `_USUAL_BYTES` for each weight."""
_USUAL_BYTES = 7
_SHRINK = 0.5
"""See `fit.fitted`."""
_STEP_GROWTH = 0.48
"""With fewer bytes the step grows as their inverse to this power. That beats drawing harder."""
_USUAL_BITS, _WIDE_STEP = 3.2, 20
"""That a weight takes. Past this step they are fewer, since many changes are zero."""
_UNDERSTATED = 0.7
"""The layout is planned as if they took this share of their bytes. A network minds coefficients
that it was not fitted with, far more than the loss of a few."""
_MOST_PLANNED = 0.5
"""The largest share of the bytes that is planned for them, where no pattern holds the detail."""
_MOST_FOR_WEIGHTS = 0.7
"""The largest share of the free bytes that the weights take."""
_LEAST_FOR_LAYOUT = 100
"""Bytes that they leave in any case, for the broadest colours."""
_AMPLE_WIDE_SHARE = 0.25
"""Of a source's variance, in features of 4 pixels and more. White noise has a sixteenth there."""
_LEAST_THRIFTY = 1500
"""Bytes that even fine grain gets without a budget."""
_FALL = 0.15
"""The distortion of a layout alone falls about as its bytes to this power."""
_MOST_PLANES_NARROW = 4


@dataclass(frozen=True)
class Fit:
    """What a search keeps of a fit. Its weights suit no other layout, but are near some that do."""

    starts: list[int]
    changes: Weights
    step: int

    def gains(self, gains: Gains) -> Gains:
        """Another layout's gains, with these starting weights. It may filter more octaves."""
        starts = [*self.starts, *gains.starts[len(self.starts) :]]
        return replace(gains, starts=starts[: len(gains.starts)])

    def changes_like(self, zeros: Weights, step: int) -> Weights:
        """Its changes as counts of another step, for as many octaves as `zeros` has."""
        changes = {name: own.copy() for name, own in zeros.items()}
        for name, own in changes.items():
            own[: len(self.starts)] = np.round(self.changes[name][: len(own)] * self.step / step)
        return changes


def width_for(analysis: Analysis) -> int:
    slots = analysis.source.slots
    narrow = len(slots) <= _MOST_PLANES_NARROW and all(not 2 < slot < 8 for slot in slots)
    return WIDTHS[not narrow]


def slots_for(analysis: Analysis, width: int) -> list[int]:
    return [min(slot, tables.SLOTS[width]) for slot in analysis.source.slots]


def _steps_for(source: Source) -> int:
    """A material has more to fit, and a small source has few crops to learn from."""
    share = np.clip(np.sqrt(np.prod(source.shape)) / _SMALL_SIDE, 0.2, 1)
    return round(float(share) * _STEPS * (_MORE_STEPS if len(views.views(source)) > 1 else 1))


def _wide_share(analysis: Analysis) -> float:
    """How much of a full budget a source's layout is worth: little, if it is all fine grain."""
    share = analysis.wide_share / _AMPLE_WIDE_SHARE
    return 1.0 if analysis.cells else float(np.clip(share**2, 0, 1))


def _precision(analysis: Analysis, weights: int, room: int) -> tuple[int, float, float]:
    """The weights' step, how hard their changes are drawn to zero, and the bytes they will take."""
    step = _WEIGHT_STEP * (_USUAL_BYTES * max(weights, 1) / max(room, 1)) ** _STEP_GROWTH
    step = min(max(round(step), 4), syntax.LARGEST_WEIGHT_STEP)
    wanted = weights * _USUAL_BITS * min(_WIDE_STEP / step, 1) / 8
    planned = min(wanted, _MOST_PLANNED * _unpatterned_share(analysis) * max(room, 1))
    return step, _SHRINK * min((wanted / planned) ** 1.5, 8) if weights else 0, planned


def _unpatterned_share(analysis: Analysis) -> float:
    """How much a network is worth: little, if a pattern is nearly all of the fine detail."""
    if not analysis.cells or not analysis.filtered:
        return 1
    rest = sum(own.mean() for own in analysis.energies[0])
    whole = analysis.whole_energies[: analysis.filtered, 0].sum()
    return float(np.clip(1.5 * np.sqrt(rest / (whole + 1)), 0.4, 1))


@dataclass(frozen=True)
class _Network:
    """All of the filters' fields but the changes of their weights."""

    width: int
    slots: list[int]
    step: int
    gains: Gains

    @cached_property
    def start(self) -> Weights:
        return fit.stacked_starts(self.width, self.gains.starts, self.slots)

    @property
    def unchanged(self) -> Weights:
        return {name: np.zeros(own.shape, np.int32) for name, own in self.start.items()}

    def fields(self, changes: Weights) -> Fields:
        return {
            "width": self.width,
            "slots": self.slots,
            "weight_step": self.step,
            "starts": self.gains.starts,
            "plane_gains": syntax.gain_fields(self.gains.planes[None])[0],
            "band_gains": syntax.gain_fields(self.gains.bands),
            "detail_gains": syntax.gain_fields(self.gains.details),
            "changes": fit.by_octave(changes),
        }

    def affordable(self, changes: Weights, coder: Layout, room: int) -> Weights:
        """Without the smallest changes, if they would leave the layout too few bytes."""
        least = coder.least_bytes(self.fields(self.unchanged))
        most = least + np.clip(
            room - least - _LEAST_FOR_LAYOUT, 0, _MOST_FOR_WEIGHTS * (room - least)
        )
        while coder.least_bytes(self.fields(changes)) > most:
            changes = fit.fewer(changes, 0.2)
        return changes


def _fitted(
    coder: Layout,
    filters: Filters,
    network: _Network,
    shrink: float,
    room: int,
    earlier: Fit | None,
    work: Work,
) -> tuple[Weights, float]:
    """Fit the filters to a planned layout, and refine that. Also give the `fit.distortion_left`."""
    analysis, start, step = coder.analysis, network.start, network.step
    steps, first = _steps_for(analysis.source), None
    if earlier:
        steps, first = (
            round(_STEPS_TO_RESUME * steps),
            earlier.changes_like(network.unchanged, step),
        )
    steps = max(round(work.scaled(steps) * _HASTE.get(work.effort, 1)), 1)
    rounds = refining.rounds(steps, filters.layout)
    refiner = refining.Refiner(coder, filters, len(network.gains.starts)) if rounds else None
    heap.trim()
    given = given_by(filters, network.gains, work)
    heap.trim()
    target = Target(
        analysis.source, analysis.wraps, analysis.octaves, given, bool(coder.plan.step_maps)
    )

    def refine(changes: Weights) -> None:
        assert refiner
        fields = network.fields(network.affordable(changes, coder, room))
        update(given, refiner.refined(fields, room), work)

    new_loss = partial(Loss, Memory(target, refiner.slopes if refiner else None), target)
    pauses = dict.fromkeys(rounds, refine)
    changes = fit.fitted(target, new_loss, start, step, shrink, steps, work, None, first, pauses)
    changes = network.affordable(changes, coder, room)
    weights = {name: own + changes[name] * (step / WEIGHT_ONE) for name, own in start.items()}
    return changes, fit.distortion_left(
        target, partial(Loss, Memory(target), target), weights, steps
    )


def payload(
    analysis: Analysis,
    plan: Plan,
    header: Header,
    room: int,
    work: Work,
    thrifty: bool = False,
    fits: list[Fit] | None = None,
) -> bytes:
    """The best payload within `room` bytes, or else the smallest there is.

    If `thrifty`, the layout is no finer than what shows, and holds little of mere grain. The fit
    goes on from the last of `fits`, and is added to them.
    """
    # A palette and very bright light show every error.
    thrifty &= not analysis.source.channels.palettes and bool(analysis.source.ranges.max() <= 1)
    room = min(room, max(round(room * _wide_share(analysis)), _LEAST_THRIFTY)) if thrifty else room
    analysis = analysis.for_bytes(room)
    source, width = analysis.source, width_for(analysis)
    coder = Layout(analysis, plan, header, thrifty)
    slots = slots_for(analysis, width)
    shapes = matrix_shapes(len(slots), width).values()
    weights = analysis.filtered * sum(rows * columns for rows, columns in shapes)
    step, shrink, expected = _precision(analysis, weights, room)
    heap.trim()
    filters, gains = coder.planned(room - round(_UNDERSTATED * expected), work.stage(0, 0.08))
    if not gains.starts or not views.views(source):
        return coder.alone(room, work)
    earlier = fits[-1] if fits else None
    network = _Network(width, slots, step, earlier.gains(gains) if earlier else gains)
    if coder.least_bytes(network.fields(network.unchanged)) > room:
        return coder.alone(room, work)
    changes, left = _fitted(coder, filters, network, shrink, room, earlier, work.stage(0.1, 0.95))
    if fits is not None:
        fits.append(Fit(network.gains.starts, changes, step))
    del filters
    heap.trim()
    taken = coder.least_bytes(network.fields(changes)) - coder.least_bytes(None)
    if left > (1 - taken / room) ** _FALL:
        return coder.alone(room, work)
    return coder.within(network.fields(changes), room)[0]
