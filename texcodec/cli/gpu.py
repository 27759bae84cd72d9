"""`decode` to files for a GPU: which flags ask for one, and a texture's."""

from argparse import Namespace
from typing import TYPE_CHECKING

import texcodec
from texcodec.cli import transfer
from texcodec.files.storage import naming, write_output
from texcodec.work import Progress, Work, cores

if TYPE_CHECKING:
    from texcodec.gpu.writing import Request


def request(args: Namespace, extension: str) -> "Request | None":
    """What to write under this extension, or None for an ordinary image."""
    if not (args.mipmaps or args.blocks or extension.lower() == ".ktx2"):
        return None
    from texcodec.gpu.writing import Request

    return Request(
        extension.lower(), args.mipmaps, args.blocks, args.alpha_test, args.alpha or "opacity"
    )


def work_of(args: Namespace, progress: Progress | None) -> Work:
    return Work(args.effort, args.threads or cores(), progress)


def decode_one(
    args: Namespace,
    output: str,
    wanted: "Request",
    decoder: "texcodec.Decoder",
    channels: int,
    progress: Progress | None,
) -> str:
    """Write a texture's file, and return the line of success."""
    from texcodec.gpu.writing import gpu_bytes

    work, role = work_of(args, progress), args.role or "colour"
    with naming(output):
        wanted.check(decoder.size, channels, role)
    pixels = decoder.decode(args.window, progress=work.stage(0, 0.5).report)
    with naming(output):
        data, form = gpu_bytes(pixels, role, wanted, work.stage(0.5, 1))
        write_output(output, data)
    levels = f" with {max(pixels.shape[:2]).bit_length()} levels" * wanted.mipmaps
    return f"{transfer.named(output)}: {pixels.shape[1]}x{pixels.shape[0]} {form}{levels}"
