"""Results as a table for a person to read."""

from collections.abc import Callable
from decimal import Decimal
from math import ceil, floor

from rich.cells import cell_len, set_cell_size

from rangef0_beam.cli import histograms, periods, text
from rangef0_beam.io.json_tables import Record
from rangef0_beam.io.results import Results
from rangef0_beam.sketches.header import Header

ALL_UP_TO = 50
LARGEST = 20
EARLIEST = 100

_WIDEST_KEY = 60
_TITLES = {
    "union": "covered",
    "depth": "covered",
    "max-dominance": "sum of largest",
    "distinct-sum": "distinct sum",
}

Columns = dict[str, Callable[[Record], str]]


def all_or_largest(results: Results) -> list[Record]:
    return results.first(ALL_UP_TO) if len(results) <= ALL_UP_TO else results.largest(LARGEST)


def title(header: Header | None, at_least: int | None) -> str:
    """What the answer is, with its unit."""
    if header is None:
        return "value"
    scale = header.scale
    name = _TITLES.get(scale.measure, scale.measure)
    often = f" {at_least:,} times or more" if at_least and at_least > 1 else ""
    return f"{scale.unit} {name}{often}".strip()


def render(
    results: Results, header: Header | None, at_least: int | None
) -> tuple[list[str], list[str]]:
    """The table's lines, and remarks on how to read it."""
    if results.window_count() > 1:
        records, which = results.earliest(EARLIEST), "earliest"
    else:
        records, which = all_or_largest(results), "largest"
    if header is None:
        return ["No rows, so nothing is covered: 0."], []
    left: Columns = {}
    if any("window_start" in record for record in records):
        left["window"] = periods.name
    if any(record["key"] is not None for record in records):
        left["key"] = lambda record: shortened(text.key(record["key"]))
    compared = "jaccard" in records[0]
    right = _comparison() if compared else _estimate(records, header, at_least)
    remarks = []
    if len(records) < len(results):
        remarks.append(
            f"These are the {len(records)} {which} of {len(results):,} answers. "
            "For all of them, pass --json or --output FILE.csv."
        )
    estimates = [part for r in records for part in (r.values() if compared else [r])]
    if any(isinstance(part, dict) and not part["exact"] for part in estimates):
        chance = f"{(1 - Decimal(repr(header.parameters.delta))).scaleb(2):f}%"
        remarks.append(f"~ marks an estimate. Its bounds hold the truth with probability {chance}.")
    lines = aligned(records, left, right)
    if "histogram" in records[0]:
        for record in records[: histograms.SHOWN_KEYS]:
            lines += ["", *_histogram(record, left)]
        if len(records) > histograms.SHOWN_KEYS or any(
            len(record["histogram"]) > histograms.SHOWN_DEPTHS for record in records
        ):
            remarks.append("For every depth of every key, pass --json or --output FILE.csv.")
    return lines, remarks


def _histogram(record: Record, names: Columns) -> list[str]:
    columns: Columns = {
        "depth": lambda one: text.number(one["depth"]),
        "exactly": lambda one: _marked(one["exactly"]),
        "at least": lambda one: _marked(one["at_least"]),
        "bounds of at least": lambda one: _bounds(one["at_least"]),
    }
    return aligned([record | one for one in histograms.shown(record)], names, columns)


def _marked(estimate: Record) -> str:
    if estimate["exact"]:
        return text.number(estimate["value"])
    return "~" + text.number(round(estimate["value"]) if _coarse(estimate) else estimate["value"])


def _coarse(estimate: Record) -> bool:
    """Whether the bounds are so far apart that a fraction would tell nothing."""
    return bool(estimate["upper"] - estimate["lower"] >= 100)


def _bounds(estimate: Record) -> str:
    if estimate["exact"]:
        return "exact"
    lower, upper = estimate["lower"], estimate["upper"]
    if _coarse(estimate):
        lower, upper = floor(lower), ceil(upper)
    return f"{text.number(lower)} to {text.number(upper)}"


def _estimate(records: list[Record], header: Header, at_least: int | None) -> Columns:
    columns: Columns = {title(header, at_least): _marked}
    if header.scale.unit == "seconds":
        columns["duration"] = lambda r: text.duration(
            r["value"] if r["exact"] else round(r["value"])
        )
    if any(record.get("share") is not None for record in records):
        columns["share"] = text.share
    columns["bounds"] = _bounds
    if "max_depth" in records[0]:
        columns["greatest depth"] = lambda record: (
            text.number(record["max_depth"]["value"]) + " or more" * (not record["exact"])
        )
    if "bytes" in records[0]:
        columns["stored bytes"] = lambda record: text.number(record["bytes"])
    return columns


def _comparison() -> Columns:
    def size(name: str) -> Callable[[Record], str]:
        return lambda record: _marked(record[name])

    def jaccard(record: Record) -> str:
        value, lower, upper = (
            f"{float(record['jaccard'][n]):.4g}" for n in ("value", "lower", "upper")
        )
        return value if record["jaccard"]["exact"] else f"~{value} ({lower} to {upper})"

    names = {
        "A": "a",
        "B": "b",
        "in both": "intersection",
        "only in A": "only_a",
        "only in B": "only_b",
    }
    return {**{heading: size(name) for heading, name in names.items()}, "Jaccard": jaccard}


def shortened(key: str) -> str:
    return key if cell_len(key) <= _WIDEST_KEY else set_cell_size(key, _WIDEST_KEY - 3) + "..."


def aligned(records: list[Record], left: Columns, right: Columns) -> list[str]:
    """Plain text, never markup; and no number is cut to fit the terminal."""
    columns = []
    for heading, cell in (left | right).items():
        cells = [cell(record) for record in records]
        width = max(map(cell_len, [heading, *cells]))
        padded = [(one, " " * (width - cell_len(one))) for one in (heading, "-" * width, *cells)]
        columns.append([one + gap if heading in left else gap + one for one, gap in padded])
    return ["  ".join(row).rstrip() for row in zip(*columns, strict=True)]
