"""What is asked of the rows: one immutable value, which checks itself.

Each option is declared once, in one of the small groups below. A transform's parameters are the
groups that have a meaning for it, and a `Question` is all of them.
"""

import os
from collections.abc import Sequence
from dataclasses import dataclass, fields
from datetime import date, datetime, timedelta, timezone
from decimal import Decimal
from enum import Enum
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

from rangef0_beam.columns import addresses, durations, times
from rangef0_beam.columns.cells import Unreadable
from rangef0_beam.columns.conditions import Condition
from rangef0_beam.columns.spelling import spelled
from rangef0_beam.sketches.scale import check_decimals
from rangef0_beam.sketches.volume.box_plan import MOST_DIMENSIONS

Column = str | int  # A name, or a number from 1.
Columns = Column | Sequence[Column] | None
Axes = Sequence[Sequence[Column]]  # Each is a pair of ends, or "LOW+SIZE".
Constants = tuple[tuple[Column, str | None], ...]  # Columns with one text, or a null, in all rows.
Value = str | int | float | Decimal | date | addresses.Address

CALENDAR_UNITS = ("day", "week", "month", "quarter", "year")
NOW = "now"
WHOLE_KEY = "rangef0.key"  # A last part of a named row's key, which keeps its type. Masks lack it.

_STEPS = (
    *("where", "time", "from_", "to", "window", "timezone", "within", "except_"),
    *("round", "either_order", "start_scale", "open_until", "extend"),
)

T = TypeVar("T")


@dataclass(frozen=True, kw_only=True)
class HalfOpen:
    half_open: bool = False


@dataclass(frozen=True, kw_only=True)
class Decimals:
    decimals: int = 0  # Of the ranges if there are any, and otherwise of the value.


@dataclass(frozen=True, kw_only=True)
class Weights:
    weight: Column | None = None


@dataclass(frozen=True, kw_only=True)
class Keys:
    """Which rows count, and towards which answer."""

    key: Columns = None
    where: str | Sequence[str] | None = None
    time: Columns = None
    from_: Value | None = None
    to: Value | None = None
    window: str | timedelta | float | None = None
    timezone: str | None = None


@dataclass(frozen=True, kw_only=True)
class Labels(Keys):
    label: Columns = None


@dataclass(frozen=True, kw_only=True)
class Rounding:
    round: bool = False


@dataclass(frozen=True, kw_only=True)
class Ends(Rounding, HalfOpen):
    either_order: bool = False


@dataclass(frozen=True, kw_only=True)
class Values(Decimals, Rounding, Labels):
    value: Column | None = None


@dataclass(frozen=True, kw_only=True)
class Ranges(Decimals, Ends, Labels):
    start: Columns = None  # Two columns are a date and a time of day.
    end: Columns = None
    length: Column | None = None
    start_scale: int = 1
    open_until: Value | None = None
    extend: Value | timedelta | None = None
    within: Any = None  # A path, or in a pipeline a collection.
    except_: Any = None


@dataclass(frozen=True, kw_only=True)
class Sides(Ends, Keys):
    axes: Axes | None = None


@dataclass(frozen=True, kw_only=True)
class OfOneFile:
    """No user gives these. They are filled in while a file is planned."""

    constants: Constants = ()  # The columns that are not read from the file, such as its folder's.
    outranked: Constants = ()  # Those that would be such, but that the file has itself.
    counted_by: Column | None = None  # A column that is read only because no other is.
    origin: int = 0  # The number that the file gives to position 0: 1 in GFF, and 0 in BED.
    may_be_empty: bool = False  # Whether a closed range may end just before its start.


class Figure(Enum):
    """What one row stands for."""

    LABEL = "label"
    RANGE = "range"
    BOX = "box"


