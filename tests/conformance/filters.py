"""Format 3 from bytes to pixels, as docs/filters.md says. It imports nothing of the package.

Where the page has a value at every integer place, this has a whole octave with a wide border.
Neighbours are found by rolling, which spoils only that border.
"""

from collections import defaultdict
from itertools import accumulate, product
from math import isqrt

import numpy as np
from conformance.entropy import PACKAGE, Decoder, clip

with np.load(PACKAGE / "models/filters/filters_3.npz") as file:
    TABLES = dict(file)
BORDER = 5
"""In places of the coarser octave."""
ODDS = list(accumulate(range(255), lambda odds, _: odds * 67617 >> 16, initial=2**32))
STORED_PLANES = {8: 3, 12: 8}
TYPES = "bool", "uint8", "uint16", "float16", "float32", "float64"


def sides(shape, k):
    return tuple(-(-side // 2**k) for side in shape)


def levels(shape):
    return (max(shape) - 1).bit_length()


def sat(v):
    return np.clip(v, -32768, 32767)


def rnd(v, n):
    return sat((v + 2 ** (n - 1)) >> n)


def size(n):
    return (16 + n % 16) << (n // 16) >> 4


def number(read):
    n = 0
    while read.bit():
        n += 1
    if not n:
        return 0
    v = 2 ** (n - 1) + read.uniform(2 ** (n - 1))
    return -v if read.bit() else v


def numbers(read, count):
    return [number(read) for _ in range(count)]


def class_of(v):
    return sum(least <= v for least in (1, 2, 3, 4, 6, 8, 11, 15, 21, 30, 45))


def sign(v):
    return 0 if v == 0 else 1 if v > 0 else 2


class Packet:
    """Reads itself. Activities and other packets are dicts by place, in which zeros are absent."""

    def __init__(self, read, table, shape, p, kind, shifts=(0, 0), maps=None):
        self.read, self.table, self.bias = read, table, [0] * 5
        self.shape, self.p, self.kind, self.shifts = shape, p, kind, shifts
        self.maps, self.values, flags = defaultdict(dict, maps or {}), {}, {}
        for row in range(-(-shape[0] // 8)):
            for column in range(-(-shape[1] // 8)):
                flags[row, column] = self.flag(flags, row, column)
            for y, x in product(range(8 * row, min(8 * row + 8, shape[0])), range(shape[1])):
                if flags[row, x // 8] and (value := self.value(y, x)):
                    self.values[y, x] = value
                    self.add_activity(y, x, min(abs(value), 7))

    def tolist(self):
        rows, columns = map(range, self.shape)
        return [[self.values.get((y, x), 0) for x in columns] for y in rows]

    def decide(self, j, classes):
        rows = list(zip(self.table[j], classes, strict=True))
        n = clip((self.bias[j] + sum(row[at] for row, at in rows)) >> 7, -255, 255)
        chance = ODDS[abs(n)] * 65536 // (ODDS[abs(n)] + 2**32)
        chance = chance if n >= 0 else 65536 - chance
        result = self.read.bit(chance)
        error = 65536 * result - chance
        self.bias[j] = clip(self.bias[j] + ((error + 256) >> 9), -32768, 32767)
        for row, at in rows:
            row[at] = clip(row[at] + ((error + 1024) >> 11), -32768, 32767)
        return result

    def activities(self, y, x):
        """P, F + S, L and A."""
        y, x = y << self.shifts[0], x << self.shifts[1]
        first, second, lead, own = (self.maps[name].get((y, x), 0) for name in "FSLA")
        return self.maps["P"].get((y // 2, x // 2), 0), first + second, lead, own

    def add_activity(self, y, x, gain):
        rows, columns = (
            range(at << shift, at + 1 << shift)
            for at, shift in zip((y, x), self.shifts, strict=True)
        )
        for place in product(*(range(own[0] - 1, own[-1] + 2) for own in (rows, columns))):
            more = gain * (3 if place[0] in rows and place[1] in columns else 1)
            self.maps["A"][place] = min(self.maps["A"].get(place, 0) + more, 255)

    def flag(self, flags, row, column):
        def flag(dy, dx):
            return flags.get((row + dy, column + dx), 0)

        o, later = self.kind // 2, 12 * (self.p > 0)
        rows, columns = (
            range(8 * at, min(8 * at + 8, side), 2)
            for at, side in zip((row, column), self.shape, strict=True)
        )
        found = (self.activities(y, x) for y in rows for x in columns)
        parent, beside, lead, own = (class_of(sum(v) >> 2) for v in zip(*found, strict=True))
        classes = [
            flag(0, -1) + 2 * flag(-1, 0) + 4 * o,
            flag(-1, -1) + flag(-1, 1) + 3 * (row == 0) + 6 * (column == 0),
            *(parent + later, beside + 12 * o, lead + later, own + 12 * (self.kind % 2)),
        ]
        return self.decide(0, classes)

    def value(self, y, x):
        offsets = (0, -1), (-1, 0), (0, -2), (-2, 0), (-1, -1), (-1, 1)
        w, n, ww, nn, nw, ne = (self.values.get((y + dy, x + dx), 0) for dy, dx in offsets)
        near = 2 * (abs(w) + abs(n)) + abs(ww) + abs(nn) + abs(nw) + abs(ne)
        o, later = self.kind // 2, 12 * (self.p > 0)
        parent, beside, lead, own = map(class_of, self.activities(y, x))
        classes = [
            class_of(near) + later,
            min(abs(w), 2) + 3 * min(abs(n), 2) + 9 * o,
            parent + 12 * min(near, 2),
            *(beside + 12 * o, lead + later, own + 12 * (self.kind % 2)),
        ]
        start, end = 0, 1
        for bucket in range(15):
            if bucket >= 2:
                classes[1] = bucket
            if not self.decide(1 + min(bucket, 2), classes):
                break
            start, end = end, max(end + 1, 2 * end - 1)
        while end - start > 1:
            middle = (start + end) >> 1
            start, end = (middle, end) if self.read.bit() else (start, middle)
        if not start:
            return 0
        classes = [sign(a) + 3 * sign(b) + 9 * o for a, b in ((w, ww), (n, nn), (nw, ne))]
        classes += [sign(w + n) + 3 * self.kind]
        classes += [sign(self.maps[e].get((y, x), 0)) + 3 * min(self.p, 15) for e in ("E0", "E1")]
        return -start if self.decide(4, classes) else start


def halvings(s):
    """The page's n, for each rank."""
    return [s + 1 - r if r else s for r in range(s + 1)]


def pyramid(read, depths, shape):
    planes = [{"depth": n, "mean": number(read), "steps": numbers(read, n)} for n in depths]
    splits = [numbers(read, 2) for _ in range(max(plane["depth"] for plane in planes))]
    table, bands = TABLES["bands"].tolist(), [[] for _ in planes]
    activity, values = defaultdict(dict), defaultdict(dict)
    for d, pair in enumerate(splits):
        present = [p for p, plane in enumerate(planes) if plane["depth"] > d]
        height, width = sides(shape, levels(shape) - d)
        for turn, p in enumerate(present):
            bands[p].append([[], [], []])
            first, before = (present[0], present[turn - 1]) if turn else (None, None)
            for o, s in enumerate([*pair, 0]):
                for r, n in enumerate(halvings(s)):
                    tall, wide = (n, 0) if o == 0 else (0, n)
                    maps = {
                        "A": activity[d, p, o],
                        "P": activity[d - 1, p, o],
                        "F": activity[d, p, 0] if o > 0 else {},
                        "S": activity[d, p, 1] if o > 1 else {},
                        "L": activity[d, first, o],
                        "E0": values[d, first, o, r],
                        "E1": values[d, before, o, r],
                    }
                    own = -(-height >> tall), -(-width >> wide)
                    packet = Packet(read, table, own, p, 2 * o + (r > 0), (tall, wide), maps)
                    values[d, p, o, r] = packet.values
                    bands[p][d][o].append(packet.tolist())
    return {"planes": planes, "splits": splits, "bands": bands}


def matrices(planes, width):
    """The shape and the kind of each."""
    spread, mix = ((width, 9), 4), ((2 * width, width + 1), 6)
    first = {"enter": ((width, 2 * planes + 4), 0), "carry": ((width, width), 2)}
    blocks = {"spread0": spread, "mix0": mix, "spread1": spread, "mix1": mix}
    return first | blocks | {"leave": ((planes, width), 1)}


def network(read, planes, octaves):
    width, table = (8, 12)[read.uniform(2)], TABLES["weights"].tolist()
    return {
        "width": width,
        "slots": [read.uniform(4 if width == 8 else 9) for _ in range(planes)],
        "weight_step": 1 + read.uniform(64),
        "starts": [read.uniform(8) for _ in range(octaves)],
        "plane_gains": numbers(read, planes),
        "band_gains": [numbers(read, planes) for _ in range(octaves)],
        "detail_gains": [numbers(read, planes) for _ in range(octaves)],
        "changes": [
            {
                name: Packet(read, table, shape, k, kind).tolist()
                for name, (shape, kind) in matrices(planes, width).items()
                if name != "carry" or k < octaves - 1
            }
            for k in range(octaves)
        ],
    }


def payload(part, count, shape, version):
    """The fields of a payload of `count` channels."""
    read = Decoder(part)
    fields = {"wraps": [read.bit(), read.bit()], "channels": [], "palettes": []}
    planes = fields["planes"] = 1 + read.uniform(count)
    has_groups = read.bit(4096)
    fields |= {"has_groups": has_groups} if version >= 4 else {}
    for channel in range(count):
        row = {"unit_z": read.bit(4096) if channel else 0, "mixing": []}
        if not row["unit_z"]:
            row |= {"offset": read.uniform(65536), "shift": read.uniform(25)}
            row["mixing"] = numbers(read, planes)
        fields["channels"].append(row)
    while len(fields["palettes"]) < 16 and read.bit():
        row = {"first": read.uniform(count)}
        row["channels"] = 1 + read.uniform(min(4, count - row["first"]))
        row |= {"deep": read.bit(), "count": 1 + read.uniform(32)}
        total, most = row["count"] * row["channels"], 65536 if row["deep"] else 256
        fields["palettes"].append(row | {"values": [read.uniform(most) for _ in range(total)]})
    amounts = 1
    if has_groups:
        amounts = 1 + read.uniform(min(4, planes))
        fields["groups"] = {
            "count": amounts,
            "of_planes": [read.uniform(amounts) for _ in range(planes)],
            "block_bits": 3 + read.uniform(4),
        }
    fields["depths"] = [read.uniform(levels(shape) + 1) for _ in range(planes + amounts)]
    while len(fields.setdefault("patterns", [])) < 3 and read.bit():
        row = {"phases": [read.uniform(65536) for _ in range(8)]}
        row["octaves"] = 1 + read.uniform(16)
        row |= {"first": read.uniform(row["octaves"]), "planes": 1 + read.uniform(planes)}
        row["side_bits"] = [read.uniform(10), read.uniform(10)]
        row["depths"] = [read.uniform(1 + max(row["side_bits"])) for _ in range(row["planes"])]
        fields["patterns"].append(row)
    fields["cells"] = [
        pyramid(read, row["depths"], [2**bits for bits in row["side_bits"]])
        for row in fields["patterns"]
    ]
    if octaves := fields.setdefault("octaves", read.uniform(min(6, levels(shape)) + 1)):
        fields["network"] = network(read, planes, octaves)
    if "groups" in fields:
        table, grid = TABLES["bands"].tolist(), sides(shape, fields["groups"]["block_bits"])
        fields["step_maps"] = {
            "strengths": [[read.uniform(17) for _ in range(6)] for _ in range(amounts)],
            "differences": [Packet(read, table, grid, 0, 0).tolist() for _ in range(amounts)],
        }
    return fields | {"layout": pyramid(read, fields["depths"], shape)}


def at(values, offset, axis):
    return np.roll(values, -offset, axis)


def paired(even, odd, axis):
    shape = list(even.shape)
    shape[axis] *= 2
    return np.stack([even, odd], axis).reshape(shape)


def merge(low, high, axis):
    near, far = (sat(at(low, -n, axis) - at(low, n, axis)) for n in (1, 2))
    half = sat(rnd(22 * near, 7) - rnd(3 * far, 7) + high)
    return paired(sat(low + half), sat(low - half), axis)


def enlarge(low, b0=0, b1=0, b2=0):
    low, b0, b1, b2 = np.broadcast_arrays(low, b0, b1, b2)
    return merge(merge(low, b0, -1), merge(b1, b2, -1), -2)


def finest(planes):
    total = sum(planes[..., y::2, x::2] for y in (0, 1) for x in (0, 1))
    return sat(planes - enlarge(rnd(total, 2)))


def between(a, b, t):
    return a + rnd(sat(b - a) * t, 7)


def double(planes):
    for axis in (-1, -2):
        planes = paired(*(between(planes, at(planes, n, axis), 32) for n in (-1, 1)), axis)
    return planes


def extended(planes, wraps):
    for axis, wrap in zip((-2, -1), wraps, strict=True):
        places = np.arange(-BORDER, planes.shape[axis] + BORDER)
        planes = planes.take(places, axis, mode="wrap" if wrap else "clip")
    return planes


def kept(planes, shape):
    return planes[..., 2 * BORDER :, 2 * BORDER :][..., : shape[0], : shape[1]]


def added(payload, p, k, shape, shifts):
    """What a step map adds to the index of each value of a packet, in the level for octave k."""
    if "groups" not in payload or p >= payload["planes"] or k >= 6:
        return 0
    group, bits = payload["groups"]["of_planes"][p], payload["groups"]["block_bits"]
    grid = np.cumsum(payload["step_maps"]["differences"][group], axis=1)
    rows, columns = (
        [min(((2 * i + 1) << (k + shift)) >> bits, last - 1) for i in range(count)]
        for count, shift, last in zip(shape, shifts, grid.shape, strict=True)
    )
    return grid[rows][:, columns] * payload["step_maps"]["strengths"][group][k]


def bands_of(fields, shape, d, payload=()):
    """(3, planes, h, w) coefficients of one level of a pyramid."""
    height, width = sides(shape, levels(shape) - d)
    bands = np.zeros((3, len(fields["planes"]), height, width), np.int64)
    for (p, plane), o in product(enumerate(fields["planes"]), range(3)):
        if plane["depth"] > d:
            index, packets = 20 * (d + 1) + sum(plane["steps"][: d + 1]), fields["bands"][p][d][o]
            parts = []
            for packet, n in zip(packets, halvings(len(packets) - 1), strict=True):
                shifts = (n, 0) if o == 0 else (0, n)
                more = added(payload, p, levels(shape) - 1 - d, np.shape(packet), shifts)
                steps = size(np.clip(index - 8 * n + more, 0, 239))
                parts.append(sat(np.array(packet) * steps).swapaxes(0, min(o, 1)))
            line, *highs = parts
            for high in highs:
                pair = (extended(part, (0, 0)) for part in (line[: len(high)], high))
                line = merge(*pair, -2)[2 * BORDER :, BORDER:-BORDER]
            bands[o, p] = line.swapaxes(0, min(o, 1))[:height, :width]
    return bands


def means_of(fields):
    return np.array([[[plane["mean"]]] for plane in fields["planes"]])


def sample(cell, u, v):
    _, h, w = cell.shape
    (y, down), (x, across) = (divmod((p % 2**32 * n >> 25) - 64, 128) for p, n in ((u, h), (v, w)))
    upper, lower = (
        between(cell[:, row % h, x % w], cell[:, row % h, (x + 1) % w], across)
        for row in (y, y + 1)
    )
    return between(upper, lower, down)


def laid(pattern, coded, k, y, x):
    halves = pattern["phases"]
    a, b, c, d = (65536 * halves[i] + halves[i + 1] for i in range(0, 8, 2))
    shape, cell = [2**bits for bits in pattern["side_bits"]], means_of(coded)
    for level in range(levels(shape)):
        given = (extended(own, (1, 1)) for own in (cell, *bands_of(coded, shape, level)))
        cell = kept(enlarge(*given), sides(shape, levels(shape) - 1 - level))
    for octave in range(pattern["first"], k):
        h, w = (side // 2 if side >= 64 else side for side in cell.shape[1:])
        u, v = (2 * np.arange(h)[:, None] + 1) * 2**31 // h, (2 * np.arange(w) + 1) * 2**31 // w
        quarters = (
            sample(cell, u + (i * a + j * b) * 2**octave, v + (i * c + j * d) * 2**octave)
            for i, j in product((-1, 1), repeat=2)
        )
        cell = rnd(sum(quarters), 2)
    y, x = (2 * y + 1) * 2**k, (2 * x + 1) * 2**k
    return sample(cell, y * a + x * b, y * c + x * d)


def noise(k, y, x):
    h = (y * 0x9E3779B1 + x * 0x85EBCA77 + k * 0x27D4EB2F) % 2**32
    h = (h ^ h >> 15) * 0x2C1B3C6D % 2**32
    h = (h ^ h >> 12) * 0x297A2D39 % 2**32
    h = h ^ h >> 15
    return [4 * ((h >> 10 * j) % 1024) - 2046 for j in range(3)]


def weights_of(fields, k):
    width, slots, start = fields["width"], fields["slots"], {}
    first = (
        TABLES[f"start{width}"][fields["starts"][k]] if "starts" in fields else TABLES["detail"][k]
    )
    stored, row = STORED_PLANES[width], iter(first.tolist())
    for name, ((rows, columns), _) in matrices(stored, width).items():
        start[name] = np.array([[next(row) for _ in range(columns)] for _ in range(rows)])
    assert not list(row)

    def by_slot(rows):
        return [rows[slot] if slot < stored else 0 * rows[0] for slot in slots]

    columns = start["enter"].T
    start["enter"] = np.array([*by_slot(columns), *by_slot(columns[stored:]), *columns[-4:]]).T
    start["leave"] = np.array(by_slot(start["leave"]))
    return {
        name: np.clip(4 * start[name] + fields["weight_step"] * np.array(change), -1023, 1023)
        for name, change in fields["changes"][k].items()
    }


def gains(rows):
    return np.array([[[size(2 * (64 + sum(column)))]] for column in zip(*rows, strict=True)])


def times(matrix, planes):
    return np.einsum("ab,byx->ayx", matrix, planes)


def run_network(fields, k, planes, band, noises, coarser, groups):
    """The detail and the features."""
    weights, width, count = weights_of(fields, k), fields["width"], len(fields["slots"])
    amounts = np.maximum(planes[count:], 0)
    inputs = [
        *rnd(planes[:count] * gains([fields["plane_gains"]]), 8),
        *rnd(band[:count] * gains(fields["band_gains"][: k + 1]), 8),
        *noises,
        amounts[0] >> 4,
    ]
    g = rnd(times(weights["enter"], inputs), 8)
    if coarser is not None:
        g = sat(g + double(rnd(times(weights["carry"], coarser), 8)))
    for block in "01":
        taps = weights["spread" + block][..., None, None]
        spread = sum(
            taps[:, 3 * (dy + 1) + dx + 1] * at(at(g, dy, -2), dx, -1)
            for dy, dx in product((-1, 0, 1), repeat=2)
        )
        sums = times(weights["mix" + block], [*rnd(spread, 8), np.full_like(g[0], 1024)])
        g = sat(g + rnd(rnd(sums[:width], 8) * np.maximum(rnd(sums[width:], 3), -32767), 15))
    detail = rnd(rnd(times(weights["leave"], g), 8) * rnd(amounts * amounts, 15)[groups], 15)
    return rnd(detail * gains(fields["detail_gains"][: k + 1]), 8), g


def octave(fields, shape, wanted):
    planes, features = means_of(fields["layout"]), None
    base = fields.get("base")
    planes = np.concatenate([base[-1], planes]) if base else planes
    for k in range(levels(shape) - 1, wanted - 1, -1):
        coarse, own = extended(planes, fields["wraps"]), sides(shape, k)
        bands = bands_of(fields["layout"], shape, levels(shape) - 1 - k, fields)
        bands = np.concatenate([base[k], bands], axis=1) if base else bands
        band = enlarge(0, *extended(bands, fields["wraps"]))
        y, x = np.indices(band.shape[1:]) - 2 * BORDER
        for pattern, cell in zip(fields.get("patterns", []), fields.get("cells", []), strict=True):
            if pattern["first"] <= k < pattern["octaves"]:
                count = pattern["planes"]
                band[:count] = sat(band[:count] + finest(laid(pattern, cell, k, y, x)))
        planes = sat(enlarge(coarse) + band)
        if k < fields["octaves"]:
            coarser = extended(features, fields["wraps"]) if k < fields["octaves"] - 1 else None
            noises = noise((k + 8 * fields.get("seed", 0)) % 2**32, y % own[0], x % own[1])
            groups = fields["groups"]["of_planes"] if "groups" in fields else [0]
            given = k, planes, band, noises, coarser, groups
            detail, features = run_network(fields["network"], *given)
            planes[: len(detail)] = sat(planes[: len(detail)] + finest(detail))
            features = kept(features, own)
        planes = kept(planes, own)
    return planes


def shape_after(shape, k):
    return tuple(max(1, (side + (2**k >> 1)) >> k) for side in shape)


def at_peak(values, peak):
    """From 16 bits."""
    return values if peak == 65535 else (values + 128) // 257


def code_values(fields, head, k):
    """(h, w, channels) after k halvings."""
    shape = head["height"], head["width"]
    height, width = shape_after(shape, k)
    planes = octave(fields, shape, k)[: len(fields["channels"][0]["mixing"]), :height, :width]
    return channels_of(planes, fields, head["peak"], k)


def channels_of(planes, fields, peak, k):
    channels = []
    for row in fields["channels"]:
        if row["unit_z"]:
            square = 32767**2 - (channels[-2] - 32768) ** 2 - (channels[-1] - 32768) ** 2
            channels.append(32768 + np.vectorize(isqrt)(np.maximum(square, 0)))
        else:
            total = times([row["mixing"]], planes)[0] + (2 ** row["shift"] >> 1)
            channels.append(np.clip(row["offset"] + (total >> row["shift"]), 0, 65535))
    values = np.dstack(channels)
    for row in fields["palettes"] if k == 0 else ():
        colours = np.reshape(row["values"], (row["count"], -1)) * (1 if row["deep"] else 257)
        part = values[..., row["first"] : row["first"] + row["channels"]]
        differences = np.abs(part[:, :, None] - colours)
        differences[..., -1] *= 16 if row["channels"] in (2, 4) else 1
        part[:] = colours[differences.sum(axis=-1).argmin(axis=-1)]
    return at_peak(values, peak)


def typed(values, peak, pixel_type, span=(0, 1)):
    name = TYPES[pixel_type]
    if name == "bool":
        return values > peak / 2
    if name.startswith("float"):
        return (span[0] + (span[1] - span[0]) * values / peak).astype(name)
    return at_peak(values * (65535 // peak), np.iinfo(name).max).astype(name)


def texture(head, k):
    """(h, w, channels) pixels, from the fields and the facts that `reader.head_of` gives."""
    return typed(code_values(head["filters"], head, k), head["peak"], head["pixel_type"])


def material(head, k):
    """The same for each map, by name."""
    parts, source = head["filtered"], (head["height"], head["width"])
    shape = shape_after(source, k)
    fields = code_values(parts["texture"], head, k) if "texture" in parts else None

    def picked(axis, size):
        m, side = shape[axis], source[axis]
        n = max(1, (2 * m * size + side) // (2 * side))
        return (2 * np.arange(n) + 1) * m // (2 * n)

    return maps_of(head, fields, shape, picked)


def maps_of(head, fields, shape, picked):
    """`picked(axis, size)` gives the fields' pixels that a smaller map has."""
    peak, images, name = head["peak"], {}, b""

    def channel(source):
        if not source["has_field"]:
            return np.full(shape, at_peak(source["constant"], peak))
        values = fields[..., source["field"]]
        return peak - values if source["inverted"] else values

    for row in head["filtered"]["maps"]:
        name = name[: row["shared"]] + bytes(row["rest"])
        values = np.dstack([channel(source) for source in row["channels"]])
        for axis, size in enumerate(row.get("size", [])[::-1]):
            values = values.take(picked(axis, size), axis)
        pixels = typed(values, peak, row["pixel_type"], row.get("span", (0, 1)))
        images[name.decode()] = pixels.repeat(3 if row["grey_as_colour"] else 1, axis=2)
    return images


def detail_fields(part, planes, shape):
    if not part:
        return {}
    read, flags, counts = Decoder(part), defaultdict(int), defaultdict(lambda: [1, 1])

    def tallied(*context):
        n = counts[context]
        result = read.bit(65536 * n[1] // (n[0] + n[1]))
        n[result] += 2
        n[:] = [(own + 1) // 2 for own in n] if sum(n) > 256 else n
        return result

    def changes(rows, columns):
        values = defaultdict(int)
        for y, x in product(range(rows), range(columns)):
            n = tallied("zero", (values[y, x - 1] != 0) + (values[y - 1, x] != 0))
            while 0 < n < 63 and tallied("more", n > 1):
                n += 1
            values[y, x] = -n if n and read.bit() else n
        return [[values[y, x] for x in range(columns)] for y in range(rows)]

    fields = {"depths": [read.uniform(levels(shape) + 1)], "has_clean": read.bit()}
    if fields["has_clean"]:
        rows, columns = map(range, sides(shape, 4))
        for y, x in product(rows, columns):
            flags[y, x] = tallied(flags[y, x - 1], *(flags[y - 1, x + dx] for dx in (-1, 0, 1)))
        fields["clean"] = [[flags[y, x] for x in columns] for y in rows]
    return fields | {
        "weight_step": 1 + read.uniform(64),
        "band_gains": [numbers(read, planes) for _ in range(4)],
        "detail_gains": [numbers(read, planes) for _ in range(4)],
        "changes": [
            {
                name: changes(*own)
                for name, (own, _) in matrices(planes, 8).items()
                if name != "carry" or k < 3
            }
            for k in range(4)
        ],
        "amount": pyramid(read, fields["depths"], shape),
    }


def split(values, axis):
    count = values.shape[axis]
    even, odd = (values.take(np.arange(0, count, 2) + n, axis, mode="clip") for n in (0, 1))
    low = (even + odd + ((even + odd) >> 1) % 2) >> 1
    near, far = (
        sat(
            np.subtract(
                *(low.take(np.arange(low.shape[axis]) + m, axis, mode="clip") for m in (-n, n))
            )
        )
        for n in (1, 2)
    )
    return low, sat(even - low - rnd(22 * near, 7) + rnd(3 * far, 7))


def with_detail(layer, base, seed):
    """(h, w, channels) code values, from the fields of a detail layer and those of its base."""
    peak, shape, count = np.iinfo(base.dtype).max, base.shape[:2], base.shape[2]
    r, g, b = np.moveaxis(base[..., np.arange(3) % count] * np.int64(65535 // peak) - 32768, 2, 0)
    planes, bands = (np.array([r + 2 * g + b, 2 * r - 2 * b, 2 * g - r - b][:count]) + 8) >> 4, []
    for _ in range(levels(shape)):
        (planes, b0), (b1, b2) = (split(half, -1) for half in split(planes, -2))
        bands.append(np.array([b0, b1, b2]))
    network = layer | {"width": 8, "slots": range(count), "plane_gains": [-16, -4, -4][:count]}
    mixings = [[4, 4, -4], [4, 0, 4], [4, -4, -4]][:count]
    channels = [{"unit_z": 0, "offset": 32768, "shift": 0, "mixing": m[:count]} for m in mixings]
    fields = {"wraps": [0, 0], "channels": channels, "palettes": [], "octaves": 4, "seed": seed}
    fields |= {"network": network, "layout": layer["amount"], "base": [*bands, planes]}
    grown = code_values(fields, {"height": shape[0], "width": shape[1], "peak": peak}, 0)
    clean = np.kron(layer.get("clean", np.zeros(sides(shape, 4))), np.ones((16, 16)))
    stands = (clean[: shape[0], : shape[1]] > 0) | np.isin(r + g + b, (-3 * 32768, 3 * 32767))
    return np.where(stands[..., None], base, grown).astype(base.dtype)
