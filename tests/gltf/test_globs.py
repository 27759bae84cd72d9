"""The user's say over single images and materials."""

from pathlib import Path

import pytest
from scenes import Glb, coloured, document_of, file_of, grain, save

import texcodec

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore:.*looks different")]
FILES = "maps/oak.png", "maps/shade.png", "wall [old].png"


@pytest.fixture(autouse=True)
def scene(in_a_folder_with_short_fits):
    Path("maps").mkdir()
    for seed, name in enumerate(FILES):
        Path(name).write_bytes(file_of(grain(seed)))
    oak = coloured(0) | {"name": "oak", "occlusionTexture": {"index": 1}}
    materials = (
        oak,
        coloured(2) | {"name": "wall"},
        coloured(2) | {"name": "wall=2"},
        {"name": "ink"},
    )
    save("a.gltf", document_of([FILES[0], {"uri": FILES[1], "name": "AO"}, FILES[2]], *materials))


def pack(**settings):
    return texcodec.pack_gltf("a.gltf", "out.glb", effort=1, **settings)


@pytest.mark.parametrize(
    ("keep", "kept"),
    [
        (["maps/*"], [0, 1]),
        (["oak.png", "wall [old].png"], [0, 2]),
        (["AO", "wall=?", "ink"], [1, 2]),
        ("oak", [0, 1]),
        (["baseColor*"], [0, 2]),
    ],
)
def test_an_image_is_kept_by_its_file_its_name_its_material_or_its_slot(keep, kept):
    rows = pack(keep=keep, max_bytes=900)
    assert [row.name for row in rows if row.note == "as asked"] == [FILES[k] for k in kept]
    for texture, name in enumerate(FILES):
        assert (Glb("out.glb").plain(texture) == Path(name).read_bytes()) == (texture in kept)


def test_the_last_budget_that_matches_counts_and_takes_a_shared_image(run, encodes):
    flags = "--budget wall=2=500 --budget 'o*=900' --budget oak=700 --budget 'o*=800'"
    assert run(f"pack a.gltf --effort 1 --threads 1 --max-bytes 2000 {flags}")[0] == 0
    assert sorted(budget for _, budget in encodes) == [500, 800]
    out = Glb("a.packed.glb")
    assert len(out.packed(0)[0]) <= 800 and len(out.packed(2)[0]) <= 500


def test_two_budgets_for_one_image_give_a_warning():
    with pytest.warns(
        texcodec.TexcodecWarning, match="budget of wall=2 does not hold .* with wall"
    ):
        pack(budgets={"wall": 500, "wall=2": 900}, keep=["oak"])


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"keep": ["Oak"]}, "keep 'Oak' matches no image, .* 'oak.png', 'oak', 'baseColorTexture'"),
        (
            {"budgets": {"elm": 900}},
            "'elm' matches no material; .* 'oak', 'wall', 'wall=2', 'ink'$",
        ),
        ({"endless": ["oak", "*.png"]}, r"endless '\*.png' matches no material; .* 'oak', 'wall'"),
        ({"keep": 3}, "keep must be a list"),
        ({"endless": [None]}, "endless must be a list"),
        ({"budgets": ["oak"]}, "budgets must be a dict"),
        ({"budgets": {"oak": "9"}}, "the budget of 'oak' must be a whole number"),
        ({"report": "maps/oak.png"}, "ends in .html"),
        ({"report": "no/a.html"}, "does not exist"),
    ],
)
def test_a_mistake_is_named_before_any_encode(settings, message, encodes):
    with pytest.raises(texcodec.InputError, match=message):
        pack(**settings)
    assert not encodes and not Path("out.glb").exists()
