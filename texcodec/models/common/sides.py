"""The sides that a pattern's cell may have. `cascade` streams depend on them."""

LARGEST_CELL = 512
"""The longest side of a pattern's cell, in pixels."""
_MANTISSAS = (8, 9, 10, 12, 14, 15, 16)
"""A `handy_side` is one of these times a power of two."""


def handy_side(length: int, divisor: int = 1) -> int:
    """The side nearest to `length / divisor` that halves often and has no large prime factor."""
    shift = max(0, (length // divisor).bit_length() - 4)
    return min((m << shift for m in _MANTISSAS), key=lambda side: abs(side * divisor - length))
