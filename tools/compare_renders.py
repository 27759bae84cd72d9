"""Draw close views of glTF scenes in three.js: as they came, packed, and as AVIF in the same bytes.

    npm ci --prefix web && python tools/compare_renders.py SCENE.gltf PACKED.glb ... -o sheet.png

The scenes come in pairs, and are lit by three.js's RoomEnvironment. The AVIF is Pillow's at speed 6
with full chroma, at the one quality for all images that just fits in the packed scene's images.
Each row of the sheet is a view, and is printed as the --view that draws it again. Without any, the
model is looked over from six sides, and these places are picked:

  gloss    where it is glossiest, and has something to reflect
  edges    where print or hard edges have the most contrast, outside mirrors
  smooth   where the packed scene differs most from a source that is smooth there
  packed   where the packed scene differs most, other than in its grain
  avif     where the AVIF does

The AVIFs are kept in build/avif, so a second run only draws.
"""

import argparse
import hashlib
import io
import math
from base64 import b64decode
from collections.abc import Iterator
from pathlib import Path
from urllib.parse import quote

import numpy as np
from chromium import ROOT, browsing
from make_pictures import Panel, sheet_of
from PIL import Image, features
from playwright.sync_api import Page
from scipy import ndimage

import texcodec
from texcodec.gltf.scene import Scene

PICKS = "gloss", "edges", "smooth", "packed", "avif"
DIRECTIONS = (0, 0.15, 1), (1, 0.5, 0.4), (-1, 0, 0.4), (0.6, 0, -1), (-0.6, 0.5, -1), (0.1, 1, 0.3)
OVERVIEW, WINDOW = 512, 24
"""Pixels: the side of a view of the whole model, and of a place in it."""
BACKGROUND = 96, 96, 96, 255
CACHE = ROOT / "build/avif"
View = list[float]
"""The eye's x, y and z, and then those of the point that it looks at."""


def avif(file: bytes, quality: int) -> bytes:
    """Kept on disk, since finding the quality is most of the work."""
    path = CACHE / f"{hashlib.sha256(file).hexdigest()[:16]}-{features.version('avif')}-{quality}"
    if not path.exists():
        image, out = Image.open(io.BytesIO(file)), io.BytesIO()
        if image.mode == "I;16":
            image = Image.fromarray((np.asarray(image) >> 8).astype(np.uint8))
        image = image.convert("RGBA" if image.has_transparency_data else "RGB")
        image.info.clear()
        image.save(out, "AVIF", quality=quality, speed=6, subsampling="4:4:4", max_threads=1)
        CACHE.mkdir(parents=True, exist_ok=True)
        path.write_bytes(out.getvalue())
    return path.read_bytes()


def fitting_quality(files: set[bytes], budget: int) -> int:
    """The highest that fits, or else 0. Bytes double in about 16 steps, which guides the search."""
    fits, fails, quality = 0, 101, 50
    while fails - fits > 1:
        size = sum(len(avif(file, quality)) for file in files)
        fits, fails = (quality, fails) if size <= budget else (fits, quality)
        quality = min(max(quality + round(16 * math.log2(budget / size)), fits + 1), fails - 1)
    return fits


def write_rival(source: Path, packed: Path, out: Path) -> list[str]:
    """Write the source with AVIF images, and return a caption for each of the three."""
    scene = Scene(source)
    before, budget = (sum(map(len, set(each.images))) for each in (scene, Scene(packed)))
    quality = fitting_quality(set(scene.images), budget)
    scene.images = [avif(file, quality) for file in scene.images]
    scene.write(out)
    return [
        f"{source.stem}, {before:,} bytes",
        f"packed, {budget:,} bytes",
        f"AVIF at quality {quality}, {sum(map(len, set(scene.images))):,} bytes",
    ]


def render(page: Page, scene: int, view: View, side: int) -> Image.Image:
    url = page.evaluate("(args) => renders.render(...args)", [scene, view, side])
    return Image.open(io.BytesIO(b64decode(url.partition(",")[2]))).convert("RGBA")


def interest(page: Page, view: View) -> dict[str, np.ndarray]:
    """For each pick, (OVERVIEW, OVERVIEW): how well the place about each pixel suits it."""
    renders = [np.asarray(render(page, k, view, OVERVIEW), np.float32) for k in range(4)]
    source, packed, rival = (each[..., :3] for each in renders[:3])
    roughness, facing, _, _ = np.moveaxis(renders[3], 2, 0) / 255

    def blurred(pixels: np.ndarray, sigma: float = 1) -> np.ndarray:
        return ndimage.gaussian_filter(pixels, (sigma, sigma, 0))

    def energy(difference: np.ndarray) -> np.ndarray:
        return np.square(difference).mean(axis=2)

    detail = ndimage.uniform_filter(energy(source - blurred(source)), 5)
    contrast = energy(blurred(source) - blurred(source, 8)) ** 0.25
    values = {
        "gloss": (1 - roughness) ** 8 * (1 + contrast),
        "edges": detail * (roughness > 0.1),
        "smooth": energy(packed - source) / (1 + detail),
        "packed": energy(blurred(packed - source)),
        "avif": energy(blurred(rival - source)),
    }
    seen = facing > 0.5
    fill = seen * ndimage.uniform_filter(renders[3][..., 3] / 255, 3 * WINDOW) ** 2
    return {pick: fill * ndimage.uniform_filter(seen * own, WINDOW) for pick, own in values.items()}


