"""A sweep's rows as CSV files, plots and one self-contained page."""

import base64
import csv
import io
import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from html import escape
from pathlib import Path
from string import Template

from texcodec.experiments import summary
from texcodec.experiments.summary import Curve, Row
from texcodec.experiments.trials import OURS
from texcodec.files.storage import shown, write_files

_BEFORE = ("file", "codec", "budget", "status", "bytes", "bits_per_pixel", "ratio_raw", "ratio_png")
_AFTER = ("encode_seconds", "decode_seconds", "seed", "versions", "note")
COLUMNS = (*_BEFORE, *_AFTER)
_OUR_POINT = ("file", "metric", "codec", "budget", "bytes", "score")
_RATIO_COLUMNS = (*_OUR_POINT, "rival", "bound", "rival_bytes", "times")
_BEFORE_FORMULA = re.compile(r'(^|[;,])(?=[\s"]*[-=+@＝＋－＠])')
"""Where a cell may start: in many countries a spreadsheet splits at `;`, even between quotes."""


def _cell(value: object) -> object:
    """A spreadsheet would run text that starts like a formula."""
    if isinstance(value, str):
        return _BEFORE_FORMULA.sub(r"\g<0>'", shown(value))
    return f"{value:.5g}" if isinstance(value, float) else value


def _csv(rows: Iterable[Row], columns: Sequence[str]) -> bytes:
    out = io.StringIO()
    table = [columns, *([row.get(column, "") for column in columns] for row in rows)]
    csv.writer(out).writerows([map(_cell, line) for line in table])
    return out.getvalue().encode()


def _ratios(rows: Sequence[Row], metrics: Sequence[str]) -> Iterable[Row]:
    """For the means over all files, with no file's name; and then for each file."""
    by_file = defaultdict(list, {"": list(rows)})
    for row in rows:
        if row["status"] != "failed":
            by_file[row["file"]].append(row)
    for name, own in by_file.items():
        for metric in metrics:
            yield from ({"file": name, **ratio} for ratio in summary.ratios(own, metric))


def _budgets(curves: dict[str, Curve]) -> list[int]:
    return sorted({budget for curve in curves.values() for budget in curve})


def _mean_at(curve: Curve, budget: int) -> str:
    if budget not in curve:
        return ""
    return f"{point[1]:.1f}" if (point := curve[budget]) else "does not fit all"


def _plot(curves: dict[str, Curve], metric: str) -> bytes:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(7, 4.2), dpi=130, layout="constrained")
    axes, budgets = figure.subplots(), _budgets(curves)
    for index, (codec, curve) in enumerate(curves.items()):
        if points := [point for point in curve.values() if point]:
            style = "o-" if codec in OURS else "s--"
            colour = f"C{index}" if index < 10 else ("black", "navy")[index % 2]
            axes.plot(*zip(*points, strict=True), style, color=colour, label=codec, markersize=4)
    axes.set_xscale("log")
    axes.set_xticks(budgets, [f"{n // 1024}k" if n % 1024 == 0 else str(n) for n in budgets])
    axes.minorticks_off()
    axes.set_xlabel("bytes")
    axes.set_ylabel(f"{shown(metric)} (lower is better)", parse_math=False)
    axes.grid(alpha=0.3)
    if axes.lines:
        figure.legend(loc="outside right upper")
    out = io.BytesIO()
    figure.savefig(out, format="png")
    return out.getvalue()


def _text(value: object) -> str:
    return escape(shown(value))


def _image(data: bytes, kind: str, description: str) -> str:
    source = f"data:image/{kind};base64,{base64.b64encode(data).decode()}"
    return f'<img alt="{_text(description)}" src="{source}">'


def _table(head: Iterable[object], lines: Iterable[Iterable[object]]) -> str:
    rows = ["".join(f"<th>{_text(cell)}</th>" for cell in head)]
    rows += ["".join(f"<td>{_text(cell)}</td>" for cell in line) for line in lines]
    return "<table>" + "".join(f"<tr>{row}</tr>" for row in rows) + "</table>"


def _scores(curves: dict[str, Curve], metric: str, plot: bytes) -> str:
    budgets = _budgets(curves)
    means = (
        [codec, *(_mean_at(curve, budget) for budget in budgets)] for codec, curve in curves.items()
    )
    page = f"<h2>{_text(metric)}</h2>{_image(plot, 'png', f'{metric} against bytes')}"
    page += _table(["codec", *(f"{budget} bytes" for budget in budgets)], means)
    rivals, ours = (
        [codec for codec in curves if codec not in OURS],
        [c for c in OURS if c in curves],
    )
    if rivals and ours:
        rows = (
            [
                f"{point[0]:.0f}",
                f"{point[1]:.1f}",
                *(summary.times(curves[r], *point) for r in rivals),
            ]
            for point in curves[ours[0]].values()
            if point
        )
        page += (
            f"<h3>How many times the bytes of {ours[0]} each rival needs for the same score</h3>"
        )
        page += _table(["our bytes", metric, *rivals], rows)
        page += (
            "<p>These are interpolated on each rival's curve. <em>Over</em> means that the curve "
            "ends before it reaches our score; <code>--rivals-up-to</code> extends it. "
            "<em>At most</em> means that its first point is as good already.</p>"
        )
    return page


def _gallery(rows: Sequence[Row], pictures: Sequence[bytes], sources: dict[str, bytes]) -> str:
    figures = {
        name: [f"<figure>{_image(data, 'webp', name)}<figcaption>source</figcaption></figure>"]
        for name, data in sources.items()
        if data
    }
    for row, picture in zip(rows, pictures, strict=True):
        if picture:
            body = _image(picture, "webp", f"{row['file']} through {row['codec']}")
            caption = f"{row['codec']} ({row['note']}): {row['bytes']} bytes"
            caption += f", distance {row['distance']:.1f}"
        else:
            body, caption = f"<div>{row['status']}</div>", f"{row['codec']}: {row['note']}"
        body += f"<figcaption>{_text(caption)}</figcaption>"
        figure = f'<figure data-budget="{row["budget"]}">{body}</figure>'
        figures.get(row["file"], []).append(figure)
    return "".join(
        f"<h3>{_text(name)}</h3><section>{''.join(parts)}</section>"
        for name, parts in figures.items()
    )


def write(
    folder: Path,
    rows: Sequence[Row],
    pictures: Sequence[bytes],
    sources: dict[str, bytes],
    metrics: Sequence[str],
) -> None:
    files = {
        folder / "results.csv": _csv(rows, [*_BEFORE, *metrics, *_AFTER]),
        folder / "ratios.csv": _csv(_ratios(rows, metrics), _RATIO_COLUMNS),
    }
    scores = ""
    for metric in metrics:
        curves = summary.curves(rows, metric)
        plot = files[folder / f"rate-{re.sub('[^A-Za-z0-9_-]', '_', metric)}.png"] = _plot(
            curves, metric
        )
        scores += _scores(curves, metric, plot)
    failed = {(row["file"], row["note"]): None for row in rows if row["status"] == "failed"}
    page = Template(Path(__file__).with_name("page.html").read_text(encoding="utf-8")).substitute(
        count=len(sources),
        versions=_text("; ".join(sorted({row["versions"] for row in rows if "versions" in row}))),
        scores=scores,
        failures="<h2>Failures</h2>" + _table(["file", "cause"], failed) if failed else "",
        budgets="".join(
            f"<option>{budget}</option>" for budget in sorted({row["budget"] for row in rows})
        ),
        gallery=_gallery(rows, pictures, sources),
    )
    write_files({**files, folder / "index.html": page.encode()})
