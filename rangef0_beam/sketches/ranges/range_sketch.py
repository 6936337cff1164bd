"""The size of a union of ranges (Pavan and Tirthapura, section 4)."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rangef0_beam.errors import InputError, MergeError
from rangef0_beam.sketches import arrays, facts, positions, wide
from rangef0_beam.sketches.estimate import Estimate
from rangef0_beam.sketches.header import Header
from rangef0_beam.sketches.labels import Label
from rangef0_beam.sketches.parameters import Parameters
from rangef0_beam.sketches.ranges import algebra, bridging, listing, progressions
from rangef0_beam.sketches.ranges.intake import Intake
from rangef0_beam.sketches.ranges.plan import Engine, Plan
from rangef0_beam.sketches.ranges.reading import read
from rangef0_beam.sketches.scale import Scale
from rangef0_beam.sketches.sketch import Sketch


class RangeSketch(Intake, Sketch):
    """Counts the distinct (label, position) points that closed ranges cover.

    The answer is exact until the disjoint ranges outnumber `capacity`. After that it is within
    `epsilon` of the truth with probability 1 - `delta`, and memory stops growing. With `exact` it
    keeps every disjoint range instead.

    >>> sketch = RangeSketch()
    >>> for low, high in [(1, 10), (2, 5), (5, 12), (41, 50)]:
    ...     sketch.add(low, high)
    >>> sketch.estimate()
    Estimate(value=22, lower=22, upper=22, exact=True)
    """

    __slots__ = ()

    _KIND = 1
    CAN_COMPACT = True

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
        header = Header.of(parameters, Scale())
        self._become(header, Plan.of(header).engine())

    @property
    def sampler(self) -> str:
        return self.header.parameters.sampler

    @property
    def reproducible(self) -> bool:
        return self.header.parameters.reproducible

    @property
    def is_compact(self) -> bool:
        return self.header.parameters.compact

    @property
    def capacity(self) -> int:
        """The most disjoint ranges that the sketch keeps (in each copy, if it is affine)."""
        return Plan.of(self.header).capacity

    def add_arrays(
        self, lows: arrays.Column, highs: arrays.Column, labels: "arrays.Column | None" = None
    ) -> None:
        """Adds a closed range for each row of NumPy or Arrow arrays. O(1) amortised for each.

        If any row is bad, none is added.

        >>> sketch = RangeSketch()
        >>> sketch.add_arrays(np.array([0, 0]), np.array([9, 4]), labels=np.array(["a", "b"]))
        >>> int(sketch.estimate())
        15
        """
        self.add_columns(*arrays.ranges(lows, highs, labels), positions.LABELLED)
        self.learn(facts.of_labels(labels))

    def add_progression(self, points: range, label: "Label | None" = None) -> None:
        """Adds the points of a Python `range`. A step other than 1 needs `sampler="affine"`.

        Time grows with the logarithm of its length and with the points sampled from it.

        >>> sketch = RangeSketch(sampler="affine")
        >>> sketch.add_progression(range(0, 60, 2))
        >>> sketch.add_progression(range(0, 60, 3))
        >>> int(sketch.estimate())
        40
        """
        progressions.add(self._engine, Plan.of(self.header), points, label)
        self.meet(label)
        self._estimate = None

    def add_vector(self, vector: Sequence[int | range]) -> None:
        """Adds the points of a vector in which any one coordinate may be a `range`.

        It needs `sampler="affine"`, and costs what `add_progression` does. All the vectors in a
        sketch have the same number of coordinates, d, each from 0 to 2^(128 // d) - 1.

        >>> sketch = RangeSketch(sampler="affine")
        >>> sketch.add_vector([range(10), 3])
        >>> sketch.add_vector([5, range(10)])
        >>> int(sketch.estimate())
        19
        """
        points = progressions.flatten(Plan.of(self.header), vector)
        self.use_unit(progressions.vector_unit(vector))
        self.add_progression(points)

    def estimate(self) -> Estimate:
        """The points covered so far. Linear in the ranges kept, then O(1) until the next input."""
        if self._estimate is None:
            self._close_gaps()
            header = self.header
            self._estimate = header.scale.estimate(*read(self._engine, Plan.of(header)))
        return self._estimate

    def compact(self) -> "RangeSketch":
        """A copy that stores in under 6 KB at the default precision, as will any merge with it.

        Refunds can double that. It stays exact while its list of ranges is no larger. It still
        takes input, merges and estimates, but compares only roughly. Linear in the capacity and in
        the ranges kept.

        >>> sketch = RangeSketch()
        >>> sketch.add_arrays(np.arange(0, 10**6, 10), np.arange(4, 10**6, 10))
        >>> small = sketch.compact()
        >>> len(small.to_bytes()) < 6000, small.estimate().lower < 500_000 < small.estimate().upper
        (True, True)
        """
        if facts.about(facts.BRIDGE, self.header.facts):
            raise ValueError("a sketch with a bridge must stay exact, so it cannot be compact")
        parameters = replace(self.header.parameters, exact=False, compact=True)
        header = Header.of(parameters, self.header.scale, self.header.facts)
        (engine := Plan.of(header).engine()).merge(self._engine)
        engine.bit_counts()
        return self.around(header, engine)

    def compare(self, other: "RangeSketch") -> algebra.Comparison:
        """Union, intersection, differences and Jaccard resemblance; exact if both sides are.

        Neither sketch changes. Linear in the ranges kept.

        >>> a, b = RangeSketch(), RangeSketch()
        >>> a.add(0, 9)
        >>> b.add(5, 19)
        >>> found = a.compare(b)
        >>> int(found.intersection), int(found.only_b), found.jaccard.value
        (5, 10, 0.25)
        """
        header = self.common_header(other)
        plan = Plan.of(header)
        if plan.signed:
            raise MergeError("distinct sums cannot be compared as sets, since they hold refunds")
        for side in self, other:
            side._close_gaps()
        ours, theirs = (side._engine_for(header) for side in (self, other))
        return algebra.compare(ours, theirs, plan, header.scale)

    def held(self) -> tuple[listing.Ranges, listing.Labelled]:
        """Internal: the ranges that it keeps, without labels and with them."""
        self._close_gaps()
        return listing.held(self._engine, self.unit)

    def listed(self, one_label: bool = False) -> listing.Ranges:
        """Internal: the ranges of an exact union, which may have `one_label` or must have none."""
        if self.measure != "union" or self.unit.startswith("vectors"):
            raise InputError(f"only a union of ranges can be listed, not a {self.header.scale}")
        if not self._is_empty() and (not self.exact or self._engine.level(0)):
            raise InputError("only an exact sketch can be listed: make it with exact=True")
        plain, (lows, highs, fingerprints) = self.held()
        if len(lows) and one_label and not len(plain.lows) and fingerprints[0] == fingerprints[-1]:
            return listing.Ranges(lows.copy(), highs.copy())
        if len(lows):
            raise InputError(
                "ranges under labels cannot be listed, since a sketch keeps only a hash of each "
                "label: make the label a part of the key"
            )
        return plain

    def _close_gaps(self) -> None:
        """Closing early changes no later result, so it is done whenever the content is read."""
        if self._estimate is None and self.header.parameters.exact:
            for columns in bridging.fillings(self._engine, self.header):
                self.add_columns(*columns, positions.LABELLED)

    @classmethod
    def empty(cls, header: Header) -> "RangeSketch":
        return cls.around(header, Plan.of(header).engine())

    @classmethod
    def around(cls, header: Header, engine: Engine) -> "RangeSketch":
        """Internal: the sketch that a table's engine stands for."""
        sketch = cls.__new__(cls)
        sketch._become(header, engine)
        return sketch

    def _become(self, header: Header, engine: Engine) -> None:
        self.header, self._engine, self._estimate = header, engine, None
        self._unitless = not (header.scale.unit or header.scale.decimals)

    def _engine_for(self, header: Header) -> Engine:
        """This sketch's engine, or a copy of it at the coarser precision of `header`."""
        if header is self.header or header.parameters == self.header.parameters:
            return self._engine
        coarser = Plan.of(header).engine()
        coarser.merge(self._engine)
        return coarser

    def _add(self, low: object, high: object, label: object) -> None:
        self.add_pieces(positions.place(low, high, label))
        self.meet(label)

    def add_pieces(self, pieces: list[positions.Range]) -> None:
        """Internal: adds checked ranges of the line."""
        for low, high in pieces:
            self._engine.add(low, high)
        self._estimate = None

    def add_columns(
        self,
        lows: NDArray[Any],
        highs: NDArray[Any],
        fingerprints: NDArray[np.uint64] | None,
        zone: int,
    ) -> None:
        """Internal: adds checked rows. Only those without labels can be too wide for int64."""
        self._estimate = None
        if wide.add_to(self._engine, lows, highs):
            return
        if object in (lows.dtype, highs.dtype):
            self.add_pieces([piece for _, piece in positions.place_rows(lows, highs, None, zone)])
        else:
            self._engine.add_columns(lows, highs, fingerprints, zone)

    def use_unit(self, unit: str) -> None:
        """Internal: notes the unit of ranges that are about to be added."""
        self._become(self._header_in(unit), self._engine)

    def _is_empty(self) -> bool:
        if self.is_compact and self._engine.bit_counts():
            return False
        return not self._engine.level(0) and not self._engine.tally(0, 0)[3]

    def _absorb(self, other: "RangeSketch", header: Header) -> None:
        if header is not self.header or header is not other.header:
            bridging.check_merge(header)
        engine = self._engine_for(header)
        engine.merge(other._engine)
        self._become(header, engine)

    def to_payload(self) -> bytes:
        self._close_gaps()
        return self._engine.dump()

    def load_payload(self, payload: memoryview) -> None:
        self._engine.load(payload)

    @property
    def nbytes(self) -> int:
        return 128 + self._engine.nbytes
