import numpy as np
import pytest
from helpers import detail, opened, sample

import texcodec
from texcodec.files import lossy
from texcodec.stream import nested

SKY = np.broadcast_to(
    np.linspace((90, 140, 230), (190, 210, 240), 96)[:, None], (96, 256, 3)
).astype(np.uint8)
SCENE = np.vstack([SKY, sample("granite")[:160]])


def test_the_ground_is_texture_and_the_sky_is_not():
    labels = texcodec.find_textures(SCENE)
    assert not labels[:80].any()
    assert np.mean(labels[112:] > 0) > 0.9
    code = texcodec.pack_map(labels)
    assert len(code) < 20
    assert np.array_equal(texcodec.unpack_map(code, (256, 256)), labels)


@pytest.mark.parametrize(("host", "budget"), [("avif", 1500), ("webp", 1800), ("jpeg", 2200)])
def test_texture_is_put_back_and_the_sky_left_alone(host, budget):
    data = texcodec.encode_photo(SCENE, max_bytes=budget, host=host)
    base = lossy.expand(nested.parse(nested.PHOTO, opened(data)).base, host, 3)
    decoded = texcodec.decode(data)
    assert len(data) <= budget
    assert np.array_equal(decoded[:80], base[:80])
    assert detail(decoded[112:]) > 1.15 * detail(base[112:])
    assert np.array_equal(texcodec.decode(data, window=(10, 90, 50, 40)), decoded[90:130, 10:60])
    assert not np.array_equal(texcodec.decode(data, seed=1), decoded)
    with pytest.raises(texcodec.InputError, match="256x256"):
        texcodec.decode(data, size=(64, 64))


def test_no_texture_is_sent_where_none_would_help():
    for image, budget in ((SKY, 2000), (SCENE[..., 0], 10**5)):
        assert (
            texcodec.info(texcodec.encode_photo(image, max_bytes=budget)).choices["textures"] == 0
        )


def test_too_small_a_budget_names_one_that_works():
    with pytest.raises(texcodec.BudgetError) as refusal:
        texcodec.encode_photo(SKY, max_bytes=50)
    assert (
        len(texcodec.encode_photo(SKY, max_bytes=refusal.value.smallest)) <= refusal.value.smallest
    )
