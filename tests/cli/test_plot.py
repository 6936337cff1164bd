"""What the charts hold, read back from their figures."""

from datetime import date
from importlib import import_module

import numpy as np
import pytest

from tests.running import command

pytestmark = pytest.mark.extras

KEYED = "--key", "k", "--start", "a", "--end", "b"


@pytest.fixture
def plot():
    return import_module("rangef0_beam.cli.plot")


@pytest.fixture
def figures(plot, monkeypatch):
    made, blank = [], plot.page.blank
    monkeypatch.setattr(plot.page, "blank", lambda height: made.append(blank(height)) or made[-1])
    return made


def day(text):
    return (date.fromisoformat(text) - date(1970, 1, 1)).days


def texts(labels):
    return [label.get_text() for label in labels]


def test_windows_are_a_series_for_each_large_key_with_gaps_left_empty(write, tmp_path, figures):
    rows = [f"k{n},2025-03-0{d}T00:00,2025-03-0{d}T0{n}:00\n" for n in range(1, 8) for d in (1, 4)]
    job = "union", write("k,a,b\n" + "".join(rows)), *KEYED, "--window", "1d"
    assert command(*job, "--plot", tmp_path / "p.svg").status == 0
    (figure,) = figures
    assert [axes.get_title("left") for axes in figure.axes] == [f"k{n}" for n in range(7, 1, -1)]
    assert "6 largest of 7 keys" in figure.texts[0].get_text()
    top = figure.axes[0]
    assert [(bar.get_x(), round(bar.get_width(), 1), bar.get_height()) for bar in top.patches] == [
        (day("2025-03-01"), 1, 7 * 3600),
        (day("2025-03-04"), 1, 7 * 3600),
    ]
    assert texts(figure.axes[-1].get_xticklabels()) == ["2025-03-01", "2025-03-04"]
    assert texts(top.texts) == ["7h\n29.167%"] * 2
    assert texts(top.get_yticklabels())[:3] == ["0s", "2h", "4h"]


def test_a_window_of_zero_is_marked_and_shares_are_written(write, tmp_path, figures):
    period = "--window", "month", "--from", "2025-03-01", "--to", "2025-05-01"
    job = "union", write("k,a,b\nx,2025-04-01T00:00,2025-04-04T00:00\n"), *KEYED, *period
    assert command(*job, "--plot", tmp_path / "p.svg").status == 0
    (axes,) = figures[0].axes
    assert texts(axes.texts) == ["0s\n0.000%", "3d\n10.000%"]
    (zero,) = axes.lines[0].get_xdata()
    assert day("2025-03-01") < zero < day("2025-04-01")


def test_a_peak_among_crowded_windows_is_drawn(write, tmp_path, figures):
    starts = np.datetime64("2025-01-01T00:00") + 60 * np.arange(2000)
    rows = [f"x,{start},{start + (50 if n == 777 else 1)}\n" for n, start in enumerate(starts)]
    job = "union", write("k,a,b\n" + "".join(rows)), *KEYED, "--window", "1h"
    assert command(*job, "--plot", tmp_path / "p.svg").status == 0
    (axes,) = figures[0].axes
    assert {bar.get_height() for bar in axes.patches} == {60, 3000}
    assert "the largest is drawn" in axes.get_xlabel()


def test_bars_of_time_read_as_days_and_hours(write, tmp_path, figures):
    path = write("k,a,b\nx,2025-01-01T00:00,2025-01-04T06:00\n")
    assert command("union", path, *KEYED, "--plot", tmp_path / "p.svg").status == 0
    (axes,) = figures[0].axes
    assert texts(axes.texts) == ["3d 6h"]
    assert texts(axes.get_xticklabels())[:3] == ["0s", "1d", "2d"]


@pytest.mark.parametrize("seed", range(5))
def test_shades_against_a_count_of_points(plot, seed):
    rng = np.random.default_rng(seed)
    cuts = np.unique(rng.integers(0, 401, 60))
    starts, ends = cuts[: len(cuts) // 2 * 2].reshape(-1, 2).T
    points = np.zeros(400)
    for start, end in zip(starts, ends, strict=True):
        points[start:end] = 1
    counts = points.reshape(-1, 5).sum(axis=1)
    shades = plot.ranges.shades(starts * 1.0, ends * 1.0, np.arange(0, 401.0, 5))
    assert np.allclose(shades, np.select([counts == 0, counts == 5], [0, 1], 0.35 + 0.06 * counts))


def test_a_timeline_of_a_million_thin_ranges_is_small_and_not_solid(plot, tmp_path, figures):
    starts = 1.7e9 + 30.0 * np.arange(10**6)
    rows = [("many", starts, starts + 1, "seconds"), ("one", starts[:1], starts[:1] + 1, "seconds")]
    plot.timeline(str(tmp_path / "p.svg"), "Up", rows, timezone="Asia/Tokyo", total_rows=5)
    (axes,) = figures[0].axes
    assert [len(row.get_paths()) for row in axes.collections] == [500, 1]
    assert all("in part" in row.get_label() for row in axes.collections)
    assert (figures[0].texts[0].get_text(), axes.get_xlabel()) == ("Up: 2 of 5 rows", "Asia/Tokyo")


@pytest.mark.parametrize(
    ("start", "end", "unit"),
    [
        (0, day("9999-12-31") + 1, "days"),
        (20_000, 20_001, "days"),
        (1.7e9, 1.7e9 + 0.01, "seconds"),
        (2**125, 2**125 + 1, ""),
        (0, 0, ""),
    ],
)
def test_a_timeline_shows_a_range_of_any_size(plot, tmp_path, figures, start, end, unit):
    row = "$x$", np.array([start], float), np.array([end], float), unit
    plot.timeline(str(tmp_path / "p.svg"), "", [row])
    (bar,) = figures[0].axes[0].collections[0].get_paths()
    low, high = figures[0].axes[0].get_xlim()
    assert bar.get_extents().width > (high - low) / 600


def test_a_timeline_of_nothing_says_so_and_one_of_unlike_units_is_refused(plot, tmp_path, figures):
    plot.timeline(str(tmp_path / "p.svg"), "", [])
    assert figures[0].axes[0].get_xlabel() == "There are no ranges."
    rows = [("x", np.zeros(1), np.ones(1), unit) for unit in ("days", "")]
    with pytest.raises(ValueError, match="one axis"):
        plot.timeline(str(tmp_path / "p.svg"), "", rows)
