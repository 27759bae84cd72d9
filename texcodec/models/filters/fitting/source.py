"""A source's channels as planes: how they mix, how much each counts, and where they wrap."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import ndimage

from texcodec.datatypes import Shape
from texcodec.models.filters import syntax
from texcodec.models.filters.parameters import Channels, Palette, Wraps
from texcodec.signal import colour as colours
from texcodec.stream.fields import Fields

Array = np.ndarray
PEAK = 65535
_SPREAD = 2048
"""The standard deviation that a plane is scaled to."""
_LARGEST = 14000
"""No value of a plane is scaled past this, so that differences and detail have room."""
_MIXING_BITS = 8
"""Of the largest number in a channel's mixing. Planes are found from the rounded numbers."""
_PROBES = 1 << 16
"""About how many pixels are sampled for a covariance."""
_STRIP = 1 << 18
"""Pixels that are converted at once."""
_LEAST_CORRELATION = 0.35
"""A channel takes in an earlier plane only if their fine detail is this alike."""
_SPARSER = 0.98
"""And only if that takes the mean root of its steps to this share."""
_LEAST_FLAT = 0.05
"""The share of a channel that must lie at the ends of its range to count as flat parts."""
_LEAST_FOR_FLAT = 0.95
"""As `_LEAST_CORRELATION`, for a channel with flat parts, which another plane would stain."""
_OVERSHOOT = 0.06
"""Flat parts are coded this far past the range, so that the decoder's clipping removes errors."""
_HUE_SLOTS = 1, 2
_SLOTS = {"x": 3, "y": 4, "height": 5, "roughness": 6, "gloss": 6, "occlusion": 7}
"""The starting weights for a channel of each role; see `tables.SLOTS`."""
NO_SLOT = 8


