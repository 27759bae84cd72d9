"""Compiled loops for a mosaic. None checks an index.

A *corner* is the row and column at which a patch starts in its planes. For cuts, the planes are
those of `features.for_cuts`: rows wrap around, and the columns have been repeated as far as needed.
"""

import numpy as np

from texcodec.numerics.compiled import exact, inner

Array = np.ndarray
_F = np.float32
_LENGTH_COST = _F(0.05)
"""For each pixel of a cut's length, in standard deviations of the colour."""
_CROSSING_COST = _F(0.3)
"""The weight of a line that a cut ends. Chosen by eye, on the training textures."""
_STUB_COST = _F(0.1)
"""The same where the cut follows a joint. This keeps it near the middle of that."""
_ODD_LENGTH_COST = _F(3)
"""Of making a brick twice as long, or half as long, as either of the two that it is made of."""
_WIDEST_JOINT = _F(1.5)
"""Pixels. Two joints that are no further apart than this merge."""
_LEAP_COST = _F(1.5)
"""In `rough_cut`, of moving along a row by any distance, as a cut does along a joint."""
_PLANES_OF_STONES = 5
"""The planes of `Stones.for_cuts`, which have costs of their own."""
_MERGING_COST, _TRIMMING_COST = _F(3), _F(0.2)
"""Of a cut through a stone of both patches, and through a stone of either."""


@exact
def trail(values: Array, fall: float) -> None:
    """Let each of (h, w) values fade to the right by `fall` a pixel, under the later ones."""
    height, width = values.shape
    for y in range(height):
        level = _F(0)
        for x in range(2 * width):
            at = x if x < width else x - width
            level = values[y, at] = max(values[y, at], level - fall)


@inner
def _oddness(made: np.float32, ours: np.float32, theirs: np.float32) -> np.float32:
    """By what share a length lies outside two others, up to 2. A very short one is one joint."""
    ratio = max(made / max(ours, theirs), min(ours, theirs) / made, _F(1))
    return min(ratio - _F(1), _F(2)) if made > _WIDEST_JOINT else _F(0)


@inner
def _row_costs(
    first: Array, y: int, x: int, second: Array, v: int, u: int, out: Array, along: int
) -> None:
    """The costs of a cut in one row, at (y, x) of `first` and (v, u) of `second`.

    A cut shows where the patches differ, and most where it ends a line. It hides along a line, and
    those are in the plane `along`.
    """
    count, crossed = len(out), 9 - along
    y, v = y % first.shape[1], v % second.shape[1]
    out[:] = 0
    for plane in range(4):
        a, b = first[plane, y, x:], second[plane, v, u:]
        for k in range(count):
            out[k] += (a[k] - b[k]) * (a[k] - b[k])
    if len(first) == _PLANES_OF_STONES:
        a, b = first[4, y, x:], second[4, v, u:]
        for k in range(count):
            merging = min(a[k], b[k]) * (_MERGING_COST + np.sqrt(out[k]))
            out[k] = merging + _TRIMMING_COST * max(a[k], b[k]) + _LENGTH_COST
        return
    a, b, c, d = (
        first[along, y, x:],
        second[along, v, u:],
        first[crossed, y, x:],
        second[crossed, v, u:],
    )
    for k in range(count):
        both, ended = min(a[k], b[k]), (c[k] - d[k]) * (c[k] - d[k])
        showing = np.sqrt(out[k]) + _LENGTH_COST + _CROSSING_COST * ended
        out[k] = showing / (_F(0.5) + max(a[k], b[k]) + _F(2) * both * both) + _STUB_COST * ended
    trails = 9 if along == 5 else 6
    a, b = first[trails + 2, y, x:], second[trails + 2, v, u:]
    for k in range(count):
        out[k] += abs(a[k] - b[k])
    a, b = first[trails, y, x:], first[trails + 1, y, x:]
    c, d = second[trails, v, u:], second[trails + 1, v, u:]
    for k in range(count):
        # The lengths of the brick that each patch has here, and of the one that a cut would make.
        # A cut that runs across may have either patch on either side.
        ours, theirs = a[k] + b[k], c[k] + d[k]
        odd = _oddness(a[k] + d[k], ours, theirs)
        odd = min(odd, _oddness(c[k] + b[k], ours, theirs) if along == 4 else odd)
        out[k] += _ODD_LENGTH_COST * odd


@exact
def cut_costs(first: Array, second: Array, corners: Array, out: Array) -> None:
    """Write the (2, rows, columns) costs of cutting down and across between two patches."""
    (y, x), (v, u) = corners[0], corners[1]
    for row in range(out.shape[1]):
        for way in range(2):
            _row_costs(first, y + row, x, second, v + row, u, out[way, row], 5 - way)


