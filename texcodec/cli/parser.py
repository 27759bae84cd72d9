"""The commands and their flags."""

import argparse
import re
import sys
from collections.abc import Callable
from contextlib import suppress
from dataclasses import fields
from typing import NoReturn

from texcodec import __version__
from texcodec.files.storage import shown
from texcodec.limits import Limits
from texcodec.material.names import ROLES
from texcodec.options import ENCODERS, HOSTS, OPTIONS, describe
from texcodec.versions import OLDEST_WRITTEN
from texcodec.work import DEFAULT_EFFORT, EFFORTS


class Parser(argparse.ArgumentParser):
    """A parser whose errors are one line, without the usage."""

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: {shown(message)}; see {self.prog} --help\n")


def _numbers(
    form: str, separator: str, counts: range, least: int | None
) -> Callable[[str], tuple[int, ...]]:
    """An argparse type for a list of integers whose length is in `counts`.

    `separator` is a regular expression, and `form` describes the list in the error.
    """

    def parse(text: str) -> tuple[int, ...]:
        try:
            values = tuple(int(part) for part in re.split(separator, text))
        except ValueError:
            values = ()
        if len(values) not in counts or (least is not None and min(values) < least):
            raise argparse.ArgumentTypeError(f"{text!r} is not {form}")
        return values

    return parse


def _count(text: str) -> int:
    return _numbers("a whole number from 1 up", ",", range(1, 2), 1)(text)[0]


def _real(form: str, least: float, most: float) -> Callable[[str], float]:
    """An argparse type for a number, or a fraction such as 1/4, from `least` to `most`."""

    def parse(text: str) -> float:
        with suppress(ValueError, ZeroDivisionError):
            numerator, _, denominator = text.partition("/")
            if least <= (value := float(numerator) / float(denominator or 1)) <= most:
                return value
        raise argparse.ArgumentTypeError(f"{text!r} is not {form}")

    return parse


_scale = _real("a number from 1/64 to 1, such as 0.25", 1 / 64, 1)
_distance = _real("a number from 0 up, such as 20", 0, sys.float_info.max)


def _limit(text: str) -> tuple[str, int]:
    """Parse the NAME=N of --limit."""
    name, _, value = text.replace("-", "_").partition("=")
    if name not in (names := [field.name for field in fields(Limits)]):
        raise argparse.ArgumentTypeError(f"give NAME=N, with one of {', '.join(names)}")
    return name, _count(value)


def _budget(text: str) -> tuple[str, int]:
    """Parse the GLOB=BYTES of --budget."""
    glob, equals, count = text.rpartition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f"{text!r} is not GLOB=BYTES, such as 'wall*=9000'")
    return glob, _count(count)


_BOX = _numbers("X,Y,W,H, such as 0,0,64,64", ",", range(4, 5), None)
_SIZE = _numbers("WxH, such as 640x360", "[xX×]", range(2, 3), 1)
_SIZE_OR_VOLUME = _numbers("WxH or WxHxD, such as 640x360", "[xX×]", range(2, 4), 1)
_BUDGETS = _numbers("a list of byte counts, such as 64,128", ",", range(1, 100), 1)


def _synthesis_flags(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "--seed", type=int, default=0, metavar="N", help="another seed, another sample"
    )
    _effort_flag(command, "models that synthesise in rounds")


def _effort_flag(command: argparse.ArgumentParser, purpose: str) -> None:
    command.add_argument(
        "--effort",
        type=int,
        choices=EFFORTS,
        default=DEFAULT_EFFORT,
        metavar="N",
        help=f"{describe(EFFORTS)}, for {purpose}; two more takes about twice the time "
        f"(default {DEFAULT_EFFORT})",
    )


def _version_flag(command: argparse.ArgumentParser) -> None:
    number = _numbers(f"a version from {OLDEST_WRITTEN} up", ",", range(1, 2), OLDEST_WRITTEN)
    command.add_argument(
        "--format-version",
        type=lambda text: number(text)[0],
        metavar="N",
        help="write at most this version, for older decoders",
    )


def _json_flag(command: argparse.ArgumentParser) -> None:
    command.add_argument("--json", action="store_true", help="print the results as JSON")


