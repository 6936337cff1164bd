"""Results as a chart. Matplotlib is an optional extra."""

import warnings

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, MaxNLocator

from rangef0_beam.cli import table, text
from rangef0_beam.io import paths
from rangef0_beam.io.output import Record
from rangef0_beam.io.results import Results

_CURVES = 6
_COLOURS = {True: "#2b6a99", False: "#e0953c"}


def draw(results: Results, path: str, at_least: int | None) -> None:
    records = table.chosen(results)
    heading = table.title(results.header, at_least).capitalize()
    if depths := bool(records) and "histogram" in records[0]:
        records, heading = results.largest(_CURVES), f"{heading} at each depth or more"
    height = 5 if depths else 1.9 + 0.28 * len(records)
    figure = Figure(figsize=(9, height), dpi=120, layout="constrained")
    axes = figure.add_subplot()
    (_curves if depths else _bars)(axes, records)
    if len(records) < len(results):
        heading += f": the {len(records)} largest of {len(results):,}"
    axes.set_title(heading, loc="left", parse_math=False)
    axes.spines[["top", "right"]].set_visible(False)
    axes.set_axisbelow(True)
    if axes.get_legend_handles_labels()[0]:
        figure.legend(loc="outside lower center", ncols=6, frameon=False)
    with paths.replacing(path) as file, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(file, format=path.lower().rpartition(".")[2])


def _name(record: Record) -> str:
    parts = [text.key(record["key"])] * (record["key"] is not None or "window_start" not in record)
    name = " ".join([*parts, record.get("window_start", "")]).strip()
    return name if len(name) <= 45 else f"{name[:21]}...{name[-21:]}"


def _curves(axes: Axes, records: list[Record]) -> None:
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
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.set_xlabel("depth" + " (the bands are bounds)" * any(not r["exact"] for r in records))
    axes.grid(color="#e5e5e5")


def _bars(axes: Axes, records: list[Record]) -> None:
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
            bars, [text.number(records[i]["value"]) for i in rows], padding=4, fontsize=8
        )
    axes.set_yticks(range(len(records)), [_name(record) for record in records], parse_math=False)
    axes.set_ylim(len(records) - 0.4, -0.6)
    axes.margins(x=0.18)
    if any(abs(record["value"]) >= 10**4 for record in records):
        axes.xaxis.set_major_formatter(EngFormatter())
    axes.grid(axis="x", color="#e5e5e5")
