"""Every codec at every budget on a folder of textures or materials."""

import base64
import hashlib
import json
import os
from collections.abc import Callable, Sequence
from contextlib import closing
from functools import cache, lru_cache, partial
from numbers import Integral
from pathlib import Path
from typing import Any

import texcodec
from texcodec import runners
from texcodec.api import arguments
from texcodec.errors import InputError, TexcodecError, silenced
from texcodec.experiments import metrics as scoring
from texcodec.experiments import report, subjects, trials
from texcodec.experiments.rivals import RIVALS
from texcodec.experiments.subjects import Content, Subject
from texcodec.experiments.trials import OURS, USUAL_CODECS, Trial
from texcodec.files.storage import make_folder, write_files
from texcodec.limits import DEFAULT_LIMITS, Limits, require_limits
from texcodec.work import Progress, Work, cores

BUDGETS = (128, 1024, 4096, 16384)
Outcome = tuple[dict[str, Any], bytes]
"""A trial's row of results, and its picture."""


@cache
def _package_fingerprint() -> str:
    """Of the package's code and tables, which may change while its version does not."""
    digest = hashlib.sha256(trials.versions().encode())
    for path in sorted(Path(texcodec.__file__).parent.rglob("*")):
        if path.suffix in (".py", ".npz"):
            digest.update(path.read_bytes())
    return digest.hexdigest()


