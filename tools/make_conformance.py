"""Add to tests/conformance the streams, records and pictures that it lacks.

    python tools/make_conformance.py [--renew] [--release]

A file that exists is not written again. Those that tests/conformance/released.sha256 lists are
frozen: this never deletes or writes one. --renew first deletes all the others. --release ends by
adding them to the list, with any new learned table.
"""

import argparse
import hashlib
import json
import sys
from collections.abc import Callable
from functools import partial
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image

import texcodec

ROOT = Path(__file__).parents[1]
FOLDER = ROOT / "tests/conformance"
FLOOR = "full_size/forest_floor/forest_floor_color.jpg"
RELEASED = FOLDER / "released.sha256"
"""The frozen files, as `sha256sum` lists them."""
FEATURES = ROOT / "texcodec/models/filters/fitting/features.npz"
"""No stream depends on this table, so it is never frozen."""
QUICK: dict[str, Any] = {"model": "filters", "effort": 1}

Cases = dict[str, Callable[[], bytes]]
"""Streams by name. Each goes to the folder of its version."""


def sample(name: str) -> np.ndarray:
    return np.asarray(Image.open(ROOT / f"samples/{name}"))


def format_2() -> Cases:
    def case(image: np.ndarray, budget: int) -> Callable[[], bytes]:
        return lambda: texcodec.encode(image, model="cascade", max_bytes=budget)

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
        "layered": lambda: texcodec.encode_photo(scene, max_bytes=1200, format_version=2),
        "detail": lambda: texcodec.encode_detail(
            grey, np.full_like(grey, 128), max_bytes=200, format_version=2
        ),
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


