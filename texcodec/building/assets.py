"""What a tree of sources holds: its textures, materials and scenes, and the files of each."""

import os
import re
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path, PurePath, PurePosixPath

from texcodec.building import record, roles
from texcodec.building.config import NAME, Config, Options
from texcodec.errors import InputError, TexcodecError, warn
from texcodec.files.folders import is_hidden
from texcodec.files.storage import naming, read_file, shown
from texcodec.gltf import document, glb
from texcodec.gltf.resources import Resources
from texcodec.material.download import is_image_name

_SHARED = "max_bytes", "max_distance", "effort", "format_version"
_TAKEN = {
    "texture": (*_SHARED, "model", "surface"),
    "material": (*_SHARED, "model", "surface", "roles"),
    "scene": (*_SHARED, "budgets", "keep", "endless", "fallback", "check"),
}
"""The options that each kind of asset takes. The others do not make its output stale."""
_KINDS = {".zip": "material", ".gltf": "scene", ".glb": "scene"}
"""Of the files that are no images."""


@dataclass(frozen=True, eq=False)
class Asset:
    """All that one output is made of."""

    kind: str
    source: PurePosixPath
    """A file or a material's folder, within the sources."""
    output: PurePosixPath
    """Within the output folder."""
    options: Options
    files: dict[str, Path]
    """What it depends on, by its name from the folder that holds `source`."""
    fault: str | None = None
    """Why it cannot be built, if that is plain already."""


def _uris(scene: Path) -> list[str]:
    """Those of its buffers and images that are files. Of a damaged scene, any that can be seen."""
    data = read_file(scene) if scene.is_file() else b""  # a pipe would never end
    try:
        parsed = document.parsed(glb.read(data).text if data.startswith(glb.MAGIC) else data)
        entries = document.entries(parsed, "buffers") + document.entries(parsed, "images")
        uris = [entry.get("uri") for entry in entries]
    except InputError:
        uris = [uri.decode(errors="replace") for uri in re.findall(rb'"uri"\s*:\s*"([^"]*)"', data)]
    return [uri for uri in uris if isinstance(uri, str) and not uri.lower().startswith("data:")]


class Tree:
    """The `assets` in a folder. A scene's files may lie anywhere under `root`."""

    def __init__(self, sources: Path, out: Path, root: Path, config: Config) -> None:
        self._sources, self._out, self._root, self._config = sources, out, root, config
        self.assets: list[Asset] = []
        images = []
        for path in self._walk(PurePosixPath(), [Path(os.path.realpath(sources))]):
            if is_image_name(path.name):
                images.append(path)
            elif (kind := _KINDS.get(path.suffix.lower())) == "scene":
                self._add_scene(path)
            elif kind:
                self._add(kind, path)
            elif path.name == NAME and path.parent.name:
                warn(f"{shown(path)} is passed over; only the one at the top of the sources counts")
        self._add_images(images)
        self.assets.sort(key=lambda asset: asset.source)
        config.warn_of_unused([asset.source for asset in self.assets])

    def _walk(self, folder: PurePosixPath, above: list[Path]) -> Iterator[PurePosixPath]:
        """Links are followed, but not back to a folder `above`. Outputs of builds are left out."""
        try:
            names = sorted(os.listdir(self._sources / folder))
        except OSError as error:
            fault = f"cannot read this folder ({error.strerror}); check the path"
            if not folder.name:
                raise InputError(fault) from None
            self._add("material", folder, {}, fault, is_folder=True)
            return
        for path in (folder / name for name in names if not is_hidden(name)):
            if self._config.excludes(path):
                continue
            if not os.path.isdir(self._sources / path):
                yield path
                continue
            real = Path(os.path.realpath(self._sources / path))
            is_output = real == self._out or os.path.exists(real / record.LOCK)
            if not (is_output or any(each.is_relative_to(real) for each in above)):
                yield from self._walk(path, [*above, real])

    def _add(
        self,
        kind: str,
        source: PurePosixPath,
        files: dict[str, Path] | None = None,
        fault: str | None = None,
        is_folder: bool = False,
    ) -> None:
        options = {k: v for k, v in self._config.options(source).items() if k in _TAKEN[kind]}
        name = (source.name if is_folder else source.stem) + (".glb" if kind == "scene" else ".txc")
        files = {source.name: self._sources / source} if files is None else files
        self.assets.append(Asset(kind, source, source.with_name(name), options, files, fault))

    def _add_scene(self, source: PurePosixPath) -> None:
        """One that is damaged or lacks a file still claims its images, or each would be built."""
        path, fault = self._sources / source, None
        files, resources = {source.name: path}, Resources(path, self._root)
        with suppress(TexcodecError):  # the job says why it cannot be read
            for uri in _uris(path):
                try:
                    with naming(name := resources.name(uri)):
                        resources.path(uri)
                        if PurePath(name).anchor:
                            raise InputError("its path holds only on one machine; make it relative")
                    files[name] = path.parent / name
                except InputError as error:
                    fault = fault or str(error)
        self._add("scene", source, files, fault)

    def _add_images(self, images: list[PurePosixPath]) -> None:
        """Each is a map of its folder's material, or a texture, unless a scene has claimed it."""
        claimed = {os.path.normpath(path) for each in self.assets for path in each.files.values()}
        folders, materials = defaultdict(list), dict[PurePosixPath, list[PurePosixPath]]()

        def kind(path: PurePosixPath) -> str | None:
            return self._config.options(path).get("kind")

        for path in images:
            if kind(path) or os.path.normpath(self._sources / path) not in claimed:
                named = (each for each in reversed(path.parents[:-1]) if kind(each) == "material")
                folders[next(named, path.parent)].append(path)
        for folder, paths in sorted(folders.items()):
            if roles.are_previews(paths, materials.get(folder.parent, [])):
                continue
            given = self._config.options(folder).get("roles", {})
            is_free = not any(map(kind, paths))
            if folder.name and (
                kind(folder) == "material" or (is_free and roles.are_one_material(paths, given))
            ):
                materials[folder] = paths
                files = {str(p.relative_to(folder.parent)): self._sources / p for p in paths}
                self._add("material", folder, files, is_folder=True)
                continue
            for path in paths:
                has_role = roles.given(path, self._config.options(path).get("roles", {}))
                self._add(kind(path) or ("material" if has_role else "texture"), path)
