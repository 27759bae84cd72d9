"""The models' options. Each is chosen from the image and the budget unless it is given."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import Any

from texcodec.errors import InputError
from texcodec.versions import MODELS

ENCODERS = ("auto", *MODELS)
"""What `encode` takes as its model."""
HOSTS = ("avif", "webp", "jpeg")
"""The pixel codecs for a photograph's base. A stream stores the index, so the order is fixed."""
MOST_CARE = 16
"""How many times finer a place of a material can be asked to be."""
Options = Mapping[str, Any]


@dataclass(frozen=True)
class Option:
    help: str
    allowed: Mapping[str, Sequence[Any]]
    """The values that it may have, for each model that takes it."""


OPTIONS = {
    "statistics": Option(
        "all the statistics, or the core thousand alone",
        dict.fromkeys(("ps", "hybrid"), ("full", "core")),
    ),
    "pyramid": Option("the kind of pyramid", {"hb": ("steerable", "laplacian")}),
    "orientations": Option("bands at each level of the steerable pyramid", {"hb": (1, 2, 4)}),
    "levels": Option(
        "levels of the pyramid", {"hb": range(1, 8), "dwt": range(3, 6), "tsvq": range(1, 6)}
    ),
    "iterations": Option("rounds of histogram matching", {"hb": range(1, 33)}),
    "sample_size": Option(
        "longest side of the part that is stored", dict.fromkeys(("dwt", "hybrid"), range(16, 1025))
    ),
    "parzen_width": Option(
        "half-width of the Parzen window, in percent of each band's RMS", {"dwt": range(256)}
    ),
    "parzen_decay": Option(
        "the window's width for the parent level, in percent of that", {"dwt": range(25, 281)}
    ),
    "stop_level": Option(
        "this many of the finest levels are copied, not sampled", {"dwt": range(6)}
    ),
    "words": Option("most words in a level's codebook", {"tsvq": range(1, 4097)}),
    "neighbourhood": Option("side of the neighbourhood that is compared", {"tsvq": (3, 5, 7, 9)}),
    "structure": Option(
        "store a picture, or one cell of the lattice", {"hybrid": ("picture", "cell")}
    ),
}


def describe(values: Sequence[Any]) -> str:
    """Allowed values as text, for help and for errors."""
    if isinstance(values, range):
        return f"{values[0]} to {values[-1]}"
    return ", ".join(map(str, values))


def checked(model: str, options: Options) -> dict[str, Any]:
    """Return the options that are not None. Raise `InputError` unless `model` takes them all."""
    if model not in ENCODERS:
        raise InputError(f"there is no model {model!r}; choose from {describe(ENCODERS)}")
    specified = {name: value for name, value in options.items() if value is not None}
    for name, value in specified.items():
        if name not in OPTIONS:
            raise InputError(f"there is no option {name!r}; the options are {', '.join(OPTIONS)}")
        allowed = OPTIONS[name].allowed
        if model not in allowed:
            raise InputError(f"{name} is no option of {model}; use model {' or '.join(allowed)}")
        if not isinstance(value, str | Integral) or value not in allowed[model]:
            raise InputError(
                f"{name} of {model} cannot be {value!r}; use {describe(allowed[model])}"
            )
    return {name: v if isinstance(v, str) else int(v) for name, v in specified.items()}
