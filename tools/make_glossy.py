"""Draw a helmet whose 1K atlas holds what is hardest to pack, side by side.

    python tools/make_glossy.py glossy.glb

A mirror of a visor sits in grainy rubber, over a collar of cloth. The shell has flat paint, small
print, seams, black vents and a small display. The maps are as a baker leaves them: normals that
round off a coarse mesh, and a margin around each UV island, with a constant beyond it.
"""

import argparse
import json
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from make_scene import Mesh, geometry, noise, picture
from PIL import Image, ImageDraw, ImageFont
from scipy import ndimage

from texcodec.gltf.scene import Scene

SIDE = 1024
MARGIN = 8
"""Texels by which an island's edge is carried outwards."""
METRES = 0.15
"""The shell's radius."""
Y, X = np.indices((SIDE, SIDE)) + 0.5


@dataclass(frozen=True)
class Island:
    """A part of a ball, unwrapped so that its circles of latitude keep their lengths."""

    longitudes: tuple[float, float]
    latitudes: tuple[float, float]
    """From the top down, in radians."""
    top: tuple[int, int]
    """The texel at the middle of its upper edge."""
    density: float
    """Texels to the radian."""
    lift: float = 0
    """Of its ball's centre, in radii."""

    def inset(self) -> np.ndarray:
        """(SIDE, SIDE): about how many texels each lies inside the island."""
        down, height = Y - self.top[1], -np.diff(self.latitudes) * self.density
        latitude = self.latitudes[0] - down / self.density
        half = np.diff(self.longitudes) / 2 * self.density * np.cos(latitude)
        return np.minimum.reduce([down, height - down, half - abs(X - self.top[0])])

    def vertices(self, count: int) -> dict[str, np.ndarray]:
        grid = np.meshgrid(
            np.linspace(*self.longitudes, count), np.linspace(*self.latitudes, count)
        )
        around, up = (each.ravel() for each in grid)
        normals = np.c_[np.sin(around) * np.cos(up), np.sin(up), np.cos(around) * np.cos(up)]
        across = (around - np.mean(self.longitudes)) * np.cos(up)
        return {
            "POSITION": METRES * np.add(normals, (0, self.lift, 0)),
            "NORMAL": normals,
            "TANGENT": np.c_[np.cos(around), 0 * up, -np.sin(around), 1 + 0 * up],
            "TEXCOORD_0": (self.top + self.density * np.c_[across, self.latitudes[0] - up]) / SIDE,
        }


FRONT = -1.15, 1.15
ISLANDS = {
    "visor": Island(FRONT, (0.55, -0.35), (370, 14), 300),
    "crown": Island(FRONT, (np.pi / 2, 0.55), (340, 304), 300),
    "chin": Island(FRONT, (-0.35, -0.9), (370, 634), 300),
    "left": Island((1.15, np.pi), (np.pi / 2, -0.9), (872, 20), 140),
    "right": Island((np.pi, 2 * np.pi - 1.15), (np.pi / 2, -0.9), (868, 410), 140),
    "collar": Island((-np.pi, np.pi), (0.9, -0.2), (512, 832), 156, lift=-1.566),
}


def mesh(count: int = 33) -> Mesh:
    parts = [island.vertices(count) for island in ISLANDS.values()]
    corners = np.arange(len(parts) * count**2).reshape(-1, count, count)[:, :-1, :-1]
    triangles = corners[..., None] + [0, count, count + 1, 0, count + 1, 1]
    return {key: np.vstack([part[key] for part in parts]) for key in parts[0]}, triangles.ravel()


def box(x: float, y: float, width: float, height: float, corner: float = 0) -> np.ndarray:
    """How far each texel lies inside a rounded rectangle about (x, y)."""
    across, down = abs(X - x) - width / 2 + corner, abs(Y - y) - height / 2 + corner
    outside = np.hypot(across.clip(0), down.clip(0))
    return corner - outside - np.maximum(across, down).clip(None, 0)


