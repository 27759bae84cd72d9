"""Learn the small network of features in which the encoder compares a decode with its source.

    python tools/learn_features.py FOLDER... --out TABLE.npz [--crops N] [--steps N]

Its four layers are distilled from the stem and the first three stages of a ResNet-50
(microsoft/resnet-50): a linear map of each layer is fitted to that stage's principal components.
So DISTS and LPIPS, which rest on other networks, can still judge the result. No stream depends on
the table. It needs the extra `learned`.

texcodec/models/filters/fitting/features.npz is from 338 textures and six photographs.
"""

import argparse
from pathlib import Path

import numpy as np
import torch
from PIL import Image
from scipy import ndimage
from tables import new_file
from torch import Tensor
from torch.nn import functional

from texcodec.metrics import resnet
from texcodec.models.filters.fitting.features import CONTRAST, WIDTHS
from texcodec.models.filters.fitting.network import CROP

COMPONENTS = 48, 64, 96, 128
"""Of each of the teacher's stages."""
AHEAD = 3
"""Pixels. The teacher's deep stages see a crop moved by so many, which centres them on ours."""
GREY = 0.45
BATCH = 8


def crops(folders: list[Path], count: int) -> Tensor:
    """(count, 3, side, side) less their means, at several zooms. Some are blurred, or noisy."""
    paths = [path for folder in folders for path in sorted(folder.iterdir())]
    shares = np.array([min(max(Image.open(path).size), 1024) ** 1.5 for path in paths])
    random, side, found = np.random.default_rng(0), CROP + AHEAD, []
    for path, taken in zip(paths, random.multinomial(count, shares / shares.sum()), strict=True):
        image = Image.open(path).convert("RGB")
        for zoom in random.choice([1, 1, 2, 4], taken):
            pixels = np.asarray(image.reduce(min(int(zoom), min(image.size) // side)))
            top, left = (random.integers(own - side + 1) for own in pixels.shape[:2])
            crop = np.rot90(pixels[top : top + side, left : left + side], random.integers(4)) / 255
            crop -= crop.mean(axis=(0, 1))
            crop *= (CONTRAST / (crop.std() + 0.005)) ** 0.5
            if random.random() < 0.3:
                crop = ndimage.gaussian_filter(crop, (*[random.uniform(0.4, 2)] * 2, 0))
            if random.random() < 0.3:
                noise = random.normal(size=(side, side, random.choice([1, 1, 3])))
                noise = ndimage.gaussian_filter(noise, (*[random.uniform(0, 2.5)] * 2, 0))
                crop += noise * random.uniform(0.1, 0.6) * crop.std() / noise.std()
            found.append(crop.transpose(2, 0, 1).astype(np.float32))
    return torch.from_numpy(np.array(found))[random.permutation(count)]


@torch.no_grad()
def lessons(pixels: Tensor) -> list[Tensor]:
    """For each stage of the teacher, the principal components of its features."""

    def stages(batch: Tensor) -> list[Tensor]:
        stem = resnet.stages(GREY + batch[..., :CROP, :CROP], 0)
        deep = resnet.stages(GREY + batch[..., AHEAD:, AHEAD:])[1:]
        return [own.movedim(1, -1) for own in stem + deep]

    maps = []
    for features, count in zip(stages(pixels[:96]), COMPONENTS, strict=True):
        features = features.flatten(0, 2)
        scales = 1 / (features.std(0) + features.std(0).mean())
        axes = torch.linalg.eigh(torch.cov((features * scales).T))[1][:, -count:]
        maps.append((features.mean(0), scales[:, None] * axes))
    batches = (
        [((own - mean) @ axes).half() for own, (mean, axes) in zip(stages(b), maps, strict=True)]
        for b in pixels.split(4)
    )
    return [torch.cat(own).movedim(-1, 1) for own in zip(*batches, strict=True)]


class Pupil(torch.nn.Module):
    """The twin of `features.Features`, with a linear map from each layer to the teacher's."""

    def __init__(self) -> None:
        super().__init__()
        pairs = zip((12, *WIDTHS), WIDTHS, strict=False)
        self.layers = torch.nn.ModuleList(torch.nn.Conv2d(a, b, 3, padding=1) for a, b in pairs)
        pairs = zip(WIDTHS, COMPONENTS, strict=True)
        self.maps = torch.nn.ModuleList(torch.nn.Conv2d(a, b, 1) for a, b in pairs)

    def forward(self, pixels: Tensor) -> list[Tensor]:
        found = [functional.pixel_unshuffle(pixels[..., :CROP, :CROP] / CONTRAST, 2)]
        found[0] = found[0].contiguous(memory_format=torch.channels_last)
        for index, layer in enumerate(self.layers):
            found.append(layer(functional.avg_pool2d(found[-1], 2) if index else found[-1]).relu())
        return found[1:]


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
    others = [*pupil.maps.parameters(), *(layer.bias for layer in pupil.layers)]
    adam, moments = torch.optim.Adam(others), [torch.zeros_like(own) for own in filters]
    for step in range(steps):
        chosen, rate = torch.randint(len(pixels), (BATCH,)), min(1, 2 * (1 - step / steps))
        losses = []
        for features, linear, own in zip(pupil(pixels[chosen]), pupil.maps, wanted, strict=True):
            own = own[chosen].float()
            errors = (linear(features) - own).square().mean((1, 2, 3))
            losses.append((errors / own.square().mean((1, 2, 3))).mean())
        pupil.zero_grad()
        sum(losses).backward()
        adam.param_groups[0]["lr"] = 0.01 * rate
        adam.step()
        with torch.no_grad():
            for own, moment in zip(filters, moments, strict=True):
                moment.lerp_(own.grad, 0.1)
                own -= 0.03 * rate * (orthogonal(moment.flatten(1)).view(own.shape) + 0.03 * own)
        seen.append([loss.item() for loss in losses])
        if step % 200 == 199:
            print(f"step {step + 1}: unexplained", np.mean(seen[-200:], 0).round(3), flush=True)
    return pupil


@torch.no_grad()
def table_of(pupil: Pupil, pixels: Tensor) -> dict[str, np.ndarray]:
    """Each feature is scaled to the size that it has among the teacher's, and a layer's to 1."""
    table, before = {}, torch.ones(12)
    for index, features in enumerate(pupil(pixels[:128])):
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
    parser.add_argument("--crops", type=int, default=2000)
    parser.add_argument("--steps", type=int, default=2000)
    args = parser.parse_args()
    pixels = crops(args.folders, args.crops)
    pupil = learned(pixels, lessons(pixels), args.steps)
    np.savez_compressed(args.out, **table_of(pupil, pixels))


if __name__ == "__main__":
    main()