class Span(NamedTuple):
    """The columns of a range. Only an address or a network can do without an end or a length."""

    start: Column
    end: Column | None = None
    length: Column | None = None
    start_clock: Column | None = None  # The time of day, if it stands apart from the date.
    end_clock: Column | None = None

    @staticmethod
    def of(start: Columns, end: Columns = None, length: Column | None = None) -> "Span":
        starts, ends = several(start), several(end)
        if max(len(starts), len(ends)) > 2:
            raise ValueError("a time has at most two columns: its date, and its time of day")
        (first, clock), (last, end_clock) = ((*one, None, None)[:2] for one in (starts, ends))
        assert first is not None
        return Span(first, last, length, clock, end_clock)

    @property
    def columns(self) -> list[Column]:
        """Those of its start, and of its end or its length."""
        return [column for column in self[:3] if column is not None]


@dataclass(frozen=True, kw_only=True)
class Question(Ranges, Sides, Values, Weights, OfOneFile):
    figure: Figure = Figure.RANGE
    allow_negative: bool = True  # Whether a value or a weight may be below zero.

    def __post_init__(self) -> None:
        self._freeze()
        check_decimals(self.decimals)
        for column in self.columns:
            if isinstance(column, bool) or not isinstance(column, str | int):
                raise ValueError(f"a column is a name or a number, not {column!r}")
            if isinstance(column, int) and column < 1:
                raise ValueError(f"columns are numbered from 1, so there is no column {column}")
        times.zone(self.timezone or "UTC")
        timed = self.window_size is not None or self.period != (None, None)
        scale, both = self.start_scale, self.end and self.length is not None
        for broken, rule in (
            (self.start and both, "after a start, give an end or a length, not both"),
            (
                not (self.start or both) and (self.end or self.length),
                "an end or a length needs a start, unless you give the two together",
            ),
            (
                self.runs_back and (scale != 1 or self.open_until is not None),
                "--start-scale and --open-until need a --start",
            ),
            (type(scale) is not int or scale < 1, "--start-scale is a whole number from 1 up"),
            (scale != 1 and self.length is None, "--start-scale goes with --length"),
            (self.time and not timed, "--time does nothing without --from, --to or --window"),
            (
                timed and not self.time and self.figure is not Figure.RANGE,
                "these rows are no ranges, so --from, --to and --window need a --time column",
            ),
        ):
            if broken:
                raise ValueError(rule)

    @cached_property
    def keys(self) -> tuple[Column, ...]:
        return several(self.key)

    @cached_property
    def labels(self) -> tuple[Column, ...]:
        return several(self.label)

    @property
    def runs_back(self) -> bool:
        """Whether each range is given by its end and its length. Its span starts at that end."""
        return bool(self.end and not self.start)

    @cached_property
    def spans(self) -> tuple[Span, ...]:
        if self.runs_back:
            return (Span.of(self.end, None, self.length),)
        if several(self.start):
            return (Span.of(self.start, self.end, self.length),)
        return () if self.axes is None else _sides(self.axes, self.half_open)

    @cached_property
    def time_span(self) -> Span | None:
        return Span.of(self.time) if several(self.time) else None

    @cached_property
    def conditions(self) -> tuple[Condition, ...]:
        texts = [self.where] if isinstance(self.where, str) else self.where or ()
        return tuple(map(Condition.of, texts))

    @property
    def period(self) -> tuple[str | None, str | None]:
        return spelled(self.from_), spelled(self.to)

    @cached_property
    def window_size(self) -> str | int | None:
        """A calendar's unit, or nanoseconds."""
        if self.window is None or self.window in CALENDAR_UNITS:
            return self.window if isinstance(self.window, str) else None
        try:
            size = nanoseconds_of(self.window)
        except Unreadable:
            units = ", ".join(CALENDAR_UNITS)
            raise ValueError(
                f"{self.window!r} is not a size such as 30s, 15m, 6h or 1d, nor one of {units}"
            ) from None
        if size < 10**6 or size % 10**6:
            raise ValueError(
                f"a window must be a positive whole number of milliseconds, not {self.window}"
            )
        return size

    @property
    def is_plain(self) -> bool:
        """Whether it only names columns, so that each row is one record as it stands."""
        split = any(span.start_clock or span.end_clock for span in self.spans)
        plain = Question(figure=self.figure)
        alike = all(getattr(self, name) == getattr(plain, name) for name in _STEPS)
        return alike and not (split or self.runs_back)

    @property
    def may_have_whole(self) -> bool:
        """Whether its answers can be shares of something. `wholes.Wholes` says when they are."""
        timed = not self.time and (self.window is not None or None not in self.period)
        return self.figure is Figure.RANGE and (timed or self.within is not None)

    @property
    def lacks_ranges(self) -> bool:
        """Whether it is left to the file's format to say where the ranges are."""
        return self.figure is Figure.RANGE and not self.spans

    @property
    def amount(self) -> Column | None:
        """The column of the value or the weight."""
        return self.weight if self.value is None else self.value

    @cached_property
    def measured(self) -> list[Column]:
        """Those of `columns` that hold numbers, times or addresses."""
        parts = [
            *(part for span in self.spans for part in span),
            self.amount,
            *(self.time_span or ()),
        ]
        return self._to_read(parts)

    @cached_property
    def columns(self) -> list[Column]:
        """The columns to read from the rows."""
        tested = (condition.column for condition in self.conditions)
        return self._to_read([*self.measured, *self.labels, *self.keys, *tested, self.counted_by])

    def _to_read(self, columns: list[Column | None]) -> list[Column]:
        given = dict(self.constants)
        return list(dict.fromkeys(one for one in columns if one is not None and one not in given))

    def _freeze(self) -> None:
        """Nothing that the caller still holds can change it, and `now` stays what it is now."""
        for name, value in options_of(self).items():
            if isinstance(value, list):
                value = tuple(tuple(one) if isinstance(one, list) else one for one in value)
            elif isinstance(value, os.PathLike):
                value = os.fspath(value)
            elif name in ("from_", "to", "open_until") and str(value).lower() == NOW:
                value = f"{NOW} {datetime.now(timezone.utc).isoformat(timespec='seconds')}"
            object.__setattr__(self, name, value)


