"""What the sketches of weighted boxes share: a list while boxes are few, then batches of them."""

import copy
from abc import abstractmethod
from array import array
from numbers import Real
from typing import Any, ClassVar, TypeVar

import numpy as np

from rangef0_beam.errors import InputError, MergeError
from rangef0_beam.sketches import arrays, varint
from rangef0_beam.sketches.estimate import Estimate
from rangef0_beam.sketches.header import Header
from rangef0_beam.sketches.parameters import Parameters
from rangef0_beam.sketches.scale import Scale
from rangef0_beam.sketches.sketch import Sketch
from rangef0_beam.sketches.weighted import signed_arrays
from rangef0_beam.sketches.weighted.depth_grid import CAPACITY
from rangef0_beam.sketches.weighted.weighted_boxes import (
    MASS_LIMIT,
    MOST_DIMENSIONS,
    TOO_MASSIVE,
    Box,
    Boxes,
    Row,
    checked_arrays,
    checked_box,
)

W = TypeVar("W", bound="WeightedSketch")

MEMORY_LIMIT = 1 << 30
BATCH = 1 << 14

# With the mass below 2^62, no moment up to this one is too large for a float.
HIGHEST_MOMENT = 16


def checked_number(value: object, name: str, least: float, most: float) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not least <= float(value) <= most:
        raise ValueError(f"{name} must be a number from {least:g} to {most:g}, not {value!r}")
    return float(value)


def check_memory(nbytes: int, remedy: str) -> None:
    if nbytes > MEMORY_LIMIT:
        raise ValueError(
            f"one sketch with these parameters could need {nbytes >> 20:,} MiB, and the limit is "
            f"{MEMORY_LIMIT >> 20:,} MiB: {remedy}"
        )


def exactly(value: int | float) -> Estimate:
    return Estimate(value, value, value, True)