def text(x: int, y: int, size: int, words: str) -> np.ndarray:
    """As `box`, for words that are centred on (x, y)."""
    draw = ImageDraw.Draw(ink := Image.new("L", (SIDE, SIDE)))
    draw.multiline_text((x, y), words, 255, ImageFont.load_default(size), "mm", 2)
    return np.asarray(ink) / 255 - 0.5


class Surface:
    """What an artist paints, layer on layer: each map is (SIDE, SIDE, channels)."""

    def __init__(self) -> None:
        depths = {"colour": 3, "glow": 3, "rough": 1, "metal": 1, "height": 1}
        self.maps = {name: np.zeros((SIDE, SIDE, depth)) for name, depth in depths.items()}

    def paint(self, inset: np.ndarray, bevel: float = 2, **values: object) -> None:
        """Heights are in texels, and rise over `bevel` texels; all else is in levels."""
        for name, value in values.items():
            share = (inset / (bevel if name == "height" else 1) + 0.5).clip(0, 1)[..., None]
            if name == "height":
                share = share**2 * (3 - 2 * share)
            self.maps[name] += share * (np.asarray(value) - self.maps[name])


def painted() -> Surface:
    def grain(seed: int, blur: float) -> np.ndarray:
        return noise(seed, blur, SIDE)[..., None]

    surface = Surface()
    paint, inside = surface.paint, {name: island.inset() for name, island in ISLANDS.items()}
    white, orange, ink = (226, 228, 224), (232, 96, 18), (24, 26, 32)
    pebbles = grain(1, 0.9)
    rubber = {
        "colour": np.array([52, 54, 58]) + 6 * pebbles + 2 * grain(2, 9),
        "rough": 205 - 12 * pebbles + 6 * grain(3, 5),
        "height": 2 + 0.3 * pebbles,
    }

    # The shell: a slow swell in the heights is what a bake from a finer mesh leaves.
    swell = 1.6 * (np.sin(X / 47 + 1) * np.cos(Y / 61))[..., None]
    paint(np.full_like(X, 9), colour=white, rough=56, height=swell)
    paint(np.minimum(inside["crown"] + 2, 46 - abs(X - 340)), colour=orange)
    paint(np.minimum(inside["crown"] + 2, 3 - abs(abs(X - 340) - 56)), colour=ink)
    paint(text(340, 560, 40, "07"), colour=white)
    paint(text(490, 572, 10, "RESCUE UNIT 4\nBlood group O+\nSize 58 to 60 cm"), colour=ink)
    paint(text(196, 578, 13, "LIFT VISOR HERE"), colour=(190, 20, 24))
    for x, y in ((872, 240), (868, 630)):
        paint(box(x, y, 150, 150, 75), colour=(22, 70, 150), rough=40)
        paint(box(x, y, 96, 96, 48), 4, **rubber)
        lathed = 70 + 14 * np.sin(2.1 * np.hypot(X - x, Y - y))[..., None]
        paint(box(x, y, 52, 52, 26), 3, colour=(200, 202, 206), metal=255, rough=lathed, height=4)
        paint(text(x, y - 100, 9, "Replace after any impact.\nClean with water only."), colour=ink)
    for name in ("crown", "left", "right"):
        seam = 1.2 - abs(inside[name] - 9)
        paint(seam, colour=(70, 70, 72), rough=150, height=swell - 1.2)

    paint(inside["visor"] + 2, **rubber)
    glass = box(370, 150, 540, 208, 80)
    paint(glass + 5, 4, height=4.5)
    tint = np.array([212, 160, 84]) + ((Y - 150) / 104)[..., None] * [-34, -22, 26]
    paint(glass, 3, colour=tint, metal=255, rough=14, height=1.5 * swell)
    paint(text(370, 238, 9, "UV 400   ANTI-FOG   CLASS 1"), colour=white, metal=0, rough=120)

    paint(np.minimum(inside["chin"] + 2, Y - 770), **rubber)
    for x in (*range(150, 260, 18), *range(500, 540, 18)):
        paint(box(x, 700, 8, 62, 4), colour=0, rough=255, height=-3)
    paint(box(340, 690, 104, 52, 6), 3, **rubber)
    paint(box(340, 690, 88, 36, 2), colour=0, rough=20, height=0)
    paint(text(334, 685, 14, "O2 87%"), glow=(110, 255, 220))
    paint(box(332, 700, 56, 4), glow=(110, 155, 160))
    paint(box(375, 699, 6, 6, 3), glow=(255, 40, 20))
    paint(box(440, 692, 82, 56, 3), colour=(244, 204, 30), rough=110)
    paint(text(440, 692, 9, "WARNING\nCheck the seal\nbefore each use.\nNo. 4471-B"), colour=ink)

    threads = X + 0.5 * noise(4, 5, SIDE), Y + 0.5 * noise(5, 5, SIDE)
    weave = (np.sin(threads[0] * 1.3) * np.sin(threads[1] * 1.3))[..., None] + 0.5 * grain(6, 0.6)
    dye = (1 + 0.16 * weave + 0.04 * grain(7, 7)) * [74, 88, 66]
    paint(inside["collar"] + 2, colour=dye, rough=232 - 9 * weave, height=0.45 * weave)
    stitches = np.minimum(1 - abs(abs(Y - 918) - 60), 3 - abs(X % 10 - 5))
    paint(np.minimum(stitches, inside["collar"]), colour=(206, 190, 150), height=1)
    return surface


