"""The distances that a sweep scores with."""

import hashlib
import inspect
import os
import sys
from collections.abc import Callable, Iterable, Mapping
from importlib import import_module
from importlib.util import find_spec

import numpy as np

import texcodec
from texcodec.errors import InputError

Metric = Callable[[np.ndarray, np.ndarray], float]
"""From a source and a decode, both uint8 and of one shape, to a distance: lower is better."""
Metrics = Mapping[str, Metric] | Iterable[str | Metric]


def _imported(name: str) -> Metric:
    if name == "learned":
        if not (find_spec("torch") and find_spec("transformers")):
            raise InputError('the learned metric needs its extra: pip install ".[learned]"')
        from texcodec.experiments.learned import distance

        return distance
    module, _, function = name.partition(":")
    sys.path.append(os.getcwd())
    try:
        return getattr(import_module(module), function)
    except (ImportError, AttributeError, ValueError) as error:
        raise InputError(
            f"cannot load the metric {name!r} ({error}); give MODULE:FUNCTION"
        ) from None
    finally:
        sys.path.pop()


def resolved(metrics: Metrics, reserved: Iterable[str]) -> dict[str, Metric]:
    """By column name, with our own `distance` first."""
    if isinstance(metrics, Mapping):
        given = list(metrics.items())
    else:
        given = [
            (own.rpartition(":")[2], _imported(own))
            if isinstance(own, str)
            else (getattr(own, "__name__", "metric"), own)
            for own in ([metrics] if isinstance(metrics, str) else metrics)
        ]
    found: dict[str, Metric] = {"distance": texcodec.distance}
    for name, metric in given:
        if not callable(metric):
            raise InputError(f"the metric {name!r} is not a function of a source and a decode")
        while name in found or name in reserved:
            name += "_2"
        found[name] = metric
    return found


def fingerprint(metric: Metric) -> str:
    """Changes when the metric's module, or a value bound into it, does."""
    inner = getattr(metric, "func", metric)
    bound = [getattr(metric, name, None) for name in ("args", "keywords", "__defaults__")]
    bound += [cell.cell_contents for cell in getattr(inner, "__closure__", None) or ()]
    bound += [getattr(metric, "__dict__", None), getattr(inner, "__qualname__", type(inner))]
    if code := getattr(inner, "__code__", None):
        bound += [code.co_code, [c for c in code.co_consts if not inspect.iscode(c)]]
    try:
        source = inspect.getsource(inspect.getmodule(inner))  # type: ignore[arg-type]
    except (OSError, TypeError):
        source = ""
    return hashlib.sha256(repr((source, bound)).encode()).hexdigest()[:16]
