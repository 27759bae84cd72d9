"""The layout and the patterns in a given number of bytes, and what they leave to the filters."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from texcodec.models.filters import syntax, tables
from texcodec.models.filters.fitting import precision, wavelets
from texcodec.models.filters.fitting.analysis import Analysis, block_energy
from texcodec.models.filters.fitting.cells import Cell
from texcodec.models.filters.fitting.precision import Plan
from texcodec.models.filters.fitting.wavelets import Steps, Transformed
from texcodec.models.filters.parameters import (
    ONE,
    USUAL_AMOUNT,
    WEIGHT_ONE,
    Filters,
    Pyramid,
    octave_shape,
)
from texcodec.numerics import heap
from texcodec.stream import fields
from texcodec.stream.container import Header
from texcodec.stream.fields import Fields
from texcodec.work import Work

Array = np.ndarray
_TILT = 0.25
"""Octaves by which the step shrinks at each coarser level, past what equal errors would give."""
_MOST_TILT, _TILT_GROWTH = 0.55, 0.07
"""It grows by so much for each doubling of the bytes, from one for 256 pixels."""
_TILT_OF_MATERIAL = 0.2
"""The same where there are more planes than a texture has, unless the bytes are few."""
_TILT_IF_UNEVEN = 0.2
"""The same for clean paint, in a source with step maps."""
_AMOUNT_STEP = 10000
"""The step of the amount's finest level, for a 1K texture in 16384 bytes."""
_FINER_IF_UNEVEN = 0.5
"""The factor on it for a source with quiet places."""
_AMPLY = 1.6
"""There detail is no more than about so many times the error that is safe to make up."""
_NO_AMOUNT = -3000
"""Under zero, so that the errors of its coding leave it there."""
_FINEST = 0.75 / 255
"""The finest step worth coding, as a share of a channel's range."""
_COARSEST = 1024
"""The step, in 32nds of an octave above the finest, at which nothing is coded."""
_PARTS = 8
"""The search for a step cuts each 32nd of an octave into so many parts."""
_STEPS_PER_HALVING = 19.0
"""Raising the step by about so many 32nds of an octave halves the bytes."""
_THRIFTY = 0.5
"""The finest step when no budget was given, as a share of the source's RMS contrast."""
_THRIFTY_FINE, _THRIFTY_CLEAN = 2, 6 / 255
"""But at most so many times its RMS fine detail, which hides the errors; or this on clean paint."""
_FARTHEST_MEAN = 3
"""That a plane has as the network's input."""
_CODED_SHARES = 0.03, 0.25, 0.6
"""The shares of an octave's energy in its coded band that part the sets of starting weights."""


@dataclass(frozen=True)
class Gains:
    """What is measured for the network, as the stream's indices."""

    planes: Array
    bands: Array
    details: Array
    starts: list[int]


def gain_indices(gains: Array) -> Array:
    return np.clip(np.round(8 * np.log2(np.maximum(gains, 1))), 0, syntax.GAINS[-1]).astype(int)


def amount_of(missing: Array, importance: Array, power: float = 0.25) -> Array:
    """The amount plane: a power of the missing energy, over its usual size."""
    usual = missing.mean(axis=(2, 3))
    weights = np.sqrt(usual) * importance + 1e-12
    shares = np.einsum("op,opyx->yx", weights / (usual + 1e-6), missing) / weights.sum()
    return np.minimum(USUAL_AMOUNT * shares**power, 30000).astype(np.int16)


