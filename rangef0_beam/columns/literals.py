"""The values of options, such as a period's ends, in the terms of the columns that they go with."""

from dataclasses import replace
from datetime import datetime

import pyarrow as pa

from rangef0_beam.columns import times
from rangef0_beam.columns.cells import Cells
from rangef0_beam.columns.kinds import DAYS, SECONDS, in_words
from rangef0_beam.columns.notation import Notation
from rangef0_beam.columns.numbers import NumberStyle
from rangef0_beam.columns.question import NOW
from rangef0_beam.columns.spans import SpanRule
from rangef0_beam.errors import InputError
from rangef0_beam.sketches.arrays import array_of

_DAYS_TO_1902 = (datetime(1902, 1, 1) - times.EPOCH).days


def places(option: str, text: str, rule: SpanRule, notation: Notation) -> tuple[int, int]:
    """The first and last position that the text names. It is in ISO 8601, or as the file's are."""
    if text.startswith(f"{NOW} "):
        moment = datetime.fromisoformat(text.removeprefix(NOW).strip())
        local = moment.astimezone(times.zone(notation.times.timezone))
        text = local.date().isoformat() if rule.kind == DAYS else moment.isoformat()
    usual = Notation(NumberStyle("."), replace(notation.times, format=None))
    cell, faults = array_of([text], pa.string()), []
    for one in usual, notation:
        first, last = one.places(cell, rule)
        if not first.faults:
            _check_year(option, text, int(first.values[0]), rule, notation.times.format)
            return int(first.values[0]), int(last.values[0])
        faults.append(first)
    raise _unreadable(option, text, faults[0], rule)


def _check_year(option: str, text: str, place: int, rule: SpanRule, pattern: str | None) -> None:
    """Rows without a year are all in 1900, so a time in a real year would come after them all."""
    if not pattern or "%" not in pattern or times.has_year(pattern):
        return
    day = place // times.DAY if rule.kind == SECONDS else place
    if rule.kind in (SECONDS, DAYS) and day > _DAYS_TO_1902:
        raise InputError(
            f"the --time-format {pattern!r} has no year, so {option} {text!r} cannot be compared "
            "with the rows: write it as they are written"
        )


def length(option: str, text: str, rule: SpanRule, notation: Notation) -> int:
    cells = replace(notation, numbers=NumberStyle(".")).lengths(array_of([text], pa.string()), rule)
    cells.refuse(cells.values < 0, "is a negative length")
    if cells.faults:
        raise _unreadable(option, text, cells, rule)
    return int(cells.values[0])


def _unreadable(option: str, text: str, cells: Cells, rule: SpanRule) -> InputError:
    reason = cells.faults[0]
    if "--time-format" in reason:
        reason = "is no whole date or time, such as 2025-03-01 or 2025-03-01T12:00"
    elif option in ("--from", "--to") and rule.kind not in (SECONDS, DAYS):
        reason += "; for a time in another column, name that with --time"
    return InputError(f"the rows hold {in_words(rule.kind)}, and {option} {text!r} {reason}")
