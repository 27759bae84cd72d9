"""Write tests/conformance: a stream of every model and kind, and what each must decode to.

    python tools/make_conformance.py

The files of a released format version are frozen. This adds only those that are missing.
"""

import hashlib
import json
from collections.abc import Callable
from pathlib import Path

import numpy as np
from PIL import Image

import texcodec

ROOT = Path(__file__).parents[1]
FOLDER = ROOT / "tests/conformance"


def sample(name: str, side: int | None = 96) -> np.ndarray:
    return np.asarray(Image.open(ROOT / f"samples/{name}.png"))[:side, :side]


def large() -> np.ndarray:
    shading = Image.fromarray(sample("gravel", 24)).resize((1024, 768), Image.Resampling.BICUBIC)
    return np.tile(sample("grass", None) // 2, (3, 4)) + np.asarray(shading) // 2


def cases() -> dict[str, Callable[[], bytes]]:
    def case(image: np.ndarray, model: str, budget: int, **options: object) -> Callable[[], bytes]:
        return lambda: texcodec.encode(image, model=model, max_bytes=budget, **options)

    rock, gravel = sample("rock"), sample("gravel")
    tiles = np.tile(sample("stone_blocks", 32)[:24], (5, 4, 1))
    maps = {
        "rock_color": rock,
        "rock_height": gravel * np.uint16(257),
        "rock_normal": sample("granite"),
    }
    scene = np.vstack([np.full((48, 192, 3), 200, np.uint8), sample("granite", 192)[:96]])
    return {
        "ps": case(rock, "ps", 128),
        "ps_core_16_bit": case(gravel[:70, :90] * np.uint16(200), "ps", 64, statistics="core"),
        "ps_alpha": case(np.dstack([rock, gravel]), "ps", 160),
        "ps_waves": case(np.tile(gravel[:16, :12], (6, 8)), "ps", 100),
        "hb": case(rock, "hb", 96),
        "hb_laplacian_float": case(gravel / 255, "hb", 40, pyramid="laplacian"),
        "dwt": case(rock, "dwt", 600),
        "dwt_lossless": case(rock[:17, :20], "dwt", 4000),
        "dwt_bool": case(gravel > 128, "dwt", 300),
        "tsvq": case(rock, "tsvq", 1100),
        "hybrid": case(rock, "hybrid", 600),
        "hybrid_cell": case(tiles, "hybrid", 300, structure="cell"),
        "hybrid_lattice": case(tiles, "hybrid", 700, structure="picture"),
        "wide": case(large(), "dwt", 700),
        "material": lambda: texcodec.encode_material(maps, model="ps", max_bytes=400),
        "photo": lambda: texcodec.encode_photo(scene, max_bytes=1000),
    }


def expected(data: bytes) -> dict[str, object]:
    facts = texcodec.info(data)
    size = facts.size if facts.kind == "photo" else (128, 96)
    pixels = texcodec.decode(data, size=size, seed=1)
    found: dict[str, object] = {"size": size, "dtype": pixels.dtype.name, "model": facts.model}
    if facts.model in ("dwt", "tsvq"):
        window = texcodec.decode(data, window=(-1000, 1 << 40, 200, 150), seed=2)
        views = {"sample": pixels, "own size": texcodec.decode(data), "window": window}
        return found | {
            "sha256": {key: hashlib.sha256(v.tobytes()).hexdigest() for key, v in views.items()}
        }
    values = np.atleast_3d(pixels).astype(float)
    measures = {"mean": values.mean(axis=(0, 1)), "spread": values.std(axis=(0, 1))}
    for lag in (1, 4):
        steps = [np.abs(values - np.roll(values, lag, axis)).mean(axis=(0, 1)) for axis in (0, 1)]
        measures |= {f"down {lag}": steps[0], f"across {lag}": steps[1]}
    return found | {
        "measures": {key: [float(f"{v:.5g}") for v in own] for key, own in measures.items()}
    }


def main() -> None:
    index = FOLDER / "expected.json"
    known = json.loads(index.read_text()) if index.exists() else {"tables": {}, "streams": {}}
    for table in sorted((ROOT / "texcodec").rglob("*.npz")):
        known["tables"].setdefault(table.name, hashlib.sha256(table.read_bytes()).hexdigest())
    for name, make in cases().items():
        if name not in known["streams"]:
            (FOLDER / f"{name}.txc").write_bytes(data := make())
            known["streams"][name] = expected(data)
    index.write_text(json.dumps(known, indent=1) + "\n")


if __name__ == "__main__":
    main()
