"""What is recorded of a conformance stream: its integers, its parameters and some decodes.

tools/make_conformance.py writes the records, and test_conformance.py holds the package to them.
"""

import hashlib
from contextlib import ExitStack
from dataclasses import fields, is_dataclass
from unittest import mock

import numpy as np

import texcodec
from texcodec.decoder import texture
from texcodec.legacy.format_2.detail import syntax
from texcodec.limits import DEFAULT_LIMITS
from texcodec.stream import adaptive, container
from texcodec.stream.rangecoder import Coder
from texcodec.versions import WITH_SURFACE

VIEWS = {
    "own size": {},
    "large": {"size": (1300, 900), "seed": 3},
    "far window": {"window": (10**12, -(10**9), 2048, 2048), "seed": 4},
}
EXACT_MODELS = ("dwt", "tsvq")
"""Every view of these is exact."""
FIRST_EXACT_FORMAT = 3
"""From this version on, the source's size, its halvings and their windows are exact."""
_SMALL_VIEWS = {
    "large": {"size": (640, 384), "seed": 3},
    "far window": {"window": (10**12, -(10**9), 640, 384), "seed": 4},
}
"""The new arrangements of a stream that has no surface."""
_LEAST_ARRANGED = 128
"""Pixels a side. Of the many smaller streams, no new arrangement is recorded."""


