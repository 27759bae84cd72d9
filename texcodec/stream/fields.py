"""Range-coded fields, as constructs from which a payload is declared.

One declaration both writes and reads. Its expressions find the stream's header under `HEADER`:
`HEADER.channels`, `HEADER.peak`, `HEADER.width`, `HEADER.height` and `HEADER.version`.

>>> from texcodec.stream.container import Header, Stream
>>> payload = c.Struct("count" / Uniform(8), "values" / Student(4)[c.this.count])
>>> header = Header("ps", 16, 16, 1, "uint8")
>>> data = write(payload, {"count": 2, "values": [5, -1]}, header)
>>> list(read(payload, data, Stream(header, (data,)))["values"])
[5, -1]
"""

from collections.abc import Callable, Sequence
from typing import Any

import construct as c

from texcodec.errors import damaged
from texcodec.stream.container import Header, Stream
from texcodec.stream.rangecoder import HALF, Coder

HEADER = c.this._params
Fields = Any
"""Values by name: a dict to write, or the `construct.Container` that is read."""
Expression = Any
"""A constant, or a function of the fields so far."""
_LONGEST_NUMBER = 17
"""Bits."""


def evaluated(expression: Expression, context: Fields) -> Any:
    return expression(context) if callable(expression) else expression


class Field(c.Construct):
    """A construct whose stream is a `Coder`."""

    def __init__(self) -> None:
        super().__init__()
        self.flagbuildnone = True  # so that a writer can leave out a field that is not reached

    def code(self, coder: Coder, value: Any, context: Fields) -> Any:
        """Write `value`, which is None when reading. Return what the stream holds."""
        raise NotImplementedError

    def _parse(self, coder: Coder, context: Fields, path: str) -> Any:
        before = coder.bits_used()
        value = self.code(coder, None, context)
        context._params.bits_by_path[path] += coder.bits_used() - before
        return value

    def _build(self, value: Any, coder: Coder, context: Fields, path: str) -> Any:
        if value is None:
            raise c.ConstructError("no value is given", path=path)
        return self.code(coder, value, context)


class Bit(Field):
    """1 with a probability of `chance` / 65536, or else 0."""

    def __init__(self, chance: int = HALF) -> None:
        super().__init__()
        self._chance = chance

    def code(self, coder: Coder, value: int | None, context: Fields) -> int:
        return coder.bit(value or 0, self._chance)


class Uniform(Field):
    """One of `count` equally likely integers, from `least` up."""

    def __init__(self, count: Expression, least: int = 0) -> None:
        super().__init__()
        self._count, self._least = count, least

    def code(self, coder: Coder, value: int | None, context: Fields) -> int:
        index = 0 if value is None else int(value) - self._least
        return self._least + coder.uniform(index, int(evaluated(self._count, context)))


class Number(Field):
    """A signed integer in an Exp-Golomb code: 0 takes one bit, and each doubling two more."""

    def code(self, coder: Coder, value: int | None, context: Fields) -> int:
        wanted, length = abs(int(value or 0)), 0
        while coder.bit(wanted >> length > 0):
            if (length := length + 1) > _LONGEST_NUMBER:
                raise damaged("a number is too large")
        if not length:
            return 0
        least = 1 << (length - 1)
        size = least + coder.uniform(wanted - least, least)
        return -size if coder.bit((value or 0) < 0) else size


class OneOf(Field):
    """One of these equally likely integers."""

    def __init__(self, choices: Expression) -> None:
        super().__init__()
        self._choices = choices

    def code(self, coder: Coder, value: int | None, context: Fields) -> int:
        choices = evaluated(self._choices, context)
        return choices[coder.uniform(0 if value is None else choices.index(value), len(choices))]


class Student(Field):
    """A signed integer under the Student-t distribution of a scale class."""

    def __init__(self, scale_class: Expression) -> None:
        super().__init__()
        self._scale_class = scale_class

    def code(self, coder: Coder, value: int | None, context: Fields) -> int:
        return coder.student(int(value or 0), evaluated(self._scale_class, context))


