"""The distances that a sweep scores with."""

import os
import sys
import threading
from collections.abc import Callable, Iterable, Mapping
from importlib import import_module
from importlib.util import find_spec

import numpy as np

import texcodec
from texcodec.errors import InputError
from texcodec.experiments import fingerprints

Metric = Callable[[np.ndarray, np.ndarray], float]
"""From a source and a decode, both uint8 and of one shape, to a distance: lower is better."""
Metrics = Mapping[str, Metric] | Iterable[str | Metric]
_SEARCH_PATH = threading.RLock()
"""Held while a folder is on `sys.path`."""


class _Named:
    """MODULE:FUNCTION. A worker that is sent it imports it again, from the same folder."""

    def __init__(self, name: str, folder: str) -> None:
        self._name, self._folder = name, folder
        module, _, function = name.partition(":")
        with _SEARCH_PATH:
            sys.path.append(folder)
            try:
                self.function = getattr(import_module(module), function)
            except (ImportError, AttributeError, ValueError) as error:
                raise InputError(
                    f"cannot load the metric {name!r} ({error}); give MODULE:FUNCTION"
                ) from None
            finally:
                del sys.path[-1 - sys.path[::-1].index(folder)]
        if not callable(self.function):
            raise InputError(f"the metric {name!r} is not a function of a source and a decode")

    def __call__(self, source: np.ndarray, decoded: np.ndarray) -> float:
        return self.function(source, decoded)

    def __reduce__(self) -> tuple[type, tuple[str, str]]:
        return _Named, (self._name, self._folder)


def _imported(name: str) -> Metric:
    if name not in ("dists", "lpips", "learned", "resnet"):
        return _Named(name, os.getcwd())
    if not (find_spec("torch") and find_spec("transformers")):
        raise InputError(f'the {name} metric needs its extra: pip install ".[learned]"')
    if name in ("dists", "lpips"):
        return import_module("texcodec.metrics.perceptual").prepared(name)
    return import_module(f"texcodec.metrics.{name}").distance


def resolved(metrics: Metrics, reserved: Iterable[str]) -> dict[str, Metric]:
    """By column name, with our own `distance` first."""
    if isinstance(metrics, Mapping):
        given = list(metrics.items())
    else:
        given = [
            (entry.rpartition(":")[2], _imported(entry))
            if isinstance(entry, str)
            else (getattr(entry, "__name__", "metric"), entry)
            for entry in ([metrics] if isinstance(metrics, str) else metrics)
        ]
    by_name: dict[str, Metric] = {"distance": texcodec.distance}
    for name, metric in given:
        if not callable(metric):
            raise InputError(f"the metric {name!r} is not a function of a source and a decode")
        while name in by_name or name in reserved:
            name += "_2"
        by_name[name] = metric
    return by_name


def fingerprint(metric: Metric) -> str:
    """Changes when the metric's code, or a value that is bound into it, does."""
    return fingerprints.of(metric.function if isinstance(metric, _Named) else metric)
