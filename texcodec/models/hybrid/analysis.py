"""From pixels to a structure layer and statistics."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from texcodec.datatypes import Sample
from texcodec.errors import InputError
from texcodec.models.common import choosing
from texcodec.models.common import picture as pictures
from texcodec.models.common.colour_syntax import keeping_hue
from texcodec.models.common.picture import Picture
from texcodec.models.common.picture_syntax import picture_fields
from texcodec.models.hybrid import cell as cells
from texcodec.models.hybrid import syntax
from texcodec.models.hybrid.parameters import BASIS_PARTS, Layers
from texcodec.models.ps import analysis as ps
from texcodec.models.ps.parameters import Statistics
from texcodec.options import Options
from texcodec.stream import container
from texcodec.stream.budget import finest_fit
from texcodec.stream.container import Header
from texcodec.stream.fields import write
from texcodec.tiling import lattice

DEFAULT_BYTES = 4096
# These were tuned on the training textures.
_PIXELS_PER_BYTE = 24
"""The picture's pixels for each byte of the budget."""
_COARSER_COLOUR = 2
"""Half octaves by which the colour's step is above the luminance's."""
_LEAST_REGULARITY = 0.5
"""The regularity that a texture needs to get a lattice."""
_STATISTICS_BYTES = 8
"""The statistics get this many bytes times the square root of the budget."""
_RATE_WEIGHT = 30
"""See `Unrounded`."""
_MOST_FOR_CELLS = 1024
"""Bytes. In a larger budget, a picture is better than one cell."""
_PERFECT_REGULARITY = 0.995
"""In a pattern this regular nothing varies between cells, so statistics could only do harm."""
_FINEST_STEPS = {255: 160, 65535: 1}
"""By peak, the step past which more bytes do not show: two code values at 8 bits."""


def periodic_basis(piece: Sample) -> tuple[np.ndarray | None, float]:
    """Return the (2, 2) basis of the piece's lattice and its regularity, or None and 0."""
    detected = lattice.find(piece)
    if detected is None or detected.regularity < _LEAST_REGULARITY:
        return None, 0.0
    return cells.rounded(detected.basis), detected.regularity


def _transformed(pixels: np.ndarray) -> Picture:
    levels = min(max(max(pixels.shape[:2]).bit_length() - 3, 1), pictures.MOST_LEVELS)
    return pictures.transform(pixels, levels, False, _COARSER_COLOUR)


def with_cell(piece: Sample, basis: np.ndarray | None, statistics: Statistics | None) -> Layers:
    """Return layers whose structure is the mean cell of the lattice."""
    if basis is None:
        raise InputError("no lattice was found, so there is no cell; use the structure 'picture'")
    basis = cells.cheapest_basis(piece, basis)
    return Layers(_transformed(cells.mean_cell(piece, basis)), basis, True, statistics)


def with_picture(
    pieces: Sequence[Sample],
    basis: np.ndarray | None,
    statistics: Statistics,
    pixels: float,
    longest: int | None = None,
) -> Layers:
    """Return layers whose structure is a typical crop of about `pixels` pixels."""
    shape = choosing.sample_shape(pieces[0].shape, pixels, longest)
    shape = min(shape[0], pictures.LONGEST_SIDE), min(shape[1], pictures.LONGEST_SIDE)
    if basis is not None and 1.8 * np.abs(lattice.reduced(basis)).max() > min(shape):
        basis = None  # too few cells to choose among
    return Layers(_transformed(choosing.typical(pieces, shape)), basis, False, statistics)


def usual_pixels(budget: int | None) -> float:
    """Return the number of pixels in a picture that suits the budget."""
    return _PIXELS_PER_BYTE * (budget or 1 << 20)


def analyze(pieces: Sequence[Sample], options: Options, budget: int | None) -> Layers:
    statistics = ps.analyze(pieces, options, budget)
    basis, regularity = periodic_basis(pieces[0])
    small = budget is not None and budget <= _MOST_FOR_CELLS and "sample_size" not in options
    if options.get("structure", "cell" if small and basis is not None else "picture") == "cell":
        return with_cell(pieces[0], basis, None if regularity > _PERFECT_REGULARITY else statistics)
    return with_picture(pieces, basis, statistics, usual_pixels(budget), options.get("sample_size"))


def pack(layers: Layers, header: Header, budget: int) -> bytes:
    statistics, basis = layers.statistics, layers.basis
    header = (
        keeping_hue(statistics.colour, header, budget) if statistics else replace(header, version=1)
    )
    lattice_fields = {
        "structure": 0 if basis is None else 1 + layers.is_cell,
        "basis": None if basis is None else np.round(basis * BASIS_PARTS).astype(int).tolist(),
    }

    def written(step: int) -> bytes:
        picture = picture_fields(replace(layers.picture, step=step), header, _RATE_WEIGHT)
        return write(syntax.STRUCTURE, lattice_fields | {"picture": picture}, header)

    steps = pictures.STEPS[_FINEST_STEPS[header.peak] :]
    if statistics is None:
        _, alone = finest_fit(written, steps, container.room(header, budget))
        return container.pack(header, [alone])
    statistics = replace(statistics, waves=())  # the structure already has the pattern
    share = round(_STATISTICS_BYTES * (budget * max(1, header.channels / 3)) ** 0.5)
    share = max(min(share, budget // 2), len(ps.payload(statistics, header, 0)))
    structure = finest_fit(written, steps, container.room(header, budget, [bytes(share)]))[1]
    statistics_part = ps.payload(statistics, header, container.room(header, budget, [structure]))
    return container.pack(header, [structure, statistics_part])
