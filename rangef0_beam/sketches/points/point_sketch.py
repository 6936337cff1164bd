"""What the three algorithms of Bar-Yossef, Jayram, Kumar, Sivakumar and Trevisan share.

A sketch keeps every hash while there are few, so most keys are tiny and exact. Past that it keeps
its algorithm's `Summary`. Either depends on the set of items alone, not on their order.
"""

from abc import ABC, abstractmethod
from array import array
from functools import lru_cache
from math import ceil, floor
from typing import ClassVar, TypeVar

import numpy as np

from rangef0_beam.errors import InputError
from rangef0_beam.sketches import arrays, facts, varint
from rangef0_beam.sketches.estimate import Estimate
from rangef0_beam.sketches.header import Header
from rangef0_beam.sketches.labels import Label, fingerprint
from rangef0_beam.sketches.parameters import Parameters
from rangef0_beam.sketches.points import item_hash, packing
from rangef0_beam.sketches.points.packing import Words
from rangef0_beam.sketches.scale import Scale
from rangef0_beam.sketches.sketch import Sketch

P = TypeVar("P", bound="PointSketch")
U = TypeVar("U", bound="Summary")

_SCALE = Scale("distinct")
_EXACT, _SUMMARISED = 0, 1
_LEAST_ROOM = 256  # Fingerprints that may wait, so that NumPy's cost for a call is shared out.


class Summary(ABC):
    """One algorithm's state, of a fixed capacity."""

    def __init__(self, capacity: int) -> None:
        self.capacity = capacity

    @staticmethod
    @abstractmethod
    def sizes(epsilon: float, delta: float) -> tuple[int, int]:
        """The capacity that keeps the promise, and the most hashes to keep in its place."""

    @property
    @abstractmethod
    def nbytes(self) -> int: ...

    @abstractmethod
    def add(self, hashes: Words) -> None: ...

    @abstractmethod
    def merge(self: U, other: U) -> None:
        """Takes in a summary of this capacity or more."""

    @abstractmethod
    def count(self) -> float: ...

    @abstractmethod
    def dump(self) -> bytes: ...

    @abstractmethod
    def load(self, reader: varint.Reader) -> None: ...


