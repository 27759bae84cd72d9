"""The definitions of docs/integers.md, run as they stand, against the decoder."""

import re

import numpy as np
import pytest
from helpers import ROOT, conformance_streams, sample

import texcodec
from texcodec.tiling.cover import Cover
from texcodec.work import Work

STREAMS = conformance_streams() | conformance_streams("format_2")
PAGE = {}
for code in re.findall(
    r"^```python\n(.*?)^```", (ROOT / "docs/integers.md").read_text(), re.S | re.M
):
    exec(code, PAGE)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "size", "seed"),
    [
        ("dwt", (64, 48), 1),
        ("dwt_bool", (48, 48), 2),
        ("dwt_lossless", None, 0),
        ("dwt_lossless", (48, 64), 0),
        ("tsvq", (48, 48), 3),
        ("tsvq_2", (48, 64), 4),
        ("toned_palette", (48, 48), 5),
        ("toned_alpha_lighting", None, 0),
        ("toned_alpha_lighting", (64, 48), 6),
        ("wide", (70, 50), 7),
    ],
)
def test_the_page_gives_the_pixels_of_the_decoder(name, size, seed):
    data = STREAMS[name]
    width, height = size or texcodec.info(data).size
    ours = np.atleast_3d(texcodec.decode(data, size=size, seed=seed))
    defined = PAGE["decoded"](texcodec.parse(data), (height, width), seed, (0, 0, height, width))
    assert np.array_equal(defined > 127 if ours.dtype == bool else defined, ours)


@pytest.mark.slow
@pytest.mark.parametrize("shape", [None, (300, 257), (20, 900)])
@pytest.mark.parametrize("kind", ["plain", "ordered", "few colours"])
def test_covering(kind, shape):
    tile = {
        "plain": sample("rock", 128),
        "ordered": np.tile(sample("rock", 32), (4, 6, 1)) // 2 + sample("rock")[:128, :192] // 8,
        "few colours": sample("rock", 128) // 32 * 32,
    }[kind]
    box = (10**9, -700, 150, 200) if shape is None else (3, 100, 17, 150)
    defined = PAGE["covered"](tile.astype(np.int64), shape, 5, box)
    assert np.array_equal(defined, Cover(tile, shape, 5).render(box, Work()))
