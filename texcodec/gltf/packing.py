"""A scene's images to streams."""

import os
import threading
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from math import ceil

from texcodec.api import arguments
from texcodec.api.facts import info
from texcodec.errors import BudgetError, InputError, warn
from texcodec.files.storage import naming, shown
from texcodec.gltf import endless as surfaces
from texcodec.gltf import globs, slots, streams
from texcodec.gltf import report as reports
from texcodec.gltf.document import EXTENSION, Json, child, entries, list_extension, name_of
from texcodec.gltf.scene import Scene, media_type
from texcodec.gltf.shading import shading_of
from texcodec.gltf.slots import Picture
from texcodec.gltf.streams import Packed, Settings
from texcodec.limits import DEFAULT_LIMITS, Limits, require_limits
from texcodec.material.table import MOST_MAPS
from texcodec.stream.container import MAX_CHANNELS
from texcodec.work import DEFAULT_EFFORT, Progress, Work

_LEAST_BYTES = 1024
"""A smaller file is hardly longer than its fallback would be."""
_LEAST_PIXELS = 64 * 64
"""A smaller image is likely a palette or a table, in which every pixel counts."""
_PLAIN = "image/png", "image/jpeg"
_FURTHER = "image/webp", "image/avif", "image/gif"
"""These are packed too if they can be read, and so is a file of no known type."""


@dataclass(frozen=True)
class Row:
    """What became of one image, or what one stream holds."""

    name: str
    size: tuple[int, int] | None
    before: int
    after: int
    outcome: str
    """"packed", "kept" or "stream"."""
    note: str
    """The stream that holds the image, or why it was kept; or the maps of a stream."""
    score: float | None = None
    """The size of the worst flaw of its decode, which shows from 1 up. None if it had no decode."""
    flaw: str | None = None
    """The kind of that flaw."""
    place: tuple[int, int] | None = None
    """Its (x, y)."""


@dataclass(frozen=True)
class _Job:
    material: int
    pictures: list[Picture]
    settings: Settings


class _MaterialBudgetError(BudgetError):
    """It names its material. `naming` leaves an error that has a `filename` alone."""

    filename: str

    def __str__(self) -> str:
        return f"{shown(self.filename)}: {super().__str__()}"


class _StoppedError(Exception):
    """Another job has failed, or the caller was interrupted."""


def _inspect(scene: Scene, picture: Picture, limits: Limits) -> None:
    """Read a picture, so that a damaged one is found before any encode, and note what it holds."""
    kind = media_type(picture.data)
    if kind not in _PLAIN and picture.reason:
        return
    if kind not in (None, *_PLAIN, *_FURTHER):
        picture.reason = f"it is {kind}, which is not packed"
        return
    try:
        pixels = slots.pixels_of(picture, limits)
    except InputError:
        if (kind or scene.document["images"][picture.images[0]].get("mimeType")) in _PLAIN:
            raise
        picture.reason = "texcodec does not read it"
        return
    height, width, count = pixels.shape
    picture.size = width, height
    planes = [pixels[..., k] for k in range(count)]
    varying = {hash(plane.tobytes()) for plane in planes if plane.min() < plane.max()}
    picture.channels = count if picture.word in ("color", "normal", "data") else len(varying)
    if min(width, height) < arguments.SMALLEST_SIDE or width * height < _LEAST_PIXELS:
        picture.reason = picture.reason or "it has so few pixels that each counts"
    elif len(picture.data) < _LEAST_BYTES:
        picture.reason = picture.reason or "a stream would save too little"


def _fits(picture: Picture, others: list[Picture]) -> bool:
    """Whether one stream can hold them all: they have one shape, and few enough channels."""
    assert picture.size and others[0].size
    alike = picture.size[0] * others[0].size[1] == picture.size[1] * others[0].size[0]
    channels = sum(each.channels for each in [picture, *others])
    return alike and channels <= MAX_CHANNELS and len(others) < MOST_MAPS


