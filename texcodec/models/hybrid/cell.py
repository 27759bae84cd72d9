"""One cell of a lattice, as a rectangle along the first vector.

Cells are laid like bricks: a *course* is one row of them, and the *bond* is the share of a cell's
width by which each course is shifted from the last.
"""

from itertools import product

import numpy as np
from scipy import ndimage

from texcodec.datatypes import Sample, Shape
from texcodec.models.hybrid.parameters import BASIS_PARTS
from texcodec.signal import laplacian, lifting
from texcodec.tiling import lattice

_APRON = 4
"""Pixels of its neighbours that surround the cell, for the interpolation."""
_MOST_CELLS = 48
"""Cells that are averaged."""


def rounded(basis: np.ndarray) -> np.ndarray:
    """Round a basis as the stream stores it, and to whole pixels if it is nearly whole.

    A drawn pattern repeats in whole pixels, and must not be resampled.
    """
    whole = np.abs(basis - np.round(basis)).max() < 2 / BASIS_PARTS
    return np.round(basis) if whole else np.round(basis * BASIS_PARTS) / BASIS_PARTS


def _frame(basis: np.ndarray) -> tuple[np.ndarray, float]:
    """Return the rectangle's height and width as (2, 2) vectors, and the bond."""
    along, other = basis
    bond = float(other @ along / (along @ along))
    return np.array([other - bond * along, along]), bond


def mean_cell(piece: Sample, basis: np.ndarray) -> np.ndarray:
    """(h, w, channels): the mean of the cells nearest the middle, which have drifted least."""
    frame, _ = _frame(basis)
    shape = np.clip(np.round(np.linalg.norm(frame, axis=1)), 1, piece.shape).astype(int)
    middle = np.array(piece.shape) // 2
    whole = np.array(list(product(range(-8, 9), repeat=2))) @ lattice.reduced(basis)
    corners = whole[np.argsort(np.linalg.norm(whole + frame.sum(axis=0) / 2, axis=1))[:_MOST_CELLS]]
    places = (np.indices(shape).transpose(1, 2, 0) / shape @ frame)[None] + corners[:, None, None]
    coordinates = np.moveaxis(places + middle, -1, 0)
    inside = np.ones(piece.shape) if piece.mask is None else piece.mask.astype(float)
    weight = ndimage.map_coordinates(inside, coordinates, order=0) + 1e-6
    planes = [
        (ndimage.map_coordinates(plane, coordinates, mode="nearest") * weight).sum(axis=0)
        for plane in np.moveaxis(laplacian.filled(piece), 2, 0)
    ]
    mean = np.stack(planes, axis=2) / weight.sum(axis=0)[..., None]
    return np.clip(np.round(mean), 0, piece.peak).astype(piece.pixels.dtype)


def cheapest_basis(piece: Sample, basis: np.ndarray) -> np.ndarray:
    """Return the basis of the same lattice whose cell has the fewest large wavelet coefficients."""
    mean = laplacian.filled(piece)[..., :3].mean(axis=2, keepdims=True)
    grey = Sample(mean.astype(piece.pixels.dtype), piece.mask)
    short, long = lattice.reduced(basis)
    pairs = [(short, long), (long, short), (long + short, short), (long - short, short)]
    pairs += [(2 * long + short, long), (2 * long - short, long)]
    fitting = [rounded(np.array(p)) for p in pairs if np.linalg.norm(p[0]) <= piece.shape[1]]

    def cost(candidate: np.ndarray) -> float:
        cell = mean_cell(grey, candidate)[..., 0].astype(int)
        return np.sqrt(np.abs(lifting.dwt(cell - int(cell.mean()), 4))).sum()

    return min(fitting or [rounded(basis)], key=cost)


def laid(cell: np.ndarray, basis: np.ndarray, shape: Shape, shift: np.ndarray) -> np.ndarray:
    """(h, w, channels) float32: the cell over a torus of `shape`, stretched so that it tiles."""
    (frame, bond), (height, width) = _frame(basis), cell.shape[:2]
    places = (np.indices(shape).transpose(1, 2, 0) + shift) @ lattice.warp(basis, shape)
    down, across = np.moveaxis(places @ np.linalg.inv(frame), 2, 0)
    course = np.floor(down + 1e-9)
    coordinates = [(down - course) * height + _APRON, (across - course * bond) % 1 * width + _APRON]
    # Above and below the cell lie the neighbouring courses, moved along by the bond.
    courses, rows = np.divmod(np.arange(-_APRON, height + _APRON), height)
    columns = np.arange(-_APRON, width + _APRON) - np.round(courses * bond * width)[:, None]
    padded = cell[rows[:, None], columns.astype(int) % width].astype(np.float32)
    planes = [
        ndimage.map_coordinates(p, coordinates, mode="nearest") for p in np.moveaxis(padded, 2, 0)
    ]
    return np.stack(planes, axis=2)
