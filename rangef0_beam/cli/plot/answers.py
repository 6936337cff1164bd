"""Answers as bars, as curves of depth, or as series over time."""

from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from rangef0_beam.cli import periods, table, text
from rangef0_beam.cli.plot import page, scales, series
from rangef0_beam.io.json_tables import Record
from rangef0_beam.io.results import Results

_CURVES = 6
_COLOURS = {True: page.EXACT, False: page.ESTIMATE}


def draw(results: Results, path: str, at_least: int | None) -> None:
    unit = results.header.scale.unit if results.header else ""
    heading = scales.title(table.title(results.header, at_least), unit)
    if results.window_count() > 1:
        keys, count = results.largest_series(_CURVES)
        heading += " in each window"
        heading += f": the {len(keys)} largest of {count:,} keys" * (len(keys) < count)
        page.save(series.figure(keys, unit), heading, path)
        return
    records = table.all_or_largest(results)
    if depths := bool(records) and "histogram" in records[0]:
        records, heading = results.largest(_CURVES), f"{heading} at each depth or more"
    figure = page.blank(5 if depths else 1.9 + 0.28 * len(records))
    (_curves if depths else _bars)(figure.add_subplot(), records, unit)
    if len(records) < len(results):
        heading += f": the {len(records)} largest of {len(results):,}"
    page.save(figure, heading, path)


def _name(record: Record) -> str:
    parts = [text.key(record["key"])] * (record["key"] is not None or "window_start" not in record)
    return " ".join([*map(page.shortened, parts), periods.name(record)]).strip()


def _curves(axes: Axes, records: list[Record], unit: str) -> None:
    for record in records:
        bins = record["histogram"]
        # The size at one depth holds for all the depths down to the one before it.
        edges = [0.5] + [one["depth"] + 0.5 for one in bins]
        value, lower, upper = (
            [float(one["at_least"][part]) for one in bins] for part in ("value", "lower", "upper")
        )
        if not bins:
            continue
        # A legend leaves out a name that starts with an underscore, and sets $...$ as mathematics.
        name = " " + _name(record).replace("$", r"\$")
        line = axes.stairs(value, edges, baseline=None, label=name, linewidth=1.8)
        if not record["exact"]:
            axes.stairs(
                upper, edges, baseline=lower, fill=True, alpha=0.2, color=line.get_edgecolor()
            )
    if any(record["histogram"] for record in records):
        axes.set_yscale("log")
        scales.of_amounts(axes.yaxis, unit)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.set_xlabel("depth" + " (the bands are bounds)" * any(not r["exact"] for r in records))
    axes.grid(color=page.GRID)


def _bars(axes: Axes, records: list[Record], unit: str) -> None:
    for exact, label in (True, "exact"), (False, "estimate, with its bounds"):
        rows = [i for i, record in enumerate(records) if record["exact"] == exact]
        if not rows:
            continue
        values = [float(records[i]["value"]) for i in rows]
        below = [float(records[i]["value"] - records[i]["lower"]) for i in rows]
        above = [float(records[i]["upper"] - records[i]["value"]) for i in rows]
        errors = None if exact else [below, above]
        bars = axes.barh(
            rows, values, 0.7, xerr=errors, color=_COLOURS[exact], label=label, capsize=3
        )
        axes.bar_label(
            bars, [", ".join(scales.amount(records[i], unit)) for i in rows], padding=4, fontsize=8
        )
    axes.set_yticks(range(len(records)), [_name(record) for record in records], parse_math=False)
    axes.set_ylim(max(len(records), 1) - 0.4, -0.6)
    axes.margins(x=0.25)
    if not any(record["lower"] or record["upper"] for record in records):
        axes.set_xlim(0, 1)
    scales.of_amounts(axes.xaxis, unit)
    axes.grid(axis="x", color=page.GRID)
