"""Small, valid streams that ask for much work. tools/benchmark_limits.py measures them."""

from dataclasses import replace
from functools import cache

import numpy as np
from helpers import opened, sample, small_material

import texcodec
from texcodec.files import lossy
from texcodec.legacy.format_2.cascade import parameters
from texcodec.legacy.format_2.cascade import syntax as cascades
from texcodec.models.common.picture import Picture
from texcodec.models.common.picture_syntax import picture_fields
from texcodec.models.dwt.syntax import BANDS
from texcodec.models.hybrid.syntax import STRUCTURE
from texcodec.models.ps import analysis as ps
from texcodec.models.tsvq.syntax import CODEBOOKS
from texcodec.signal.decorrelation import Decorrelation
from texcodec.stream import fields, nested
from texcodec.stream.container import Header, pack
from texcodec.stream.labels import grid_of, pack_labels


def unrelated(channels):
    return np.dstack([np.roll(sample("gravel"), (37 * k, 11 * k), (0, 1)) for k in range(channels)])


def _flat_picture(header):
    count, shape = header.channels, (header.height, header.width)
    colour = Decorrelation(np.full(count, 99), np.zeros((count, count), int))
    picture = Picture(colour, header.peak, 5, np.zeros((count, *shape), int), 300, (4,) * count)
    return picture_fields(picture, header, 0)


