"""From a material's images to its fields: the channels that are neither constant nor repeated."""

from dataclasses import dataclass, replace

import numpy as np

from texcodec.datatypes import Sample, Shape
from texcodec.errors import InputError, warn
from texcodec.files.arrays import has_alpha, rescaled, to_codes
from texcodec.material.loading import (
    COLOUR_ROLES,
    Loaded,
    has_hue,
    is_background,
    is_signed,
    unit_values,
)
from texcodec.material.table import Channel, Map
from texcodec.models.common import palettes
from texcodec.models.common.completing import completed
from texcodec.signal.squares import has_patch, largest_mean
from texcodec.stream.container import MAX_CHANNELS

PEAK = 65535
"""Fields are 16-bit code values, whatever the maps' types."""
LEVEL = 257
"""One code value of 8 bits, in those of 16."""
_NARROW = 1 / 64
"""A float map that spans less gets a range of its own, so that 16 bits are enough for it."""
_COPY_WITHIN = 4 * LEVEL
"""The RMS difference that compression leaves between two files of one channel."""
_NORMAL_COPY_WITHIN = 12 * LEVEL
"""The same for the x or y of a normal map."""
_COPY_SHIFT = 0.3
"""Their means differ by less than this share of that. More is another hue, or another map."""
_NOISE_FLOOR = 2 * LEVEL
_NOISE_SUM = 96
"""Compression noise averages out: in any small square, its mean is under `_NOISE_FLOOR` plus this
many times its RMS over the square's pixels. Tuned on JPEG copies of the training materials."""
_SRGB_SLOPE = 12.92
"""How much a screen magnifies a difference between dark linear values."""
_SHORT_NORMAL, _LONG_NORMAL = 0.7, 1.1
"""Lengths that compression does not give a unit vector."""
_NO_LENGTH = 0.1
"""A shorter vector is a baker's mid-grey background. It has no direction, and is taken as flat."""
_MOST_ODD_NORMALS = 0.03
"""With a larger share of such lengths, or a patch of them, a normal map's blue is not z."""
_COPY_SHARE = 0.3
"""A copy also differs by less than this share of the channel's standard deviation."""
_FLAT_WITHIN = 0.4 * LEVEL, 4 * LEVEL
"""The spread and the range of an 8-bit channel that varies by compression alone."""
_PROBES = 1 << 16
"""About how many pixels of a channel are sampled to rule a copy out. All are, to accept it."""


@dataclass(frozen=True)
class Fields:
    """A material as the encoder sees it: the table of maps, and the fields that they refer to."""

    shape: Shape
    maps: list[Map]
    codes: list[np.ndarray]
    """(h, w) uint16 for each field: the colour's, the first normal map's, then the others."""
    roles: list[str]
    colours: int
    """How many fields the colour map has: 0, 1 or 3."""
    has_relief: bool
    """Whether the x, y and z of a normal map follow them."""
    care: tuple[tuple[str, np.ndarray], ...] = ()
    """For some maps, the name and an (h, w) picture of any size: how much finer it is to be."""
    clamped: tuple[bool, bool] = (False, False)
    """Whether it is never repeated down, and across."""

    @property
    def others(self) -> range:
        """The indices of the fields that are neither the colour's nor the first normal map's."""
        return range(self.colours + 3 * self.has_relief, len(self.codes))


def enlarged(pixels: np.ndarray, shape: Shape) -> np.ndarray:
    """Resize a map to float32 within its range. A few colours, or two levels, stay so."""
    from texcodec.signal.resampling import resized  # which imports Numba

    values = unit_values(pixels)
    if (
        pixels.shape[2] >= 3
        and pixels.dtype.kind == "u"
        and palettes.find(pixels, None) is not None
    ):
        rows, columns = (
            (2 * np.arange(n) + 1) * pixels.shape[k] // (2 * n) for k, n in enumerate(shape)
        )
        return values[rows][:, columns]
    low, high = values.min(axis=(0, 1)), values.max(axis=(0, 1))
    large, hard = resized(values, shape), ((values == low) | (values == high)).all(axis=(0, 1))
    return np.where(hard, np.where(2 * large > low + high, high, low), large.clip(low, high))


