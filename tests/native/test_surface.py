"""The C decoder's surface is the reference's: its pixels, its atlas, and what it refuses."""

import struct
from dataclasses import replace
from fractions import Fraction
from itertools import product

import driving
import numpy as np
import pytest
import synthetic
from driving import ATLAS, DIRT, EVEN, OK, WINDOW, Call, Reference, Target
from helpers import conformance_streams, opened
from synthetic import SurfaceView

import texcodec
from texcodec.stream import container
from texcodec.surface.blocks import Side
from texcodec.surface.cells import Cells
from texcodec.tiling.view import scaled

pytestmark = pytest.mark.slow
LEAST, MOST = -(2**63), 2**63 - 1
SIZES = [(1, 1), (2, 1), (3, 5), (1, 40), (1100, 2), (2**22, 2), (3, 2**22 - 1), (70001, 9)]


def plain_fields(side, planes=1, **changes):
    """A surface of one cell and one patch for a square source. `changes` go to both axes."""
    axis = {"cells": 1, "first": 0, "lengths": [side], "repeats": 0, "shared": 0, "reach": 0}
    axis |= {"costs": [0] * 3, "blend_bits": 0, "ramp_bits": 0, "evened": 0, "trends": []} | changes
    fields = {"guide": 0, "coarser": 0, "choice_bits": 0, "levelled": [1] * planes}
    fields |= {
        "tolerance": 9,
        "features": [[50] * planes] * 3,
        "joints": [0] * 3,
        "axes": [axis] * 2,
    }
    return with_shifts(fields)


def with_shifts(fields):
    """With as many shifts as its other fields ask for, all of them small."""
    own = [axis["cells"] << axis.get("line_bits", 0) for axis in fields["axes"]]
    patches = own[0] * own[1] << fields["choice_bits"]
    counts = [n if axis["shared"] else patches for n, axis in zip(own, fields["axes"], strict=True)]
    values = [np.random.default_rng(0).integers(0, 8, count).tolist() for count in counts]
    row = {"step_bits": 0, "list_length": 0, "listed": []}
    return fields | {"shifts": [row | {"values": own} for own in values]}


def grey(side, fields):
    return synthetic.with_surface(synthetic.texture(2, (side, side), 1, "uint8", False), fields)


def case(data, views, evened=()):
    parsed = Reference(data)
    calls, results = driving.surface_expectation(parsed, views)
    for halvings in evened:
        images = parsed.even_images(halvings)
        calls.append(Call(halvings, None, driving.targets_for(images), kind=EVEN))
        results.append((OK, [own.tobytes() for own in images.values()]))
    return data, calls, results


def test_every_path_gives_the_pixels_of_the_reference(subtests):
    streams = {f"seed {seed}": synthetic.surface(seed) for seed in range(4, 8)}
    streams |= {f"{size}": synthetic.surface(k, size) for k, size in enumerate(SIZES, 10)}
    for name in "surface_bricks", "surface_stretched_lattice", "surface_drawn_bands":
        streams[name] = conformance_streams("format_4")[name]
    cases = {}
    for seed, (name, data) in enumerate(streams.items()):
        views = synthetic.surface_views(data, seed, 30, 2**63, blocks=6)
        cases[name] = case(data, views, {views[0].halvings, views[2].halvings})
    driving.assert_on_every_path(cases, subtests)


