"""What textures are usually like: a learned transform for each block of statistics."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

TABLE = Path(__file__).with_name("prior_1.npz")
"""Made by tools/learn_prior.py."""
PREDICTORS = 64
"""The lead plane's first components, from which the other planes' statistics are predicted."""


@dataclass(frozen=True)
class Prior:
    mean: np.ndarray
    """Of the weighted statistics."""
    axes: np.ndarray
    """(components, statistics) int8; orthonormal once each row is multiplied by its gain."""
    gains: np.ndarray
    scales: np.ndarray
    """Of each component's Student-t, in sixteenths of an octave."""
    slopes: np.ndarray | None = None
    """(PREDICTORS, statistics)."""

    def predict(self, lead: np.ndarray) -> np.ndarray:
        if self.slopes is None:
            return self.mean
        return self.mean + np.einsum("k,ks->s", lead[:PREDICTORS], self.slopes)

    def project(self, weighted: np.ndarray) -> np.ndarray:
        return np.einsum("ks,s->k", self.axes, weighted.astype(np.float32)) * self.gains

    def combine(self, components: np.ndarray) -> np.ndarray:
        used = np.flatnonzero(components)
        return np.einsum("k,ks->s", (components * self.gains)[used].astype("f4"), self.axes[used])


@cache
def prior(second_order: bool, plane: int) -> Prior:
    prefix = f"{'full' if second_order else 'core'}_{min(plane, 2)}_"
    with np.load(TABLE) as tables:
        found = {name[len(prefix) :]: tables[name] for name in tables if name.startswith(prefix)}
    found["axes"] = np.ascontiguousarray(found["axes"])
    if "slopes" in found:
        found["slopes"] = found["slopes"].astype(np.float32)
    return Prior(**found)