class Layout:
    """Quantises one analysis."""

    def __init__(
        self, analysis: Analysis, plan: Plan, header: Header, thrifty: bool = False
    ) -> None:
        self.plan, importance = plan, plan.importance
        self.analysis, self._importance, self._header = analysis, importance, header
        self._means = [int(octaves[-1][0, 0]) for octaves in analysis.octaves]
        self._amount_step, self._step, self._tilt = 1.0, 0.0, _TILT
        contrast = np.sqrt(np.sum((importance * analysis.source.spreads) ** 2))
        fine = sum(own.mean(axis=(1, 2)) for own in np.swapaxes(analysis.energies, 0, 1)[:2])
        shown = min(_THRIFTY * contrast, _THRIFTY_FINE * np.sqrt(np.sum(importance**2 * fine)))
        shown = min(shown, _THRIFTY_CLEAN) if plan.step_maps else shown
        self._finest = round(32 * np.log2(max(shown / _FINEST, 1))) if thrifty else 0
        self._set_amounts([])

    def _set_amounts(self, amounts: Sequence[Array]) -> None:
        """One for each group; or none, for amounts that are the same everywhere."""
        analysis, plan = self.analysis, self.plan
        means, bands = [*self._means, *[USUAL_AMOUNT] * plan.count], [*analysis.bands]
        bands += [[None] * len(analysis.bands[0]) for _ in range(plan.count)]
        for plane, amount in enumerate(amounts, len(self._means)):
            octaves, own = wavelets.decomposed(amount, analysis.wraps)
            means[plane], bands[plane][len(bands[plane]) - len(own) :] = int(octaves[-1][0, 0]), own
        maps = [plan.step_maps[group] for group in plan.groups if plan.step_maps]
        self.bands = Transformed(analysis.source.shape, means, bands, maps)

    def _tilt_for(self, room: int) -> float:
        analysis = self.analysis
        if self.plan.step_maps:
            return _TILT_IF_UNEVEN
        if len(self._importance) > 4:
            return _TILT_OF_MATERIAL if analysis.filtered < analysis.amount_octave else _TILT
        doublings = np.log2(max(256 * room / np.prod(analysis.source.shape), 1))
        return float(min(_TILT + _TILT_GROWTH * doublings, _MOST_TILT))

    def _steps(self, step: float) -> Steps:
        """`step` counts 32nds of an octave, from the finest."""
        size, coarse = _FINEST * 2 ** (step / 32), self.analysis.amount_octave

        def steps(octave: int, plane: int) -> float:
            if plane >= len(self._importance):
                coarser = 2 ** max((step - _COARSEST / 2) / 16, 0)  # it is the last thing to go
                return float(coarser * self._amount_step / 2 ** max(octave - coarse, 0))
            levels = octave + 1 + self._tilt * min(octave, coarse)
            return float(
                size * self.plan.finer(octave, plane) / self._importance[plane] / 2**levels
            )

        return steps

    def _choose_packets(self, step: float, work: Work) -> None:
        self.bands.choose_packets(self._steps(step), work)
        for cell in self.analysis.cells:
            cell.bands.choose_packets(cell.steps(self._steps(step)), work)

    def written(self, network: Fields | None, step: float) -> tuple[bytes, Fields]:
        analysis, steps = self.analysis, self._steps(step)
        cells = [cell.bands.fields(cell.steps(steps)) for cell in analysis.cells]
        values = analysis.source.fields(analysis.wraps) | {
            "octaves": len(network["starts"]) if network else 0,
            "network": network,
            "patterns": list(map(Cell.fields, analysis.cells, cells)),
            "cells": cells,
            "layout": self.bands.fields(steps),
        }
        values |= syntax.group_fields(self.plan.groups, self.plan.step_maps)
        return fields.written(syntax.PAYLOAD, values, self._header)

    def least_bytes(self, network: Fields | None) -> int:
        """The length of a payload whose layout is flat."""
        return len(self.written(network, _COARSEST)[0])

    def within(
        self, network: Fields | None, room: int, full: float = 0.995
    ) -> tuple[bytes, Fields]:
        """The payload at the finest step that fits in `room` bytes, or else at the coarsest."""
        last, tries = dict[float, tuple[bytes, Fields]](), 0
        too_fine, fitting, step = self._finest - 1 / _PARTS, float(_COARSEST), self._step
        slope = _STEPS_PER_HALVING
        while fitting - too_fine > 1.5 / _PARTS:
            step = (
                min(
                    max(round(step * _PARTS), round(too_fine * _PARTS) + 1),
                    round(fitting * _PARTS) - 1,
                )
                / _PARTS
            )
            last.clear()  # It holds every coefficient, so only one is kept.
            last[step], tries = self.written(network, step), tries + 1
            excess = np.log2(len(last[step][0]) / max(room, 1))
            too_fine, fitting = (step, fitting) if excess > 0 else (too_fine, step)
            if np.log2(full) <= excess <= 0:
                break
            # The length is far from its usual curve when little is left but fixed fields.
            slope *= 1 if tries < 4 else 2
            step += slope * (excess - np.log2(full) / 2)
            if not too_fine < step < fitting and too_fine >= self._finest and fitting < _COARSEST:
                step = (too_fine + fitting) / 2
        self._step = fitting
        if fitting in last:
            return last[fitting]
        last.clear()
        return self.written(network, fitting)

    def recoded(self, network: Fields | None, room: int, full: float) -> Filters:
        """The layout that `within` codes, without filters."""
        coded = self.within(network, room, full)[1]
        return syntax.parameters_of(coded | {"octaves": 0}, self._header)

    def packet_errors(self, layout: Pyramid, plane: int, octave: int) -> list[Array]:
        """What each packet of a level lacks in the layout that was last coded, in steps."""
        errors = self._errors(layout, plane, octave).clip(-32768, 32767).astype(np.int16)
        errors = self.bands.evened(errors, plane, octave)
        step = np.float32(self._steps(self._step)(octave, plane))
        return [own / step for own in self.bands.as_packets(errors, octave)]

    def alone(self, room: int, work: Work) -> bytes:
        """A payload without filters. The smallest there is does not depend on `room`."""
        self._set_amounts([])
        self._choose_packets(self._step, work)
        return self.within(None, room)[0]

    def _missing(self, layout: Pyramid) -> Array:
        """(octaves, planes, blocks down, blocks across): the energy that the layout lacks."""
        analysis = self.analysis
        missing = np.array(analysis.energies).swapaxes(0, 1)
        for octave, plane in np.ndindex(missing.shape[:2]):
            whole, coded = analysis.bands[plane][octave], layout.bands[octave][plane]
            if whole is not None and coded is not None:
                error = self._errors(layout, plane, octave)
                missing[octave, plane] = block_energy(error, analysis.amount_octave - 1 - octave)
        return missing

    def _errors(self, layout: Pyramid, plane: int, octave: int) -> Array:
        whole, coded = self.analysis.bands[plane][octave], layout.bands[octave][plane]
        assert whole is not None
        return whole if coded is None else np.subtract(whole, coded, dtype=np.float32)

    def _amounts(self, layout: Pyramid) -> list[Array]:
        """Of each group. With step maps it may have a pixel for each of their blocks."""
        analysis, plan, missing = self.analysis, self.plan, self._missing(layout)
        members = [np.flatnonzero(np.equal(plan.groups, group)) for group in range(plan.count)]
        amounts = [amount_of(missing[:, own], self._importance[own]) for own in members]
        first, units = precision.first_coded(analysis), self._importance
        for group, (step_map, grain) in enumerate(zip(plan.step_maps, plan.grains, strict=True)):
            amount, bits = amounts[group], min(step_map.block_bits, analysis.amount_octave)
            for octave in range(bits, analysis.amount_octave)[::-1]:
                height, width = octave_shape(layout.shape, octave)
                amount = wavelets.doubled(amount, None, amount.shape, analysis.wraps)[
                    :height, :width
                ]
            bands = (
                (self._errors(layout, p, first), self._errors(layout, p, first + 1), units[p])
                for p in members[group].tolist()
            )
            errors = precision.energies(bands, first, bits)
            shares = precision.safe_shares(errors, step_map.spread(grain, bits - 1, amount.shape))
            own = np.minimum(_AMPLY * np.sqrt(errors[1] * shares / (errors[1].mean() + 1e-12)), 4)
            amount = np.minimum(amount, USUAL_AMOUNT * np.sqrt(own))
            amounts[group] = np.where(shares > 0, amount, _NO_AMOUNT).astype(np.int16)
        return amounts

    def planned(self, room: int, work: Work) -> tuple[Filters, Gains]:
        """Choose packets, amount and step for `room` bytes. Return the layout, without filters."""
        self._tilt = self._tilt_for(room)
        self._step = max(self.bands.step_for(room, self._steps), self._finest)
        self._choose_packets(self._step, work)
        work.report(0.2)
        filters = self.recoded(None, room, 0.85)
        work.report(0.5)
        if self.analysis.filtered:
            self._amount_step = _AMOUNT_STEP * (16384 / max(room, 1)) ** 0.3
            self._amount_step *= _FINER_IF_UNEVEN if self.plan.step_maps else 1
            self._set_amounts(self._amounts(filters.layout))
        del filters
        heap.trim()
        self._choose_packets(self._step, work)
        filters = self.recoded(None, room, 0.97)
        self.bands.hold_depths(self._steps(self._step))
        work.report(1)
        return filters, self._gains(filters)

    def _gains(self, filters: Filters) -> Gains:
        analysis = self.analysis
        # A flat plane with rare marks lies many spreads from zero, where its input would saturate.
        spreads = np.maximum(analysis.source.spreads, np.abs(self._means) / _FARTHEST_MEAN)
        count = analysis.filtered
        missing = self._missing(filters.layout).mean(axis=(2, 3)) if count else np.zeros((0, 1))
        # What the band holds is measured on the source, so that the pattern counts too.
        whole = analysis.whole_energies[:count]
        whole = np.maximum(whole.reshape(missing.shape), missing) + 1
        shares = 1 - (missing + 1) @ self._importance**2 / (whole @ self._importance**2)
        classes = np.searchsorted(_CODED_SHARES, shares)
        starts = [int(own) + tables.STARTS // 2 * (k > 0) for k, own in enumerate(classes)]
        band_spreads = np.sqrt(np.maximum(whole - missing, 0) + 0.05 * whole)
        return Gains(
            gain_indices(WEIGHT_ONE * ONE / spreads),
            gain_indices(WEIGHT_ONE * ONE / band_spreads),
            gain_indices(np.sqrt(missing)),
            starts,
        )
