"""A material as a renderer shows it: a flat sheet under a low sun, seen from straight above."""

import numpy as np

from texcodec.material.fields import enlarged, normal_vectors
from texcodec.material.loading import Loaded, is_signed, largest_shape, unit_values
from texcodec.material.names import read_name, words_of

_SUN = np.array([-0.6, 0.55, 0.58], np.float32)
"""Towards it: right, up and out of the sheet."""
_SUNLIGHT, _SKYLIGHT, _REFLECTANCE = 1.5, 0.3, 0.03
_SMOOTHEST = 0.2
_GAMMA = 2.2
_BUMP = 0.25
"""The RMS slope of a height map that has no normal map beside it."""
_STRIP = 64
_PACKINGS = {
    "rma": ("roughness", "", "occlusion"),
    "mra": ("", "roughness", "occlusion"),
    "maskmap": ("", "occlusion", "", "gloss"),
    "metallicroughness": ("", "roughness"),
    "roughnessmetallic": ("", "roughness"),
    "metalrough": ("", "roughness"),
    "metallic": ("", "", "", "gloss"),
    "spec": ("", "", "", "gloss"),
    "": ("occlusion", "roughness"),
}
"""By the start of its telling words, what a packed map's channels hold that the light shows."""


def _by_role(maps: list[Loaded]) -> dict[str, np.ndarray]:
    """(h, w, channels) each, all of the largest size. An OpenGL normal map is preferred."""
    shape, found = largest_shape(maps), dict[str, np.ndarray]()
    for own in sorted(maps, key=lambda own: (own.role == "packed", _is_directx(own.name))):
        pixels = own.pixels
        if pixels.shape[:2] != shape:
            pixels = enlarged(pixels, shape)
        if own.role == "normal" and "normal" not in found:
            found["directx" if _is_directx(own.name) else "opengl"] = pixels
        found.setdefault(own.role, pixels)
        if own.role == "packed":
            words = "".join(read_name(own.name).rest)
            packing = next(roles for start, roles in _PACKINGS.items() if words.startswith(start))
            for channel, role in enumerate(packing[: pixels.shape[2]]):
                found.setdefault(role, pixels[..., channel : channel + 1])
    return found


def _is_directx(name: str) -> bool:
    return (
        "".join(words_of(name)[len(read_name(name).before) :]).count("dx") > 0
        or "directx" in name.lower()
    )


def _from_height(height: np.ndarray) -> np.ndarray:
    """Normals in -1..1."""
    down, across = np.gradient(unit_values(height[..., 0]))
    rise = np.full_like(down, np.sqrt(np.mean(down**2 + across**2)) / _BUMP + 1e-9)
    return np.dstack([-across, down, rise]) / rise[..., None]


def lit(maps: list[Loaded]) -> np.ndarray:
    """(h, w, 3) uint8, by Lambert's law and a GGX highlight."""
    (height, width), found = largest_shape(maps), _by_role(maps)
    normals, signed = found.get("normal"), True
    if normals is not None:
        signed = is_signed(normals)
    elif "height" in found and min(height, width) > 1:
        normals = _from_height(found["height"])
    else:
        normals = np.broadcast_to(np.array([0, 0, 1], np.float32), (height, width, 3))
    # With nothing else to show, any map stands in for the colour.
    plain = found.keys() & {"colour", "normal", "height", "emission"}
    found = found if plain else {"colour": next(iter(found.values()))}
    sun = _SUN * np.array([1, -1 if "directx" in found else 1, 1], np.float32)
    halfway = (sun + np.array([0, 0, 1], np.float32)) / np.float32(
        np.hypot(np.hypot(*sun[:2]), sun[2] + 1)
    )
    out, planar = np.empty((height, width, 3), np.uint8), not normals[..., 2].any()

    def part(role: str, rows: slice, usual: float, most: int = 1) -> np.ndarray:
        if role not in found:
            return np.full((1, 1, 1), usual, np.float32)
        values = found[role][rows, :, : most if found[role].shape[2] >= 3 else 1]
        return np.nan_to_num(unit_values(values)).clip(0, 1)

    for rows in (slice(top, top + _STRIP) for top in range(0, height, _STRIP)):
        vectors = normal_vectors(np.nan_to_num(normals[rows]), signed, planar)
        facing, mirrored = (
            np.einsum("yxc,c->yx", vectors, own)[..., None] for own in (sun, halfway)
        )
        rough = part("roughness", rows, 1) if "roughness" in found else 1 - part("gloss", rows, 0)
        spread, facing = np.maximum(rough, _SMOOTHEST) ** 4, np.maximum(facing, 0)
        highlight = _REFLECTANCE * facing * spread / (1 - mirrored**2 * (1 - spread)) ** 2
        received = _SKYLIGHT * part("occlusion", rows, 1) + _SUNLIGHT * facing
        light = part("colour", rows, 0.5, 3) ** _GAMMA * received + highlight
        light = light + part("emission", rows, 0, 3) ** _GAMMA
        out[rows] = 255 * np.minimum(light, 1) ** (1 / _GAMMA) + 0.5
    return out
