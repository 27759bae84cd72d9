"""The surface from bytes to pixels, as docs/surface.md says. It imports nothing of the package.

Places in the plane are Python's integers, which have any size, and pixels are worked out in
rectangles that have the same four cells.
"""

from collections import namedtuple
from fractions import Fraction
from functools import cache
from itertools import count, groupby, product

import numpy as np
from conformance import filters
from conformance.entropy import Decoder, clip
from conformance.filters import numbers, sat

Cell = namedtuple("Cell", "turn site origin begin end")
WORD = 2**32


def wide(read, n):
    if n <= 65536:
        return read.uniform(n)
    return 65536 * read.uniform(((n - 1) >> 16) + 1) + read.uniform(65536)


def axis_fields(read, side, planes):
    row = {"cells": 1 + read.uniform(4), "first": wide(read, side)}
    row["lengths"] = [1 + wide(read, side) for _ in range(row["cells"])]
    row |= {"repeats": filters.number(read), "shared": read.bit()}
    row |= {"line_bits": read.uniform(4), "keeps_bands": read.bit()} if row["shared"] else {}
    row |= {"reach": read.uniform(64), "costs": [read.uniform(16) for _ in range(3)]}
    row |= {"blend_bits": read.uniform(24), "ramp_bits": read.uniform(24), "evened": read.bit()}
    return row | {"trends": numbers(read, 2 * planes * row["evened"])}


def patch_indices(fields):
    """How many there are of each of the five."""
    axes = fields["axes"]
    lines = [2 ** axis.get("line_bits", 0) for axis in axes]
    return [*(axis["cells"] for axis in axes), *lines, 2 ** fields["choice_bits"]]


def below(side, wraps, step_bits):
    return 0 if wraps else side >> step_bits


def surface_fields(part, payload, shape):
    read, planes = Decoder(part), payload["planes"]
    fields = {"guide": read.uniform(16), "coarser": read.uniform(5), "choice_bits": read.uniform(7)}
    fields["levelled"] = [read.bit() for _ in range(planes)]
    fields["tolerance"] = read.uniform(256)
    fields |= {"features": [numbers(read, planes) for _ in range(3)], "joints": numbers(read, 3)}
    fields |= {"axes": [axis_fields(read, side, planes) for side in shape], "shifts": []}
    indices = patch_indices(fields)
    for a, side in enumerate(shape):
        row = {"step_bits": (bits := read.uniform(16)), "list_length": (length := read.uniform(65))}
        n = below(side, payload["wraps"][a], bits) + ((side - 1) >> bits) + 1
        row["listed"] = [wide(read, n) for _ in range(length)]
        shifts = indices[a] * indices[2 + a] if fields["axes"][a]["shared"] else np.prod(indices)
        row["values"] = [read.uniform(length) if length else wide(read, n) for _ in range(shifts)]
        fields["shifts"].append(row)
    return fields


def mixed(h):
    h %= WORD
    h = (h ^ h >> 15) * 0x2C1B3C6D % WORD
    h = (h ^ h >> 12) * 0x297A2D39 % WORD
    return h ^ h >> 15


def dealt(deck, place, bits):
    card = (place * (deck | 1) + (deck >> 8)) % 2**bits
    return ((card ^ card >> 3) * (deck >> 16 | 1) + (deck >> 24)) % 2**bits


def middle(cell):
    return (cell.begin + cell.end) >> 1


