"""The volume of a union of boxes, or Klee's measure (Tirthapura and Woodruff, section 3)."""

from array import array
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from math import ceil, floor
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rangef0_beam.errors import InputError, MergeError
from rangef0_beam.sketches import arrays, facts, varint
from rangef0_beam.sketches.estimate import Estimate
from rangef0_beam.sketches.header import Header
from rangef0_beam.sketches.labels import Label
from rangef0_beam.sketches.parameters import EXACT_CAPACITY, Parameters
from rangef0_beam.sketches.scale import Scale
from rangef0_beam.sketches.sketch import Sketch
from rangef0_beam.sketches.volume import box_rows as rows
from rangef0_beam.sketches.volume import box_units as units
from rangef0_beam.sketches.volume import exact_volume
from rangef0_beam.sketches.volume.box_plan import MOST_DIMENSIONS, Plan
from rangef0_beam.sketches.volume.box_rows import Rows
from rangef0_beam.sketches.volume.box_sampler import Sample, extend

MEASURE = "volume"

_FEW_BOXES = 1024


class BoxSketch(Sketch):
    """Counts the distinct (label, point) pairs that closed boxes cover, in 1 to 6 dimensions.

    The answer is exact while the distinct boxes fit: `capacity` of them in two dimensions, fewer
    in more. After that it is within `epsilon` of the truth with probability 1 - `delta`, and memory
    stops growing. At one precision it never depends on order, whatever `reproducible` is. With
    `exact` it keeps every distinct box instead.

    >>> sketch = BoxSketch()
    >>> sketch.add([(0, 9), (0, 9)])
    >>> sketch.add([(5, 14), (-5, 4)])
    >>> sketch.estimate()
    Estimate(value=175, lower=175, upper=175, exact=True)
    """

    # The content is the boxes that wait in `_words`, plus the samples: none, or one for each copy.
    __slots__ = ("_dimensions", "_estimate", "_kept", "_plan", "_samples", "_words", "header")

    _KIND = 7
    _estimate: Estimate | None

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
        self._start(Header.of(parameters, Scale(MEASURE)))

    @property
    def dimensions(self) -> int | None:
        """Those of the first box. None until there is one."""
        return self._dimensions or None

    @property
    def capacity(self) -> int:
        """The most points that the sketch samples (in each copy), and the most boxes it keeps."""
        return EXACT_CAPACITY if self.exact else self._plan.capacity

    def add(self, box: Sequence[Sequence[int]], label: "Label | None" = None) -> None:
        """Adds a box: a closed (low, high) for each dimension. Boxes of unlike labels never meet.

        Amortised, it takes one small elimination and time in proportion to the sampled points in
        the box, which are at most about `capacity` however large the box is.

        >>> sketch = BoxSketch()
        >>> sketch.add([(-(2**63), 2**63 - 1)] * 3, label="everything")
        >>> int(sketch.estimate()) == 2**192
        True
        """
        row = rows.of_box(box, label)
        self.expect(len(row) // 2, "", 0)
        self.add_row(row)
        self.meet(label)

    def add_arrays(
        self, lows: arrays.Column, highs: arrays.Column, labels: "arrays.Column | None" = None
    ) -> None:
        """Adds a closed box for each row of two tables of shape (rows, dimensions).

        Each costs what `add` does, without the Python call. If any row is bad, none is added.

        >>> sketch = BoxSketch()
        >>> sketch.add_arrays(np.array([[0, 0], [0, 0]]), np.array([[9, 9], [4, 4]]), ["a", "b"])
        >>> int(sketch.estimate())
        125
        """
        first, last = rows.corners(lows, "lows"), rows.corners(highs, "highs")
        hashes = None if labels is None else arrays.fingerprints(labels)
        if first.shape != last.shape:
            raise InputError(f"lows has the shape {first.shape}, but highs has {last.shape}")
        if hashes is not None and len(hashes) != len(first):
            raise InputError(f"there are {len(first)} boxes, but {len(hashes)} labels")
        rows.check_arrays(first, last)
        self.expect(first.shape[1], "", 0)
        self.add_columns(first, last, hashes)
        self.learn(facts.of_labels(labels))

    def estimate(self) -> Estimate:
        """The volume so far. O(n log n) for n boxes kept in two dimensions; then O(1) until input.

        >>> sketch, corners = BoxSketch(epsilon=0.1), np.arange(10_000).reshape(-1, 2) * 10
        >>> sketch.add_arrays(corners, corners + 9)
        >>> found = sketch.estimate()
        >>> found.exact, found.lower < 5000 * 100 < found.upper
        (False, True)
        """
        if self._estimate is None:
            value, exact = self._count()
            least = most = value
            if not exact:
                error = Fraction(repr(self.epsilon))
                least, most = floor(value / (1 + error)), ceil(value / (1 - error))
            scale, dimensions = self.header.scale, self._dimensions
            middle, lower, upper = (
                units.amount(n, scale, dimensions) for n in (value, least, most)
            )
            self._estimate = Estimate(middle, lower, upper, exact)
        return self._estimate

    @property
    def most_words(self) -> int:
        return 0 if self.exact else 3 * self._plan.capacity * self._plan.copies

    def _count(self) -> tuple[int, bool]:
        """The points covered, and whether that is exact."""
        if not self._dimensions:
            return 0, True
        self._settle()
        if not self._samples:
            return exact_volume.volume(self._boxes()), True
        values = sorted(len(points) << level for level, points in self._samples)
        return values[len(values) // 2], not any(level for level, _ in self._samples)

    @classmethod
    def empty(cls, header: Header) -> "BoxSketch":
        varint.require(header.scale.measure == MEASURE, "its measure is not a volume")
        sketch = cls.__new__(cls)
        sketch._start(header)
        return sketch

    def _start(self, header: Header) -> None:
        self.header, self._plan, self._dimensions = header, Plan.of(header.parameters), 0
        self._words, self._kept = array("Q"), 0  # The boxes that it held when it last settled.
        self._samples: tuple[Sample, ...] = ()
        self._estimate = None

    def expect(self, dimensions: int, unit: str, decimals: int) -> None:
        """Internal: notes the form of boxes that are about to be added. A sketch holds only one."""
        scale = self.header.scale
        if self._dimensions not in (0, dimensions):
            raise InputError(
                f"cannot mix boxes of {dimensions} dimensions with boxes of {self._dimensions}"
            )
        if decimals != scale.decimals:
            raise InputError(f"cannot mix whole numbers with a {scale}")
        if unit != scale.unit:
            if scale.unit or self._dimensions:
                raise InputError(
                    f"cannot mix {unit or 'plain numbers'} with {scale.unit or 'plain numbers'}"
                )
            self._start(self.header.with_scale(replace(scale, unit=unit)))

    def add_row(self, row: list[int]) -> None:
        """Internal: adds a checked box."""
        self._words.extend(row)
        self._grown(len(row) // 2)

    def add_columns(self, lows: NDArray[Any], highs: NDArray[Any], hashes: Rows | None) -> None:
        """Internal: adds checked boxes, in pieces so that memory does not follow their number."""
        for start in range(0, len(lows), self._plan.capacity):
            piece = slice(start, start + self._plan.capacity)
            labels = None if hashes is None else hashes[piece]
            self._words.frombytes(rows.of_arrays(lows[piece], highs[piece], labels).tobytes())
            self._grown(lows.shape[1])

    def _grown(self, dimensions: int) -> None:
        """Boxes wait until there are many, since settling visits all that the sketch holds."""
        self._dimensions, self._estimate = dimensions, None
        room = self._plan.capacity if self._samples else 2 * self._plan.exact_boxes(dimensions)
        if self._plan.exact:
            room = 2 * max(self._kept, _FEW_BOXES)
        if len(self._words) >= room * (2 * dimensions + 1):
            self._settle()

    def _boxes(self) -> Rows:
        # A copy: while a view lived, even in a traceback, the array could not grow.
        return np.array(self._words, np.uint64).reshape(-1, 2 * self._dimensions + 1)

    def _settle(self) -> None:
        """Leaves either distinct boxes in order, few enough to measure exactly, or samples."""
        if not self._words:
            return
        boxes = self._boxes()
        if not self._samples:
            boxes = rows.distinct(boxes)
            if len(boxes) <= self._plan.exact_boxes(self._dimensions):
                self._words, self._kept = array("Q", boxes.tobytes()), len(boxes)
                return
        nothing = Sample(0, np.zeros((0, self._dimensions + 1), np.uint64))
        self._resample(self._samples or [nothing] * self._plan.copies, boxes)

    def _resample(self, samples: Sequence[Sample], boxes: Rows) -> None:
        """Makes the content these samples, extended by these boxes."""
        plan = self._plan
        self._samples = tuple(extend(samples[i], boxes, plan, i) for i in range(plan.copies))
        self._words = array("Q")

    def _is_empty(self) -> bool:
        return not self._dimensions

    def _absorb(self, other: "BoxSketch", header: Header) -> None:
        ours, theirs = self._dimensions, other._dimensions
        if ours and theirs and ours != theirs:
            raise MergeError(f"cannot combine boxes of {ours} dimensions with boxes of {theirs}")
        plan = Plan.of(header.parameters)
        joined = [side for side in (self, other) if side._samples]
        stale = len(joined) == 2 or any(side._plan != plan for side in joined)
        samples = self._samples or other._samples
        if len(joined) == 2:
            samples = tuple(map(_joined, self._samples, other._samples))
        self.header, self._plan, self._estimate = header, plan, None
        self._dimensions, self._samples = ours or theirs, samples
        self._words.extend(other._words)
        if stale:
            self._resample(samples, self._boxes())
        elif self._dimensions:
            self._grown(self._dimensions)

    def to_payload(self) -> bytes:
        if not self._dimensions:
            return varint.encode(0)
        self._settle()
        parts = [varint.encode(self._dimensions, len(self._samples))]
        for level, points in self._samples:
            parts += varint.encode(level), rows.pack(rows.distinct(points))
        if not self._samples:
            boxes = self._boxes()
            lows, highs = rows.ends(boxes)
            highs -= lows
            parts.append(rows.pack(boxes))
        return b"".join(parts)

    def load_payload(self, payload: memoryview) -> None:
        reader = varint.Reader(payload)
        if dimensions := reader.number():
            named = len(units.axes(self.unit))
            varint.require(dimensions <= MOST_DIMENSIONS, "it has too many dimensions")
            varint.require(named in (0, dimensions), "its unit does not fit its dimensions")
            self._dimensions, copies = dimensions, reader.number()
            varint.require(copies in (0, self._plan.copies), "it has the wrong number of copies")
            self._samples = tuple(self._load_sample(reader, copy) for copy in range(copies))
            if not copies:
                self._load_boxes(reader)
        varint.require(not reader.left, "it goes on past its end")

    def _load_sample(self, reader: varint.Reader, copy: int) -> Sample:
        level, axes = reader.number(), self._dimensions + 1
        varint.require(level < 64 * axes, "its level is too high")
        points = rows.unpack(reader, axes, self.capacity)
        sample = extend(Sample(level, points), self._boxes(), self._plan, copy)
        varint.require(len(sample.points) == len(points), "its points are not a sample")
        return sample

    def _load_boxes(self, reader: varint.Reader) -> None:
        dimensions = self._dimensions
        boxes = rows.unpack(reader, 2 * dimensions + 1, self._plan.exact_boxes(dimensions))
        lows, highs = rows.ends(boxes)
        highs += lows
        varint.require(len(boxes) > 0, "it has dimensions but no boxes")
        varint.require(not np.count_nonzero(highs < lows), "a coordinate is out of range")
        self._words.frombytes(boxes.tobytes())

    @property
    def nbytes(self) -> int:
        return 256 + 8 * len(self._words) + sum(points.nbytes for _, points in self._samples)


def _joined(a: Sample, b: Sample) -> Sample:
    """What `extend` turns into the sample of a union."""
    return Sample(max(a.level, b.level), np.concatenate([a.points, b.points]))
