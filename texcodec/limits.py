"""Bounds on the time and memory that a call may take, checked before anything is allocated."""

from collections import Counter
from dataclasses import dataclass, fields
from math import isnan
from numbers import Real

from texcodec.errors import InputError, LimitError


@dataclass(frozen=True)
class Limits:
    """Bounds on what a call reads and makes. Pass one as `limits=` to raise or lower a bound.

    Past a limit, a call raises `LimitError` before it takes the memory.

    Args:
        source_pixels: Pixels of an image that is read, or of the source that a stream declares.
        output_pixels: Pixels, or voxels, that one call returns. Each four channels count once more.
            A blend counts 8-fold, a volume 16-fold and a steered decode 64-fold.
        stream_bytes: Bytes of a stream.
        coded_values: Wavelet coefficients, numbers in codebooks and labels, over a whole stream.
            Those of `filters` count towards `synthesis_bytes` instead.
        textures: Textures in a photograph of format 1.
        folder_files: Files in a material's folder or zip.
        unpacked_bytes: Bytes that all the files of a zip unpack to.
        synthesis_steps: The time that a stream may ask for before it gives a pixel. A step is about
            one channel of one pixel in one round of the optimiser.
        synthesis_bytes: The memory, likewise. A larger output is allowed more of both.

    Raises:
        InputError: A limit is not a number.

    >>> data = texcodec.encode(gravel, model="hb")
    >>> texcodec.decode(data, size=(200, 200), limits=texcodec.Limits(output_pixels=10_000))
    Traceback (most recent call last):
    texcodec.errors.LimitError: an output of 200x200 is past the limit output_pixels=10000; ...
    """

    source_pixels: int = 1 << 27
    output_pixels: int = 1 << 28
    stream_bytes: int = 1 << 26
    coded_values: int = 1 << 22
    textures: int = 253
    folder_files: int = 1000
    unpacked_bytes: int = 1 << 31
    synthesis_steps: int = 350_000_000
    synthesis_bytes: int = 720_000_000

    def __post_init__(self) -> None:
        for name, limit in vars(self).items():
            if not isinstance(limit, Real) or isnan(limit):
                raise InputError(f"the limit {name} must be a number, not {limit!r}")

    def check(self, name: str, amount: int, what: str) -> None:
        """Raise `LimitError` if `amount`, described as `what`, is past the limit `name`."""
        limit = getattr(self, name)
        if amount > limit:
            raise LimitError(
                f"{what} is past the limit {name}={limit}; if it is meant, raise the limit "
                f"(--limit {name}=N, or limits=Limits({name}=N))"
            )


class Meter:
    """A count of what has been read from a stream, over its parts and the streams inside it."""

    def __init__(self, limits: Limits) -> None:
        self.limits, self._coded_values = limits, 0
        self.bits_by_path: Counter[str] = Counter()
        """The bits of each range-coded field, by the path that `construct` gives it."""

    def count_values(self, count: int) -> None:
        """Add `count` coded values and check the limit. Call it before they are allocated."""
        self._coded_values += count
        what = f"a stream of {self._coded_values} coded values or more"
        self.limits.check("coded_values", self._coded_values, what)


def require_limits(limits: object) -> None:
    if not isinstance(limits, Limits):
        raise InputError(f"limits must be a texcodec.Limits, not {limits!r}; or leave it out")


DEFAULT_LIMITS = Limits()
UNLIMITED = Limits(*[1 << 62] * len(fields(Limits)))
"""For an encoder that reads its own streams."""
