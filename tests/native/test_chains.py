"""C's mip chains against Python's, and its blocks as texture2ddecoder and Pillow read them."""

import io
import struct
import subprocess
from dataclasses import dataclass

import driving
import numpy as np
import pytest
import readers
from helpers import GARDEN, normals_of, sample, wire_grid
from PIL import Image

import texcodec
from texcodec.gpu import blocks, formats
from texcodec.material.names import ROLES
from texcodec.work import Work

pytestmark = pytest.mark.slow
FORMATS = ["rgba", "bc7", "bc5", "bc4", "astc"]
SOURCES = [driving.ROOT / f"native/{name}.c" for name in ("blocks", "chain", "lines", "mipmaps")]


@dataclass(eq=False)
class Texture:
    pixels: np.ndarray
    format: str = "rgba"
    role: str = "colour"
    alpha_test: float = 0
    alpha: str = "opacity"

    def __post_init__(self):
        self.pixels = np.asarray(Image.fromarray(self.pixels).convert("RGBA"))

    def request(self):
        kinds = FORMATS.index(self.format), ROLES.index(self.role), self.alpha == "data"
        numbers = *self.pixels.shape[1::-1], *kinds, self.alpha_test, 0, self.pixels.size
        return struct.pack("=8d", *numbers) + self.pixels.tobytes()


def reply(request, build="sanitized"):
    compiler, runner = driving.BUILDS[build]
    driving.require(*runner[:1])
    program = driving.compiled(compiler, driving.ROOT / "tests/native/chains.c", SOURCES)
    done = subprocess.run([*runner, program], input=request, capture_output=True, check=False)
    assert done.returncode == 0, done.stderr.decode()
    return io.BytesIO(done.stdout)


def chains(*textures, build="sanitized"):
    """For each texture, the RGBA that is read from each of its levels."""
    file, results = reply(b"".join(each.request() for each in textures), build), []
    for each in textures:
        assert file.read(4) == bytes(4)
        results.append(readers.levels(file, each.format, *each.pixels.shape[1::-1]))
    assert not file.read()
    return results


def decibels(got, wanted):
    return -10 * np.log10(np.mean((got / 255 - wanted / 255) ** 2) + 1e-12)


def fern():
    return np.asarray(Image.open(GARDEN.parent / "fern.png"))


def test_the_levels_are_python_s():
    rock, gravel = sample("rock"), sample("gravel")
    normals, smooth = normals_of(gravel.astype(float), 20), np.dstack([rock, gravel])
    textures = [
        Texture(pixels[:height, :width], "rgba", role, -1, alpha)
        for height, width in [(1, 1), (1, 7), (5, 1), (64, 64), (67, 100), (33, 35)]
        for pixels, role, alpha in [
            (smooth, "colour", "opacity"),
            (smooth, "emission", "data"),
            (smooth, "packed", "opacity"),
            (normals, "normal", "opacity"),
            (normals * np.uint8([1, 1, 0]), "normal", "opacity"),
        ]
    ]
    for own, levels in zip(textures, chains(*textures), strict=True):
        wanted = texcodec.mipmaps(own.pixels, own.role, alpha_test=0, alpha=own.alpha)
        for got, level in zip(levels, wanted, strict=True):
            assert np.abs(got.ravel() - level.ravel().astype(int)).max() <= 1, own.role


@pytest.mark.parametrize("build", driving.BUILDS)
def test_blocks_are_near_those_of_the_extra(build):
    readers.library("ispc_texcomp"), readers.library("astc_encoder")
    rock, gravel, ramp = sample("rock", 64), sample("gravel", 64), np.indices((64, 64)).sum(0)
    images = [rock, sample("planks", 64), normals_of(gravel.astype(float), 20), gravel]
    images += [fern()[64:128, 96:160]]
    soft = [np.dstack([rock, ramp.astype("u1")]), np.dstack([gravel, gravel.T])]
    names = {"bc7": "BC7", "bc5": "BC5", "bc4": "BC4", "astc": "ASTC_4x4"}
    textures = [Texture(image, name, "packed") for image in images + soft for name in names]
    for own, (ours, *_) in zip(textures, chains(*textures, build=build), strict=True):
        form = formats.named(f"{names[own.format]}_UNORM_BLOCK")
        wanted = own.pixels[..., : form.channels]
        theirs = readers.blocks(blocks.compressed(wanted, form, Work(1)), own.format, 64, 64)
        ours_db, theirs_db = (decibels(it[..., : form.channels], wanted) for it in (ours, theirs))
        # For a soft alpha that is unlike its colour, astcenc has grids and ends that we lack.
        is_hard = own.format == "astc" and textures.index(own) >= len(images) * len(names)
        assert ours_db > theirs_db - (5 if is_hard else 2.5), (textures.index(own), own.format)
        assert form.channels < 4 or wanted[..., 3].min() < 255 or ours[..., 3].min() == 255


