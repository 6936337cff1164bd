"""Days, weeks, months, quarters and years on the clocks of a time zone."""

from dataclasses import dataclass, replace
from datetime import date, datetime, time, timedelta
from functools import lru_cache

import numpy as np

from rangef0_beam.columns import times
from rangef0_beam.columns.cells import Integers, narrowed
from rangef0_beam.columns.kinds import DAYS, SECONDS
from rangef0_beam.columns.question import CALENDAR_UNITS as UNITS
from rangef0_beam.columns.question import Question
from rangef0_beam.columns.spans import Positions
from rangef0_beam.columns.windows import Fixed, Windows

_MONTHS = {"month": 1, "quarter": 3, "year": 12}
_MONDAY = -3  # The last before 1970, in days.
_BLOCK = 512  # Edges are worked out so many at a time.


@dataclass(frozen=True)
class Calendar(Windows):
    """Windows are numbered from the one that holds 1 January 1970. Weeks start on Monday."""

    unit: str
    timezone: str = "UTC"
    of_dates: bool = False  # Whether positions are days, and not nanoseconds.

    def __post_init__(self) -> None:
        if self.unit not in UNITS:
            raise ValueError(f"a calendar's unit is one of {', '.join(UNITS)}, not {self.unit!r}")
        times.zone(self.timezone)

    def in_unit(self, unit: str) -> "Calendar":
        if unit not in (SECONDS, DAYS):
            raise self._not_times()
        return replace(self, of_dates=unit == DAYS)

    def number_of(self, positions: Positions) -> Positions:
        if not np.size(positions):
            return positions
        # A zone's day is at most one away from that of UTC.
        tick = 1 if self.of_dates else times.DAY
        first = self._number_of_day(int(np.min(positions)) // tick - 2)
        last = self._number_of_day(int(np.max(positions)) // tick + 2)
        edges = self._edges(first, last + 1)
        if not np.ndim(positions) or edges.dtype == object:
            return np.searchsorted(edges, positions, "right") + (first - 1)
        # Windows are nearly of one length, so a division finds most of them, and a search the rest.
        size = (float(edges[-1]) - float(edges[0])) / (len(edges) - 1)
        found = ((positions - float(edges[0])) / size).astype(np.int64).clip(0, len(edges) - 2)
        wrong = np.flatnonzero((positions < edges[found]) | (positions >= edges[1:][found]))
        found[wrong] = np.searchsorted(edges, np.take(positions, wrong), "right") - 1
        return found + first

    def start_of(self, numbers: Positions) -> Positions:
        if not np.size(numbers):
            return numbers
        if not np.ndim(numbers):
            block, at = divmod(int(numbers), _BLOCK)
            return int(_block(self, block)[at])
        first = int(np.min(numbers))
        return self._edges(first, int(np.max(numbers)))[numbers - first]

    def _edges(self, first: int, last: int) -> Integers:
        blocks = [_block(self, one) for one in range(first // _BLOCK, last // _BLOCK + 1)]
        return narrowed(np.concatenate(blocks)[first % _BLOCK :][: last - first + 1])

    def _number_of_day(self, day: int) -> int:
        if self.unit in _MONTHS:
            month = int(np.datetime64(day, "D").astype("datetime64[M]").astype(np.int64))
            return month // _MONTHS[self.unit]
        return day if self.unit == "day" else (day - _MONDAY) // 7

    def _start(self, number: int) -> int:
        if self.unit in _MONTHS:
            month = np.datetime64(number * _MONTHS[self.unit], "M")
            day = int(month.astype("datetime64[D]").astype(np.int64))
        else:
            day = number if self.unit == "day" else 7 * number + _MONDAY
        return day if self.of_dates else midnight(day, self.timezone)


def windows_of(question: Question, offset: int = 0) -> Windows | None:
    if (size := question.window_size) is None:
        return None
    return (
        Calendar(size, question.timezone or "UTC") if isinstance(size, str) else Fixed(size, offset)
    )


def midnight(day: int, zone: str) -> int:
    """The day's first nanosecond. Where the clocks skip midnight, it is when they change."""
    ordinal = day + times.EPOCH.toordinal()
    if not 1 < ordinal < date.max.toordinal():
        return day * times.DAY
    offset = times.zone(zone).utcoffset(datetime.combine(date.fromordinal(ordinal), time()))
    return day * times.DAY - (offset or timedelta()) // timedelta(seconds=1) * times.SECOND


@lru_cache(maxsize=1024)
def _block(calendar: Calendar, block: int) -> Integers:
    return narrowed([calendar._start(n) for n in range(block * _BLOCK, (block + 1) * _BLOCK)])
