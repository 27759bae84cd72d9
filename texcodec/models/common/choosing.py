"""Choosing crops of a source: a well-spread few, or the most typical one."""

from collections.abc import Sequence

import numpy as np

from texcodec.datatypes import Box, Sample, Shape
from texcodec.models.common.completing import completed
from texcodec.numerics import noise
from texcodec.signal import laplacian
from texcodec.tiling.arrange import box_sums

WHOLE_PIXELS = 512 * 512
"""A source of up to this many pixels is analysed whole."""
_PIECES = 6
"""Crops that are analysed in place of a larger source."""
_PIECE_SIDE = 192
"""Pixels."""
_TRIES = 10
"""Candidate boxes for each piece."""
_PROBES = 1024
"""Pixels drawn from a candidate to estimate its colours."""


def spread_boxes(sample: Sample) -> list[Box]:
    """Return the boxes of the pieces to analyse, each in its own sixth of the rows and columns."""
    height, width = sample.shape
    if height * width <= WHOLE_PIXELS:
        return [(0, 0, height, width)]
    tall = min(height, max(_PIECE_SIDE, _PIECE_SIDE**2 // width))
    wide = min(width, max(_PIECE_SIDE, _PIECE_SIDE**2 // height))
    order = np.arange(_PIECES)
    places = (np.stack([(2 * order + order // 3) % _PIECES, order], axis=1) + 0.5) / _PIECES
    draws = (noise.uniform(0, _PIECES, _TRIES, 2) - 0.5) / _PIECES + places[:, None]
    middles = draws * sample.shape
    if sample.mask is not None:  # spread over the mask's own pixels instead
        rows = np.cumsum(np.count_nonzero(sample.mask, axis=1))
        for index in np.ndindex(_PIECES, _TRIES):
            y = min(np.searchsorted(rows, draws[index][0] * rows[-1], "right"), rows.argmax())
            columns = np.flatnonzero(sample.mask[y])
            middles[index] = y, columns[int(draws[index][1] * (len(columns) - 1))]
    corners = np.clip(middles - (tall // 2, wide // 2), 0, (height - tall, width - wide))
    boxes = [[(y, x, tall, wide) for y, x in tries] for tries in corners.astype(int).tolist()]
    if sample.mask is not None:
        return [max(tries, key=lambda box: sample.crop(*box).count) for tries in boxes]
    return _most_like(sample, boxes)


def _most_like(sample: Sample, boxes: list[list[Box]]) -> list[Box]:
    """Pick one box from each list, so that together they have the colours of the whole sample."""

    def probed(part: Sample, count: int) -> np.ndarray:
        rows, columns = noise.integers(0, 2, count) % np.array(part.shape)[:, None]
        return part.pixels[rows, columns].astype(np.float32)

    whole = probed(sample, 16 * _PROBES)
    mean, spread = whole.mean(axis=0), whole.std(axis=0) + 1

    def moments(values: np.ndarray) -> np.ndarray:
        scores = (values - mean) / spread
        return np.r_[scores.mean(axis=0), (scores.T @ scores).ravel() / len(scores)]

    gaps = np.array([[moments(probed(sample.crop(*b), _PROBES)) for b in tried] for tried in boxes])
    gaps, chosen = gaps - moments(whole), np.zeros(len(boxes), int)
    for index in 2 * list(range(len(boxes))):
        others = gaps[range(len(boxes)), chosen].sum(axis=0) - gaps[index, chosen[index]]
        chosen[index] = ((others + gaps[index]) ** 2).sum(axis=1).argmin()
    return [candidates[pick] for candidates, pick in zip(boxes, chosen, strict=True)]


def _features(piece: Sample) -> np.ndarray:
    """(features, h, w): the colour, and the strength of the contrast at three scales."""
    values = laplacian.filled(piece)
    planes, grey = np.moveaxis(values[..., :4], 2, 0), values.mean(axis=2)
    steps = [np.abs(grey - np.roll(grey, lag, axis)) for lag in (1, 6) for axis in (0, 1)]
    return np.array([*planes, *np.abs(planes - planes.mean(axis=(1, 2), keepdims=True)), *steps])


def typical(pieces: Sequence[Sample], shape: Shape) -> np.ndarray:
    """Return the (h, w, channels) crop, at most of `shape`, that is most like all of the pieces.

    Crops inside the mask are preferred. What lies outside it is filled with copies from inside.
    """
    height, width = (min(side, most) for side, most in zip(shape, pieces[0].shape, strict=True))
    features = [_features(piece) for piece in pieces]
    counted = np.hstack([piece.counted(maps) for piece, maps in zip(pieces, features, strict=True)])
    mean, spread = counted.mean(axis=1), counted.std(axis=1) + 1e-3
    best = []
    for index, (piece, maps) in enumerate(zip(pieces, features, strict=True)):
        offsets = (maps - mean[:, None, None]) / spread[:, None, None]
        cost = sum((box_sums(plane, height, width) / (height * width)) ** 2 for plane in offsets)
        if piece.mask is not None:
            cost = cost + box_sums(~piece.mask, height, width) * (100 / (height * width))
        best.append((np.min(cost), index, *divmod(int(np.argmin(cost)), np.shape(cost)[1])))
    _, index, top, left = min(best)
    return completed(pieces[index])[top : top + height, left : left + width]


def sample_shape(piece: Shape, pixels: float, longest: int | None) -> Shape:
    """Return the shape of a crop of about `pixels` pixels, as square as the piece allows.

    A crop of most of the piece becomes all of it. If given, `longest` sets both sides instead.
    """
    if longest:
        return min(piece[0], longest), min(piece[1], longest)
    if pixels >= 0.75 * piece[0] * piece[1]:
        return piece
    short = min(*piece, max(32, round(pixels**0.5 / 8) * 8))
    long = max(short, round(pixels / short / 8) * 8)
    height, width = (short, long) if piece[0] <= piece[1] else (long, short)
    return min(height, piece[0]), min(width, piece[1])
