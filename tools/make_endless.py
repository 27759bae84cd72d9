"""Encode the streams of web/examples/walk.html, and draw docs/images/endless.jpg from one.

npm ci --prefix web && python tools/make_endless.py
"""

import argparse
import io
from base64 import b64decode

import numpy as np
from chromium import ROOT, browsing
from make_pictures import Panel, save
from PIL import Image

import texcodec

EXAMPLES, SAMPLES = ROOT / "web/examples", ROOT / "samples/full_size"
SETTINGS = {"model": "filters", "effort": 1}
SIZE = (640, 440)
RENDER = """async ([url, endless, eye, pitch, [width, height]]) => {
    const THREE = await import("three");
    const { TexcodecLoader } = await import("texcodec/three");
    const { ground, newRenderer, render, spread, texturesOf } = await import("./endless.js");
    const material = await new TexcodecLoader().setOptions({ endless }).loadMaterial(url);
    spread(texturesOf(material), 200);
    for (const map of texturesOf(material)) map.wrapS = map.wrapT = THREE.RepeatWrapping;
    const { scene, camera } = ground(material, 200, eye, width / height, pitch);
    return render(await newRenderer("webgl"), scene, camera, 2 * width, 2 * height);
}"""
EYE, PITCH = 2.8, 0.62
"""The height in tiles, and the radians by which it looks down."""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--keep", action="store_true", help="draw from the streams as they are")
    if not parser.parse_args().keep:
        ground = texcodec.encode_material(SAMPLES / "forest_floor", max_bytes=32768, **SETTINGS)
        (EXAMPLES / "ground.txc").write_bytes(ground)
        wall = texcodec.encode(SAMPLES / "sandstone_wall.jpg", max_bytes=16384, **SETTINGS)
        (EXAMPLES / "wall.txc").write_bytes(wall)
    with browsing() as (browser, _, address), browser.new_page() as page:
        page.goto(f"{address}/web/test/harness.html")

        def panel(endless: bool) -> Panel:
            url = page.evaluate(RENDER, ["/web/examples/ground.txc", endless, EYE, PITCH, SIZE])
            image = Image.open(io.BytesIO(b64decode(url.partition(",")[2]))).convert("RGB")
            size = (EXAMPLES / "ground.txc").stat().st_size
            caption = f"endless: true, from the same {size} bytes" if endless else "plain tiling"
            return np.asarray(image.resize(SIZE, Image.Resampling.LANCZOS)), caption

        save("endless", [[panel(False), panel(True)]])


if __name__ == "__main__":
    main()