class PointSketch(Sketch):
    """Counts distinct items: strings, bytes, integers and tuples of those."""

    __slots__ = ("_hashes", "_last_type", "_pending", "_room", "_summary", "header")

    _SUMMARY: ClassVar[type[Summary]]

    _hashes: Words  # Every hash, until there is a summary. Never changed in place.
    _pending: "array[int]"  # Fingerprints that are not yet hashed.
    _last_type: type | None  # Spares most items the naming of their type.
    _room: int
    _summary: Summary | None

    def __init__(self, epsilon: float = 0.02, delta: float = 0.01, seed: int = 0) -> None:
        self._start(Header.of(Parameters(epsilon, delta, seed), _SCALE))

    @property
    def capacity(self) -> int:
        """The most hashes, hash functions or fingerprints that the algorithm keeps."""
        return _sizes(self._SUMMARY, self.header)[0]

    def add(self, item: Label) -> None:
        """Adds an item. O(log capacity) amortised."""
        self._pending.append(fingerprint(item))
        if type(item) is not self._last_type or type(item) is tuple:
            self._last_type = type(item)
            self.meet(item)
        if len(self._pending) > self._room:
            self._settle()

    def add_arrays(self, items: arrays.Column) -> None:
        """Adds each row of a NumPy or Arrow array, or of a list. If any is bad, none is added.

        >>> from rangef0_beam import KmvSketch
        >>> sketch = KmvSketch()
        >>> sketch.add_arrays(np.array([7, 8, 7]))
        >>> int(sketch.estimate())
        2
        """
        self.add_fingerprints(arrays.fingerprints(items, "items"))
        self.learn(facts.of_labels(items))

    def estimate(self) -> Estimate:
        """The distinct items so far. Linear in the capacity."""
        self._settle()
        if self._summary is None:
            return Estimate(len(self._hashes), len(self._hashes), len(self._hashes), True)
        seen = self._most_exact + 1
        value = max(self._summary.count(), seen)
        lower, upper = floor(value / (1 + self.epsilon)), ceil(value / (1 - self.epsilon))
        return Estimate(round(value), max(lower, seen), upper, False)

    @property
    def _most_exact(self) -> int:
        return _sizes(self._SUMMARY, self.header)[1]

    @classmethod
    def empty(cls: type[P], header: Header) -> P:
        item_hash.refuse_stored_coins(header.parameters, cls.__name__)
        if header.parameters.exact:
            raise ValueError(f"a {cls.__name__} cannot be exact: only the algorithm 'range' can")
        if header.scale != _SCALE:
            raise ValueError(f"{cls.__name__} cannot hold a {header.scale}")
        sketch = cls.__new__(cls)
        sketch._start(header)
        return sketch

    def _start(self, header: Header) -> None:
        self.header, self._hashes, self._summary = header, item_hash.NO_HASHES, None
        self._pending, self._room, self._last_type = array("Q"), _LEAST_ROOM, None

    def try_record(self, record: Label, shape: int) -> bool:
        try:
            self.add(record)
        except InputError:
            return False
        return True

    def add_fingerprints(self, fingerprints: Words) -> None:
        """Internal: adds items by their fingerprints."""
        self._pending.frombytes(fingerprints.tobytes())
        if len(self._pending) > self._room:
            self._settle()

    def _settle(self) -> None:
        if self._pending:
            self._add_hashes(item_hash.of_each(np.frombuffer(self._pending, np.uint64), self.seed))
            self._pending = array("Q")
            # Settling is linear in what is kept, so as much again may wait for the next time.
            self._room = max(_LEAST_ROOM, self._kept_bytes // 8)

    def _add_hashes(self, hashes: Words) -> None:
        if self._summary is not None:
            self._summary.add(hashes)
            return
        self._hashes = item_hash.union(self._hashes, hashes)
        if len(self._hashes) > self._most_exact:
            self._summarised()

    def _summarised(self) -> Summary:
        if self._summary is None:
            self._summary = self._SUMMARY(self.capacity)
            self._summary.add(self._hashes)
            self._hashes = item_hash.NO_HASHES
        return self._summary

    def _is_empty(self) -> bool:
        return self._summary is None and not (len(self._hashes) or self._pending)

    def _absorb(self, other: "PointSketch", header: Header) -> None:
        other._settle()
        parts = [(other._hashes, other._summary)]
        if header is not self.header:
            self._settle()
            parts.append((self._hashes, self._summary))
            self._start(header)
        for hashes, summary in parts:
            if summary is None:
                self._add_hashes(hashes)
            else:
                self._summarised().merge(summary)

    def to_payload(self) -> bytes:
        self._settle()
        if self._summary is None:
            return varint.encode(_EXACT, len(self._hashes)) + self._hashes.astype("<u8").tobytes()
        return varint.encode(_SUMMARISED) + self._summary.dump()

    def load_payload(self, payload: memoryview) -> None:
        reader = varint.Reader(payload)
        if (state := reader.number()) == _EXACT:
            count = reader.number()
            varint.require(count <= self._most_exact, "it holds too many hashes")
            hashes = np.frombuffer(reader.take(8 * count), "<u8")
            self._hashes = packing.increasing(hashes.astype(np.uint64))
        else:
            varint.require(state == _SUMMARISED, "its state is unknown")
            self._summary = self._SUMMARY(self.capacity)
            self._summary.load(reader)
        varint.require(not reader.left, "bytes follow its end")

    @property
    def _kept_bytes(self) -> int:
        return self._hashes.nbytes if self._summary is None else self._summary.nbytes

    @property
    def nbytes(self) -> int:
        return 320 + 8 * len(self._pending) + self._kept_bytes


@lru_cache(maxsize=256)
def _sizes(summary: type[Summary], header: Header) -> tuple[int, int]:
    return summary.sizes(header.parameters.epsilon, header.parameters.delta)
