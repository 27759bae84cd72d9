"""Small `filters` and `filtered` streams of random fields, which need no encoder.

They reach what no fitted stream does: every shape, depth and split, and values that saturate.
`texture(seed)` and `material(seed)` give a stream, and `views(data, seed)` what to ask of it.
`surface(seed)` and `surface_views(data, seed)` do the same for format 4.
"""

from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import NamedTuple

import construct
import numpy as np

from texcodec.errors import StreamError
from texcodec.host.filters import syntax as layers
from texcodec.limits import UNLIMITED
from texcodec.material import table
from texcodec.material.filtered.syntax import texture_of
from texcodec.material.names import ROLES
from texcodec.models.filters import packets, syntax, tables
from texcodec.models.filters.coded import Unrounded
from texcodec.models.filters.parameters import (
    COARSEST_BLOCK,
    MOST_GROUPS,
    MOST_OCTAVES,
    USUAL_AMOUNT,
    WIDTHS,
    StepMap,
    level_count,
    matrix_shapes,
    octave_shape,
)
from texcodec.stream import container, fields
from texcodec.stream.container import PIXEL_TYPES, Header
from texcodec.stream.labels import grid_of
from texcodec.surface import syntax as surfaces
from texcodec.tiling.view import scaled
from texcodec.versions import WITH_GROUPS, WITH_SURFACE

_DEEPEST = 12
"""Levels of a layout. A longer source has no finer bands, so that its stream is small."""