@dataclass(frozen=True)
class Source:
    """Channels of code values, and the planes that the stream will hold for them."""

    codes: Sequence[Array]
    """(h, w) uint8 or uint16 for each channel that is mixed from planes."""
    roles: tuple[str, ...]
    """Of each of those: "colour", a normal's "x" or "y", or a material's role."""
    channels: Channels
    """Of every channel, a normal's z too."""
    slots: tuple[int, ...]
    spreads: Array
    """(planes,) standard deviations."""
    ranges: Array
    """The largest code of each of `codes`, where white is 1."""
    care: tuple[tuple[int, Array], ...] = ()
    """For some of `codes`, its index and a picture of any size: how much finer it is to be."""
    clamped: Wraps = (False, False)
    """Whether it is never repeated down, and across, even if its edges meet."""

    @property
    def shape(self) -> Shape:
        return self.codes[0].shape[0], self.codes[0].shape[1]

    @cached_property
    def _mixed(self) -> list[int]:
        return [k for k in range(len(self.channels.offsets)) if k not in self.channels.unit_z]

    @cached_property
    def mixing(self) -> Array:
        """(channels, planes): what a plane's value adds to each of `codes`, where white is 1."""
        mixing = self.channels.mixing / 2.0 ** self.channels.shifts[:, None] / PEAK
        return mixing[self._mixed] * self.ranges[:, None]

    @cached_property
    def offsets(self) -> Array:
        return self.channels.offsets[self._mixed] / PEAK * self.ranges

    @cached_property
    def in_palette(self) -> list[int]:
        """Those of `codes` that share a palette of colours, as an ID map's channels do."""
        runs = [(own.first, own.colours.shape[1]) for own in self.channels.palettes]
        shared = {first + k for first, count in runs if count > 1 for k in range(count)}
        return [index for index, channel in enumerate(self._mixed) if channel in shared]

    def _flat_channel(self, plane: int) -> int | None:
        """The channel that is this plane alone, if it has flat parts that are to stay exact."""
        for channel, row in enumerate(self.mixing):
            if np.flatnonzero(row).tolist() == [plane]:
                return channel if _has_flats(self.codes[channel], self.roles[channel]) else None
        return None

    def plane(self, index: int) -> Array:
        """(h, w) int16."""
        factors, out = np.linalg.pinv(self.mixing)[index], np.empty(self.shape, np.int16)
        step, flat = max(_STRIP // self.shape[1], 1), self._flat_channel(index)
        ends = out if flat is None else _ends(self.codes[flat], self.roles[flat])
        for top in range(0, len(out), step):
            total = np.array(-factors @ self.offsets, np.float32)
            for factor, codes, full in zip(factors, self.codes, self.ranges, strict=True):
                total = total + codes[top : top + step] * np.float32(factor * full / _peak(codes))
            if flat is not None:
                total += ends[top : top + step] * np.float32(_OVERSHOOT / self.mixing[flat, index])
            out[top : top + step] = np.rint(total).clip(-32768, 32767)
        return out

    def probes(self) -> Array:
        """(channels, samples) float32 from all over the source, as a screen shows it."""
        return np.minimum(_probes(self.codes, 0) * self.ranges[:, None], 1).astype(np.float32)

    def fields(self, wraps: Wraps) -> Fields:
        """The payload's fields up to the network."""
        channels = self.channels
        rows = [
            {"unit_z": True, "mixing": []}
            if k in channels.unit_z
            else {"unit_z": False, "offset": offset, "shift": shift, "mixing": list(mixing)}
            for k, (offset, shift, mixing) in enumerate(
                zip(channels.offsets, channels.shifts, channels.mixing, strict=True)
            )
        ]
        palettes = [_palette_fields(palette) for palette in channels.palettes]
        return {"wraps": wraps, "planes": channels.planes, "channels": rows, "palettes": palettes}


def _palette_fields(palette: Palette) -> Fields:
    (count, channels), deep = palette.colours.shape, bool((palette.colours % 257).any())
    values = (palette.colours // (1 if deep else 257)).ravel().tolist()
    sizes = {"first": palette.first, "channels": channels, "count": count}
    return sizes | {"deep": deep, "values": values}


def _peak(codes: Array) -> int:
    return int(np.iinfo(codes.dtype).max)


def _probes(codes: Sequence[Array], shift: int) -> Array:
    """(channels, samples) at scattered places, which are moved by `shift` down and across."""
    height, width = codes[0].shape
    count = min(height * width, _PROBES)
    places = np.arange(count) * (height * width) // count
    places += np.arange(count) * 40503 % (height * width // count)
    rows, columns = (places // width + shift) % height, (places + shift) % width
    return np.array([channel[rows, columns] / _peak(channel) for channel in codes])


def _has_flats(codes: Array, role: str) -> bool:
    """Whether much of a map lies at the ends of its range, as a mask's values do."""
    values = _probes([codes], 0)
    return role not in ("colour", "x", "y") and np.mean((values == 0) | (values == 1)) > _LEAST_FLAT


def _ends(codes: Array, role: str) -> Array:
    """By pixel, how many times `_OVERSHOOT` is added. An alpha test may lie at the very end."""
    ends = (codes == _peak(codes)).astype(np.int8) - (codes == 0)
    if role == "opacity":
        ends += 2 * ends * (ndimage.minimum_filter(ends, 3) == ndimage.maximum_filter(ends, 3))
    return ends


def _is_sparser(steps: Array, others: Array) -> bool:
    """Whether these steps are smaller at most places. A few strong edges do not decide that."""
    return bool(np.sqrt(np.abs(steps)).mean() < _SPARSER * np.sqrt(np.abs(others)).mean())


def _factors(codes: Sequence[Array], roles: Sequence[str]) -> tuple[Array, list[int]]:
    """The (channels, planes) mixing of planes of about unit variance, and each plane's slot."""
    values, count = _probes(codes, 0), len(codes)
    # The extremes are added, so that a small mark that no probe hits still gets a plane.
    for pick in (np.argmin, np.argmax):
        for place in (np.unravel_index(pick(channel), channel.shape) for channel in codes):
            values = np.c_[values, [channel[place] / _peak(channel) for channel in codes]]
    steps = _probes(codes, 0) - _probes(codes, max(min(codes[0].shape) // 256, 1))
    coloured = next((k for k, role in enumerate(roles) if role != "colour"), count)
    coloured = 3 if coloured >= 3 else min(coloured, 1)
    mixing, slots = np.zeros((count, 0)), list[int]()
    if coloured:
        colour = colours.covering(colours.measure(values[:coloured].T * 255), codes[:coloured], 255)
        mixing = np.vstack([colour.mixing / 255, np.zeros((count - coloured, len(colour.order)))])
        slots = [0, *_HUE_SLOTS][: len(colour.order)]
    flat_planes = set[int]()
    for index in range(coloured, count):
        if not np.ptp(values[index]):
            continue
        unmixing = np.linalg.pinv(mixing) if slots else mixing.T
        planes, plane_steps, rest = unmixing @ values, unmixing @ steps, steps[index].copy()
        least = _LEAST_CORRELATION
        if is_flat := _has_flats(codes[index], roles[index]):
            least, flat_planes = _LEAST_FOR_FLAT, flat_planes | {len(slots)}
        for plane, own in enumerate(plane_steps if roles[index] != "opacity" else ()):
            if plane in flat_planes and not is_flat:  # nothing would clip its `_OVERSHOOT`
                continue
            shared, power = own @ rest, own @ own
            if shared**2 > least**2 * power * (rest @ rest) and _is_sparser(
                rest - shared / power * own, rest
            ):
                mixing[index, plane] = shared / power
                rest -= mixing[index, plane] * own
        spread = max(np.std(values[index] - mixing[index] @ planes), 0.02 * values[index].std())
        mixing = np.c_[mixing, spread * (np.arange(count) == index)]
        slot = _SLOTS.get(roles[index], NO_SLOT) if slots or roles[index] in "xy" else 0
        slots.append(NO_SLOT if slot in slots else slot)
    return (mixing, slots) if slots else (np.full((count, 1), 1 / PEAK), [0])


def _largest(codes: Sequence[Array], unmixing: Array, means: Array) -> Array:
    """The largest magnitude in each plane."""
    step, largest = max(_STRIP // codes[0].shape[1], 1), np.zeros(len(unmixing))
    factors = (unmixing / [_peak(channel) for channel in codes]).astype(np.float32)
    for top in range(0, len(codes[0]), step):
        values = np.array([channel[top : top + step].ravel() for channel in codes], np.float32)
        planes = np.einsum("pc,cn->pn", factors, values)
        ends = np.array([planes.min(axis=1), planes.max(axis=1)]) - unmixing @ means
        largest = np.maximum(largest, np.abs(ends).max(axis=0))
    return largest


def analysed(
    codes: Sequence[Array],
    roles: Sequence[str],
    palettes: Sequence[Palette] = (),
    ranges: Sequence[float] = (),
) -> Source:
    """Find the planes of (h, w) channels. A channel of the role "z" is left to the decoder."""
    mixed = [k for k, role in enumerate(roles) if role != "z"]
    unit_z, total = tuple(k for k, role in enumerate(roles) if role == "z"), len(roles)
    codes, roles = [codes[k] for k in mixed], [roles[k] for k in mixed]
    factors, slots = _factors(codes, roles)
    probes = _probes(codes, 0)
    means = probes.mean(axis=1)
    largest = _largest(codes, np.linalg.pinv(factors), means)
    factors = PEAK * factors / np.minimum(_SPREAD, _LARGEST / np.maximum(largest, 1e-9))
    bits = np.log2(np.maximum(np.abs(factors).max(axis=1), 1e-9))
    # A faint plane beside a strong one needs more bits, or it would be rounded away.
    faintest = np.abs(factors).max(axis=0).min() / np.abs(factors).max()
    wanted = np.clip(np.ceil(3 - np.log2(faintest)), _MIXING_BITS, 10)
    shifts = np.clip(np.floor(wanted - bits), 0, syntax.MOST_SHIFT)
    offsets, all_shifts = np.zeros((2, total), np.int32)
    mixing = np.zeros((total, len(slots)), np.int32)
    offsets[mixed], all_shifts[mixed] = np.round(means * PEAK), shifts
    mixing[mixed] = np.round(factors * 2 ** shifts[:, None])
    channels = Channels(offsets, mixing, all_shifts, unit_z, tuple(palettes))
    unmixing = np.linalg.pinv((mixing / 2.0 ** all_shifts[:, None] / PEAK)[mixed])
    full = np.array(ranges or [1.0] * total)[mixed]
    brightest = (probes * full[:, None]).max(axis=0)  # a plane's spread is of what a screen shows
    shown = np.where(full[:, None] > 1, probes / np.maximum(brightest, 1), probes)
    spreads = np.maximum((unmixing @ shown).std(axis=1), _SPREAD / 32)
    return Source(
        codes,
        tuple(roles),
        channels,
        tuple(slots),
        spreads,
        np.array(ranges or [1.0] * total)[mixed],
    )