def format_3() -> Cases:
    import records
    import synthetic

    def layer(grain: np.ndarray) -> Callable[[], bytes]:
        base = records.base_for(grain.shape[1::-1], grain.shape[2], 3)
        source = (base + 0.4 * (grain - grain.mean())).clip(0, 255).astype(np.uint8)
        source[:16] = 0
        return partial(texcodec.encode_detail, source, base, max_bytes=400, effort=1)

    def texture(image: np.ndarray, budget: int) -> Callable[[], bytes]:
        return partial(texcodec.encode, image, max_bytes=budget, **QUICK, format_version=3)

    def material(maps: dict[str, np.ndarray], budget: int) -> Callable[[], bytes]:
        return partial(texcodec.encode_material, maps, max_bytes=budget, **QUICK, format_version=3)

    rock, gravel, floor = sample("rock.png"), sample("gravel.png"), sample(FLOOR)
    wall = np.asarray(Image.fromarray(sample("full_size/sandstone_wall.jpg")).reduce(8))
    wall = np.roll(wall, (9, 21), (0, 1))  # so that no joint lies along an edge, where it wraps
    tiles = np.tile(sample("stone_blocks.png")[:24, :32] // 2, (8, 5, 1)) + floor[:192, :160] // 8
    cut_out = np.dstack([rock[:64, :80], (gravel[:64, :80] > 120) * np.uint8(255)])
    normals = sample(FLOOR.replace("color", "normal"))[:64, :96]
    deep = {
        "floor_color": floor[:64, :96],
        "floor_normal_gl": normals,
        "floor_normal_dx": normals ^ np.array([0, 255, 0], np.uint8),
        "floor_height": wall[:64, :96, 0].astype(np.float32) - 40,
        "floor_rough": gravel[:64:2, :96:2],
        "floor_metal": np.full((64, 96), 51, np.uint8),
    }
    plain = {
        "floor_color": floor[:45, :70],
        "floor_normal": normals[:45, :70],
        "floor_ao": gravel[:45, :70, None].repeat(3, axis=2),
        "floor_opacity": gravel[100:145, :70] > 110,
    }
    flat = {
        "flat_color": np.full((32, 48, 3), (200, 90, 30), np.uint8),
        "flat_height": np.full((32, 48), 12345, np.uint16),
    }
    return {
        "filters_colour": texture(wall, 2000),
        "filters_grey_odd_sides": texture(gravel[:37, :75], 700),
        "filters_wraps_across": texture(wall[:50], 900),
        "filters_alpha": texture(cut_out, 1500),
        "filters_palette": texture(
            np.asarray(Image.fromarray(rock[:48, :48]).quantize(6).convert("RGB")), 700
        ),
        "filters_16_bit": texture(floor[:80, :56] * np.uint16(250), 1200),
        "filters_pattern": texture(tiles, 1500),
        "filters_no_network": texture(rock[:16, :16], 45),
        "filters_drawn": partial(drawn, synthetic.texture, (43, 29), 4, "uint8"),
        "filters_drawn_16_channels": partial(drawn, synthetic.texture, (19, 21), 16, "uint16"),
        "filtered_drawn": partial(drawn, synthetic.material, (26, 18)),
        "filtered": material(deep, 3000),
        "filtered_8_bit": material(plain, 2000),
        "filtered_constant": material(flat, 200),
        "detail_colour": layer(rock[:75, :100]),
        "detail_grey": layer(gravel[:64, :37, None]),
        "detail_drawn": lambda: synthetic.detail(0, (41, 35), wild=True)[0],
        "layered_filters": partial(
            texcodec.encode_photo, rock[:96, :128], max_bytes=1200, host="webp"
        ),
    }


def format_4() -> Cases:
    import synthetic

    def texture(image: np.ndarray, budget: int) -> Callable[[], bytes]:
        return partial(texcodec.encode, image, max_bytes=budget, **QUICK)

    rock, gravel, floor = sample("rock.png"), sample("gravel.png"), sample(FLOOR)
    grain = np.asarray(Image.fromarray(floor).reduce(8))
    wall = np.asarray(Image.fromarray(sample("full_size/sandstone_wall.jpg")).reduce(6))
    tiles = np.tile(sample("stone_blocks.png")[:24, :32] // 2, (8, 6, 1)) + floor[:192, :192] // 8
    lit = (gravel[:100, :140] * np.linspace(0.5, 1, 140)).astype(np.uint8)
    few_colours = np.asarray(Image.fromarray(rock[:64, :72]).quantize(6).convert("RGB"))
    maps = {
        "floor_color": floor[:80, :96],
        "floor_normal": sample(FLOOR.replace("color", "normal"))[:80, :96],
        "floor_rough": gravel[:80:2, :96:2],
    }
    painted = {name: own.copy() for name, own in maps.items()}
    for own, flat in zip(painted.values(), ((200, 30, 20), (128, 128, 255), 20), strict=True):
        own[:, own.shape[1] // 2 :] = flat
    return {
        "groups_material": partial(
            texcodec.encode_material, painted, max_bytes=2500, surface=False, **QUICK
        ),
        "groups_drawn": partial(drawn, partial(synthetic.texture, version=4), (43, 29), 4, "uint8"),
        "surface_grain": texture(grain, 1200),
        "surface_bricks": texture(wall, 1800),
        "surface_uneven_light": texture(lit, 900),
        "surface_stretched_lattice": texture(tiles[:155, :173], 1200),
        "surface_palette": texture(few_colours, 900),
        "surface_material": partial(texcodec.encode_material, maps, max_bytes=2000, **QUICK),
        "surface_drawn": partial(synthetic.surface, 1, (43, 29), wild=True),
        "surface_drawn_tame": partial(synthetic.surface, 2, (50, 61), wild=False),
        "surface_drawn_bands": partial(drawn_bands, synthetic.surface),
        "surface_drawn_material": partial(synthetic.surface, 3, (26, 38), wild=True),
    }


def drawn(make: Callable[..., bytes], *facts: object) -> bytes:
    """The first of `make`'s streams of wild random fields that has patterns and filters.

    In format 4 it has several groups too.
    """
    for data in (make(seed, *facts, wild=True) for seed in count()):
        fields = texcodec.parse(data)
        payload = fields.get("filters") or fields["filtered"].get("texture")
        counts = payload and (len(payload["patterns"]), payload["octaves"], payload["planes"])
        groups = payload and payload.get("groups")
        has_all = texcodec.info(data).version < 4 or (groups and groups["count"] > 1)
        if counts and min(counts) > 2 and has_all:
            break
    return data


def drawn_bands(make: Callable[..., bytes]) -> bytes:
    """The first of `make`'s textures whose columns alone share their shifts, and keep bands."""
    for data in (make(seed, (36, 45), wild=False) for seed in count(1, 3)):
        fields = texcodec.parse(data)["filters"]["surface"]
        down, across = fields["axes"]
        keeps = across.get("keeps_bands") and across["line_bits"] and sum(across["lengths"]) == 36
        if keeps and not down["shared"] and fields["choice_bits"] > 1:
            break
    return data


def released() -> set[Path]:
    return {ROOT / line.split()[1] for line in RELEASED.read_text().splitlines()}


def unreleased() -> list[Path]:
    """The streams, records and pictures that are not frozen."""
    files = {path for kind in ("txc", "json", "npz") for path in FOLDER.rglob(f"*.{kind}")}
    return sorted(files - released())


def release() -> None:
    tables = set(ROOT.glob("texcodec/**/*.npz")) - released() - {FEATURES}
    with RELEASED.open("a") as file:
        for path in [*unreleased(), *sorted(tables)]:
            digest = hashlib.sha256(path.read_bytes()).hexdigest()
            file.write(f"{digest}  {path.relative_to(ROOT).as_posix()}\n")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("--renew", action="store_true")
    parser.add_argument("--release", action="store_true")
    args = parser.parse_args()
    if lost := sorted(path for path in released() if not path.exists()):
        parser.error(f"{lost[0]} is released and cannot be made again: restore it")
    if args.renew:
        for path in unreleased():
            path.unlink()
    sys.path += [str(FOLDER), str(FOLDER.parent)]
    import pictures
    import records

    for name, make in (format_2() | format_3() | format_4()).items():
        if not any(FOLDER.rglob(f"{name}.txc")):
            facts = texcodec.info(data := make())
            is_apart = facts.kind in ("photo", "detail") and facts.version > 2
            folder = FOLDER / f"{'detail_' * is_apart}format_{facts.version}"
            folder.mkdir(exist_ok=True)
            (folder / f"{name}.txc").write_bytes(data)
    for stream in sorted(FOLDER.rglob("*.txc")):
        data = stream.read_bytes()
        if not (path := FOLDER / f"records/{stream.stem}.npz").exists():
            np.savez_compressed(path, **records.numbers(data))
        if not (path := path.with_suffix(".json")).exists():
            rows = (f' "{view}": {json.dumps(row)}' for view, row in records.decodes(data).items())
            path.write_text("{\n" + ",\n".join(rows) + "\n}\n")
        _, exact = records.views_of(texcodec.info(data))["own size"]
        if not exact and not (path := FOLDER / f"pictures/{stream.stem}.npz").exists():
            maps = pictures.maps_of(data)
            np.savez_compressed(path, **{name: pictures.reduced(maps[name]) for name in maps})
    if args.release:
        release()


if __name__ == "__main__":
    main()
