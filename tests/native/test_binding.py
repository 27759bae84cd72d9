"""Python gives the same results through the C decoder as through the reference."""

import subprocess
import sys
import threading
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from random import Random

import driving
import numpy as np
import pytest
import synthetic

import texcodec
from texcodec.files.arrays import rescaled
from texcodec.models.filters import native, reference, tables
from texcodec.stream import container
from texcodec.surface import reference as surfaces
from texcodec.surface.cells import Loop
from texcodec.work import Work


@pytest.fixture(autouse=True)
def built():
    if not native.available():
        driving.lacking("the C decoder is not built; run tools/make_native.py --build")


@pytest.fixture
def both(monkeypatch):
    """Gives a call's result by C, with the reference out of reach, and then by the reference."""

    def call(function):
        with monkeypatch.context() as patch:
            patch.delattr(reference.Decoder, "values")
            patch.delattr(surfaces.Decoder, "planes")
            fast = function()
        with monkeypatch.context() as patch:
            patch.setenv("TEXCODEC_NATIVE", "0")
            patch.delattr(native.Decoder, "images")
            return fast, function()

    return call


def settings_of(data, seed):
    for halvings, window in synthetic.views(data, seed):
        size = texcodec.Decoder(data, scale=2**-halvings).size
        yield {"scale": 2**-halvings, "size": size, "window": window}


def assert_same(first, second):
    np.testing.assert_array_equal(first, second, strict=True)


@pytest.mark.parametrize("seed", range(100, 110))
def test_a_texture_has_the_same_pixels(seed, both):
    data = synthetic.texture(seed)
    for settings in settings_of(data, seed):
        assert_same(*both(lambda own=settings: texcodec.decode(data, **own)))


@pytest.mark.parametrize("seed", range(100, 110))
def test_a_material_has_the_same_maps_and_channels(seed, both):
    data = synthetic.material(seed)
    for settings in settings_of(data, seed):
        assert_same(*both(lambda own=settings: texcodec.decode(data, **own)))
        fast, slow = both(lambda own=settings: texcodec.decode_material(data, **own))
        assert (type(fast), list(fast)) == (type(slow), list(slow))
        for name in slow:
            assert_same(fast[name], slow[name])


@pytest.mark.parametrize("settings", [{"scale": 0.7}, {"size": (150, 70), "seed": 1}])
def test_other_scales_and_arrangements_draw_on_the_same_pixels(settings, both):
    data = synthetic.texture(3, (96, 80), 3, "uint8", wild=False)
    assert_same(*both(lambda: texcodec.decode(data, **settings)))


@pytest.mark.parametrize("seed", range(100, 106))
@pytest.mark.filterwarnings("ignore:the pattern does not tile")
def test_a_surface_has_the_same_pixels_at_any_size(seed, both):
    data = synthetic.surface(seed, (40, 33), wild=False)
    for settings in {"window": (-(2**60), 7, 50, 40)}, {"size": (57, 20)}, {"size": (80, 33)}:
        decode = partial(texcodec.decode, data, seed=seed, threads=3, **settings)
        assert_same(*both(decode))


def surface_in_c(data, halvings):
    decoder = native.Decoder(data, texcodec.Limits())
    surface = native.SurfaceDecoder(decoder, halvings, texcodec.Limits())
    surface.grow([], 2**40, Work())
    return surface