def _lie_alike(material: int, *pictures: Picture) -> bool:
    """Whether a material lays them on each other, so that they may share edges and grain."""
    first, second = (
        (each.clamp, next(use.placement for use in each.uses if use.material == material))
        for each in pictures
    )
    return first == second


def _jobs(
    scene: Scene,
    pictures: list[Picture],
    settings: Settings,
    budgets: dict[int, int],
    marked: list[int],
) -> list[_Job]:
    """A job for each stream. `budgets` and `marked` hold the indices of materials.

    A picture that materials share goes with an endless one, or else with one that has a budget of
    its own, or else with the first.
    """

    def owner(picture: Picture) -> int:
        users = (use.material for use in picture.uses)
        return min(users, key=lambda index: (index not in marked, index not in budgets, index))

    def rank(picture: Picture) -> tuple[int, bool, bool]:
        leads = owner(picture) in marked and picture.word == "color"
        return owner(picture), not leads, not picture.is_surface

    by_material: dict[int, list[_Job]] = {}
    for picture in sorted((each for each in pictures if not each.reason), key=rank):
        jobs = by_material.setdefault(material := owner(picture), [])
        alike = (job for job in jobs if _lie_alike(material, picture, job.pictures[0]))
        if job := next((job for job in alike if _fits(picture, job.pictures)), None):
            job.pictures.append(picture)
        elif jobs and material in marked:
            picture.reason = "it does not fit in the one stream of an endless material"
            warn(
                f"{shown(picture.name)} is kept, since an endless material has only one stream, "
                f"with maps of one shape and at most {MAX_CHANNELS} channels"
            )
        else:
            budget = budgets.get(material, settings.max_bytes)
            own = replace(settings, max_bytes=budget, endless=material in marked)
            jobs.append(_Job(material, [picture], own))
    shared = {
        (use.material, owner(each)) for each in pictures if not each.reason for use in each.uses
    }
    for material, other in sorted(shared):
        if material in budgets and budgets[material] != budgets.get(other):
            name, its = (shown(name_of(scene.document, "materials", k)) for k in (material, other))
            warn(f"the budget of {name} does not hold for the images that it shares with {its}")
    return [job for jobs in by_material.values() for job in jobs]


def _stream(scene: Scene, job: _Job, share: Fraction, work: Work) -> Packed | None:
    """Do a job, which has this share of any budget of its material."""
    name, budget = name_of(scene.document, "materials", job.material), job.settings.max_bytes
    with naming(name):
        try:
            own = replace(job.settings, max_bytes=budget and int(budget * share))
            shadings = {each: shading_of(scene, each, own.limits) for each in job.pictures}
            packed = streams.packed(shadings, own, work)
        except BudgetError as error:
            named = _MaterialBudgetError(budget or 0, ceil(error.smallest / share))
            named.filename = name
            raise named from None
        if own.endless and not (packed and info(packed.data, limits=own.limits).endless):
            raise InputError(
                "it cannot be endless, since its maps are flat or its bytes too few for a surface; "
                "raise its budget, or leave it out of --endless"
            )
    return packed


def _encoded(scene: Scene, jobs: list[_Job], work: Work) -> list[Packed | None]:
    """Run the jobs side by side, the longest first. If one fails, the others stop."""
    weights = [streams.usual_bytes(job.pictures) for job in jobs]
    done, lock, stopped = [0.0] * len(jobs), threading.Lock(), threading.Event()

    def run(index: int) -> Packed | None:
        def report(share: float) -> None:
            if stopped.is_set():
                raise _StoppedError
            with lock:
                done[index] = max(done[index], share * weights[index])
                work.report(sum(done) / sum(weights))

        job = jobs[index]
        whole = sum(w for w, j in zip(weights, jobs, strict=True) if j.material == job.material)
        threads = max(round(work.threads * weights[index] / sum(weights)), 1)
        try:
            share, own = Fraction(weights[index], whole), Work(work.effort, threads, report)
            result = _stream(scene, job, share, own)
            report(1)
        except _StoppedError:
            return None
        except BaseException:
            stopped.set()
            raise
        return result

    order = sorted(range(len(jobs)), key=lambda index: -weights[index])
    with work.pooled() as pooled:
        try:
            results = dict(zip(order, pooled.map(run, order), strict=True))
        finally:
            stopped.set()
    return [results[index] for index in range(len(jobs))]


