"""Reads one span of a file's columns as closed ranges."""

from collections.abc import Callable, Mapping

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from rangef0_beam.columns import clocks, literals, missing
from rangef0_beam.columns.cells import Cells, Integers, narrowed, rows_where
from rangef0_beam.columns.kinds import NUMBERS
from rangef0_beam.columns.notation import Notation
from rangef0_beam.columns.numbers import scaled
from rangef0_beam.columns.question import Column, Figure, Question, Span
from rangef0_beam.columns.spans import SpanRule
from rangef0_beam.columns.spelling import spelled

Blame = Callable[[Column, Mapping[int, str]], None]

_OPEN = "is missing: if the range is still open, say where it runs to with --open-until"


def read(
    span: Span,
    rule: SpanRule,
    columns: Mapping[Column, pa.Array],
    notation: Notation,
    question: Question,
    blame: Blame,
) -> tuple[Integers, Integers]:
    ends = clocks.ends(span, columns)
    start, last = notation.places(ends["start"], rule)
    if question.start_scale != 1:
        start.values = scaled(start.values, question.start_scale)
    far = ends.get("end") if span.length is None else columns[span.length]
    reasons: dict[int, str] = {}
    if far is None:
        high = rule.alone(start, last.values)
    elif question.runs_back:
        lengths = notation.lengths(far, rule)
        high, reasons = rule.back_by_length(start, lengths), lengths.faults | missing.nulls(far)
    elif until := spelled(question.open_until):
        is_open = missing.find(far)
        high, reasons = _with_open_ends(start, far, is_open, span, rule, notation, until)
    else:
        high, reasons = _closed(start, far, span, rule, notation)
        if reasons and question.figure is Figure.RANGE:
            words = missing.OPEN_WORDS if rule.kind == NUMBERS else missing.WORDS
            reasons |= dict.fromkeys(np.flatnonzero(missing.find(far, words)).tolist(), _OPEN)
    blame(span.start, _apart(start.faults | missing.nulls(ends["start"]), span.start_clock))
    blame(span.columns[-1], _apart(reasons, span.end_clock))
    if high.dtype == object and (bottom := high < -(2**63)).any():
        # An empty range at the first position is moved, so that it still fits in 64 bits.
        return np.where(bottom, 0, start.values), narrowed(np.where(bottom, -1, high))
    return start.values, high


def _closed(
    start: Cells, far: pa.Array, span: Span, rule: SpanRule, notation: Notation
) -> tuple[Integers, dict[int, str]]:
    if span.length is not None:
        other = notation.lengths(far, rule)
        high = rule.by_length(start, other)
    else:
        other, last = notation.places(far, rule)
        high = rule.by_end(start, other, last.values)
    return high, other.faults | missing.nulls(far)


def _with_open_ends(
    start: Cells,
    far: pa.Array,
    is_open: NDArray[np.bool_],
    span: Span,
    rule: SpanRule,
    notation: Notation,
    until: str,
) -> tuple[Integers, dict[int, str]]:
    stop, last = literals.places("--open-until", until, rule, notation)
    lows, highs = Cells(start.values.copy()), Cells(np.zeros(len(far), np.int64))
    reasons: dict[int, str] = {}
    faults: dict[int, str]
    for chosen in ~is_open, is_open:
        own = Cells(start.values[rows := np.flatnonzero(chosen)])
        if chosen is is_open:
            high, faults = rule.until(own, stop, last), {}
        else:
            high, faults = _closed(own, rows_where(far, chosen), span, rule, notation)
        lows.fill(rows, own.values)
        highs.fill(rows, high)
        reasons |= {int(rows[row]): reason for row, reason in faults.items()}
        start.faults = {int(rows[row]): why for row, why in own.faults.items()} | start.faults
    start.values = lows.values
    return highs.values, reasons


def _apart(reasons: dict[int, str], clock: Column | None) -> dict[int, str]:
    """The date's cell is the one that is shown, though the fault may be in the time of day."""
    if clock is None:
        return reasons
    return {row: f"with the time in column {clock} {reason}" for row, reason in reasons.items()}
