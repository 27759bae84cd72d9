"""Means over a sweep's files, and what a rival needs to match them."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from texcodec.options import ENCODERS

Row = dict[str, Any]
Curve = dict[int, tuple[float, float] | None]
"""By budget: mean bytes and mean distance, or None unless every usable file has a score."""


def _mean(values: list[float]) -> float:
    """Geometric, unless a metric can be negative."""
    return float(
        np.mean(values) if min(values) < 0 else np.exp(np.log(np.maximum(values, 1e-3)).mean())
    )


def curves(rows: Sequence[Row], metric: str) -> dict[str, Curve]:
    """A mean over only the files that fit would flatter a codec, so there is none."""
    usable = {row["file"] for row in rows if row["status"] != "failed"}
    groups: dict[str, dict[int, list[Row]]] = {}
    for row in rows:
        group = groups.setdefault(row["codec"], {}).setdefault(row["budget"], [])
        group += [row] if row["status"] == "ok" else []
    return {
        codec: {
            budget: (_mean([r["bytes"] for r in done]), _mean([r[metric] for r in done]))
            if done and len(done) == len(usable)
            else None
            for budget, done in by_budget.items()
        }
        for codec, by_budget in groups.items()
    }


def bytes_for(curve: Curve, distance: float) -> tuple[str, float]:
    """The bytes at which a curve first reaches `distance`: between its points, and never beyond.

    Both scales are logarithmic, unless a score is not positive. The words are "at most" or "over"
    where the bytes are only a bound, and otherwise empty.
    """
    points = sorted(point for point in curve.values() if point)
    for index, (size, reached) in enumerate(points):
        if reached <= distance:
            if index == 0:
                return "at most", size
            before, worse = points[index - 1]
            scores = np.array([worse, distance, reached])
            start, wanted, end = np.log(scores) if reached > 0 else scores
            return "", float(before * (size / before) ** ((start - wanted) / (start - end)))
    return "over", points[-1][0] if points else max(curve)


def times(curve: Curve, size: float, distance: float) -> str:
    """How many times our `size` bytes a rival needs for the `distance` that we reach in them."""
    bound, needed = bytes_for(curve, distance)
    return f"{bound} {needed / size:.1f} times ({needed:.0f} bytes)".strip()


def ratios(rows: Sequence[Row], metric: str) -> Iterator[Row]:
    """What each rival needs to match each point of our curves."""
    by_codec = curves(rows, metric)
    rivals = [codec for codec in by_codec if codec not in ENCODERS]
    for codec in (codec for codec in by_codec if codec in ENCODERS):
        for budget, point in by_codec[codec].items():
            if point is None:
                continue
            size, score = point
            ours = {"metric": metric, "codec": codec, "budget": budget, "score": score}
            for rival in rivals:
                bound, needed = bytes_for(by_codec[rival], score)
                theirs = {"rival": rival, "bound": bound, "rival_bytes": round(needed)}
                yield {**ours, "bytes": round(size), **theirs, "times": needed / size}
