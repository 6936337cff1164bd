"""How many times over each point is covered (Gibbons and Tirthapura, section 4)."""

from bisect import bisect_left
from fractions import Fraction
from itertools import accumulate
from statistics import median_low
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from rangef0_beam import native
from rangef0_beam.errors import InputError, MergeError
from rangef0_beam.sketches import arrays, bounds, facts, positions, varint
from rangef0_beam.sketches.estimate import Estimate
from rangef0_beam.sketches.header import Header
from rangef0_beam.sketches.labels import Label, is_integer
from rangef0_beam.sketches.parameters import Parameters
from rangef0_beam.sketches.ranges.plan import Plan
from rangef0_beam.sketches.ranges.reading import Points, canonical_level
from rangef0_beam.sketches.ranges.steps import PythonSteps
from rangef0_beam.sketches.scale import Scale
from rangef0_beam.sketches.sketch import Sketch
from rangef0_beam.sketches.varint import TOTAL_LIMIT

Steps: TypeAlias = "PythonSteps | native.engine.Steps"


class _Reading:
    """One copy's sampled points by depth, and how many points each stands for."""

    def __init__(self, counts: dict[int, int], weight: Fraction) -> None:
        self.counts, self.weight, self.depths = counts, weight, sorted(counts)
        self._deeper = [*accumulate((counts[d] for d in reversed(self.depths)), initial=0)][::-1]

    def between(self, least: int, most: int | None) -> int:
        beyond = 0 if most is None else self.between(most + 1, None)
        return self._deeper[bisect_left(self.depths, least)] - beyond