class Students(Field):
    """A `Student` for each of a list of scale classes. One under `least_class` is 0, and free."""

    def __init__(self, scale_classes: Expression, least_class: int = -(1 << 30)) -> None:
        super().__init__()
        self._scale_classes, self._least_class = scale_classes, least_class

    def code(self, coder: Coder, values: Sequence[int] | None, context: Fields) -> list[int]:
        classes, least = evaluated(self._scale_classes, context), self._least_class
        pairs = zip([0] * len(classes) if values is None else values, classes, strict=True)
        return [coder.student(value, scale) if scale >= least else 0 for value, scale in pairs]


class UpTo(c.Subconstruct):
    """A list of at most `most` items, with a `Bit` of 1 before each and of 0 after a short list."""

    def __init__(self, most: int, item: c.Construct) -> None:
        super().__init__(item)
        self._most = most

    def _parse(self, coder: Coder, context: Fields, path: str) -> list[Any]:
        items: list[Any] = []
        while len(items) < self._most and Bit()._parse(coder, context, path):
            items.append(self.subcon._parse(coder, context, path))
        return items

    def _build(self, items: Sequence[Any], coder: Coder, context: Fields, path: str) -> Any:
        for index in range(self._most):
            if not coder.bit(index < len(items)):
                break
            self.subcon._build(items[index], coder, context, path)
        return items


class Late(c.Subconstruct):
    """A field whose value a writer may give as a function of the fields already written."""

    def _build(self, function: Any, coder: Coder, context: Fields, path: str) -> Any:
        return self.subcon._build(evaluated(function, context), coder, context, path)


class Require(c.Construct):
    """Refuses a stream in which `condition` is false, as damaged by `cause`."""

    def __init__(self, condition: Callable[[Fields], Any], cause: str) -> None:
        super().__init__()
        self._condition, self._cause, self.flagbuildnone = condition, cause, True

    def _parse(self, coder: Coder, context: Fields, path: str) -> None:
        if not self._condition(context):
            raise damaged(self._cause)

    def _build(self, value: None, coder: Coder, context: Fields, path: str) -> None:
        pass


class _Recorded(c.Subconstruct):
    """Keeps the fields that building returns, which `construct` throws away."""

    def _build(self, values: Fields, coder: Coder, context: Fields, path: str) -> None:
        self.fields = self.subcon._build(values, coder, context, path)


def _facts(header: Header) -> dict[str, int]:
    """The values that expressions find under `HEADER`."""
    sizes = {"width": header.width, "height": header.height, "channels": header.channels}
    return sizes | {"peak": header.peak, "version": header.format_version}


def read(payload: c.Construct, part: bytes, stream: Stream, **facts: Any) -> Fields:
    """The fields of one `part` of a stream. Further `facts` join those under `HEADER`."""
    facts |= {"meter": stream.meter, "bits_by_path": stream.meter.bits_by_path}
    return payload.parse_stream(Coder(part), **_facts(stream.header) | facts)


def _unlink(value: Any) -> None:
    """Drop the links between `construct`'s contexts, whose cycles would hold on to the arrays."""
    if isinstance(value, c.Container):
        for name in [name for name in value if name.startswith("_")]:
            del value[name]
    if isinstance(value, c.Container | c.ListContainer):
        for item in dict.values(value) if isinstance(value, dict) else value:
            _unlink(item)


def written(
    payload: c.Construct, values: Fields, header: Header, **facts: Any
) -> tuple[bytes, Fields]:
    """The bytes of a payload, and its fields as a reader will see them.

    Those can differ from `values`, since the coder of coefficients rounds as it goes.
    """
    coder, recorded = Coder(), _Recorded(payload)
    recorded.build_stream(values, coder, **_facts(header) | facts, meter=None)
    _unlink(recorded.fields)
    return coder.finish(), recorded.fields


def write(payload: c.Construct, values: Fields, header: Header, **facts: Any) -> bytes:
    """The bytes of a payload. Further `facts` join those under `HEADER`."""
    return written(payload, values, header, **facts)[0]
