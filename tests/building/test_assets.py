"""What `build` finds in a tree, and how it orders the work. Nothing here is encoded."""

import os
import shutil
from pathlib import Path, PurePosixPath

import pytest
from helpers import GARDEN, sample
from PIL import Image
from scenes import coloured, document_of, save

import texcodec
from texcodec.building.assets import Tree
from texcodec.building.config import Config, matches
from texcodec.building.schedule import Load, Schedule
from texcodec.limits import DEFAULT_LIMITS
from texcodec.processes import free_memory


@pytest.fixture(autouse=True)
def inside(tmp_path, monkeypatch):
    (tmp_path / "in").mkdir()
    monkeypatch.chdir(tmp_path / "in")


def assets(names="", config="", **given):
    for name in names.split():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).touch()
    Path("texcodec.toml").write_text(config)
    found = Tree(Path(), Path("out").absolute(), Path(), Config(Path(), given)).assets
    return {str(asset.output): asset for asset in found}


@pytest.mark.parametrize(
    "names",
    [
        "albedo.png normal.png",
        "wall.png wall_normal.png",
        "diffuse_brick.png normal_brick.png",
        "T_Rock_D.tga T_Rock_N.tga T_Rock_ORM.tga",
        "Rock020.png Rock020_1K-JPG_Color.jpg Rock020_1K-JPG_NormalGL.jpg Rock020_1K-JPG.usdc",
        "red_brick_diff_1k.jpg red_brick_diff_2k.png red_brick_nor_gl_1k.exr preview.png",
        "rough_plaster_diff.jpg rough_plaster_rough.jpg previews/sphere.png",
        "Slate_COL_METALNESS.png Slate_NRM_METALNESS.png Slate_Flakes.png",
    ],
)
def test_a_folder_of_maps_is_one_material(names):
    assert list(assets(" ".join(f"a/m.v2/{name}" for name in names.split()))) == ["a/m.v2.txc"]


@pytest.mark.parametrize(
    "names",
    [
        "albedo.png",
        "albedo.png normal.png grass.png",
        "albedo.png metal_plate.png",
        "brick.png metal.png rough_stone.png",
        "rock_color.png rock_normal.png grass.png",
        "rock_color.png rock_normal.png sand_color.png sand_normal.png",
        "rock_color.png sand_normal.png",
        "tile_a.png tile_b.png tile_d.png tile_e.png",
        "sky_n.png sky_s.png sky_e.png sky_w.png",
        "wall_color_001.png wall_color_002.png wall_normal.png",
        "skin_color_1001.png skin_color_1002.png skin_normal_1001.png",
    ],
)
def test_in_any_other_folder_each_image_is_a_texture(names):
    paths = [f"a/{name}" for name in names.split()]
    assert set(assets(" ".join(paths))) == {path.replace(".png", ".txc") for path in paths}


def test_what_is_passed_over():
    names = ".git/a.png ._b.png __MACOSX/c.png out/d.glb older/e.glb older/.texcodec-lock"
    found = assets(f"{names} notes.txt old.txc UPPER.PNG m.ZIP albedo.png normal.png")
    kinds = {output: asset.kind for output, asset in found.items()}
    textures = dict.fromkeys(("UPPER.txc", "albedo.txc", "normal.txc"), "texture")
    assert kinds == textures | {"m.txc": "material"}


def test_a_scene_claims_its_images_even_if_it_lacks_one_or_is_damaged():
    uris = ["textures/a%20b.png", "../shared/c.png", "lost.png", "https://example.invalid/d.png"]
    save("models/s.gltf", document_of(uris, coloured(0)))
    Path("models/textures").mkdir()
    Path("models/textures/a b.png").touch()
    found = assets("shared/c.png shared/free.png")
    assert list(found) == ["models/s.glb", "shared/free.txc"]
    assert "it is a URL" in found["models/s.glb"].fault
    Path("models/s.gltf").write_text("<<<<<<< HEAD\n" + Path("models/s.gltf").read_text())
    assert list(assets()) == list(found)
    assert "shared/c.txc" in assets(config='[files.shared]\nkind = "texture"')


def test_links_are_followed_but_not_in_circles(tmp_path):
    (tmp_path / "library").mkdir()
    (tmp_path / "library/far.png").touch()
    Path("a").mkdir()
    for link, target in {"a/up": "..", "a/top": tmp_path, "lib": "../library", "b": "a"}.items():
        os.symlink(target, link)
    os.symlink("../in", tmp_path / "library/back")
    assert list(assets("a/x.png")) == ["a/x.txc", "b/x.txc", "lib/far.txc"]


