import numpy as np

from texcodec.numerics.soap import Soap


def test_it_descends_a_narrow_oblique_valley_for_each_matrix():
    random = np.random.default_rng(0)
    left, right = (
        np.linalg.qr(random.normal(size=(2, n, n)))[0] * np.geomspace(1, 10, n) for n in (5, 7)
    )
    point, optimiser, losses = random.normal(size=(2, 5, 7)), Soap((2, 5, 7)), []
    for rate in np.linspace(0.1, 0, 200):
        error = left.swapaxes(1, 2) @ point @ right
        losses.append(np.sum(error**2, axis=(1, 2)))
        point += rate * optimiser.move(left @ error @ right.swapaxes(1, 2))
    assert (losses[-1] < 1e-5 * losses[0]).all()


def test_a_matrix_that_is_not_chosen_learns_nothing():
    gradients = np.random.default_rng(0).normal(size=(20, 2, 3, 4))
    first, second = Soap((2, 3, 4)), Soap((2, 3, 4))
    for gradient in gradients:
        first.move(gradient[1:], slice(1, None))
        second.move(-5 * gradient[1:] ** 3, slice(1, None))
    for gradient in gradients:
        moves = first.move(gradient), second.move(gradient)
    assert np.array_equal(moves[0][0], moves[1][0]) and moves[0][0].any()
    assert not np.array_equal(moves[0][1], moves[1][1])