def normal_vectors(pixels: np.ndarray, signed: bool, planar: bool) -> np.ndarray:
    """(..., 3) float32 of unit length. A `planar` map holds x and y alone."""
    vectors = unit_values(pixels[..., :3]) if signed else 2 * unit_values(pixels[..., :3]) - 1
    if planar:
        vectors[..., 2] = np.sqrt(np.maximum(1 - vectors[..., 0] ** 2 - vectors[..., 1] ** 2, 0))
    lengths = np.sqrt(np.einsum("...c,...c", vectors, vectors))
    if (empty := lengths < _NO_LENGTH).any():
        vectors[empty], lengths[empty] = (0, 0, 1), 1
    return vectors / lengths[..., None]


def _has_other_blue(pixels: np.ndarray, signed: bool) -> bool:
    """Whether a normal map's x and y are those of unit vectors, and its blue something else."""
    short, long, inward = np.empty((3, *pixels.shape[:2]), bool)
    for rows in (np.s_[top : top + 256] for top in range(0, len(pixels), 256)):
        values = np.nan_to_num(unit_values(pixels[rows, :, :3]))
        vectors = values if signed else 2 * values - 1
        lengths = np.sqrt(np.einsum("...c,...c", vectors, vectors))
        lengths[is_background(vectors)] = 1
        short[rows], long[rows] = lengths < _SHORT_NORMAL, lengths > _LONG_NORMAL
        inward[rows] = vectors[..., 2] < 0
    # Averaging shortens rough normals too, but neither lengthens them nor turns them inwards.
    impossible = long | (short & inward)
    return bool(min(short.mean(), impossible.mean()) > _MOST_ODD_NORMALS) or has_patch(
        short & inward
    )


def _coded(
    image: Loaded, pixels: np.ndarray, mask: np.ndarray | None
) -> tuple[np.ndarray, tuple[float, float] | None]:
    """16-bit code values, and the span of a float map that needs one."""
    span = None
    if image.pixels.dtype.kind == "f":
        values = pixels if mask is None else pixels[mask]
        low, high = float(values.min()), float(values.max())
        if not max(abs(low), abs(high), abs(high - low)) < np.finfo(np.float32).max:
            raise InputError(
                f"{image.name} holds NaN or infinity; mask those pixels out, or replace them"
            )
        if mask is not None:
            pixels = np.where(mask[..., None], pixels, values[0])
        if image.role == "normal":
            span = (-1.0, 1.0) if is_signed(pixels) else None
        elif low < 0 or high > 1 or (0 < high - low < _NARROW and image.role != "colour"):
            span = (low, high) if low < high else (min(low, 0), max(high, 0))
    if image.role != "normal":
        if span:
            pixels = pixels.astype(np.promote_types(pixels.dtype, "f4"))
            pixels = (pixels - span[0]) / (span[1] - span[0])
        return rescaled(to_codes(pixels), PEAK), span
    codes, planar = np.empty(pixels.shape, np.uint16), not pixels[..., 2].any()
    if not planar and _has_other_blue(pixels, bool(span)):
        planar = True
        warn(
            f"the blue of {image.name} is not its normals' z, and is not kept; if it holds "
            "occlusion, give that as a map of its own"
        )
    for top in range(0, len(pixels), 256):
        rows, out = pixels[top : top + 256], codes[top : top + 256]
        out[..., :3] = (normal_vectors(rows, bool(span), planar) + 1) * (PEAK / 2) + 0.5
        fourth = unit_values(rows[..., 3:])
        out[..., 3:] = ((fourth + 1) / 2 if span else fourth).clip(0, 1) * PEAK + 0.5
    return codes, span


