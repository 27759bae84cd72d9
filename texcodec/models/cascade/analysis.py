"""From a whole texture to its octaves, their statistics, and the cell of its pattern."""

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from scipy import ndimage

from texcodec.datatypes import Sample, Shape, rounded
from texcodec.models.cascade import exemplar, parameters
from texcodec.models.cascade.parameters import Stage, area
from texcodec.models.cascade.pattern import Repeated, add_sampled, cell_vectors
from texcodec.models.cascade.syntax import CYCLE_PARTS
from texcodec.models.ps.measuring import measure
from texcodec.numerics.compiled import read_only
from texcodec.signal.colour import grey_of
from texcodec.signal.resampling import resized
from texcodec.tiling import periods
from texcodec.tiling.planes import Tile
from texcodec.work import Work

_LEAST_PERIODIC = 0.3
"""The share of the fine contrast that a pattern must explain. Tuned on the training textures."""
_MOST_COPIES = 64
"""Cells that are averaged into the mean cell."""
_MOST_SAMPLES = 1 << 21
"""Pixels in all of those cells together."""
_EDGE_LENGTH = 512
"""Pixels along an edge that are compared with those across the wrap."""


@dataclass(frozen=True)
class Cell:
    """The unquantised cell of a pattern."""

    frequencies: np.ndarray
    """(2, 2), as in `Pattern`."""
    pixels: np.ndarray
    """(h, w, channels) float32 of zero mean."""


