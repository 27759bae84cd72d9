import re
import warnings

import numpy as np
import pytest
from helpers import checkerboard, sample

import texcodec
from texcodec.datatypes import Sample
from texcodec.tiling import lattice


def crossings(line):
    return np.count_nonzero((line > 127) != np.roll(line > 127, 1))


@pytest.fixture(scope="module")
def board():
    return texcodec.encode(checkerboard(192, 24), max_bytes=300)


def test_the_lattice_of_an_oblique_noisy_pattern_is_found():
    basis = np.array([[3.3, 21.4], [17.6, -6.1]])
    phases = 2 * np.pi * np.indices((160, 160)).transpose(1, 2, 0) @ np.linalg.inv(basis)
    pattern = (
        128 + 40 * np.cos(phases).sum(axis=2) + np.random.default_rng(0).normal(0, 12, (160, 160))
    )
    detected = lattice.find(Sample(pattern.astype(np.uint8)[..., None]))
    whole = detected.basis @ np.linalg.inv(basis)
    assert np.abs(whole - np.round(whole)).max() < 0.01
    assert abs(np.linalg.det(np.round(whole))) == pytest.approx(1)
    assert texcodec.analyze(sample("gravel"), "hybrid")["lattice"] is None


@pytest.mark.slow
@pytest.mark.parametrize(
    ("size", "squares"), [((240, 96), (10, 4)), ((250, 140), (10, 6)), ((1200, 720), (50, 30))]
)
def test_a_checkerboard_comes_back_straight_and_stretched_to_tile(board, size, squares):
    assert texcodec.info(board).choices["structure"] == "cell"
    decoded = texcodec.decode(board, size=size, seed=1)
    assert np.median([crossings(row) for row in decoded]) == squares[0]
    assert np.median([crossings(column) for column in decoded.T]) == squares[1]
    assert np.linalg.svd(decoded - 127.5, compute_uv=False)[1] < 0.1 * np.linalg.norm(
        decoded - 127.5
    )


def test_too_much_stretch_keeps_the_scale_and_names_a_size_that_tiles(board):
    with pytest.warns(texcodec.TexcodecWarning, match="nearest size that tiles") as caught:
        decoded = texcodec.decode(board, size=(120, 96))
    assert set(np.diff(np.flatnonzero(np.diff(decoded[5] > 127)))) <= {23, 24, 25}
    named = re.search(r"is (\d+)x(\d+)", str(caught[0].message))
    with warnings.catch_warnings(action="error"):
        texcodec.decode(board, size=(int(named[1]), int(named[2])))


def test_only_seed_0_at_the_own_size_keeps_the_layout():
    source = sample("gravel", 128)
    data = texcodec.encode(source, model="hybrid", max_bytes=2048)
    kept, seeded, tiling = (
        np.corrcoef(source.ravel(), texcodec.decode(data, **settings).ravel())[0, 1]
        for settings in ({}, {"seed": 1}, {"tileable": True})
    )
    assert kept > 0.85
    assert max(seeded, tiling) < 0.4


def test_a_cell_needs_a_lattice():
    with pytest.raises(texcodec.InputError, match="no lattice"):
        texcodec.encode(sample("gravel"), model="hybrid", structure="cell")