def _surface_views(facts):
    def tile(across, down, factor=1):
        width, height = ((side + factor // 2) // factor for side in facts.size)
        return {"size": (across * width, down * height), "scale": 1 / factor}

    far = {"window": (2**60 - 99, -(2**59), 96, 80), "seed": 2**40 + 3}
    views = {
        "endless": {"window": (-70, -45, 160, 120)},
        "endless far": far,
        "endless 1/2": {"window": (10**12, -7, 64, 48), "seed": -5, "scale": 0.5},
        "endless 1/16": {"window": (-9, 10**9, 16, 12), "seed": 1, "scale": 1 / 16},
        "tile 1x1": tile(1, 1) | {"seed": 1},
        "tile 2x1": tile(2, 1),
        "tile 2x3 1/4": tile(2, 3, 4) | {"seed": 2},
        "tile window": tile(5, 7) | {"window": (5 * facts.width - 60, 0, 60, 50), "seed": 3},
    }
    for name in (name for name in facts.roles if name not in facts.spans):
        views[f"{name} endless"] = {"map": name, "window": (-33, 10**15 + 1, 41, 30), "seed": 6}
        views[f"{name} tile"] = {"map": name, **tile(2, 1, 2)}
    return views


def views_of(facts):
    """The decodes to record of a stream with this `info`: (settings, whether exact) by name."""
    if facts.kind in ("photo", "detail"):
        return {"own size": ({}, facts.kind == "detail" and facts.version >= FIRST_EXACT_FORMAT)}
    views = {name: (view, facts.model in EXACT_MODELS) for name, view in VIEWS.items()}
    if facts.version >= FIRST_EXACT_FORMAT:
        window = facts.width // 3, facts.height // 3, facts.width // 2, facts.height // 2
        arranged = _SMALL_VIEWS if min(facts.size) >= _LEAST_ARRANGED else {}
        views = {name: (view, False) for name, view in arranged.items()}
        if facts.version >= WITH_SURFACE:
            views = {name: (view, True) for name, view in _surface_views(facts).items()}
        views["own size"] = {}, True
        views["own window"] = {"size": facts.size, "window": window}, True
        views |= {f"1/{factor}": ({"scale": 1 / factor}, True) for factor in (2, 4, 16)}
        for name in (name for name in facts.roles if name not in facts.spans):
            views |= {
                name: ({"map": name}, True),
                f"{name} 1/4": ({"map": name, "scale": 0.25}, True),
            }
    return views


def decode(data, **settings):
    """A detail layer goes onto `base_for` it. The setting "map" picks one of a material's."""
    if name := settings.pop("map", None):
        return texcodec.decode_material(data, **settings)[name]
    if (facts := texcodec.info(data)).kind != "detail":
        return texcodec.decode(data, **settings)
    return texcodec.add_detail(data, base_for(facts.size, facts.channels, facts.version))


def base_for(size, channels, version):
    """Mid-grey. From format 3 on, ramps with steps in them."""
    y, x, channel = np.indices((*size[::-1], channels))
    ramps = (3 * x + 2 * y + 50 * channel) % 200 + 20
    return np.where(version < FIRST_EXACT_FORMAT, 128, ramps).astype(np.uint8)


def integers(data):
    """Every integer of the container, then of each range-coded part in the order of reading."""
    by_coder, reading, depth = {}, [], [0]

    def logged(method):
        def call(coder, *arguments):
            depth[0] += 1
            value = method(coder, *arguments)
            depth[0] -= 1
            if not depth[0]:
                reading[:] = [coder]
                by_coder.setdefault(coder, []).append(int(value))
            return value

        return call

    def logged_band(state, buffer, weights, band, *rest, code=adaptive.code_band):
        code(state, buffer, weights, band, *rest)
        inside = slice(adaptive.MARGIN, -adaptive.MARGIN)
        by_coder[reading[0]] += band[inside, inside].ravel().tolist()

    with ExitStack() as patches:
        for name in ("bit", "uniform", "student"):
            patches.enter_context(mock.patch.object(Coder, name, logged(getattr(Coder, name))))
        patches.enter_context(mock.patch.object(adaptive, "code_band", logged_band))
        decode(data, effort=1, threads=1)
    parts = {
        f"part {hashlib.sha256(coder.buffer).hexdigest()[:8]}": np.array(values, np.int32)
        for coder, values in by_coder.items()
    }
    return {"container": np.array(_container_integers(data)), **parts}


def _container_integers(data):
    stream = container.unpack(data, DEFAULT_LIMITS)
    header = stream.header
    values = [data[2], data[3], *header.size, *map(len, stream.parts)]
    if header.kind == "cascade":
        values += stream.parts[0]
    if header.kind == "maps":
        values += [*stream.parts[0], *_container_integers(stream.parts[2])]
    plain = {"wide": None, "material": None, "photo": 2, "layered": 1, "toned": 0}
    if header.kind in plain:
        values += stream.parts[0][: plain[header.kind]]
        for part in stream.parts[2 if header.kind == "photo" else 1 :]:
            values += _container_integers(part)
    return values


def _numbers(value):
    if is_dataclass(value):
        names = [field.name for field in fields(value) if field.name != "version"]
        return [n for name in names for n in _numbers(getattr(value, name))]
    if isinstance(value, dict):
        return _numbers(list(value.values()))
    if isinstance(value, tuple | list):
        return [n for item in value for n in _numbers(item)]
    return [] if value is None or isinstance(value, str) else np.ravel(value).tolist()


def parameters(data):
    """Every number that synthesis is given, after dequantising."""
    stream = container.unpack(data, DEFAULT_LIMITS)
    if stream.header.kind == "detail":
        return np.array(_numbers(syntax.parameters_of(syntax.read_fields(stream))), np.float32)
    if stream.header.kind in ("material", "maps", "photo", "layered"):
        inner = stream.parts[1 if stream.header.kind in ("material", "layered") else 2 :]
        return np.concatenate([parameters(part) for part in inner])
    return np.array(_numbers(texture.unpack(stream)), np.float32)


def numbers(data):
    """The arrays of a stream's record. Where every decode is exact, its fields are enough."""
    if texcodec.info(data).version >= FIRST_EXACT_FORMAT:
        return {"fields": np.array(_numbers(texcodec.parse(data)))}
    return {"parameters": parameters(data), **integers(data)}


def measures(pixels):
    """Those of conformance level 2, for each channel."""
    values = np.atleast_3d(pixels).astype(np.float32)
    mean = values.mean(axis=(0, 1), dtype=float)
    record = {"mean": mean, "spread": values.std(axis=(0, 1), dtype=float)}
    for lag in (1, 4):
        for axis, direction in enumerate(("down", "across")):
            steps = np.abs(values - np.roll(values, lag, axis))
            record[f"{direction} {lag}"] = steps.mean(axis=(0, 1), dtype=float)
    return {key: [float(f"{v:.5g}") for v in values] for key, values in record.items()}


def record_of(pixels, exact):
    record = {"shape": list(pixels.shape), "dtype": pixels.dtype.name}
    if exact:
        return record | {"sha256": hashlib.sha256(pixels.tobytes()).hexdigest()}
    return record | {"measures": measures(pixels)}


def decodes(data):
    """The records of a stream's decodes by name, each with the settings that give it."""
    return {
        name: {"settings": settings, **record_of(decode(data, **settings), exact)}
        for name, (settings, exact) in views_of(texcodec.info(data)).items()
    }


def assert_as_recorded(pixels, wanted):
    """Hold a decode to one of the records of `decodes`: by its hash, or by its measures.

    An output that is covered with patches gets 10% and not 5%. Their choice follows the last digits
    of a float tile: on large_ps, tiles that correlate by 0.9999 give outputs whose steps differ by
    4%, and the first release itself varies by 9% from seed to seed.
    """
    record = record_of(pixels, "sha256" in wanted)
    for key in ("shape", "dtype", "sha256"):
        assert record.get(key) == wanted.get(key), key
    for key, values in wanted.get("measures", {}).items():
        share = 0.1 if max(wanted["shape"]) > 512 and key != "mean" else 0.05
        allowed = share * np.array(wanted["measures"]["spread" if key == "mean" else key])
        assert np.all(np.abs(np.subtract(record["measures"][key], values)) <= allowed), key