def _magnification(map_: Map) -> float:
    """How many times larger a difference between a map's codes is on a screen, at most."""
    if map_.role not in COLOUR_ROLES:
        return 1
    white = max(map_.span[1] - map_.span[0], 1) if map_.span else 1
    return white * (_SRGB_SLOPE if map_.exr else 1)


class _Collector:
    """Takes channels one by one, and keeps those that are new."""

    def __init__(self, shape: Shape, mask: np.ndarray | None) -> None:
        self.codes, self.roles = list[np.ndarray](), list[str]()
        self._mask, self._step = mask, shape[0] * shape[1] // _PROBES | 1
        self._probes: list[np.ndarray] = []

    def _values(self, codes: np.ndarray) -> np.ndarray:
        return codes.ravel() if self._mask is None else codes[self._mask]

    def _is_noise(self, codes: np.ndarray, other: np.ndarray | int, scale: float = 1) -> bool:
        """Whether no part, however small, differs from `other` by more than compression explains.

        The differences are multiplied by `scale` first.
        """
        error = np.subtract(codes, other, dtype=np.float32) * np.float32(scale)
        if self._mask is not None:
            error *= self._mask
        rms = np.sqrt(np.mean(np.square(self._values(error))))
        return all(
            largest_mean(error, side) <= _NOISE_FLOOR + _NOISE_SUM * rms / side**2
            for side in (8, 4, 1)
        )

    def constant(self, codes: np.ndarray, is_8_bit: bool) -> Channel | None:
        """A constant channel, or None if the values vary by more than compression explains."""
        values = self._values(codes)
        spread, reach = _FLAT_WITHIN if is_8_bit else (0, 0)
        if (own_reach := np.ptp(values)) > reach or values[:: self._step].std() > spread:
            return None
        value = int(np.median(values[:: self._step]))
        is_flat = own_reach <= _NOISE_FLOOR or self._is_noise(codes, value)
        return Channel(None, constant=value) if is_flat else None

    def copy(self, codes: np.ndarray, within: float, scale: float = 1) -> Channel | None:
        """A reference to a field that this repeats or inverts, `within` an RMS error; or None.

        Errors count `scale` times.
        """
        probe, within = self._values(codes)[:: self._step].astype(np.float32), within / scale
        allowed = min(within, _COPY_SHARE * probe.std() or _COPY_SHARE * self._values(codes).std())
        for field, other in enumerate(self._probes):
            for inverted in (False, True):
                error = probe - (PEAK - other if inverted else other)
                if np.mean(error**2) < allowed**2 and abs(error.mean()) < _COPY_SHIFT * within:
                    whole = self.codes[field]
                    if self._is_noise(codes, ~whole if inverted else whole, scale):
                        return Channel(field, inverted)
        return None

    def new(self, codes: np.ndarray, role: str) -> Channel:
        """Keep the channel as the next field."""
        self.codes.append(np.ascontiguousarray(codes))
        self.roles.append(role)
        self._probes.append(self._values(self.codes[-1])[:: self._step].astype(np.float32))
        return Channel(len(self.codes) - 1)

    def any(self, codes: np.ndarray, role: str, map_: Map) -> Channel:
        """A constant, or else a copy, or else a new field."""
        known = self.constant(codes, map_.pixel_type == "uint8")
        return (
            known or self.copy(codes, _COPY_WITHIN, _magnification(map_)) or self.new(codes, role)
        )

    def normal(self, codes: np.ndarray, is_8_bit: bool) -> list[Channel]:
        """The x, y and z of a normal map. If x and y repeat an earlier map's, z is shared too."""
        planes = [codes[..., k] for k in range(3)]
        flat = [self.constant(plane, is_8_bit) for plane in planes]
        x, y = (flat[k] or self.copy(planes[k], _NORMAL_COPY_WITHIN) for k in (0, 1))
        if flat[0] and flat[1]:
            z = Channel(None, constant=int(np.median(self._values(planes[2]))))
            return [flat[0], flat[1], z]

        def repeats(channel: Channel, field: int) -> bool:
            if channel.field is None:
                return self.constant(self.codes[field], is_8_bit) is not None
            return channel.field == field

        for first in [field for field, role in enumerate(self.roles) if role == "normal"][::3]:
            if x and y and repeats(x, first) and repeats(y, first + 1):
                shared = Channel(first, x.inverted), Channel(first + 1, y.inverted)
                return [*shared, Channel(first + 2)]
        return [self.new(plane, "normal") for plane in planes]