class _Store:
    """Finished trials, one file each, under a hash of everything that decides them."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        make_folder(folder)

    def get(self, key: str) -> Outcome | None:
        try:
            kept = json.loads((self._folder / f"{key}.json").read_bytes())
            return kept["row"], base64.b64decode(kept["picture"])
        except (OSError, ValueError, KeyError, TypeError):
            return None

    def put(self, key: str, outcome: Outcome) -> None:
        kept = {"row": outcome[0], "picture": base64.b64encode(outcome[1]).decode()}
        write_files({self._folder / f"{key}.json": json.dumps(kept).encode()})


def _digest(content: Content) -> str:
    if isinstance(content, dict):
        maps = [
            (name, name in content.exr, pixels.shape, pixels.dtype.name, _digest(pixels.tobytes()))
            for name, pixels in content.items()
        ]
        content = repr(maps)
    return hashlib.sha256(
        content if isinstance(content, bytes) else ascii(content).encode()
    ).hexdigest()


def _source_preview(content: Content, limits: Limits) -> bytes:
    try:
        with silenced():
            return subjects.preview(Subject.of(content, limits).picture)
    except TexcodecError:  # its trials fail too, and say why
        return b""


def _doubled(budgets: list[int], most: int) -> list[int]:
    """Rising budgets, and then doublings of the last, which end at `most`."""
    budgets = list(budgets)
    while budgets[-1] < most:
        budgets.append(min(2 * budgets[-1], most))
    return budgets


def sweep(
    folder: str | os.PathLike[str],
    output: str | os.PathLike[str],
    *,
    budgets: Sequence[int] | None = BUDGETS,
    codecs: Sequence[str] | None = USUAL_CODECS,
    rivals_up_to: int | None = None,
    metrics: scoring.Metrics | None = (),
    material: bool = False,
    seed: int = 0,
    scheduler: str | None = None,
    threads: int | None = None,
    progress: Progress | None = None,
    limits: Limits = DEFAULT_LIMITS,
) -> list[dict[str, Any]]:
    """Run every codec at every budget on a folder, and write a report.

    Args:
        folder: Holds the images; or with `material`, a folder or a zip for each material.
        output: Gets results.csv, ratios.csv, plots and index.html. Trials finished there are not
            run again.
        budgets: In bytes, for a whole file or a whole material.
        codecs: Our models, "auto", and the rivals "jpeg", "webp", "avif", "jxl" and "tiled".
        rivals_up_to: The rivals also run at doublings of the largest budget, up to so many bytes,
            so that their curves reach our scores. 524288 suits textures of 1K.
        metrics: Further distances: functions of (source, decoded), a dict of those by name,
            "module:function", "dists", "lpips", "resnet" or "learned".
        material: The inputs are materials, which are scored as `light` shows them.
        seed: For our decodes.
        scheduler: The address of a Dask cluster on which to run the trials.
        threads: Worker processes on this machine; by default one for each core.
        progress: Called with the share of the trials that are done.
        limits: Bounds on each input and stream.

    Returns:
        The rows of results.csv. An input that fails has rows whose status is "failed".

    Raises:
        InputError: The folder holds no inputs, or a codec, budget or metric is unknown.
        TexcodecError: The workers cannot start or cannot import a metric, or the cluster fails.

    >>> import os
    >>> from PIL import Image
    >>> os.makedirs("textures", exist_ok=True)
    >>> Image.fromarray(gravel).save("textures/gravel.png")
    >>> rows = texcodec.sweep("textures", "report", budgets=[64], codecs=["hb", "jpeg"], threads=1)
    >>> [(row["codec"], row["status"]) for row in rows]
    [('hb', 'ok'), ('jpeg', 'does not fit')]
    """
    budgets = BUDGETS if budgets is None else budgets
    codecs, metrics = USUAL_CODECS if codecs is None else codecs, metrics or ()
    if not all(isinstance(path, str | os.PathLike) for path in (folder, output)):
        raise InputError("the folder and the output must be paths")
    if (unknown := [codec for codec in codecs if codec not in (*OURS, *RIVALS)]) or not codecs:
        raise InputError(f"unknown codecs {unknown}; choose from {', '.join((*OURS, *RIVALS))}")
    if not len(budgets) or not all(isinstance(size, Integral) and size > 0 for size in budgets):
        raise InputError(f"budgets must be positive whole numbers of bytes, not {budgets!r}")
    ours = sorted(set(map(int, budgets)))
    most = 0 if rivals_up_to is None else arguments.whole(rivals_up_to, "rivals_up_to", 1)
    theirs = _doubled(ours, most)
    require_limits(limits)
    work, scores = Work(progress=progress), scoring.resolved(metrics, report.COLUMNS)
    paths = subjects.paths_in(Path(folder), material)
    content_of = lru_cache(maxsize=1)(
        partial(subjects.content_of, material=material, limits=limits)
    )
    store = _Store(Path(output) / "trials")
    shared = [
        _package_fingerprint(),
        seed,
        [(name, scoring.fingerprint(m)) for name, m in scores.items()],
    ]
    digests, sources = {}, {}
    for path in paths:
        digests[path] = _digest(content_of(path))
        sources[path.name] = _source_preview(content_of(path), limits)
    cases = [
        (path, codec, budget)
        for path in paths
        for codec in dict.fromkeys(codecs)
        for budget in (theirs if codec in RIVALS else ours)
    ]
    keys = [
        hashlib.sha256(repr([digests[p], *rest, shared]).encode()).hexdigest()[:32]
        for p, *rest in cases
    ]
    outcomes = {key: kept for key in keys if (kept := store.get(key))}
    todo = {key: case for key, case in zip(keys, cases, strict=True) if key not in outcomes}

    def call_of(key: str) -> Callable[[], Outcome]:
        path, codec, budget = todo[key]
        return partial(trials.run, Trial(content_of(path), codec, budget, seed, scores, limits))

    jobs, workers = runners.Jobs(todo, call_of), min(threads or cores(), len(todo))
    if scheduler:
        running = runners.on_dask(jobs, scheduler)
    elif workers > 1 and runners.can_send(scores):
        running = runners.in_processes(jobs, workers)
    else:
        running = runners.here(jobs)
    with closing(running):
        for key, outcome in running:
            if isinstance(outcome, runners.Lost):
                outcome = {"status": "failed", "note": outcome.cause}, b""
            outcomes[key] = outcome
            if outcome[0]["status"] != "failed":  # a failure may be put right, so it is tried again
                store.put(key, outcome)
            work.report(len(outcomes) / len(set(keys)))
    rows = [
        {"file": path.name, "codec": codec, "budget": budget, **outcomes[key][0]}
        for key, (path, codec, budget) in zip(keys, cases, strict=True)
    ]
    report.write(Path(output), rows, [outcomes[key][1] for key in keys], sources, list(scores))
    return rows