def _unlist_if_unused(document: Json, extension: str) -> None:
    if not any(extension in child(each, "extensions") for each in entries(document, "textures")):
        for key in ("extensionsUsed", "extensionsRequired"):
            list_extension(document, key, False, extension)


def _attach(scene: Scene, packed: Packed, fallback: bool) -> None:
    """Put a stream into the scene, and point the textures of its pictures at it."""
    document = scene.document
    if fallback:
        document["images"].append({})
        scene.images.append(packed.data)
    for picture, name in packed.maps.items():
        for image in picture.images:
            scene.images[image] = packed.fallbacks[picture] if fallback else packed.data
        for texture in (document["textures"][index] for index in picture.textures):
            texture["source"] = slots.image_of(document, texture)
            for extension in slots.FORMAT_EXTENSIONS:
                if child(texture, "extensions").pop(extension, None):
                    _unlist_if_unused(document, extension)
            source = len(scene.images) - 1 if fallback else texture.pop("source")
            texture.setdefault("extensions", {})[EXTENSION] = {"source": source, "map": name}
    list_extension(document, "extensionsUsed", True)
    if not fallback:
        list_extension(document, "extensionsRequired", True)


def _row(picture: Picture, after: int, outcome: str, note: str) -> Row:
    row = Row(picture.name, picture.size, len(picture.data), after, outcome, note)
    if flaw := picture.flaw:
        return replace(row, score=flaw.size, flaw=flaw.kind, place=(flaw.x, flaw.y))
    return row


def _warn_of_flaws(packed: Packed) -> None:
    """One warning for a stream, about the worst of its pictures that shows a flaw."""
    flawed = [(each.flaw, each.name) for each in packed.maps if each.flaw and each.flaw.size > 1]
    if flawed:
        flaw, name = max(flawed, key=lambda pair: pair[0].size)
        others = f", as do {len(flawed) - 1} more of its stream" * (len(flawed) > 1)
        warn(
            f"{shown(name)} looks different {flaw.where}{others}; "
            "see it with --report, and give --keep or a larger --budget if it matters"
        )


def _rows(material: str, packed: Packed) -> list[Row]:
    rows = [
        _row(each, len(packed.fallbacks.get(each, b"")), "packed", name)
        for each, name in packed.maps.items()
    ]
    count = f"{len(rows)} map{'s' * (len(rows) > 1)}"
    return [Row(material, None, 0, len(packed.data), "stream", count), *rows]