@exact
def rough_cuts(planes: Array, corners: Array, rows: Array, scratch: Array, out: Array) -> None:
    """For each of (n, 2, 2) pairs of corners, about the cost of the cheapest cut for each row.

    Only `rows` are looked at. `scratch` is (3, columns + 4).
    """
    count = scratch.shape[1] - 4
    costs, totals, before = scratch[0, :count], scratch[1, 2:], scratch[2]
    for pair in range(len(corners)):
        (y, x), (v, u) = corners[pair, 0], corners[pair, 1]
        scratch[1] = np.inf
        totals[:count], least = 0, _F(0)
        for row in rows:
            _row_costs(planes, y + row, x, planes, v + row, u, costs, 5)
            for k in range(count + 4):
                before[k] = min(scratch[1, k], least + _LEAP_COST)
            for k in range(count):
                near = min(before[k], before[k + 1], before[k + 3], before[k + 4]) + _LENGTH_COST
                totals[k] = costs[k] + min(near, before[k + 2])
            least = totals[0]
            for k in range(count):
                least = min(least, totals[k])
        out[pair] = least / len(rows)


@exact
def steps(
    sharp: Array,
    smooth: Array,
    joints: Array,
    usual: Array,
    corners: Array,
    labels: Array,
    out: Array,
) -> None:
    """Add the step at each cut of a block to the node before it, and take it from the one after.

    `sharp` and `smooth` are the (planes, h, w) guide and its blur, and `joints` is (2, h, w). The
    step is the difference of the blurs. On a joint, which hides that, it is only as much of it as
    the joint itself has. A step well under a plane's `usual` one is left out.
    """
    height, width = sharp.shape[1:]
    for y in range(len(labels) - 1):
        for x in range(labels.shape[1] - 1):
            for axis in range(2):
                below, beside = y + 1 - axis, x + axis
                a, b = labels[y, x], labels[below, beside]
                if a == b:
                    continue
                ay, ax = (corners[a, 0] + y) % height, (corners[a, 1] + x) % width
                by, bx = (corners[b, 0] + below) % height, (corners[b, 1] + beside) % width
                cy, cx = (by - 1 + axis) % height, (bx - axis) % width
                dy, dx = (ay + 1 - axis) % height, (ax + axis) % width
                hidden = max(joints[axis, ay, ax], joints[axis, by, bx])
                for k in range(len(sharp)):
                    own, broad = sharp[k], smooth[k]
                    near = (own[by, bx] + own[cy, cx] - own[ay, ax] - own[dy, dx]) / 2
                    step = (broad[by, bx] + broad[cy, cx] - broad[ay, ax] - broad[dy, dx]) / 2
                    step += hidden * (min(max(near, min(step, 0)), max(step, 0)) - step)
                    step *= step * step / (step * step + usual[k] * usual[k])
                    out[axis, k, y, x] += step
                    out[axis, k, below, beside] -= step


@inner
def _widen(nodes: Array, lefts: Array, shares: Array, out: Array) -> None:
    for x in range(len(out)):
        left = np.uintp(lefts[x])
        before = nodes[left]
        out[x] = before + (nodes[left + np.uintp(1)] - before) * shares[x]


@exact
def join(
    patches: tuple[Array, Array, Array, Array],
    corners: Array,
    fields: Array,
    nodes: tuple[Array, Array],
    shares: tuple[Array, Array],
    scratch: Array,
    out: Array,
) -> None:
    """Write (planes, h, w) uint16: the weighted sum of four patches, plus a correction.

    Each patch lies at its corner of `out`, and covers all that it has weight in. `fields` holds the
    four weights and then each plane's correction. A pixel lies a share of the way from one of their
    `nodes` to the next. `scratch` is (3, len(fields), w).
    """
    upper, lower, mixed, ready = scratch[0], scratch[1], scratch[2], -2
    for y in range(out.shape[1]):
        node, share = nodes[0][y], shares[0][y]
        for turn in range(max(ready + 2 - node, 0), 2):
            upper, lower = lower, upper
            for k in range(len(fields)):
                start = corners[k, 1] if k < 4 else 0
                end = start + patches[k].shape[2] if k < 4 else out.shape[2]
                row = fields[k, node + turn]
                _widen(row, nodes[1][start:], shares[1][start:], lower[k, start:end])
        ready = node
        for k in range(len(fields)):
            above, below, own = upper[k], lower[k], mixed[k]
            for x in range(len(own)):
                own[x] = above[x] + (below[x] - above[x]) * share
        for plane in range(len(out)):
            sums = mixed[4 + plane]
            for k in range(4):
                patch, top, left = patches[k], corners[k, 0], corners[k, 1]
                if 0 <= y - top < patch.shape[1]:
                    values, weights, part = patch[plane, y - top], mixed[k, left:], sums[left:]
                    for x in range(len(values)):
                        part[x] += weights[x] * _F(values[x])
            codes = out[plane, y]
            for x in range(len(codes)):
                codes[x] = np.int32(min(max(sums[x] + _F(0.5), _F(0)), _F(65535)))
