"""What all charts share: their size, colours, names, legend and file."""

import warnings

from matplotlib.artist import Artist
from matplotlib.figure import Figure

from rangef0_beam.io import paths

EXACT = "#2b6a99"
ESTIMATE = "#e0953c"
GRID = "#e5e5e5"

# A plotting area is at least this many pixels wide, so that a thing of one such step is seen.
STEPS = 500


def blank(height: float) -> Figure:
    return Figure(figsize=(9, height), dpi=120, layout="constrained")


def shortened(name: str) -> str:
    return name if len(name) <= 45 else f"{name[:21]}...{name[-21:]}"


def save(figure: Figure, title: str, path: str) -> None:
    figure.suptitle(title, x=0.01, ha="left", parse_math=False)
    legend: dict[str, Artist] = {}
    for axes in figure.axes:
        axes.spines[["top", "right"]].set_visible(False)
        axes.set_axisbelow(True)
        handles, labels = axes.get_legend_handles_labels()
        legend |= dict(zip(labels, handles, strict=True))
    if legend:
        columns = max(1, 90 // (6 + max(map(len, legend))))
        figure.legend(
            list(legend.values()),
            list(legend),
            loc="outside lower center",
            ncols=columns,
            frameon=False,
        )
    with paths.replacing(path) as file, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(file, format=path.lower().rpartition(".")[2])
