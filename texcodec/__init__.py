"""texcodec stores what a texture is like, and grows it back at any size.

>>> data = texcodec.encode(gravel, model="hb", max_bytes=64)
>>> texcodec.decode(data, size=(300, 200), seed=1).shape
(200, 300)

The examples in the docstrings assume four names: `np` is NumPy, `texcodec` is this package,
`gravel` is the top left 64x64 of samples/gravel.png, a grey uint8 array, and `scene` is the path
of a .gltf file with one material, whose colour map is that array as gravel.png.

Conventions of every call:

- An image is an array (bool, uint8, uint16, or float in 0..1), a Pillow image or a path.
- Arrays are (height, width) for grey, and otherwise (height, width, channels).
- A size is (width, height). A region or a window is (x, y, width, height).
- A mask is an image of the same size that is true, or white, where the call works.
- A stream is the `bytes` that an encoder returns, and that a .txc file holds.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from texcodec.errors import (
    BudgetError,
    InputError,
    LimitError,
    StreamError,
    TexcodecError,
    TexcodecWarning,
)

if TYPE_CHECKING:
    from texcodec.api.combining import blend, distance, light, mix
    from texcodec.api.decoding import Decoder, decode, decode_material
    from texcodec.api.editing import extend, fill, refine
    from texcodec.api.encoding import encode, encode_material, encode_photo
    from texcodec.api.facts import Info, info
    from texcodec.api.hosting import (
        add_detail,
        encode_detail,
        find_textures,
        pack_map,
        photo_distance,
        unpack_map,
    )
    from texcodec.api.mipmapping import mipmaps
    from texcodec.api.parameters import Parameters, analyze, synthesize
    from texcodec.api.parsing import parse
    from texcodec.api.warming import warm
    from texcodec.building.builder import build
    from texcodec.experiments.sweep import sweep
    from texcodec.gltf.packing import pack_gltf
    from texcodec.gltf.unpacking import unpack_gltf
    from texcodec.limits import Limits

__version__ = "0.4.0"

# Imported on first use, so that `texcodec --help` and `info` need not wait for NumPy.
_HOMES = {
    "api.combining": ("blend", "distance", "light", "mix"),
    "api.decoding": ("Decoder", "decode", "decode_material"),
    "api.editing": ("extend", "fill", "refine"),
    "api.encoding": ("encode", "encode_material", "encode_photo"),
    "api.facts": ("Info", "info"),
    "api.hosting": (
        "add_detail",
        "encode_detail",
        "find_textures",
        "pack_map",
        "photo_distance",
        "unpack_map",
    ),
    "api.mipmapping": ("mipmaps",),
    "api.parameters": ("Parameters", "analyze", "synthesize"),
    "api.parsing": ("parse",),
    "api.warming": ("warm",),
    "building.builder": ("build",),
    "experiments.sweep": ("sweep",),
    "gltf.packing": ("pack_gltf",),
    "gltf.unpacking": ("unpack_gltf",),
    "limits": ("Limits",),
}

__all__ = [
    "BudgetError", "Decoder", "Info", "InputError", "LimitError", "Limits", "Parameters",
    "StreamError", "TexcodecError", "TexcodecWarning", "add_detail", "analyze", "blend", "build",
    "decode", "decode_material", "distance", "encode", "encode_detail", "encode_material",
    "encode_photo", "extend", "fill", "find_textures", "info", "light", "mipmaps", "mix",
    "pack_gltf", "pack_map", "parse", "photo_distance", "refine", "sweep", "synthesize",
    "unpack_gltf", "unpack_map", "warm",
]  # fmt: skip


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"texcodec.{home}"), name)
    raise AttributeError(f"module 'texcodec' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
