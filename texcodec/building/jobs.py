"""One asset's encode. A job carries the bytes of all its files, so it runs on any machine."""

import gc
import hashlib
import io
import json
import os
import tempfile
from collections.abc import Callable, Iterator
from contextlib import nullcontext
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath
from typing import Any, TypeVar

from PIL import Image

import texcodec
from texcodec.building import roles
from texcodec.building.assets import Asset
from texcodec.building.config import Options
from texcodec.errors import InputError, TexcodecError, silenced, warn
from texcodec.files import folders, storage
from texcodec.files.storage import naming, shown
from texcodec.gltf import globs, slots
from texcodec.gltf.scene import Scene
from texcodec.limits import Limits
from texcodec.material import download
from texcodec.material.loading import MaterialLike
from texcodec.numerics import heap
from texcodec.work import Progress

_Read = TypeVar("_Read")


def _each_file(asset: Asset, read: Callable[[Path], _Read]) -> Iterator[tuple[str, _Read]]:
    for name, path in asset.files.items():
        with nullcontext() if name == asset.source.name else naming(name):
            if os.path.exists(path) and not os.path.isfile(path):
                raise InputError("it is not a file; leave it out")
            yield name, read(path)


def _key(asset: Asset, digests: dict[str, str]) -> str:
    """It holds no date, and nothing of this machine or of where the tree lies."""
    options, files = sorted(asset.options.items()), sorted(digests.items())
    text = json.dumps([texcodec.__version__, asset.kind, options, files])
    return hashlib.sha256(text.encode()).hexdigest()


def key_of(asset: Asset) -> str:
    """The digest of all that the asset's output depends on."""
    return _key(asset, dict(_each_file(asset, storage.digest)))


@dataclass(frozen=True)
class Outcome:
    key: str = ""
    data: bytes = b""
    warnings: list[str] = field(default_factory=list)
    error: str | None = None


def _maps(path: Path, given: dict[str, str], limits: Limits) -> MaterialLike:
    """The folder or zip as it is; or its maps by name, if it is one image or roles are given."""
    is_image = path.is_file() and download.is_image_name(path.name)
    with folders.opened(path.parent if is_image else path, limits) as folder:
        images = [each for each in folder.sizes if download.is_image_name(each.name)]
        if not (is_image or any(roles.given(each, given) for each in images)):
            return path
        old = chosen = roles.renamed(images, given)
        if not is_image:
            maps, further = download.choose({new: folder.sizes[old[new]] for new in old})
            chosen = {new: old[new] for new in maps | further}
            for new, was in old.items():
                role, reading = roles.given(was, given), maps.get(new)
                if role and reading and role != reading.role:
                    raise InputError(f"the name of {shown(was)} hides its role {role}; rename it")
                if new not in chosen:
                    warn(f"{shown(was)} is passed over")
        return {new.stem: io.BytesIO(folder.read(was)) for new, was in chosen.items()}


def _for_scene(path: Path, root: Path, options: Options) -> Options:
    """One table may serve many scenes, so a glob that matches nothing in one is only a warning."""
    if not (keys := [key for key in ("keep", "endless", "budgets") if options.get(key)]):
        return options
    scene, options = Scene(path, root), dict(options)

    def is_found(key: str, glob: str) -> bool:
        try:
            if key == "keep":
                globs.keep(scene.document, slots.pictures(scene), [glob])
            else:
                globs.materials(scene.document, glob, key)
        except InputError as error:
            warn(str(error))
            return False
        return True

    for key in keys:
        found = [glob for glob in options[key] if is_found(key, glob)]
        options[key] = {glob: options[key][glob] for glob in found} if key == "budgets" else found
    return options


class Job:
    """The key is that of the very bytes that are encoded, even if a file has changed meanwhile."""

    def __init__(self, asset: Asset, threads: int, limits: Limits) -> None:
        total = sum(size for _, size in _each_file(asset, os.path.getsize))
        limits.check("unpacked_bytes", total, f"an asset of {total} bytes")
        self._files = dict(_each_file(asset, storage.read_file))
        digests = {name: hashlib.sha256(data).hexdigest() for name, data in self._files.items()}
        self._key, self._version = _key(asset, digests), texcodec.__version__
        self._kind, self._name = asset.kind, asset.source.name
        self._options = asset.options | {"threads": threads, "limits": limits}
        self._pillows_limit = Image.MAX_IMAGE_PIXELS

    def _unpack(self, scratch: Path) -> Path:
        """Write the files, so deep in `scratch` that no `..` leads out. Return the source."""
        depth = max(PurePosixPath(name).parts.count("..") for name in self._files)
        folder = scratch.joinpath(*["sources"] * (depth + 1))
        for name, data in self._files.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(data)
        return folder / self._name

    def _encoded(self, options: dict[str, Any]) -> bytes:
        if self._version != texcodec.__version__:
            raise InputError(
                f"a worker has texcodec {texcodec.__version__}; install {self._version} on it"
            )
        if self._kind == "texture":
            return texcodec.encode(io.BytesIO(self._files[self._name]), **options)
        with tempfile.TemporaryDirectory(prefix="texcodec-") as name:
            path, output = self._unpack(scratch := Path(name)), Path(name, "packed.glb")
            try:
                if self._kind == "material":
                    maps = _maps(path, options.pop("roles", {}), options["limits"])
                    return texcodec.encode_material(maps, **options)
                texcodec.pack_gltf(path, output, root=scratch, **_for_scene(path, scratch, options))
            except TexcodecError as error:
                raise InputError(str(error).removeprefix(f"{shown(path)}: ")) from None
            return output.read_bytes()

    def __call__(self, progress: Progress | None = None) -> Outcome:
        Image.MAX_IMAGE_PIXELS = self._pillows_limit  # a new process does not have the caller's
        try:
            with silenced() as warnings:
                data = self._encoded(self._options | {"progress": progress})
            return Outcome(self._key, data, list(dict.fromkeys(warnings)))
        except TexcodecError as error:
            return Outcome(error=str(error))
        except MemoryError:
            return Outcome(error="out of memory; make it smaller, or build on a larger machine")
        except ImportError:  # no fault of the file's; Ctrl-C in a compiled module raises it too
            raise
        except Exception as error:  # whatever it is, the other files are still built
            return Outcome(error=f"it could not be built ({error!r})")
        finally:
            gc.collect()
            heap.trim()
