"""One input through one codec at one budget. A trial carries all it needs, and touches no disk."""

import time
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from importlib import import_module
from typing import Any

import numpy as np

import texcodec
from texcodec.errors import BudgetError, silenced
from texcodec.experiments import rivals
from texcodec.experiments.metrics import Metric
from texcodec.experiments.rivals import RIVALS, Coded
from texcodec.experiments.subjects import Content, Subject, preview
from texcodec.files.arrays import squeezed
from texcodec.limits import Limits
from texcodec.options import ENCODERS

OURS = ENCODERS
USUAL_CODECS = (*(name for name in OURS if name != "cascade"), *RIVALS)
"""`auto` takes `cascade` at the budgets where it is the best."""


@dataclass(frozen=True)
class Trial:
    content: Content
    codec: str
    budget: int
    seed: int
    metrics: Mapping[str, Metric]
    limits: Limits


@cache
def versions() -> str:
    modules = {"numpy": "numpy", "numba": "numba", "pillow": "PIL", "imagecodecs": "imagecodecs"}
    others = (f"{name} {import_module(module).__version__}" for name, module in modules.items())
    return "; ".join([f"texcodec {texcodec.__version__}", *others])


def _coded(trial: Trial, subject: Subject) -> Coded:
    if trial.codec in RIVALS:
        return rivals.best(
            subject.images,
            trial.codec,
            trial.budget,
            lambda images: texcodec.distance(subject.picture, subject.picture_of(images)),
        )
    data = subject.encode(model=trial.codec, max_bytes=trial.budget, threads=1)
    model = texcodec.info(data).model
    return Coded(len(data), lambda: subject.decode(data, seed=trial.seed, threads=1), model)


def _measured(trial: Trial) -> tuple[dict[str, Any], bytes]:
    subject = Subject.of(trial.content, trial.limits)
    source = subject.picture
    texcodec.distance(
        source[:16, :16], source[:16, :16]
    )  # refuses what is too small, for all alike
    started = time.perf_counter()
    coded = _coded(trial, subject)
    encoded = time.perf_counter()
    images = coded.decode()
    finished, decoded = time.perf_counter(), subject.picture_of(images)
    row = {
        "status": "ok",
        "bytes": coded.size,
        "bits_per_pixel": 8 * coded.size / (source.shape[0] * source.shape[1]),
        "ratio_raw": sum(image.size for image in subject.images) / coded.size,
        "ratio_png": subject.png_bytes / coded.size,
        "encode_seconds": encoded - started,
        "decode_seconds": finished - encoded,
        "note": coded.note,
    }
    for name, metric in trial.metrics.items():
        row[name] = float(metric(squeezed(source).copy(), squeezed(decoded).copy()))
        if not np.isfinite(row[name]):
            raise ValueError(f"the metric {name} gave {row[name]}")
    return row, preview(decoded)


def run(trial: Trial) -> tuple[dict[str, Any], bytes]:
    """A row of results, and a picture of the decode if there is one."""
    try:
        with silenced():
            row, picture = _measured(trial)
    except BudgetError as error:
        row, picture = {"status": "does not fit", "note": f"needs {error.smallest} bytes"}, b""
    except Exception as error:  # a user's metric may raise anything, and the sweep goes on
        row, picture = {"status": "failed", "note": str(error) or type(error).__name__}, b""
    return {**row, "seed": trial.seed, "versions": versions()}, picture
