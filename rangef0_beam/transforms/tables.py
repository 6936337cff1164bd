"""A worker's sketches, one for each key, fed by batches and bounded in bytes.

A key is held as bytes: its text, or its parts joined by 0xFF, which UTF-8 never holds. Tables pass
their content on in parcels, each of which holds the keys of one shard with their payloads.
"""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from xxhash import xxh64_intdigest

from rangef0_beam import native
from rangef0_beam.sketches import varint
from rangef0_beam.sketches.arrays import string_buffers
from rangef0_beam.sketches.header import Header
from rangef0_beam.sketches.positions import LABELLED, REFUNDS
from rangef0_beam.sketches.ranges.plan import Plan
from rangef0_beam.sketches.ranges.range_sketch import RangeSketch
from rangef0_beam.sketches.sketch import Sketch

if TYPE_CHECKING:
    from rangef0_beam.transforms.measure import Arrays, Measure

_JOINT = b"\xff"


def key_column(batch: pa.RecordBatch) -> tuple[pa.Array | None, int]:
    """The batch's keys as bytes, and how many parts a key has."""
    if "key" not in batch.schema.names:
        return None, 0
    keys = batch.column("key")
    if not pa.types.is_struct(keys.type):
        return keys, 1
    parts = [part.view(pa.binary()) for part in keys.flatten()]
    return pc.binary_join_element_wise(*parts, _JOINT), len(parts)


def decode_key(key: bytes, parts: int) -> str | tuple[str, ...] | None:
    if parts > 1:
        return tuple(part.decode() for part in key.split(_JOINT))
    return key.decode() if parts else None


class Table(Protocol):
    @property
    def nbytes(self) -> int: ...

    def add(self, keys: pa.Array | None, arrays: "Arrays", budget: int) -> Iterator[None]:
        """Adds rows. It pauses whenever it passes `budget`, for the caller to empty it."""

    def unpack(self, parcel: bytes) -> None:
        """Merges in a parcel from a table of the same header."""

    def pack(self, shards: int) -> list[bytes]:
        """Empties the table into one parcel for each shard."""

    def drain(self) -> Iterator[tuple[bytes, Sketch]]:
        """Empties the table, key by key."""


class SketchTable:
    """Serves any kind of sketch, with one Python call for each key of each batch."""

    def __init__(self, measure: "Measure[Any]", header: Header) -> None:
        self._measure, self._header = measure, header
        self._sketches: dict[bytes, Sketch] = {}
        self.nbytes = 0

    def add(self, keys: pa.Array | None, arrays: "Arrays", budget: int) -> Iterator[None]:
        for key, rows in rows_by_key(keys):
            sketch = self._take(key)
            own = [None if array is None else array[rows] for array in arrays]
            self._measure.add_arrays(sketch, own)
            self._put(key, sketch)
            if self.nbytes > budget:
                yield

    def unpack(self, parcel: bytes) -> None:
        reader = varint.Reader(parcel)
        while reader.left:
            key, other = bytes(reader.take(reader.number())), self._measure.empty(self._header)
            other._load(reader.take(reader.number()))
            self._put(key, self._take(key).merge(other) if key in self._sketches else other)

    def pack(self, shards: int) -> list[bytes]:
        parcels = [bytearray() for _ in range(shards)]
        for key, sketch in self.drain():
            for field in key, sketch._dump():
                parcels[xxh64_intdigest(key, 1) % shards] += varint.encode(len(field)) + field
        return list(map(bytes, parcels))

    def drain(self) -> Iterator[tuple[bytes, Sketch]]:
        self.nbytes = 0
        while self._sketches:
            yield self._sketches.popitem()

    def _take(self, key: bytes) -> Sketch:
        if key not in self._sketches:
            fresh: Sketch = self._measure.empty(self._header)
            return fresh
        sketch = self._sketches.pop(key)
        self.nbytes -= len(key) + sketch._nbytes
        return sketch

    def _put(self, key: bytes, sketch: Sketch) -> None:
        self._sketches[key] = sketch
        self.nbytes += len(key) + sketch._nbytes


class CompiledTable:
    """Serves range sketches, with no Python call for a row or a key."""

    def __init__(self, measure: "Measure[Any]", header: Header) -> None:
        self._measure, self._header = measure, header
        self._table = native.engine.Table(Plan.of(header).compiled)

    @property
    def nbytes(self) -> int:
        return self._table.nbytes

    def add(self, keys: pa.Array | None, arrays: "Arrays", budget: int) -> Iterator[None]:
        lows, highs, fingerprints, *refunds = arrays
        assert lows is not None
        if lows.dtype == object:
            wide = SketchTable(self._measure, self._header)
            list(wide.add(keys, arrays, budget))
            self.unpack(wide.pack(1)[0])
            yield from [None] * (self.nbytes > budget)
            return
        offsets, text = (None, None) if keys is None else string_buffers(keys)
        for zone, ends in zip((LABELLED, REFUNDS), (highs, *refunds), strict=False):
            assert ends is not None
            row = 0
            while row < len(lows):
                row = self._table.add(offsets, text, lows, ends, fingerprints, zone, row, budget)
                if self.nbytes > budget:
                    yield

    def unpack(self, parcel: bytes) -> None:
        self._table.unpack(parcel)

    def pack(self, shards: int) -> list[bytes]:
        return self._release().pack(shards)

    def drain(self) -> Iterator[tuple[bytes, Sketch]]:
        table = self._release()
        for index in range(len(table)):
            key, engine = table.take(index)
            yield key, RangeSketch._around(self._header, engine)

    def _release(self) -> "native.engine.Table":
        table, self._table = self._table, native.engine.Table(Plan.of(self._header).compiled)
        return table


def rows_by_key(keys: pa.Array | None) -> Iterator[tuple[bytes, Any]]:
    """Each distinct key, with an index of its rows."""
    if keys is None:
        yield b"", slice(None)
        return
    if native.compiled:
        order, ends = native.engine.rows_by_key(*string_buffers(keys))
    else:
        encoded = keys.view(pa.binary()).dictionary_encode()
        codes = encoded.indices.to_numpy()
        order = np.argsort(codes, kind="stable")
        ends = list(zip(encoded.dictionary.to_pylist(), np.bincount(codes).cumsum(), strict=True))
    start = 0
    for key, end in ends:
        yield key, order[start:end]
        start = end
