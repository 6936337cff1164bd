"""The range sketch in plain Python: Figure 1 of Pavan and Tirthapura, over either sampler.

It is the specification of the compiled engine, its oracle in tests, and the fallback where nothing
compiles. Everything rests on one invariant: a sample's ranges lie inside the input, and hold every
point of the input that is sampled at the sample's level.
"""

from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray
from sortedcontainers import SortedList

from rangef0_beam.sketches import positions
from rangef0_beam.sketches.positions import REFUNDS, ZONE_SHIFT, Range
from rangef0_beam.sketches.ranges import payload
from rangef0_beam.sketches.ranges.affine import AffineSampler
from rangef0_beam.sketches.ranges.stratified import StratifiedSampler

Sampler = StratifiedSampler | AffineSampler

_BYTES_PER_RANGE = 150


class Sample:
    """A level, and disjoint ranges that each hold a point sampled at that level."""

    def __init__(self, sampler: Sampler, level: int = 0, ranges: Iterable[Range] = ()) -> None:
        self.sampler = sampler
        self.level = level
        self.ranges: SortedList[Range] = SortedList(ranges)

    def add(self, low: int, high: int) -> None:
        """Steps 1 and 2 of Figure 1, except that ranges which only adjoin are joined too."""
        index = self.ranges.bisect_left((high + 2, 0))
        joined = False
        while index and self.ranges[index - 1][1] >= low - 1:
            index -= 1
            other_low, other_high = self.ranges.pop(index)
            low, high, joined = min(low, other_low), max(high, other_high), True
        if joined or self.sampler.count(low, high, self.level):
            self.ranges.add((low, high))

    def rise(self, level: int) -> None:
        """Moves up to `level`, and drops the ranges left without a sampled point."""
        if level > self.level:
            self._subsample(level)

    def overflow(self, capacity: int) -> None:
        """Step 2(b) of Figure 1."""
        while len(self.ranges) > capacity:
            # Only damaged samples overflow at the top level. A second look cures them.
            self._subsample(min(self.level + 1, self.sampler.TOP_LEVEL))

    def _subsample(self, level: int) -> None:
        self.level = level
        self.ranges = SortedList(r for r in self.ranges if self.sampler.count(*r, level))


class PythonEngine:
    """One sample for each sampler. They are all the same until they first overflow, so until
    then only one is kept. A reproducible sketch also starts by keeping its distinct records as
    they came, since whether those fit does not depend on their order.
    """

    def __init__(self, samplers: Sequence[Sampler], capacity: int, reproducible: bool) -> None:
        self._samplers = samplers
        self._capacity = capacity
        self._reproducible = reproducible
        self._records: set[Range] | None = set() if reproducible else None
        self._samples = [Sample(samplers[0])]

    @property
    def nbytes(self) -> int:
        held = len(self._records or ()) + sum(len(sample.ranges) for sample in self._samples)
        return 1000 + _BYTES_PER_RANGE * held

    @property
    def raw(self) -> bool:
        """Whether a reproducible sketch still has all its distinct records."""
        return self._records is not None

    def level(self, copy: int) -> int:
        return self._sample(copy).level

    def ranges(self, copy: int) -> list[Range]:
        """What a copy holds, in order: its sample, or the records while the sketch is raw."""
        return list(self._sample(copy).ranges) if self._records is None else sorted(self._records)

    def words(self, zone: int) -> NDArray[np.uint64]:
        """The first copy's ranges in a zone, a row each: the upper and lower word of either end."""
        own = (ends for ends in self.ranges(0) if ends[0] >> ZONE_SHIFT == zone)
        rows = [[end >> shift & 2**64 - 1 for end in ends for shift in (64, 0)] for ends in own]
        return np.array(rows, np.uint64).reshape(-1, 4)

    def add(self, low: int, high: int) -> None:
        """Adds a range of the line, which must lie in one zone."""
        if self._records is not None:
            self._records.add((low, high))
            if len(self._records) > self._capacity:
                self._records = None
        for sample in self._samples:
            sample.add(low, high)
        self._overflow()

    def add_columns(
        self,
        lows: NDArray[np.int64],
        highs: NDArray[np.int64],
        fingerprints: NDArray[np.uint64] | None,
        zone: int,
    ) -> None:
        """Adds rows of positions. A row whose high end is below its low end is empty."""
        for _, piece in positions.place_rows(lows, highs, fingerprints, zone):
            self.add(*piece)

    def add_sampled(self, copy: int, level: int, points: Iterable[int]) -> None:
        """Adds to one copy an input known only by the points that it has sampled at `level`."""
        self._align(copy, level, ((point, point) for point in points))

    def merge(self, other: "PythonEngine") -> None:
        """Level alignment (section 5.2). `other` must have at least as many samplers."""
        if other is self:
            return
        if not other.raw:
            self._records = None
        if len(other._samples) == 1 and not other.level(0):
            for low, high in other.ranges(0):
                self.add(low, high)
            return
        for copy in range(len(self._samplers)):
            self._align(copy, other.level(copy), other.ranges(copy))

    def tally(self, copy: int, level: int) -> tuple[int, int, int, int]:
        """Reads a copy at its own level or a higher one.

        Gives the sampled points that count as +1, those that count as -1, the cells of that level
        that kept ranges cover wholly, and the length of the kept ranges.
        """
        hits, whole_cells, kept = [0, 0], 0, 0
        for low, high in self._sample(copy).ranges:
            hits[low >> ZONE_SHIFT == REFUNDS] += self._samplers[copy].count(low, high, level)
            kept += high - low + 1
            if level < 128:
                whole_cells += max(0, (high + 1 >> level) + (-low >> level))
        return hits[0], hits[1], whole_cells, kept

    def bit_counts(self) -> tuple[int, list[list[int]]] | None:
        """The floor of a compact sketch's matrix, and the set bits in each row of either sign."""
        return None

    def dump(self) -> bytes:
        held = [(self.level(copy), self.ranges(copy)) for copy in range(len(self._samples))]
        return payload.dump(self.raw, held)

    def load(self, stored: memoryview) -> None:
        copies, top_level = len(self._samplers), self._samplers[0].TOP_LEVEL
        raw, held = payload.load(stored, self._reproducible, copies, top_level, self._capacity)
        if raw:
            for low, high in held[0][1]:
                self.add(low, high)
        else:
            self._records = None
            self._samples = [Sample(self._samplers[i], *one) for i, one in enumerate(held)]

    def _sample(self, copy: int) -> Sample:
        return self._samples[min(copy, len(self._samples) - 1)]

    def _align(self, copy: int, level: int, ranges: Iterable[Range]) -> None:
        self._records = None
        self._split()
        sample = self._samples[copy]
        sample.rise(level)
        for low, high in ranges:
            sample.add(low, high)
            sample.overflow(self._capacity)

    def _split(self) -> None:
        shared = self._samples[0].ranges
        self._samples += [Sample(s, 0, shared) for s in self._samplers[len(self._samples) :]]

    def _overflow(self) -> None:
        if len(self._samples[0].ranges) > self._capacity:
            self._split()
        for sample in self._samples:
            sample.overflow(self._capacity)