def picked(page: Page, picks: list[str], texels: float) -> Iterator[tuple[str, View]]:
    """The best place for each pick that no earlier one has near its middle."""
    overviews = [page.evaluate("(to) => renders.overview(to)", each) for each in DIRECTIONS]
    values, taken = [interest(page, view) for view in overviews], []
    for pick in picks:
        left = np.array([each[pick] for each in values])
        while left.max() > 1e-6:
            index, y, x = map(int, np.unravel_index(left.argmax(), left.shape))
            left[index, max(y - WINDOW, 0) : y + WINDOW, max(x - WINDOW, 0) : x + WINDOW] = 0
            place = [(2 * x + 1) / OVERVIEW - 1, 1 - (2 * y + 1) / OVERVIEW]
            arguments = [overviews[index], place, texels]
            view = page.evaluate("(args) => renders.closeUp(...args)", arguments)
            if view and all(
                math.dist(view[3:], at) > math.dist(view[:3], view[3:]) / 5 for at in taken
            ):
                taken.append(view[3:])
                yield pick, [float(f"{value:.5g}") for value in view]
                break


def row(page: Page, view: View, side: int, captions: list[str]) -> list[Panel]:
    back = Image.new("RGBA", (side, side), BACKGROUND)
    images = (Image.alpha_composite(back, render(page, k, view, side)) for k in range(3))
    return [
        (np.asarray(each.convert("RGB")), text) for each, text in zip(images, captions, strict=True)
    ]


def numbered_view(text: str) -> tuple[int, View]:
    pair, _, numbers = text.partition(":")
    if len(view := list(map(float, numbers.split(",")))) != 6 or view[:3] == view[3:]:
        raise ValueError(text)
    return int(pair), view


def arguments() -> argparse.Namespace:
    layout = argparse.RawDescriptionHelpFormatter
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=layout)
    parser.add_argument("scenes", nargs="+", type=Path)
    parser.add_argument("-o", "--output", type=Path, required=True, help="a PNG or a JPEG")
    parser.add_argument(
        "--pick", nargs="+", choices=PICKS, default=PICKS, help="may name one twice"
    )
    parser.add_argument(
        "--view",
        action="append",
        type=numbered_view,
        metavar="PAIR:X,Y,Z,X,Y,Z",
        help="in place of the picks: the pair, from 1, the eye, and what it looks at; repeatable",
    )
    parser.add_argument("--side", type=int, default=384, help="of a picture, in pixels")
    parser.add_argument("--zoom", type=float, default=3, help="pixels to a texel, in a pick")
    args = parser.parse_args()
    if args.output.suffix not in (".png", ".jpg") or not args.output.parent.is_dir():
        parser.error("the output must be a .png or a .jpg, in a folder that exists")
    if len(args.scenes) % 2:
        parser.error("give each scene and then its packed file")
    if any(not 1 <= pair <= len(args.scenes) // 2 for pair, _ in args.view or ()):
        parser.error(f"a view's pair must be from 1 to {len(args.scenes) // 2}")
    return args


def main() -> None:
    args, rows = arguments(), []
    with browsing() as (browser, site, address), browser.new_page() as page:
        page.goto(f"{address}/web/test/harness.html")
        page.evaluate("async () => { window.renders = await import('../tools/renders.js'); }")
        for pair, paths in enumerate(zip(args.scenes[::2], args.scenes[1::2], strict=True), 1):
            given = [("given", view) for own, view in args.view or () if own == pair]
            if args.view and not given:
                continue
            captions, urls = write_rival(*paths, site / f"{pair}.glb"), []
            for index, path in enumerate(paths):
                Path(site, f"{pair}-{index}").symlink_to(path.absolute().parent)
                urls.append(f"/{pair}-{index}/{quote(path.name)}")
            page.evaluate("(urls) => renders.load(urls)", [*urls, f"/{pair}.glb"])
            print("#", "; ".join(captions))
            for pick, view in given or picked(page, args.pick, args.side / args.zoom):
                print(f"--view {pair}:{','.join(map(str, view))}  # {pick}", flush=True)
                rows.append(row(page, view, args.side, captions))
    if not rows:
        raise SystemExit("no place with a texture was found; give a --view")
    sheet_of(rows).save(args.output, quality=92, subsampling=0)


if __name__ == "__main__":
    try:
        main()
    except texcodec.TexcodecError as error:
        raise SystemExit(str(error)) from None
