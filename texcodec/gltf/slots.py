"""How a scene uses its images: in which slots of which materials, and which must stay."""

import io
import re
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from texcodec.errors import silenced
from texcodec.files.arrays import rescaled, to_codes
from texcodec.files.reading import read_image
from texcodec.files.storage import naming
from texcodec.gltf.checking import Flaw
from texcodec.gltf.document import EXTENSION, Json, Use, child, entries, name_of, reference, uses_of
from texcodec.gltf.scene import Scene
from texcodec.limits import Limits

FORMAT_EXTENSIONS = "EXT_texture_webp", "EXT_texture_avif"
"""Those that give a texture an image in a further format that we read."""
_NEAREST, REPEAT = 9728, 10497
_IMAGE_KEY = re.compile("(image|Image)s?(Index|Id)?$")
_TEXTURE_KEY = re.compile("(^tex|Tex)(ture)?s?(Index|Id)?$")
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
COLOUR_SLOTS = "baseColorTexture", "diffuseTexture"
_CORE_SLOTS = *COLOUR_SLOTS, "normalTexture", "metallicRoughnessTexture", "occlusionTexture"


@dataclass(eq=False)
class Picture:
    """One file, however many of the scene's images hold it."""

    name: str
    data: bytes = field(repr=False)
    images: list[int] = field(default_factory=list)
    textures: list[int] = field(default_factory=list)
    uses: list[Use] = field(default_factory=list)
    clamp: tuple[bool, bool] = (True, True)
    """Whether none of its textures repeats it across, and down."""
    size: tuple[int, int] | None = None
    channels: int = 0
    """At most so many of them are stored."""
    reason: str | None = None
    """Why it stays as it came."""
    flaw: Flaw | None = None
    """The worst of the decode that was taken, or of the one that was refused."""
    comparison: str = field(default="", repr=False)
    """That decode's part of the report, if one is wanted."""

    @property
    def word(self) -> str:
        slots = {use.slot for use in self.uses}
        if slots >= {"metallicRoughnessTexture", "occlusionTexture"} and not self.is_colour:
            return "orm"
        known = [word for slot, word in _WORDS.items() if slot in slots]
        return known[0] if known and slots <= _WORDS.keys() else "data"

    @property
    def is_colour(self) -> bool:
        """Whether a slot reads it as sRGB."""
        others = *COLOUR_SLOTS, "emissiveTexture", "specularGlossinessTexture"
        return any(use.slot in others or use.slot.endswith("ColorTexture") for use in self.uses)

    @property
    def is_surface(self) -> bool:
        """Whether it is a map of the surface itself, and not of a coat, a sheen or the like."""
        return any(use.slot in _CORE_SLOTS for use in self.uses)

    @property
    def role(self) -> str:
        return "colour" if self.is_colour else "normal" if self.word == "normal" else "data"


def pixels_of(picture: Picture, limits: Limits) -> np.ndarray:
    """(h, w, channels) uint8 as a viewer takes them: with no profile and no orientation."""
    with naming(picture.name), silenced():
        return rescaled(to_codes(read_image(io.BytesIO(picture.data), limits, raw=True)), 255)


def sampler_of(document: Json, texture: Json) -> Json:
    """A texture's sampler, which is empty if it has the default one."""
    if "sampler" not in texture:
        return {}
    return document["samplers"][reference(document, "samplers", texture, "sampler")]


def _other_sources(texture: Json) -> dict[str, Json]:
    """The extensions that give a texture an image, by name."""
    extensions = child(texture, "extensions").items()
    return {name: each for name, each in extensions if isinstance(each, dict) and "source" in each}


def image_of(document: Json, texture: Json) -> int | None:
    """The index of a texture's own image, or else of the one that an extension gives it."""
    holders = [texture] if "source" in texture else list(_other_sources(texture).values())
    return reference(document, "images", holders[0], "source") if holders else None


def _objection(document: Json, texture: Json) -> str | None:
    """Why a texture's image must stay as it came, if it must."""
    if EXTENSION in (others := _other_sources(texture)):
        return "it is packed already"
    for name in others:
        if name not in FORMAT_EXTENSIONS or "source" in texture or len(others) > 1:
            return f"its texture has {name}"
    if sampler_of(document, texture).get("magFilter") == _NEAREST:
        return "its sampler shows single pixels"
    return None


def _named_by_extensions(document: Json) -> Iterator[tuple[str, str, int]]:
    """Yield an extension's name, "images" or "textures", and an index that it seems to hold.

    These are uses outside the materials' slots, such as of a map of IDs or of an environment. An
    extension that we do not know is read by its keys, and a wrong guess only keeps an image.
    """
    waiting: list[tuple[str, str, object, str | None]] = [("", "", document, None)]
    while waiting:
        outer, key, value, extension = waiting.pop()
        if isinstance(value, list):
            waiting += [(outer, key, each, extension) for each in value]
        elif isinstance(value, dict) and key != "extras":
            for name, each in value.items():
                if extension or key != "extensions":
                    waiting.append((key, name, each, extension))
                elif not name.startswith("KHR_materials_") and name != EXTENSION:
                    waiting.append((outer, name, each, name))
        elif extension and type(value) is int:
            if _IMAGE_KEY.search(key):
                yield extension, "images", value
            elif key == "index" or _TEXTURE_KEY.search(key) or outer == "textureProperties":
                yield extension, "textures", value


def pictures(scene: Scene) -> list[Picture]:
    """The scene's distinct images, in its order, with their uses."""
    document = scene.document
    textures = entries(document, "textures")
    images = (image_of(document, texture) for texture in textures)
    sources = {index: image for index, image in enumerate(images) if image is not None}
    # An image of no texture may be an unknown extension's, and is kept apart from its twins.
    found, of_image, textured = dict[tuple[bytes, bool], Picture](), [], set(sources.values())
    for index, data in enumerate(scene.images):
        new = Picture(name_of(document, "images", index), data)
        of_image.append(found.setdefault((data, index in textured), new))
        of_image[-1].images.append(index)

    def keep(image: object, reason: str | None) -> None:
        if type(image) is int and 0 <= image < len(of_image):
            of_image[image].reason = of_image[image].reason or reason

    for index, image in sources.items():
        picture, sampler = of_image[image], sampler_of(document, textures[index])
        picture.textures.append(index)
        across, down = (sampler.get(key, REPEAT) != REPEAT for key in ("wrapS", "wrapT"))
        picture.clamp = picture.clamp[0] and across, picture.clamp[1] and down
        others = [each["source"] for each in _other_sources(textures[index]).values()]
        for each in (image, *others):
            keep(each, _objection(document, textures[index]))
    for index in range(len(entries(document, "materials"))):
        for use in uses_of(document, index):
            if (texture := reference(document, "textures", use.info, "index")) in sources:
                of_image[sources[texture]].uses.append(use)
                keep(sources[texture], use.unknown and f"{use.unknown} uses it")
    for extension, kind, index in _named_by_extensions(document):
        keep(index if kind == "images" else sources.get(index), f"{extension} uses it")
    for picture in found.values():
        if not picture.uses:
            picture.reason = picture.reason or "no material uses it"
    return list(found.values())
