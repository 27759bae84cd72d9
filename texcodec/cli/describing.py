"""What `info` prints."""

import json
from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

import texcodec
from texcodec.limits import Limits

_CHANNELS = {1: "grey", 2: "grey with alpha", 3: "colour", 4: "colour with alpha"}
_LONGEST_LIST = 24
"""Numbers that a line of text shows. JSON has them all."""
_LEAST_BYTES = 0.5
"""A field that takes fewer bytes is not listed by itself, but counted in the rest."""


def _summary(facts: "texcodec.Info") -> Iterator[str]:
    """The lines of plain `info`."""
    is_material = facts.kind == "material"
    pixels = _CHANNELS.get(0 if is_material else facts.channels, f"{facts.channels} channels")
    rows = {
        "model": facts.model + " (material)" * is_material,
        **{name.replace("_", " "): value for name, value in facts.choices.items()},
        "source": f"{facts.width}x{facts.height}, {pixels}, {facts.dtype}",
        "bytes": facts.bytes,
        **{f"  {name}": count for name, count in facts.parts.items()},
        "ratio": f"{facts.ratio:.1f}:1",
        "format": f"version {facts.version}",
        "portable": "yes: C and the browser decode it" if facts.portable else "no: Python only",
        "endless": "yes: it holds a surface" if facts.endless else "no: other sizes need Python",
    }
    yield from (f"{name:17}{value}" for name, value in rows.items())
    for index, (name, role) in enumerate(facts.roles.items()):
        yield f"{'' if index else 'maps':17}{role:11}{name}"


def _numbers(value: Any) -> list[Any]:
    """Flatten a number, or nested lists of numbers, to one list."""
    if not isinstance(value, list):
        return [value]
    if value and isinstance(value[0], list):
        return [number for item in value for number in _numbers(item)]
    return value


def _tree(fields: dict[str, Any], indent: str = "") -> Iterator[str]:
    """A line for each field, indented by its depth."""
    for name, value in fields.items():
        if isinstance(value, dict):
            yield f"{indent}{name}"
            yield from _tree(value, indent + "  ")
        elif isinstance(value, list) and value and isinstance(value[0], dict):
            yield from _tree({f"{name}[{k}]": item for k, item in enumerate(value)}, indent)
        else:
            numbers = _numbers(value)
            shown = " ".join(map(str, numbers[:_LONGEST_LIST]))
            more = f" ... ({len(numbers)} in all)" * (len(numbers) > _LONGEST_LIST)
            yield f"{indent}{name}: {shown}{more}"


def _fields(data: bytes, limits: Limits) -> Iterator[str]:
    """The lines of `info --fields`: every field, and then the bytes that each takes."""
    from texcodec.api.parsing import bytes_by_field

    yield from _tree(texcodec.parse(data, limits=limits))
    sizes = {name: n for name, n in bytes_by_field(data, limits).items() if n >= _LEAST_BYTES}
    yield "\nbytes by field"
    for name in sorted(sizes, key=sizes.__getitem__, reverse=True):
        yield f"{sizes[name]:9.1f}  {name}"
    yield f"{len(data) - sum(sizes.values()):9.1f}  the rest: headers, tables, a base, small fields"


def described(data: bytes, with_fields: bool, as_json: bool, limits: Limits) -> str:
    if with_fields and as_json:
        return json.dumps(texcodec.parse(data, limits=limits)) + "\n"
    facts = texcodec.info(data, limits=limits)
    if as_json:
        return json.dumps({**asdict(facts), "size": facts.size}, indent=2) + "\n"
    return "\n".join(_fields(data, limits) if with_fields else _summary(facts)) + "\n"
