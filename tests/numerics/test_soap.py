import numpy as np

from texcodec.numerics.soap import Soap

BOTH = np.arange(2)


def test_it_descends_a_narrow_oblique_valley_for_each_matrix():
    random = np.random.default_rng(0)
    left, right = (
        np.linalg.qr(random.normal(size=(2, 3, n, n)))[0] * np.geomspace(1, 10, n) for n in (5, 7)
    )
    point, optimiser, losses = random.normal(size=(2, 3, 5, 7)), Soap(2, [(5, 7)] * 3), []
    for rate in np.linspace(0.1, 0, 200):
        error = left.swapaxes(2, 3) @ point @ right
        losses.append(np.sum(error**2, axis=(2, 3)))
        gradient = left @ error @ right.swapaxes(2, 3)
        point += rate * optimiser.move(gradient.reshape(2, -1), BOTH).reshape(point.shape)
    assert (losses[-1] < 1e-5 * losses[0]).all()


def test_a_set_that_is_not_chosen_learns_nothing():
    gradients = np.random.default_rng(0).normal(size=(20, 2, 12))
    first, second = Soap(2, [(3, 4)]), Soap(2, [(3, 4)])
    for gradient in gradients:
        assert not first.move(gradient, BOTH[1:])[0].any()
        second.move(-5 * gradient**3, BOTH[1:])
    for gradient in gradients:
        moves = first.move(gradient, BOTH), second.move(gradient, BOTH)
    assert np.array_equal(moves[0][0], moves[1][0]) and moves[0][0].any()
    assert not np.array_equal(moves[0][1], moves[1][1])
