"""The charts of docs/reference/performance.md."""

from pathlib import Path

from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter, PercentFormatter

DOCS = Path(__file__).parent.parent / "docs" / "reference"

_OURS, _PEER, _OTHER = "#2b6a99", "#b4b9bf", "#e0953c"


def _save(figure, name):
    for axes in figure.axes:
        axes.spines[["top", "right"]].set_visible(False)
    figure.savefig(DOCS / name, dpi=110)


def speed(sizes):
    figure = Figure(figsize=(11, 3.2), layout="constrained")
    for axes, (title, runs) in zip(figure.subplots(1, len(sizes)), sizes.items(), strict=True):
        seconds = [run.seconds for run in runs.values()]
        colours = [_OURS if name.startswith("rangef0") else _PEER for name in runs]
        bars = axes.barh(list(runs), seconds, color=colours)
        axes.bar_label(bars, list(map(str, runs.values())), padding=4, fontsize=9)
        axes.set_title(f"{title}: seconds for the whole process", loc="left", fontsize=11)
        axes.invert_yaxis()
        axes.margins(x=0.55)
    _save(figure, "speed.png")


def error(curves):
    figure = Figure(figsize=(7, 4.2), layout="constrained")
    axes = figure.add_subplot(xscale="log", yscale="log")
    epsilons = sorted({epsilon for points in curves.values() for epsilon, _ in points})
    axes.plot(epsilons, epsilons, color="black", label="the promise")
    for (sampler, name), points in curves.items():
        style = "o-" if name == "random" else "s--"
        colour = _OURS if sampler == "stratified" else _OTHER
        axes.plot(*zip(*points, strict=True), style, color=colour, label=f"{sampler}, {name}")
    axes.set_xticks(epsilons)
    axes.set_yticks([0.001, 0.003, 0.01, 0.03, 0.1, 0.3])
    for axis in axes.xaxis, axes.yaxis:
        axis.set_major_formatter(PercentFormatter(1, decimals=1))
        axis.set_minor_formatter(NullFormatter())
    axes.set(xlabel="epsilon, at delta = 1%", ylabel="99th percentile of relative error")
    axes.legend(frameon=False, fontsize=9)
    _save(figure, "error.png")


def compact(means):
    """Each sketch as measured, on the line that its other sizes would follow."""
    figure = Figure(figsize=(7, 4.2), layout="constrained")
    axes = figure.add_subplot(xscale="log", yscale="log")
    sizes = [2000, 4000, 8000, 16000]
    for (name, (variance, stored)), colour in zip(
        means.items(), (_OURS, _OTHER, _PEER), strict=True
    ):
        label = f"{name}: bits × variance = {8 * stored * variance:.2f}"
        axes.plot(sizes, [(variance * stored / size) ** 0.5 for size in sizes], color=colour)
        axes.plot(stored, variance**0.5, "o", color=colour, label=label)
    axes.set_xticks(sizes, [f"{size // 1000} KB" for size in sizes])
    axes.set_yticks([0.004, 0.006, 0.008, 0.01, 0.015])
    axes.yaxis.set_major_formatter(PercentFormatter(1, decimals=1))
    for axis in axes.xaxis, axes.yaxis:
        axis.set_minor_formatter(NullFormatter())
    axes.set(xlabel="stored size", ylabel="standard error after merging")
    axes.legend(frameon=False, fontsize=9)
    _save(figure, "compact.png")