def _encode_flags(command: argparse.ArgumentParser) -> None:
    command.add_argument("inputs", nargs="+", metavar="IMAGE", help="- is standard input")
    command.add_argument(
        "--model",
        choices=ENCODERS,
        default="auto",
        help="auto (the default) takes filters for most whole textures; "
        "only filters is read by C and the browser",
    )
    command.add_argument("--max-bytes", type=_count, metavar="N", help="for the whole file")
    # These abbreviations worked before there was a --max-distance.
    command.add_argument("--max", "--max-", dest="max_bytes", type=_count, help=argparse.SUPPRESS)
    command.add_argument(
        "--max-distance",
        type=_distance,
        metavar="D",
        help="the smallest stream that `compare` scores within this",
    )
    _effort_flag(command, "the fit of the model filters")
    _version_flag(command)
    # These abbreviations worked before there was a --format-version.
    command.add_argument(
        "--f", "--fo", "--for", dest="force", action="store_true", help=argparse.SUPPRESS
    )
    command.add_argument(
        "--no-surface",
        dest="surface",
        action="store_false",
        help="leave out the 100 bytes with which C and the browser draw it endless",
    )
    command.add_argument("--region", type=_BOX, metavar="X,Y,W,H", help="encode this part only")
    command.add_argument("--mask", metavar="FILE", help="white at the pixels to encode")
    kind = command.add_mutually_exclusive_group()
    kind.add_argument(
        "--material",
        action="store_true",
        help="each input is a folder or a zip of maps; or the images are the maps",
    )
    kind.add_argument("--photo", action="store_true", help="a whole photograph; needs --max-bytes")
    command.add_argument(
        "--normal", action="append", default=[], metavar="MAP", help="this map holds normals"
    )
    # This abbreviation worked before there was a --no-surface.
    command.add_argument("--no", dest="normal", action="append", help=argparse.SUPPRESS)
    _json_flag(command)
    command.add_argument("--host", choices=HOSTS, help="a photograph's base codec (default avif)")
    group = command.add_argument_group("model options, chosen automatically unless given")
    for name, option in OPTIONS.items():
        values = "; ".join(
            f"{model}: {describe(allowed)}" for model, allowed in option.allowed.items()
        )
        value_type = type(next(iter(option.allowed.values()))[0])
        metavar = "N" if value_type is int else "NAME"
        flag = f"--{name.replace('_', '-')}"
        group.add_argument(flag, type=value_type, metavar=metavar, help=f"{option.help} ({values})")


def _gpu_flags(command: argparse.ArgumentParser) -> None:
    group = command.add_argument_group("for a GPU, in .ktx2 (the default with these) or .dds")
    group.add_argument("--mipmaps", action="store_true", help="every level down to 1x1")
    group.add_argument("--blocks", choices=("bc", "astc"), help="block compression, by role")
    group.add_argument(
        "--role",
        choices=ROLES,
        metavar="NAME",
        help="what a texture holds: colour (the default), normal, opacity, data and so on",
    )
    group.add_argument(
        "--alpha-test",
        type=_real("a number from 0 to 1, such as 0.5", 0, 1),
        metavar="A",
        help="the levels keep the share that passes this (default 0.5 for a cut-out; 0 to blend)",
    )
    group.add_argument(
        "--alpha",
        choices=("opacity", "data"),
        help="what a colour's alpha holds; data, such as smoothness, does not weigh the colour",
    )


def _scene_flags(command: argparse.ArgumentParser) -> None:
    command.add_argument("scene", metavar="SCENE", help="a .gltf or .glb file")
    command.add_argument(
        "--root", metavar="FOLDER", help="the scene's files may lie under this folder too"
    )


