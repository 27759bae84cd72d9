"""Holding back the grown detail where it does harm.

On a clean surface the errors in the statistics can outweigh what the layout lacks, and the
optimiser would invent grain and scratches. So such a texture is grown once by the encoder, which
tries each octave's detail weaker, and kept away from the flat parts.
"""

from dataclasses import replace
from functools import partial
from itertools import product

import numpy as np

from texcodec.legacy.format_2.cascade import exemplar
from texcodec.legacy.format_2.cascade.analysis import Analysis
from texcodec.legacy.format_2.cascade.growth import Growth, activity_of, gains_of
from texcodec.legacy.format_2.cascade.parameters import FULL_STRENGTH, Cascade, Stage
from texcodec.numerics import noise
from texcodec.signal.colour import grey_of
from texcodec.tiling.planes import Tile
from texcodec.work import Work

_FLAT_CONTRAST = 0.7
"""Code values of 8 bits. A texture has flat parts if its quietest parts have less contrast."""
_INVISIBLE_CONTRAST = 0.1
"""Code values of 8 bits: a contrast that is as good as none."""
_QUANTILES = (0.1, 0.25, 0.4, 0.55, 0.7, 0.85, 0.95)
"""Of the local contrast, at which source and decode are compared."""
_STRENGTHS = (FULL_STRENGTH, 6, 4, 2)
"""The strengths that are tried, in eighths of a stage's detail."""
_THRESHOLDS = (0, 2, 4, 6)
"""The thresholds that are tried. A higher one keeps more detail from flat parts."""
_RESTRAINT_COST = 0.1
"""For holding detail back at all, in the unit of `_profile`. Tuned on the training textures."""
_SIDE = 384
"""The side, in pixels, of the top left part that is judged."""


def _profile(grey: np.ndarray) -> np.ndarray:
    """(scales, quantiles): logarithms of the local contrast, from the quietest parts up."""
    rows = []
    for _ in range(3):
        around = grey[:-2, 1:-1] + grey[2:, 1:-1] + grey[1:-1, :-2] + grey[1:-1, 2:]
        contrast = np.abs(grey[1:-1, 1:-1] - around / 4)
        rows.append(np.quantile(_halved(_halved(contrast)), _QUANTILES))
        grey = _halved(grey)
    return np.log(np.array(rows) + _INVISIBLE_CONTRAST)


def _halved(values: np.ndarray) -> np.ndarray:
    rows = values[:-1:2] + values[1::2]
    return (rows[:, :-1:2] + rows[:, 1::2]) / 4


def _grey(pixels: np.ndarray, peak: int) -> np.ndarray:
    """The brightness of the part that is judged, in code values of 8 bits."""
    return grey_of(pixels[:_SIDE, :_SIDE]) * (255 / peak)


def _target(analysis: Analysis, octave: int) -> np.ndarray:
    """The source's brightness at an octave, or that of its exemplar if the stage has one."""
    pixels, stage = analysis.octaves[octave], analysis.stages[octave]
    if stage and stage.places:
        cut = partial(Tile(pixels).render, work=Work())
        pixels = exemplar.mosaic(cut, stage.places, (pixels.shape[0], pixels.shape[1]))
    return _grey(pixels, analysis.peak)


def restrained(analysis: Analysis, cascade: Cascade, work: Work) -> tuple[Stage | None, ...]:
    """The stages of `cascade` at their best strength and threshold; None for one best left out."""
    targets = [_target(analysis, octave) for octave in range(len(cascade.stages))]
    stages = list(cascade.stages)
    profiles = [_profile(target) for target in targets]
    if min(profile[0, 0] for profile in profiles) > np.log(_FLAT_CONTRAST):
        return cascade.stages

    def judge(octave: int, stage: Stage, start: np.ndarray, detail: np.ndarray) -> Stage:
        before, added = (_grey(part, cascade.peak) for part in (start, detail))
        activity = activity_of(start, cascade.peak)[:_SIDE, :_SIDE]

        def misfit(tried: Stage) -> float:
            profile = _profile(before + added * gains_of(tried, activity))
            error = np.sqrt(np.mean((profile - profiles[octave]) ** 2))
            held_back = tried.strength < FULL_STRENGTH or tried.threshold > 0
            return float(error + _RESTRAINT_COST * held_back)

        # Detail that is larger than all that the octave lacks cannot be right.
        ratio = np.abs(targets[octave] - before).mean() / (np.abs(added).mean() + 1e-6)
        most = round(FULL_STRENGTH * min(ratio, 1) ** 2)
        settings = [*product({min(strength, most) for strength in _STRENGTHS}, _THRESHOLDS), (0, 0)]
        best = min((replace(stage, strength=s, threshold=t) for s, t in settings), key=misfit)
        stages[octave] = best if best.strength else None
        return best

    Growth(cascade, noise.key(0), 0, work, judge)
    return tuple(stages)
