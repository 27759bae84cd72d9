"""What the tests of `web/` share."""

import io
from base64 import b64decode
from dataclasses import replace

import numpy as np
from driving import lacking
from helpers import ROOT, opened
from PIL import Image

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


def relabelled(data, **changes):
    """A material's stream with other entries in its table: a dict of fields for each map's name."""
    stream = opened(data)
    maps = [replace(map_, **changes.get(map_.name, {})) for map_ in table.read(stream)]
    header = replace(stream.header, channels=table.channel_count(maps))
    return container.pack(header, [table.build(maps, header.kind), *stream.parts[1:]])