def _pack_flags(command: argparse.ArgumentParser) -> None:
    _scene_flags(command)
    command.add_argument("--max-bytes", type=_count, metavar="N", help="for each material")
    command.add_argument(
        "--max-distance", type=_distance, metavar="D", help="for each material, when lit"
    )
    command.add_argument(
        "--report",
        metavar="FILE.html",
        help="show each source beside its decode, worst places first",
    )
    _json_flag(command)
    group = command.add_argument_group("by name, with * and ? as in a shell; each may be repeated")
    for flag, kind, form, text in (
        ("--keep", str, "GLOB", "these images, materials or slots stay as they came"),
        ("--budget", _budget, "GLOB=BYTES", "in place of --max-bytes, for these materials"),
        ("--endless", str, "GLOB", "these materials tile, and are drawn as endless surfaces"),
    ):
        group.add_argument(flag, type=kind, action="append", default=[], metavar=form, help=text)
    # These abbreviations worked before there were an --endless and a --report.
    command.add_argument(
        "--e",
        dest="effort",
        type=int,
        choices=EFFORTS,
        default=DEFAULT_EFFORT,
        help=argparse.SUPPRESS,
    )
    command.add_argument("--r", dest="root", help=argparse.SUPPRESS)
    command.add_argument(
        "--no-fallback",
        dest="fallback",
        action="store_false",
        help="leave out the small images for viewers that lack the extension",
    )
    command.add_argument(
        "--no-check",
        dest="check",
        action="store_false",
        help="pack an image even if it would look different",
    )
    _effort_flag(command, "the fit of the model filters")
    _version_flag(command)


def _build_flags(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "sources", metavar="SOURCES", help="a folder; a texcodec.toml in it sets options by glob"
    )
    command.add_argument(
        "--max-bytes", type=_count, metavar="N", help="for each texture and each material"
    )
    _effort_flag(command, "the fit of the model filters")
    command.set_defaults(effort=None)  # so that texcodec.toml may give it
    command.add_argument(
        "--root", metavar="FOLDER", help="scenes' files may lie under this folder; default: SOURCES"
    )
    command.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")
    _json_flag(command)


