"""A scene's images to streams."""

import os
import threading
from dataclasses import dataclass, replace
from fractions import Fraction
from math import ceil

from texcodec.api import arguments
from texcodec.errors import BudgetError, InputError
from texcodec.files.storage import naming, shown
from texcodec.gltf import slots, streams
from texcodec.gltf.document import EXTENSION, list_extension, name_of
from texcodec.gltf.scene import Scene, media_type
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


@dataclass(frozen=True)
class _Job:
    material: int
    pictures: list[Picture]


class _MaterialBudgetError(BudgetError):
    """It names its material. `naming` leaves an error that has a `filename` alone."""

    filename: str

    def __str__(self) -> str:
        return f"{shown(self.filename)}: {super().__str__()}"


class _StoppedError(Exception):
    """Another job has failed, or the caller was interrupted."""


def _inspect(picture: Picture, limits: Limits) -> None:
    """Read a picture, so that a damaged one is found before any encode, and note what it holds."""
    kind = media_type(picture.data)
    if kind not in _PLAIN and (picture.reason or kind):
        picture.reason = picture.reason or "it is no PNG or JPEG"
        return
    pixels = streams.pixels_of(picture, limits)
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


def _jobs(pictures: list[Picture]) -> list[_Job]:
    """A job for each stream. A picture that materials share goes with the first of them."""
    by_material: dict[int, list[_Job]] = {}
    wanted = [picture for picture in pictures if not picture.reason]
    for picture in sorted(wanted, key=lambda each: (each.uses[0][0], not each.is_surface)):
        jobs = by_material.setdefault(material := picture.uses[0][0], [])
        if job := next((job for job in jobs if _fits(picture, job.pictures)), None):
            job.pictures.append(picture)
        else:
            jobs.append(_Job(material, [picture]))
    return [job for jobs in by_material.values() for job in jobs]


def _stream(
    scene: Scene, job: _Job, share: Fraction, settings: Settings, work: Work
) -> Packed | None:
    """Do a job, which has this share of any budget of its material."""
    name, budget = name_of(scene.document, "materials", job.material), settings.max_bytes
    with naming(name):
        try:
            own = replace(settings, max_bytes=budget and int(budget * share))
            return streams.packed(job.pictures, own, work)
        except BudgetError as error:
            named = _MaterialBudgetError(budget or 0, ceil(error.smallest / share))
            named.filename = name
            raise named from None


def _encoded(scene: Scene, jobs: list[_Job], settings: Settings, work: Work) -> list[Packed | None]:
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
            result = _stream(scene, job, share, settings, own)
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
            source = len(scene.images) - 1 if fallback else texture.pop("source")
            texture.setdefault("extensions", {})[EXTENSION] = {"source": source, "map": name}
    list_extension(document, "extensionsUsed", True)
    if not fallback:
        list_extension(document, "extensionsRequired", True)


def _rows(material: str, packed: Packed) -> list[Row]:
    rows = [
        Row(
            each.name,
            each.size,
            len(each.data),
            len(packed.fallbacks.get(each, b"")),
            "packed",
            name,
        )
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
    stays as it came, and so does everything that is no image. See docs/scenes.md.

    Args:
        source: The path of a .gltf or .glb file.
        destination: The path of the .glb to write, whole or not at all.
        max_bytes: The most that the streams of one material take. With no `max_distance` either,
            each gets what it needs to look the same.
        max_distance: For each material, as in `encode_material`.
        root: A further folder under which the scene's files may lie. By default they must lie
            under its own. No URL is ever fetched.
        fallback: Keep a very small copy of each image, for viewers that lack the extension.
        check: If false, pack an image even if it would look different.
        format_version: As in `encode`. The streams are of version 3.
        effort: As in `encode`.
        threads: By default, all cores. It never changes the result.
        progress: A function that is given the share done, from 0 to 1.
        limits: Bounds on what is read and made.

    Returns:
        A row for each stream and each distinct image, with its `name`, its `size`, its bytes
        `before` and `after`, its `outcome` ("stream", "packed" or "kept") and a `note`.

    Raises:
        InputError: The scene, one of its files or an argument cannot be used.
        BudgetError: `max_bytes` is too small for a material, which the message names.
        LimitError: An image is larger than `limits` allow.

    >>> rows = texcodec.pack_gltf(scene, "packed.glb", max_bytes=800, effort=1)
    >>> [row.name for row in rows if row.outcome == "packed"]
    ['gravel.png']
    """
    budget, distance = arguments.budget_of(max_bytes), arguments.distance_of(max_distance)
    if arguments.version_of(format_version) < 3:
        raise InputError("a scene's streams need format version 3; allow that version")
    require_limits(limits)
    work = arguments.work_of(effort, threads, progress)
    scene = Scene(source, root)
    path = scene.destination(destination)
    with naming(source):
        pictures = slots.pictures(scene)
        work.stage(0, 0.02).map(lambda picture: _inspect(picture, limits), pictures, report=True)
        jobs, settings = _jobs(pictures), Settings(budget, distance, fallback, check, limits)
        results = _encoded(scene, jobs, settings, work.stage(0.02, 0.99))
    rows = []
    for job, packed in zip(jobs, results, strict=True):
        if packed:
            _attach(scene, packed, fallback)
            rows += _rows(name_of(scene.document, "materials", job.material), packed)
    for each in pictures:
        if each.reason:
            rows.append(
                Row(each.name, each.size, len(each.data), len(each.data), "kept", each.reason)
            )
    scene.write(path)
    work.report(1)
    return rows
