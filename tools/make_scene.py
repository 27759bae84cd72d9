"""Draw samples/garden: a brick planter with normals, alpha-tested ferns, and a printed sign.

python tools/make_scene.py samples/garden
"""

import argparse
import json
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image, ImageDraw, ImageFont
from scipy import ndimage

SIDE = 256
Quad = tuple[Any, Any, Any]
"""Its top left corner, and its edges to the right and down, in metres."""
Mesh = tuple[dict[str, np.ndarray], np.ndarray]
"""Its attributes by their glTF names, and its triangles' indices."""


def noise(seed: int, blur: float, side: int = SIDE) -> np.ndarray:
    """(side, side) of unit variance, which wraps around."""
    white = np.random.default_rng(seed).standard_normal((side, side))
    smooth = ndimage.gaussian_filter(white, blur, mode="wrap")
    return smooth / smooth.std()


def picture(values: np.ndarray) -> Image.Image:
    return Image.fromarray(np.round(values).clip(0, 255).astype(np.uint8))


def bricks() -> dict[str, Image.Image]:
    y, x = np.indices((SIDE, SIDE))
    row, down = np.divmod(y, 32)
    column, across = np.divmod((x + 32 * row) % SIDE, 64)
    inset = np.minimum(15.5 - abs(down - 15.5), 31.5 - abs(across - 31.5)) + 0.5 * noise(1, 2)
    brick = ((inset - 1.5) / 2).clip(0, 1)
    grain, stains = noise(2, 0.7), noise(3, 5)
    firing = np.random.default_rng(4).uniform(0.75, 1.15, (8, 4))[row, column]
    clay = firing[..., None] * [168, 86, 62] + (6 * stains + 8 * grain)[..., None]
    mortar = [176, 168, 152] + 9 * noise(5, 0.6)[..., None]
    height = 2.5 * brick + 0.25 * grain + 0.4 * noise(6, 2.5)
    slopes = [(np.roll(height, -1, axis) - np.roll(height, 1, axis)) / 2 for axis in (0, 1)]
    normals = np.dstack([-slopes[1], slopes[0], np.ones_like(height)])
    normals /= np.linalg.norm(normals, axis=2, keepdims=True)
    occlusion = 150 + 100 * ndimage.gaussian_filter(brick, 1.5, mode="wrap") + 3 * grain
    roughness = 235 - 45 * brick + 7 * stains - 5 * grain
    return {
        "bricks_color.jpg": picture(mortar + brick[..., None] * (clay - mortar)),
        "bricks_normal.jpg": picture(127.5 + 127.5 * normals),
        "bricks_orm.jpg": picture(np.dstack([occlusion, roughness, 0 * brick])),
    }


def fern() -> Image.Image:
    """Fronds with a hard alpha. The green goes on under the transparent pixels."""
    draw = ImageDraw.Draw(alpha := Image.new("L", (SIDE, SIDE)))
    for lean, length in ((-0.95, 170), (-0.45, 215), (0.03, 240), (0.5, 210), (1, 165)):
        along = np.linspace(0, 1, 15)
        headings = np.exp(1j * (lean * (0.35 + 0.75 * along) - np.pi / 2))
        stem = SIDE / 2 + SIDE * 1j + np.r_[0, np.cumsum(headings)[:-1]] * length / 15
        draw.line([(at.real, at.imag) for at in stem], 255, 3)
        for at, heading, share in zip(stem[4:], headings[4:], along[4:], strict=True):
            for turn in (-1.1, 1.1):
                leaflet = heading * np.exp(1j * turn) * (9 + 20 * np.sin(np.pi * share))
                outline = at + leaflet * np.array([0, 0.4 + 0.17j, 1, 0.4 - 0.17j])
                draw.polygon([(point.real, point.imag) for point in outline], 255)
    light = 1.15 - 0.45 * np.linspace(0, 1, SIDE)[:, None] + 0.08 * noise(7, 6)
    green = (light + 0.05 * noise(8, 0.8))[..., None] * [72, 138, 52]
    return picture(np.dstack([green, alpha]))


def sign() -> Image.Image:
    draw = ImageDraw.Draw(image := Image.new("L", (192, 96), 238))
    draw.rectangle((3, 3, 188, 92), outline=30, width=2)
    draw.text((12, 8), "Lady fern", 30, ImageFont.load_default(24))
    lines = "Athyrium filix-femina\nLikes shade and damp soil.\nPlease do not pick the fronds."
    draw.multiline_text((12, 42), lines, 30, ImageFont.load_default(11), spacing=3)
    return image


