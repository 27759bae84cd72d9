"""A scene's streams to PNG images."""

import os

import texcodec
from texcodec.api import arguments
from texcodec.errors import InputError
from texcodec.files.storage import naming
from texcodec.files.writing import image_bytes
from texcodec.gltf import endless
from texcodec.gltf.document import (
    EXTENSION,
    Json,
    child,
    entries,
    list_extension,
    name_of,
    reference,
)
from texcodec.gltf.scene import Scene
from texcodec.limits import DEFAULT_LIMITS, Limits, require_limits
from texcodec.work import DEFAULT_EFFORT, Progress, Work

Files = dict[str | None, bytes]
"""PNG files by the name of their map. A texture's stream has one, under None."""


def _files(data: bytes, work: Work, limits: Limits) -> Files:
    decoder = texcodec.Decoder(data, threads=work.threads, limits=limits)
    progress = work.stage(0, 0.7).report
    if texcodec.info(data, limits=limits).kind != "material":
        return {None: image_bytes(decoder.decode(progress=progress), ".png")}
    maps = decoder.maps(progress=progress)
    files = work.map(lambda pixels: image_bytes(pixels, ".png", data=True), maps.values())
    return dict(zip(maps, files, strict=True))


def _unpack(scene: Scene, work: Work, limits: Limits) -> int:
    document, images = scene.document, list(scene.images)
    packed: list[tuple[Json, int]] = []
    taken: dict[int, bytes] = {}
    """The file that an image is to hold, once a texture relies on that."""
    for texture in entries(document, "textures"):
        if EXTENSION in (extensions := child(texture, "extensions")):
            source = reference(document, "images", child(extensions, EXTENSION), "source")
            packed.append((texture, source))
        elif "source" in texture:
            source = reference(document, "images", texture, "source")
            taken[source] = images[source]
    streams, files = {images[source]: source for _, source in packed}, dict[bytes, Files]()
    for turn, (data, source) in enumerate(streams.items()):
        with naming(name_of(document, "images", source)):
            stage = work.stage(turn / len(streams), (turn + 1) / len(streams))
            files[data] = _files(data, stage, limits)
    made = set()
    for texture, source in packed:
        name = texture["extensions"].pop(EXTENSION).get("map")
        if not isinstance(name, str | None) or name not in files[images[source]]:
            where = name_of(document, "images", source)
            raise InputError(f"the stream in {where} has no map {name!r}; pack the scene again")
        made.add(file := files[images[source]][name])
        # The PNG takes the place of the fallback, or else of the stream, and so keeps its name.
        own = reference(document, "images", texture, "source") if "source" in texture else source
        if taken.setdefault(own, file) != file:
            own = len(scene.images)
            document["images"].append({})
            scene.images.append(file)
        texture["source"], scene.images[own] = own, file
        if not texture["extensions"]:
            del texture["extensions"]
    for index in reversed(range(len(images))):
        if scene.images[index] in files and index == len(scene.images) - 1:
            del scene.images[index], document["images"][index]
        elif scene.images[index] in files:  # later images must keep their indices
            scene.images[index] = next(iter(files[images[index]].values()))
    endless.unmark(document)
    for key in ("extensionsUsed", "extensionsRequired"):
        list_extension(document, key, False)
    return len(made)


def unpack_gltf(
    source: str | os.PathLike[str],
    destination: str | os.PathLike[str],
    *,
    root: str | os.PathLike[str] | None = None,
    threads: int | None = None,
    progress: Progress | None = None,
    limits: Limits = DEFAULT_LIMITS,
) -> int:
    """Write a packed scene as a plain GLB, in which every stream's maps are PNG images.

    Args:
        source: The path of a .gltf or .glb file, as from `pack_gltf`.
        destination: The path of the .glb to write, whole or not at all.
        root: As in `pack_gltf`.
        threads: By default, all cores. It never changes the result.
        progress: A function that is given the share done, from 0 to 1.
        limits: Bounds on what is read and made.

    Returns:
        How many images were decoded.

    Raises:
        InputError: The scene, one of its files or an argument cannot be used.
        StreamError: A stream is damaged, or of a newer version.
        LimitError: A stream would take more than `limits` allow.

    >>> rows = texcodec.pack_gltf(scene, "packed.glb", max_bytes=800, effort=1)
    >>> texcodec.unpack_gltf("packed.glb", "plain.glb")
    1
    """
    require_limits(limits)
    work = arguments.work_of(DEFAULT_EFFORT, threads, progress)
    scene = Scene(source, root)
    path = scene.destination(destination)
    with naming(source):
        count = _unpack(scene, work, limits)
    scene.write(path)
    work.report(1)
    return count
