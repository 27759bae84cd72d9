"""Write what the C decoder and the npm package take from the Python package.

    python tools/make_native.py [--check | --build]

That is the learned tables, as native/tables.c, and the version number. Run it whenever either
changes. With --check it changes nothing, and fails if a file is out of date. With --build it
then compiles the decoder into this checkout's package, as `pip install -e .` does.
"""

import argparse
import os
import re
import runpy
import sys
import textwrap
import zlib
from pathlib import Path

import numpy as np

import texcodec
from texcodec.models.filters import contexts, tables

ROOT = Path(__file__).resolve().parent.parent
_VERSION_FIELDS = {
    "native/txc.h": r'(#define TXC_VERSION ")[^"]*',
    "web/package.json": r'("name": "texcodec",\s*"version": ")[^"]*',
    "web/package-lock.json": r'("name": "texcodec",\s*"version": ")[^"]*',
}


def braced(values: np.ndarray, indent: str = "") -> str:
    """A C initialiser."""
    inner = indent + "    "
    if values.ndim > 1:
        body = ",\n".join(inner + braced(row, inner) for row in values)
    else:
        text = ", ".join(map(str, values.tolist()))
        body = textwrap.fill(text, 100, initial_indent=inner, subsequent_indent=inner)
    return f"{{\n{body}}}"


def tables_source() -> str:
    learned = tables.learned()
    size = "[][TXC_START_SIZE(TXC_{0}, TXC_{0}_SLOTS)]"
    definitions = {
        "txc_contexts txc_band_contexts": learned["bands"][None],
        "txc_contexts txc_weight_contexts": learned["weights"][None],
        f"int8_t txc_narrow_starts{size.format('NARROW')}": tables.starts(8),
        f"int8_t txc_wide_starts{size.format('WIDE')}": tables.starts(12),
        "uint16_t txc_squash[2 * TXC_MOST_LOGIT + 1]": contexts.squashed(),
        "uint8_t txc_classes[TXC_LARGEST_SUM + 1]": contexts.CLASSES.take(range(512), mode="clip"),
    }
    head = (
        f"/* Written by tools/make_native.py from {tables.FILE}. Do not edit. */\n"
        '#include "tables.h"\n\n/* clang-format off */\n'
    )
    checksum = f"const uint32_t txc_tables_checksum = {zlib.crc32(tables.file_bytes())}U;\n"
    arrays = (f"const {name} = {braced(own)};\n" for name, own in definitions.items())
    return "\n".join([head + checksum, *arrays])


def wanted_texts() -> dict[Path, str]:
    texts = {ROOT / "native/tables.c": tables_source()}
    for name, field in _VERSION_FIELDS.items():
        if (path := ROOT / name).exists():
            texts[path], count = re.subn(field, rf"\g<1>{texcodec.__version__}", path.read_text())
            if not count:
                sys.exit(f"{name} has no version number where one is expected")
    return texts


def build() -> None:
    from setuptools import Distribution

    os.chdir(ROOT)
    extension = runpy.run_path("setup.py")["decoder"](optional=False)
    distribution = Distribution({"ext_modules": [extension], "package_dir": {"": "."}})
    distribution.get_command_obj("build_ext").inplace = True
    distribution.run_command("build_ext")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--check", action="store_true", help="only say what is out of date")
    parser.add_argument("--build", action="store_true", help="also compile the Python extension")
    args = parser.parse_args()
    for path, text in wanted_texts().items():
        if path.exists() and path.read_text() == text:
            continue
        if args.check:
            sys.exit(f"{path.relative_to(ROOT)} is out of date; run tools/make_native.py")
        path.write_text(text)
        print(f"wrote {path.relative_to(ROOT)}")
    if args.build:
        build()


if __name__ == "__main__":
    main()