def _trimmed(image: Loaded) -> tuple[np.ndarray, bool]:
    """Drop an opaque alpha, and reduce grey RGB to one channel. Also say if it was grey RGB."""
    pixels = image.pixels
    if has_alpha(pixels.shape[2]) and (unit_values(pixels[..., -1]) >= 1 - 1e-6).all():
        pixels = pixels if image.role == "packed" else pixels[..., :-1]
    grey = pixels.shape[2] == 3 and image.role != "normal" and not has_hue(pixels)
    return (pixels[..., :1] if grey else pixels), grey


def _prepared(
    image: Loaded, shape: Shape, box: tuple[slice, slice], mask: np.ndarray | None
) -> tuple[Map, np.ndarray]:
    """A map's row of the table, as yet without channels, and its 16-bit code values."""
    (pixels, grey), size = _trimmed(image), None
    if (small := pixels.shape[:2]) != shape:
        pixels = enlarged(pixels, shape)
        height, width = (max(1, round(pixels[box].shape[k] * small[k] / shape[k])) for k in (0, 1))
        size = width, height
    codes, span = _coded(image, pixels[box], mask)
    pixel_type = image.pixels.dtype.name
    return Map(image.name, image.role, pixel_type, (), grey, size, span, image.exr), codes


def split(
    loaded: list[Loaded], shape: Shape, box: tuple[slice, slice], mask: np.ndarray | None
) -> Fields:
    """Find the fields within `box` of maps whose largest has `shape`. `mask` covers that box."""
    prepared = [_prepared(image, shape, box, mask) for image in loaded]
    height, width = prepared[0][1].shape[:2]
    collector = _Collector((height, width), mask)
    prepared.sort(
        key=lambda pair: (pair[1].shape[2] < 3, pair[0].role != "colour", pair[0].role == "normal")
    )
    channels: dict[str, list[Channel]] = {map_.name: [] for map_, _ in prepared}
    for map_, codes in [pair for pair in prepared if pair[0].role == "colour"][:1]:
        planes = [codes[..., k] for k in range(3 if codes.shape[2] >= 3 else 1)]
        flat = [collector.constant(plane, map_.pixel_type == "uint8") for plane in planes]
        channels[map_.name] = (
            [*filter(None, flat)] if all(flat) else [collector.new(p, "colour") for p in planes]
        )
    colours = len(collector.codes)
    for map_, codes in prepared:
        if map_.role == "normal":
            channels[map_.name] = collector.normal(codes, map_.pixel_type == "uint8")
    has_relief = len(collector.codes) > colours
    # The height comes first, to predict the others; a channel that is repeated, from its best file.
    for map_, codes in sorted(
        prepared,
        key=lambda pair: (pair[0].role != "height", pair[0].role == "packed", bool(pair[0].size)),
    ):
        role = "opacity" if map_.role in ("colour", "normal") else map_.role
        done = channels[map_.name]
        for k in range(len(done), codes.shape[2]):
            done.append(collector.any(codes[..., k], role, map_))
    if (count := len(collector.codes)) > MAX_CHANNELS:
        raise InputError(
            f"the maps have {count} channels that differ; leave some out, to at most {MAX_CHANNELS}"
        )
    fields = collector.codes
    if mask is not None and fields:
        fields = list(np.moveaxis(completed(Sample(np.dstack(fields), mask)), 2, 0))
    maps = [replace(map_, channels=tuple(channels[map_.name])) for map_, _ in prepared]
    return Fields((height, width), maps, fields, collector.roles, colours, has_relief)
