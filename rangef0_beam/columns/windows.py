"""Cuts ranges of time at the edges of windows, so that each window counts only its own part."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from rangef0_beam.columns import times
from rangef0_beam.columns.cells import Integers, narrowed
from rangef0_beam.columns.kinds import DAYS, SECONDS
from rangef0_beam.columns.pieces import Pieces, repeated
from rangef0_beam.columns.spans import Positions
from rangef0_beam.errors import InputError

MOST_WINDOWS = 100_000


class Windows(ABC):
    """Numbered stretches that follow each other with no gap. Positions are nanoseconds at first."""

    @abstractmethod
    def in_unit(self, unit: str) -> "Windows":
        """The same windows for positions of this kind."""

    @abstractmethod
    def number_of(self, positions: Positions) -> Positions: ...

    @abstractmethod
    def start_of(self, numbers: Positions) -> Positions: ...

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

    def cut(self, pieces: Pieces) -> Iterator[Pieces]:
        lows, highs = fitting(pieces.lows), fitting(pieces.highs)
        pieces = pieces._replace(lows=lows, highs=np.maximum(highs, lows - 1))
        firsts = self.number_of(pieces.lows)
        stops = self.start_of(firsts + 1)
        yield pieces._replace(highs=np.minimum(pieces.highs, stops - 1), windows=firsts)
        pieces = pieces.take(pieces.highs >= stops)
        firsts, counts = self.touched(pieces.lows, pieces.highs)
        for rows, nth in repeated(counts - 1):
            numbers = firsts[rows] + nth + 1
            starts, stops = self.start_of(numbers), self.start_of(numbers + 1)
            own = pieces.take(rows).within(starts, stops - 1)._replace(windows=numbers)
            yield own.take(starts < stops)  # A zone can skip a whole day.

    @staticmethod
    def _not_times() -> InputError:
        return InputError(
            "only ranges of times can be cut at window edges (in records, only datetimes), or "
            "of dates into whole days; for numbers that are times, see --time-format epoch, and "
            "for a time in another column, --time"
        )


@dataclass(frozen=True)
class Fixed(Windows):
    """Windows of one size, numbered from the one that starts at 1970 plus `offset`."""

    size: int
    offset: int = 0

    def in_unit(self, unit: str) -> "Fixed":
        tick = {SECONDS: 1, DAYS: times.DAY}.get(unit)
        if tick is None or self.size % tick or self.offset % tick:
            raise self._not_times()
        return Fixed(self.size // tick, self.offset // tick)

    def number_of(self, positions: Positions) -> Positions:
        return (positions - self.offset) // self.size

    def start_of(self, numbers: Positions) -> Positions:
        return numbers * self.size + self.offset


def fitting(positions: Integers) -> Integers:
    """As int64, with a year to spare for the edges of their windows."""
    positions, most = (
        narrowed(positions) if positions.dtype == object else positions,
        2**63 - 370 * times.DAY,
    )
    if len(positions) and not -most < positions.min() <= positions.max() < most:
        raise InputError(
            "only times from 1679 to 2260 can be cut at window edges: clip the others with --from "
            "and --to"
        )
    return positions
