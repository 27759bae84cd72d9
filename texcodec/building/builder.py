"""The build: find the assets, pass over those that have not changed, and run the others' jobs."""

import os
from collections.abc import Callable
from contextlib import closing
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from texcodec import runners
from texcodec.api import arguments
from texcodec.building import record
from texcodec.building.assets import Asset, Tree
from texcodec.building.config import Config
from texcodec.building.jobs import Job, Outcome, key_of
from texcodec.building.schedule import Load, Schedule
from texcodec.errors import InputError, TexcodecError
from texcodec.files.storage import collisions, naming, path_of, shown
from texcodec.limits import DEFAULT_LIMITS, Limits, require_limits
from texcodec.processes import free_memory
from texcodec.work import DEFAULT_EFFORT, Progress, Work

Result = dict[str, Any]


def _real(path: Path) -> Path:
    return Path(os.path.realpath(path))


class _Build:
    """One run over an output folder that has been claimed."""

    def __init__(
        self, sources: Path, out: Path, assets: list[Asset], on_file: Callable[[Result], None]
    ) -> None:
        self._sources, self._out, self._assets, self._on_file = sources, out, assets, on_file
        inputs = {_real(path) for asset in assets for path in asset.files.values()}
        self.outputs = record.Outputs(_real(out), _real(sources), inputs)
        self.results: dict[Asset, Result] = {}

    def _tell(self, asset: Asset, status: str, **more: Any) -> None:
        output = None if status == "failed" else self._out / asset.output
        self.results[asset] = {
            "source": str(self._sources / asset.source),
            "output": output and str(output),
            "bytes": output and output.stat().st_size,
            "status": status,
            **more,
        }
        self._on_file(self.results[asset])

    def _fail(self, asset: Asset, cause: object) -> None:
        self._tell(asset, "failed", error=f"{shown(self._sources / asset.source)}: {cause}")

    def _is_recorded(self, asset: Asset) -> bool:
        entry = self.outputs.entries.get(str(asset.output))
        return entry is not None and entry.source == self.outputs.name_of(asset.source)

    def refuse_collisions(self) -> None:
        """Of sources with one output, such as a.png and a.jpg, the one that was built keeps it."""
        assets = sorted(self._assets, key=lambda asset: not self._is_recorded(asset))
        for later, earlier in collisions(self._out / asset.output for asset in assets).items():
            other = shown(self._sources / assets[earlier].source)
            self._fail(assets[later], f"its output would replace that of {other}; rename one")

    def remove_stale(self) -> list[str]:
        unread = [self.outputs.name_of(asset.source) for asset in self._assets if not asset.files]
        stale = self.outputs.remove_stale({str(asset.output) for asset in self._assets}, unread)
        return [str(self._out / output) for output in stale]

    def _is_current(self, asset: Asset) -> bool | str:
        """Or why it cannot be built."""
        if asset.fault:
            return asset.fault
        try:
            self.outputs.place(output := str(asset.output))
            key, entry = key_of(asset), self.outputs.entries.get(output)
        except TexcodecError as error:
            return str(error)
        return entry is not None and entry.key == key and self.outputs.is_intact(output)

    def changed(self, work: Work) -> list[Asset]:
        assets = [asset for asset in self._assets if asset not in self.results]
        for asset, state in zip(assets, work.map(self._is_current, assets), strict=True):
            if isinstance(state, str):
                self._fail(asset, state)
            elif state:
                entries, source = self.outputs.entries, self.outputs.name_of(asset.source)
                entries[str(asset.output)] = replace(entries[str(asset.output)], source=source)
                self._tell(asset, "unchanged", warnings=[])
        return [asset for asset in assets if asset not in self.results]

    def _finish(self, asset: Asset, outcome: Outcome | runners.Lost) -> None:
        try:
            if isinstance(outcome, runners.Lost):
                raise TexcodecError(f"{outcome.cause}; make it smaller, or leave it out")
            if outcome.error:
                raise TexcodecError(outcome.error)
            self.outputs.write(str(asset.output), asset.source, outcome.key, outcome.data)
        except TexcodecError as error:
            self._fail(asset, error)
        else:
            self._tell(asset, "built", warnings=outcome.warnings)

    def run(
        self, loads: dict[Asset, Load], scheduler: str | None, work: Work, limits: Limits
    ) -> None:
        schedule, done = Schedule(loads, work.threads, free_memory()), 0.0
        is_here = not scheduler and schedule.workers == 1

        def call_of(asset: Asset) -> Callable[[], Outcome]:
            try:
                job = Job(asset, 1 if scheduler else schedule.threads(asset), limits)
            except (TexcodecError, OSError) as error:
                return partial(Outcome, error=str(error))
            end = done + loads[asset].time / schedule.time
            return partial(job, work.stage(done, min(end, 1)).report) if is_here else job

        jobs = runners.Jobs(schedule.order, call_of, lambda: work.report(done))
        if scheduler:
            running = runners.on_dask(jobs, scheduler)
        elif is_here:
            running = runners.here(jobs)
        else:
            running = runners.in_processes(jobs, schedule.workers, schedule.fits)
        with closing(running):
            for asset, outcome in running:
                self._finish(asset, outcome)
                work.report(done := min(done + loads[asset].time / schedule.time, 1))