def test_a_second_decoder_reads_the_same():
    pixels = np.dstack([sample("rock", 64), np.minimum(sample("gravel", 64), 127) * 2 + 1])
    for name, mode in [("bc7", "RGBA"), ("bc5", "RGB"), ("bc4", "L")]:
        data = reply(Texture(pixels, name).request()).read()[4:]
        theirs = np.atleast_3d(Image.frombytes(mode, (64, 64), data, "bcn", int(name[2])))
        first = readers.blocks(data, name, 64, 64)[..., : theirs.shape[2]]
        assert np.abs(first - theirs.astype(int)).max() <= 1


@pytest.mark.parametrize("name", FORMATS[1:])
def test_every_level_is_compressed_and_flat_blocks_stay_flat(name):
    channels = {"bc4": 1, "bc5": 2}.get(name, 4)
    odd, greys = sample("planks")[:45, :71], np.arange(256, dtype="u1").repeat(4)[None].repeat(4, 0)
    plain, levels, (flat, *_) = chains(Texture(odd), Texture(odd, name), Texture(greys, name))
    for got, wanted in zip(levels, plain, strict=True):
        assert decibels(got[..., :channels], wanted[..., :channels]) > 33
    assert np.array_equal(flat[..., :channels], Texture(greys).pixels[..., :channels])


@pytest.mark.parametrize("test", [0, 0.003, 0.3, 1])
def test_a_cut_out_keeps_its_coverage_in_blocks(test):
    soft = np.asarray(Image.fromarray(fern()).resize((100, 75), Image.Resampling.BILINEAR))
    textures = [
        texture
        for image in (wire_grid(), soft)
        for name in FORMATS
        for texture in [Texture(image[..., 3], name, "opacity", test)]
        + [Texture(image, name, "colour", test)] * (name not in ("bc4", "bc5"))
    ]
    for own, levels in zip(textures, chains(*textures), strict=True):
        channel = 3 * (own.role == "colour")
        passing = own.pixels[..., channel] / 255 >= (test or 0.5)
        assert np.array_equal(levels[0][..., channel] / 255 >= (test or 0.5), passing)
        for alpha in (level[..., channel] / 255 for level in levels):
            share = np.mean(alpha >= (test or 0.5))
            assert share == pytest.approx(passing.mean(), abs=0.501 / alpha.size), own.format


def test_a_chain_may_end_early():
    whole = Texture(sample("rock", 16), "bc7").request()
    short = whole[:48] + struct.pack("=d", 2) + whole[56:]
    assert reply(short).read() == reply(whole).read()[: 4 + 256 + 64]


def test_a_soft_alpha_has_no_test():
    smoke = np.random.default_rng(0).integers(30, 150, (64, 64), np.uint8)
    [levels] = chains(Texture(smoke, role="opacity"))
    assert levels[3][..., 0].mean() == pytest.approx(smoke.mean(), abs=0.5)


def test_what_makes_no_sense_is_refused():
    cases = [(0, 4, 0, 0, 0, 0, 0), (4, 4, 5, 0, 0, 0, 0), (4, 4, 0, 12, 0, 0, 0)]
    cases += [(4, 4, 0, 0, 0, 1.5, 0), (4, 4, 0, 0, 0, np.nan, 0), (4, 4, 0, 0, 0, 0, -1)]
    request = b"".join(struct.pack("=8d", *case, 0) for case in [*cases, (32769, 1, *[0] * 5)])
    statuses = struct.unpack("=7i", reply(request).read())
    assert statuses == (*[driving.BAD_ARGUMENT] * 6, driving.TOO_LARGE)
