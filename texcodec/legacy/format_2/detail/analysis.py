"""From the strengths that a base needs to the best detail layer within a budget.

`parameters.py` defines the model. Its weights are rounded by the method of Babai (1986).
"""

from functools import partial

import numpy as np

from texcodec.errors import BudgetError
from texcodec.host.clean import clean_blocks, coarser_and_coarser
from texcodec.legacy.format_2.detail import losses, syntax
from texcodec.legacy.format_2.detail.bands import LEVELS
from texcodec.legacy.format_2.detail.parameters import FIELDS, SLANTED, UPRIGHT, Survey
from texcodec.signal import lifting
from texcodec.stream import container
from texcodec.stream.budget import finest_fit
from texcodec.stream.coefficients import Unrounded
from texcodec.stream.container import Header
from texcodec.stream.fields import Fields, write
from texcodec.stream.labels import pack_labels
from texcodec.work import Work

Array = np.ndarray
_IMPORTANCE = (1.0, 1.0, 0.8, 0.5, 0.5, 0.8, 0.8, 0.8, 1.0, 0.3, 0.3, 0.2, 0.2)
"""Of an error in each output. This and the next were tuned on the training photographs."""
_DIRECTION_IMPORTANCE = 0.7
"""Of an error between the orientations, against one in their mean."""
_RATE_WEIGHT = 30
"""For the rate-distortion rounding of the fields' coefficients; see `Unrounded`."""
_MOST_FOR_CLEAN = 0.6
"""The share of the budget that the map of clean blocks may take."""


def _fitted(inputs: Array, outputs: Array, unit: float) -> Array:
    """(outputs, inputs) least-squares weights, as whole multiples of `unit`.

    `inputs` and `outputs` have a column for each sample. The weights are rounded one by one, and
    the later ones make up for the earlier.
    """
    inputs = inputs[::-1].astype(float)
    ridge = 1e-3 * inputs.shape[1] + 1
    lower = np.linalg.cholesky(inputs @ inputs.T + ridge * np.eye(len(inputs)))
    target = np.linalg.solve(lower, inputs @ outputs.T) / unit
    integers = np.zeros_like(target)
    for k in reversed(range(len(inputs))):
        integers[k] = np.round((target[k] - lower[:, k] @ integers) / lower[k, k])
    return integers[::-1].T


class _Model:
    """The least-squares problem, over the blocks that are not clean."""

    def __init__(self, luma: Array, others: Array, survey: Survey, used: Array) -> None:
        self._survey, self._used = survey, used
        self._means = np.concatenate([luma.mean(axis=1), others])[:, used]
        self._directions = (luma - luma.mean(axis=1, keepdims=True))[..., used]

    def weights(self, fields: Array, unit: float) -> tuple[Array, Array]:
        """The block weights and the direction weights for these fields, in multiples of `unit`."""
        block = _fitted(self._survey.block_inputs(fields)[:, self._used], self._means, unit)
        rows = []
        for level in range(LEVELS):
            inputs = self._survey.direction_inputs(fields, level)[..., self._used]
            outputs = self._directions[level::LEVELS]
            rows.append(_fitted(inputs.reshape(len(inputs), -1), outputs.reshape(2, -1), unit))
        return block, np.concatenate(np.stack(rows, axis=1))

    def fields(self) -> Array:
        """The principal components of what the base alone leaves unexplained."""
        fields, unit = np.zeros((FIELDS, *self._used.shape), np.float32), 1e-6
        block, direction = (unit * integers for integers in self.weights(fields, unit))
        importance = np.array(_IMPORTANCE[: len(block)])[:, None]
        fitted_means = block @ self._survey.block_inputs(fields)[:, self._used]
        residual = (self._means - fitted_means) * importance
        fields[:2, self._used] = _components(residual, 2)
        explained = [
            np.tensordot(weights, self._survey.direction_inputs(fields, n % LEVELS), 1)
            for n, weights in enumerate(direction)
        ]
        residual = self._directions - np.array(explained)[..., self._used]
        residual *= _DIRECTION_IMPORTANCE * importance[: 2 * LEVELS, None] / 8**0.5
        for field, pattern in zip(fields[2:], (UPRIGHT, SLANTED), strict=True):
            field[self._used] = _components((residual * pattern[:, 0]).sum(axis=1), 1)[0]
        return fields


def _components(rows: Array, count: int) -> Array:
    """(count, samples): the first principal components of (variables, samples), not centred."""
    return np.linalg.eigh(rows @ rows.T)[1].T[::-1][:count] @ rows


def _coded_clean(clean: Array, room: float) -> tuple[Array, list[bytes]]:
    """The map of clean blocks, coarsened until its code fits in `room`, and its part if any."""
    for coarser in coarser_and_coarser(clean):
        if len(code := pack_labels(coarser.astype(np.uint8))) <= room:
            break
    return coarser, [code] if coarser.any() else []


def _weight_fields(integers: Array) -> Fields:
    """The stream's fields for (outputs, inputs) weights: each input's scale class and values."""
    rows = []
    for values in integers.T.astype(int):
        usual = 4 * np.log2(np.abs(values).mean() + 0.05)
        nearest = syntax.SCALE_CLASSES[np.abs(np.subtract(syntax.SCALE_CLASSES, usual)).argmin()]
        rows.append({"scale_class": nearest, "values": values.tolist()})
    return rows


def encode_detail(source: Array, base: Array, budget: int, work: Work) -> bytes:
    """A `detail` stream, from two (h, w, 1 or 3) images of code values."""
    header = Header("detail", source.shape[1], source.shape[0], source.shape[2], "uint8")
    survey = Survey.of(base, work.stage(0, 0.25))
    luma, others = losses.wanted_strengths(source, base, work.stage(0.25, 0.8))
    clean, rest = _coded_clean(clean_blocks(source), _MOST_FOR_CLEAN * budget)
    model = _Model(luma, others, survey, ~clean)
    fields = model.fields()

    transformed = lifting.dwt(np.round(fields * syntax.FRACTION), syntax.WAVELET_LEVELS)

    def written(step: int) -> bytes:
        """The payload at this quantiser step."""
        weights: list[Array] = []

        def fitted(earlier: Fields, index: int) -> Fields:
            """Weights that are fitted to the fields as they are after quantisation."""
            coded = syntax.fields_of(earlier.coefficients, step)
            unit = syntax.weight_step(step, clean.shape)
            weights[:] = weights or model.weights(coded, unit)
            return _weight_fields(weights[index])

        units = syntax.coefficient_units(step, clean.shape)
        unrounded = (transformed * 256 / units).astype(np.int64)
        values = {
            "step": step,
            "coefficients": Unrounded(unrounded, _RATE_WEIGHT),
            "block_weights": partial(fitted, index=0),
            "direction_weights": partial(fitted, index=1),
        }
        return write(syntax.STRENGTHS, values, header)

    _, payload = finest_fit(written, syntax.STEPS, container.room(header, budget, rest))
    if len(data := container.pack(header, [payload, *rest])) > budget:
        empty = container.pack(header, [b""])
        if len(empty) > budget:
            raise BudgetError(budget, len(empty))
        return empty
    return data
