"""What an output that is named with a flag may not replace, and whether it can be written."""

import os
from argparse import Namespace
from pathlib import Path

from texcodec.errors import InputError
from texcodec.files.storage import STANDARD, naming, read_file, require_writable
from texcodec.material.download import is_image_name
from texcodec.stream.container import MAGIC

_INPUTS = "inputs", "streams", "stream", "scene", "image", "mask", "start", "source", "decoded"
_EDITED = {"fill": "image", "extend": "image", "refine": "image", "mix": "streams"}
"""The input of which a command writes a new version, and so may replace."""
_NO_PICTURES = "encode", "mix", "page"
"""The commands that would write something else under a picture's name."""


def _inputs(args: Namespace) -> list[str]:
    given = [getattr(args, key, None) for key in _INPUTS if key != _EDITED.get(args.command)]
    names = [name for each in given for name in (each if isinstance(each, list) else [each])]
    return [name for name in names if name and name != STANDARD and os.path.exists(name)]


def _loss(args: Namespace, output: str) -> str | None:
    """What writing this file would destroy."""
    if args.command == "page" and Path(output).suffix.lower() == ".txc":
        return None  # which `page` refuses as a wrong command line
    if any(os.path.samefile(output, name) for name in _inputs(args)):
        return "it would replace its own source"
    if args.command not in _NO_PICTURES or not is_image_name(os.path.realpath(output)):
        return None
    is_picture = read_file(output, len(MAGIC)) not in (MAGIC, b"")
    return "it is a picture, and the output is none" if is_picture else None


def check_outputs(args: Namespace) -> None:
    """Refuse, before any work is done, a named output that would be a loss or would fail."""
    for output in (getattr(args, key, None) for key in ("output", "sheet")):
        if output is None or output == STANDARD:
            continue
        with naming(output):
            may_force = "force" in args and args.command not in ("pack", "unpack")
            if (
                os.path.isfile(output)
                and not (may_force and args.force)
                and (loss := _loss(args, output))
            ):
                raise InputError(f"{loss}; choose another name{', or give --force' * may_force}")
            require_writable(Path(output))
