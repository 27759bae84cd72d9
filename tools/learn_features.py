"""Learn the small network of features in which the encoder compares a decode with its source.

    python tools/learn_features.py FOLDER... --out TABLE.npz [--passes N] [--steps N]

The folders hold pictures, or a folder for each material. Each is encoded, and the network learns
from crops of source and decode. Its four layers are distilled from the stem and the first three
stages of a ResNet-18: they are to predict that teacher's features, and above all how the means of
those differ between a source and its decode. DISTS, LPIPS and the judge rest on other networks, so
they can still judge the result. No stream depends on the table. It needs the extra `learned`.

texcodec/models/filters/fitting/features.npz is from 338 textures and five materials.
"""

import argparse
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import torch
from PIL import Image
from tables import new_file
from torch import Tensor
from torch.nn import functional

import texcodec
from texcodec.metrics import resnet
from texcodec.models.filters.fitting.features import CONTRAST, WIDTHS
from texcodec.models.filters.fitting.network import CROP

TEACHER = "microsoft/resnet-18"
COMPONENTS = 32, 64, 128, 192
"""Of each of the teacher's stages."""
AHEAD = 3
"""Pixels. The teacher's deep stages see a crop moved by so many, which centres them on ours."""
GREY = 0.45
BATCH = 4
"""Pairs of crops."""
CHANGE_WEIGHT, JOINT_WEIGHT = 2, 8
"""Beside a layer's own features: of the change in their means, and of that from all layers."""
EFFORT = 2
"""Of the encodes. A short fit leaves the flaws that a long one must see."""


