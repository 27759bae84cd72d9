"""The entropy coders of docs/format.md and older_formats.md. It imports nothing of ours."""

from collections import defaultdict
from math import isqrt
from pathlib import Path

import numpy as np

PACKAGE = Path(__file__).parents[2] / "texcodec"


def clip(value, low, high):
    return min(max(value, low), high)


class Decoder:
    def __init__(self, part):
        self.rest = iter(part[4:])
        self.low, self.high, self.code = 0, 2**32 - 1, int.from_bytes(part[:4].ljust(4, b"\0"))

    def bit(self, chance=32768):
        split = self.low + ((self.high - self.low) * chance >> 16)
        result = int(self.code <= split)
        self.low, self.high = (self.low, split) if result else (split + 1, self.high)
        while True:
            if self.low >> 24 != self.high >> 24:
                if self.high - self.low >= 65536:
                    return result
                boundary = self.high >> 24 << 24
                if boundary - self.low > self.high - boundary:
                    self.high = boundary - 1
                else:
                    self.low = boundary
            self.low, self.high = self.low % 2**24 * 256, self.high % 2**24 * 256 + 255
            self.code = self.code % 2**24 * 256 + next(self.rest, 0)

    def share(self, part, whole):
        return self.bit(clip(part * 65536 // max(whole, 1), 16, 65520))

    def bisect(self, start, end, tail):
        while end - start > 1:
            middle = (start + end) // 2
            upper = self.share(tail(middle) - tail(end), tail(start) - tail(end))
            start, end = (middle, end) if upper else (start, middle)
        return start

    def uniform(self, count):
        return self.bisect(0, count, lambda n: count - n)

    def student(self, scale):
        scale = clip(scale, -24, 56) + 32
        s = (256, 304, 362, 431)[scale % 4] << scale // 4

        def tail(n):
            x = max(0, 2 * n - 1) << 15
            return 2**96 - isqrt((x * (x * x + 6 * s * s) << 96) ** 2 // (x * x + 4 * s * s) ** 3)

        start, end = 0, 1
        while self.share(tail(end), tail(start)):
            start, end = end, 2 * end
        n = self.bisect(start, end, tail)
        return -n if n and self.bit() else n


ODDS = [2**40]
while len(ODDS) < 353:
    ODDS.append(ODDS[-1] * 1107825370 >> 30)


def decide(read, weights, features, offsets, slot):
    total = sum(w * f for w, f in zip(weights, features, strict=True))
    n = clip((total >> 4) + offsets[slot] >> 11, -352, 352)
    chance = min(ODDS[abs(n)] * 65536 // (ODDS[abs(n)] + 2**40), 65535)
    chance = chance if n >= 0 else 65536 - chance
    result = read.bit(chance)
    error = 65536 * result - chance
    offsets[slot] += error + 32 >> 6
    weights[:] = [w + (error * f + 4096 >> 13) for w, f in zip(weights, features, strict=True)]
    return result


def log(value):
    octave = (abs(value) + 1).bit_length() - 1
    return 16 * octave + (abs(value) + 1 << 4 >> octave) - 16


def coefficient(read, weights, offsets, maps, y, x):
    b, p, f, s, lead = (
        lambda dy=0, dx=0, entry=entry: entry.get((y + dy, x + dx), 0) for entry in maps
    )

    def around(at):
        return sum(abs(at(dy, dx)) for dy in (-1, 0, 1) for dx in (-1, 0, 1) if dy or dx)

    w, n, ww, nn = b(0, -1), b(-1, 0), b(0, -2), b(-2, 0)
    corners = abs(b(-1, -1)) + abs(b(-1, 1))
    far = abs(b(-1, -2)) + abs(b(-1, 2)) + abs(b(-2, -1)) + abs(b(-2, 1))
    near, beside = 2 * (abs(w) + abs(n)) + corners + abs(ww) + abs(nn), around(f) + around(s)
    features = [16, *map(log, (near + far, w, n, corners, ww, nn, far, p())), log(around(p)) >> 1]
    features += [log(abs(f()) + abs(s())), log(beside), log(lead()), log(around(lead)) >> 1]
    features += [16 * (near + far + around(p) + beside == 0)]
    start, end = 0, 1
    for bucket in range(24):
        if not decide(
            read, weights[min(bucket, 2)], [*features, 16 * max(bucket - 2, 0)], offsets, bucket
        ):
            break
        start, end = end, max(end + 1, 2 * end - 1)
    while end - start > 1:
        start, end = ((start + end) >> 1, end) if read.bit() else (start, (start + end) >> 1)
    signed = [w, n, ww, nn, b(-1, -1), b(-1, 1), lead(), f(), f(1, 0), f(0, -1), f(1, -1), s()]
    signs = [8 * clip(v, -2, 2) for v in (*signed, p() * (-1) ** x, p() * (-1) ** y, p(), 0)]
    return -start if start and decide(read, weights[3], signs, offsets, 24) else start


def bands(height, width, levels):
    """Level, orientation and place."""
    h, w = ([-(-side // 2**level) for level in range(levels + 1)] for side in (height, width))
    result = [(levels, 0, np.s_[: h[levels], : w[levels]])]
    for at in range(levels, 0, -1):
        rows, columns = ((slice(v[at]), slice(v[at], v[at - 1])) for v in (h, w))
        result += [(at, k, (rows[k // 2], columns[k % 2])) for k in (1, 2, 3)]
    return result


def coefficients(read, planes, height, width, levels):
    with np.load(PACKAGE / "stream/contexts_1.npz") as file:
        weights = file["weights"].tolist()
    out, cut = np.zeros((planes, height, width), np.int64), bands(height, width, levels)
    for plane, (index, (_, turn, place)) in (
        (p, entry) for p in range(planes) for entry in enumerate(cut)
    ):
        rows, columns = out[plane][place].shape
        if rows * columns and read.bit():
            related = [
                out[plane][cut[index - 3][2]].repeat(2, 0).repeat(2, 1) if index > 3 else None
            ]
            related += [out[plane][cut[index - turn + k][2]] if turn > k else None for k in (1, 2)]
            related += [out[0][place] if plane else None]
            maps = [{}] + [
                {}
                if v is None
                else {at: int(entry) for at, entry in np.ndenumerate(v[:rows, :columns])}
                for v in related
            ]
            offsets = defaultdict(int)
            for at in np.ndindex(rows, columns):
                value = coefficient(read, weights[min(plane, 1)][turn], offsets, maps, *at)
                maps[0][at] = out[plane][place][at] = value
    return out


def label_map(part, rows, columns):
    read, counts, labels, last = Decoder(part), defaultdict(lambda: [1, 1]), {}, {}

    def choose(*context):
        n = counts[context]
        result = read.bit(clip(65536 * n[1] // sum(n), 32, 65504))
        n[result] += 2
        return result

    top = read.uniform(254)
    for y, x in np.ndindex(rows, columns) if top else ():
        near = [
            labels.get(at, 0) for at in ((y, x - 1), (y - 1, x), (y - 1, x + 1), (y - 1, x - 1))
        ]
        if choose(*(entry > 0 for entry in near)):
            guesses = [
                entry for entry in dict.fromkeys([*near, last.get(x), last.get("any")]) if entry
            ]
            hits = (
                entry
                for r, entry in enumerate(guesses)
                if choose(r, near.count(entry), len(guesses) > 1)
            )
            labels[y, x] = last[x] = last["any"] = next(hits, 0) or 1 + read.uniform(top)
    return {
        "top": top,
        "labels": [[labels.get((y, x), 0) for x in range(columns)] for y in range(rows)],
    }


def handy(length, divisor):
    sides = [m << max(0, (length // divisor).bit_length() - 4) for m in (8, 9, 10, 12, 14, 15, 16)]
    return min(sides, key=lambda side: abs(side - length / divisor))


def halvings(length):
    return 0 if length % 2 else 1 + halvings(length // 2)


def context_map(packets, shape):
    grids = []
    for values in packets:
        for axis, side in enumerate(shape):
            if values.shape[axis] > side:
                runs = np.split(np.abs(values), side, axis)
                values = np.stack([run.max(axis) for run in runs], axis)
            values = values.repeat(side // values.shape[axis], axis)
        grids.append(values)
    if not grids:
        return {}
    merged = grids[0] if len(grids) == 1 else np.abs(grids).max(axis=0)
    return {at: int(value) for at, value in np.ndenumerate(merged) if value}


def packets(read, count_of_planes, height, width):
    """By plane and band, a list of packets."""
    with np.load(PACKAGE / "stream/contexts_2.npz") as file:
        weights = file["weights"].tolist()
    cut, planes = bands(height, width, min(halvings(height), halvings(width))), []
    for p in range(count_of_planes):
        planes.append(done := [])
        count = read.uniform(len(cut) + 1)
        for index, (level, turn, _) in enumerate(cut):
            shape, axis = [height >> level, width >> level], turn - 1
            packets = [np.zeros(shape, int)]
            if index < count and read.bit():
                splits = read.uniform(1 + (halvings(shape[axis]) if turn in (1, 2) else 0))
                packets = []
                for rank, shift in enumerate([splits, *range(splits, 0, -1)]):
                    values = np.zeros([n >> shift * (k == axis) for k, n in enumerate(shape)], int)
                    if not splits or read.bit():
                        lead = planes[0][index] if p else []
                        related = [
                            done[index - 3] if index > 3 else [],
                            done[index - turn + 1] if turn > 1 else [],
                            done[-1] if turn == 3 else packets[-1:],
                            [lead[rank]] if len(lead) == splits + 1 else lead,
                        ]
                        maps = [{}, *(context_map(entry, values.shape) for entry in related)]
                        chosen = weights[min(p, 1)][2 + 2 * turn + (rank > 0) if splits else turn]
                        offsets = defaultdict(int)
                        for at in np.ndindex(values.shape):
                            maps[0][at] = values[at] = coefficient(read, chosen, offsets, maps, *at)
                    packets.append(values)
            done.append(packets)
    return [[[values.tolist() for values in band] for band in plane] for plane in planes]