class Axis:
    """The cells along one axis: endless, or the loop of a tile of `m` sources."""

    def __init__(self, fields, side, m):
        self.fields, self.period, self.length = fields, sum(fields["lengths"]), None
        if not m:
            return
        length, repeats, period = m * side, fields["repeats"], self.period
        if repeats:
            units = (2 * length * repeats + period) // (2 * period)
            closed = (2 * units * period + repeats) // (2 * repeats)
            length = closed if 10 * abs(closed - length) <= length else length
        self.length, end = length, fields["first"] + length
        start = max(1, (length // period - 1) * fields["cells"])
        self.n = next(c for c in count(start) if self.endless(c).begin >= end)
        last = self.endless(self.n - 1)
        self.n -= self.n > 1 and 4 * (end - last.begin) < last.end - last.begin

    def endless(self, c):
        lengths, (turn, site) = self.fields["lengths"], divmod(c, self.fields["cells"])
        begin = turn * self.period + self.fields["first"] + sum(lengths[:site])
        return Cell(turn, site, turn * self.period, begin, begin + lengths[site])

    def cell(self, c):
        if not self.length:
            return self.endless(c)
        laps, c = divmod(c, self.n)
        turn, site, origin, begin, end = self.endless(c)
        end = self.fields["first"] + self.length if c == self.n - 1 else end
        return Cell(turn, site, *(place + laps * self.length for place in (origin, begin, end)))

    def pair(self, h):
        """The cells A and B of a place in half texels."""
        laps, rest = divmod(h // 2, self.length) if self.length else (0, h // 2)
        c = rest // self.period * self.fields["cells"] + (laps and laps * self.n)
        while 2 * middle(self.cell(c)) > h:
            c -= 1
        while 2 * middle(self.cell(c + 1)) <= h:
            c += 1
        return self.cell(c), self.cell(c + 1)


def fitted(bits, first, second):
    return min(bits, *((cell.end - cell.begin).bit_length() - 1 for cell in (first, second)))


def part(w, s):
    return (w * s + 64) >> 7


def weights(top, bottom, left, right):
    """Upper left, upper right, lower left and lower right."""
    lower = left + part(right - left, top)
    upper_right, lower_right = part(128 - lower, top), part(lower, bottom)
    return 128 - lower - upper_right, upper_right, lower - lower_right, lower_right


def rounded(value):
    return (2 * value + 1) // 2


def ordered(a, along, other):
    """Down, and then across."""
    return (other, along) if a else (along, other)


class Surface:
    """`head` is what `reader.head_of` gives."""

    def __init__(self, head):
        stream = head.get("filters") or head["filtered"]
        self.payload, self.shape = stream.get("texture", stream), (head["height"], head["width"])
        self.head, self.fields, self.wraps = head, self.payload["surface"], self.payload["wraps"]
        self.axes = [{"line_bits": 0, "keeps_bands": 0} | axis for axis in self.fields["axes"]]
        self.picture, self.cut = cache(self._picture), cache(self._cut)
        self._find_the_guide()

    def _picture(self, k):
        planes = filters.octave(self.payload, self.shape, k)[: self.payload["planes"]]
        for a, axis in enumerate(self.axes):
            n, trends = planes.shape[1 + a], np.reshape(axis["trends"] or [0, 0], (-1, 2))
            t = (2 * np.arange(n) + 1) * 1024 // n - 1024
            light = (trends[:, :1] * t * 1024 + trends[:, 1:] * (t * t - 349525)) >> 14
            planes = planes - np.expand_dims(light, 2 - a)
        return sat(planes)

    def within(self, a, places, n):
        places = np.asarray(places) % (n if self.wraps[a] else 2 * n)
        return np.where(places >= n, 2 * n - 1 - places, places)

    def taken(self, values, a, places):
        return values.take(self.within(a, places, values.shape[a - 2]), a - 2)

    def further(self, values, a, s):
        return self.taken(values, a, np.arange(values.shape[a - 2]) + s)

    def box(self, values, r):
        for a in (0, 1):
            values = sum(self.further(values, a, s) for s in range(-r, r + 1))
        return values

    def _find_the_guide(self):
        fields, further = self.fields, self.further
        total = filters.times(fields["features"], self.picture(fields["guide"]))
        self.features = features = np.clip((total + 512) >> 10, -127, 127)
        around = self.box(features[0], 16)
        ridge = self.box(features[0], 1) - np.sign(around) * (abs(around) // 121)
        steps = (abs(further(features, a, 1) - further(features, a, -1)) for a in (0, 1))
        edges, joints = self.box(sum(steps).sum(axis=0), 1), fields["joints"]
        j = np.clip(((joints[0] * ridge + joints[1] * edges) >> 10) - joints[2], 0, 16)
        self.maps = []
        for a in (0, 1):
            on = sum(further(j, 1 - a, s) for s in range(-2, 3)) >= 48
            back, ahead = np.full((2, *j.shape), 127)
            for s in range(126, -1, -1):
                back[further(on, a, -s - 1) & ~further(on, a, -s)] = s
                ahead[further(on, a, s - 1) & ~further(on, a, s) & (s >= 1)] = s
            ending = np.clip(further(j, a, -2) + further(j, a, -1) - j, 0, 16)
            beginning = np.clip(j + further(j, a, 1) - further(j, a, -1), 0, 16)
            self.maps.append(np.array([ending, beginning, back, ahead]))

    def shift(self, a, patch):
        row, indices = self.fields["shifts"][a], patch_indices(self.fields)
        index = np.ravel_multi_index(patch, indices)
        if self.axes[a]["shared"]:
            index = patch[a] * indices[2 + a] + patch[2 + a]
        v = row["listed"][row["values"][index]] if row["listed"] else row["values"][index]
        return (v - below(self.shape[a], self.wraps[a], row["step_bits"])) << row["step_bits"]

    def offsets(self, grid, seed, cells):
        """`shift - origin` of the patch of a cell, down and across."""
        key = mixed(mixed((seed % 2**64 >> 32) + 0x9E3779B1) + seed)
        turn, site = [cell.turn % WORD for cell in cells], [cell.site for cell in cells]
        lines, bits = [], self.fields["choice_bits"]
        for a, axis in enumerate(self.axes):
            deck = mixed(mixed(key + 16 + a) + (turn[a] >> axis["line_bits"]))
            kept = axis["keeps_bands"] and grid[a].length == grid[a].period
            lines.append(0 if kept else dealt(deck, turn[a], axis["line_bits"]))
        down = 0 if self.axes[0]["shared"] else bits if self.axes[1]["shared"] else bits >> 1
        deck = mixed(key + 4 * site[0] + site[1])
        deck = mixed(mixed(deck + (turn[0] >> down)) + (turn[1] >> (bits - down)))
        choice = dealt(deck, (turn[1] << down) + turn[0] % 2**down, bits)
        return tuple(self.shift(a, (*site, *lines, choice)) - cells[a].origin for a in (0, 1))

    def _cut(self, a, first, second, beside, offsets):
        """`place` and `levelling`. The cells are A, B and L, and the `offsets` A's and B's."""
        o, guide, axis = 1 - a, self.fields["guide"], self.axes[a]
        reach, margin, half = axis["reach"], self.axes[o]["reach"], 2**guide >> 1
        rows = ((beside.end - beside.begin - 1) >> guide) + 1 + 2 * margin
        if not reach:
            return np.array([0]), np.array([128])
        borders = [second.begin + own[a] for own in offsets]
        room = 2 ** fitted(max(axis["blend_bits"], axis["ramp_bits"]), first, second) >> 1
        before, after = second.begin - middle(first) - room, middle(second) - second.begin - room
        if not self.wraps[a]:
            before, after = min(before, borders[1]), min(after, self.shape[a] - borders[0])
        least, most = -clip(before >> guide, 0, reach), clip(after >> guide, 0, reach)
        x, r = np.arange(least - 1, most + 1), np.arange(rows)

        def seen(values, patch):
            """By map, row and column, from the column before the least."""
            values = self.taken(values, a, ((borders[patch] + half) >> guide) + x)
            top = ((beside.begin + offsets[patch][o] + half) >> guide) - margin
            return self.taken(values, o, top + r).swapaxes(1, 2 - a)

        def step(d, e, b):
            high, low = np.maximum(e, b), np.minimum(e, b)
            return 4 + ((d * (64 - 3 * high - low)) >> 6) + crossing * (16 - high)

        crossing, oddness, straying = axis["costs"]
        d = abs(across := seen(self.features, 0) - seen(self.features, 1)).sum(axis=0)
        own, other = ([seen(self.maps[n], patch)[..., 1:] for patch in (0, 1)] for n in (a, o))
        made, bricks = own[0][2] + own[1][3], [maps[2] + maps[3] for maps in own]
        shortest, longest = np.minimum(*bricks), np.maximum(*bricks)
        odd = np.maximum(16 * (shortest - made) // made, 16 * (made - longest) // longest)
        down = step(d[:, 1:] + d[:, :-1], own[0][0], own[1][1])
        down += oddness * np.where(made <= 3, 0, odd.clip(0, 32))
        for row in (margin, rows - 1 - margin):
            down[row] += 8 * straying * abs(x[1:])
        d = (d + d[np.maximum(r - 1, 0)])[:, 1:]
        right, left = (step(d, other[1 - n][0], other[n][1]).tolist() for n in (0, 1))

        total, came_right, came_left = [0] * (most - least + 1), set(), set()
        for row in range(rows):
            for c in range(1, len(total)):
                if total[c - 1] + right[row][c - 1] < total[c]:
                    total[c] = total[c - 1] + right[row][c - 1]
                    came_right.add((row, c))
            for c in range(len(total) - 2, -1, -1):
                if total[c + 1] + left[row][c] < total[c]:
                    total[c] = total[c + 1] + left[row][c]
                    came_left.add((row, c))
            total = (total + down[row]).tolist()
        c, columns = total.index(min(total)), np.zeros(rows, int)
        for row in range(rows - 1, -1, -1):
            columns[row] = c
            while (row, c) in came_left:
                c += 1
            while (row, c) in came_right:
                c -= 1
        hidden = np.maximum(own[0][0], own[1][1])[r, columns] * (self.fields["joints"][0] != 0)
        across = across[:, r, columns + 1]
        jump = abs(sum(across.take(r + s, 1, mode="clip") for s in range(-8, 8))).sum(axis=0)
        kept = np.maximum(hidden, np.minimum(32 * self.fields["tolerance"] // (jump + 1), 16))
        near = (n * kept.take(r + s, mode="clip") for s, n in enumerate([1, 2, 2, 2, 1], -2))
        return columns + least, 128 - sum(near)

    def shares(self, a, k, pair, beside, offsets, pixels):
        """`sharp` and `ramp` of a cut, by row and column of the picture."""
        o, guide, axis = 1 - a, self.fields["guide"], self.axes[a]
        place, levelling = self.cut(a, *pair, beside, offsets)
        t, d = (
            np.expand_dims([((2 * i + 1) << k) - 2 * cell.begin for i in pixels[n]], 1 - n)
            for n, cell in ((o, beside), (a, pair[1]))
        )
        t, n = t + (2 * self.axes[o]["reach"] - 1) * 2**guide, guide + 1

        def at(v):
            here, after = (v.take((t >> n) + s, mode="clip") for s in (0, 1))
            return here * 2**n + (after - here) * (t % 2**n)

        def share(bits):
            return np.clip(64 + ((64 * (d - 2 * (at(place) >> 1))) >> bits), 0, 128)

        sharp = share(blend := fitted(max(axis["blend_bits"], k), *pair))
        gentle = share(max(fitted(axis["ramp_bits"], *pair), blend))
        return sharp, sharp + part(gentle - sharp, at(levelling) >> n)

    def shown(self, k, offsets, pixels):
        """A patch's planes, and their local means."""
        c = max(self.fields["guide"] + self.fields["coarser"] - k, 0)
        planes, mean = self.picture(k), self.picture(k + c)
        for a in (1, 0):
            moved = [i + ((offsets[a] + (2**k >> 1)) >> k) for i in pixels[a]]
            q = self.within(a, moved, planes.shape[1 + a])
            s = ((2 * q + 1) * 64 >> c) - 64
            here, after = (self.taken(mean, a, (s >> 7) + n) for n in (0, 1))
            mean = here + (((after - here) * np.expand_dims(s % 128, 1 - a)) >> 7)
            planes = planes.take(q, 1 + a)
        return planes, mean

    def rectangle(self, grid, seed, k, pairs, pixels):
        corners = list(product((0, 1), repeat=2))
        offsets = {(y, x): self.offsets(grid, seed, (pairs[0][y], pairs[1][x])) for y, x in corners}
        cuts = []
        for a, n in product((1, 0), (0, 1)):
            parted = tuple(offsets[ordered(a, side, n)] for side in (0, 1))
            cuts.append(self.shares(a, k, pairs[a], pairs[1 - a][n], parted, pixels))
        sharp, ramp = (weights(*shares) for shares in zip(*cuts, strict=True))
        levelled, total = np.reshape(self.fields["levelled"], (-1, 1, 1)), 64
        for corner, w, v in zip(corners, sharp, ramp, strict=True):
            planes, mean = self.shown(k, offsets[corner], pixels)
            total = total + w * planes + levelled * (v - w) * mean
        return sat(total >> 7)

    def blended(self, grid, seed, k, pixels):
        def runs(a):
            groups = groupby(pixels[a], lambda i: grid[a].pair((2 * i + 1) << k))
            return [(pair, list(run)) for pair, run in groups]

        def rectangle(*both):
            return self.rectangle(grid, seed, k, *zip(*both, strict=True))

        columns = runs(1)
        return np.block([[rectangle(row, column) for column in columns] for row in runs(0)])

    def tile_shape(self, k, tiles):
        return [m * n for m, n in zip(tiles, filters.shape_after(self.shape, k), strict=True)]

    def planes(self, seed, k, pixels, tiles):
        grid = [Axis(*own) for own in zip(self.axes, self.shape, tiles or (0, 0), strict=True)]
        pixels, stretches = list(pixels), {}
        for a, n in enumerate(self.tile_shape(k, tiles) if tiles else ()):
            if (length := grid[a].length) != n << k:
                s = np.array([((((2 * i + 1) * length // n) << 4) >> k) - 16 for i in pixels[a]])
                pixels[a] = range(int(s[0] >> 5) - 1, int(s[-1] >> 5) + 3)
                stretches[a] = (s >> 5) - pixels[a][0], np.expand_dims(s % 32, 1 - a)
        planes = self.blended(grid, seed, k, pixels)
        for a, (j, t) in stretches.items():
            w0, w3 = -((3 * t * (32 - t) ** 2 + 512) >> 10), -((3 * t**2 * (32 - t) + 512) >> 10)
            w2 = (t * (3072 + 192 * t - 5 * t**2) + 512) >> 10
            taps = enumerate([w0, 128 - w0 - w2 - w3, w2, w3], -1)
            planes = sat((sum(w * planes.take(j + s, 1 + a) for s, w in taps) + 64) >> 7)
        return planes

    def decode(self, seed, k, window, tiles=None):
        """A texture's (h, w, channels) pixels, or those of each map of a material by name.

        `window` is (x, y, width, height), and `tiles` the sources of a tile across and down.
        """
        x, y, width, height = window
        pixels, tiles = (range(y, y + height), range(x, x + width)), tiles and tiles[::-1]
        planes = self.planes(seed, k, pixels, tiles)
        values, head = filters.channels_of(planes, self.payload, self.head["peak"], k), self.head
        if "filters" in head:
            return filters.typed(values, head["peak"], head["pixel_type"])

        def picked(a, size):
            r, own = Fraction(size, self.shape[a]), pixels[a]
            if tiles:
                n = self.tile_shape(k, tiles)[a]
                r = Fraction(max(1, rounded(n * r)), n)
            start = rounded(own.start * r)
            places = range(start, max(rounded(own.stop * r), start + 1))
            return [clip((2 * j + 1) // (2 * r), own[0], own[-1]) - own[0] for j in places]

        return filters.maps_of(head, values, (height, width), picked)
