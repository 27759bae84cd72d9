"""Every field of a stream, by name."""

from functools import partial
from typing import Any

import numpy as np

from texcodec.api.facts import opened
from texcodec.limits import DEFAULT_LIMITS, Limits
from texcodec.material import table
from texcodec.models.tone import syntax as tone
from texcodec.stream import container, nested
from texcodec.stream.container import Stream
from texcodec.stream.fields import Fields
from texcodec.versions import module_of

_BYTES_PER_NUMBER, _BYTES_PER_LIST = 8, 64
"""The memory of a small integer in a list, and of the list itself."""


def _bytes_as_lists(value: Any) -> int:
    """The memory that `_plain` takes for the two-dimensional arrays among some fields."""
    if isinstance(value, np.ndarray):
        return _BYTES_PER_NUMBER * value.size + _BYTES_PER_LIST * len(value)
    if isinstance(value, dict):
        value = [item for name, item in value.items() if not name.startswith("_")]
    return sum(map(_bytes_as_lists, value)) if isinstance(value, list) else 0


def _plain(value: Any) -> Any:
    """Turn a stream or its fields into dicts, lists and numbers, without absent or private ones."""
    if isinstance(value, Stream):
        head, kind = container.HEAD.parse(value.data), value.header.kind
        return _plain({**head, kind: _payload(value), "checksum": int.from_bytes(value.data[-2:])})
    if isinstance(value, dict):
        present = ((name, item) for name, item in value.items() if item is not None)
        return {name: _plain(item) for name, item in present if not name.startswith("_")}
    if isinstance(value, np.ndarray):
        return value.tolist()
    if isinstance(value, bytes):
        return list(value)
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return value if isinstance(value, float) else int(value)


def _payload(stream: Stream) -> Fields:
    """The fields of a stream's parts. A stream inside it is left as a `Stream`."""
    kind, inner = stream.header.kind, partial(nested.inner, stream)
    if kind == "wide":
        return {**nested.wide_fields(stream), "detail": inner(1), "coarse": inner(2)}
    if kind == "toned":
        return {**tone.read_fields(stream), "texture": inner(1)}
    if kind == "material":
        table.read(stream)  # which checks it
        return {**nested.parse(nested.MATERIAL, stream), "texture": inner(1)}
    if kind == "layered":
        return {**nested.layered_fields(stream), "detail": inner(1) if stream.parts[1:] else None}
    fields = module_of(kind, stream.header.version, "syntax").read_fields(stream)
    if stream.header.codec.portable:  # whose coefficients are not bounded by `coded_values`
        size = _bytes_as_lists(fields)
        stream.meter.limits.check("synthesis_bytes", size, f"a list of {size // 10**6} MB")
    return fields


def parse(data: bytes, *, limits: Limits = DEFAULT_LIMITS) -> dict[str, Any]:
    """Every field of a stream, as the integers that it holds.

    Args:
        data: A stream of any kind.
        limits: Bounds on what is read.

    Returns:
        Nested dicts and lists, under the names of the specification: the container's fields, and
        under the name of the stream's kind, those of its parts. A field that the stream leaves
        out is left out. Bytes are lists of integers, and a map's `span` is two floats.

    Raises:
        InputError: `data` is not bytes.
        StreamError: The stream is damaged, or of a newer version.
        LimitError: It holds more than `limits` allow.

    >>> fields = texcodec.parse(texcodec.encode(gravel, model="hb", levels=3))
    >>> fields["version"], fields["width"], fields["hb"]["levels"]
    (1, 64, 3)
    """
    return _plain(opened(data, limits))


def bytes_by_field(data: bytes, limits: Limits) -> dict[str, float]:
    """The bytes of each range-coded field by dotted name, summed over the lists that hold it."""
    _plain(stream := opened(data, limits))
    counts = stream.meter.bits_by_path.items()
    return {".".join(path.split(" -> ")[1:]): bits / 8 for path, bits in counts}
