"""Damaged streams and zips that get past their checksums. A case follows from its number alone.

tests/stream/test_fuzz.py runs a few, and tools/fuzz.py as many as are asked for.
"""

import copy
import io
import random
import warnings
import zipfile
from dataclasses import replace
from functools import cache
from unittest import mock

import construct
import numpy as np
import synthetic
from helpers import ROOT, opened, small_material
from PIL import Image

import texcodec
from texcodec.models.filters import syntax as filters
from texcodec.models.filters.coded import Unrounded
from texcodec.stream import container
from texcodec.stream.rangecoder import Coder
from texcodec.versions import FORMATS, KINDS, WITH_SURFACE

STREAMS = [path.read_bytes() for path in sorted(ROOT.glob("tests/conformance/**/*.txc"))]
HEADER_VALUES = {
    "kind": tuple(KINDS),
    "pixel_type": container.PIXEL_TYPES,
    "channels": range(1, 17),
    "version": tuple(FORMATS),
    "width": (1, 2, 3, 17, 64, 100, 1000, 70000),
    "height": (1, 2, 3, 17, 64, 100, 1000, 70000),
}


@cache
def _weights(power):
    """Short streams of small sources are quick, and so are drawn more often."""
    sizes = [len(data) + np.prod(opened(data).header.size) / 200 for data in STREAMS]
    return [(size + 60) ** -power for size in sizes]


@cache
def _declared_parts(data):
    """By the bytes of each part that `construct` reads: its declaration, fields and facts."""
    parts, parse = {}, construct.Construct.parse_stream

    def recording(declaration, source, **facts):
        part = bytes(source.buffer) if isinstance(source, Coder) else source.getvalue()
        fields = parse(declaration, source, **facts)
        parts[part] = declaration, _copied(fields), facts, isinstance(source, Coder)
        return fields

    with mock.patch.object(construct.Construct, "parse_stream", recording):
        texcodec.parse(data)
    return parts


def _copied(value):
    if isinstance(value, dict):
        return {name: _copied(item) for name, item in value.items() if name[0] != "_"}
    return list(map(_copied, value)) if isinstance(value, list | tuple) else copy.copy(value)


def _change_a_number(holder, draw):
    """One that is reached by a random walk, so that long lists do not crowd out single fields."""
    keys = list(holder) if isinstance(holder, dict) else range(len(holder))
    key = draw.choice([key for key in keys if holder[key] is not None])
    if isinstance(value := holder[key], dict | list | np.ndarray):
        return _change_a_number(value, draw)
    large = draw.choice((-1, 1)) << draw.randrange(21)
    holder[key] = draw.choice((0, 1, value + 1, value - 1, 2 * value, draw.randrange(64), large))


def _unrounded(bands):
    """The integers of a pyramid of `filters`, as its writer takes them."""
    return list(map(_unrounded, bands)) if isinstance(bands, list) else 256 * bands.astype(int)


def _with_other_fields(part, known, draw):
    """None if the declaration cannot write what was changed."""
    declaration, fields, facts, is_coded = known[part]
    fields = _copied(fields)
    try:
        for _ in range(draw.choice((1, 1, 2, 4))):
            _change_a_number(fields, draw)
        if declaration is filters.PAYLOAD:
            for pyramid in (fields["layout"], *fields["cells"]):
                pyramid["bands"] = Unrounded(_unrounded(pyramid["bands"]), 0)
        if not is_coded:
            return declaration.build(fields, **facts)
        declaration.build_stream(fields, coder := Coder(), **facts)
    except Exception:  # such as a count that no longer goes with its list
        return None
    return coder.finish()


def _with_other_bytes(part, draw):
    at = draw.randint(0, min(draw.choice((4, 24, len(part))), len(part)))
    patch = draw.choice((draw.randbytes(1), draw.randbytes(9), bytes(30), b"\xff" * 30, b""))
    return part[:at] + patch + part[at + len(patch) :] * (draw.random() < 0.85)


def _damaged(data, known, draw):
    stream = opened(data)
    header, parts = stream.header, list(stream.parts)
    index, chance = draw.randrange(len(parts)), draw.random()
    if chance < 0.12:
        name = draw.choice(list(HEADER_VALUES))
        header = replace(header, **{name: draw.choice(HEADER_VALUES[name])})
    elif chance < 0.16:
        parts[index : index + 1] = draw.choice(
            ([], [parts[index]] * 2, [b""], [draw.choice(STREAMS)])
        )
    elif index and parts[index].startswith(container.MAGIC):
        parts[index] = _damaged(parts[index], known, draw)
    else:
        changed = (
            chance < 0.5 and parts[index] in known and _with_other_fields(parts[index], known, draw)
        )
        parts[index] = changed or _with_other_bytes(parts[index], draw)
    return container.pack(header, parts)


