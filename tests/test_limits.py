"""No small stream costs much. tools/benchmark_limits.py measures the same streams."""

import io
import tracemalloc
from dataclasses import replace

import costly
import numpy as np
import pytest
from helpers import ROOT, opened, sample, stream
from PIL import Image

import texcodec
from texcodec.decoder import texture
from texcodec.files import avif, lossy
from texcodec.legacy.format_1.photo import decoding, syntax
from texcodec.limits import DEFAULT_LIMITS
from texcodec.models.hb import synthesis as hb_synthesis
from texcodec.stream import container, nested
from texcodec.stream.container import Header

WINDOW = (0, 0, 16, 16)


def refusal(call):
    """The error's words, once it is shown that little was allocated before it."""
    with pytest.raises(texcodec.LimitError):
        call()  # which loads the modules
    tracemalloc.start()
    try:
        with pytest.raises(texcodec.LimitError) as error:
            call()
        assert tracemalloc.get_traced_memory()[1] < 300e6
    finally:
        tracemalloc.stop()
    return str(error.value)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("case", "limit"),
    [
        ("hybrid of 1024x1024 in 4", "synthesis_bytes"),
        ("the same, twice, as wide", "synthesis_steps"),
        ("material of 4096x4096", "synthesis_bytes"),
        ("photo with 253 large dwt textures", "coded_values|synthesis_steps"),
        ("photo with 253 small dwt textures", "synthesis_steps"),
        ("photo with 253 hb textures", "synthesis_steps"),
    ],
)
def test_a_costly_stream_is_refused_before_it_is_grown(case, limit):
    data = costly.CASES[case]()
    assert len(data) < 65536
    words = refusal(lambda: texcodec.decode(data, window=WINDOW))
    assert any(name in words for name in limit.split("|"))


@pytest.mark.slow
def test_the_largest_sample_of_dwt_is_grown_in_modest_memory():
    texcodec.decode(costly.dwt(64, 3), window=WINDOW)  # which loads the modules
    tracemalloc.start()
    try:
        assert texcodec.decode(costly.dwt(1024, 3), window=WINDOW).shape == (16, 16, 3)
        assert tracemalloc.get_traced_memory()[1] < 450e6  # beside the interpreter's 250 MB
    finally:
        tracemalloc.stop()


def test_the_other_calls_count_a_stream_too():
    data, image = costly.wide(costly.histograms(3)), np.zeros((32, 32, 3), np.uint8)
    few = texcodec.Limits(synthesis_steps=10**7)
    for call in (
        lambda: texcodec.fill(data, image, np.tri(32, dtype=bool), limits=few),
        lambda: texcodec.refine(data, image, limits=few),
        lambda: texcodec.blend(data, data, np.zeros((32, 32)), limits=few),
    ):
        assert "synthesis_steps" in refusal(call)


def test_coded_values_are_summed_over_the_parts():
    one, limits = costly.dwt(64, 1), texcodec.Limits(coded_values=6000)
    assert texcodec.parse(one, limits=limits)
    with pytest.raises(texcodec.LimitError, match="8192 coded values"):
        texcodec.parse(costly.wide(one), limits=limits)


def test_a_larger_output_may_cost_more():
    data, tight = stream("hb"), texcodec.Limits(synthesis_bytes=20 * 10**6)
    assert "synthesis_bytes" in refusal(lambda: texcodec.decode(data, window=WINDOW, limits=tight))
    assert texcodec.decode(data, size=(256, 256), limits=tight).shape == (256, 256, 3)


@pytest.mark.slow
def test_the_costliest_that_the_first_release_could_write_is_allowed():
    """It kept at most 512x512 pixels of 16 channels, and gave a coarse layer 5 rounds."""
    for data in (costly.dwt(512, 16), costly.hybrid(512, 16), costly.statistics(512, 512, 16)):
        texture.unpack(container.unpack(data, DEFAULT_LIMITS)).cost.check(DEFAULT_LIMITS)
    slowest = texture.unpack(opened(costly.wide(costly.histograms(16))))
    coarse = replace(slowest.wide.coarse, parameters=replace(slowest.parameters, iterations=5))
    replace(slowest, wide=replace(slowest.wide, coarse=coarse)).cost.check(DEFAULT_LIMITS)
    photo = costly.photo(1024, 1024, [costly.statistics(64, 64, 1)] * 253)
    assert len(decoding.textures_of(syntax.read_fields(opened(photo)), DEFAULT_LIMITS)) == 253


@pytest.mark.slow
@pytest.mark.parametrize(
    "path", ["dwt", "ps", "hb", "hybrid", "format_2/tsvq_2", "format_2/cascade"]
)
def test_the_estimate_covers_the_memory_that_is_used(path):
    data = (ROOT / f"tests/conformance/{path}.txc").read_bytes()
    texcodec.decode(data, size=(64, 64), effort=1)
    tracemalloc.start()
    texcodec.decode(data, window=WINDOW, threads=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1.3 * texture.unpack(opened(data)).cost.memory + 20e6


def test_thin_steered_and_deep_outputs_count_what_they_take():
    thin = costly.statistics(1, 1 << 27, 1)
    assert "output_pixels" in refusal(lambda: texcodec.decode(thin))
    start, few = sample("gravel", 32), texcodec.Limits(output_pixels=10**7)
    assert "steered" in refusal(
        lambda: texcodec.decode(stream("hb"), size=(10000, 1), start=start, limits=few)
    )
    deep = texcodec.encode(costly.unrelated(16)[:32, :32], model="hb", max_bytes=900)
    assert "volume" in refusal(lambda: texcodec.decode(deep, size=(200, 200, 200)))


def test_a_photograph_past_the_limit_of_pillow_is_not_called_damaged(monkeypatch):
    data = texcodec.encode_photo(sample("rock", 64), max_bytes=900, host="jpeg")
    monkeypatch.setattr(Image, "MAX_IMAGE_PIXELS", 1000)
    with pytest.raises(texcodec.LimitError, match="MAX_IMAGE_PIXELS"):
        texcodec.decode(data)


def test_a_base_layer_cannot_hide_a_larger_image_or_many_passes():
    def photo(host, base):
        first = nested.PHOTO.build({"host": host, "strength": 0, "base": base})
        return container.pack(Header("photo", 64, 64, 3, "uint8"), [first])

    small, large = (lossy.compress(np.zeros((n, n, 3), np.uint8), "avif", 0) for n in (64, 1024))
    boxes = small[: small.index(b"mdat") + 4]
    Image.fromarray(sample("rock", 64)).save(file := io.BytesIO(), "jpeg", progressive=True)
    jpeg = file.getvalue()
    last_scan = jpeg[jpeg.rindex(b"\xff\xda") : -2]
    assert texcodec.decode(photo(0, small)).shape == texcodec.decode(photo(2, jpeg)).shape
    for host, base in (
        (0, boxes + avif.bare(large)[2:]),
        (0, small + avif.bare(small)[2:]),
        (2, jpeg[:-2] + last_scan * 70 + jpeg[-2:]),
    ):
        with pytest.raises(texcodec.StreamError, match="base layer"):
            texcodec.decode(photo(host, base))


@pytest.mark.parametrize(("channels", "tile"), [(3, (503, 509)), (16, (448, 448))])
def test_costly_histograms_avoid_the_slow_fft_of_prime_sides(channels, tile):
    parameters = texture.unpack(opened(costly.histograms(channels))).parameters
    assert hb_synthesis.plan(parameters, (503, 509)).tile == tile
    assert hb_synthesis.plan(parameters, (512, 512)).tile == (512, 512)
