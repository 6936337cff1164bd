"""Ranges along one axis, in a row for each key."""

from collections.abc import Sequence
from zoneinfo import ZoneInfo

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from rangef0_beam.cli import text
from rangef0_beam.cli.plot import page, scales

MOST_ROWS = 40

_PER_DAY = {"seconds": scales.DAY, "days": 1}
_PALEST, _DARKEST_PART = 0.35, 0.65

Floats = NDArray[np.float64]


def timeline(
    path: str,
    title: str,
    rows: Sequence[tuple[str, Floats, Floats, str]],
    *,
    timezone: str = "UTC",
    total_rows: int | None = None,
) -> None:
    """Draws rows of (name, starts, ends, unit). `total_rows` counts those left out, too.

    Ranges are half-open. The units "seconds" and "days" count from 1970; any other is a number.
    """
    total, rows = total_rows or len(rows), rows[:MOST_ROWS]
    units = {unit if unit in _PER_DAY else "" for _, starts, _, unit in rows if len(starts)}
    if len(units) > 1:
        raise ValueError("times, dates and plain numbers cannot share one axis")
    unit = units.pop() if units else ""
    joined = [_joined(starts, ends) for _, starts, ends, _ in rows]
    figure = page.blank(1.9 + 0.32 * len(rows))
    axes = figure.add_subplot()
    if filled := [one for one in joined if len(one[0])]:
        first, last = min(one[0][0] for one in filled), max(one[1][-1] for one in filled)
        # Huge positions that are close together may be one float.
        last = max(last, first + abs(first) * 1e-12) if first or last else 1
        edges, size = np.linspace(first, last, page.STEPS + 1), _PER_DAY.get(unit, 1)
        for row, (starts, ends) in enumerate(joined):
            _row(axes, row, starts, ends, edges, size)
        margin = (last - first) / 100
        axes.set_xlim((first - margin) / size, (last + margin) / size)
        _mark(axes, unit, timezone)
    else:
        axes.set_xticks([])
        axes.set_xlabel("There are no ranges.")
    names = [page.shortened(text.harmless(name)) for name, *_ in rows]
    axes.set_yticks(range(len(rows)), names, parse_math=False)
    axes.set_ylim(max(len(rows), 1) - 0.4, -0.6)
    axes.grid(axis="x", color=page.GRID)
    page.save(figure, title + f": {len(rows)} of {total:,} rows" * (len(rows) < total), path)


def shades(starts: Floats, ends: Floats, edges: Floats) -> Floats:
    """For each step between edges: 0 if it is empty, 1 if it is full, and else clearly neither.

    The ranges are sorted and apart. However thin a range or a gap is, its step shows it.

    >>> shades(np.array([0, 2.5]), np.array([1, 3.0]), np.arange(4.0)).round(3).tolist()
    [1.0, 0.0, 0.5]
    """
    lengths = np.concatenate([[0], np.cumsum(ends - starts)])
    begun = np.searchsorted(starts, edges, "right")
    reach = np.concatenate([[-np.inf], ends])[begun]
    covered = np.diff(lengths[begun] - np.maximum(reach - edges, 0)) / np.diff(edges)
    touched = reach[:-1] > edges[:-1]
    touched[np.minimum(np.searchsorted(edges, starts, "right"), len(touched)) - 1] = True
    partly = _PALEST + (_DARKEST_PART - _PALEST) * np.clip(covered, 0, 1)
    return np.where(reach[:-1] >= edges[1:], 1.0, partly * touched)


def _joined(starts: Floats, ends: Floats) -> tuple[Floats, Floats]:
    if not len(starts):
        return starts, ends
    order = np.argsort(starts, kind="stable")
    starts, ends = starts[order], np.maximum.accumulate(ends[order])
    apart = starts[1:] > ends[:-1]
    return starts[np.append(True, apart)], ends[np.append(apart, True)]


def _row(axes: Axes, row: int, starts: Floats, ends: Floats, edges: Floats, size: int) -> None:
    def bars(lefts: Floats, rights: Floats, depths: Floats, label: str = "") -> None:
        colours = 1 - np.outer(depths, 1 - np.array(to_rgb(page.EXACT)))
        spans = list(zip(lefts / size, (rights - lefts) / size, strict=True))
        if spans:
            place = row - 0.35, 0.7
            axes.broken_barh(spans, place, facecolors=colours, antialiased=False, label=label)

    if np.all(np.diff(np.column_stack([starts, ends]).ravel()) >= edges[1] - edges[0]):
        bars(starts, ends, np.ones(len(starts)))
        return
    depths = shades(starts, ends, edges)
    full, part = depths == 1, (depths > 0) & (depths < 1)
    bars(edges[:-1][full], edges[1:][full], depths[full], "throughout")
    label = "in part: ranges or gaps too thin to draw (paler is less)"
    bars(edges[:-1][part], edges[1:][part], depths[part], label)


def _mark(axes: Axes, unit: str, timezone: str) -> None:
    if unit:
        zone = timezone if unit == "seconds" else "UTC"
        scales.of_times(axes.xaxis, ZoneInfo(zone), whole_days=unit == "days")
        axes.set_xlabel(zone * (unit == "seconds"))
    elif max(map(abs, axes.get_xlim())) < 10**15:
        axes.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
        axes.xaxis.set_major_formatter(lambda at, _: f"{round(at, 12) + 0:,.15g}")
