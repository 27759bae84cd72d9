"""The C decoder adds a detail layer as the reference does, and refuses what that refuses."""

from dataclasses import replace

import driving
import numpy as np
import pytest
import synthetic
from helpers import opened

import texcodec
from texcodec.host.filters import synthesis
from texcodec.limits import UNLIMITED
from texcodec.models.filters import native
from texcodec.stream import container
from texcodec.work import Work


@pytest.fixture(autouse=True)
def built():
    if not native.available():
        driving.lacking("the C decoder is not built")


def by_both(data, base, seed=0):
    """What C and the reference give, or None for a refusal."""
    for add in (synthesis.add_detail, synthesis.by_reference):
        try:
            yield add(opened(data), base, seed, Work(threads=2))
        except texcodec.StreamError:
            yield None


@pytest.mark.parametrize("seed", [*range(12), pytest.param(99, marks=pytest.mark.slow)])
def test_any_fields_on_any_base(seed):
    data, base = synthetic.detail(seed, (1100, 270) if seed == 99 else None)
    ours, defined = by_both(data, base, seed**7 - 1)
    assert np.array_equal(ours, defined) and not np.array_equal(ours, base)


@pytest.mark.slow
def test_altered_payloads():
    random, refused = np.random.default_rng(0), 0
    for seed in range(150):
        data, base = synthetic.detail(seed % 10, (35, 20))
        part = bytearray((stream := opened(data)).parts[0])
        part[random.integers(len(part))] ^= 1 << random.integers(8)
        part = part[: random.choice([0, 3, 40, len(part)])]
        ours, defined = by_both(container.pack(stream.header, [bytes(part)]), base)
        assert np.array_equal(ours, defined), seed
        refused += ours is None
    assert 10 < refused < 140


@pytest.mark.parametrize("change", [{"channels": 2}, {"width": 15}])
def test_a_header_that_no_layer_has(change):
    header = replace(opened(synthetic.detail(0)[0]).header, **change)
    base = np.zeros((header.height, header.width, header.channels), np.uint8)
    assert list(by_both(container.pack(header, [b""]), base)) == [None, None]


def test_each_kind_of_stream_has_its_own_call():
    data, base = synthetic.detail(0)
    with pytest.raises(texcodec.StreamError, match="a detail layer is added"):
        native.Decoder(data, UNLIMITED)
    with pytest.raises(texcodec.StreamError, match="no other stream is"):
        native.Decoder(synthetic.texture(0), UNLIMITED, base=base)
    with pytest.raises(texcodec.StreamError, match="too small"):
        native.Decoder(data, UNLIMITED, base=base[1:])
