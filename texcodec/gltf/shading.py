"""What the materials that use an image make of it, which the check must know."""

from contextlib import suppress

import numpy as np

from texcodec.errors import InputError
from texcodec.files.arrays import with_channels
from texcodec.gltf.checking import Shading, gloss_of
from texcodec.gltf.document import Json, Use, child, factor, uses_of
from texcodec.gltf.scene import Scene
from texcodec.gltf.slots import COLOUR_SLOTS, Picture, image_of, pixels_of
from texcodec.limits import Limits
from texcodec.signal.gloss import as_dielectric

_ROUGHNESS_SLOTS = "metallicRoughnessTexture", "clearcoatRoughnessTexture"
_GLOSSIEST = 10
"""The percentile of a roughness that stands for all of it, if it does not lie on the normals."""


def _extension(material: Json, name: str) -> Json:
    return child(child(material, "extensions"), f"KHR_materials_{name}")


def _map(scene: Scene, normals: Use, slot: str, channel: int, limits: Limits) -> np.ndarray | None:
    """(h, w) in 0..1: a channel of this slot of the same material, if we can read one there."""
    for use in uses_of(scene.document, normals.material):
        if use.slot == slot:
            image = image_of(scene.document, scene.document["textures"][int(use.info["index"])])
            with suppress(InputError):
                if image is not None:
                    pixels = with_channels(pixels_of(Picture("", scene.images[image]), limits), 4)
                    plane = pixels[..., channel] / np.float32(255)
                    if use.placement == normals.placement:
                        return plane
                    share = 100 - _GLOSSIEST if channel >= 2 else _GLOSSIEST  # metal, or gloss
                    return np.percentile(plane, share, keepdims=True)
    return None


def _roughness(scene: Scene, normals: Use, limits: Limits) -> np.ndarray:
    """The (h, w) roughness of the surface or the coat that has these normals."""
    material = scene.document["materials"][normals.material]
    legacy = _extension(material, "pbrSpecularGlossiness")
    if normals.slot == "clearcoatNormalTexture":
        scale = factor(_extension(material, "clearcoat"), "clearcoatRoughnessFactor", 0)
        plane = _map(scene, normals, "clearcoatRoughnessTexture", 1, limits)
    elif legacy:
        scale = factor(legacy, "glossinessFactor", 1)
        plane = _map(scene, normals, "specularGlossinessTexture", 3, limits)
        return 1 - scale * (np.ones((1, 1)) if plane is None else plane)
    else:
        scale = factor(child(material, "pbrMetallicRoughness"), "roughnessFactor", 1)
        plane = _map(scene, normals, "metallicRoughnessTexture", 1, limits)
    return scale * (np.ones((1, 1)) if plane is None else plane)


def _bevel_gloss(
    scene: Scene, normals: Use, roughness: np.ndarray, shape: tuple[int, ...], limits: Limits
) -> np.ndarray:
    """As `gloss_of`, where metal counts as glossier. A coat is no metal."""
    material = scene.document["materials"][normals.material]
    if normals.slot != "normalTexture" or _extension(material, "pbrSpecularGlossiness"):
        return gloss_of(roughness, shape)
    scale = factor(child(material, "pbrMetallicRoughness"), "metallicFactor", 1)
    plane = _map(scene, normals, "metallicRoughnessTexture", 2, limits)
    metalness = scale * (np.ones((1, 1)) if plane is None else plane)
    return gloss_of(as_dielectric(roughness, metalness), shape)


def _cutoff(material: Json) -> float:
    """The least alpha of the texture that passes the material's test."""
    colour = child(material, "pbrMetallicRoughness").get("baseColorFactor")
    alpha = factor({"alpha": colour[3:]}, "alpha", 1) if isinstance(colour, list) else 1
    return min(factor(material, "alphaCutoff", 0.5) / (alpha or 1), 1)


def shading_of(scene: Scene, picture: Picture, limits: Limits) -> Shading:
    assert picture.size
    hiding, cutoffs, glow, bumps, bevels = True, set[float](), 1.0, [], []
    for use in picture.uses:
        material = scene.document["materials"][use.material]
        mode = material.get("alphaMode") if use.slot in COLOUR_SLOTS else None
        hiding &= mode in ("MASK", "BLEND")
        if mode == "MASK":
            cutoffs.add(_cutoff(material))
        if use.slot == "emissiveTexture":
            strength = factor(_extension(material, "emissive_strength"), "emissiveStrength", 1)
            glow = max(glow, strength * factor(material, "emissiveFactor", 0))
        if use.slot in ("normalTexture", "clearcoatNormalTexture"):
            scale, shape = factor(use.info, "scale", 1), picture.size[::-1]
            roughness = _roughness(scene, use, limits)
            bumps.append((scale, gloss_of(roughness, shape)))
            bevels.append((scale, _bevel_gloss(scene, use, roughness, shape, limits)))
    holds_roughness = any(use.slot in _ROUGHNESS_SLOTS for use in picture.uses)
    tests = tuple(sorted(cutoffs))
    return Shading(picture.role, hiding, tests, glow, holds_roughness, tuple(bumps), tuple(bevels))
