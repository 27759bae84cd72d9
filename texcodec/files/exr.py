"""OpenEXR files. Their values are taken and written with no transfer curve."""

import io
import re
from typing import Any

import numpy as np
import OpenEXR

from texcodec.errors import InputError, warn
from texcodec.files import exr_layers, linear
from texcodec.files.hushing import hushed
from texcodec.files.stored import Check, Stored

_NAMES = {1: "Y", 2: "YA", 3: "RGB", 4: "RGBA"}
"""The names of the channels that are written, one letter each, by their number."""
_REMARK = b"<python_buffer>: "
"""How the lines start that the library prints about a damaged file."""
_ATTRIBUTE = re.compile(rb"[^\0]{1,255}\0([^\0]{1,255})\0(....)", re.DOTALL)
"""Matches the start of an attribute in a header, and captures its type and its length."""

Header = dict[str, Any]


def _with_valid_text(data: bytes) -> bytes:
    """The library stops at a text that is not UTF-8, such as an owner's name in Latin-1."""
    at, mended = 8, None
    is_multipart = data[5:6] and data[5] & 0x10
    while attribute := _ATTRIBUTE.match(data, at):
        at = attribute.end() + int.from_bytes(attribute[2], "little")
        text = data[attribute.end() : at] if attribute[1] == b"string" else b""
        if text.decode(errors="ignore").encode() != text:
            mended = mended or bytearray(data)
            mended[attribute.end() : at] = re.sub(rb"[\x80-\xff]", b"?", text)
        at += bool(is_multipart and data[at : at + 1] == b"\0")  # the end of one part's header
    return bytes(mended or data)


def _parts(data: bytes, header_only: bool) -> list[Any]:
    """The parts of the file. The library leaves out those whose pixels it cannot read."""
    try:
        with hushed(_REMARK):
            file = OpenEXR.File(io.BytesIO(data), separate_channels=True, header_only=header_only)
    except (RuntimeError, UnicodeDecodeError):
        raise ValueError("its header cannot be read") from None
    return list(file.parts)


def _window(header: Header, name: str) -> tuple[np.ndarray, np.ndarray]:
    """The (y, x) of a window's first pixel, and its height and width."""
    first, last = (np.array(corner[::-1], np.int64) for corner in header[name])
    return first, last - first + 1