def build() -> Parser:
    parser = Parser(
        prog="texcodec", description="Store what a texture is like, and grow it back at any size."
    )
    parser.add_argument("--version", action="version", version=f"texcodec {__version__}")
    parser.add_argument("-q", "--quiet", action="store_true", help="print errors only")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def add(name: str, text: str, output: str | None = None, required: bool = False) -> Parser:
        command = commands.add_parser(name, help=text, description=text[0].upper() + text[1:] + ".")
        if output:
            command.add_argument(
                "-o", "--output", metavar=output, required=required, help="where to write"
            )
        if output and not required:
            command.add_argument(
                "-f", "--force", action="store_true", help="replace files that -o does not name"
            )
        if name not in ("info", "page", "compare", "mix", "warm"):
            command.add_argument("--threads", type=_count, metavar="N", help="default: all cores")
        command.add_argument(
            "-q",
            "--quiet",
            action="store_true",
            default=argparse.SUPPRESS,
            help="print errors only",
        )
        command.add_argument(
            "--limit",
            type=_limit,
            action="append",
            default=[],
            metavar="NAME=N",
            help="change a safety limit",
        )
        return command

    _encode_flags(add("encode", "turn textures, materials or photographs into streams", "OUT.txc"))

    command = add("decode", "grow textures from streams", "OUT.png")
    command.add_argument("inputs", nargs="+", metavar="STREAM", help="- is standard input")
    command.add_argument(
        "--size", type=_SIZE_OR_VOLUME, metavar="WxH[xD]", help="default: the source's"
    )
    command.add_argument(
        "--scale",
        type=_scale,
        default=1,
        metavar="F",
        help="output pixels to each of the source's, from 1/64 to 1",
    )
    command.add_argument(
        "--window", type=_BOX, metavar="X,Y,W,H", help="a part; of an endless plane without --size"
    )
    command.add_argument(
        "--tileable", action="store_true", help="wrap around even if the source did not"
    )
    command.add_argument("--start", metavar="IMAGE", help="grow from this image instead of noise")
    command.add_argument(
        "--format",
        metavar="EXT",
        help="of files that -o does not name (default png, or exr for a map that came so)",
    )
    _synthesis_flags(command)
    _gpu_flags(command)

    _pack_flags(add("pack", "shrink a glTF scene, with a stream for each material", "OUT.glb"))
    _scene_flags(add("unpack", "give a packed scene plain PNG images again", "OUT.glb"))

    text = "encode what has changed in a tree of textures, materials and scenes"
    _build_flags(add("build", text, "OUT", required=True))

    command = add("page", "write one HTML file that shows streams, with no server", "OUT.html")
    command.add_argument(
        "streams",
        nargs="+",
        metavar="STREAM",
        help="portable, as from --model filters; or a packed scene",
    )

    command = add("info", "say what a stream holds, and whether C and the browser read it")
    command.add_argument("stream", metavar="STREAM", help="or a packed scene")
    _json_flag(command)
    command.add_argument(
        "--fields", action="store_true", help="every field, and the bytes it takes"
    )

    command = add(
        "compare", "print the texture distance between two images, or two materials when lit"
    )
    command.add_argument("source", metavar="SOURCE")
    command.add_argument("decoded", metavar="DECODED")
    command.add_argument("--sheet", metavar="OUT.png", help="also write them side by side")
    _json_flag(command)

    command = add("fill", "synthesise under a mask, continuing the pixels around it", "OUT.png")
    command.add_argument("image", metavar="IMAGE")
    command.add_argument(
        "--mask", metavar="FILE", help="white at the pixels to write; default: the transparent ones"
    )
    command.add_argument(
        "--tileable", action="store_true", help="a hole at an edge continues round the other side"
    )
    # This abbreviation worked before there was a --tileable.
    command.add_argument("--t", dest="threads", type=_count, help=argparse.SUPPRESS)
    command.add_argument("--stream", metavar="S.txc", help="default: learn from around the hole")
    _synthesis_flags(command)

    command = add("extend", "grow texture around an image", "OUT.png")
    command.add_argument("image", metavar="IMAGE")
    command.add_argument("--size", type=_SIZE, metavar="WxH", required=True)
    command.add_argument("--stream", metavar="S.txc", help="default: learn from the image")
    _synthesis_flags(command)

    command = add("refine", "put texture back into a blurred decode", "OUT.png")
    command.add_argument("image", metavar="IMAGE")
    command.add_argument("--stream", metavar="S.txc", required=True)
    command.add_argument("--mask", metavar="FILE", help="white at the pixels to write")
    _synthesis_flags(command)

    command = add(
        "mix", "make a stream between two of ps, hb, cascade or filters", "OUT.txc", required=True
    )
    command.add_argument("streams", nargs=2, metavar="STREAM")
    command.add_argument(
        "--weight", type=float, default=0.5, metavar="W", help="0 is the first, 1 the second"
    )
    command.add_argument("--patchy", action="store_true", help="as a collage of two hb streams")
    command.add_argument("--max-bytes", type=_count, metavar="N")
    _version_flag(command)

    command = add("blend", "join two textures along a mask or a gradient", "OUT.png", required=True)
    command.add_argument("streams", nargs=2, metavar="STREAM")
    along = command.add_mutually_exclusive_group(required=True)
    along.add_argument("--mask", metavar="FILE", help="black for the first, white for the second")
    along.add_argument("--gradient", choices=("horizontal", "vertical"))
    command.add_argument(
        "--size", type=_SIZE, metavar="WxH", help="of a gradient; default: the first source's"
    )
    _synthesis_flags(command)

    command = add(
        "sweep", "measure our models beside pixel codecs on a folder", "REPORT", required=True
    )
    command.add_argument("folder", metavar="FOLDER")
    command.add_argument(
        "--budgets", type=_BUDGETS, metavar="N,N,...", help="default: 128,1024,4096,16384"
    )
    command.add_argument(
        "--codecs",
        type=lambda text: text.split(","),
        metavar="NAME,...",
        help="default: all but cascade",
    )
    command.add_argument(
        "--rivals-up-to",
        type=_count,
        metavar="N",
        help="extend the pixel codecs' curves to so many bytes, such as 524288",
    )
    command.add_argument(
        "--metric",
        action="append",
        default=[],
        metavar="MODULE:NAME",
        help="a further distance; or 'dists', 'lpips', 'resnet' or 'learned'",
    )
    # This abbreviation worked before there was a --material.
    command.add_argument("--m", dest="metric", action="append", help=argparse.SUPPRESS)
    command.add_argument(
        "--material",
        action="store_true",
        help="each input is a folder or a zip of maps, scored lit",
    )
    command.add_argument("--seed", type=int, default=0, metavar="N")
    command.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")

    add("warm", "compile everything now, for a container image or a server")
    return parser
