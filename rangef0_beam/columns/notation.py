"""How a file writes its numbers and times: as told, or as its first rows show."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace

import pyarrow as pa

from rangef0_beam.columns import addresses, byte_ranges, durations, intervals, numbers, times
from rangef0_beam.columns.cells import Cells, is_text
from rangef0_beam.columns.kinds import ADDRESSES, DAYS, SECONDS
from rangef0_beam.columns.numbers import NumberStyle
from rangef0_beam.columns.spans import SpanRule
from rangef0_beam.columns.times import TimeStyle


@dataclass(frozen=True)
class Notation:
    numbers: NumberStyle = field(default_factory=NumberStyle)
    times: TimeStyle = field(default_factory=TimeStyle)

    def shown_by(self, texts: list[str], kinds: Iterable[str]) -> "Notation":
        """With the decimal mark, and the order of day and month, that these cells prove."""
        style = self.numbers
        if not style.mark:
            shown = numbers.marks_shown(texts)
            doubtful = style.doubt_points or len(shown) > 1
            style = NumberStyle(shown.pop() if len(shown) == 1 else None, doubtful, style.rounding)
        day_first = times.day_first_shown(texts) if {DAYS, SECONDS} & set(kinds) else None
        return Notation(style, replace(self.times, day_first=day_first))

    def places(self, column: pa.Array, rule: SpanRule) -> tuple[Cells, Cells]:
        """The first and the last position that each cell names. They differ only for networks."""
        if rule.kind == ADDRESSES:
            return addresses.read(column)
        if rule.packed:
            return byte_ranges.read(column)
        if rule.kind == SECONDS:
            cells = self.times.read_instants(column, self.numbers)
        elif rule.kind == DAYS:
            cells = self.times.read_days(column)
        else:
            cells = self.numbers.read(column, rule.decimals)
        return cells, cells

    def lengths(self, column: pa.Array, rule: SpanRule) -> Cells:
        cells = self._lengths(column, rule)
        if rule.kind == SECONDS:
            cells.reword("--decimals", "is finer than a nanosecond: pass --round")
        return cells

    def _lengths(self, column: pa.Array, rule: SpanRule) -> Cells:
        if rule.kind in (DAYS, SECONDS) and is_text(column.type):
            places, tick = (
                rule.length_places(self.times.format),
                times.DAY if rule.kind == DAYS else 1,
            )
            return durations.read(column, self.numbers, places, tick)
        timed = pa.types.is_duration(column.type) or pa.types.is_time(column.type)
        if (interval := pa.types.is_interval(column.type)) or timed:
            cells = intervals.read(column) if interval else times.read_durations(column)
            rule.take_duration(cells)
            return cells
        cells = self.numbers.read(column, rule.length_places(self.times.format))
        if rule.kind in (DAYS, ADDRESSES):
            cells.faults = dict.fromkeys(cells.faults, f"is not a whole number of {rule.kind}")
        return cells
