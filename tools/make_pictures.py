"""Draw the pictures in docs/images from samples/: `python tools/make_pictures.py`."""

import textwrap
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw, ImageFilter, ImageFont

import texcodec
from texcodec.files.writing import viewable

ROOT = Path(__file__).parents[1]
GAP, CAPTION = 6, 24
Panel = tuple[np.ndarray, str]


def sample(name: str) -> np.ndarray:
    return np.asarray(Image.open(ROOT / f"samples/{name}.png"))


def sheet_of(rows: list[list[Panel]]) -> Image.Image:
    width = max(sum(pixels.shape[1] + GAP for pixels, _ in row) for row in rows) - GAP
    sheet = Image.new("RGB", (width, sum(len(row[0][0]) + CAPTION for row in rows)), "white")
    draw, font, top = ImageDraw.Draw(sheet), ImageFont.load_default(14), 0
    for row in rows:
        left = 0
        for pixels, caption in row:
            sheet.paste(Image.fromarray(viewable(pixels)), (left, top))
            draw.text((left + 2, top + len(pixels) + 3), caption, "black", font)
            left += pixels.shape[1] + GAP
        top += len(row[0][0]) + CAPTION
    return sheet


def save(name: str, rows: list[list[Panel]]) -> None:
    (ROOT / "docs/images").mkdir(exist_ok=True)
    sheet_of(rows).save(ROOT / f"docs/images/{name}.jpg", quality=88)


def through(name: str, model: str, budget: int, width: int = 256) -> Panel:
    data = texcodec.encode(sample(name), model=model, max_bytes=budget)
    return texcodec.decode(
        data, size=(width, 256), seed=1
    ), f"{texcodec.info(data).model}, {len(data)} bytes"


def material() -> list[list[Panel]]:
    folder = ROOT / "samples/full_size/forest_floor"
    data = texcodec.encode_material(folder, max_bytes=8192)
    views = {
        "the download, lit": folder,
        f"from {len(data)} bytes": texcodec.decode_material(data),
        "the same bytes at 2048x1024, seed 1": texcodec.decode_material(
            data, size=(2048, 1024), seed=1
        ),
    }
    return far_and_close({text: texcodec.light(maps) for text, maps in views.items()})


def whole_wall() -> list[list[Panel]]:
    source = np.asarray(Image.open(ROOT / "samples/full_size/sandstone_wall.jpg"))
    data = texcodec.encode(source, max_bytes=4096)
    views = {
        "the source, 1024x1024": source,
        f"from {len(data)} bytes": texcodec.decode(data),
        "the same bytes at 2048x1024, seed 1": texcodec.decode(data, size=(2048, 1024), seed=1),
    }
    return far_and_close(views)


def far_and_close(views: dict[str, np.ndarray]) -> list[list[Panel]]:
    far = [(np.asarray(Image.fromarray(pixels).reduce(4)), text) for text, pixels in views.items()]
    close = [
        (pixels[120:300, 200 : 200 + pixels.shape[1] // 4], "close up") for pixels in views.values()
    ]
    return [far, close]


def worst_cases() -> list[list[Panel]]:
    """Sources above, and their decodes below."""
    page = Image.new("L", (256, 256), 240)
    words = "a pixel codec spends its bytes on where each blade of grass lies " * 9
    ImageDraw.Draw(page).text(
        (4, 2), textwrap.fill(words, 32), 20, ImageFont.load_default(17), spacing=4
    )
    floor = np.asarray(Image.open(ROOT / "samples/full_size/forest_floor/forest_floor_color.jpg"))

    def decoded(source: np.ndarray, budget: int, seed: int = 0) -> np.ndarray:
        return texcodec.decode(texcodec.encode(source, max_bytes=budget), seed=seed)

    stones, bricks, text = sample("rubble_wall"), sample("brick"), np.asarray(page)
    pairs = [
        ((stones, "stones"), (decoded(stones, 128), "128 bytes: they melt")),
        ((text, "text"), (decoded(text, 512), "512 bytes: it cannot be read")),
        (
            (bricks, "bricks in perspective"),
            (decoded(bricks, 2048, seed=1), "2048 bytes, seed 1: joints break"),
        ),
        (
            (floor[:256, :256], "a 1K forest floor, close up"),
            (decoded(floor, 4096)[:256, :256], "4096 bytes: its spots run together"),
        ),
    ]
    return [list(row) for row in zip(*pairs, strict=True)]


def main() -> None:
    save("readme", whole_wall())
    save("worst", worst_cases())
    budgets = {"hb": 128, "ps": 128, "hybrid": 2048, "dwt": 4096, "tsvq": 4096}
    names = ("granite", "gravel", "brick", "rubble_wall")
    save(
        "models",
        [[(sample(n), n), *(through(n, *case) for case in budgets.items())] for n in names],
    )

    a, b = (texcodec.encode(sample(name), model="ps") for name in ("gravel", "granite"))
    c, d = (texcodec.encode(sample(name), model="hb") for name in ("rock", "grass"))
    mixes = [(texcodec.mix(a, b, w), f"weight {w:g}") for w in (0, 0.25, 0.5, 0.75, 1)]
    mixes.append((texcodec.mix(c, d, patchy=True), "patchy, from hb"))
    save("mix", [[(texcodec.decode(data, size=(160, 200)), caption) for data, caption in mixes]])
    rings = 0.5 + 0.5 * np.cos(np.hypot(*(np.indices((256, 256)) - 128)) / 7)
    blended = texcodec.blend(a, b, np.tile(np.linspace(-0.5, 1.5, 480).clip(0, 1), (256, 1)))
    save(
        "blend",
        [
            [
                (blended, "blend along a gradient"),
                (rings, "a starting image"),
                (texcodec.decode(b, start=rings), "steered by it"),
            ]
        ],
    )
    solid = texcodec.decode(d, size=(128, 128, 128))
    slices = [(solid.take(40, axis), f"slice, axis {axis}") for axis in range(3)]
    save("solid", [[(texcodec.decode(d, size=(128, 128)), "flat"), *slices]])
    save("material", material())

    rock, hole = sample("gravel"), np.hypot(*(np.indices((256, 256)) - 128)) < 70
    blurred = np.asarray(Image.fromarray(rock).filter(ImageFilter.GaussianBlur(2)))
    save(
        "editing",
        [
            [
                (rock * ~hole, "a hole"),
                (texcodec.fill(None, rock, hole), "fill"),
                (texcodec.extend(rock[:128, :128], (256, 256)), "extend, from the central 128"),
                (blurred, "a blurred decode"),
                (texcodec.refine(a, blurred), "refine"),
            ]
        ],
    )


if __name__ == "__main__":
    main()