class WeightedSketch(Sketch):
    """A subclass keeps a summary, which starts when the boxes outnumber `_most_listed`."""

    _MEASURE: ClassVar[str]
    SIGNED: ClassVar[bool] = True
    _DEFAULTS: ClassVar[dict[str, float]] = {}  # Settings beyond the header.

    @abstractmethod
    def _plan(self) -> None:
        """Sizes the summary from header and settings, or raises `ValueError`. It cuts any down."""

    @abstractmethod
    def _summarise(self, boxes: Boxes) -> None: ...

    @abstractmethod
    def _absorb_summary(self: W, other: W) -> None:
        """`other` may be finer, or be this sketch."""

    @abstractmethod
    def _dump_summary(self) -> bytes: ...

    @abstractmethod
    def _load_summary(self, reader: varint.Reader) -> None: ...

    def _start(self, header: Header, settings: dict[str, float]) -> None:
        parameters = header.parameters
        if parameters.sampler != Parameters.sampler or parameters.reproducible or parameters.exact:
            raise ValueError("weighted boxes have no option sampler, reproducible or exact")
        if header.scale != Scale(self._MEASURE):
            raise ValueError(f"a {type(self).__name__} cannot hold a {header.scale}")
        self.header, self._settings = header, settings
        self._dimensions = self._mass = 0
        self._waiting = array("q")  # Rows of lows, highs and weight.
        self._summarised = False
        self._plan()

    @classmethod
    def _header_of(cls, epsilon: float, delta: float, seed: int) -> Header:
        return Header.of(Parameters(epsilon, delta, seed), Scale(cls._MEASURE))

    @classmethod
    def empty(cls: type[W], header: Header, settings: dict[str, float] | None = None) -> W:
        sketch = cls.__new__(cls)
        sketch._start(header, settings or cls._DEFAULTS)
        return sketch

    @property
    def dimensions(self) -> int | None:
        """Those of the first box that is not empty or weightless. None until there is one."""
        return self._dimensions or None

    def add(self, box: Box, weight: int = 1) -> None:
        """Adds `weight` to each point of a box, given as a closed (low, high) for each dimension.

        Boxes wait to be added in batches. The class states what each then costs.

        >>> from rangef0_beam import BoxMomentSketch
        >>> sketch = BoxMomentSketch(k=1)
        >>> sketch.add([(1, 10), (1, 5)], weight=-2)
        >>> int(sketch.estimate())
        100
        """
        self.add_row(checked_box(box, weight, self.SIGNED))

    def add_arrays(self, lows: Any, highs: Any, weights: "arrays.Column | None" = None) -> None:
        """Adds a closed box for each row of two arrays of shape (rows, dimensions).

        Each costs what it would in `add`, less the Python call. If any row is bad, none is added.

        >>> from rangef0_beam import BoxMomentSketch
        >>> sketch = BoxMomentSketch(k=0)
        >>> sketch.add_arrays(np.array([[0, 0], [0, 0]]), np.array([[9, 9], [9, 4]]), [1, -1])
        >>> int(sketch.estimate())
        50
        """
        self.add_boxes(checked_arrays(lows, highs, weights, self.SIGNED))

    def add_row(self, row: Row) -> None:
        """Internal: adds a checked box."""
        if row.mass:
            self._admit(len(row.numbers) // 2, row.mass, InputError)
            self._waiting.extend(row.numbers)
            self._settle(BATCH)

    def add_boxes(self, boxes: Boxes) -> None:
        """Internal: adds checked boxes."""
        self._admit(boxes.dimensions, boxes.mass(), InputError)
        for start in range(0, len(boxes.weights), BATCH):
            self._waiting.frombytes(boxes.take(slice(start, start + BATCH)).rows.tobytes())
            self._settle(BATCH)

    def _admit(self, dimensions: int, mass: int, error: type[ValueError]) -> None:
        if not mass:
            return
        if self._dimensions not in (0, dimensions):
            raise error(f"cannot mix boxes of {self._dimensions} and {dimensions} dimensions")
        if self._mass + mass >= MASS_LIMIT:
            raise error(TOO_MASSIVE)
        self._dimensions, self._mass = dimensions, self._mass + mass

    @property
    def _most_listed(self) -> int:
        return CAPACITY[self._dimensions]

    def _waiting_boxes(self) -> Boxes:
        return Boxes.of_rows(self._waiting, self._dimensions)

    def _settle(self, least: int = 1) -> None:
        """Moves the waiting boxes into the summary, if there are enough of them."""
        count = len(self._waiting) // (2 * self._dimensions + 1)
        if count >= least and (self._summarised or count > self._most_listed):
            self._summarise(self._waiting_boxes())
            self._waiting, self._summarised = array("q"), True

    def few_boxes(self) -> Boxes | None:
        """Internal: all the boxes, if they are few enough for exact answers."""
        self._settle()
        many = len(self._waiting) > CAPACITY[self._dimensions] * (2 * self._dimensions + 1)
        return None if many or self._summarised else self._waiting_boxes()

    def _is_empty(self) -> bool:
        return not self._mass

    def _absorb(self: W, other: W, header: Header) -> None:
        for name, ours in self._settings.items():
            if ours != (theirs := other._settings[name]):
                raise MergeError(
                    f"cannot combine a sketch of {name} {ours:g} with one of {name} {theirs:g}"
                )
        if other._summarised:
            other._settle()
        self._admit(other._dimensions, other._mass, MergeError)
        if header is not self.header:
            self.header = header
            self._plan()
        if other._summarised:
            self._absorb_summary(other)
            self._summarised = True
        self._waiting.extend(copy.copy(other._waiting))
        self._settle(BATCH)

    def __copy__(self: W) -> W:
        self._settle()
        return self.empty(self.header, self._settings).merge(self)

    def to_payload(self) -> bytes:
        head = np.array(list(self._settings.values()), "<f8").tobytes()
        self._settle()
        if self._summarised:
            return head + varint.encode(self._dimensions, 0, self._mass) + self._dump_summary()
        if not self._mass:
            return head + varint.encode(0)
        rows = self._waiting_boxes().rows
        rows = rows[np.lexsort(rows.T[::-1])]
        return head + varint.encode(self._dimensions, len(rows)) + signed_arrays.encode(rows)

    def load_payload(self, payload: memoryview) -> None:
        reader = varint.Reader(payload)
        values = np.frombuffer(reader.take(8 * len(self._settings)), "<f8").tolist()
        self._start(self.header, dict(zip(self._settings, values, strict=True)))
        dimensions = reader.number()
        varint.require(dimensions <= MOST_DIMENSIONS, "it has too many dimensions")
        if dimensions and (count := reader.number()):
            self._dimensions = dimensions
            varint.require(count <= self._most_listed, "it lists too many boxes")
            rows = signed_arrays.decode(reader, count, 2 * dimensions + 1)
            varint.require(bool(rows[:, -1].all()), "it lists a box of no weight")
            self.add_arrays(*Boxes.of_rows(rows, dimensions))
        elif dimensions:
            self._admit(dimensions, reader.number(), ValueError)
            varint.require(self._mass > 0, "its boxes have no mass")
            self._load_summary(reader)
            self._summarised = True
        varint.require(not reader.left, "it has bytes to spare")

    @property
    def nbytes(self) -> int:
        return 512 + 8 * len(self._waiting)