class _Draw:
    """Draws fields. A `wild` payload takes any value that parses; a tame one stays in range."""

    def __init__(self, seed, wild=None):
        self.random = np.random.default_rng(seed)
        self.wild = self.chance(0.4) if wild is None else wild

    def chance(self, share):
        return bool(self.random.random() < share)

    def whole(self, least, most, shape=None):
        """From `least` to `most`, with both ends more likely than the rest."""
        margin = (most - least) // 8
        values = self.random.integers(least - margin, most + margin + 1, shape)
        return np.clip(values, least, most).tolist()

    def one_of(self, *choices):
        return choices[self.random.integers(len(choices))]

    def side(self):
        return self.one_of(self.whole(1, 9), self.whole(10, 90), 1 << self.whole(3, 6))

    def integers(self, shape):
        """Patches of small values among zeros, and if wild a few of any size."""
        values = np.round(self.random.laplace(0, self.one_of(0.3, 0.3, 2), shape)).astype(np.int32)
        if self.wild and self.chance(0.3):
            large = np.array(self.whole(-16384, 16384, shape)) >> self.whole(0, 10)
            values = np.where(self.random.random(shape) < 0.1, large, values)
        patches = self.random.random((shape[0] // 8 + 1, shape[1] // 8 + 1)) < 0.6
        return values * np.kron(patches, np.ones((8, 8), int))[: shape[0], : shape[1]]

    def pyramid(self, count, shape, last_mean=0, amounts=1):
        levels = level_count(shape)
        depths = self.whole(0, min(levels, _DEEPEST), count)
        splits = self.whole(0, packets.MOST_SPLITS, (max(depths), 2))
        means = np.array(self.whole(-32768, 32767, count)) // (1 if self.wild else 16)
        if not (self.wild and self.chance(0.5)):
            means[-amounts:] = last_mean
        steps = (0, syntax.STEPS[-1]) if self.wild and self.chance(0.5) else (70, 130)
        planes = [
            {"mean": mean, "depth": depth, "steps": syntax.step_fields(self.whole(*steps, depth))}
            for mean, depth in zip(means.tolist(), depths, strict=True)
        ]

        def level(depth):
            band = octave_shape(shape, levels - depth)
            return [
                [256 * self.integers(size) for size in packets.shapes(band, orientation, count)]
                for orientation, count in enumerate([*splits[depth], 0])
            ]

        bands = [[level(depth) for depth in range(own)] for own in depths]
        return {"planes": planes, "splits": splits, "bands": Unrounded(bands, 0)}

    def channels(self, count, planes):
        rows = []
        for index in range(count):
            unit_z = index > 1 and not any(row["unit_z"] for row in rows[-2:]) and self.chance(0.2)
            wild = self.wild and self.chance(0.3)
            mixing = self.whole(-syntax.LARGEST_MIXING, syntax.LARGEST_MIXING, planes)
            rows.append(
                {
                    "unit_z": unit_z,
                    "offset": self.whole(0, 65535) if wild else self.whole(30000, 36000),
                    "shift": self.whole(0, syntax.MOST_SHIFT) if wild else 10 + planes // 4,
                    "mixing": [] if unit_z else mixing,
                }
            )
        return rows

    def palette(self, channels):
        first, deep = self.whole(0, channels - 1), self.chance(0.5)
        width, count = self.whole(1, min(4, channels - first)), self.whole(1, syntax.MOST_COLOURS)
        values = self.whole(0, 65535 if deep else 255, count * width)
        return {"first": first, "channels": width, "deep": deep, "count": count, "values": values}

    def pattern(self, planes):
        planes, bits = self.whole(1, planes), self.whole(0, 6, 2)
        if self.chance(0.2):
            bits = self.one_of([syntax.MOST_CELL_BITS, 1], [2, syntax.MOST_CELL_BITS], [7, 7])
        octaves = self.whole(1, 16 if self.wild else 4)
        cell = self.pyramid(planes, (1 << bits[0], 1 << bits[1]))
        return cell, {
            "phases": self.whole(0, 65535, 8),
            "octaves": octaves,
            "first": self.whole(0, min(octaves - 1, self.one_of(0, 2, 15))),
            "planes": planes,
            "side_bits": bits,
            "depths": [plane["depth"] for plane in cell["planes"]],
        }

    def gains(self, octaves, planes):
        extremes = (0, syntax.GAINS[-1]) if self.wild else (56, 72)
        return syntax.gain_fields(np.array(self.whole(*extremes, (octaves, planes))))

    def network(self, planes, octaves, width=None):
        width = width or self.one_of(*WIDTHS)
        shapes = [matrix_shapes(planes, width, k == octaves - 1) for k in range(octaves)]
        return {
            "width": width,
            "slots": self.whole(0, tables.SLOTS[width], planes),
            "weight_step": self.whole(1, syntax.LARGEST_WEIGHT_STEP if self.wild else 16),
            "starts": self.whole(0, tables.STARTS - 1, octaves),
            "plane_gains": self.gains(1, planes)[0],
            "band_gains": self.gains(octaves, planes),
            "detail_gains": self.gains(octaves, planes),
            "changes": [{name: self.integers(own[name]) for name in own} for own in shapes],
        }

    def step_maps(self, planes, shape):
        bits, count = self.one_of(*syntax.BLOCK_BITS, 3), self.whole(1, min(MOST_GROUPS, planes))
        most, blocks = COARSEST_BLOCK if self.wild else 3, octave_shape(shape, bits)
        return [
            StepMap(
                np.array(self.whole(0, most, blocks)),
                bits,
                tuple(self.whole(0, syntax.MOST_STRENGTH, MOST_OCTAVES)),
            )
            for _ in range(count)
        ]

    def payload(self, header):
        shape, channels = (header.height, header.width), header.channels
        planes = self.whole(1, channels)
        octaves = self.whole(0, min(MOST_OCTAVES, level_count(shape)))
        palettes = self.one_of(0, 0, 0, 1, 2, 16 if self.wild else 0)
        patterns = [self.pattern(planes) for _ in range(self.one_of(0, 0, 0, 0, 1, 1, 2, 3))]
        is_grouped = header.version >= WITH_GROUPS and max(shape) < 5000 and self.chance(0.7)
        maps = self.step_maps(planes, shape) if is_grouped else []
        amounts = max(len(maps), 1)
        values = {
            "wraps": self.whole(0, 1, 2),
            "planes": planes,
            "channels": self.channels(channels, planes),
            "palettes": [self.palette(channels) for _ in range(palettes)],
            "patterns": [own for _, own in patterns],
            "cells": [cell for cell, _ in patterns],
            "octaves": octaves,
            "network": self.network(planes, octaves) if octaves else None,
            "layout": self.pyramid(planes + amounts, shape, USUAL_AMOUNT, amounts),
        }
        values |= syntax.group_fields(self.whole(0, amounts - 1, planes), maps)
        return fields.write(syntax.PAYLOAD, values, header)

    def map(self, name, size, field_count):
        def channel():
            if not field_count or self.chance(0.2):
                return table.Channel(None, constant=self.whole(0, 65535))
            return table.Channel(self.whole(0, field_count - 1), self.chance(0.3))

        count, pixel_type = self.whole(1, 4), self.one_of("uint8", "uint16", *PIXEL_TYPES)
        has_span = pixel_type.startswith("float") and self.chance(0.5)
        return table.Map(
            name,
            self.one_of(*(role for role in ROLES if role != "normal" or count > 2)),
            pixel_type,
            tuple(channel() for _ in range(count)),
            grey_as_colour=count == 1 and self.chance(0.4),
            size=(self.whole(1, size[0]), self.whole(1, size[1])) if self.chance(0.3) else None,
            span=(-2.5, 40.0) if has_span else None,
        )

    def factors(self, count, usual):
        most = self.one_of(usual, 1024) if self.wild else usual
        return self.whole(-most, most, count)

    def axis(self, side, planes):
        cells = self.whole(1, min(4, side))
        period = self.one_of(side, side, self.whole(cells, side), min(cells + 1, side))
        period = period if self.wild else max(period, (side + 1) // 2)
        inner = self.random.choice(period - 1, cells - 1, replace=False) + 1
        lengths = np.diff([0, *sorted(inner), period]).tolist()
        widest, shared, evened = min(lengths).bit_length() - 1, self.chance(0.4), self.chance(0.4)
        repeats = self.one_of(0, self.whole(1, 12), self.whole(0, 2**17 - 1) * self.wild)
        return {
            "cells": cells,
            "first": self.whole(0, side - 1),
            "lengths": lengths,
            "repeats": min(repeats, period),
            "shared": shared,
            "line_bits": self.whole(0, 3) if shared else None,
            "keeps_bands": self.chance(0.5) if shared else None,
            "reach": self.one_of(self.whole(0, 3), self.whole(1, 63 if self.wild else 12)),
            "costs": self.whole(0, 15, 3),
            "blend_bits": self.whole(0, self.one_of(widest, min(widest, 2))),
            "ramp_bits": self.whole(0, widest),
            "evened": evened,
            "trends": self.factors(2 * planes * evened, 20),
        }

    def shifts(self, side, wraps, count):
        bits = self.one_of(0, 0, self.whole(0, 15 if self.wild else 2))
        steps = (0 if wraps else side >> bits) + ((side - 1) >> bits) + 1
        listed = self.whole(0, steps - 1, self.one_of(0, 0, self.whole(1, 64)))
        values = self.whole(0, (len(listed) or steps) - 1, count)
        return {"step_bits": bits, "list_length": len(listed), "listed": listed, "values": values}

    def surface(self, sides, planes, wraps):
        """Its fields. They may ask for more cuts, or a larger guide, than a stream is allowed."""
        axes, choice_bits = [self.axis(side, planes) for side in sides], self.whole(0, 6)
        own = [axis["cells"] << (axis["line_bits"] or 0) for axis in axes]
        patches = own[0] * own[1] << choice_bits
        counts = [n if axis["shared"] else patches for n, axis in zip(own, axes, strict=True)]
        finest = max(level_count(sides) - 11, 0)
        joints = [self.one_of(0, *self.factors(3, 100)), *self.factors(1, 30), self.whole(-8, 8)]
        return {
            "guide": self.one_of(finest, finest, finest + 1, self.whole(finest, 15)),
            "coarser": self.whole(0, 4),
            "choice_bits": choice_bits,
            "levelled": [self.chance(0.7) for _ in range(planes)],
            "tolerance": self.whole(0, self.one_of(8, 255)),
            "features": [self.factors(planes, self.one_of(8, 200)) for _ in range(3)],
            "joints": self.factors(3, 100) if self.wild and self.chance(0.3) else joints,
            "axes": axes,
            "shifts": list(map(self.shifts, sides, wraps, np.minimum(counts, 1024))),
        }


def texture(seed, size=None, channels=None, pixel_type=None, wild=None, version=3):
    """A `filters` stream. `size` is (width, height). Whatever is not given is drawn."""
    draw = _Draw([seed, 0], wild)
    width, height = size or (draw.side(), draw.side())
    channels = channels or draw.one_of(draw.whole(1, 4), draw.whole(1, 4), draw.whole(5, 16))
    pixel_type = pixel_type or draw.one_of("uint8", "uint16", "uint16", draw.one_of(*PIXEL_TYPES))
    header = Header("filters", width, height, channels, pixel_type, version)
    return container.pack(header, [draw.payload(header)])


class _Specks(_Draw):
    """Its amounts are below zero, but for a few specks in the last octave but one."""

    def pyramid(self, count, shape, last_mean=0, amounts=1):
        if not last_mean:  # a pattern's cell
            return super().pyramid(count, shape)
        depth = level_count(shape) - 1

        def plane():
            steps = syntax.step_fields([self.whole(180, 230)] * depth)
            return {"mean": self.whole(-1000, 0), "depth": depth, "steps": steps}

        def band(octave):
            is_speck = self.random.random(octave_shape(shape, octave)) < 0.0005 / amounts
            return [self.one_of(-256, 256) * (octave == 2) * is_speck.astype(np.int32)]

        return {
            "planes": [plane() for _ in range(count)],
            "splits": [[0, 0]] * depth,
            "bands": Unrounded(
                [
                    [[band(depth + 1 - level) for _ in range(3)] for level in range(depth)]
                    for _ in range(count)
                ],
                0,
            ),
        }


def specks(seed, size):
    """A texture in most of which the network adds nothing."""
    header = Header("filters", *size, 2, "uint16", WITH_GROUPS)
    return container.pack(header, [_Specks([seed, 5], wild=False).payload(header)])


def material(seed, size=None, wild=None, version=3):
    """A `filtered` stream, with constant, inverted, float and smaller maps. A few have no field."""
    draw = _Draw([seed, 1], wild)
    size, most_fields = size or (draw.side(), draw.side()), draw.whole(0, 16)
    names = [draw.one_of("rock_", "röck 石 ", "m") + str(k) for k in range(draw.whole(1, 7))]
    maps = [draw.map(name, size, most_fields) for name in names]
    pixel_type, parts = draw.one_of("uint8", "uint16"), [table.build(maps, "filtered")]
    if count := table.field_count(maps):
        parts.append(draw.payload(Header("filters", *size, count, pixel_type, version)))
    channels = min(table.channel_count(maps), container.MAX_CHANNELS)
    return container.pack(Header("filtered", *size, channels, pixel_type, version), parts)


def _texture_in(data):
    stream = container.unpack(data, UNLIMITED)
    return texture_of(stream) if stream.header.kind == "filtered" else stream


def _surface_facts(data):
    head = syntax.read_head(stream := _texture_in(data))
    return {"sides": stream.header.size[::-1], "planes": head["planes"], "wraps": head["wraps"]}


def with_surface(data, values):
    """A stream with these fields of a surface, whether they are allowed or not."""
    stream = container.unpack(data, UNLIMITED)
    part = fields.write(surfaces.PART, values, stream.header, **_surface_facts(data))
    return container.pack(replace(stream.header, version=WITH_SURFACE), [*stream.parts, part])


def surface(seed, size=None, wild=None, make=None):
    """A stream of format 4: by `make`, or else a texture, or for every third seed a material."""
    draw, make = _Draw([seed, 4], wild), make or (texture if seed % 3 else material)
    make = partial(make, version=WITH_SURFACE)
    while not _texture_in(data := make(seed, size, wild=draw.wild and draw.chance(0.3))):
        seed += 1000
    facts = _surface_facts(data)
    while True:
        try:
            stream = _texture_in(whole := with_surface(data, draw.surface(**facts)))
            syntax.read_surface(stream, syntax.read_head(stream))
        except (StreamError, construct.RangeError):  # too many patches or cuts
            continue
        return whole


def detail(seed, size=None, wild=None):
    """A detail layer of format 3, and a base for it."""
    draw = _Draw([seed, 3], wild)
    width, height = size or (draw.whole(16, 90), draw.whole(16, 90))
    header = Header("detail", width, height, planes := draw.one_of(1, 3, 3), "uint8", 3)
    values = draw.network(planes, layers.OCTAVES, layers.WIDTH) | {
        "has_clean": draw.chance(0.6),
        "clean": draw.random.random(grid_of((height, width))) < 0.3,
        "amount": draw.pyramid(1, (height, width), USUAL_AMOUNT),
    }
    base = np.array(draw.whole(0, 65535, (height, width, planes)), np.uint16)
    base = base if draw.wild else base // 8 + 30000
    base[draw.random.random((height, width)) < 0.05] = draw.one_of(0, 65535)
    data = container.pack(header, [fields.write(layers.PAYLOAD, values, header)])
    return data, draw.one_of(base, (base >> 8).astype(np.uint8))


def views(data, seed):
    """Some (halvings, window) of a stream. A window is (x, y, width, height), or None for all."""
    draw, header = _Draw([seed, 2]), container.read_head(data)[0]

    def window(halvings):
        sides = scaled(header.size, Fraction(1, 1 << halvings))
        x, y = (draw.whole(0, side - 1) for side in sides)
        return x, y, draw.whole(1, sides[0] - x), draw.whole(1, sides[1] - y)

    some, more = draw.whole(1, 2), draw.whole(1, 6)
    return (0, None), (0, window(0)), (some, window(some)), (more, None)


class SurfaceView(NamedTuple):
    seed: int
    halvings: int
    window: tuple
    """(x, y, width, height)"""
    tiles: tuple | None = None
    """The sources of a tile, across and down. None is the endless plane."""


def surface_views(data, seed, most_halvings=6, farthest=2**60, blocks=40):
    """Some `SurfaceView`s of a stream, each of which meets about so many `blocks` at most."""
    draw, stream = _Draw([seed, 5]), _texture_in(data)
    axes, size = syntax.read_surface(stream, syntax.read_head(stream))["axes"], stream.header.size
    least = max(level_count(size) - 12, 0)

    def view(halvings, tiles=None, far=300):
        halvings, places, counts = max(halvings, least), [], []
        halved = scaled(size, Fraction(1, 1 << halvings))
        for k, axis in enumerate(axes[::-1]):
            cell = max(sum(axis["lengths"]) // axis["cells"] >> halvings, 1)
            count = draw.one_of(*[most := min(int(cell * blocks**0.5), 150)] * 3, most // 3 + 1)
            if tiles:
                count = min(count, side := tiles[k] * halved[k])
                places.append(draw.one_of(0, side - count, draw.whole(0, side - count)))
            else:
                places.append(draw.one_of(-far, far - 1, draw.whole(-far // 2, far // 2)))
            counts.append(count)
        key = draw.one_of(draw.whole(1, 99), -draw.whole(1, 2**40), 2 * draw.whole(1, 2**62))
        return SurfaceView(key, halvings, (*places, *counts), tiles)

    many = tuple(draw.whole(1, 2**30 // side) for side in size)
    return [
        view(0),
        view(draw.whole(0, 2), far=farthest),
        view(draw.whole(1, most_halvings), far=draw.one_of(300, farthest)),
        view(draw.whole(0, 1), (1, 1)),
        view(0, tuple(draw.whole(1, 3, 2))),
        view(draw.whole(1, 3), tuple(draw.whole(1, 5, 2))),
        view(draw.whole(0, most_halvings), many),
    ]