def test_the_largest_views_overflow_nothing():
    cases = {}
    for size in (1, 1), (5, 3), (2**22, 3):
        most, views = tuple(2**30 // side for side in size), []
        for halvings in (12, 22, 29, 30) if size[0] > 5 else (0, 1, 30):
            last = (np.multiply(most, scaled(size, Fraction(1, 1 << halvings))) - 2).tolist()
            windows = (LEAST, MOST, 3, 2), (MOST, LEAST, 2, 3)
            views += [SurfaceView(2**64 - 1, halvings, window) for window in windows]
            views.append(SurfaceView(1, halvings, (*last, 2, 2), most))
        cases[size] = case(synthetic.surface(3, size, wild=True), views)
    assert not driving.wrong_results(cases)


@pytest.mark.parametrize(("side", "period", "halvings"), [(35, 35, 4), (47, 47, 5), (47, 17, 5)])
def test_the_strongest_stretches_fit_their_strips(side, period, halvings):
    """Halvings that round down by nearly a tenth and by a third, and a lattice on top of that."""
    fields = plain_fields(side, lengths=[period], repeats=1, reach=2)
    pixels, _ = scaled((side, side), Fraction(1, 1 << halvings))
    tiles = [(1100 // pixels + 1, 1), (1, 70 // pixels + 1), (1, 1)]
    views = [SurfaceView(1, halvings, (0, 0, x * pixels, y * pixels), (x, y)) for x, y in tiles]
    assert not driving.wrong_results({"": case(grey(side, fields), views)})


def test_a_window_of_zeros_is_the_whole_tile():
    data = synthetic.surface(3, (21, 13), wild=False)
    _, [call], results = case(data, [SurfaceView(5, 1, (0, 0, 33, 14), (3, 2))])
    assert driving.run([(data, [replace(call, window=None)])]) == [(OK, results)]


def atlas_of(data):
    """Its (h, w, 2) texels, its `numbers`, and `is_evened`."""
    [(_, [(_, [described])])] = driving.run([(data, [Call(0, None, [], kind=ATLAS)])])
    width, height, *numbers, is_evened = struct.unpack_from("=35i", described)
    calls = [Call(k, None, [Target(0, 2 * width * height)], kind=ATLAS) for k in (0, 30)]
    [(_, [(status, buffers), halved])] = driving.run([(data, calls)])
    assert (status, buffers[1]) == (OK, described) and halved == (status, buffers)
    texels = np.frombuffer(buffers[0], np.uint8).reshape(height, width, 2)
    return texels, np.reshape(numbers, (8, 4)), is_evened


@pytest.mark.parametrize("seed", range(20, 24))
def test_the_atlas_has_the_shifts_and_the_cuts_of_the_reference(seed):
    parsed = Reference(data := synthetic.surface(seed, (37, 30), wild=False))
    surface, random = parsed.surface, np.random.default_rng(seed)
    texels, numbers, is_evened = atlas_of(data)
    shifts = texels.reshape(-1)[: 2 * surface.shifts.size].view("<i2")
    assert np.array_equal(shifts.reshape(surface.shifts.shape), surface.shifts[..., ::-1])
    assert is_evened == any(axis.trends.any() for axis in surface.axes)
    assert numbers[2].tolist() == [37, 30, *(axis.period for axis in surface.axes[::-1])]
    counts, (*firsts, length, per_row) = surface.shifts.shape[:5], numbers[7]
    for axis, _ in product([k for k in (0, 1) if surface.axes[k].reach], range(20)):
        first = random.integers(counts).tolist()
        own, other = (Cells(surface.axes[k], None) for k in (axis, 1 - axis))
        cells, second = (own[first[axis]], own[first[axis] + 1]), first.copy()
        second[axis] = cells[1].site
        second[2 + axis], second[4] = random.integers(counts)[[2 + axis, 4]]
        pair = [surface.shifts[tuple(patch)] for patch in (first, second)]
        cut = parsed.blender(0).cut(axis, Side(cells, 0, 0), other[first[1 - axis]], pair)
        slot = np.ravel_multi_index(
            (*first, second[2 + axis], second[4]), (*counts, counts[2 + axis], counts[4])
        )
        row, column = divmod(firsts[1 - axis] + slot, per_row)
        wanted = np.stack([cut.places + 128, cut.levelling], 1).take(range(length), 0, mode="clip")
        assert np.array_equal(texels[row, column * length :][:length], wanted)


def test_wrong_calls_are_refused_and_write_nothing():
    data, size = grey(20, plain_fields(20, reach=2)), 400
    window = Call(0, (0, 0, 20, 20), [Target(0, size)], kind=WINDOW)
    even, atlas = replace(window, kind=EVEN), replace(window, kind=ATLAS)
    boxes = [None, (1, 1, 0, 1), (0, 0, 1, 0), (0, 0, 2**30 + 1, 1), (0, 0, 1, -1)]
    outside = [(-1, 0, 2, 2), (39, 0, 2, 1), (0, 20, 1, 1), (MOST, 0, 1, 1), (0, LEAST, 1, 1)]
    tiles = [(0, 1), (1, 0), (2**30 // 20 + 1, 1), (1, -1)]
    wrong = {
        driving.BAD_VIEW: [
            *(replace(window, halvings=halvings) for halvings in (-1, 31)),
            *(replace(window, window=box) for box in boxes),
            *(replace(window, window=box, tiles=(2, 1)) for box in outside),
            *(replace(window, tiles=own) for own in tiles),
        ],
        driving.BAD_MAP: [replace(call, targets=[Target(1, size)]) for call in (window, even)],
        driving.BAD_ARGUMENT: [
            replace(call, targets=targets)
            for call in (window, even)
            for targets in ([], [Target(0, size, bits=12)])
        ],
        driving.SMALL_BUFFER: [
            replace(window, memory_short=1),
            replace(window, window=(0, 0, 2**30, 2**30)),
            *(replace(call, short=1) for call in (window, even)),
            *(replace(call, targets=[Target(0, size - 1)]) for call in (window, even)),
            replace(atlas, targets=[Target(0, atlas_of(data)[0].size - 1)]),
            replace(atlas, targets=[Target(0, 9999)], short=1),
        ],
    }
    jobs = [(data, status, calls) for status, calls in wrong.items()]
    jobs.append((synthetic.texture(0), driving.NO_SURFACE, [window, even, atlas]))
    jobs.append((synthetic.surface(1, (32769, 1)), driving.TOO_LARGE, [replace(atlas, halvings=9)]))
    for stream, status, calls in jobs:
        untouched = [(status, [bytes([DIRT]) * own.size for own in call.targets]) for call in calls]
        assert driving.run([(stream, calls)]) == [(OK, untouched)]
    [(_, [(_, [pixels, statuses])])] = driving.run([(data, [replace(window, kind=driving.NULLS)])])
    assert set(pixels) == {DIRT}
    assert set(np.frombuffer(statuses, np.int32)) == {driving.BAD_ARGUMENT}


def test_only_a_whole_stream_with_a_surface_has_one():
    having = [synthetic.surface(seed, (9, 9)) for seed in (0, 1)]
    bare = container.pack((stream := opened(having[1])).header, stream.parts[:1])
    others = [bare, having[0][:-1], b"", synthetic.material(1), synthetic.detail(0)[0]]
    jobs = [(data, [Call(0, None, [], kind=driving.HAS_SURFACE)]) for data in having + others]
    assert [has for _, [(has, _)] in driving.run(jobs)] == [1] * 2 + [0] * 5


def assert_judged_alike(good, bad):
    assert driving.compared(good) == (len(good), 0, [])
    assert driving.compared(bad) == (0, len(bad), [])
    for data in bad:
        with pytest.raises(texcodec.StreamError):
            texcodec.parse(data)


def test_each_bound_on_the_fields_is_the_same_in_both():
    def axes(side=16, **changes):
        return grey(side, plain_fields(side, **changes))

    def others(side=16, axis=None, **changes):
        return grey(side, with_shifts(plain_fields(side, **axis or {}) | changes))

    def long(side, guide):
        fields = plain_fields(1) | {"guide": guide}
        fields["shifts"] = [row | {"values": [0]} for row in fields["shifts"]]
        return synthetic.with_surface(synthetic.texture(2, (side, 1), 1, "uint8", False), fields)

    four, halves = {"cells": 4, "lengths": [4] * 4}, {"cells": 2, "lengths": [8, 8]}
    lines = {"shared": 1, "line_bits": 3, "keeps_bands": 0}
    pairs = [
        (axes(repeats=16), axes(repeats=17)),
        (axes(repeats=0), axes(repeats=-1)),
        (axes(**halves), axes(cells=2, lengths=[8, 9])),
        (axes(**halves, blend_bits=3), axes(**halves, blend_bits=4)),
        (axes(ramp_bits=4), axes(ramp_bits=5)),
        (axes(evened=1, trends=[1024, -1024]), axes(evened=1, trends=[0, -1025])),
        (others(features=[[-1024]] * 3), others(features=[[0], [0], [1025]])),
        (others(joints=[1024] * 3), others(joints=[0, 0, 1025])),
        (others(axis=four, choice_bits=6), others(axis=four | lines, choice_bits=1)),
        (long(2048, 0), long(2049, 0)),
        (long(2**22, 11), long(2**22 + 1, 12)),
        (others(512), others(513)),
        # 2**16 cuts of 32 rows, and then of 34; 2**14 cuts of 90 rows by 45 columns, then 92 by 47.
        tuple(
            others(8 * 7, four | {"lengths": [14] * 4, "reach": n}, choice_bits=6) for n in (9, 10)
        ),
        tuple(
            others(92, halves | {"lengths": [46] * 2, "reach": n}, choice_bits=6) for n in (22, 23)
        ),
    ]
    assert_judged_alike(*map(list, zip(*pairs, strict=True)))


def test_a_surface_may_not_be_read_far_past_its_end():
    fields = with_shifts(plain_fields(16, cells=2, lengths=[8, 8]) | {"choice_bits": 5})
    header, (payload, part) = (stream := opened(grey(16, fields))).header, stream.parts
    cut = [container.pack(header, [payload, part[:-lost]]) for lost in range(54, 72)]
    decoded, refused, differing = driving.compared(cut)
    assert decoded and refused and not differing


def test_a_surface_is_refused_where_it_does_not_belong():
    texture, material = (opened(synthetic.surface(seed, (9, 9))) for seed in (1, 0))
    constant = opened(conformance_streams("format_3")["filtered_constant"])
    part, bad = texture.parts[-1], []
    for stream in texture, material:
        bad.append(container.pack(replace(stream.header, version=3), stream.parts))
        bad.append(container.pack(stream.header, [*stream.parts, part]))
        bad.append(container.pack(stream.header, [*stream.parts[:-1], b""]))
    for more in [part], [b"", part]:
        bad.append(container.pack(replace(constant.header, version=4), [*constant.parts, *more]))
    good = [container.pack(own.header, own.parts[:-1]) for own in (texture, material)]
    assert_judged_alike(good, bad)


def test_altered_surfaces_decode_alike_or_are_refused_alike():
    random, streams = np.random.default_rng(0), []
    for seed in range(8):
        stream = opened(synthetic.surface(seed, (13, 10), wild=False))
        for _ in range(12):
            part = bytearray(stream.parts[-1])
            part[random.integers(min(len(part), 50))] ^= 1 << random.integers(8)
            streams.append(container.pack(stream.header, [*stream.parts[:-1], bytes(part)]))
    decoded, refused, differing = driving.compared(streams)
    assert not differing
    assert decoded > 10 and refused > 10
