"""From a whole texture to its octaves, their statistics, and the cell of its pattern."""

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from texcodec.datatypes import Sample, Shape, rounded
from texcodec.legacy.format_2.cascade import exemplar, parameters
from texcodec.legacy.format_2.cascade.parameters import Stage, area
from texcodec.models.common.patterns import Cell, cell_along, wraps_down
from texcodec.models.common.repeating import Repeated
from texcodec.models.ps.measuring import measure
from texcodec.signal.colour import grey_of
from texcodec.signal.resampling import resized
from texcodec.tiling import periods
from texcodec.tiling.planes import Tile
from texcodec.work import Work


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


def pattern_cell(pixels: np.ndarray, reduced: np.ndarray, wraps: tuple[bool, bool]) -> Cell | None:
    """Return the cell of the source's pattern, or None if no lattice explains enough of it.

    `reduced` is the source, without aprons, at about a million pixels or fewer.
    """
    grey = grey_of(reduced)
    return cell_along(periods.lattice_frequencies(grey, wraps), pixels, grey, wraps)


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
