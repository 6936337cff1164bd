"""From a start, and an end or a length, to a closed range of positions.

The rules are written in arithmetic that means the same for one integer and for a NumPy array. So a
column of a file and a field of one record pass through the same lines.
"""

from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from rangef0_beam.columns import times
from rangef0_beam.columns.cells import narrowed
from rangef0_beam.columns.kinds import ADDRESSES, DAYS, NUMBERS, SECONDS
from rangef0_beam.columns.question import Span

BACKWARDS, NEGATIVE = "is before the start", "is a negative length"

Positions = Any  # One integer, or an array of them.


class Reading(Protocol):
    """A column's values, or one record's value."""

    values: Positions

    def refuse(self, rows: Any, reason: str) -> None: ...


@dataclass(frozen=True)
class SpanRule:
    kind: str
    half_open: bool = False
    decimals: int = 0
    narrow: bool = False  # Whether positions must fit in 64 bits, as under a label or in a box.
    either_order: bool = False
    extra: int = 0  # By how much each range is lengthened.
    packed: bool = False  # Whether a lone cell holds a whole range, as a network does.

    @property
    def excludes_end(self) -> bool:
        """Times and fractions are continuous, so the end of such a range has no extent."""
        return (
            self.half_open or self.kind == SECONDS or (self.kind == NUMBERS and self.decimals > 0)
        )

    def length_places(self, time_format: str | None = None) -> int:
        """The decimals that turn a plain number into a length.

        It counts seconds among times, unless those are numbers in another unit themselves.
        """
        seconds = times.EPOCH_FORMATS.get(time_format or "", 9)
        return {NUMBERS: self.decimals, SECONDS: seconds}.get(self.kind, 0)

    def take_duration(self, nanoseconds: Reading) -> None:
        """Turns a duration into a length."""
        if self.kind == DAYS:
            nanoseconds.refuse(nanoseconds.values % times.DAY != 0, "is not a whole number of days")
            nanoseconds.values = nanoseconds.values // times.DAY
        else:
            nanoseconds.refuse(
                self.kind != SECONDS, "is a length of time, but its start is no time"
            )

    def by_end(self, start: Reading, end: Reading, last: Positions) -> Positions:
        """The last position in the range. `last` differs from `end` only if that is a network."""
        if self.either_order:
            start.values, end.values = (
                np.minimum(start.values, end.values),
                np.maximum(start.values, end.values),
            )
            last = np.maximum(last, end.values)
        stop = end.values if self.excludes_end else last
        end.refuse(stop < start.values, BACKWARDS)
        self._check_family(start, end, stop)
        return self._checked(start, end, _plus(stop, -1) if self.excludes_end else stop)

    def by_length(self, start: Reading, length: Reading) -> Positions:
        if self.either_order:
            start.values = _plus(start.values, np.minimum(length.values, 0))
            length.values = abs(length.values)
        length.refuse(length.values < 0, NEGATIVE)
        return self._checked(start, length, _plus(_plus(start.values, length.values), -1))

    def back_by_length(self, end: Reading, length: Reading) -> Positions:
        """It moves `end` back to the range's start."""
        length.refuse(self.kind == ADDRESSES, "is a number of addresses, which needs a --start")
        end.values = _plus(end.values, -length.values)
        return self.by_length(end, length)

    def alone(self, start: Reading, last: Positions) -> Positions:
        """Unless the cell holds a range, it is an instant, which only `extra` gives a length."""
        return self._checked(start, start, last if self.packed else _plus(start.values, -1))

    def until(self, start: Reading, stop: int, last: int) -> Positions:
        """For ranges without an end of their own. Those that start too late are empty."""
        high = np.maximum(
            _plus(start.values, -1), narrowed([stop - 1 if self.excludes_end else last])
        )
        return self._checked(start, start, high)

    def describe(self, span: Span, runs_back: bool) -> str:
        what = {NUMBERS: "ranges", SECONDS: "times", DAYS: "dates"}.get(self.kind, "addresses")
        if runs_back:
            return f"{what} are half-open, [end - length, end)"
        if span.length is not None:
            return f"{what} are half-open, [start, start + length)"
        if span.end is None and not self.packed:
            return "each start counts for the length of --extend, [start, start + extend)"
        if span.end is None:
            what = "networks and ranges of addresses" if self.kind == ADDRESSES else what
            return f"{what} are closed: both ends count"
        if self.excludes_end:
            return f"{what} are half-open, [start, end): the end does not count"
        return f"{what} are closed, [start, end]: both ends count (see --half-open)"

    def _check_family(self, start: Reading, end: Reading, last: Positions) -> None:
        if self.kind == ADDRESSES:
            crosses = (start.values < 0) & (last >= 0)
            end.refuse(crosses, "is past the end of the start's address family")

    def _checked(self, start: Reading, end: Reading, high: Positions) -> Positions:
        low, high = start.values, _plus(high, self.extra) if self.extra else high
        self._check_family(start, end, high)
        if may_be_wide(low) or may_be_wide(high):
            # NumPy 1 compares int64 with 2**63 as floats, so the bound is the last that fits.
            last = 2**63 - 1 if self.narrow else 2**128 - 1
            start.refuse((low < -(2**63)) | (low > last), self._out_of_range)
            end.refuse(high > last, self._out_of_range)
        return high

    @property
    def _out_of_range(self) -> str:
        if self.kind == ADDRESSES:
            return "is out of range: IPv6 takes no label, and is no side of a box"
        if self.kind == SECONDS:
            return "is out of range: times start in 1678, and under a label they end in 2262"
        reach = "2**63 - 1 under a label or in a box" if self.narrow else "2**128 - 1"
        return f"is out of range: positions run from -2**63 to {reach}"


def may_be_wide(positions: Positions) -> bool:
    return not isinstance(positions, np.ndarray) or positions.dtype == object


def _plus(positions: Positions, more: Positions) -> Positions:
    """The sum, in Python's integers if NumPy's could overflow."""
    if isinstance(positions, np.ndarray) and len(positions):
        least = int(positions.min()) + int(np.min(more)) if np.min(more) < 0 else 0
        most = int(positions.max()) + int(np.max(more)) if np.max(more) > 0 else 0
        if least < -(2**63) or most >= 2**63:
            return narrowed(positions.astype(object) + more)
    return positions + more
