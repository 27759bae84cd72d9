"""Measure `pack` on a folder of glTF scenes, beside AVIF and Basis Universal.

    python tools/benchmark_scenes.py maps SCENES OUT source pack avif:20 avif:50 xuastc:8x8:30
    for codec in OUT/maps/*; do shade.py $codec OUT/lit/${codec##*/}; done
    judge.py --zooms --each OUT/lit/source OUT/lit/* > scores.txt
    python tools/benchmark_scenes.py table OUT scores.txt

SCENES has a folder for each scene, whose images are files. `maps` writes each codec's decodes under
those files' names, and notes their bytes. `table` gives the bytes at which each rival scores what
`pack` does. Any judge will do that prints a line "  SCENE SCORE" for each scene of a folder, and
then "FOLDER:". Basis gets no mip levels. It needs Node, and as --basis the encoder that its
repository has as webgl/encoder/build/basis_encoder.js, with the .wasm file beside it.
"""

import argparse
import io
import json
import subprocess
from collections import defaultdict
from pathlib import Path

import numpy as np
from PIL import Image

import texcodec
from texcodec.experiments import summary
from texcodec.gltf.scene import Scene
from texcodec.gltf.slots import Picture, pictures

Decode = tuple[int, Image.Image]
"""A file's bytes, and what it shows."""
RIVALS = "avif", "etc1s", "xuastc"
BASIS_EFFORT = 1
"""Of 10. The default, 3, takes four times as long."""


def avif(image: Image.Image, picture: Picture, quality: int) -> Decode:
    """Only a colour has its chroma halved, since the channels of data are unrelated."""
    file, subsampling = io.BytesIO(), "4:2:0" if picture.is_colour else "4:4:4"
    image.save(file, "AVIF", quality=quality, speed=6, subsampling=subsampling, max_threads=1)
    return file.tell(), Image.open(file)


def basis(image: Image.Image, picture: Picture, setting: str, encoder: Path) -> Decode:
    """ETC1S for a QUALITY, and XUASTC for BLOCK:QUALITY."""
    block, _, quality = setting.rpartition(":")
    mode = f"cXUASTC_LDR_{block}" if block else "cETC1S"
    words = Path(__file__).with_name("basis.cjs"), encoder, *image.size, picture.role, mode, quality
    command = ["node", *map(str, words), str(BASIS_EFFORT)]
    result = subprocess.check_output(command, input=image.convert("RGBA").tobytes())
    return int.from_bytes(result[:4], "little"), Image.frombytes("RGBA", image.size, result[4:])


def coded(scene: Path, codec: str, args: argparse.Namespace) -> tuple[int, dict[str, Image.Image]]:
    """The bytes of a scene's images under a codec, and their decodes by name."""
    found, (name, _, setting) = pictures(Scene(scene)), codec.partition(":")
    if name == "pack":
        packed, plain = (args.out / f"{scene.parent.name}{end}.glb" for end in ("", ".plain"))
        total = sum(row.after for row in texcodec.pack_gltf(scene, packed, effort=args.effort))
        texcodec.unpack_gltf(packed, plain)
        files = Scene(plain).images
        return total, {each.name: Image.open(io.BytesIO(files[each.images[0]])) for each in found}
    decodes = {}
    for each in found:
        image = Image.open(io.BytesIO(each.data))
        image.info.clear()
        if name == "source":
            decodes[each.name] = len(each.data), image
        elif name == "avif":
            decodes[each.name] = avif(image, each, int(setting))
        elif name in ("etc1s", "xuastc"):
            decodes[each.name] = basis(image, each, setting, args.basis)
        else:
            raise SystemExit(f"unknown codec {codec}; see --help")
    return sum(size for size, _ in decodes.values()), {k: v[1] for k, v in decodes.items()}


def write_maps(args: argparse.Namespace) -> None:
    (args.out / "bytes").mkdir(parents=True, exist_ok=True)
    for codec in args.codecs:
        sizes, label = {}, codec.replace(":", "_")
        for scene in sorted(args.scenes.glob("*/*.gltf")):
            sizes[scene.parent.name], images = coded(scene, codec, args)
            folder = args.out / "maps" / label / scene.parent.name
            folder.mkdir(parents=True, exist_ok=True)
            for name, image in images.items():
                path = folder / f"{Path(name).stem}.png"
                image.convert("RGB").save(path, compress_level=1)
        (args.out / "bytes" / f"{label}.json").write_text(json.dumps(sizes))
        print(codec, sizes, flush=True)


def read_scores(path: Path) -> dict[str, dict[str, float]]:
    scores, waiting = {}, {}
    for line in path.read_text().splitlines():
        if line.startswith(" "):
            waiting[line.split()[0]] = float(line.split()[1])
        else:
            scores[Path(line.rpartition(":")[0]).name], waiting = waiting, {}
    return scores


def bytes_for(score: float, points: list[tuple[int, float]]) -> str:
    """What a rival with these (bytes, score) needs for a score."""
    bound, needed = summary.bytes_for({point[0]: point for point in points}, score)
    return f"{bound} {needed:.0f}".strip()


def print_table(args: argparse.Namespace) -> None:
    scores = read_scores(args.scores)
    sizes = {path.stem: json.loads(path.read_text()) for path in (args.out / "bytes").iterdir()}
    print("| Scene | Before | After | Ratio | Score | AVIF | ETC1S | XUASTC |")
    for scene, after in sizes["pack"].items():
        curves, before = defaultdict(list), sizes["source"][scene]
        for label in scores:
            curves[label.partition("_")[0]].append((sizes[label][scene], scores[label][scene]))
        score = scores["pack"][scene]
        rivals = [bytes_for(score, curves[k]) if curves[k] else "" for k in RIVALS]
        print("", scene, before, after, f"{before / after:.1f}", score, *rivals, "", sep=" | ")
    before, after = (sum(sizes[label].values()) for label in ("source", "pack"))
    mean = np.exp(np.mean(np.log(list(scores["pack"].values()))))
    print(f"| all | {before} | {after} | {before / after:.1f} | {mean:.1f} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    commands = parser.add_subparsers(required=True)
    command = commands.add_parser("maps")
    command.add_argument("scenes", type=Path)
    command.add_argument("out", type=Path)
    codecs = "source, pack, avif:QUALITY, etc1s:QUALITY or xuastc:BLOCK:QUALITY"
    command.add_argument("codecs", nargs="+", help=codecs)
    command.add_argument("--basis", type=Path, default="basis_encoder.js")
    command.add_argument("--effort", type=int, default=5)
    command.set_defaults(run=write_maps)
    command = commands.add_parser("table")
    command.add_argument("out", type=Path)
    command.add_argument("scores", type=Path)
    command.set_defaults(run=print_table)
    args = parser.parse_args()
    args.run(args)


if __name__ == "__main__":
    main()
