"""What a packed scene holds, without decoding it. This imports no NumPy."""

from dataclasses import dataclass, field

from texcodec.errors import InputError
from texcodec.gltf.document import EXTENSION, child, entries, name_of, reference, uses_of
from texcodec.gltf.scene import Scene


@dataclass
class Held:
    """One stream of a scene."""

    name: str
    """That of the first material that uses it, or else of its image."""
    data: bytes
    materials: list[str] = field(default_factory=list)
    endless_materials: list[str] = field(default_factory=list)


def streams_of(scene: Scene) -> list[Held]:
    """The scene's distinct streams, of which it must have one."""
    document, found, of_texture = scene.document, dict[bytes, Held](), dict[int, Held]()
    for index, texture in enumerate(entries(document, "textures")):
        if EXTENSION in (extensions := child(texture, "extensions")):
            image = reference(document, "images", child(extensions, EXTENSION), "source")
            new = Held(name_of(document, "images", image), scene.images[image])
            of_texture[index] = found.setdefault(new.data, new)
    if not found:
        raise InputError("this scene holds no stream; make one that does with texcodec pack")
    for index, material in enumerate(entries(document, "materials")):
        name, mark = name_of(document, "materials", index), child(material, "extensions")
        textures = {
            reference(document, "textures", use.info, "index") for use in uses_of(document, index)
        }
        for data in {of_texture[texture].data for texture in textures & of_texture.keys()}:
            held = found[data]
            held.materials.append(name)
            held.name = held.materials[0]
            if child(mark, EXTENSION).get("endless") is True:
                held.endless_materials.append(name)
    return list(found.values())


def plain_images(scene: Scene) -> list[tuple[str, int]]:
    """The name and the bytes of each image that is neither a stream nor only a fallback."""
    document, behind, shown = scene.document, set[int](), set[int]()
    for texture in entries(document, "textures"):
        packed = EXTENSION in (extensions := child(texture, "extensions"))
        if packed:
            behind.add(reference(document, "images", child(extensions, EXTENSION), "source"))
        if "source" in texture:
            (behind if packed else shown).add(reference(document, "images", texture, "source"))
    plain = (k for k in range(len(scene.images)) if k in shown or k not in behind)
    return [(name_of(document, "images", k), len(scene.images[k])) for k in plain]
