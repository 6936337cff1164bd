"""The bits of a compact sketch: Flajolet and Martin's matrix, without the rows that have filled up.

Each point sets the bit of its height and its bucket. The rows from a *floor* up need only the
points that are sampled at that level, and a range sketch has those. native/ranges/matrix.h is the
compiled twin.
"""

from collections.abc import Sequence
from itertools import accumulate, zip_longest
from math import isqrt
from typing import NamedTuple

from rangef0_beam.sketches import varint
from rangef0_beam.sketches.positions import REFUNDS, ZONE_SHIFT, Range
from rangef0_beam.sketches.ranges.stratified import StratifiedSampler
from rangef0_beam.sketches.varint import require

_HEIGHTS = StratifiedSampler.TOP_LEVEL + 1
_LISTED = 13  # Points for each bucket. So many set more bits than a matrix keeps.


class Grid(NamedTuple):
    buckets: int
    most_bits: int  # That are set, for each sign. Beyond that the lowest row is dropped.

    @staticmethod
    def of(capacity: int, reproducible: bool) -> "Grid":
        """A reproducible matrix keeps only rows that every sample of that capacity would show.

        >>> Grid.of(65536, False)
        Grid(buckets=9216, most_bits=35942)
        """
        buckets = 9 * max(1, capacity // 64)
        shown = 315 * buckets // 100 - 6 * isqrt(buckets)
        return Grid(buckets, shown if reproducible else 39 * buckets // 10)

    @property
    def list_bytes(self) -> int:
        """About the size of one sign's rows. An exact list that is no larger is kept instead."""
        return 3 * self.buckets // 5


class Matrix:
    """Each row is an integer with a bit for each bucket. Refunds have rows of their own."""

    def __init__(self, grid: Grid) -> None:
        self.grid, self.floor = grid, 0
        self.rows: tuple[list[int], list[int]] = [], []

    @property
    def counts(self) -> list[list[int]]:
        return [[row.bit_count() for row in rows] for rows in self.rows]

    def add(self, sampler: StratifiedSampler, level: int, ranges: Sequence[Range]) -> None:
        """Takes disjoint ranges with all their input's points at `level`. O(buckets + ranges)."""
        self._raise(level)
        while _most_cells(ranges, self.floor) > _LISTED * self.grid.buckets:
            self._raise(self.floor + 1)
        for low, high in ranges:
            rows = self.rows[low >> ZONE_SHIFT == REFUNDS]
            for height, hashed in sampler.points(low, high, self.floor):
                rows += [0] * (height - self.floor + 1 - len(rows))
                rows[height - self.floor] |= 1 << hashed % self.grid.buckets
        self.trim()

    def merge(self, other: "Matrix") -> None:
        """Level alignment again. The other's buckets are a multiple of these."""
        self._raise(other.floor)
        for ours, theirs in zip(self.rows, other.rows, strict=True):
            pairs = zip_longest(ours, theirs[self.floor - other.floor :], fillvalue=0)
            ours[:] = [own | _folded(row, self.grid.buckets) for own, row in pairs]

    def trim(self) -> None:
        """Bits are only ever set, so the floor that this gives depends on no order of merging."""
        sums = (accumulate(reversed(counts)) for counts in self.counts)
        self._raise(self.floor + max(sum(n > self.grid.most_bits for n in own) for own in sums))

    def dump(self) -> bytes:
        numbers = [n for counts in self.counts for n in (len(counts), *counts)]
        code = "".join(_code(row, self.grid.buckets) for rows in self.rows for row in rows)
        packed = int("0" + code[::-1], 2).to_bytes((len(code) + 7) // 8, "little")
        return varint.encode(self.floor, *numbers) + packed

    def load(self, reader: varint.Reader) -> None:
        self.floor = reader.number()
        require(self.floor < _HEIGHTS, "the floor is too high")
        counts = [self._read_counts(reader) for _ in self.rows]
        size = 8 * reader.left
        code = _bits(int.from_bytes(reader.take(reader.left), "little"), size)
        at = 0
        for rows, own in zip(self.rows, counts, strict=True):
            for count in own:
                row, at = _read_row(code, at, count, self.grid.buckets)
                require(at <= size, "it ends too soon")
                require(row.bit_count() == count, "a row does not fit its count")
                rows.append(row)
        require(size - at < 8 and "1" not in code[at:], "bits follow the last row")

    def _read_counts(self, reader: varint.Reader) -> list[int]:
        rows = reader.number()
        require(rows <= _HEIGHTS - self.floor, "it has too many rows")
        counts = [reader.number() for _ in range(rows)]
        fit = max(counts, default=0) <= self.grid.buckets and counts[-1:] != [0]
        require(fit, "a row's count is out of bounds")
        require(sum(counts) <= self.grid.most_bits, "it has too many bits")
        return counts

    def _raise(self, level: int) -> None:
        for rows in self.rows:
            del rows[: max(0, level - self.floor)]
        self.floor = max(self.floor, level)


def _most_cells(ranges: Sequence[Range], level: int) -> int:
    cells = [0, 0]
    for low, high in ranges:
        cells[low >> ZONE_SHIFT == REFUNDS] += high - low >> level
    return max(cells)


def _folded(row: int, buckets: int) -> int:
    folded = 0
    while row:
        folded, row = folded | row % (1 << buckets), row >> buckets
    return folded


def _rice_width(rare: int, buckets: int) -> int:
    """The best for gaps between so many bits. At 0, the row is stored as it is."""
    return (77 * (2 * buckets - rare) // (320 * rare)).bit_length()


def _bits(number: int, size: int) -> str:
    """The lowest first."""
    return f"{number:0{size}b}"[::-1][:size]


def _code(row: int, buckets: int) -> str:
    """The gaps between a row's rarer bits, each as a Rice code."""
    bits, count = _bits(row, buckets), row.bit_count()
    if not (rare := min(count, buckets - count)):
        return ""
    if not (width := _rice_width(rare, buckets)):
        return bits
    gaps = map(len, bits.split("1" if rare == count else "0")[:-1])
    return "".join("0" * (gap >> width) + "1" + _bits(gap, width) for gap in gaps)


def _read_row(code: str, at: int, count: int, buckets: int) -> tuple[int, int]:
    """The row, and where its code ends."""
    rare, row, bucket = min(count, buckets - count), 0, -1
    if rare and not (width := _rice_width(rare, buckets)):
        return int("0" + code[at : at + buckets][::-1], 2), at + buckets
    for _ in range(rare):
        require((one := code.find("1", at)) >= 0, "it ends too soon")
        bucket += 1 + (one - at << width) + int("0" + code[one + 1 : one + 1 + width][::-1], 2)
        require(bucket < buckets, "a bit lies outside its row")
        row, at = row | 1 << bucket, one + 1 + width
    return (row if rare == count else row ^ (1 << buckets) - 1), at
