"""Small glTF scenes for the tests, and a GLB reader that shares no code with ours."""

import base64
import io
import json
import struct
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw, ImageFont

import texcodec

EXTENSION = "TEXCODEC_texture"


def file_of(pixels, kind="PNG", **settings):
    Image.fromarray(pixels).save(out := io.BytesIO(), kind, **settings)
    return out.getvalue()


def pixels_of(data):
    return np.asarray(Image.open(io.BytesIO(data)))


def data_uri(data, kind="application/octet-stream"):
    return f"data:{kind};base64,{base64.b64encode(data).decode()}"


def grain(seed, channels=3, shape=(64, 64)):
    """Noise about a colour, which a small stream serves well and a PNG does not."""
    random = np.random.default_rng(seed)
    values = random.uniform(70, 180, channels) + random.normal(0, 12, (*shape, 1))
    return (values + random.normal(0, 2, values.shape)).astype(np.uint8).squeeze()


def printed(pixels, ink=20, paper=235):
    """With a label of small print on it."""
    draw = ImageDraw.Draw(image := Image.fromarray(pixels))
    draw.rectangle((4, 8, 124, 56), fill=(paper,) * 3)
    text = "Serial 4471-B, made 2019\nKeep dry. Do not open.\nHot surface: 85 degrees"
    draw.multiline_text((8, 12), text, (ink,) * 3, ImageFont.load_default(9))
    return np.asarray(image)


def document_of(images, *materials):
    """A document with a texture for each image: a URI, or an entry."""
    return {
        "asset": {"version": "2.0"},
        "images": [{"uri": each} if isinstance(each, str) else each for each in images],
        "textures": [{"source": index} for index in range(len(images))],
        "materials": list(materials),
    }


def coloured(texture):
    return {"pbrMetallicRoughness": {"baseColorTexture": {"index": texture}}}


def save(path, document, binary=None, more=b""):
    text = json.dumps(document).encode()
    if binary is not None:
        text, binary = text + b" " * (-len(text) % 4), binary + bytes(-len(binary) % 4)
        body = struct.pack("<I4s", len(text), b"JSON") + text
        body += struct.pack("<I4s", len(binary), b"BIN\0") + binary + more
        text = struct.pack("<4sII", b"glTF", 2, 12 + len(body)) + body
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    Path(path).write_bytes(text)
    return Path(path)


def pack(images, *materials, change=lambda document: None, **settings):
    files = [each if isinstance(each, bytes) else file_of(each) for each in images]
    change(document := document_of([data_uri(file, "image/png") for file in files], *materials))
    rows = texcodec.pack_gltf(save("a.gltf", document), "out.glb", effort=1, **settings)
    return Glb("out.glb"), rows


class Glb:
    def __init__(self, path):
        data = Path(path).read_bytes()
        length, text = struct.unpack_from("<II", data, 8)
        assert length == len(data)
        self.document, self.binary = json.loads(data[20 : 20 + text]), data[28 + text :]

    def __getitem__(self, key):
        return self.document[key]

    def span(self, holder):
        assert holder["buffer"] == 0
        return self.binary[holder.get("byteOffset", 0) :][: holder["byteLength"]]

    def image(self, index):
        return self.span(self["bufferViews"][self["images"][index]["bufferView"]])

    def plain(self, texture):
        return self.image(self["textures"][texture]["source"])

    def packed(self, texture):
        """A texture's stream and the name of its map, or None."""
        own = self["textures"][texture].get("extensions", {}).get(EXTENSION)
        return own and (self.image(own["source"]), own["map"])


def bevel(slant, waver=0.0):
    """Normals of 128x128 with a narrow ridge, whose steepness wavers along it by this share."""
    y, x = np.indices((128, 128)) - 64
    across, along = x * np.cos(slant) + y * np.sin(slant), y * np.cos(slant) - x * np.sin(slant)
    tilt = 0.25 * across * np.exp(-(across**2) / 12) * (1 + waver * np.sin(along))
    normals = np.dstack([tilt * np.cos(slant), tilt * np.sin(slant), np.sqrt(1 - tilt**2)])
    return np.round(127.5 + 127.5 * normals).astype("u1")
