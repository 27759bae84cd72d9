import csv

import pytest

from texcodec.experiments import report, summary

CURVE = {128: None, 1024: (1000, 40), 4096: (16000, 20)}


def row(file, budget, status, distance=None, codec="webp"):
    score = {"bytes": budget, "distance": distance} if status == "ok" else {}
    return {"file": file, "codec": codec, "budget": budget, "status": status, **score}


def test_a_mean_needs_a_score_for_every_file_that_could_be_read():
    rows = [row("a", 100, "ok", 50), row("b", 100, "does not fit"), row("c", 100, "failed")]
    rows += [row("a", 400, "ok", 40), row("b", 400, "ok", 10), row("c", 400, "failed")]
    assert summary.curves(rows, "distance") == {"webp": {100: None, 400: pytest.approx((400, 20))}}


@pytest.mark.parametrize(
    ("distance", "text"),
    [
        (20 * 2**0.5, "8.0 times (4000 bytes)"),
        (20, "32.0 times (16000 bytes)"),
        (50, "at most 2.0 times (1000 bytes)"),
        (10, "over 32.0 times (16000 bytes)"),
    ],
)
def test_ratios_are_interpolated_and_never_extrapolated(distance, text):
    assert summary.times(CURVE, 500, distance) == text


def test_a_curve_counts_where_it_first_reaches_a_score():
    curve = {400: (400, 30), 800: (800, 10), 100: (100, 40), 200: (200, 20)}
    assert summary.bytes_for(curve, 20) == ("", pytest.approx(200))


def test_scores_that_are_not_positive_are_interpolated_linearly():
    assert summary.bytes_for({100: (100, 10), 400: (400, -10)}, 0) == ("", pytest.approx(200))


def test_the_report_has_ratios_for_the_means_and_for_each_file(tmp_path):
    scores = {"a": (20, 40, 10), "b": (5, 40, 10)}
    rows = [row("c", 100, "failed", codec="auto")]
    for file, (ours, worse, better) in scores.items():
        rows += [row(file, 100, "ok", ours, "auto"), row(file, 100, "ok", worse)]
        rows += [row(file, 1600, "ok", better)]
    rows = [{**each, "note": ""} for each in rows]
    report.write(tmp_path, rows, [b""] * len(rows), {}, ["distance"])
    with open(tmp_path / "ratios.csv", newline="") as file:
        found = [(r["file"], r["bound"], float(r["times"])) for r in csv.DictReader(file)]
    assert found[1:] == [("a", "", 4), ("b", "over", 16)]
    assert (found[0][0], found[0][2]) == ("", 16)
    page = (tmp_path / "index.html").read_text()
    assert "16.0 times (1600 bytes)" in page
    assert "<td>auto</td><td>10.0</td><td></td>" in page
