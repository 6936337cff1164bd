"""Cuts one record, or one row of named fields, at the edges of windows."""

import dataclasses
from collections.abc import Iterator, Mapping
from datetime import timedelta, timezone
from decimal import Decimal
from typing import Any

import apache_beam as beam
from apache_beam.utils.timestamp import Timestamp

from rangef0_beam.columns import records, rows, times
from rangef0_beam.columns.kinds import DAYS
from rangef0_beam.columns.question import Question
from rangef0_beam.columns.records import Extent
from rangef0_beam.columns.windows import Windows

Pieces = Iterator[tuple[int, Any]]  # Each with the nanosecond at which it starts.


def of_record(record: Any, windows: Windows, half_open: bool) -> Pieces:
    *label, start, end = records.fields(record, (2, 3), "(start, end) or (label, start, end)")
    whole = records.extent(start, end, half_open, decimals=0)
    for at, piece in _pieces(whole, windows):
        yield at, (*label, *_ends(piece, whole, start, end, half_open))


def of_row(row: Any, windows: Windows, question: Question) -> Pieces:
    (span,) = question.spans
    whole = rows.RowReader(question).extent(row, span)
    start, other = (rows.field(row, name) for name in span.columns)
    for at, piece in _pieces(whole, windows):
        first, second = _ends(piece, whole, start, other, question.half_open)
        if span.length is not None:
            second = other if piece == whole else _length(piece, other)
        yield at, _with(_with(row, str(span.start), first), str(span.columns[1]), second)


def _pieces(whole: Extent, windows: Windows) -> Iterator[tuple[int, Extent]]:
    own = windows.in_unit(whole.unit)
    first, count = own.touched(whole.low, whole.high)
    for number in range(first, first + count):
        low, high = own.start_of(number), own.start_of(number + 1) - 1
        piece = Extent(whole.unit, max(low, whole.low), min(high, whole.high))
        yield windows.start_of(number) if whole.unit == DAYS else piece.low, piece


def _ends(piece: Extent, whole: Extent, start: Any, end: Any, half_open: bool) -> tuple[Any, Any]:
    """An end that was not cut stays as it was given. The others are of the start's type."""

    def spelled(position: int) -> Any:
        if whole.unit == DAYS:
            return times.EPOCH.date() + timedelta(days=position)
        if isinstance(start, Timestamp):
            return Timestamp(micros=position // 1000)
        epoch = times.EPOCH.replace(tzinfo=timezone.utc if times.has_zone(start) else None)
        return epoch + timedelta(microseconds=position // 1000)

    stop = piece.high + (half_open or whole.unit != DAYS)
    first = start if piece.low == whole.low else spelled(piece.low)
    return first, end if piece.high == whole.high else spelled(stop)


def _length(piece: Extent, given: Any) -> Any:
    size = piece.high - piece.low + 1
    if piece.unit == DAYS:
        return timedelta(days=size) if isinstance(given, timedelta) else size
    if isinstance(given, timedelta) and not size % 1000:
        return timedelta(microseconds=size // 1000)
    return Decimal(f"{size}e-9") if size % times.SECOND else size // times.SECOND


def _with(row: Any, name: str, value: Any) -> Any:
    """A copy of the row with one field changed."""
    if not (isinstance(row, Mapping) and name in row) and "." in name:
        name, _, inner = name.partition(".")
        value = _with(rows.field(row, name), inner, value)
    if isinstance(row, Mapping):
        return {**row, name: value}
    if isinstance(row, beam.Row):
        return beam.Row(**row.as_dict() | {name: value})
    if hasattr(row, "_replace"):
        return row._replace(**{name: value})
    return dataclasses.replace(row, **{name: value})
