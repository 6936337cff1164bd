"""Windowed answers over a time axis, in a panel for each key."""

from datetime import datetime, timezone
from textwrap import wrap

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

from rangef0_beam.cli import periods, text
from rangef0_beam.cli.plot import page, scales
from rangef0_beam.io.json_tables import Record

_MOST_LABELS, _LETTERS_ACROSS = 32, 125
_MOST_NAMED = 14
_EPOCH = datetime(1970, 1, 1)

Floats = NDArray[np.float64]


def figure(keys: list[list[Record]], unit: str) -> Figure:
    """Each list has one key's answers, in order of time."""
    made = page.blank(2.6 + 1.25 * len(keys))
    panels = made.subplots(len(keys), sharex=True, sharey=True, squeeze=False)[:, 0]
    tables = [np.array([_numbers(record) for record in records]) for records in keys]
    first, last = min(one[0, 0] for one in tables), max(one[:, 1].max() for one in tables)
    shortest = min((one[:, 1] - one[:, 0]).min() for one in tables)
    labels = _labels(keys, unit, (last - first) / shortest)
    step, thinned = (last - first) / page.STEPS, False
    for axes, records, table in zip(panels, keys, tables, strict=True):
        shown = _thinned(table, step)
        thinned |= len(shown) < len(table)
        _panel(axes, shown, step)
        if (key := records[0]["key"]) is not None or len(keys) > 1:
            name = page.shortened(text.key(key))
            axes.set_title(name, loc="left", fontsize=10, parse_math=False)
        axes.grid(axis="y", color=page.GRID)
    for axes, texts, table in zip(panels, labels, tables, strict=False):
        _label(axes, texts, table)
    low = min(0, *(one[:, 3].min() for one in tables))
    high = max(0, *(one[:, 4].max() for one in tables))
    room = (high - low or 1) * ((0.45 if len(keys) > 1 else 0.15) if labels else 0.06)
    axes = panels[-1]
    axes.set_ylim(low - room * (low < 0), high + room if high or low else 1)
    axes.set_xlim(first - 2 * step, last + 2 * step)
    scales.of_amounts(axes.yaxis, unit)
    if shortest > 0.9 and last - first < _MOST_NAMED * shortest:
        _name_windows(axes, keys, tables)
    else:
        scales.of_times(axes.xaxis, timezone.utc, whole_days=shortest > 0.9)
    in_utc = all(one["window_start"].endswith("Z") for records in keys for one in records)
    zone = "UTC" if in_utc else "local time"
    remarks = [zone] * (unit != "days") + ["where windows crowd, the largest is drawn"] * thinned
    axes.set_xlabel("; ".join(remarks))
    return made


def _numbers(record: Record) -> list[float]:
    """Start and end in days on the window's own clock, then the value and its bounds."""
    days = [(time - _EPOCH).total_seconds() / scales.DAY for time in periods.clock_times(record)]
    return days + [float(record[part]) for part in ("value", "lower", "upper")]


def _name_windows(axes: Axes, keys: list[list[Record]], tables: list[Floats]) -> None:
    """A tick at a window's edge would leave a doubt about which side it names."""
    names = {
        row[:2].mean(): periods.name(record).removesuffix(" UTC").replace(" to ", "\nto ")
        for records, table in zip(keys, tables, strict=True)
        for record, row in zip(records, table, strict=True)
    }
    width = max(len(line) for name in names.values() for line in name.splitlines())
    left, right = axes.get_xlim()
    room = (right - left) * (width + 1) / _LETTERS_ACROSS
    ticks: list[float] = []
    for middle in sorted(names):
        if not ticks or middle - ticks[-1] >= room:
            ticks.append(middle)
    axes.set_xticks(ticks, [names[tick] for tick in ticks], fontsize=8)


def _thinned(table: Floats, step: float) -> Floats:
    """The largest of the windows that start in each step, so that no peak is lost."""
    if len(table) <= page.STEPS:
        return table
    steps = (table[:, 0] - table[0, 0]) // step
    order = np.lexsort((-np.abs(table[:, 2]), steps))
    return table[order[np.unique(steps[order], return_index=True)[1]]]


def _panel(axes: Axes, table: Floats, step: float) -> None:
    """Each window stands alone, over its own stretch of time, so a missing one leaves a gap."""
    for exact, colour in (True, page.EXACT), (False, page.ESTIMATE):
        starts, ends, values, lowers, uppers = table[(table[:, 3] == table[:, 4]) == exact].T
        if not len(starts):
            continue
        widths = np.maximum(ends - starts, step)
        widths -= step * (widths > 5 * step)
        label = "exact" if exact else "estimate"
        axes.bar(starts, values, widths, align="edge", color=colour, linewidth=0, label=label)
        # An answer of 0 must look like neither a missing one nor a small one.
        if len(zeros := (starts + widths / 2)[values == 0]):
            axes.plot(
                zeros,
                0 * zeros,
                "o",
                c="grey",
                mfc="white",
                ms=4,
                clip_on=False,
                zorder=3,
                label="zero",
            )
        if not exact:
            band = {"color": "#5c3508", "alpha": 0.45, "linewidth": 0, "label": "its bounds"}
            axes.bar(starts, uppers - lowers, widths, lowers, align="edge", **band)  # type: ignore[arg-type]


def _labels(keys: list[list[Record]], unit: str, across: float) -> list[list[str]]:
    """The text over each window, if all of it fits with `across` windows side by side."""
    if across > _MOST_LABELS:
        return []
    width = int(_LETTERS_ACROSS / across)
    labels = []
    for records in keys:
        parts = (scales.amount(record, unit) for record in records)
        wrapped = [
            [line for part in one for line in wrap(part, width, break_long_words=False)]
            for one in parts
        ]
        if any(len(lines) > 3 or max(map(len, lines)) > width for lines in wrapped):
            return []
        labels.append(list(map("\n".join, wrapped)))
    return labels


def _label(axes: Axes, labels: list[str], table: Floats) -> None:
    for label, (start, end, _, _, upper) in zip(labels, table, strict=True):
        place = (start + end) / 2, max(upper, 0)
        axes.annotate(label, place, (0, 3), textcoords="offset points", ha="center", fontsize=7.5)
