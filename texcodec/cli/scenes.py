"""Scenes on the command line: `pack` with its table, `unpack`, and their streams for others."""

import json
import os
from argparse import Namespace
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING

import texcodec
from texcodec.cli import describing, transfer
from texcodec.cli.jobs import Done, destination
from texcodec.files.storage import STANDARD, naming, read_file, shown, write_output
from texcodec.gltf import glb
from texcodec.work import Progress

if TYPE_CHECKING:
    from texcodec.gltf.contents import Held
    from texcodec.gltf.packing import Row


def _cells(row: "Row") -> tuple[str, ...]:
    size = "{}x{}".format(*row.size) if row.size else ""
    if row.outcome == "stream":
        return shown(row.name), size, "", str(row.after), "", f"a stream of {row.note}"
    numbers = size, str(row.before), str(row.after), "" if row.score is None else f"{row.score:.2f}"
    if row.outcome == "kept":
        return shown(row.name), *numbers, f"kept: {shown(row.note)}"
    what = f"its map {row.note}{', and a fallback' * bool(row.after)}"
    if row.place and row.score and row.score > 1:
        what += "; it looks different near {},{} ({})".format(*row.place, row.flaw)
    return f"  {shown(row.name)}", *numbers, what


def _table(rows: "list[Row]") -> str:
    totals = (str(sum(row.before for row in rows)), str(sum(row.after for row in rows)))
    head = "", "size", "before", "after", "score", ""
    lines = [head, *map(_cells, rows), ("all", "", *totals, "", "")]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    form = "{{:{}}}  {{:>{}}}  {{:>{}}}  {{:>{}}}  {{:>{}}}  {{}}".format(*widths)
    return "".join(form.format(*line).rstrip() + "\n" for line in lines)


def pack_one(args: Namespace, name: str, progress: Progress | None) -> Done:
    transfer.trust_our_limits()
    output = destination(args, name, ".packed.glb", ".glb")
    keys = "max_bytes max_distance keep endless report root fallback check format_version effort"
    settings = {key: getattr(args, key) for key in [*keys.split(), "threads", "limits"]}
    # A glob that is given again must come last, since the last that matches counts.
    settings["budgets"] = {}
    for glob, count in args.budget:
        settings["budgets"].pop(glob, None)
        settings["budgets"][glob] = count
    rows = texcodec.pack_gltf(name, output, progress=progress, **settings)
    if rows and not (args.quiet or args.json):
        write_output(STANDARD, _table(rows))
    outcomes = [row.outcome for row in rows if row.outcome != "stream"]
    packed = f"{outcomes.count('packed')} of {len(outcomes)} images packed"
    facts = {"output": output, "bytes": os.path.getsize(output), "rows": list(map(asdict, rows))}
    return Done(f"{output}: {facts['bytes']} bytes, {packed}", facts)


def unpack_one(args: Namespace, name: str, progress: Progress | None) -> str:
    output = destination(args, name, ".unpacked.glb", ".glb")
    count = texcodec.unpack_gltf(
        name, output, root=args.root, threads=args.threads, progress=progress, limits=args.limits
    )
    return f"{output}: {os.path.getsize(output)} bytes, {count} image{'s' * (count != 1)} decoded"


def is_scene(name: str) -> bool:
    """Whether `name` is a GLB, by its first bytes, or a .gltf file."""
    if name == STANDARD or not os.path.isfile(name):  # a pipe can be read only once
        return False
    with naming(name):
        return name.lower().endswith(".gltf") or read_file(name, len(glb.MAGIC)) == glb.MAGIC


def _contents(args: Namespace, name: str) -> "tuple[list[Held], list[tuple[str, int]]]":
    """A scene's streams, which are checked; and the name and the bytes of each plain image."""
    from texcodec.gltf import contents
    from texcodec.gltf.scene import Scene

    with naming(name):
        streams = contents.streams_of(scene := Scene(name))
        for held in streams:
            with naming(f"{name}: the stream of {held.name}"):
                texcodec.info(held.data, limits=args.limits)
        return streams, contents.plain_images(scene)


def named_streams(args: Namespace, name: str, with_file: bool) -> list[tuple[str, bytes]]:
    """A scene's streams, under the names of their materials and perhaps that of its file."""
    start = f"{Path(name).name}: " * with_file
    return [(start + held.name, held.data) for held in _contents(args, name)[0]]


def described(args: Namespace, name: str) -> str:
    """What `info` prints of a scene: each stream as if it were a file, and the plain images."""
    streams, plain = _contents(args, name)
    texts = [
        describing.described(held.data, args.fields, args.json, args.limits) for held in streams
    ]
    if args.json:
        records = [
            {
                "materials": held.materials,
                "endless_materials": held.endless_materials,
                **json.loads(text),
            }
            for held, text in zip(streams, texts, strict=True)
        ]
        images = [{"name": image, "bytes": count} for image, count in plain]
        return json.dumps({"streams": records, "plain_images": images}, indent=2) + "\n"
    blocks = []
    for held, text in zip(streams, texts, strict=True):
        users = [each + " (endless)" * (each in held.endless_materials) for each in held.materials]
        blocks.append(f"{'materials':17}{shown(', '.join(users)) or 'none'}\n{text}")
    lines = [f"{'plain image':17}{shown(image)}, {count} bytes\n" for image, count in plain]
    return "\n".join(filter(None, [*blocks, "".join(lines)]))
