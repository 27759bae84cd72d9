"""Add to tests/conformance the streams, records and pictures that it lacks.

    python tools/make_conformance.py

A file that exists is never written again. To renew one of a format version that is not released
yet, delete it first. The files of a released format were written by its release.
"""

import hashlib
import json
import sys
from collections.abc import Callable
from pathlib import Path

import numpy as np
from PIL import Image

import texcodec

ROOT = Path(__file__).parents[1]
FOLDER = ROOT / "tests/conformance"
FLOOR = "full_size/forest_floor/forest_floor_color.jpg"


def cases() -> dict[str, Callable[[], bytes]]:
    """The streams from format 2 on, by name. Each goes to the folder of its version."""

    def case(image: np.ndarray, budget: int) -> Callable[[], bytes]:
        return lambda: texcodec.encode(image, model="cascade", max_bytes=budget)

    def sample(name: str) -> np.ndarray:
        return np.asarray(Image.open(ROOT / f"samples/{name}"))

    wall, floor = map(sample, ("full_size/sandstone_wall.jpg", FLOOR))
    tiles = np.tile(sample("stone_blocks.png")[:48, :64] // 2, (8, 5, 1)) + floor[:384, :320] // 4
    normals = sample(FLOOR.replace("color", "normal"))[:192, :256]
    maps = {
        "floor_color": floor[:192, :256],
        "floor_normal_gl": normals,
        "floor_normal_dx": normals ^ np.array([0, 255, 0], np.uint8),
        "floor_height": wall[:192, :256, 0].astype(np.float32) - 40,
        "floor_rough": floor[:192:2, :256:2, 1],
    }
    scene = wall[:200, :300].copy()
    scene[:40] = 0
    grey, rock, gravel = scene[..., 1], sample("rock.png")[:96, :96], sample("gravel.png")[:64, :80]
    few_colours = np.asarray(Image.fromarray(rock).quantize(12).convert("RGB"))
    lit = (gravel * np.linspace(0.3, 1, 80)).astype(np.uint8)
    cut_out = np.dstack([lit, (gravel > 90) * np.uint8(255)])
    return {
        "layered": lambda: texcodec.encode_photo(scene, max_bytes=1200),
        "detail": lambda: texcodec.encode_detail(grey, np.full_like(grey, 128), max_bytes=200),
        "maps": lambda: texcodec.encode_material(maps, model="cascade", max_bytes=2500),
        "ps_fine_mean": lambda: texcodec.encode(rock, model="ps", max_bytes=100),
        "tsvq_2": lambda: texcodec.encode(rock, model="tsvq", max_bytes=900),
        "toned_palette": lambda: texcodec.encode(few_colours, model="tsvq", max_bytes=400),
        "toned_alpha_lighting": lambda: texcodec.encode(cut_out, model="dwt", max_bytes=1200),
        "cascade": case(wall, 1500),
        "cascade_pattern": case(tiles, 1200),
        "cascade_oblique_crop": case(
            np.asarray(Image.fromarray(tiles).rotate(9))[40:-40, 40:-40], 900
        ),
        "cascade_16_bit_alpha": case(floor[:200, :520, 1:] * np.uint16(257), 700),
    }


def main() -> None:
    sys.path.append(str(FOLDER))
    import pictures
    import records

    tables = Path(texcodec.__file__).parent.rglob("*.npz")
    hashes = {table.name: hashlib.sha256(table.read_bytes()).hexdigest() for table in tables}
    known = json.loads((path := FOLDER / "tables.json").read_text())
    path.write_text(json.dumps(hashes | known, indent=1, sort_keys=True) + "\n")
    for name, make in cases().items():
        if not any(FOLDER.rglob(f"{name}.txc")):
            folder = FOLDER / f"format_{texcodec.info(data := make()).version}"
            folder.mkdir(exist_ok=True)
            (folder / f"{name}.txc").write_bytes(data)
    for stream in sorted(FOLDER.rglob("*.txc")):
        data = stream.read_bytes()
        if not (path := FOLDER / f"records/{stream.stem}.npz").exists():
            np.savez_compressed(path, parameters=records.parameters(data), **records.integers(data))
        if not (path := path.with_suffix(".json")).exists():
            rows = (f' "{view}": {json.dumps(row)}' for view, row in records.decodes(data).items())
            path.write_text("{\n" + ",\n".join(rows) + "\n}\n")
        _, exact = records.views_of(texcodec.info(data))["own size"]
        if not exact and not (path := FOLDER / f"pictures/{stream.stem}.npz").exists():
            maps = pictures.maps_of(data)
            np.savez_compressed(path, **{name: pictures.reduced(maps[name]) for name in maps})


if __name__ == "__main__":
    main()