def build(
    sources: str | os.PathLike[str],
    out: str | os.PathLike[str],
    *,
    max_bytes: int | None = None,
    effort: int | None = None,
    root: str | os.PathLike[str] | None = None,
    scheduler: str | None = None,
    threads: int | None = None,
    progress: Progress | None = None,
    on_file: Callable[[Result], None] | None = None,
    limits: Limits = DEFAULT_LIMITS,
) -> dict[str, list[Any]]:
    """Bring a tree of streams and packed scenes up to date with a tree of sources.

    `a/b.png` becomes `a/b.txc`, a material's folder `a/m/` or zip `a/m.zip` becomes `a/m.txc`, and
    `a/s.gltf` becomes `a/s.glb`. An output is made again only if the bytes of one of its files, its
    options or the version of texcodec have changed. See docs/build.md.

    Args:
        sources: A folder, which is never written to. A `texcodec.toml` in it sets options by glob.
        out: The folder for the outputs and the record of them. It may lie inside `sources`.
        max_bytes: For each texture and each material, where no glob gives another.
        effort: As in `encode`, likewise.
        root: The folder under which a scene's files may lie, beside its own. By default `sources`.
        scheduler: The address of a Dask cluster on which to run the jobs. It needs no shared disk.
        threads: The cores to use on this machine; by default all. It never changes an output.
        progress: A function that is given the share done, from 0 to 1.
        on_file: A function that is given each item of "files" as soon as it is known.
        limits: Bounds on what is read and made.

    Returns:
        Under "files", a dict for each source, with its `source`, `output`, `bytes` and `status`:
        "built" or "unchanged", with a list of `warnings`; or "failed", with the `error`. Under
        "removed", the outputs whose sources were gone.

    Raises:
        InputError: A folder, an argument or `texcodec.toml` cannot be used. A bad source raises
            nothing, and stops no other.
        TexcodecError: The workers cannot start, or the cluster fails.

    >>> import os
    >>> from PIL import Image
    >>> os.makedirs("assets/ground", exist_ok=True)
    >>> Image.fromarray(gravel).save("assets/ground/gravel.png")
    >>> [texcodec.build("assets", "out", max_bytes=64)["files"][0]["status"] for _ in range(2)]
    ['built', 'unchanged']
    >>> os.listdir("out/ground")
    ['gravel.txc']
    """
    require_limits(limits)
    work = arguments.work_of(DEFAULT_EFFORT, threads, progress)
    if on_file is not None and not callable(on_file):
        raise InputError(f"on_file must be a function of one dict, not {on_file!r}")
    sources, out = path_of(sources, "sources"), path_of(out, "out")
    root = sources if root is None else path_of(root, "root")
    for folder in (sources, root):
        with naming(folder):
            if not os.path.isdir(folder):
                raise InputError("this is not a folder; check the path")
    with naming(out):
        if _real(out) == _real(sources):
            raise InputError("the outputs would lie among the sources; choose another folder")
    config = Config(sources, {"max_bytes": max_bytes, "effort": effort})
    with record.claimed(out):
        with naming(sources):
            assets = Tree(sources, _real(out), root, config).assets
        this = _Build(sources, out, assets, on_file or (lambda result: None))
        this.refuse_collisions()
        removed = this.remove_stale()
        if loads := {asset: Load.of(asset, root, limits) for asset in this.changed(work)}:
            this.run(loads, scheduler, work, limits)
        this.outputs.tidy()
    work.report(1)
    return {"files": [this.results[asset] for asset in assets], "removed": removed}
