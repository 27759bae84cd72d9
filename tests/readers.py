"""Readers that we did not write: Khronos's glTF validator, ktx-parse and texture2ddecoder."""

import json
import os
import shutil
import subprocess
from importlib import import_module
from pathlib import Path

import numpy as np
from driving import lacking

_HERE = Path(__file__).parent
_START = """
import fs from "node:fs";
const paths = process.argv.slice(1);
const bytes = (path) => new Uint8Array(fs.readFileSync(path));
"""
_VALIDATE = """
import { join } from "node:path";
import validator from "gltf-validator";
const externalResourceFunction = async (uri) => bytes(join(paths[0], "..", uri));
const report = await validator.validateBytes(bytes(paths[0]), { externalResourceFunction });
console.log(JSON.stringify(report.issues.messages));
"""
_KTX = """
import { read } from "ktx-parse";
const hex = (_, it) => (it instanceof Uint8Array ? Buffer.from(it).toString("hex") : it);
console.log(JSON.stringify(paths.map((path) => read(bytes(path))), hex));
"""


def library(name):
    try:
        return import_module(name)
    except ImportError:
        return lacking(f"{name} is missing; pip install -e '.[test]'")


def _node(program, *paths):
    if not shutil.which("node") or not (_HERE / "node_modules").is_dir():
        lacking("it needs node, and `npm install --prefix tests`")
    command = ["node", "--input-type=module", "-e", _START + program, *map(os.path.abspath, paths)]
    done = subprocess.run(command, cwd=_HERE, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def gltf_errors(path):
    return [issue for issue in _node(_VALIDATE, path) if issue["severity"] == 0]


def ktx2(*paths):
    """For each file, ktx-parse's container, with bytes in hexadecimal."""
    return _node(_KTX, *paths)


def blocks(data, name, width, height, side=4):
    """The (h, w, 4) pixels of "bc7", "bc5", "bc4" or "astc"."""
    decode = getattr(library("texture2ddecoder"), f"decode_{name}")
    bgra = decode(data, width, height, *[side, side] * (name == "astc"))
    return np.frombuffer(bgra, "u1").reshape(height, width, 4)[..., [2, 1, 0, 3]]


def levels(file, name, width, height):
    """The pixels of each level of a whole chain in such blocks, or in "rgba"."""
    found = []
    for index in range(max(width, height).bit_length()):
        w, h = max(width >> index, 1), max(height >> index, 1)
        if name == "rgba":
            found.append(np.frombuffer(file.read(4 * w * h), "u1").reshape(h, w, 4))
        else:
            size = -(-w // 4) * -(-h // 4) * (8 if name == "bc4" else 16)
            data = file.read(size)
            assert len(data) == size
            found.append(blocks(data, name, w, h))
    return found
