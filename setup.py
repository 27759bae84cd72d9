"""Adds the C decoder to the package, where there is a compiler, and the files of `texcodec page`.

pyproject.toml has the rest.
"""

import sysconfig
from pathlib import Path

from setuptools import Extension, setup
from setuptools.command.build_py import build_py

STABLE_ABI = not sysconfig.get_config_var("Py_GIL_DISABLED")
"""Whether one build can serve every later Python."""


def decoder(optional: bool = True) -> Extension:
    native = [*sorted(Path("native").iterdir()), *sorted(Path("texcodec/models/filters").iterdir())]
    sources = [path.as_posix() for path in native if path.suffix == ".c"]
    return Extension(
        "texcodec.models.filters._txc",
        sources,
        include_dirs=["native"],
        depends=[path.as_posix() for path in native if path.suffix == ".h"],
        define_macros=[("Py_LIMITED_API", "0x030B0000")] if STABLE_ABI else [],
        py_limited_api=STABLE_ABI,
        optional=optional,
    )


class WithThePage(build_py):
    def run(self) -> None:
        super().run()
        folder = Path(self.build_lib, "texcodec/web")
        self.mkpath(str(folder))
        for name in ("page.html", "texcodec.js"):
            Path(folder, name).write_bytes(Path("web/dist", name).read_bytes())


if __name__ == "__main__":
    options = {"bdist_wheel": {"py_limited_api": "cp311"}} if STABLE_ABI else {}
    setup(ext_modules=[decoder()], options=options, cmdclass={"build_py": WithThePage})
