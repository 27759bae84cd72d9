"""Between the names on a command line and the bytes and pixels of the library."""

import io
from argparse import Namespace
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

import texcodec
from texcodec.cli.jobs import Done, label
from texcodec.files.storage import (
    STANDARD,
    is_device,
    naming,
    read_file,
    read_standard_input,
    write_output,
)

if TYPE_CHECKING:
    import numpy as np

    from texcodec.files.originals import Original

_Read = TypeVar("_Read")


def stream(args: Namespace, name: str) -> bytes:
    """Read a stream and check it now, so that a fault in it is reported under its own name."""
    most = args.limits.stream_bytes + 1
    with naming(label(name)):
        data = read_standard_input(most) if name == STANDARD else read_file(name, most)
        texcodec.info(data, limits=args.limits)
    return data


def trust_our_limits() -> None:
    """Turn off Pillow's limit on pixels, since `source_pixels` stands in for it."""
    from PIL import Image

    Image.MAX_IMAGE_PIXELS = None


def _read(reader: Callable[..., _Read], args: Namespace, name: str) -> _Read:
    trust_our_limits()
    with naming(label(name)):
        return reader(io.BytesIO(read_standard_input()) if name == STANDARD else name, args.limits)


def image(args: Namespace, name: str) -> "np.ndarray":
    from texcodec.files.reading import read_image

    return _read(read_image, args, name)


def original(args: Namespace, name: str) -> "Original":
    from texcodec.files.originals import read_original

    return _read(read_original, args, name)


def mask(args: Namespace) -> "np.ndarray | None":
    return None if args.mask is None else image(args, args.mask)


def extension(args: Namespace, output: str) -> str:
    """The extension that decides the output's format: its own, or --format for a pipe or device."""
    chosen = "." + (getattr(args, "format", None) or "png").lstrip(".")
    if output == STANDARD or (not Path(output).suffix and is_device(Path(output))):
        return chosen
    return Path(output).suffix


def check_image(
    args: Namespace, output: str, size: tuple[int, ...], channels: int, dtype: str
) -> None:
    """Refuse, before any work is done, an output whose format cannot hold the result."""
    from texcodec.files.writing import check_format

    with naming(output):
        check_format(extension(args, output), size, channels, dtype)


def save_image(args: Namespace, output: str, pixels: "np.ndarray", volume: bool = False) -> str:
    """Write an image, and return the line of success."""
    from texcodec.files.writing import image_bytes

    with naming(output):
        write_output(output, image_bytes(pixels, extension(args, output), volume))
    return f"{named(output)}: {'x'.join(map(str, pixels.shape[: 2 + volume][::-1]))}"


def remark_on_curve(args: Namespace, output: str, facts: "texcodec.Info") -> str:
    """What the line of success adds if a texture's float colours were written as integers.

    Such a stream does not say whether it holds light, which would want a curve, or normals or data.
    """
    from texcodec.files.writing import holds_floats

    is_float_colour = facts.dtype.startswith("float") and facts.channels in (3, 4)
    if not is_float_colour or holds_floats(extension(args, output)):
        return ""
    return "; its floats got no sRGB curve, which an EXR colour gets if encoded with --material"


def save_edited(args: Namespace, output: str, pixels: "np.ndarray", source: "Original") -> str:
    """Write an edited image with its source's metadata, and return the line of success."""
    from texcodec.files.originals import edited_bytes

    with naming(output):
        write_output(output, edited_bytes(pixels, source, extension(args, output)))
    return f"{named(output)}: {pixels.shape[1]}x{pixels.shape[0]}"


def save_stream(args: Namespace, output: str, data: bytes) -> Done:
    write_output(output, data)
    facts = texcodec.info(data, limits=args.limits)
    told = {
        key: getattr(facts, key)
        for key in ("bytes", "kind", "model", "size", "ratio", "version", "portable")
    }
    is_apart = facts.kind in ("texture", "material") and not facts.portable
    remark = "; only Python decodes it (--model filters is for C and browsers too)" * is_apart
    return Done(f"{named(output)}: {summary(facts)}{remark}", {"output": output, **told})


def summary(facts: "texcodec.Info") -> str:
    return f"{facts.model}, {facts.bytes} bytes, ratio {facts.ratio:.{int(facts.ratio < 10)}f}:1"


def named(output: str) -> str:
    return "standard output" if output == STANDARD else output