def decodes(path: Path, random: np.random.Generator) -> list[Image.Image]:
    """A picture or a lit material, and its decode from a budget that is drawn by chance."""
    if path.is_dir():
        source = texcodec.light(path)
        budget = round(source.size / 3 / 2 ** random.uniform(4.5, 7))
        data = texcodec.encode_material(path, model="filters", max_bytes=budget, effort=EFFORT)
        return [*map(Image.fromarray, (source, texcodec.light(texcodec.decode_material(data))))]
    image = Image.open(path).convert("RGB")
    image = image.reduce(max(max(image.size) // 1024, 1))
    budget = 600 + round(image.width * image.height / 2 ** random.uniform(4, 8))
    data = texcodec.encode(image, model="filters", max_bytes=budget, effort=EFFORT)
    return [image, Image.fromarray(texcodec.decode(data))]


def pairs(paths: list[Path], random: np.random.Generator) -> Iterator[np.ndarray]:
    """(2, 3, side, side) crops of a source and its decode, less the mean, at several zooms."""
    side = CROP + AHEAD
    for path in paths:
        images = decodes(path, random)
        zooms = [zoom for zoom in (1, 1, 1, 2, 2, 4) if min(images[0].size) >= zoom * side]
        views = {zoom: np.array([own.reduce(zoom) for own in images]) for zoom in set(zooms)}
        count = round(images[0].width * images[0].height / side**2) * (1 + 2 * path.is_dir()) + 3
        for zoom in random.choice(zooms, count):
            top, left = (random.integers(own - side + 1) for own in views[zoom].shape[1:3])
            pair = views[zoom][:, top : top + side, left : left + side] / 255
            pair = np.rot90(pair, random.integers(4), (1, 2)) - pair[0].mean(axis=(0, 1))
            pair *= (CONTRAST / (pair[0].std() + 0.005)) ** 0.5 * 1.4 ** random.uniform(-1, 1)
            yield pair.transpose(0, 3, 1, 2).astype(np.float16)


@torch.no_grad()
def lessons(pixels: Tensor) -> list[Tensor]:
    """For each stage of the teacher, the principal components of its features, pair by pair."""

    def stages(batch: Tensor) -> list[Tensor]:
        batch = GREY + batch.float().contiguous(memory_format=torch.channels_last)
        with torch.autocast("cpu", torch.bfloat16):
            stem = resnet.stages(batch[..., :CROP, :CROP], 0, TEACHER)
            deep = resnet.stages(batch[..., AHEAD:, AHEAD:], weights=TEACHER)[1:]
        return [own.movedim(1, -1).float() for own in stem + deep]

    maps, found = [], []
    for features, count in zip(stages(pixels[:128, 0]), COMPONENTS, strict=True):
        found.append(torch.empty(len(pixels), 2, *features.shape[1:3], count, dtype=torch.half))
        features = features.flatten(0, 2)
        scales = 1 / (features.std(0) + features.std(0).mean())
        axes = torch.linalg.eigh(torch.cov((features * scales).T))[1][:, -count:]
        maps.append((features.mean(0), scales[:, None] * axes))
    for first in range(0, len(pixels), BATCH):
        batch = stages(pixels[first : first + BATCH].flatten(0, 1))
        for out, own, (mean, axes) in zip(found, batch, maps, strict=True):
            out[first : first + BATCH] = ((own - mean) @ axes).unflatten(0, (-1, 2))
    return [own.movedim(-1, 2) for own in found]


def change(features: Tensor) -> Tensor:
    """(pairs, 4, channels): in each quarter of a crop, the source's mean less the decode's."""
    means = functional.adaptive_avg_pool2d(features.float(), 2)
    return (means[::2] - means[1::2]).flatten(2).mT


def unexplained(errors: Tensor, wanted: Tensor) -> Tensor:
    """The share of the variance, where crops with little of it count nearly as the others do."""
    errors, wanted = (own.square().flatten(1).mean(1) for own in (errors, wanted))
    return (2 * errors / (wanted + wanted.mean())).mean()


class Pupil(torch.nn.Module):
    """The twin of `features.Features`, with a linear map from each layer to the teacher's."""

    def __init__(self) -> None:
        super().__init__()
        pairs = zip((12, *WIDTHS), WIDTHS, strict=False)
        self.layers = torch.nn.ModuleList(torch.nn.Conv2d(a, b, 3, padding=1) for a, b in pairs)
        pairs = zip(WIDTHS, COMPONENTS, strict=True)
        self.maps = torch.nn.ModuleList(torch.nn.Conv2d(a, b, 1) for a, b in pairs)
        self.joint = torch.nn.Linear(sum(WIDTHS), sum(COMPONENTS[2:]), bias=False)
        """From the `change` of all layers to that of the teacher's last two."""
        torch.nn.init.zeros_(self.joint.weight)

    def forward(self, pixels: Tensor) -> list[Tensor]:
        found = [functional.pixel_unshuffle(pixels[..., :CROP, :CROP] / CONTRAST, 2)]
        found[0] = found[0].contiguous(memory_format=torch.channels_last)
        for index, layer in enumerate(self.layers):
            found.append(layer(functional.avg_pool2d(found[-1], 2) if index else found[-1]).relu())
        return found[1:]

    def losses(self, pixels: Tensor, wanted: list[Tensor]) -> tuple[Tensor, Tensor, Tensor]:
        """What is `unexplained` of the teacher's features, of their changes, and by `joint`."""
        with torch.autocast("cpu", torch.bfloat16):
            features = self(pixels)
            errors = [m(own) - y for m, own, y in zip(self.maps, features, wanted, strict=True)]
        changes = [change(own) for own in wanted[1:]]
        joint = 0.1 * self.joint(torch.cat([change(own) for own in features], 2))
        deep = torch.cat(changes[1:], 2)
        return (
            torch.stack([*map(unexplained, errors, wanted)]),
            torch.stack([*map(unexplained, map(change, errors[1:]), changes)]),
            unexplained(joint - deep, deep)[None],
        )


def orthogonal(matrix: Tensor) -> Tensor:
    """Muon's step (Jordan and others, 2024): the singular values are brought near 1."""
    matrix = matrix / (matrix.norm() + 1e-9)
    for _ in range(5):
        square = matrix @ matrix.T
        matrix = 3.4445 * matrix + (2.0315 * square @ square - 4.775 * square) @ matrix
    return matrix


def learned(pixels: Tensor, wanted: list[Tensor], steps: int) -> Pupil:
    torch.manual_seed(0)
    pupil, seen = Pupil().to(memory_format=torch.channels_last), []
    filters = [layer.weight for layer in pupil.layers]
    others = [pupil.joint.weight, *pupil.maps.parameters(), *(own.bias for own in pupil.layers)]
    adam, moments = torch.optim.Adam(others), [torch.zeros_like(own) for own in filters]
    for step in range(steps):
        chosen, rate = torch.randint(len(pixels), (BATCH,)), min(1, 1.5 * (1 - step / steps))
        given, *answers = (own[chosen].flatten(0, 1).float() for own in (pixels, *wanted))
        dense, changes, joint = pupil.losses(given, answers)
        pupil.zero_grad()
        (dense.sum() + CHANGE_WEIGHT * changes.sum() + JOINT_WEIGHT * joint.sum()).backward()
        adam.param_groups[0]["lr"] = 0.005 * rate
        adam.step()
        with torch.no_grad():
            for own, moment in zip(filters, moments, strict=True):
                moment.lerp_(own.grad, 0.1)
                own -= 0.015 * rate * (orthogonal(moment.flatten(1)).view(own.shape) + 0.03 * own)
        seen.append(torch.cat([dense, changes, joint]).tolist())
        if step % 1000 == 999:
            print(f"step {step + 1}: unexplained", np.mean(seen[-1000:], 0).round(3), flush=True)
    return pupil


@torch.no_grad()
def table_of(pupil: Pupil, pixels: Tensor) -> dict[str, np.ndarray]:
    """Each feature is scaled to the size that it has among the teacher's, and a layer's to 1."""
    table, before = {}, torch.ones(12)
    for index, features in enumerate(pupil(pixels[:128, 0].float())):
        layer, scales = pupil.layers[index], pupil.maps[index].weight.flatten(1).norm(dim=0)
        scales /= (features * scales[:, None, None]).var((0, 2, 3)).mean().sqrt()
        weights = layer.weight * scales[:, None, None, None] / before[:, None, None]
        table[f"weights{index}"] = weights.permute(2, 3, 1, 0).half().contiguous().numpy()
        table[f"biases{index}"], before = (layer.bias * scales).half().numpy(), scales
    return table


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folders", type=Path, nargs="+")
    parser.add_argument("--out", type=new_file, required=True)
    parser.add_argument("--passes", type=int, default=2, help="encodes of each source")
    parser.add_argument("--steps", type=int, default=6000)
    args, random = parser.parse_args(), np.random.default_rng(0)
    paths = [path for folder in args.folders for path in sorted(folder.iterdir())]
    pixels = torch.from_numpy(random.permutation([*pairs(paths * args.passes, random)]))
    pupil = learned(pixels, lessons(pixels), args.steps)
    np.savez_compressed(args.out, **table_of(pupil, pixels))


if __name__ == "__main__":
    main()