@dataclass(frozen=True)
class Analysis:
    """All that the encoder measures of a source, before it knows the budget."""

    shape: Shape
    peak: int
    wraps: tuple[bool, bool]
    octaves: list[np.ndarray]
    """The canvas at each octave, (h, w, channels), the finest first."""
    stages: tuple[Stage | None, ...]
    """Unquantised. None for an octave that is flat."""
    cell: Cell | None

    @property
    def canvas(self) -> Shape:
        return parameters.canvas_of(self.shape, self.wraps)

    @cached_property
    def _without_pattern(self) -> np.ndarray:
        """The canvas less the pattern, at the finest layout's size. A coarser one would blur it."""
        assert self.cell
        values = self.octaves[parameters.finest_layout(self.canvas)].astype(np.float32)
        grid = values.shape[0], values.shape[1]
        negated = Repeated(-self.cell.pixels, self.cell.frequencies, self.shape, self.canvas, grid)
        negated.add_to(values, (0, 0, *grid))
        sides = zip(self.shape, grid, self.canvas, strict=True)
        _bridge(values, [-(-side * small // whole) for side, small, whole in sides])
        return values

    def residual(self, octave: int) -> np.ndarray:
        """Return the canvas less the pattern, at the size of a layout of this octave."""
        values = (
            self._without_pattern if self.cell else self.octaves[min(octave, len(self.octaves) - 1)]
        )
        return resized(values, parameters.layout_shape(self.canvas, octave))


def wraps_down(pixels: np.ndarray) -> bool:
    """Whether the last row leads into the first without a seam."""
    return periods.edges_meet(grey_of(pixels[:, :: max(1, pixels.shape[1] // _EDGE_LENGTH)]))


def _bridge(canvas: np.ndarray, inside: list[int]) -> None:
    """Fill the aprons: the last rows, mirrored, fade into the first, and likewise the columns."""
    for view, side in zip((canvas, canvas.swapaxes(0, 1)), inside, strict=True):
        if count := len(view) - side:
            share = (np.sin(np.pi / 2 * (np.arange(count) + 0.5) / count) ** 2)[:, None, None]
            view[side:] = view[side - count : side][::-1] * (1 - share) + view[:count][::-1] * share


def _piece_features(piece: np.ndarray) -> np.ndarray:
    """The mean colour, the mean square brightness, and the size of steps at three distances."""
    grey = grey_of(piece)
    steps = [np.abs(view[n::2] - view[:-n:2]) for n in (1, 3, 9) for view in (grey, grey.T)]
    colour = piece[::3, ::3].mean(axis=(0, 1))
    return np.r_[[s.mean() for s in steps], [np.mean(s * s) for s in steps], grey.var(), colour]


def _places(octave: np.ndarray) -> tuple[int, ...]:
    """Choose the places of an exemplar's pieces, which together are like the whole octave."""
    shape, plane = (octave.shape[0], octave.shape[1]), Tile(octave)
    boxes = [exemplar.piece_box(place, shape) for place in range(parameters.PLACES)]
    features = np.array([_piece_features(plane.render(box, Work())) for box in boxes])
    sizes, colours = features[:, :13], features[:, 13:] - features[:, 13:].mean(axis=0)
    colours /= np.sqrt(sizes[:, -1].mean() + colours.var(axis=0).mean()) + 1e-6
    hues = colours - colours.mean(axis=1, keepdims=True)
    weights = np.repeat([1.0, 0.4, 0.5], [6, 6, 1])
    gaps = np.hstack(
        [weights * sizes / (sizes.mean(axis=0) + 1e-6), colours, 2 * hues, colours**2 / 2]
    )
    gaps -= gaps.mean(axis=0)
    chosen = list(range(parameters.PIECES))
    for index in 3 * list(range(parameters.PIECES)):
        others = chosen[:index] + chosen[index + 1 :]
        misfits = ((gaps[others].sum(axis=0) + gaps) ** 2).sum(axis=1)
        misfits[others] = np.inf
        chosen[index] = int(misfits.argmin())
    return tuple(chosen)


def _stage(octave: np.ndarray, peak: int) -> Stage | None:
    """Measure an octave, or its exemplar if it is large. Return None if it is flat."""
    shape, places = (octave.shape[0], octave.shape[1]), tuple[int, ...]()
    if area(shape) > parameters.LARGEST_OPTIMISED:
        places = _places(octave)
        octave = exemplar.mosaic(partial(Tile(octave).render, work=Work()), places, shape)
    statistics = measure([Sample(rounded(octave, peak))], second_order=True, with_waves=False)
    return Stage(statistics, places=places) if statistics.colour.order else None


def mean_cell(
    pixels: np.ndarray, frequencies: np.ndarray, wraps: tuple[bool, bool], most: int = _MOST_COPIES
) -> tuple[np.ndarray, int] | None:
    """Return the (h, w, channels) mean of cells from all over the source, and their count.

    Return None if there are under three.
    """
    shape = pixels.shape[0], pixels.shape[1]
    vectors = cell_vectors(frequencies, shape)
    lengths = np.minimum(np.hypot(*vectors.T), parameters.LARGEST_CELL)
    grid = [parameters.handy_side(round(length)) for length in lengths]
    spots = np.stack(np.meshgrid(*[(np.arange(24) + 0.5) / 24] * 2), axis=2).reshape(-1, 2)
    corners = np.unique(np.floor(spots @ frequencies.T), axis=0) @ vectors
    reached = corners[:, None] + np.array([(0, 0), (0, 1), (1, 0), (1, 1)]) @ vectors
    corners = corners[(((reached >= -1) & (reached <= np.add(shape, 1))) | wraps).all(axis=(1, 2))]
    eighths = np.round(corners * 8) % (8 * np.array(shape))
    _, distinct = np.unique(eighths, axis=0, return_index=True)
    most = min(most, _MOST_SAMPLES // (grid[0] * grid[1]))
    corners = corners[distinct[np.argsort(np.arange(len(distinct)) * 0.618 % 1)[:most]]]
    if len(corners) < 3:
        return None
    rows, columns = (
        (np.arange(n)[:, None] + 0.5) / n * v for n, v in zip(grid, vectors, strict=True)
    )
    total = np.zeros((*grid, pixels.shape[2]), np.float32)
    for corner in corners:
        add_sampled(read_only(pixels), rows + corner - 0.5, columns, total)
    return total / len(corners), len(corners)


def pattern_cell(pixels: np.ndarray, reduced: np.ndarray, wraps: tuple[bool, bool]) -> Cell | None:
    """Return the cell of the source's pattern, or None if no lattice explains enough of it.

    `reduced` is the source, without aprons, at about a million pixels or fewer.
    """
    grey = grey_of(reduced)
    return cell_along(periods.lattice_frequencies(grey, wraps), pixels, grey, wraps)


def cell_along(
    frequencies: np.ndarray | None,
    pixels: np.ndarray,
    grey: np.ndarray,
    wraps: tuple[bool, bool],
    least: float = _LEAST_PERIODIC,
) -> Cell | None:
    """Return the cell of a lattice, if it explains the share `least` of the reduced `grey`."""
    if frequencies is None:
        return None
    frequencies = np.round(frequencies * CYCLE_PARTS) / CYCLE_PARTS
    if (2 * np.abs(frequencies) > pixels.shape[:2]).any():
        return None
    if (averaged := mean_cell(pixels, frequencies, wraps)) is None:
        return None
    cell, copies = averaged
    shape, grid = (pixels.shape[0], pixels.shape[1]), (grey.shape[0], grey.shape[1])
    box = 0, 0, min(grid[0], 640), min(grid[1], 640)
    laid = np.zeros((*box[2:], 1), np.float32)
    Repeated(grey_of(cell)[..., None], frequencies, shape, shape, grid).add_to(laid, box)
    whole = grey[: box[2], : box[3]]
    shares = []
    for side in (5, 41):  # in the fine grain, or in all but the widest shading
        before, after = (
            np.var(image - ndimage.uniform_filter(image, side))
            for image in (whole, whole - laid[..., 0])
        )
        # A mean of few cells explains part of each by chance.
        shares.append(1 - after / (before + 1e-9) * copies / (copies - 1))
    if max(shares) < least:
        return None
    return Cell(frequencies, cell - cell.mean(axis=(0, 1)))


def analyze(pixels: np.ndarray, work: Work) -> Analysis:
    """Analyse a whole texture of (h, w, channels) code values."""
    shape, peak = (pixels.shape[0], pixels.shape[1]), int(np.iinfo(pixels.dtype).max)
    pixels = np.ascontiguousarray(pixels)
    wraps = wraps_down(pixels), wraps_down(pixels.swapaxes(0, 1))
    canvas, octaves = parameters.canvas_of(shape, wraps), [pixels]
    if canvas != shape:
        octaves = [np.pad(pixels, [(0, canvas[0] - shape[0]), (0, canvas[1] - shape[1]), (0, 0)])]
        _bridge(octaves[0], list(shape))
    for smaller in parameters.octave_shapes(canvas)[1:]:
        octaves.append(resized(octaves[-1], smaller))
    work.report(0.1)

    def find_cell() -> Cell | None:
        octave = parameters.finest_layout(canvas)
        reduced = octaves[octave] if canvas == shape or not octave else None
        if reduced is None:
            reduced = resized(pixels, parameters.layout_shape(shape, octave))
        return pattern_cell(pixels, reduced if octave else pixels, wraps)

    jobs = [partial(_stage, octave, peak) for octave in octaves]
    cell, *stages = work.stage(0.1, 1).run(find_cell, *jobs, report=True)
    return Analysis(shape, peak, wraps, octaves, tuple(stages), cell)
