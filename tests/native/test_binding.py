"""Python gives the same results through the C decoder as through the reference."""

import subprocess
import sys
import threading
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import driving
import numpy as np
import pytest
import synthetic

import texcodec
from texcodec.models.filters import native, reference, tables
from texcodec.stream import container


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
