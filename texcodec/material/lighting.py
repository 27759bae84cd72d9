"""A material as a renderer shows it: a flat sheet under a low sun, seen from straight above."""

import numpy as np

from texcodec.files import linear
from texcodec.material.fields import enlarged, normal_vectors
from texcodec.material.loading import COLOUR_ROLES, Loaded, is_signed, largest_shape, unit_values
from texcodec.material.names import read_names

_SUN = np.array([-0.6, 0.55, 0.58], np.float32)
"""The direction towards the sun: right, up and out of the sheet."""
_SUNLIGHT = 1.5
"""Linear light on a surface that faces the sun. White is 1."""
_SKYLIGHT = 0.3
"""Linear light from all directions, which the occlusion map dims."""
_REFLECTANCE = 0.03
"""The strength of the specular highlight."""
_SMOOTHEST = 0.2
"""A lower roughness is raised to this."""
_GAMMA = 2.2
_BUMP = 0.25
"""The RMS slope of a height map that has no normal map beside it."""
_STRIP = 64
"""Rows that are lit at once."""
_PACKINGS = {
    "rma": ("roughness", "", "occlusion"),
    "mra": ("", "roughness", "occlusion"),
    "mro": ("", "roughness", "occlusion"),
    "mr": ("", "roughness"),
    "dpr": ("", "roughness"),
    "mads": ("", "occlusion", "", "gloss"),
    "metalnessroughness": ("", "roughness"),
    "maskmap": ("", "occlusion", "", "gloss"),
    "metallicroughness": ("", "roughness"),
    "roughnessmetallic": ("", "roughness"),
    "metalrough": ("", "roughness"),
    "metallic": ("", "", "", "gloss"),
    "spec": ("", "", "", "gloss"),
    "": ("occlusion", "roughness"),
}
"""The role of each channel of a packed map, by the start of the role's words in its name.

A channel that the light does not show has "".
"""


def packed_roles(name: str) -> tuple[str, ...]:
    """The roles of the first channels of a packed map of this name."""
    words = "".join(read_names([name])[name].rest)
    return next(roles for start, roles in _PACKINGS.items() if words.startswith(start))


def _by_role(maps: list[Loaded]) -> dict[str, np.ndarray]:
    """(h, w, channels) pixels by role, at the largest size. OpenGL normals are preferred."""
    shape, by_role = largest_shape(maps), dict[str, np.ndarray]()
    readings = read_names(image.name for image in maps)
    words = {name: "".join(reading.rest) for name, reading in readings.items()}
    directx = {name for name in words if "dx" in words[name] or "directx" in name.lower()}
    for image in sorted(
        maps, key=lambda m: (readings[m.name].layer, m.role == "packed", m.name in directx)
    ):
        is_linear = image.exr and image.role in COLOUR_ROLES
        pixels = linear.to_srgb(image.pixels) if is_linear else image.pixels
        if pixels.shape[:2] != shape:
            pixels = enlarged(pixels, shape)
        if image.role == "normal" and "normal" not in by_role:
            by_role["directx" if image.name in directx else "opengl"] = pixels
        by_role.setdefault(image.role, pixels)
        if image.role == "packed":
            for channel, role in enumerate(packed_roles(image.name)[: pixels.shape[2]]):
                by_role.setdefault(role, pixels[..., channel : channel + 1])
    return by_role


def _from_height(height: np.ndarray) -> np.ndarray:
    """(h, w, 3) normals from a height map's slopes, with z equal to 1."""
    down, across = np.gradient(unit_values(height[..., 0]))
    rise = np.full_like(down, np.sqrt(np.mean(down**2 + across**2)) / _BUMP + 1e-9)
    return np.dstack([-across, down, rise]) / rise[..., None]


def lit(maps: list[Loaded]) -> np.ndarray:
    """Render the maps as (h, w, 3) uint8, by Lambert's law and a GGX highlight."""
    (height, width), by_role = largest_shape(maps), _by_role(maps)
    normals, signed = by_role.get("normal"), True
    if normals is not None:
        signed = is_signed(normals)
    elif "height" in by_role and min(height, width) > 1:
        normals = _from_height(by_role["height"])
    else:
        normals = np.broadcast_to(np.array([0, 0, 1], np.float32), (height, width, 3))
    # With nothing else to show, any map stands in for the colour.
    plain = by_role.keys() & {"colour", "normal", "height", "emission"}
    by_role = by_role if plain else {"colour": next(iter(by_role.values()))}
    sun = _SUN * np.array([1, -1 if "directx" in by_role else 1, 1], np.float32)
    halfway = (sun + np.array([0, 0, 1], np.float32)) / np.float32(
        np.hypot(np.hypot(*sun[:2]), sun[2] + 1)
    )
    out, planar = np.empty((height, width, 3), np.uint8), not normals[..., 2].any()

    def part(role: str, rows: slice, default: float, channels: int = 1) -> np.ndarray:
        """Rows of the map with this role, in 0..1, or `default` if there is none."""
        if role not in by_role:
            return np.full((1, 1, 1), default, np.float32)
        values = by_role[role][rows, :, : channels if by_role[role].shape[2] >= 3 else 1]
        return np.nan_to_num(unit_values(values)).clip(0, 1)

    for rows in (slice(top, top + _STRIP) for top in range(0, height, _STRIP)):
        vectors = normal_vectors(np.nan_to_num(normals[rows]), signed, planar)
        facing, mirrored = (
            np.einsum("yxc,c->yx", vectors, direction)[..., None] for direction in (sun, halfway)
        )
        rough = part("roughness", rows, 1) if "roughness" in by_role else 1 - part("gloss", rows, 0)
        spread, facing = np.maximum(rough, _SMOOTHEST) ** 4, np.maximum(facing, 0)
        highlight = _REFLECTANCE * facing * spread / (1 - mirrored**2 * (1 - spread)) ** 2
        received = _SKYLIGHT * part("occlusion", rows, 1) + _SUNLIGHT * facing
        light = part("colour", rows, 0.5, 3) ** _GAMMA * received + highlight
        light = light + part("emission", rows, 0, 3) ** _GAMMA
        out[rows] = 255 * np.minimum(light, 1) ** (1 / _GAMMA) + 0.5
    return out
