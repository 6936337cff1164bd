"""A worker's sketches, one for each key, fed by batches and bounded in bytes.

Tables pass their content on in parcels, each of which holds the keys of one shard with their
payloads.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple, Protocol, TypeAlias

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray
from xxhash import xxh64_intdigest

from rangef0_beam import native
from rangef0_beam.errors import FormatError
from rangef0_beam.measures.keys import rows_by_key
from rangef0_beam.sketches import varint
from rangef0_beam.sketches.positions import LABELLED, REFUNDS
from rangef0_beam.sketches.sketch import Sketch

Arrays = Sequence[Any]  # Columns of one length that can be indexed by rows, or None for any.
Levels: TypeAlias = "native.engine.Levels | None"  # What tables share that will be merged together.


class Readout(NamedTuple):
    """Keys whose answers are exact. Key i has the bins from `ends[i]` to `ends[i + 1]`."""

    keys: pa.Array
    ends: NDArray[np.int64]
    depths: NDArray[np.int64]  # Of each bin, in rising order. To a union, every depth is 1.
    points: NDArray[np.int64]
    stored: pa.Array  # The stored sketches, if they were asked for.


class Table(Protocol):
    @property
    def nbytes(self) -> int: ...

    def add(self, keys: pa.Array | None, arrays: Arrays | None, budget: int) -> Iterator[None]:
        """Adds rows; or with no arrays, only their keys.

        It pauses whenever it passes `budget`, for the caller to empty it.
        """

    def unpack(self, parcel: bytes) -> None:
        """Merges in a parcel from a table of the same header."""

    def pack(self, shards: int) -> list[bytes]:
        """Empties the table into one parcel for each shard."""

    def read_out(self, stored: bool) -> Readout | None:
        """Takes out the keys that it can answer for without a Python object for each."""

    def drain(self) -> Iterator[tuple[bytes, Sketch]]:
        """Empties the table, key by key."""


class SketchTable:
    """Serves any kind of sketch, with one Python call for each key of each batch."""

    def __init__(self, empty: Callable[[], Any], add: Callable[[Any, Arrays], None]) -> None:
        self._empty, self._add = empty, add
        self._sketches: dict[bytes, Sketch] = {}
        self.nbytes = 0

    def add(self, keys: pa.Array | None, arrays: Arrays | None, budget: int) -> Iterator[None]:
        for key, rows in rows_by_key(keys):
            sketch = self._take(key)
            if arrays is not None:
                self._add(sketch, [None if array is None else array[rows] for array in arrays])
            self._put(key, sketch)
            if self.nbytes > budget:
                yield

    def unpack(self, parcel: bytes) -> None:
        reader = varint.Reader(parcel)
        while reader.left:
            with opening():
                key, other = bytes(reader.take(reader.number())), self._empty()
                other.load_payload(reader.take(reader.number()))
            self._put(key, self._take(key).merge(other) if key in self._sketches else other)

    def pack(self, shards: int) -> list[bytes]:
        parcels = [bytearray() for _ in range(shards)]
        for key, sketch in self.drain():
            for field in key, sketch.to_payload():
                parcels[xxh64_intdigest(key, 1) % shards] += varint.encode(len(field)) + field
        return list(map(bytes, parcels))

    def read_out(self, stored: bool) -> None:
        return None

    def drain(self) -> Iterator[tuple[bytes, Sketch]]:
        self.nbytes = 0
        while self._sketches:
            yield self._sketches.popitem()

    def _take(self, key: bytes) -> Sketch:
        if key not in self._sketches:
            fresh: Sketch = self._empty()
            return fresh
        sketch = self._sketches.pop(key)
        self.nbytes -= len(key) + sketch.nbytes
        return sketch

    def _put(self, key: bytes, sketch: Sketch) -> None:
        self._sketches[key] = sketch
        self.nbytes += len(key) + sketch.nbytes


@contextmanager
def opening() -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise FormatError(f"a parcel of sketches was damaged between workers: {error}") from None


def zones_of(arrays: Arrays) -> Iterator[tuple[Any, Any, Any, int]]:
    """The lows, highs, fingerprints and zone of a range measure's gains, and of any refunds."""
    lows, highs, fingerprints, *refunds = arrays
    for zone, ends in zip((LABELLED, REFUNDS), (highs, *refunds), strict=False):
        yield lows, ends, fingerprints, zone
