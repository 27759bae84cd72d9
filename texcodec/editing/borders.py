"""Leading new pixels into the known ones around them, so that the border does not show.

The broad part of the difference is spread far inwards, and the rest is carried by kriging.
"""

import numpy as np
from scipy import ndimage

from texcodec.editing import kriging
from texcodec.editing.holes import RING, blocks, bounds_of, widened, within
from texcodec.signal.planes import rounded

_SAMPLE_SIDE = 256
"""Of the piece whose covariance is taken."""


def _broad_part(error: np.ndarray, ring: np.ndarray, reach: float) -> np.ndarray:
    """The local mean of the error on the ring, fading out over about `reach` pixels."""
    sums, side = np.dstack([error, ring]).astype(np.float32), round(reach) | 1
    for _ in range(3):
        sums = ndimage.uniform_filter(sums, (side, side, 1), mode="constant")
    return sums[..., :-1] / (np.abs(sums[..., -1:]) + np.float32(0.5 * RING / max(reach, RING)))


def join(
    known: np.ndarray, laid: np.ndarray, hole: np.ndarray, ring: np.ndarray, reach: float
) -> None:
    """Change `laid` under `hole`, so that it leads into the `known` pixels of the `ring`."""
    if not ring.any():
        return
    sample = within(laid, widened(bounds_of(hole), RING, hole.shape))[:_SAMPLE_SIDE, :_SAMPLE_SIDE]
    model = kriging.Kriging(sample)
    changes = []
    for box, inner in blocks(hole, kriging.BLOCK, kriging.APRON):
        wider = widened(box, round(2 * reach), hole.shape)
        if not (near := within(ring, wider)).any():
            continue
        error = (within(known, wider) - within(laid, wider).astype(np.float32)) * near[..., None]
        own = box[0] - wider[0], box[1] - wider[1], box[2], box[3]
        change = within(_broad_part(error, near, reach), own)
        if (rim := within(ring, box)).any():
            change += model.carry(within(error, own) - change, rim)
        changes.append((within(laid, box)[inner], change[inner]))
    for part, change in changes:
        part[:] = rounded(part + change, np.iinfo(laid.dtype).max)
