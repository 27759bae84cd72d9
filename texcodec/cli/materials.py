"""Materials on the command line: from a download or from single maps, and to a folder of maps."""

import io
import os
from argparse import Namespace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import texcodec
from texcodec.cli import gpu, transfer
from texcodec.cli.jobs import Done, destination, unclaimed
from texcodec.errors import InputError, warn
from texcodec.files.storage import STANDARD, make_folder, naming, read_standard_input, write_files
from texcodec.material.download import is_image_name
from texcodec.work import Progress

if TYPE_CHECKING:
    import numpy as np


def is_download(name: str) -> bool:
    """Whether `name` is a whole material as it is downloaded: a folder or a zip."""
    return os.path.isdir(name) or name.lower().endswith(".zip")


def lit(args: Namespace, name: str) -> "np.ndarray":
    """The picture of the material in the folder or zip `name`."""
    transfer.trust_our_limits()
    return texcodec.light(name, limits=args.limits)


def encode_one(args: Namespace, name: str, settings: dict[str, Any]) -> Done:
    """Encode one material.

    `name` is its folder or zip. If the inputs are single maps instead, it is the output.
    """
    transfer.trust_our_limits()
    maps: Any = name
    if all(map(is_download, args.inputs)):
        # A folder's name is kept whole, even if it has a dot in it or is ".".
        full = os.path.abspath(name) if Path(name).name in ("", "..") else str(Path(name))
        output = destination(args, full + ".zip" if os.path.isdir(name) else name, ".txc")
        normals = [Path(n).stem if is_image_name(n) else n for n in args.normal]
    else:
        maps = {
            Path(path).stem: io.BytesIO(read_standard_input()) if path == STANDARD else path
            for path in args.inputs
        }
        output, normals = name, [Path(n).stem if n in args.inputs else n for n in args.normal]
    data = texcodec.encode_material(maps, normals=normals, **settings)
    done = transfer.save_stream(args, output, data)
    return done if maps is name else Done(done.line, done.facts | {"source": args.inputs})


def _fitted_to_format(
    name: str, pixels: "np.ndarray", extension: str, facts: "texcodec.Info", blocks: bool
) -> "np.ndarray":
    """Give a map the curve, range and depth of the format, with a warning if that loses any."""
    from texcodec.files import linear
    from texcodec.files.arrays import rescaled, to_codes
    from texcodec.files.writing import format_name, holds_floats, is_deep
    from texcodec.material.loading import COLOUR_ROLES, unit_values
    from texcodec.material.ranges import OVERSHOOT, black_and_white, in_unit_range

    role, span, was_exr = facts.roles[name], facts.spans.get(name), facts.formats[name] == "exr"
    if format_name(extension) == "EXR" and role in COLOUR_ROLES and not (was_exr or span):
        kind = "f2" if pixels.dtype.itemsize == 1 else "f4"
        return linear.from_srgb(unit_values(pixels)).astype(kind)
    extension = "block compression" if blocks else extension
    if pixels.dtype.kind == "f" and (blocks or not holds_floats(extension)):
        pixels = in_unit_range(pixels, role, span, was_exr)
        if span and (span[0] < -OVERSHOOT or span[1] > 1 + OVERSHOOT) and role != "normal":
            fate = "black to white" if black_and_white(role, span) == span else "clipped to 0..1"
            warn(f"{name} spans {span[0]:g}..{span[1]:g}, which is {fate} in {extension}")
    if pixels.dtype.itemsize > 1 and (blocks or not is_deep(extension)):
        pixels = rescaled(to_codes(pixels), 255)
        warn(f"{name} is rounded to the 8 bits of {extension}")
    return pixels


def decode_one(
    args: Namespace,
    name: str,
    decoder: "texcodec.Decoder",
    facts: "texcodec.Info",
    progress: Progress | None,
) -> str:
    """Write a material's maps into a folder, and return the line of success."""
    from texcodec.files.writing import check_format, format_name, image_bytes
    from texcodec.gpu.writing import gpu_bytes
    from texcodec.material.loading import COLOUR_ROLES

    if args.output == STANDARD or (args.output is None and name == STANDARD):
        raise InputError("a material is several images; name a folder for them with -o")
    if args.role:
        raise InputError("a material's maps have their own roles; leave --role out")
    folder = Path(args.output or Path(name).with_suffix(".decoded"))
    if args.output and len(args.inputs) > 1:
        folder /= Path(name).stem
    extensions = {
        map_name: "." + (args.format or default).lstrip(".")
        for map_name, default in facts.formats.items()
    }
    paths = {
        map_name: Path(unclaimed(args, folder / (map_name + extensions[map_name])))
        for map_name in extensions
    }
    if any(path.is_symlink() for path in paths.values()):
        raise InputError(
            f"a link in {folder} bears a map's name and could lead outside it; remove it"
        )
    if wanted := gpu.request(args, extension := next(iter(extensions.values()))):
        wanted.check((1, 1), 1, "data")
    else:
        check_format(extension, (1, 1), 1, "uint8")
    work, share = gpu.work_of(args, progress), 0.5 if args.blocks else 1
    maps = decoder.maps(args.window, progress=work.stage(0, share).report)
    for map_name, pixels in maps.items():
        if args.blocks or not wanted:  # a plain GPU file holds any pixels
            extension = extensions[map_name]
            maps[map_name] = _fitted_to_format(map_name, pixels, extension, facts, args.blocks)

    def written(map_name: str) -> bytes:
        with naming(paths[map_name]):
            if wanted:
                linear = facts.formats[map_name] == "exr" or map_name in facts.spans
                role, linear = facts.roles[map_name], linear and not args.blocks
                return gpu_bytes(maps[map_name], role, wanted, work.alone(), linear)[0]
            extension, is_colour = extensions[map_name], facts.roles[map_name] in COLOUR_ROLES
            multiplied = is_colour and format_name(extension) == "EXR"  # by its alpha
            return image_bytes(maps[map_name], extension, data=not multiplied)

    contents = work.stage(share, 1).map(written, paths, report=True)
    make_folder(folder)
    write_files(dict(zip(paths.values(), contents, strict=True)))
    return f"{folder}: {len(maps)} map{'s' * (len(maps) > 1)}"