def pack_gltf(
    source: str | os.PathLike[str],
    destination: str | os.PathLike[str],
    *,
    max_bytes: int | None = None,
    max_distance: float | None = None,
    budgets: Mapping[str, int] | None = None,
    keep: Iterable[str] | None = (),
    endless: Iterable[str] | None = (),
    report: str | os.PathLike[str] | None = None,
    root: str | os.PathLike[str] | None = None,
    fallback: bool = True,
    check: bool = True,
    format_version: int | None = None,
    effort: int = DEFAULT_EFFORT,
    threads: int | None = None,
    progress: Progress | None = None,
    limits: Limits = DEFAULT_LIMITS,
) -> list[Row]:
    """Write a glTF scene as one GLB in which the maps of each material are one stream.

    Each decode is checked against its source. An image that would look different, or not shrink,
    stays as it came, and so does everything that is no image. A flaw that is packed all the same
    gives a warning. See docs/scenes.md.

    Args:
        source: The path of a .gltf or .glb file.
        destination: The path of the .glb to write, whole or not at all.
        max_bytes: The most that the streams of one material take. With no `max_distance` either,
            each gets what it needs to look the same.
        max_distance: For each material, as in `encode_material`.
        budgets: From globs of materials' names to the bytes that each of those gets in place of
            `max_bytes`. Of several that match, the last counts.
        keep: Globs of images, materials or slots, such as "normalTexture", whose images stay as
            they came.
        endless: Globs of materials that tile, and are to be drawn as endless surfaces.
        report: The path of an .html file to write, which shows each source beside its decode.
        root: A further folder under which the scene's files may lie. By default they must lie
            under its own. No URL is ever fetched.
        fallback: Keep a very small copy of each image, for viewers that lack the extension.
        check: If false, pack an image even if it would look different, with no warning.
        format_version: As in `encode`. Streams need version 3, and endless ones 4.
        effort: As in `encode`.
        threads: By default, all cores. It never changes the result.
        progress: A function that is given the share done, from 0 to 1.
        limits: Bounds on what is read and made.

    Returns:
        A row for each stream and each distinct image, with its `name`, its `size`, its bytes
        `before` and `after`, its `outcome` ("stream", "packed" or "kept") and a `note`. An image
        that was decoded has the `score`, the kind (`flaw`) and the `place` of its worst flaw.

    Raises:
        InputError: The scene, one of its files or an argument cannot be used; a glob matches
            nothing; or a material cannot be endless.
        BudgetError: `max_bytes` is too small for a material, which the message names.
        LimitError: An image is larger than `limits` allow.

    >>> rows = texcodec.pack_gltf(scene, "packed.glb", max_bytes=800, effort=1)
    >>> [row.name for row in rows if row.outcome == "packed"]
    ['gravel.png']
    """
    budget, distance = arguments.budget_of(max_bytes), arguments.distance_of(max_distance)
    if (version := arguments.version_of(format_version)) < 3:
        raise InputError("a scene's streams need format version 3; allow that version")
    kept, tiling = globs.globs_of(keep, "keep"), globs.globs_of(endless, "endless")
    if tiling and version < 4:
        raise InputError("an endless material needs format version 4; allow that version")
    bytes_by_glob = globs.budgets_of(budgets)
    require_limits(limits)
    work = arguments.work_of(effort, threads, progress)
    scene = Scene(source, root)
    path = scene.destination(destination)
    report_path = None if report is None else scene.destination(report, "report", ".html")
    with naming(source):
        document, pictures = scene.document, slots.pictures(scene)
        globs.keep(document, pictures, kept)
        asked = {index for glob in tiling for index in globs.materials(document, glob, "endless")}
        own_budgets = {
            index: count
            for glob, count in bytes_by_glob.items()
            for index in globs.materials(document, glob, "budget")
        }
        work.stage(0, 0.02).map(
            lambda picture: _inspect(scene, picture, limits), pictures, report=True
        )
        marked = surfaces.prepare(scene, pictures, sorted(asked))
        settings = Settings(budget, distance, fallback, check, limits, report is not None, version)
        jobs = _jobs(scene, pictures, settings, own_budgets, marked)
        results = _encoded(scene, jobs, work.stage(0.02, 0.99))
        surfaces.mark(document, marked)
    rows = []
    for job, packed in zip(jobs, results, strict=True):
        if packed:
            _attach(scene, packed, fallback)
            rows += _rows(name_of(scene.document, "materials", job.material), packed)
            if check:
                _warn_of_flaws(packed)
    rows += [_row(each, len(each.data), "kept", each.reason) for each in pictures if each.reason]
    beside = {}
    if report_path:
        before, after = sum(row.before for row in rows), sum(row.after for row in rows)
        beside[report_path] = reports.page(os.path.basename(source), pictures, before, after)
    scene.write(path, beside)
    work.report(1)
    return rows
