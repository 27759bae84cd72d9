"""With plain features or random weights in place of the pretrained networks."""

import hashlib

import numpy as np
import pytest
from helpers import sample

import texcodec
from texcodec.metrics import checkpoints, perceptual

ALEXNET = {0: 11, 3: 5, 6: 3, 8: 3, 10: 3}
"""The side of each convolution."""


def test_dists_weighs_the_means_by_alpha_and_the_correlations_by_beta(monkeypatch):
    weights = {"alpha": np.full(3, 1.0), "beta": np.full(3, 3.0)}
    monkeypatch.setattr(checkpoints, "tensors", lambda _: weights)
    monkeypatch.setattr(perceptual, "_vgg_features", lambda crop: [crop.reshape(-1, 3).T])
    stripes = np.tile(np.uint8([40, 120]), (32, 16))
    assert perceptual.dists(stripes, stripes) == 0
    assert perceptual.dists(stripes, stripes + 80) == pytest.approx(100 * (1 - 4 / 5) / 4, 1e-3)
    assert perceptual.dists(stripes, stripes[:, ::-1]) == pytest.approx(100 * 2 * 3 / 4, 1e-3)


def test_lpips_sums_the_layers_weighted_errors_between_unit_vectors(monkeypatch):
    weights = {"lin0.model.1.weight": [1, 2, 4], "lin1.model.1.weight": [8, 16, 32]}
    monkeypatch.setattr(checkpoints, "tensors", lambda _: weights)
    monkeypatch.setattr(perceptual, "_alexnet_features", lambda crop: [crop.reshape(-1, 3).T] * 2)
    red, green = (np.full((32, 32, 3), own, np.uint8) for own in ((200, 0, 0), (0, 50, 0)))
    assert perceptual.lpips(red, red // 2) == pytest.approx(0, abs=1e-6)
    assert perceptual.lpips(red, green) == pytest.approx(100 * (1 + 2 + 8 + 16))


@pytest.mark.parametrize(
    ("shape", "crops"),
    [
        ((200, 256), [(200, 256)]),
        ((600, 1024), [(256, 256)] * 3 + [(150, 256)]),
        ((70, 2048), [(70, 256)] * 2 + [(35, 256)]),
    ],
)
def test_an_image_is_halved_until_it_fits_or_would_be_too_thin(shape, crops):
    assert [crop.shape[:2] for crop in perceptual._crops(np.zeros(shape, np.uint8))] == crops


def test_an_image_that_is_too_small_is_refused():
    with pytest.raises(texcodec.InputError, match="32 pixels"):
        perceptual.lpips(*np.zeros((2, 20, 64), np.uint8))


@pytest.fixture
def published(tmp_path, monkeypatch):
    """Small random checkpoints for LPIPS, at file addresses, and an empty TORCH_HOME."""
    torch = pytest.importorskip("torch", reason="needs the extra `learned`")
    torch.manual_seed(0)
    states = {"lpips": {f"lin{k}.model.1.weight": torch.rand(1, 3, 1, 1) for k in range(5)}}
    states["alexnet"] = {f"features.{k}.bias": torch.ones(3) for k in ALEXNET}
    states["alexnet"] |= {
        f"features.{k}.weight": torch.randn(3, 3, n, n) for k, n in ALEXNET.items()
    }
    sources = {}
    for name, state in states.items():
        torch.save(state, path := tmp_path / name)
        digest = hashlib.sha256(path.read_bytes()).hexdigest()
        sources[name] = f"{name}-{digest[:8]}.pth", path.as_uri()
    monkeypatch.setattr(checkpoints, "SOURCES", sources)
    monkeypatch.setenv("TORCH_HOME", str(tmp_path / "home"))
    yield tmp_path
    checkpoints.tensors.cache_clear()


def test_weights_are_fetched_once_and_in_silence(published, capfd):
    gravel = sample("gravel")
    score = perceptual.prepared("lpips")(gravel, gravel[::-1])
    (published / "alexnet").unlink()
    checkpoints.tensors.cache_clear()
    assert perceptual.lpips(gravel, gravel[::-1]) == score > 0
    assert capfd.readouterr() == ("", "")


def test_a_wrong_download_is_not_kept_and_stops_a_sweep_at_once(published):
    (published / "lpips").write_bytes(b"<html>")
    with pytest.raises(texcodec.InputError, match=r"cannot fetch .*hash.*save it as .*lpips-"):
        texcodec.sweep(published, published / "out", metrics=["lpips"])
    folder = published / "home/hub/checkpoints"
    assert not list(folder.iterdir())
    (folder / checkpoints.SOURCES["lpips"][0]).write_bytes(b"<html>")
    with pytest.raises(texcodec.InputError, match="damaged"):
        perceptual.prepared("lpips")
