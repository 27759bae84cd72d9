"""The pixel formats that are written for a GPU, and which of them suits a map."""

from dataclasses import dataclass

import numpy as np

from texcodec.files.arrays import has_alpha
from texcodec.material.loading import COLOUR_ROLES


@dataclass(frozen=True)
class Format:
    name: str
    """Vulkan's, without VK_FORMAT_."""
    vulkan: int
    dxgi: int | None
    channels: int
    sample: str = "u1"
    """The type of a channel in the file, or in what is handed to the block compressor."""
    side: int = 1
    """Pixels in a side of a block."""

    @property
    def srgb(self) -> bool:
        return "SRGB" in self.name

    @property
    def family(self) -> str:
        """As "BC7" or "ASTC"."""
        return self.name.partition("_")[0]

    @property
    def block_bytes(self) -> int:
        """Of a pixel, if there are no blocks."""
        if self.side == 1:
            return self.channels * np.dtype(self.sample).itemsize
        return 8 if self.family == "BC4" else 16


_FORMATS = {
    each.name: each
    for each in (
        Format("R8_UNORM", 9, 61, 1),
        Format("R8G8B8A8_UNORM", 37, 28, 4),
        Format("R8G8B8A8_SRGB", 43, 29, 4),
        Format("R16_UNORM", 70, 56, 1, "<u2"),
        Format("R16_SFLOAT", 76, 54, 1, "<f2"),
        Format("R16G16B16A16_UNORM", 91, 11, 4, "<u2"),
        Format("R16G16B16A16_SFLOAT", 97, 10, 4, "<f2"),
        Format("R32_SFLOAT", 100, 41, 1, "<f4"),
        Format("R32G32B32A32_SFLOAT", 109, 2, 4, "<f4"),
        Format("BC4_UNORM_BLOCK", 139, 80, 1, side=4),
        Format("BC5_UNORM_BLOCK", 141, 83, 2, side=4),
        Format("BC7_UNORM_BLOCK", 145, 98, 4, side=4),
        Format("BC7_SRGB_BLOCK", 146, 99, 4, side=4),
        Format("ASTC_4x4_UNORM_BLOCK", 157, None, 4, side=4),
        Format("ASTC_4x4_SRGB_BLOCK", 158, None, 4, side=4),
        Format("ASTC_6x6_UNORM_BLOCK", 165, None, 4, side=6),
    )
}


def named(name: str) -> Format:
    return _FORMATS[name]


def suited(pixels: np.ndarray, role: str, blocks: str | None, only_4x4: bool = False) -> Format:
    """The format for (h, w, channels) pixels of a role. `blocks` is "bc", "astc" or None.

    A colour always has four channels, since few GPUs take sRGB in fewer. One of over 8 bits is
    held as linear floats, since none takes sRGB in more.
    """
    colour, channels = role in COLOUR_ROLES, pixels.shape[2]
    grey, curve = channels == 1 and not colour, "SRGB" if colour else "UNORM"
    if blocks == "astc":
        return named(f"ASTC_{'6x6' if grey and not only_4x4 else '4x4'}_{curve}_BLOCK")
    if blocks == "bc":
        planar = role == "normal" and not has_alpha(channels)
        return named(f"BC{4 if grey else 5 if planar else 7}_{curve}_BLOCK")
    bits = min(8 * pixels.dtype.itemsize, 32)
    floats = pixels.dtype.kind == "f" or (colour and bits > 8)
    layout = "".join(f"{letter}{bits}" for letter in ("R" if grey else "RGBA"))
    return named(f"{layout}_{'SFLOAT' if floats else curve}")
