"""`texcodec.toml`: what to leave out, and options by glob."""

import os
import tomllib
from collections.abc import Callable
from difflib import get_close_matches
from fnmatch import fnmatchcase
from functools import partial
from pathlib import Path, PurePosixPath
from typing import Any

from texcodec.api import arguments
from texcodec.errors import InputError, warn
from texcodec.files.storage import naming, read_file, shown
from texcodec.gltf import globs
from texcodec.material.names import ROLES
from texcodec.options import ENCODERS
from texcodec.work import DEFAULT_EFFORT

NAME = "texcodec.toml"
Options = dict[str, Any]


def _one_of(name: str, allowed: tuple[Any, ...], value: Any) -> Any:
    if value not in allowed:
        listed = ", ".join(str(each).lower() for each in allowed)
        raise InputError(f"{name} cannot be {value!r}; choose from {listed}")
    return value


def _table(name: str, value: Any) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise InputError(f"{name} must be a table, not {value!r}; see docs/build.md")
    return value


def _roles(value: Any) -> dict[str, str]:
    return {glob: _one_of("a role", ROLES, role) for glob, role in _table("roles", value).items()}


_CHECKS: dict[str, Callable[[Any], Any]] = {
    "kind": partial(_one_of, "kind", ("texture", "material")),
    "model": partial(_one_of, "model", ENCODERS),
    "max_bytes": arguments.budget_of,
    "max_distance": arguments.distance_of,
    "effort": lambda value: arguments.work_of(value, 1, None).effort,
    "format_version": arguments.version_of,
    "roles": _roles,
    "budgets": globs.budgets_of,
    **{key: partial(globs.globs_of, argument=key) for key in ("keep", "endless")},
    **{key: partial(_one_of, key, (True, False)) for key in ("surface", "fallback", "check")},
}
"""Each option, with the function that checks its value."""


def _checked(table: dict[str, Any], others: tuple[str, ...] = ()) -> Options:
    known = [*_CHECKS, *others]
    for key in table:
        if key not in known:
            near = get_close_matches(key, known, 1)
            advice = f"did you mean {near[0]}?" if near else f"the keys are {', '.join(known)}"
            raise InputError(f"there is no key {key!r}; {advice}")
    return {key: _CHECKS[key](value) for key, value in table.items() if key not in others}


def matches(glob: str, path: PurePosixPath) -> bool:
    """Whether a glob names this path or a folder above it. One with no `/` does so at any depth."""
    glob, places = glob.rstrip("/"), [path, *path.parents[:-1]]
    names = [str(place) if "/" in glob else place.name for place in places]
    glob = glob.removeprefix("./").removeprefix("/")
    forms = {glob, glob.replace("**/", "")}
    return any(name == form or fnmatchcase(name, form) for name in names for form in forms)


class Config:
    """The file in a folder of sources, if there is one. `given` replaces its top-level options."""

    def __init__(self, sources: Path, given: Options) -> None:
        path, given = sources / NAME, _checked({k: v for k, v in given.items() if v is not None})
        self._tables = dict[str, Options]()
        with naming(path):
            try:
                text = read_file(path).decode("utf-8-sig") if os.path.lexists(path) else ""
                document = tomllib.loads(text)
            except (tomllib.TOMLDecodeError, UnicodeError) as error:
                raise InputError(f"this is not TOML ({error}); mend it there") from None
            top = _checked(document, ("exclude", "files"))
            self._top = {"effort": DEFAULT_EFFORT} | top | given
            self._excluded = globs.globs_of(document.get("exclude"), "exclude")
            tables = _table("files", document.get("files", {}))
        for glob, table in tables.items():
            with naming(f'{path}: [files."{glob}"]'):
                self._tables[glob] = _checked(_table("it", table))

    def excludes(self, path: PurePosixPath) -> bool:
        return any(matches(glob, path) for glob in self._excluded)

    def options(self, path: PurePosixPath) -> Options:
        """Of several tables that match, the last counts for each key."""
        options = dict(self._top)
        for glob, table in self._tables.items():
            options |= table if matches(glob, path) else {}
        return options

    def warn_of_unused(self, paths: list[PurePosixPath]) -> None:
        for glob in self._tables:
            if not any(matches(glob, path) for path in paths):
                warn(f'[files."{shown(glob)}"] in {NAME} matches no texture, material or scene')
