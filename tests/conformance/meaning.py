"""What the fields of docs/older_formats.md stand for. It imports nothing from the package."""

import numpy as np
import pywt
from conformance.entropy import PACKAGE, bands, clip, halvings
from conformance.reader import hb_classes, hb_counts, mean_step


def colour(fields, head):
    """The mean and the factor."""
    factor, free = np.zeros((head["channels"], fields["planes"])), list(range(head["channels"]))
    for p, column in enumerate(fields["columns"]):
        if p == 0:
            first = spread = 2 ** (column["spread"] / 16) / 32
        else:
            spread = 8 * first * 2 ** (-clip(44 + column["spread"], 0, 96) / 8)
        factor[free.pop(column.get("pivot", 0)), p] = spread
        factor[free, p] = np.multiply(column["slopes"], spread / (16 if p else 48))
    step = mean_step(fields["columns"], head)
    return [min(value * step, head["peak"]) for value in fields["mean"]], factor


def weighted_statistics(fields):
    name, components, blocks = "full" if fields["second_order"] else "core", [], []
    with np.load(PACKAGE / "models/ps/prior_1.npz") as file:
        for p, plane in enumerate(fields["planes"]):
            table = {
                key.split("_")[2]: file[key]
                for key in file
                if key.startswith(f"{name}_{min(p, 2)}")
            }
            size = 2 ** ((fields["step"] + 8 * plane["coarser"]) / 16) * (1 + plane["boost"] / 32)
            components.append(np.array(plane["components"]) * size)
            predicted = components[0][:64] @ table["slopes"] if p else 0
            blocks.append(
                table["mean"] + components[p] * table["gains"] @ table["axes"] + predicted
            )
    return np.concatenate(blocks)


def band_triples(fields):
    """(planes, bands, 3) of an `hb` payload: log RMS, tail and skew."""
    planes, counts = [], hb_counts(fields)
    for p, plane in enumerate(fields["planes"]):
        steps = hb_classes(fields, plane["coarser"], p)[2]
        added, stages = iter(np.reshape(plane["bands"] * 2 ** (np.array(steps) / 8), (-1, 3))), []
        before = guide = np.array([(-1.7, 0.3, 0)])
        for s, n in enumerate(counts):
            change, shared, stage = np.zeros((n, 3)), np.zeros(3), []
            if len(before) != n:
                before, guide = before.mean(axis=0)[None], guide.mean(axis=0)[None]
                change += (np.log(counts[s - 1] / n) / 2, 0, 0)
            if p:
                change, guide = planes[0][s] - guide, planes[0][s]
            for k, expected in enumerate((before + change) * (1, 0.85, 0)):
                stage.append(expected + shared + next(added))
                shared[:2] += (stage[k] - expected - shared)[:2] / (k + 1)
            stages.append(before := np.array(stage))
        planes.append(stages)
    return np.array([np.vstack(stages) for stages in planes])


def packet_picture(fields, head, height, width):
    """Unrounded (h, w, channels) pixels."""
    channels, wavelet = head["channels"], {"wavelet": "bior4.4", "mode": "periodization"}
    mean, factor = colour(fields["colour"], head)
    pixels, opponent = np.zeros((height, width, channels)) + mean, np.eye(channels)
    if channels >= 3:
        luma = np.array([0.299, 0.587, 0.114])
        opponent[:3, :3] = luma, 0.564 * ([0, 0, 1] - luma), 0.713 * ([1, 0, 0] - luma)
    cut = bands(height, width, min(halvings(height), halvings(width)))
    for p, column in enumerate(np.linalg.solve(opponent, factor).T):
        merged = []
        for (level, turn, _), packets in zip(cut, fields["packets"][p], strict=True):
            band = np.array(packets[0], float)
            for high in packets[1:]:
                band = pywt.idwt(band, np.array(high, float), axis=turn - 1, **wavelet)
            size = 2 ** (fields["step"] / 32 - 4 - fields["tilt"] * min(level - (turn > 0), 4) / 16)
            merged.append(
                band * size * (0.7 if p else 1) * min(channels, 3) ** 0.5 / np.linalg.norm(column)
            )
        plane = merged[0]
        for at in range(1, len(merged), 3):
            plane = pywt.idwt2((plane, (merged[at + 1], merged[at], merged[at + 2])), **wavelet)
        pixels += plane[..., None] * column
    return pixels
