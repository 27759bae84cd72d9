"""Variations on the training textures, so that a few hundred of them teach a wide prior."""

import numpy as np
from PIL import Image, ImageOps
from scipy import ndimage


def _reframed(image: Image.Image, random: np.random.Generator) -> Image.Image:
    kind = random.random()
    if kind < 0.2:
        turned = image.rotate(random.uniform(0, 90), Image.Resampling.BICUBIC)
        return turned.crop((40, 40, 216, 216))
    if kind < 0.45:
        width = random.choice([128, 144, 160, 192, 216])
        height = width if random.random() < 0.6 else random.choice([144, 192, 256])
        return image.resize((width, height), Image.Resampling.LANCZOS)
    if kind < 0.65:
        width, height = (256 / random.uniform(1, 1.7) / random.uniform(1, 1.25, 2)).astype(int)
        left, top = random.integers(0, 257 - width), random.integers(0, 257 - height)
        box = (left, top, left + width, top + height)
        return image.resize((256, 256), Image.Resampling.BICUBIC, box)
    if kind < 0.85:
        left, top = random.integers(0, 65, 2)
        return image.crop((left, top, left + 192, top + 192))
    return image


def _regular(image: Image.Image, random: np.random.Generator) -> Image.Image:
    """A line or a small crop of the texture, repeated: few photographs are as regular as print."""
    kind, (top, left) = random.random(), random.integers(0, 160, 2)
    height, width = random.integers(8, 90, 2)
    crop = image.crop((left, top, left + width, top + height))
    if random.random() < 0.6:  # a few flat or shaded blocks
        crop = ImageOps.autocontrast(
            crop.resize(tuple(random.integers(2, 5, 2)), Image.Resampling.NEAREST)
        )
        crop = crop.resize((width, height), random.choice([0, 0, 2]).item())
    pixels = np.atleast_3d(np.asarray(crop))
    pixels = pixels[:1] if kind < 0.45 else pixels
    whole = np.tile(pixels, (384 // len(pixels) + 1, 384 // width + 1, 1))[:384, :384]
    angle = random.uniform(0, 180) * (random.random() < 0.5)
    return (
        Image.fromarray(whole.squeeze())
        .rotate(angle, Image.Resampling.BILINEAR)
        .crop((64, 64, 320, 320))
    )


def vary(image: Image.Image, seed: int) -> np.ndarray:
    """(h, w, channels) uint8: a 256x256 texture reframed, retoned and recoloured."""
    random = np.random.default_rng(seed)
    change = _regular if random.random() < 0.1 else _reframed
    values = np.atleast_3d(np.asarray(change(image, random))) / 255
    if random.random() < 0.3:
        blurred = ndimage.gaussian_filter(values, (*[random.uniform(0.6, 2)] * 2, 0))
        values = values + random.uniform(-1, 1) * (values - blurred)
    if random.random() < 0.2:  # even lighting
        values = values - ndimage.uniform_filter(values, (41, 41, 1)) + values.mean(axis=(0, 1))
    if random.random() < 0.25:  # towards two tones, as in print and woven patterns
        middle = np.quantile(values, random.uniform(0.1, 0.9), axis=(0, 1))
        values = 0.5 + 0.5 * np.tanh(
            (values - middle) / (values.std() + 1e-3) * random.uniform(0.5, 3)
        )
    values = np.clip(values, 0, 1) ** np.exp(random.normal(0, 0.3))
    if random.random() < 0.2:
        values = 1 - values
    if random.random() < 0.5:
        values = values[..., random.permutation(values.shape[2])]
    if random.random() < 0.2:
        values = values + random.normal(0, random.uniform(0, 0.02), (*values.shape[:2], 1))
    return np.round(np.clip(values, 0, 1) * 255).astype(np.uint8)
