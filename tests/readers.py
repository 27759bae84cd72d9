"""Readers that we did not write: Khronos's glTF validator, and ktx-parse. They run in node."""

import json
import os
import shutil
import subprocess
from importlib import import_module
from pathlib import Path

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