def nanoseconds_of(length: str | timedelta | float) -> int:
    """A number is seconds."""
    if isinstance(length, str):
        return durations.parse(length)
    found = times.duration_of(length)
    return times.duration_of(timedelta(seconds=length)) or 0 if found is None else found  # type: ignore[arg-type]


def taken_from(options: object, kind: type[T], **fixed: Any) -> T:
    """A dataclass of this kind, with those of its fields that `options` has as attributes."""
    names = [field.name for field in fields(kind)]  # type: ignore[arg-type]
    return kind(
        **{name: getattr(options, name) for name in names if hasattr(options, name)} | fixed
    )


def options_of(options: Any) -> dict[str, Any]:
    """A dataclass's fields by name."""
    return {field.name: getattr(options, field.name) for field in fields(options)}


def several(columns: Columns) -> tuple[Column, ...]:
    if columns is None:
        return ()
    return (columns,) if isinstance(columns, str | int) else tuple(columns)


def _sides(axes: Axes, half_open: bool) -> tuple[Span, ...]:
    sides = list(map(_side, axes)) if isinstance(axes, tuple | list) else [None]
    spans = tuple(side for side in sides if side)
    if len(spans) < len(sides):
        raise ValueError(
            "axes must be pairs of columns or pairs of fields, as in [('x0', 'x1')], or a low end "
            f"and a size, as in ['x+w'], not {axes!r}"
        )
    if not 1 <= len(spans) <= MOST_DIMENSIONS:
        raise ValueError(f"a box has from 1 to {MOST_DIMENSIONS} axes, not {len(spans)}")
    for span in spans:
        if half_open and span.start == span.end:
            raise ValueError(
                f"column {span.start} is both ends of an axis, so half-open boxes are empty"
            )
    return spans


def _side(axis: object) -> Span | None:
    if isinstance(axis, str):
        low, _, size = (int(one) if one.isdecimal() else one for one in axis.partition("+"))
        return Span(low, length=size) if "" not in (low, size) else None
    is_pair = isinstance(axis, tuple | list) and len(axis) == 2 and None not in axis
    return Span(*axis) if is_pair and isinstance(axis, tuple | list) else None
