"""Depth as a step function that is right at every sampled point.

A range of weight w is a step up by w and a later step down, so its cost does not grow with its
length. Two steps with no sampled point between them can be joined, and stay joinable at every
higher level. A sampled point needs at most two steps, so with more than twice the capacity of
steps, more points are sampled than the capacity, and the level may rise as a range sketch's does.

This is the specification of native/ranges/depth.h, and the fallback where nothing compiles.
"""

from collections import Counter
from collections.abc import Iterator
from itertools import accumulate
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rangef0_beam.sketches import positions, varint
from rangef0_beam.sketches.positions import LABELLED, PLAIN, ZONE_SHIFT, ZONE_SIZE
from rangef0_beam.sketches.ranges.python_engine import Sampler
from rangef0_beam.sketches.varint import require

_BYTES_PER_STEP = 120


class PythonSteps:
    def __init__(self, sampler: Sampler, capacity: int) -> None:
        self._sampler, self._limit = sampler, 2 * capacity
        self._level = 0
        self._rises: list[Counter[int]] = [Counter(), Counter()]  # By position, in each zone.
        self._settled = True

    @property
    def size(self) -> int:
        return sum(map(len, self._rises))

    @property
    def nbytes(self) -> int:
        return 500 + _BYTES_PER_STEP * self.size

    @property
    def level(self) -> int:
        self._settle()
        return self._level

    def add(self, low: int, high: int, weight: int) -> None:
        if not self._sampler.count(low, high, self._level):
            return
        rises = self._rises[low >> ZONE_SHIFT]
        rises[low] += weight
        if (high + 1) % (2 * ZONE_SIZE) < ZONE_SIZE:  # The zone's last point has none after it.
            rises[high + 1] -= weight
        self._make_room()

    def add_columns(
        self,
        lows: NDArray[np.int64],
        highs: NDArray[np.int64],
        fingerprints: NDArray[np.uint64] | None,
        weights: NDArray[np.int64] | None,
    ) -> None:
        for row, piece in positions.place_rows(lows, highs, fingerprints, LABELLED):
            self.add(*piece, 1 if weights is None else int(weights[row]))

    def merge(self, other: Any) -> None:
        self._level = max(self._level, other._level)
        for ours, theirs in zip(self._rises, other._rises, strict=True):
            ours.update(dict(theirs))
        self._make_room()

    def histogram(self, level: int) -> dict[int, int]:
        """The points of each depth above 0 that are sampled at `level`, its own or a higher one."""
        self._settle()
        counts: Counter[int] = Counter()
        for zone in PLAIN, LABELLED:
            stretches = list(self._stretches(zone))
            depths = accumulate(rise for _, _, rise in stretches)
            for (low, high, _), depth in zip(stretches, depths, strict=True):
                counts[depth] += self._sampler.count(low, high, level) * (depth > 0)
        return dict(sorted((+counts).items()))

    def dump(self) -> bytes:
        numbers = [self.level]
        for zone, rises in enumerate(self._rises):
            numbers.append(len(rises))
            previous = zone << ZONE_SHIFT
            for position, rise in sorted(rises.items()):
                numbers += position - previous, varint.zigzag(rise)
                previous = position
        return varint.encode(*numbers)

    def load(self, payload: memoryview, weight: int) -> None:
        """No depth can pass the `weight` of all the ranges."""
        reader = varint.Reader(payload)
        self._level = reader.number()
        require(self._level <= self._sampler.TOP_LEVEL, "the level is too high")
        for zone, rises in enumerate(self._rises):
            count, position, depth = reader.number(), 0, 0
            require(self.size + count <= self._limit, "it holds more steps than its capacity")
            for index in range(count):
                gap, rise = reader.number(), varint.unzigzag(reader.number())
                position, depth = position + gap, depth + rise
                require((gap > 0 or not index) and position < ZONE_SIZE, "steps are out of order")
                require(rise != 0 and 0 <= depth <= weight, "a depth is out of bounds")
                rises[(zone << ZONE_SHIFT) + position] = rise
        require(not reader.left, "bytes follow the last step")

    def _stretches(self, zone: int) -> Iterator[tuple[int, int, int]]:
        """Each step's position, the last position before the next step, and its rise."""
        rises = self._rises[zone]
        starts = sorted(rises)
        ends = [*starts[1:], (zone << ZONE_SHIFT) + ZONE_SIZE]
        return ((low, end - 1, rises[low]) for low, end in zip(starts, ends, strict=False))

    def _make_room(self) -> None:
        self._settled = False
        if self.size > 2 * self._limit:
            self._settle()

    def _settle(self) -> None:
        if self._settled:
            return
        self._settled = True
        self._compact()
        while self.size > self._limit:
            self._level += 1
            self._compact()

    def _compact(self) -> None:
        """Joins each step to the next unless a sampled point lies between them."""
        for zone in PLAIN, LABELLED:
            kept: Counter[int] = Counter()
            carried = 0
            for low, high, rise in self._stretches(zone):
                carried += rise
                if carried and self._sampler.count(low, high, self._level):
                    kept[low], carried = carried, 0
            self._rises[zone] = kept
