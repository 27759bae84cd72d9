"""The C decoder gives the reference's pixels on every path, under the sanitizers."""

import runpy

import driving
import numpy as np
import pytest
import synthetic
from driving import DIRT, OK, Call, Reference, Target

from texcodec.files.arrays import rescaled
from texcodec.models.filters import tables
from texcodec.stream import container
from texcodec.versions import KINDS

pytestmark = pytest.mark.slow
SEEDS = range(40)


@pytest.fixture(scope="module")
def cases():
    makers = synthetic.texture, synthetic.material
    streams = {f"{make.__name__} {seed}": (make(seed), seed) for seed in SEEDS for make in makers}
    streams |= {f"specks {seed}": (synthetic.specks(seed, (333, 250)), seed) for seed in range(6)}
    for path in sorted((driving.ROOT / "tests/conformance").glob("format_3/*.txc")):
        if KINDS[container.read_head(path.read_bytes())[0].kind].portable:
            streams[path.name] = path.read_bytes(), 0
    return {
        name: (data, *driving.expectation(Reference(data), synthetic.views(data, seed)))
        for name, (data, seed) in streams.items()
    }


def test_every_path_gives_the_pixels_of_the_reference(cases, subtests):
    driving.assert_on_every_path(cases, subtests)


def test_the_stack_is_small_with_no_optimising(cases):
    assert not driving.wrong_results(dict(list(cases.items())[:12]), "debug")


def test_contexts_saturate_as_in_the_reference(monkeypatch, tmp_path):
    """The learned tables are far from their bounds, so this builds a decoder with others."""
    random, learned = np.random.default_rng(0), tables.learned()
    for name in ("bands", "weights"):
        extreme = random.choice(np.array([-32768, -32700, 32700, 32767], "i2"), learned[name].shape)
        monkeypatch.setitem(learned, name, extreme)
    source = runpy.run_path(driving.ROOT / "tools/make_native.py")["tables_source"]()
    (tmp_path / "tables.c").write_text(source)
    sources = [tmp_path / own.name if own.name == "tables.c" else own for own in driving.SOURCES]
    streams = [synthetic.texture(seed, (90, 90), 2) for seed in range(6)]
    assert driving.compared(streams, build="plain", sources=sources) == (6, 0, [])


@pytest.mark.parametrize("seed", range(6))
def test_a_target_converts_its_samples_and_leaves_gaps_alone(seed):
    data, random = synthetic.material(seed, size=(70, 45)), np.random.default_rng(seed)
    targets, wanted = [], []
    for index, image in Reference(data).images(0, None).items():
        for bits, gap in [(8, 0), (16, 0), (8, 3), (16, 1)]:
            rgba = image.shape[2] <= 4 and bool(random.integers(2))
            samples = rescaled(image, 2**bits - 1)
            if rgba:
                opaque = np.full_like(samples[..., :1], 2**bits - 1)
                order = [[0, 0, 0, 1], [0, 0, 0, 1], [0, 1, 2, 3], [0, 1, 2, 3]][image.shape[2] - 1]
                samples = np.dstack([samples, opaque])[..., order]
            pixels = np.ascontiguousarray(samples).view(np.uint8)
            pixels = np.pad(pixels, ((0, 0), (0, 0), (0, gap)), constant_values=DIRT)
            rows = np.pad(pixels.reshape(len(pixels), -1), ((0, 0), (0, gap)), constant_values=DIRT)
            wanted.append(rows.tobytes()[: rows.size - 2 * gap])
            strides = (pixels.shape[2], rows.shape[1]) if gap else ()
            targets.append(Target(index, len(wanted[-1]), bits, rgba, *strides))
    [(_, results)] = driving.run([(data, [Call(0, None, [target]) for target in targets])])
    assert results == [(OK, [own]) for own in wanted]


def test_wrong_calls_are_refused_and_write_nothing():
    data, size = synthetic.texture(0, (20, 10), 5, "uint8"), 20 * 10 * 5
    good = Target(0, size)
    wrong = {
        driving.BAD_VIEW: [
            *(Call(halvings, None, [good]) for halvings in (-1, 31)),
            *(Call(0, box, [good]) for box in [(1, 0, 20, 1), (0, 10, 1, 1), (1, 1, 0, 1)]),
            Call(0, (2, 0, -1, 1), [good]),
            Call(1, (0, 0, 11, 5), [good]),
        ],
        driving.BAD_MAP: [Call(0, None, [good, Target(index, size)]) for index in (1, -3)],
        driving.BAD_ARGUMENT: [
            Call(0, None, []),
            Call(0, None, [Target(0, size, bits=12)]),
            Call(0, None, [Target(0, size, rgba=True)]),
        ],
        driving.SMALL_BUFFER: [
            Call(0, None, [good], short=1),
            Call(0, None, [good, Target(0, size - 1)]),
            Call(0, None, [Target(0, size, bits=16)]),
            *(Call(0, None, [Target(0, size, pixel_stride=stride)]) for stride in (4, 6, -1)),
            *(Call(0, None, [Target(0, size, row_stride=stride)]) for stride in (99, 101, -1)),
        ],
    }
    for status, calls in wrong.items():
        untouched = [(status, [bytes([DIRT]) * own.size for own in call.targets]) for call in calls]
        assert driving.run([(data, calls)]) == [(OK, untouched)]
    assert driving.run([(data, [])], short=1) == [(driving.SMALL_BUFFER, [])]
