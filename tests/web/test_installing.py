"""The package in a new Vite project, and `texcodec page` from a wheel."""

import os
import shutil
import subprocess
import sys
import zipfile

import numpy as np
import pytest
from browsing import WEB, need, picture
from helpers import ROOT

import texcodec

pytestmark = pytest.mark.slow

MODULES = WEB / "node_modules"
MAIN = """
import * as THREE from "three";
import { GLTFLoader } from "three/addons/loaders/GLTFLoader.js";
import { info, type Info } from "texcodec";
import { TexcodecLoader, TexcodecPlugin } from "texcodec/three";

new GLTFLoader().register((parser) => new TexcodecPlugin(parser));
const { width, height }: Info = await info(await (await fetch("/texture.txc")).arrayBuffer());
const map: THREE.Texture = await new TexcodecLoader().loadAsync("/texture.txc");
const sheet = new THREE.Mesh(new THREE.PlaneGeometry(2, 2), new THREE.MeshBasicMaterial({ map }));
const renderer = new THREE.WebGLRenderer();
renderer.setSize(width, height);
renderer.render(sheet, new THREE.OrthographicCamera(-1, 1, 1, -1, -1, 1));
document.body.appendChild(new Image()).src = renderer.domElement.toDataURL();
"""


def call(folder, *words, **settings):
    done = subprocess.run(words, cwd=folder, capture_output=True, text=True, **settings)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout.strip()


@pytest.mark.parametrize("way", ["tarball", "link"])
def test_a_new_vite_project_renders_a_stream(way, site, address, tab):
    need((MODULES / "vite").is_dir(), "needs Vite: run npm ci in web/")
    (project := site / way).mkdir()
    (project / "package.json").write_text('{"type": "module"}')
    (project / "index.html").write_text('<script type="module" src="main.ts"></script>')
    (project / "main.ts").write_text(MAIN)
    if way == "tarball":
        package = call(project, "npm", "pack", "--silent", WEB)
    else:  # to a clone, in which nothing is installed
        package = shutil.copytree(WEB, site / "clone", ignore=shutil.ignore_patterns(MODULES.name))
        (project / "vite.config.js").write_text('export default { resolve: { dedupe: ["three"] } }')
    others = (MODULES / "three", MODULES / "@types/three")
    call(project, "npm", "install", "--offline", "--ignore-scripts", "--no-audit", package, *others)
    if way == "tarball":
        call(project, MODULES / ".bin/tsc", "--noEmit", "--strict", "--skipLibCheck", "main.ts")
    call(project, MODULES / ".bin/vite", "build", "--base", "./")
    tab.goto(f"{address}/{way}/dist/index.html")
    expected = texcodec.decode((site / "texture.txc").read_bytes())
    assert np.abs(picture(tab.get_attribute("img", "src"))[..., :3] - expected).max() <= 1


def test_a_wheel_writes_the_same_page(site, tmp_path, run):
    (source := tmp_path / "source").mkdir()
    for name in ("texcodec", "native", "web/dist"):
        shutil.copytree(ROOT / name, source / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "setup.py", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, source)
    no_compiler = os.environ | {"CC": "false"}
    call(source, sys.executable, "-m", "pip", "wheel", "--no-deps", ".", env=no_compiler)
    with zipfile.ZipFile(next(source.glob("*.whl"))) as wheel:
        wheel.extractall(installed := tmp_path / "installed")
    call(installed, sys.executable, "-m", "texcodec", "page", site / "texture.txc", "-o", "a.html")
    run(f"page {site / 'texture.txc'} -o b.html")
    assert (installed / "a.html").read_bytes() == (tmp_path / "b.html").read_bytes()
