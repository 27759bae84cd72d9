"""Blending new pixels into the known ones around them, so that the border does not show.

The two are compared on the *ring*, the known pixels next to the hole, which the new pixels cover
too. The new grain is first made as strong as the known. Then the low-frequency part of the
difference is spread far inwards, and the rest is interpolated by kriging.
"""

import numpy as np
from scipy import ndimage

from texcodec.datatypes import rounded
from texcodec.editing import kriging
from texcodec.editing.holes import RING, blocks, bounds_of, widened, within
from texcodec.signal.colour import grey_of

_SAMPLE_SIDE = 256
"""Pixels: the side of the crop on which the covariance is measured."""
_MOST_GRAIN_CHANGE = 1.5
"""A factor. A greater difference is an object on one side, and no grain."""
_GRAIN_SIDE = 5
"""Pixels. Grain is what a box filter of this side takes away."""
_AT_BORDER = 0.6
"""The share of a constant error that `_broad_part` gives at a straight border."""


def _broad_part(error: np.ndarray, ring: np.ndarray, reach: float) -> np.ndarray:
    """The local mean of the error on the ring, fading out over about `reach` pixels."""
    sums, side = np.dstack([error, ring]).astype(np.float32), round(reach) | 1
    for _ in range(3):
        sums = ndimage.uniform_filter(sums, (side, side, 1), mode="constant")
    return sums[..., :-1] / (np.abs(sums[..., -1:]) + np.float32(0.5 * RING / max(reach, RING)))


def _roughness(pixels: np.ndarray, ring: np.ndarray) -> np.ndarray:
    """The roots of the steps between neighbours on the ring, so that a few edges count little."""
    grey, total = grey_of(pixels), np.zeros(ring.shape, np.float32)
    total[1:] += np.sqrt(np.abs(np.diff(grey, axis=0))) * (ring[1:] & ring[:-1])
    total[:, 1:] += np.sqrt(np.abs(np.diff(grey, axis=1))) * (ring[:, 1:] & ring[:, :-1])
    return total


def _match_grain(known: np.ndarray, laid: np.ndarray, ring: np.ndarray, reach: float) -> None:
    """Scale the grain of `laid` by its ratio to the known grain on the nearest part of the ring."""
    known_roughness, laid_roughness = (_roughness(pixels, ring) for pixels in (known, laid))
    both = np.dstack([known_roughness - laid_roughness, known_roughness + laid_roughness])
    difference, total = np.moveaxis(_broad_part(both, ring, reach), 2, 0)
    fading = np.minimum(_broad_part(ring[..., None], ring, reach)[..., 0] / _AT_BORDER, 1)
    limit = np.log(_MOST_GRAIN_CHANGE)
    # difference / total is half the logarithm of a ratio of roots.
    gain = np.exp(np.clip(4 * fading * difference / (np.abs(total) + 0.1), -limit, limit))
    grain = laid - ndimage.uniform_filter(laid, (_GRAIN_SIDE, _GRAIN_SIDE, 1), output=np.float32)
    laid[:] = rounded(laid + (gain[..., None] - 1) * grain, np.iinfo(laid.dtype).max)


def join(
    known: np.ndarray, laid: np.ndarray, hole: np.ndarray, ring: np.ndarray, reach: float
) -> None:
    """Change the new pixels `laid` in place, to meet the `known` pixels on the `ring`.

    Both are (h, w, channels) code values. `hole` and `ring` are (h, w) bool. The correction fades
    out over about `reach` pixels.
    """
    if not ring.any():
        return
    area = widened(bounds_of(hole), RING, hole.shape)
    _match_grain(within(known, area), within(laid, area), within(ring, area), reach)
    sample = within(laid, area)[:_SAMPLE_SIDE, :_SAMPLE_SIDE]
    model = kriging.Kriging(sample)
    changes = []
    for box, inner in blocks(hole, kriging.BLOCK, kriging.APRON):
        wider = widened(box, round(2 * reach), hole.shape)
        if not (near := within(ring, wider)).any():
            continue
        error = (within(known, wider) - within(laid, wider).astype(np.float32)) * near[..., None]
        box_in_wider = box[0] - wider[0], box[1] - wider[1], box[2], box[3]
        change = within(_broad_part(error, near, reach), box_in_wider)
        if (rim := within(ring, box)).any():
            change += model.carry(within(error, box_in_wider) - change, rim)
        changes.append((within(laid, box)[inner], change[inner]))
    for part, change in changes:
        part[:] = rounded(part + change, np.iinfo(laid.dtype).max)
