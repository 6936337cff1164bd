"""What is asked of the rows: one immutable value, which checks itself.

Each option is declared once, in one of the small groups below. A transform's parameters are the
groups that have a meaning for it, and a `Question` is all of them.
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from enum import Enum
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

from rangef0_beam.sketches.scale import check_decimals
from rangef0_beam.sketches.volume.box_plan import MOST_DIMENSIONS

Column = str | int  # A name, or a number from 1.
Columns = Column | Sequence[Column] | None
Axes = Sequence[Sequence[Column]]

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
    key: Columns = None


@dataclass(frozen=True, kw_only=True)
class Labels(Keys):
    label: Columns = None


@dataclass(frozen=True, kw_only=True)
class Values(Decimals, Labels):
    value: Column | None = None


@dataclass(frozen=True, kw_only=True)
class Ranges(Decimals, HalfOpen, Labels):
    start: Column | None = None
    end: Column | None = None
    length: Column | None = None


@dataclass(frozen=True, kw_only=True)
class Sides(HalfOpen, Keys):
    axes: Axes | None = None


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

    @property
    def columns(self) -> list[Column]:
        return [column for column in self if column is not None]


@dataclass(frozen=True, kw_only=True)
class Question(Ranges, Sides, Values, Weights):
    figure: Figure = Figure.RANGE
    allow_negative: bool = True  # Whether a value or a weight may be below zero.

    def __post_init__(self) -> None:
        check_decimals(self.decimals)
        if self.end is not None and self.length is not None:
            raise ValueError("give an end or a length, not both")
        if self.start is None and (self.end, self.length) != (None, None):
            raise ValueError("an end or a length needs a start")
        if self.axes is not None:
            _check_axes(self.axes, self.half_open)
        for column in self.columns:
            if isinstance(column, bool) or not isinstance(column, str | int):
                raise ValueError(f"a column is a name or a number, not {column!r}")
            if isinstance(column, int) and column < 1:
                raise ValueError(f"columns are numbered from 1, so there is no column {column}")

    @cached_property
    def keys(self) -> tuple[Column, ...]:
        return several(self.key)

    @cached_property
    def labels(self) -> tuple[Column, ...]:
        return several(self.label)

    @cached_property
    def spans(self) -> tuple[Span, ...]:
        if self.start is not None:
            return (Span(self.start, self.end, self.length),)
        return tuple(Span(*axis) for axis in self.axes or ())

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
        """The columns that hold numbers, times or addresses."""
        ends = [column for span in self.spans for column in span.columns]
        return ends if self.amount is None else [*ends, self.amount]

    @cached_property
    def columns(self) -> list[Column]:
        return list(dict.fromkeys([*self.measured, *self.labels, *self.keys]))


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


def _check_axes(axes: Axes, half_open: bool) -> None:
    if not isinstance(axes, tuple | list) or not all(
        isinstance(axis, tuple | list) and len(axis) == 2 and None not in axis for axis in axes
    ):
        raise ValueError(
            f"axes must be pairs of columns or pairs of fields, as in [('x0', 'x1')], not {axes!r}"
        )
    if not 1 <= len(axes) <= MOST_DIMENSIONS:
        raise ValueError(f"a box has from 1 to {MOST_DIMENSIONS} axes, not {len(axes)}")
    for low, high in axes:
        if half_open and low == high:
            raise ValueError(f"column {low} is both ends of an axis, so half-open boxes are empty")
