"""Materials that are drawn as endless surfaces: what they must be like, and their mark.

A shader moves all the maps of such a material by the same offsets, in units of the tile, which it
takes from one stream. So the maps must lie on one another and repeat, and that stream must hold
all of them that are packed.
"""

from copy import deepcopy
from dataclasses import replace

from texcodec.errors import InputError, warn
from texcodec.files.storage import shown
from texcodec.gltf import slots
from texcodec.gltf.document import EXTENSION, Json, Use, child, entries, name_of, reference, uses_of
from texcodec.gltf.scene import Scene
from texcodec.gltf.slots import REPEAT, Picture


def _refusal(document: Json, material: int, cause: str) -> InputError:
    name = shown(name_of(document, "materials", material))
    return InputError(f"{name} cannot be endless: {cause}, or leave it out of --endless")


def _require_tiling(document: Json, material: int, uses: list[Use]) -> None:
    for use in uses:
        texture = document["textures"][reference(document, "textures", use.info, "index")]
        sampler = slots.sampler_of(document, texture)
        if any(sampler.get(key, REPEAT) != REPEAT for key in ("wrapS", "wrapT")):
            cause = f"the sampler of its {shown(use.slot)} clamps or mirrors; make that repeat"
            raise _refusal(document, material, cause)
        if use.placement != uses[0].placement:
            pair = " and ".join(sorted(shown(each.slot) for each in (uses[0], use)))
            cause = f"its {pair} differ in texture coordinates or transform; give them the same"
            raise _refusal(document, material, cause)


def _copy(scene: Scene, picture: Picture, materials: list[int]) -> Picture:
    """Give these materials an image and textures of their own, in place of the picture's."""
    images, textures = scene.document["images"], scene.document["textures"]
    own = [use for use in picture.uses if use.material in materials]
    picture.uses = [use for use in picture.uses if use.material not in materials]
    images.append(deepcopy(images[picture.images[0]]))
    scene.images.append(picture.data)
    moved: dict[int, int] = {}
    for use in own:
        if (old := int(use.info["index"])) not in moved:
            moved[old] = len(textures)
            textures.append(deepcopy(textures[old]) | {"source": len(images) - 1})
        use.info["index"] = moved[old]
    return replace(picture, images=[len(images) - 1], textures=[*moved.values()], uses=own)


def prepare(scene: Scene, pictures: list[Picture], asked: list[int]) -> list[int]:
    """Return those of the materials that are to be marked, or say why one cannot be.

    Materials with the same pictures will share a stream. A picture that is wanted in several
    streams is copied, and the copies are added to `pictures`.
    """
    document = scene.document
    alike: dict[tuple[Picture, ...], list[int]] = {}
    for material in asked:
        if not (uses := uses_of(document, material)):
            name = shown(name_of(document, "materials", material))
            warn(f"{name} has no texture, so it is not marked as endless")
            continue
        _require_tiling(document, material, uses)
        own = [each for each in pictures if any(use.material == material for use in each.uses)]
        if any(
            EXTENSION in child(document["textures"][int(u.info["index"])], "extensions")
            for u in uses
        ):
            raise _refusal(document, material, "it is packed already; start from its source")
        if not (packable := tuple(each for each in own if not each.reason)):
            why = "".join(
                f" ({shown(each.name)} is kept: {shown(each.reason)})" for each in own[:1]
            )
            cause = f"none of its images is packed{why}; give it a PNG or JPEG that can be"
            raise _refusal(document, material, cause)
        alike.setdefault(packable, []).append(material)
    taken: set[Picture] = set()
    for packable, materials in alike.items():
        pictures += [_copy(scene, each, materials) for each in packable if each in taken]
        taken.update(packable)
    return [material for materials in alike.values() for material in materials]


def mark(document: Json, materials: list[int]) -> None:
    for material in (document["materials"][index] for index in materials):
        material["extensions"] = child(material, "extensions") | {EXTENSION: {"endless": True}}


def unmark(document: Json) -> None:
    for material in entries(document, "materials"):
        extensions = child(material, "extensions")
        if extensions.pop(EXTENSION, None) is not None and not extensions:
            del material["extensions"]