def _check_sizes(headers: list[Header], check: Check) -> None:
    values = 0
    for header in headers:
        if header.get("type") in (OpenEXR.deepscanline, OpenEXR.deeptile):
            raise InputError("it is a deep EXR, with many samples to a pixel; flatten it")
        height, width = map(int, _window(header, "dataWindow")[1])
        values += width * height * len(header["channels"])  # all the parts are decoded
        check(width, height, -(-values // (width * height)))
        height, width = map(int, _window(header, "displayWindow")[1])
        check(width, height, 1)


def _at_every_pixel(channel: Any, shape: np.ndarray) -> np.ndarray:
    """A channel's (h, w) floats. One that has fewer samples is interpolated."""
    values = channel.pixels if channel.pixels.dtype.kind == "f" else channel.pixels.astype("f4")
    for axis, step in enumerate((channel.ySampling, channel.xSampling)):
        if step > 1:
            before, past = np.divmod(np.arange(shape[axis]), step)
            share = np.expand_dims(past / step, 1 - axis).astype(values.dtype)
            first, second = (values.take(before + k, axis, mode="clip") for k in (0, 1))
            values = first * (1 - share) + second * share
    return values


def _chromaticities(header: Header) -> tuple[float, ...]:
    named = OpenEXR.colorInteropIDToChromaticities(str(header.get("colorInteropID", "")))
    return tuple(named or header.get("chromaticities", linear.REC_709))


def _from_chroma(pixels: np.ndarray, header: Header) -> np.ndarray:
    """RGB from Y, (R - Y) / Y and (B - Y) / Y. Any alpha is kept."""
    weights, y = linear.to_xyz(_chromaticities(header))[1], pixels[..., 0].astype(np.float32)
    red, blue = (pixels[..., 1] + 1) * y, (pixels[..., 2] + 1) * y
    green = (y - weights[0] * red - weights[2] * blue) / weights[1]
    return np.dstack([red, green, blue, pixels[..., 3:]]).astype(pixels.dtype)


def _displayed(pixels: np.ndarray, header: Header) -> np.ndarray:
    """The display window, with zeros where it reaches past the data."""
    (start, shape), (origin, whole) = (_window(header, k) for k in ("dataWindow", "displayWindow"))
    if (start == origin).all() and (shape == whole).all():
        return pixels
    first, end = np.maximum(start, origin), np.minimum(start + shape, origin + whole)
    if (first >= end).any():
        raise InputError("its display window holds none of its pixels; save it with one that does")
    out = np.zeros((*whole, pixels.shape[2]), pixels.dtype)
    source, target = (tuple(map(slice, first - at, end - at)) for at in (start, origin))
    out[target] = pixels[source]
    return out


def _primaries(header: Header) -> np.ndarray | None:
    """The matrix to sRGB's primaries; None if the file has those, or holds no colours."""
    if header.get("colorInteropID") == "data":
        return None
    chromaticities = _chromaticities(header)
    matrix = linear.to_rec_709(chromaticities, header.get("adoptedNeutral", chromaticities[6:]))
    return None if np.allclose(matrix, np.eye(3), atol=2e-3) else matrix


def read(data: bytes, check: Check) -> Stored:
    """The floats of the layer that is the file's picture."""
    data = _with_valid_text(data)
    headers = [part.header for part in _parts(data, header_only=True)]
    _check_sizes(headers, check)
    if len(parts := _parts(data, header_only=False)) < len(headers):
        raise ValueError("its pixels are cut off or garbled")
    names = [(part.header.get("name", ""), list(part.channels)) for part in parts]
    layer, letters = exr_layers.chosen(names)
    header, channels = parts[layer.part].header, parts[layer.part].channels
    shape = _window(header, "dataWindow")[1]
    planes = [
        _at_every_pixel(channels[layer.channels[letter]], shape)
        if letter in layer.channels
        else np.zeros(shape, np.float16)
        for letter in letters
    ]
    if layer.colours and len(layer.colours) == 2:  # two of a vector, and no grey with its alpha
        planes.insert(2, np.zeros_like(planes[0]))
    pixels = _from_chroma(np.dstack(planes), header) if "RY" in letters else np.dstack(planes)
    if abs((ratio := header["pixelAspectRatio"]) - 1) > 0.01:
        warn(f"the EXR's pixels are {ratio:g} times as wide as high; they are taken as square")
    if "envmap" in header:
        warn("the EXR is an environment map; it is taken as a flat picture")
    is_rgb = layer.colours is not None and layer.colours[1:2] in (["G"], ["RY"])
    views = {view for each in headers for view in each.get("multiView", [each.get("view")])}
    return Stored(
        _displayed(pixels, header),
        frames=len(views - {None}) or 1,
        premultiplied=letters[1:][-1:] == ["A"],
        linear=True,
        primaries=_primaries(header) if is_rgb else None,
    )


def written(pixels: np.ndarray, data: bool) -> bytes:
    """The file of (h, w, channels) float16 or float32. Alpha multiplies all but `data`."""
    names = _NAMES[pixels.shape[2]]
    channels = {name: pixels[..., k].copy() for k, name in enumerate(names)}
    for name in names[:-1] if "A" in names and not data else ():
        channels[name] *= channels["A"]
    header = {"compression": OpenEXR.ZIP_COMPRESSION, "type": OpenEXR.scanlineimage}
    OpenEXR.File(header, channels).write(out := io.BytesIO())
    return out.getvalue()