def stream_case(number, power=1.5):
    draw = random.Random(number)
    data = draw.choices(STREAMS, _weights(power))[0]
    return _damaged(data, _declared_parts(data), draw)


def _parse(number, folder):
    data = stream_case(number)
    texcodec.info(data)
    texcodec.parse(data)


def _decode(number, folder):
    data, draw = stream_case(number, 1), random.Random(number)
    facts, settings = texcodec.info(data), {"threads": 1, "seed": draw.randrange(2)}
    if facts.kind == "detail":
        base = np.zeros((facts.height, facts.width, facts.channels), np.uint8)
        pixels = texcodec.add_detail(data, base, **settings)
    else:
        size = facts.size if facts.kind == "photo" or draw.random() < 0.25 else (64, 48)
        window = 0, 0, min(size[0], 16), min(size[1], 16)
        decoder = texcodec.Decoder(data, size=size, effort=1, **settings)
        pixels = decoder.decode(window)
        assert pixels.shape[:2] == window[:1:-1]
        if facts.kind == "material":
            assert decoder.maps(window).keys() == facts.roles.keys()
    assert np.isfinite(pixels).all()


@cache
def _surfaces():
    streams = [data for data in STREAMS if opened(data).header.version >= WITH_SURFACE]
    sizes = (1, 1), (2, 7), (16, 16), (17, 40), (64, 33), (300, 20), (70000, 16)
    return streams + [synthetic.surface(seed, size) for seed, size in enumerate(sizes)]


def surface_case(number):
    """Only its surface is damaged, mostly in its fields."""
    draw = random.Random(number)
    stream = opened(data := draw.choice(_surfaces()))
    *parts, part = stream.parts
    changed = draw.random() < 0.8 and _with_other_fields(part, _declared_parts(data), draw)
    return container.pack(stream.header, [*parts, changed or _with_other_bytes(part, draw)])


def _arrange(number, folder):
    """A window of the endless plane, or of a tile of whole sources or of any size, at any scale."""
    data, draw = surface_case(number), random.Random(-number)
    scale = draw.choice((1, 1, 1 / 2, 1 / 64, 0.7))
    whole = tuple(draw.randint(1, 3) * side for side in texcodec.Decoder(data, scale=scale).size)
    size = draw.choice((None, whole, (draw.randint(16, 200), draw.randint(16, 200))))
    sides = [min(side, 16) for side in size or (16, 16)]
    corner = [draw.randint(-(2**60), 2**60) for _ in sides]
    corner = [end - side for end, side in zip(size, sides, strict=True)] if size else corner
    settings = {"size": size, "scale": scale, "seed": draw.randint(1, 2**64), "threads": 1}
    assert texcodec.decode(data, window=(*corner, *sides), **settings).shape[1::-1] == (*sides,)


@cache
def _map_files():
    files = {}
    for (name, pixels), kind in zip(
        small_material(16).items(), ("jpeg", "png", "tga", "tiff"), strict=True
    ):
        Image.fromarray(pixels).save(file := io.BytesIO(), kind)
        files[f"rock/{name}.{kind}"] = file.getvalue()
    return files


def zip_case(number):
    """Damaged within a member, under a right checksum; or in the zip's own records."""
    draw, files = random.Random(number), dict(_map_files())
    inside, name = draw.random() < 0.4, draw.choice(list(files))
    if inside:
        files[name] = _with_other_bytes(files[name], draw)
    elif draw.random() < 0.2:
        files[draw.choice(("../", "/", "a/" * 99, "\\", "\x01", "é")) + name] = files.pop(name)
    with zipfile.ZipFile(file := io.BytesIO(), "w", draw.choice((0, 8))) as archive:
        for name, content in files.items():
            archive.writestr(zipfile.ZipInfo(name), content, archive.compression)
    data = bytearray(file.getvalue())
    records = [at for at in range(len(data)) if data.startswith(b"PK", at)]
    for _ in range(0 if inside else draw.choice((1, 1, 3))):
        at = min(draw.choice(records) + draw.randrange(46), len(data) - 1)
        data[at] = draw.choice((0, 1, 255, draw.randrange(256)))
    return bytes(data)


def _unzip(number, folder):
    (path := folder / "case.zip").write_bytes(zip_case(number))
    texcodec.light(path)


TRIALS = {"parse": _parse, "decode": _decode, "surface": _arrange, "zip": _unzip}


def succeeds(trial, number, folder):
    """True for a result and False for a `TexcodecError`. Anything else is raised."""
    with warnings.catch_warnings(action="ignore"):
        warnings.simplefilter("error", RuntimeWarning)  # a NaN or an overflow is a fault too
        try:
            TRIALS[trial](number, folder)
        except texcodec.TexcodecError:
            return False
    return True
