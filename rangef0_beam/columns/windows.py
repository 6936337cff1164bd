"""Cuts ranges of time at the edges of windows, so that each window counts only its own part."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import timedelta

import numpy as np
import pyarrow as pa

from rangef0_beam.columns import batches, times
from rangef0_beam.columns.kinds import DAYS, SECONDS
from rangef0_beam.columns.spans import Positions
from rangef0_beam.errors import InputError
from rangef0_beam.sketches.arrays import int64_array

MOST_WINDOWS = 100_000

_PIECES_AT_ONCE = 1 << 20


@dataclass(frozen=True)
class Windows:
    """Windows of one size, in nanoseconds. They are numbered from the one at 1970 plus `offset`."""

    size: int
    offset: int = 0

    @staticmethod
    def of(size: timedelta | float, offset: timedelta | float = 0) -> "Windows":
        """Numbers are seconds."""
        length, shift = (
            times.duration_of(span if isinstance(span, timedelta) else timedelta(seconds=span)) or 0
            for span in (size, offset)
        )
        if length < 10**6 or length % 10**6 or shift % 10**6:
            raise ValueError(
                f"a window must be a positive whole number of milliseconds, not {size}"
            )
        return Windows(length, shift)

    def number_of(self, positions: Positions) -> Positions:
        return (positions - self.offset) // self.size

    def start_of(self, numbers: Positions) -> Positions:
        return numbers * self.size + self.offset

    def bounds(self, number: int) -> tuple[int, int]:
        """In microseconds since 1970, as Beam and stores keep them."""
        return self.start_of(number) // 1000, self.start_of(number + 1) // 1000

    def touched(self, lows: Positions, highs: Positions) -> tuple[Positions, Positions]:
        """The first window of each closed range, and how many it has. An empty range has one."""
        firsts = self.number_of(lows)
        counts = self.number_of(highs + (highs < lows)) - firsts + 1
        if (most := int(np.max(counts, initial=0))) > MOST_WINDOWS:
            raise InputError(
                f"an interval spans {most:,} windows, more than the limit of {MOST_WINDOWS:,}: "
                "use larger windows, or close the interval sooner"
            )
        return firsts, counts

    def cut(self, batch: pa.RecordBatch) -> Iterator[pa.RecordBatch]:
        """The batch's ranges in pieces, with the number of each piece's window."""
        windows = self.in_unit(batches.scale_of(batch)[0])
        lows, highs = (batches.numbers(batch, name) for name in ("low", "high"))
        if lows.dtype == object:
            raise InputError("only times from 1678 to 2262 can be cut at window edges")
        firsts, counts = windows.touched(lows, highs)
        stretches = np.flatnonzero(np.diff(np.cumsum(counts) // _PIECES_AT_ONCE)) + 1
        for own in np.split(np.arange(len(lows)), stretches):
            rows = np.repeat(own, counts[own])
            numbers = firsts[rows] + np.arange(len(rows)) - np.searchsorted(rows, rows)
            changed = {
                "low": np.maximum(lows[rows], windows.start_of(numbers)),
                "high": np.minimum(highs[rows], windows.start_of(numbers + 1) - 1),
                batches.WINDOW: numbers,
            }
            columns = {name: batch.column(name).take(rows) for name in batch.schema.names}
            columns |= {name: int64_array(values) for name, values in changed.items()}
            yield pa.RecordBatch.from_pydict(columns, metadata=batch.schema.metadata)

    def in_unit(self, unit: str) -> "Windows":
        """The same windows for positions of this kind."""
        tick = {SECONDS: 1, DAYS: times.DAY}.get(unit)
        if tick is None or self.size % tick or self.offset % tick:
            raise InputError(
                "only ranges of times can be cut at window edges (in records, only datetimes), or "
                "of dates into whole days; "
                "for numbers that are times, see --time-format epoch"
            )
        return Windows(self.size // tick, self.offset // tick)
