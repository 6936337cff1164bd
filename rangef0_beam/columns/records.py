"""The Python values that records are made of, as positions and amounts."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

from rangef0_beam.columns import addresses, amounts, numbers, spans, times
from rangef0_beam.columns.cells import Unreadable
from rangef0_beam.columns.kinds import ADDRESSES, DAYS, NUMBERS, SECONDS
from rangef0_beam.errors import InputError
from rangef0_beam.notes import Note
from rangef0_beam.sketches import labels, positions
from rangef0_beam.sketches.volume import box_rows

PLACES = addresses.PLACES

_END_NAME = re.compile(r"(?i)(^|_)(end(ed)?|stop|high|hi|last|until|to)($|_)")
_rule = lru_cache(maxsize=256)(spans.SpanRule)


class Extent(NamedTuple):
    """A closed range in some unit. It is empty if `high` is below `low`."""

    unit: str
    low: int
    high: int

    def place(self, label: Any) -> list[positions.Range]:
        return positions.place(self.low, self.high, label) if self.low <= self.high else []


@dataclass(slots=True)
class _Field:
    """One value as it was given and as it reads. The first rule that it breaks is an error."""

    given: Any
    values: int

    def refuse(self, rows: bool, reason: str) -> None:
        if rows:
            raise _bad(self.given, reason)


def extent(start: Any, end: Any, half_open: bool, decimals: int) -> Extent:
    """The range between two ends."""
    (kind, first, _), (end_kind, stop, last) = _place(start, decimals), _place(end, decimals)
    if {kind, end_kind} == {DAYS, SECONDS}:
        # Among times, a date is its midnight.
        (first if kind == DAYS else stop).values *= times.DAY
        kind = end_kind = SECONDS
    elif kind == SECONDS == end_kind and times.has_zone(start) != times.has_zone(end):
        raise InputError("only one of its ends has a time zone")
    if kind != end_kind or (kind == ADDRESSES and start.version != end.version):
        raise InputError("its two ends are of different kinds")
    return Extent(kind, first.values, _rule(kind, half_open, decimals).by_end(first, stop, last))


def extent_of_length(start: Any, length: Any, decimals: int) -> Extent:
    kind, first, _ = _place(start, decimals)
    rule = _rule(kind, True, decimals)
    try:
        if (nanoseconds := times.duration_of(length)) is None:
            size = _Field(length, numbers.exactly(length, rule.length_places()))
        else:
            rule.take_duration(size := _Field(length, nanoseconds))
    except Unreadable as reason:
        raise InputError(f"its length does not fit its start: {length!r} {reason}") from None
    return Extent(kind, first.values, rule.by_length(first, size))


def labelled_range(record: Any, half_open: bool, decimals: int) -> tuple[Any, Extent | range]:
    """The label, or None, and the points of any record that stands for a range."""
    if isinstance(record, (Extent, range, *PLACES)):
        record = None, record
    *named, first, second = fields(
        record, (2, 3), "(low, high), (label, low, high), a range or a network"
    )
    if isinstance(second, Extent):
        label, found = first, second
    elif named or not isinstance(second, (range, *PLACES)) or isinstance(first, PLACES):
        label, found = named[0] if named else None, extent(first, second, half_open, decimals)
    elif decimals:
        raise InputError("the option decimals is only for pairs of numbers")
    elif isinstance(second, range):
        return first, second
    else:
        return first, Extent(ADDRESSES, *addresses.extent(second))
    if decimals and found.unit != NUMBERS:
        raise InputError("the option decimals is only for numbers")
    return label, found


def notes_on_order(names: Sequence[str], trailing: int) -> Iterator[Note]:
    """For a named tuple that is read as a plain one. `trailing` fields follow its range."""
    ends = names[: len(names) - trailing][-2:]
    if len(ends) == 2 and not _END_NAME.search(ends[1]):
        yield Note(
            "fields read by position",
            f"The fields {ends[0]} and {ends[1]} were read by their position, as (low, high). To "
            f"say what they are, name them: start={ends[0]!r}, and end= or length={ends[1]!r}.",
        )


def sides(box: Any, half_open: bool, decimals: int) -> list[Extent]:
    if isinstance(box, list) and box and isinstance(box[0], Extent):
        return box
    return [
        Extent(NUMBERS, low, high - half_open)  # Most boxes are spared the general way.
        if type(low) is type(high) is int and low <= high and not decimals
        else extent(low, high, half_open, decimals)
        for low, high in box_rows.sides(box)
    ]


def amount(value: object, decimals: int, allow_negative: bool = True) -> int:
    """A value or a weight, times 10^decimals."""
    field = _number(value, decimals)
    amounts.check(field, allow_negative)
    return field.values


def labelled_amount(record: Any, decimals: int, allow_negative: bool = True) -> tuple[Any, int]:
    name, value = fields(record, (2,), "(label, value)")
    return label(name), amount(value, decimals, allow_negative)


def label(value: Any) -> Any:
    """The value, if it can be a label. Unlike a column's, it keeps its type."""
    labels.fingerprint(value)
    return value


def fields(record: object, sizes: tuple[int, ...], expected: str) -> tuple[Any, ...]:
    if not isinstance(record, tuple | list) or len(record) not in sizes:
        raise InputError(f"expected {expected}")
    return tuple(record)


def _place(value: Any, decimals: int) -> tuple[str, _Field, int]:
    """A value's kind, and the first and last positions that it names."""
    if type(value) is int:
        kind, first = NUMBERS, value * 10**decimals
    elif isinstance(value, PLACES):
        first, last = addresses.extent(value)
        return ADDRESSES, _Field(value, first), last
    elif moment := times.moment_of(value):
        kind, first = DAYS if moment.is_date else SECONDS, moment.position
    else:
        kind, first = NUMBERS, _number(value, decimals).values
    return kind, _Field(value, first), first


def _number(value: object, decimals: int) -> _Field:
    try:
        return _Field(value, numbers.exactly(value, decimals))
    except Unreadable as reason:
        raise _bad(value, str(reason)) from None


def _bad(value: object, reason: str) -> InputError:
    if value is None:
        return InputError("a value is missing")
    if reason in (spans.BACKWARDS, spans.NEGATIVE):
        return InputError("it ends before it starts")
    return InputError(f"{value!r} {reason}".replace("--decimals", "the option decimals"))
