"""A worker's sketches, one for each key, fed by batches and bounded in bytes.

Tables pass their content on in parcels, each of which holds the keys of one shard with their
payloads.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, Protocol

import numpy as np
import pyarrow as pa
from xxhash import xxh64_intdigest

from rangef0_beam import native
from rangef0_beam.errors import FormatError
from rangef0_beam.measures.keys import rows_by_key
from rangef0_beam.sketches import varint
from rangef0_beam.sketches.arrays import complete, string_buffers
from rangef0_beam.sketches.header import Header
from rangef0_beam.sketches.positions import LABELLED, REFUNDS
from rangef0_beam.sketches.ranges.plan import Plan
from rangef0_beam.sketches.ranges.range_sketch import RangeSketch
from rangef0_beam.sketches.sketch import Sketch

Arrays = Sequence[Any]  # Columns of one length that can be indexed by rows, or None for any.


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
            with _opening():
                key, other = bytes(reader.take(reader.number())), self._empty()
                other.load_payload(reader.take(reader.number()))
            self._put(key, self._take(key).merge(other) if key in self._sketches else other)

    def pack(self, shards: int) -> list[bytes]:
        parcels = [bytearray() for _ in range(shards)]
        for key, sketch in self.drain():
            for field in key, sketch.to_payload():
                parcels[xxh64_intdigest(key, 1) % shards] += varint.encode(len(field)) + field
        return list(map(bytes, parcels))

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


class CompiledTable:
    """Serves range sketches, with no Python call for a row or a key."""

    def __init__(self, header: Header, general: Callable[[], Table]) -> None:
        """A `general` table takes the rows that are too wide for 64 bits."""
        self._header, self._general = header, general
        self._table = native.engine.Table(Plan.of(header).compiled)

    @property
    def nbytes(self) -> int:
        return self._table.nbytes

    def add(self, keys: pa.Array | None, arrays: Arrays | None, budget: int) -> Iterator[None]:
        if arrays is None:
            zeros = np.zeros(1 if keys is None else len(keys), np.int64)
            arrays = zeros, zeros - 1, None
        if arrays[0].dtype == object:
            wide = self._general()
            list(wide.add(keys, arrays, budget))
            self.unpack(wide.pack(1)[0])
            yield from [None] * (self.nbytes > budget)
            return
        offsets, text = (None, None) if keys is None else string_buffers(complete(keys, "keys"))
        for lows, ends, fingerprints, zone in zones_of(arrays):
            row = 0
            while row < len(lows):
                row = self._table.add(offsets, text, lows, ends, fingerprints, zone, row, budget)
                if self.nbytes > budget:
                    yield

    def unpack(self, parcel: bytes) -> None:
        with _opening():
            self._table.unpack(parcel)

    def pack(self, shards: int) -> list[bytes]:
        return self._release().pack(shards)

    def drain(self) -> Iterator[tuple[bytes, Sketch]]:
        table = self._release()
        for index in range(len(table)):
            key, engine = table.take(index)
            yield key, RangeSketch.around(self._header, engine)

    def _release(self) -> "native.engine.Table":
        table, self._table = self._table, native.engine.Table(Plan.of(self._header).compiled)
        return table


@contextmanager
def _opening() -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise FormatError(f"a parcel of sketches was damaged between workers: {error}") from None


def zones_of(arrays: Arrays) -> Iterator[tuple[Any, Any, Any, int]]:
    """The lows, highs, fingerprints and zone of a range measure's gains, and of any refunds."""
    lows, highs, fingerprints, *refunds = arrays
    for zone, ends in zip((LABELLED, REFUNDS), (highs, *refunds), strict=False):
        yield lows, ends, fingerprints, zone
