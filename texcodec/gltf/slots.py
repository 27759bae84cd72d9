"""How a scene uses its images: in which slots of which materials, and which must stay."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from texcodec.gltf.document import EXTENSION, Json, child, entries, name_of, reference
from texcodec.gltf.scene import Scene

_NEAREST = 9728
_WORDS = {
    "baseColorTexture": "color",
    "diffuseTexture": "color",
    "emissiveTexture": "emissive",
    "metallicRoughnessTexture": "metallicRoughness",
    "specularGlossinessTexture": "specularGlossiness",
    "occlusionTexture": "occlusion",
    "specularColorTexture": "specular",
    "specularTexture": "specular",
    "sheenColorTexture": "sheen",
    "sheenRoughnessTexture": "sheen",
    "diffuseTransmissionColorTexture": "transmission",
    "diffuseTransmissionTexture": "transmission",
    "transmissionTexture": "transmission",
    "thicknessTexture": "thickness",
    "clearcoatTexture": "clearcoat",
    "clearcoatRoughnessTexture": "clearcoat",
    "iridescenceTexture": "iridescence",
    "iridescenceThicknessTexture": "iridescence",
    "anisotropyTexture": "anisotropy",
    "normalTexture": "normal",
    "clearcoatNormalTexture": "normal",
}
"""For each slot, the word in a map's name that gives the encoder its role.

An image in several slots goes by the first. Normals are last, since they are given unit length.
"""
_COLOUR_SLOTS = "baseColorTexture", "diffuseTexture"
_CORE_SLOTS = *_COLOUR_SLOTS, "normalTexture", "metallicRoughnessTexture", "occlusionTexture"


@dataclass(eq=False)
class Picture:
    """One file, however many of the scene's images hold it."""

    name: str
    data: bytes = field(repr=False)
    images: list[int] = field(default_factory=list)
    textures: list[int] = field(default_factory=list)
    uses: list[tuple[int, str]] = field(default_factory=list)
    """The material and the slot of each."""
    cutoff: float = 0
    """Of an alpha test on it, or 0."""
    shows_through: bool = True
    """Wherever it is used, its alpha hides its colour."""
    size: tuple[int, int] | None = None
    channels: int = 0
    """At most so many of them are stored."""
    reason: str | None = None
    """Why it stays as it came."""

    @property
    def word(self) -> str:
        slots = {slot for _, slot in self.uses}
        if slots >= {"metallicRoughnessTexture", "occlusionTexture"} and not self.is_colour:
            return "orm"
        known = [word for slot, word in _WORDS.items() if slot in slots]
        return known[0] if known and slots <= _WORDS.keys() else "data"

    @property
    def is_colour(self) -> bool:
        """Whether a slot reads it as sRGB."""
        others = *_COLOUR_SLOTS, "emissiveTexture", "specularGlossinessTexture"
        return any(slot in others or slot.endswith("ColorTexture") for _, slot in self.uses)

    @property
    def is_surface(self) -> bool:
        """Whether it is a map of the surface itself, and not of a coat, a sheen or the like."""
        return any(slot in _CORE_SLOTS for _, slot in self.uses)

    @property
    def role(self) -> str:
        return "colour" if self.is_colour else "normal" if self.word == "normal" else "data"


def _slots(material: Json) -> Iterator[tuple[str, Json, str | None]]:
    """Yield each slot's name and object, and the extension that it is in if that is unknown."""
    waiting: list[tuple[str, object, str | None]] = [("", material, None)]
    while waiting:
        key, value, unknown = waiting.pop()
        if isinstance(value, list):
            waiting += [(key, each, unknown) for each in value]
        elif not isinstance(value, dict) or key == "extras":
            continue
        elif "index" in value and key.endswith("Texture"):
            yield key, value, unknown
        else:
            for name, each in value.items():
                foreign = key == "extensions" and not name.startswith("KHR_materials_")
                waiting.append((name, each, unknown or (name if foreign else None)))


def _objection(document: Json, texture: Json) -> str | None:
    """Why a texture's image must stay as it came, if it must."""
    for name, extension in child(texture, "extensions").items():
        if isinstance(extension, dict) and "source" in extension:
            return "it is packed already" if name == EXTENSION else f"its texture has {name}"
    if "sampler" in texture:
        sampler = document["samplers"][reference(document, "samplers", texture, "sampler")]
        if sampler.get("magFilter") == _NEAREST:
            return "its sampler shows single pixels"
    return None


def pictures(scene: Scene) -> list[Picture]:
    """The scene's distinct images, in its order, with their uses."""
    document = scene.document
    textures = entries(document, "textures")
    sources = {
        index: reference(document, "images", texture, "source")
        for index, texture in enumerate(textures)
        if "source" in texture
    }
    # An image of no texture may be an unknown extension's, and is kept apart from its twins.
    found, of_image, textured = dict[tuple[bytes, bool], Picture](), [], set(sources.values())
    for index, data in enumerate(scene.images):
        new = Picture(name_of(document, "images", index), data)
        of_image.append(found.setdefault((data, index in textured), new))
        of_image[-1].images.append(index)
    for index, image in sources.items():
        of_image[image].textures.append(index)
        of_image[image].reason = of_image[image].reason or _objection(document, textures[index])
    for index, material in enumerate(entries(document, "materials")):
        mode, cutoff = material.get("alphaMode"), material.get("alphaCutoff", 0.5)
        for slot, holder, unknown in _slots(material):
            if (texture := reference(document, "textures", holder, "index")) in sources:
                picture = of_image[sources[texture]]
                picture.uses.append((index, slot))
                picture.reason = picture.reason or (unknown and f"{unknown} uses it")
                picture.shows_through &= slot in _COLOUR_SLOTS and mode in ("MASK", "BLEND")
                if slot in _COLOUR_SLOTS and mode == "MASK" and isinstance(cutoff, int | float):
                    picture.cutoff = cutoff if 0 <= cutoff <= 1 else 0
    for picture in found.values():
        if not picture.uses:
            picture.reason = picture.reason or "it is no material's plain image"
    return list(found.values())
