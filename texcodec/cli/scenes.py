"""Scenes on the command line: `pack` with its table, and `unpack`."""

import os
from argparse import Namespace
from typing import TYPE_CHECKING

import texcodec
from texcodec.cli import transfer
from texcodec.cli.jobs import destination
from texcodec.files.storage import STANDARD, shown, write_output
from texcodec.work import Progress

if TYPE_CHECKING:
    from texcodec.gltf.packing import Row


def _cells(row: "Row") -> tuple[str, ...]:
    size = "{}x{}".format(*row.size) if row.size else ""
    if row.outcome == "stream":
        return shown(row.name), size, "", str(row.after), f"a stream of {row.note}"
    if row.outcome == "packed":
        what = f"its map {row.note}{', and a fallback' * bool(row.after)}"
        return f"  {shown(row.name)}", size, str(row.before), str(row.after), what
    return shown(row.name), size, str(row.before), str(row.after), f"kept: {shown(row.note)}"


def _table(rows: "list[Row]") -> str:
    totals = (str(sum(row.before for row in rows)), str(sum(row.after for row in rows)))
    lines = [("", "size", "before", "after", ""), *map(_cells, rows), ("all", "", *totals, "")]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    form = "{{:{}}}  {{:>{}}}  {{:>{}}}  {{:>{}}}  {{}}".format(*widths)
    return "".join(form.format(*line).rstrip() + "\n" for line in lines)


def pack_one(args: Namespace, name: str, progress: Progress | None) -> str:
    transfer.trust_our_limits()
    output = destination(args, name, ".packed.glb", ".glb")
    keys = "max_bytes max_distance root fallback check format_version effort threads limits"
    settings = {key: getattr(args, key) for key in keys.split()}
    rows = texcodec.pack_gltf(name, output, progress=progress, **settings)
    if rows and not args.quiet:
        write_output(STANDARD, _table(rows))
    outcomes = [row.outcome for row in rows if row.outcome != "stream"]
    packed = f"{outcomes.count('packed')} of {len(outcomes)} images packed"
    return f"{output}: {os.path.getsize(output)} bytes, {packed}"


def unpack_one(args: Namespace, name: str, progress: Progress | None) -> str:
    output = destination(args, name, ".unpacked.glb", ".glb")
    count = texcodec.unpack_gltf(
        name, output, root=args.root, threads=args.threads, progress=progress, limits=args.limits
    )
    return f"{output}: {os.path.getsize(output)} bytes, {count} image{'s' * (count != 1)} decoded"