@pytest.mark.parametrize(
    ("glob", "yes", "no"),
    [
        ("*.png", "a/b/c.png", "a/c.jpg"),
        ("ui", "a/ui/b/c.png", "a/gui/c.png"),
        ("ui/", "ui/c.png", "ui.png"),
        ("/ui", "ui/c.png", "a/ui/c.png"),
        ("a/*", "a/b/c.png", "b/a/c.png"),
        ("**/raw/*.png", "raw/c.png", "raw/c.jpg"),
        ("a/**/c.png", "a/b/b/c.png", "b/c.png"),
        ("rock[1].png", "a/rock[1].png", "a/rock[2].png"),
    ],
)
def test_globs(glob, yes, no):
    assert matches(glob, PurePosixPath(yes)) and not matches(glob, PurePosixPath(no))


def test_a_table_beats_a_flag_which_beats_the_top_level():
    config = """
        exclude = ["ui", "*_old.*"]
        max_bytes = 100
        effort = 2
        keep = ["logo"]
        [files."a/*"]
        max_bytes = 300
        [files."*.jpg"]
        max_bytes = 400
        [files.odd]
        kind = "material"
    """
    names = "x.png x_old.png ui/y.png a/y.png a/z.jpg odd/maps/p.png odd/q.png"
    found = assets(names, config, max_bytes=200)
    assert {output: asset.options for output, asset in found.items()} == {
        output: {"effort": 2, "max_bytes": count}
        for output, count in {"a/y.txc": 300, "a/z.txc": 400, "odd.txc": 200, "x.txc": 200}.items()
    }
    assert set(found["odd.txc"].files) == {"odd/maps/p.png", "odd/q.png"}


@pytest.mark.parametrize(
    ("config", "words"),
    [
        ("max-bytes = 5", "no key 'max-bytes'; did you mean max_bytes?"),
        ('[files."*.png"]\nqqq = 5', """[files."*.png"]: there is no key 'qqq'; the keys are"""),
        ("effort = 12", "effort must be from 1 to 9"),
        ('max_bytes = "4k"', "max_bytes must be a whole number"),
        ('roles = { a = "shiny" }', "a role cannot be 'shiny'"),
        ("endless = true", "endless must be a list"),
        ("[[files]]\neffort = 1", "files must be a table"),
        ("effort = ", "this is not TOML"),
    ],
)
def test_a_fault_in_the_options_is_named(config, words):
    Path("texcodec.toml").write_text(config)
    with pytest.raises(texcodec.InputError, match=r"^texcodec\.toml: ") as caught:
        texcodec.build(".", "out")
    assert words in str(caught.value) and not Path("out").exists()


def test_options_that_have_no_effect_are_pointed_out():
    with pytest.warns(texcodec.TexcodecWarning) as heard:
        assets("a/x.png a/texcodec.toml", "[files.b]\neffort = 1")
    first, second = (str(each.message) for each in heard)
    assert "a/texcodec.toml is passed over" in first and '[files."b"]' in second


def test_the_largest_starts_first_and_large_jobs_wait_for_memory():
    shutil.copytree(GARDEN.parent, "garden")
    Image.fromarray(sample("rock", 32)).save("a.png")
    for name in ("b.png", "c.png"):  # small files, of many pixels
        Image.new("1", (4096, 4096)).save(name)
    found = assets("broken.png")
    loads = {asset: Load.of(asset, Path(), DEFAULT_LIMITS) for asset in found.values()}
    a, b, broken, c, garden = found.values()
    roomy, tight, tiny = (Schedule(loads, 2, memory) for memory in (8e9, 1.6e9, 1e8))
    assert roomy.order == [garden, b, c, a, broken]
    assert (roomy.workers, tight.workers, tiny.workers) == (2, 2, 1)
    assert roomy.fits([b, c]) and tight.fits([b, a]) and not tight.fits([b, c])
    assert (roomy.threads(b), Schedule({b: loads[b]}, 2, 8e9).threads(b)) == (1, 2)


@pytest.mark.parametrize(
    ("groups", "limit"),
    [("0::/ci/job", "ci/memory.max"), ("4:memory:/ci/job", "memory/memory.limit_in_bytes")],
)
def test_a_container_s_limit_bounds_the_memory(groups, limit):
    files = {
        "proc/meminfo": "MemTotal: 9000 kB\nMemAvailable:    8000 kB\n",
        "proc/self/cgroup": f"5:cpu:/\n{groups}\n",
        "sys/fs/cgroup/ci/job/memory.max": "max\n",
        f"sys/fs/cgroup/{limit}": "5000\n",
    }
    for name, text in files.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(text)
    assert free_memory(Path()) == 5000
    os.remove(f"sys/fs/cgroup/{limit}")
    assert free_memory(Path()) == 8000 * 1024
