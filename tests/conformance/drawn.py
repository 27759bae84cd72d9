"""Valid `filters` streams whose fields are drawn at random, to reach what no encoder writes."""

import numpy as np

from texcodec.models.filters import packets, syntax, tables
from texcodec.models.filters.coded import Unrounded
from texcodec.models.filters.parameters import (
    MOST_OCTAVES,
    WIDTHS,
    level_count,
    matrix_shapes,
    octave_shape,
)
from texcodec.stream import container, fields


def _integers(random, shape, is_wild):
    """Mostly zeros. If `is_wild`, a few are as large as can be coded."""
    values = random.integers(-3, 4, shape) * (random.random(shape) < random.random() ** 3)
    return values << random.integers(0, 14, shape) * (random.random(shape) < 0.1 * is_wild)


def _pyramid(random, count, shape, is_wild):
    levels = level_count(shape)
    depths = np.minimum(random.integers(0, 2 * levels + 1, count), levels).tolist()
    splits = random.integers(0, packets.MOST_SPLITS + 1, (max(depths), 2)).tolist()

    def level(depth):
        band = octave_shape(shape, levels - depth)
        return [
            [256 * _integers(random, size, is_wild) for size in packets.shapes(band, turn, times)]
            for turn, times in enumerate([*splits[depth], 0])
        ]

    def plane(depth):
        steps = random.integers(0, len(syntax.STEPS) if is_wild else 150, depth).tolist()
        mean = random.integers(-32768, 32768) if is_wild else random.integers(20000)
        return {"mean": mean, "depth": depth, "steps": syntax.step_fields(steps)}

    bands = Unrounded([list(map(level, range(depth))) for depth in depths], 0)
    return {"planes": list(map(plane, depths)), "splits": splits, "bands": bands}


def _network(random, planes, octaves, is_wild):
    def gains(count):
        least, end = (0, len(syntax.GAINS)) if is_wild else (40, 70)
        return syntax.gain_fields(random.integers(least, end, (count, planes)))

    def changes(octave):
        shapes = matrix_shapes(planes, width, octave == octaves - 1)
        return {name: _integers(random, shape, is_wild) for name, shape in shapes.items()}

    width = int(random.choice(WIDTHS))
    return {
        "width": width,
        "slots": random.integers(0, tables.SLOTS[width] + 1, planes).tolist(),
        "weight_step": 1 + random.integers(syntax.LARGEST_WEIGHT_STEP),
        "starts": random.integers(0, tables.STARTS, octaves).tolist(),
        "plane_gains": gains(1)[0],
        "band_gains": gains(octaves),
        "detail_gains": gains(octaves),
        "changes": list(map(changes, range(octaves))),
    }


def _pattern(random, most_planes, is_wild):
    planes, first_bits = 1 + random.integers(most_planes), random.integers(10)
    bits = random.permutation([first_bits, random.integers(10 - first_bits)]).tolist()
    return {
        "phases": random.integers(0, 65536, 8).tolist(),
        "octaves": 1 + random.integers(16),
        "planes": planes,
        "side_bits": bits,
        "cell": _pyramid(random, planes, (1 << bits[0], 1 << bits[1]), is_wild),
    }


def _channel(random, planes, may_be_z):
    if may_be_z and random.random() < 0.5:
        return {"unit_z": 1, "mixing": []}
    mixing = random.integers(-syntax.LARGEST_MIXING, syntax.LARGEST_MIXING + 1, planes).tolist()
    shift = random.integers(syntax.MOST_SHIFT + 1) if random.random() < 0.2 else 10
    return {"unit_z": 0, "offset": random.integers(65536), "shift": shift, "mixing": mixing}


def _palette(random, channel_count):
    first, deep = random.integers(channel_count), random.integers(2)
    channels = 1 + random.integers(min(4, channel_count - first))
    count = 1 + random.integers(syntax.MOST_COLOURS)
    values = random.integers(0, 65536 if deep else 256, count * channels).tolist()
    return {"first": first, "channels": channels, "deep": deep, "count": count, "values": values}


def values(header, seed):
    """The fields to write. With an odd seed they are wild, and much of the decode saturates."""
    random, is_wild = np.random.default_rng(seed), seed % 2
    shape, count = (header.height, header.width), header.channels
    planes, has_pattern = 1 + int(random.integers(count)), random.integers(2)
    octaves = min(int(random.integers(MOST_OCTAVES + 1)), level_count(shape))
    return {
        "wraps": random.integers(0, 2, 2).tolist(),
        "planes": planes,
        "channels": [_channel(random, planes, index % 3 == 2) for index in range(count)],
        "palettes": [_palette(random, count) for _ in range(random.integers(3))],
        "octaves": octaves,
        "network": _network(random, planes, octaves, is_wild) if octaves else None,
        "has_pattern": has_pattern,
        "pattern": _pattern(random, planes, is_wild) if has_pattern else None,
        "layout": _pyramid(random, planes + 1, shape, is_wild),
    }


def written(header, drawn):
    return container.pack(header, [fields.write(syntax.PAYLOAD, drawn, header)])


def stream(header, seed):
    return written(header, values(header, seed))