class DepthSketch(Sketch):
    """Counts the points at each depth: the total weight of the ranges that cover them.

    It is exact while its steps fit: two for each range at most, up to twice a `RangeSketch`'s
    capacity, or any number if `exact`. Unlike a union it counts repeats, so merging the same input
    twice doubles its depths.

    >>> sketch = DepthSketch()
    >>> sketch.add(1, 10)
    >>> sketch.add(6, 20, weight=2)
    >>> {depth: int(size) for depth, size in sketch.histogram().items()}
    {1: 5, 2: 10, 3: 5}
    >>> int(sketch.at_least(2))
    15
    """

    __slots__ = ("_copies", "_readings", "_records", "_weight", "header")

    _KIND = 2
    IDEMPOTENT = False

    def __init__(
        self,
        epsilon: float = 0.02,
        delta: float = 0.01,
        seed: int = 0,
        sampler: str = "stratified",
        reproducible: bool = False,
        *,
        exact: bool = False,
    ) -> None:
        parameters = Parameters(epsilon, delta, seed, sampler, reproducible, exact=exact)
        self._start(Header.of(parameters, Scale("depth")))

    def add(self, low: int, high: int, label: "Label | None" = None, weight: int = 1) -> None:
        """Adds `weight` to the depth of the closed range [low, high]. O(1) amortised."""
        self.add_pieces(positions.place(low, high, label), checked_weight(weight))
        self.meet(label)

    def add_arrays(
        self,
        lows: arrays.Column,
        highs: arrays.Column,
        labels: "arrays.Column | None" = None,
        weights: "arrays.Column | None" = None,
    ) -> None:
        """Adds a range for each row of NumPy or Arrow arrays. If any row is bad, none is added."""
        columns = arrays.ranges(lows, highs, labels)
        if weights is not None:
            weights = arrays.integers(weights, "weights")
            arrays.same_length(*columns, weights)
            for extreme in (weights.min(), weights.max()) if len(weights) else ():
                checked_weight(extreme)
        self.add_columns(*columns, weights)
        self.learn(facts.of_labels(labels))

    def estimate(self) -> Estimate:
        """The points covered at all, which is `at_least(1)`."""
        return self.at_least(1)

    def at_least(self, depth: int) -> Estimate:
        """The points of this depth or more. Linear in the steps kept, then O(log) until new input.

        The rarer such points are, the wider the bounds are for their size.
        """
        return self._size(checked_depth(depth), None)

    def histogram(self) -> dict[int, Estimate]:
        """The points of each depth that the sample shows, in order of depth."""
        depths = sorted({depth for reading in self._read() for depth in reading.depths})
        return {depth: self._size(depth, depth) for depth in depths}

    def max_depth(self) -> Estimate:
        """The greatest depth. A sample can miss it: the upper bound is then the total weight."""
        seen = max((depth for reading in self._read() for depth in reading.depths[-1:]), default=0)
        return Estimate(
            seen, seen, seen if self._is_exact() else max(seen, self._weight), self._is_exact()
        )

    def _is_exact(self) -> bool:
        return self._read()[0].weight == 1

    def _size(self, least: int, most: int | None) -> Estimate:
        readings, parameters = self._read(), self.header.parameters
        hits = [reading.between(least, most) for reading in readings]
        if self._is_exact():
            return self.header.scale.estimate(*Points.exactly(hits[0]))
        value = median_low(count * one.weight for count, one in zip(hits, readings, strict=True))
        if parameters.sampler == "affine":
            # Pairwise independence bounds a part's error only by a share of the whole.
            epsilon = Fraction(parameters.epsilon)
            whole = median_low(one.between(1, None) * one.weight for one in readings)
            below = above = whole * epsilon / (1 - epsilon)
        else:
            if (least, most) == (1, None):
                margins = bounds.sample_margins(hits[0], parameters.epsilon, parameters.delta)
            else:
                margins = bounds.subset_margins(hits[0], parameters.delta)
            below, above = (Fraction(margin) * readings[0].weight for margin in margins)
        return self.header.scale.estimate(*Points.around(value, min(below, value), above))

    def _read(self) -> list[_Reading]:
        if not self._readings:
            for copy in range(len(Plan.of(self.header).samplers)):
                self._readings.append(self._read_copy(copy))
                if self._is_exact():
                    break
        return self._readings

    def _read_copy(self, copy: int) -> _Reading:
        plan = Plan.of(self.header)
        steps = (
            self._copies[copy] if copy < len(self._copies) else self._copy_of(self._copies[0], copy)
        )
        level = steps.level
        if plan.parameters.reproducible and self._records > plan.capacity:
            level = canonical_level(lambda at: sum(steps.histogram(at).values()), level, plan)
        return _Reading(steps.histogram(level), plan.samplers[copy].weight(level))

    @classmethod
    def empty(cls, header: Header) -> "DepthSketch":
        sketch = cls.__new__(cls)
        sketch._start(header)
        return sketch

    def _start(self, header: Header) -> None:
        self.header, self._records, self._weight = header, 0, 0
        self._readings: list[_Reading] = []
        self._copies = [self._new_steps(0)]

    def _new_steps(self, copy: int) -> Steps:
        plan = Plan.of(self.header)
        if native.compiled:
            return native.engine.Steps(plan.compiled, copy)
        return PythonSteps(plan.samplers[copy], plan.capacity)

    def _copy_of(self, steps: Steps, copy: int) -> Steps:
        twin = self._new_steps(copy)
        twin.merge(steps)
        return twin

    def _copies_for(self, more_steps: int) -> list[Steps]:
        """The copies that must take new input. They share the first until it might overflow."""
        plan, first = Plan.of(self.header), self._copies[0]
        self._readings = []
        if len(self._copies) < len(plan.samplers) and first.size + more_steps > 2 * plan.capacity:
            self._copies += [self._copy_of(first, copy) for copy in range(1, len(plan.samplers))]
        return self._copies

    def add_pieces(self, pieces: list[positions.Range], weight: int) -> None:
        """Internal: adds checked ranges of the line."""
        for steps in self._copies_for(2 * len(pieces)):
            for piece in pieces:
                steps.add(*piece, weight)
        self._records += len(pieces) * (weight > 0)
        self._weight += weight * bool(pieces)

    def add_columns(
        self,
        lows: NDArray[Any],
        highs: NDArray[Any],
        fingerprints: NDArray[np.uint64] | None,
        weights: NDArray[np.int64] | None,
    ) -> None:
        """Internal: adds checked rows. A row that ends before it starts is empty."""
        counted = lows <= highs if weights is None else (lows <= highs) & (weights > 0)
        if object in (lows.dtype, highs.dtype):
            for row in np.flatnonzero(counted):
                pieces = positions.plain(int(lows[row]), int(highs[row]))
                self.add_pieces(pieces, 1 if weights is None else int(weights[row]))
            return
        rows = int(np.count_nonzero(counted))
        # A range without a label that crosses zero is two pieces, as it is in `add`.
        crossing = np.count_nonzero(counted & (lows < 0) & (highs >= 0)) * (fingerprints is None)
        for steps in self._copies_for(2 * (rows + int(crossing))):
            steps.add_columns(lows, highs, fingerprints, weights)
        self._records += rows + int(crossing)
        self._weight += rows if weights is None else _exact_sum(weights[counted])

    def use_unit(self, unit: str) -> None:
        """Internal: notes the unit of ranges that are about to be added."""
        self.header = self._header_in(unit)

    def _is_empty(self) -> bool:
        return not self._records

    def _absorb(self, other: "DepthSketch", header: Header) -> None:
        if max(self._records + other._records, self._weight + other._weight) >= TOTAL_LIMIT:
            raise MergeError("cannot combine depths whose weights add up to 2**126 or more")
        if header.parameters != self.header.parameters:
            coarser = self.empty(header)
            coarser._absorb(self, header)
            self._copies = coarser._copies
        self.header, theirs = header, list(other._copies)
        if other is self:
            theirs = [self._copy_of(steps, copy) for copy, steps in enumerate(theirs)]
        # Copies that were ever apart may have levels of their own.
        more = theirs[0].size if len(theirs) == 1 else 4 * Plan.of(header).capacity
        for copy, steps in enumerate(self._copies_for(more)):
            steps.merge(theirs[min(copy, len(theirs) - 1)])
        self._records += other._records
        self._weight += other._weight

    def to_payload(self) -> bytes:
        dumps = [steps.dump() for steps in self._copies]
        counts = varint.encode(self._records, self._weight, len(dumps))
        return counts + b"".join(varint.encode(len(dump)) + dump for dump in dumps)

    def load_payload(self, payload: memoryview) -> None:
        reader, wanted = varint.Reader(payload), len(Plan.of(self.header).samplers)
        self._records, self._weight, copies = (reader.number() for _ in range(3))
        varint.require(max(self._records, self._weight) < TOTAL_LIMIT, "a total is too large")
        varint.require(copies in (1, wanted), "the number of samples does not fit the parameters")
        self._copies = [self._new_steps(copy) for copy in range(copies)]
        for steps in self._copies:
            steps.load(reader.take(reader.number()), self._weight)
        varint.require(copies == wanted or not self._copies[0].level, "the level is too high")
        varint.require(not reader.left, "bytes follow the last sample")

    @property
    def nbytes(self) -> int:
        return 300 + sum(steps.nbytes for steps in self._copies)


def checked_weight(weight: Any) -> int:
    if not is_integer(weight) or not 0 <= int(weight) < 2**63:
        raise InputError(f"a weight must be an integer from 0 to 2**63 - 1, not {weight!r}")
    return int(weight)


def checked_depth(depth: Any) -> int:
    if not is_integer(depth) or int(depth) < 1:
        raise ValueError(f"a depth must be an integer of at least 1, not {depth!r}")
    return int(depth)


def _exact_sum(weights: NDArray[np.int64]) -> int:
    """By halves, since the sum of int64s can overflow."""
    return (int((weights >> 32).sum()) << 32) + int((weights & 0xFFFFFFFF).sum())
