"""What the tests of `web/` share."""

import io
from base64 import b64decode
from dataclasses import replace

import numpy as np
from driving import lacking
from helpers import ROOT, opened
from PIL import Image
from scenes import EXTENSION, data_uri

from texcodec.material import table
from texcodec.stream import container

WEB = ROOT / "web"


def need(found, reason):
    if not found:
        lacking(reason)


def picture(url):
    """The data URL of a PNG as (h, w, 4) integers."""
    image = Image.open(io.BytesIO(b64decode(url.partition(",")[2])))
    return np.asarray(image.convert("RGBA")).astype(int)


def floor_scene():
    """The JSON of a square with the example ground's maps of 1K. The colour has a transform."""
    corners = np.array([[-1, 1], [-1, -1], [1, 1], [1, -1]], "f4")
    data = np.hstack([corners, np.zeros((4, 1), "f4"), corners * [0.5, -0.5] + 0.5], dtype="f4")
    accessor = {"bufferView": 0, "componentType": 5126, "count": 4}
    transform = {"KHR_texture_transform": {"scale": [0.5, 0.5]}}
    colour = {"baseColorTexture": {"index": 0, "extensions": transform}, "metallicFactor": 0}
    primitive = {"attributes": {"POSITION": 0, "TEXCOORD_0": 1}, "material": 0, "mode": 5}
    return {
        "asset": {"version": "2.0"},
        "extensionsUsed": [EXTENSION, *transform],
        "extensionsRequired": [EXTENSION],
        "scenes": [{"nodes": [0]}],
        "nodes": [{"mesh": 0}],
        "meshes": [{"primitives": [primitive]}],
        "materials": [{"pbrMetallicRoughness": colour, "normalTexture": {"index": 1}}],
        "textures": [
            {"extensions": {EXTENSION: {"source": 0, "map": f"forest_floor_{name}"}}}
            for name in ("color", "normal")
        ],
        "images": [{"uri": "web/examples/ground.txc", "mimeType": "image/x-texcodec"}],
        "accessors": [
            accessor | {"type": "VEC3", "min": [-1, -1, 0], "max": [1, 1, 0]},
            accessor | {"type": "VEC2", "byteOffset": 12},
        ],
        "bufferViews": [{"buffer": 0, "byteLength": data.nbytes, "byteStride": 20}],
        "buffers": [{"uri": data_uri(data.tobytes()), "byteLength": data.nbytes}],
    }


def relabelled(data, **changes):
    """A material's stream with other entries in its table: a dict of fields for each map's name."""
    stream = opened(data)
    maps = [replace(map_, **changes.get(map_.name, {})) for map_ in table.read(stream)]
    header = replace(stream.header, channels=table.channel_count(maps))
    return container.pack(header, [table.build(maps, header.kind), *stream.parts[1:]])
