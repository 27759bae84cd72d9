"""The estimate of bits by which a wavelet band is split into packets."""

import numpy as np

PACKET_BITS = 2
"""The bits that one more packet is taken to cost."""


def coding_cost(values: np.ndarray, step: float) -> float:
    """Estimate the bits of coding `values` at `step`, with the error counted in bits too."""
    sizes = np.abs(values) * np.float32(1 / step)
    large = sizes[sizes > 0.9]
    errors = 6 * (np.einsum("yx,yx", sizes, sizes) - np.einsum("n,n", large, large))
    return float(errors + np.sum(3 + 2 * np.log2(1 + 1.5 * large)))