def shapes() -> dict[str, list[Quad]]:
    planter = [((-0.5, 1, -0.5), (1, 0, 0), (0, 0, 1))]
    for x, z in ((1, 0), (0, 1), (-1, 0), (0, -1)):
        planter.append((((x - z) / 2, 1, (z + x) / 2), (z, 0, -x), (0, -1, 0)))
    ferns = [((-x / 2, 2, -z / 2), (x, 0, z), (0, -1, 0)) for x, z in ((1, 0.35), (0.35, -1))]
    return {
        "bricks": planter,
        "fern": ferns,
        "sign": [((-0.3, 0.8, 0.51), (0.6, 0, 0), (0, -0.3, 0))],
    }


def mesh_of(quads: list[Quad]) -> Mesh:
    origins, rights, downs = np.array(quads).swapaxes(0, 1).repeat(4, axis=1)
    uv = np.tile([(0, 0), (1, 0), (1, 1), (0, 1)], (len(quads), 1))
    normals = np.cross(downs, rights)
    tangents = rights / np.linalg.norm(rights, axis=1, keepdims=True)
    attributes = {
        "POSITION": origins + uv[:, :1] * rights + uv[:, 1:] * downs,
        "NORMAL": normals / np.linalg.norm(normals, axis=1, keepdims=True),
        "TANGENT": np.c_[tangents, np.ones(len(uv))],
        "TEXCOORD_0": uv,
    }
    return attributes, (4 * np.arange(len(quads))[:, None] + [0, 3, 2, 0, 2, 1]).ravel()


def geometry(parts: dict[str, Mesh]) -> tuple[dict[str, Any], bytes]:
    """The meshes, accessors and buffer views, and their buffer. Each part has a material."""
    meshes, accessors, views, buffer = [], [], [], b""

    def accessor(values: np.ndarray, kind: str) -> int:
        nonlocal buffer
        indices = kind == "SCALAR"
        values = values.astype("<u2" if indices else "<f4")
        place = {"buffer": 0, "byteOffset": len(buffer), "byteLength": values.nbytes}
        views.append(place | {"target": 34963 if indices else 34962})
        buffer += values.tobytes()
        bounds = {} if indices else {"min": values.min(0).tolist(), "max": values.max(0).tolist()}
        form = {"componentType": 5123 if indices else 5126, "count": len(values), "type": kind}
        accessors.append({"bufferView": len(views) - 1, **form, **bounds})
        return len(accessors) - 1

    for material, (name, (values, triangles)) in enumerate(parts.items()):
        attributes = {key: accessor(own, f"VEC{own.shape[1]}") for key, own in values.items()}
        primitive = {"attributes": attributes, "indices": accessor(triangles, "SCALAR")}
        meshes.append({"name": name, "primitives": [primitive | {"material": material}]})
    return {"meshes": meshes, "accessors": accessors, "bufferViews": views}, buffer


def materials() -> list[dict[str, Any]]:
    def matte(texture: int) -> dict[str, Any]:
        return {"baseColorTexture": {"index": texture}, "metallicFactor": 0}

    return [
        {
            "name": "bricks",
            "pbrMetallicRoughness": matte(0) | {"metallicRoughnessTexture": {"index": 2}},
            "normalTexture": {"index": 1},
            "occlusionTexture": {"index": 2},
        },
        {
            "name": "fern",
            "pbrMetallicRoughness": matte(3),
            "alphaMode": "MASK",
            "doubleSided": True,
        },
        {"name": "sign", "pbrMetallicRoughness": matte(4)},
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    folder = parser.parse_args().folder
    folder.mkdir(parents=True, exist_ok=True)
    images = bricks() | {"fern.png": fern(), "sign.png": sign()}
    for name, image in images.items():
        image.save(folder / name, quality=95, subsampling=0, optimize=True)
    parts, buffer = geometry({name: mesh_of(quads) for name, quads in shapes().items()})
    (folder / "garden.bin").write_bytes(buffer)
    linear, clamped = {"magFilter": 9729, "minFilter": 9987}, {"wrapS": 33071, "wrapT": 33071}
    document = {
        "asset": {"version": "2.0", "generator": "texcodec's tools/make_scene.py"},
        "scene": 0,
        "scenes": [{"name": "garden", "nodes": [0, 1, 2]}],
        "nodes": [{"name": name, "mesh": index} for index, name in enumerate(shapes())],
        "materials": materials(),
        "textures": [{"sampler": int(index > 2), "source": index} for index in range(len(images))],
        "samplers": [linear, linear | clamped],
        "images": [{"name": Path(name).stem, "uri": name} for name in images],
        "buffers": [{"uri": "garden.bin", "byteLength": len(buffer)}],
        **parts,
    }
    (folder / "garden.gltf").write_text(json.dumps(document, indent=1) + "\n")


if __name__ == "__main__":
    main()
