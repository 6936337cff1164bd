"""Jobs that a file's columns suggest, the likeliest first. None is known to run."""

import re
from collections.abc import Iterator
from decimal import Decimal
from itertools import pairwise
from operator import le
from typing import NamedTuple

from rangef0_beam.io import preview
from rangef0_beam.io.preview import Preview, Shown

Flag = tuple[str, str | None]

_OWN_RANGES = "bed", "gff", "interval-list", "cidr"
_MEASURED = preview.NUMBERS, preview.TIMES, preview.DATES, preview.ADDRESSES
_ENDS = {
    "start": ("end", "stop", "finish"),
    "started": ("ended", "stopped", "finished", "resolved"),
    "begin": ("end",),
    "began": ("ended",),
    "first": ("last",),
    "from": ("to", "until"),
    "in": ("out",),
    "arrive": ("leave", "depart"),
    "arrival": ("departure",),
    "opened": ("closed",),
}
_STARTS = "offset", "start", "begin", "began", "ts"
_LENGTHS = "length", "len", "duration", "size", "bytes"
_OBJECTS = "url", "cs-uri-stem", "request_url"
_SIZES = "bytes", "sc-bytes", "bytes_sent", "sent_bytes"
_MOST_PLACES = 18


class Guess(NamedTuple):
    about: str
    command: str
    flags: list[Flag]


def of(seen: Preview) -> Iterator[Guess]:
    if seen.format in _OWN_RANGES:
        yield Guess("how much its ranges cover", "union", [])
    columns = [one for one in seen.columns if one.kind != preview.LISTS]
    measured = {_words(one.name): one for one in columns if one.kind in _MEASURED and one.name}
    yield from _boxes(measured)
    label = next((one for one in columns if one.name in _OBJECTS), None)
    yield from _ranges(measured, label)
    size = next((measured[_words(one)] for one in _SIZES if _words(one) in measured), None)
    if label and size:
        about = f"the sum of the largest {size.name} of each {label.name}"
        yield _guess(about, "max-dominance", label=label, value=size)
    for a, b in pairwise(columns):
        if _in_order(a, b):
            yield _between(a, b)
            break
    if [one.kind for one in columns] == [preview.ADDRESSES]:
        yield _guess("how many addresses it covers", "union", start=columns[0])
    # A column that is always there comes first, and of those one of text that varies.
    columns.sort(
        key=lambda one: (
            one.from_folder,
            _lacks(one),
            one.kind not in (preview.TEXT, preview.ADDRESSES),
            len(set(one.cells)) == 1,
        )
    )
    for one in columns[:3]:
        yield _guess(f"the number of distinct values of {_title(one)}", "distinct", label=one)


def is_transposed(seen: Preview) -> bool:
    """Whether one object holds a whole table by columns, as pandas writes JSON by default."""
    numbered = {bool(re.fullmatch(r".+\.\d+", one.name)) for one in seen.columns}
    return seen.row_count == 1 and numbered == {True}


def _boxes(measured: dict[tuple[str, ...], Shown]) -> Iterator[Guess]:
    named = {"".join(words): one for words, one in measured.items()}
    ends = [named[one] for one in ("xmin", "xmax", "ymin", "ymax") if one in named]
    if len(ends) == 4:
        axes = [("--axis", f"{a.column}:{b.column}") for a, b in (ends[:2], ends[2:])]
        yield Guess("the area that its boxes cover", "volume", [*axes, *_admitting(ends, ends)])


def _ranges(measured: dict[tuple[str, ...], Shown], label: Shown | None) -> Iterator[Guess]:
    """Ranges of numbers beside a `label` are those of bytes in an object."""
    for words, start in measured.items():
        for at, word in enumerate(words):
            for other in _ENDS.get(word, ()):
                if end := measured.get((*words[:at], other, *words[at + 1 :])):
                    yield _between(start, end, label if start.kind == preview.NUMBERS else None)
    starts = [measured[(one,)] for one in _STARTS if (one,) in measured]
    lengths = [measured[(one,)] for one in _LENGTHS if (one,) in measured]
    for start, length in ((a, b) for a in starts for b in lengths):
        timed = start.kind != preview.NUMBERS or start.name == "ts"
        if not timed or _words(length.name) == ("duration",):
            about = f"how much is covered, from each {start.name} for its {length.name}"
            yield _guess(about, "union", start=start, length=length)


def _between(start: Shown, end: Shown, label: Shown | None = None) -> Guess:
    about = f"how much is covered from {_title(start)} to {_title(end)}"
    if label:
        return _guess(f"{about} in each {label.name}", "union", start=start, end=end, label=label)
    return _guess(about, "union", start=start, end=end)


def _guess(about: str, command: str, **roles: Shown) -> Guess:
    flags: list[Flag] = [(f"--{role}", str(one.column)) for role, one in roles.items()]
    amounts = [one for role, one in roles.items() if role != "label"]
    return Guess(about, command, [*flags, *_admitting(list(roles.values()), amounts)])


def _admitting(used: list[Shown], amounts: list[Shown]) -> Iterator[Flag]:
    """The options without which some of the first rows would be bad."""
    if all(one.kind == preview.NUMBERS and one.name != "ts" for one in amounts):
        fractions = (re.search(r"[.,](\d*[1-9])0*$", c or "") for one in amounts for c in one.cells)
        # Three digits after a comma are more often thousands.
        places = [len(one[1]) for one in fractions if one and not re.match(r",\d{3}$", one[0])]
        yield from [("--decimals", str(min(_MOST_PLACES, max(places))))] if places else []
    elif any(one.name == "ts" and _are_epochs(one) for one in amounts):
        yield from [("--time-format", "epoch"), ("--round", None)]
    for one in used:
        marks = [mark for mark in preview.MISSING if one in amounts and mark in one.cells]
        for mark in dict.fromkeys([""] * (None in one.cells) + marks):
            yield "--where", f"{one.column}!={mark}"


def _are_epochs(column: Shown) -> bool:
    seconds = (re.fullmatch(r"\d{10}(\.\d+)?", cell or "") for cell in column.cells)
    return column.kind == preview.NUMBERS and all(seconds)


def _in_order(a: Shown, b: Shown) -> bool:
    """Named columns of numbers may be anything, so only their names make them a range."""
    if a.kind != b.kind or a.kind not in _MEASURED or a.from_folder or b.from_folder:
        return False
    if a.kind != preview.NUMBERS:
        return a.kind != preview.ADDRESSES or not a.name  # The job checks their order.
    try:
        lows, highs = ([Decimal(cell or "") for cell in one.cells] for one in (a, b))
        # The two ends of a range are of one order of size.
        return not a.name and all(map(le, lows, highs)) and sum(highs) <= 10 * sum(lows)
    except ArithmeticError:
        return False


def _lacks(column: Shown) -> bool:
    return any(cell is None or cell in preview.MISSING for cell in column.cells)


def _title(column: Shown) -> str:
    return column.name or f"column {column.column}"


def _words(name: str) -> tuple[str, ...]:
    """
    >>> _words("startTime_UTC")
    ('start', 'time', 'utc')
    """
    return tuple(re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower()))
