"""A map's pixels to a file that a GPU takes as it is: levels, then a format, then KTX2 or DDS."""

from dataclasses import dataclass

import numpy as np

from texcodec.errors import InputError, warn
from texcodec.files import dds, linear
from texcodec.files.arrays import has_alpha, rescaled, to_codes
from texcodec.files.stored import peak_of
from texcodec.gpu import blocks, formats, ktx2, mipmaps
from texcodec.gpu.formats import Format
from texcodec.material.loading import COLOUR_ROLES, unit_values
from texcodec.work import Work


@dataclass(frozen=True)
class Request:
    extension: str
    """".ktx2" or ".dds"."""
    mipmaps: bool = False
    blocks: str | None = None
    cutoff: float | None = None
    alpha: str = "opacity"
    """These two are as in `mipmaps.alpha_test`."""

    def check(self, size: tuple[int, ...], channels: int, role: str) -> None:
        """Refuse, before any work is done, what cannot be written."""
        if self.extension not in (".ktx2", ".dds"):
            raise InputError(
                f"{self.extension or 'this file'} holds no mip levels or blocks; use .ktx2 or .dds"
            )
        if len(size) == 3 or channels > 4:
            lacking = "a volume" if len(size) == 3 else f"{channels} channels"
            raise InputError(f"{self.extension} cannot hold {lacking}; use .tif or .npy")
        if role == "normal" and channels < 3:
            raise InputError("a grey texture holds no normals; give another role")
        if self.blocks == "astc" and self.extension == ".dds":
            raise InputError(".dds cannot hold ASTC; use .ktx2, or --blocks bc")
        if self.blocks:
            blocks.library(self.blocks)


def _samples(level: np.ndarray, form: Format, to_light: bool) -> np.ndarray:
    """(h, w, channels) in the format's type and channels."""
    if to_light and form.sample != "u1":
        level = linear.from_srgb(unit_values(level))
    count = level.shape[2] - has_alpha(level.shape[2])
    out = np.full((*level.shape[:2], form.channels), peak_of(level), form.sample)
    out[..., :3] = level[..., : min(count, form.channels)]
    if form.channels == 4 and count < level.shape[2]:
        out[..., 3] = level[..., -1]
    return out


def gpu_bytes(
    pixels: np.ndarray, role: str, request: Request, work: Work, is_linear: bool = False
) -> tuple[bytes, str]:
    """The file of (h, w[, channels]) pixels, and its format's name.

    `is_linear` says that a float colour has no transfer curve. For blocks, floats lie in 0..1.
    """
    pixels, colour = np.atleast_3d(pixels), role in COLOUR_ROLES
    pixels = to_codes(pixels) if pixels.dtype == bool else pixels
    if request.blocks:  # Rounded later, a level would lose its coverage.
        pixels = rescaled(to_codes(pixels), 255)
    test = mipmaps.alpha_test(pixels, role, request.cutoff, request.alpha)
    is_own = bool(request.blocks and (test or not blocks.library(request.blocks)))
    form, shape = (
        formats.suited(pixels, role, request.blocks, is_own),
        (len(pixels), pixels.shape[1]),
    )
    if request.extension == ".dds" and (shape[0] % form.side or shape[1] % form.side):
        warn("Direct3D 11 takes blocks only if both sides are multiples of 4; see --size")
    chain, levels = [pixels], []
    if request.mipmaps:
        chain = mipmaps.chain(pixels, role, request.cutoff, is_linear, request.alpha)
    for index, level in enumerate(chain):
        samples = _samples(level, form, to_light=colour and not is_linear)
        stage = work.stage(1 - 0.25**index, 1 - 0.25 ** (index + 1))
        levels.append(
            blocks.compressed(samples, form, stage, test) if form.side > 1 else samples.tobytes()
        )
    if request.extension == ".ktx2":
        return ktx2.written(levels, shape, form, colour), form.name
    assert form.dxgi
    return dds.with_levels(levels, shape, form.dxgi), form.name