def baked(maps: dict[str, np.ndarray]) -> dict[str, Image.Image]:
    height = maps["height"][..., 0]
    down, across = np.gradient(height)
    normals = np.dstack([-across, down, np.ones_like(height)])
    normals /= np.linalg.norm(normals, axis=2, keepdims=True)
    occlusion = 255 - 45 * (ndimage.gaussian_filter(height, 3) - height).clip(0)
    outside = np.max([island.inset() for island in ISLANDS.values()], axis=0) < -0.5
    distance, nearest = ndimage.distance_transform_edt(outside, return_indices=True)

    def padded(values: np.ndarray, beyond: tuple[int, int, int] = (0, 0, 0)) -> Image.Image:
        return picture(np.where(distance[..., None] > MARGIN, beyond, values[tuple(nearest)]))

    return {
        "Glossy_baseColor.png": padded(maps["colour"]),
        "Glossy_normal.png": padded(127.5 + 127.5 * normals, (128, 128, 255)),
        "Glossy_orm.png": padded(np.dstack([occlusion, maps["rough"], maps["metal"]])),
        "Glossy_emissive.png": padded(maps["glow"]),
    }


def write_gltf(folder: Path) -> Path:
    images = baked(painted().maps)
    for name, image in images.items():
        image.save(folder / name)
    parts, buffer = geometry({"helmet": mesh()})
    (folder / "Glossy.bin").write_bytes(buffer)
    material = {
        "name": "helmet",
        "pbrMetallicRoughness": {
            "baseColorTexture": {"index": 0},
            "metallicRoughnessTexture": {"index": 2},
        },
        "normalTexture": {"index": 1},
        "occlusionTexture": {"index": 2},
        "emissiveTexture": {"index": 3},
        "emissiveFactor": [1, 1, 1],
        "extensions": {"KHR_materials_emissive_strength": {"emissiveStrength": 4}},
    }
    document = {
        "asset": {"version": "2.0", "generator": "texcodec's tools/make_glossy.py"},
        "extensionsUsed": list(material["extensions"]),
        "scene": 0,
        "scenes": [{"nodes": [0]}],
        "nodes": [{"name": "helmet", "mesh": 0}],
        "materials": [material],
        "textures": [{"source": index} for index in range(len(images))],
        "images": [{"name": Path(name).stem, "uri": name} for name in images],
        "buffers": [{"uri": "Glossy.bin", "byteLength": len(buffer)}],
        **parts,
    }
    (folder / "Glossy.gltf").write_text(json.dumps(document))
    return folder / "Glossy.gltf"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("output", type=Path, help="a GLB")
    output = parser.parse_args().output
    with tempfile.TemporaryDirectory() as folder:
        Scene(write_gltf(Path(folder))).write(output)


if __name__ == "__main__":
    main()