@cache
def _statistics(channels, peak=255, version=1):
    header = Header("ps", 64, 64, channels, "uint8" if peak == 255 else "uint16", version)
    pixels = unrelated(channels)[:64, :64].astype(header.pixel_type) * (peak // 255)
    return ps.payload(texcodec.analyze(pixels)._texture.parameters, header, 400)


def dwt(side, channels):
    header = Header("dwt", side, side, channels, "uint8")
    values = {"picture": _flat_picture(header), "has_palette": 0, "palette": [], "grain": [5] * 9}
    values |= {"parzen_width": 15, "parzen_decay": 200, "stop_level": 0}
    return pack(header, [fields.write(BANDS, values, header)])


def tsvq(side, channels):
    header = Header("tsvq", side, side, channels, "uint8", 2)
    book = {"tree": set(range(1, 4096)), "rows": [0] * 4096, "columns": [0] * 4096}
    values = {"picture": _flat_picture(header), "grain": [5] * 9, "side": 9, "levels": 1}
    return pack(header, [fields.write(CODEBOOKS, values | {"codebooks": [book]}, header)])


def hybrid(side, channels):
    header = Header("hybrid", side, side, channels, "uint8")
    structure = fields.write(STRUCTURE, {"structure": 0, "picture": _flat_picture(header)}, header)
    return pack(header, [structure, _statistics(channels)])


def statistics(width, height, channels):
    return pack(Header("ps", width, height, channels, "uint8"), [_statistics(channels)])


def histograms(channels, width=512, height=512):
    data = texcodec.encode(
        unrelated(channels)[:64, :64], model="hb", iterations=32, levels=7, max_bytes=900
    )
    stream = opened(data)
    return pack(replace(stream.header, width=width, height=height), stream.parts)


def wide(inner):
    header = replace(opened(inner).header, kind="wide", width=4096, height=4096)
    first = nested.WIDE.build(
        {"scale": 3, "mean": [99] * header.channels}, channels=header.channels
    )
    return pack(header, [first, inner, inner])


def cascade(width, height, channels, pixel_type="uint8", wraps=(False, False)):
    """With a stage in every octave, over a flat layout."""
    header = Header("cascade", width, height, channels, pixel_type)
    canvas = parameters.canvas_of((height, width), wraps)
    stages = [
        parameters.Stage(None, places=tuple(range(k, k + 9)) * (parameters.area(shape) > 340_000))
        for k, shape in enumerate(parameters.octave_shapes(canvas))
    ]
    flat = {"is_full_rank": 0, "planes": 0, "columns": [], "mean": [99] * channels}
    layout = fields.write(cascades.LAYOUT, {"layout": {"colour": flat}}, header)
    first = cascades.first_part(wraps, len(stages) - 1, stages)
    return pack(
        header, [first, layout, b"", *[_statistics(channels, header.peak, 2)] * len(stages)]
    )


def material(side):
    """Of eight channels."""
    from texcodec.legacy.format_2.maps import syntax
    from texcodec.legacy.format_2.maps.bands import band_count
    from texcodec.material import table

    stream = opened(texcodec.encode_material(small_material(), model="cascade", max_bytes=1500))
    header, channels = (
        replace(stream.header, width=side, height=side),
        opened(stream.parts[2]).header.channels,
    )
    known = syntax.prediction_of(
        syntax.read_prediction(stream, table.field_count(table.read(stream))), stream.header
    )

    def longer(value):
        """With the last band's number in the bands that a larger source adds."""
        if isinstance(value, np.ndarray):
            return value.take(range(band_count(header.size)), axis=-1, mode="clip")
        if isinstance(value, list):
            return [longer(item) for item in value]
        if hasattr(value, "levels") or hasattr(value, "others"):
            return replace(value, **{name: longer(item) for name, item in vars(value).items()})
        return value

    prediction = syntax.packed(replace(longer(known), bands=band_count(header.size)), header)
    return pack(header, [stream.parts[0], prediction, cascade(side, side, channels, "uint16")])


def photo(width, height, textures, overlap=1):
    """Of format 1. The regions' boxes cover the image `overlap` times."""
    rows, columns = grid_of((height, width))
    stripes = np.arange(rows)[:, None] * (len(textures) // overlap) // rows
    labels = 1 + stripes * overlap + np.arange(columns) % overlap
    if len(textures) > rows:
        labels = 1 + np.arange(rows * columns).reshape(rows, columns) * len(textures) // (
            rows * columns
        )
    base = lossy.compress(np.full((height, width, 1), 99, np.uint8), "webp", 0)
    first = nested.PHOTO.build({"host": 1, "strength": 255, "base": base})
    return pack(Header("photo", width, height, 1, "uint8"), [first, pack_labels(labels), *textures])


CASES = {
    "dwt of 512x512 in 16 channels": lambda: dwt(512, 16),
    "dwt of 1024x1024 in 4": lambda: dwt(1024, 4),
    "tsvq of 512x512 in 16": lambda: tsvq(512, 16),
    "tsvq of 1024x1024 in 4": lambda: tsvq(1024, 4),
    "hybrid of 512x512 in 16": lambda: hybrid(512, 16),
    "hybrid of 1024x1024 in 4": lambda: hybrid(1024, 4),
    "ps in 16": lambda: statistics(512, 512, 16),
    "ps of 1x2**27": lambda: statistics(1, 1 << 27, 1),
    "hb in 16, with 32 rounds": lambda: histograms(16),
    "the same, twice, as wide": lambda: wide(histograms(16)),
    "hb in 16, with prime sides": lambda: histograms(16, 509, 503),
    "hb in 3, with prime sides": lambda: histograms(3, 509, 503),
    "ps in 16, with prime sides": lambda: statistics(509, 503, 16),
    "cascade of 8192x8192 in 4": lambda: cascade(8192, 8192, 4),
    "cascade of 2048x2048 in 16": lambda: cascade(2048, 2048, 16),
    "cascade of 11000x11000 in 16": lambda: cascade(11000, 11000, 16),
    "cascade of 2**21x64 in 3": lambda: cascade(1 << 21, 64, 3),
    "material of 2048x2048": lambda: material(2048),
    "material of 4096x4096": lambda: material(4096),
    "photo with 253 large dwt textures": lambda: photo(512, 512, [dwt(1024, 1)] * 253),
    "photo with 253 small dwt textures": lambda: photo(512, 512, [dwt(128, 1)] * 253),
    "photo with 253 hb textures": lambda: photo(512, 512, [histograms(1)] * 253),
    "photo of 12 megapixels, covered 6 times": lambda: photo(
        4000, 3000, [statistics(64, 64, 1)] * 60, 6
    ),
}