@pytest.mark.parametrize("seed", range(8))
def test_a_loop_may_have_any_place_and_length(seed):
    """From a single texel to many periods, and shrunk to nearly a half."""
    data, random = synthetic.surface(seed, (40, 33), False, synthetic.texture), Random(seed)
    parsed, halvings = driving.Reference(data), seed % 3
    decoder = surface_in_c(data, halvings)
    for lengths in (1, 300), (random.randint(2, 60), random.randint(2, 60)), (150, 2):
        loops = []
        for length in lengths:
            pixels = random.choice([(length >> halvings) // 2 + 1, max(length >> halvings, 1), 20])
            start, offset = random.randint(-99, 99), random.randint(-99, 99)
            loops.append(Loop(start, length, max(pixels, (length >> halvings) // 2 + 1), offset))
        box = 0, 0, loops[0].pixels, loops[1].pixels
        [image] = decoder.images(seed, loops, box, [(native.STORED_CHANNELS, 16)], Work())
        wanted = parsed.images_of(parsed.blender(halvings).planes(seed, loops, box), halvings, box)
        assert_same(image, rescaled(wanted[native.STORED_CHANNELS], 65535))


@pytest.mark.parametrize(
    "loop", [(0, 80, 40), (0, -1, 40), (0, 0, 40), (0, 2**40, 2**40), (2**63 - 1, 40, 40)]
)
def test_a_loop_that_would_overrun_is_refused(loop):
    decoder = surface_in_c(synthetic.surface(1, (40, 33), wild=False), 0)
    with pytest.raises(ValueError, match="window"):
        decoder.images(0, (Loop(*loop), None), (0, 0, 40, 40), [(0, 8)], Work())


def large():
    """A stream of several tiles."""
    return synthetic.texture(5, (2100, 40), 3, "uint8", wild=False)


def test_tiles_are_shared_among_threads_and_reported(both):
    data, shares = large(), []
    assert_same(*both(lambda: texcodec.decode(data, threads=3)))
    whole = texcodec.decode(data, threads=1, progress=shares.append)
    assert len(set(shares)) > 2 and shares == sorted(shares) and shares[-1] == 1
    decoder, start = texcodec.Decoder(data, size=(2100, 40)), threading.Barrier(4)

    def window(x):
        start.wait()
        return decoder.window(x, 0, 525, 40)

    with ThreadPoolExecutor(4) as pool:
        assert_same(np.hstack(list(pool.map(window, range(0, 2100, 525)))), whole)


def test_limits_hold_before_the_memory_is_taken():
    data = large()
    needed = native.Decoder(data, texcodec.Limits()).memory
    tracemalloc.start()
    try:
        with pytest.raises(texcodec.LimitError, match="synthesis_bytes"):
            texcodec.Decoder(data, limits=texcodec.Limits(synthesis_bytes=needed - 1))
        assert tracemalloc.get_traced_memory()[1] < needed
    finally:
        tracemalloc.stop()
    for name in ("source_pixels", "output_pixels", "stream_bytes"):
        with pytest.raises(texcodec.LimitError, match=name):
            texcodec.decode(data, limits=texcodec.Limits(**{name: 100}))


def test_damage_is_a_stream_error():
    header = container.Header("filters", 64, 64, 3, "uint8")
    with pytest.raises(texcodec.StreamError, match="damaged"):
        texcodec.decode(container.pack(header, [b""]))


def test_an_extension_with_other_tables_is_not_used(monkeypatch):
    monkeypatch.setattr(tables, "file_bytes", lambda: b"learned again")
    monkeypatch.setattr(native, "_extension", native._extension.__wrapped__)
    with pytest.warns(texcodec.TexcodecWarning, match="built from other sources"):
        assert not native.available()


def test_a_decode_at_the_source_s_size_loads_neither_numba_nor_scipy(tmp_path):
    (tmp_path / "t.txc").write_bytes(synthetic.texture(0, (40, 30), 3, "uint8"))
    (tmp_path / "m.txc").write_bytes(synthetic.material(1))
    program = """if True:
        import sys
        from texcodec.cli.main import main
        assert main(["info", "t.txc"]) == 0
        for line in "t.txc -o t.png", "t.txc --scale 0.25 -o small.png", "m.txc -o maps":
            assert main(["decode", *line.split()]) == 0
        assert not {"numba", "scipy"} & set(sys.modules)
    """
    subprocess.run([sys.executable, "-c", program], cwd=tmp_path, check=True)
