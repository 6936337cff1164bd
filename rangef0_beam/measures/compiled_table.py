"""The table of unions and depths that makes no Python call for a row or a key."""

from collections.abc import Callable, Iterator

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from rangef0_beam import native
from rangef0_beam.io.shortcut import Form
from rangef0_beam.measures.tables import Arrays, Levels, Readout, Table, opening, zones_of
from rangef0_beam.sketches import facts
from rangef0_beam.sketches.arrays import complete, string_buffers
from rangef0_beam.sketches.ranges.depth import DepthSketch
from rangef0_beam.sketches.ranges.plan import Plan
from rangef0_beam.sketches.ranges.range_sketch import RangeSketch
from rangef0_beam.sketches.sketch import Sketch, head_of

_PARCELS_TO_DRAIN = 64


class CompiledTable:
    def __init__(self, empty: Sketch, general: Callable[[], Table], levels: Levels) -> None:
        """A `general` table takes the rows that are too wide for 64 bits."""
        self._empty, self._wide, self._levels = empty, general(), levels
        self._depths = isinstance(empty, DepthSketch)
        self._table = self._fresh()

    @property
    def nbytes(self) -> int:
        return self._table.nbytes + self._wide.nbytes

    def add(self, keys: pa.Array | None, arrays: Arrays | None, budget: int) -> Iterator[None]:
        if arrays is None:
            zeros = np.zeros(1 if keys is None else len(keys), np.int64)
            arrays = zeros, zeros - 1, None
        if arrays[0].dtype == object:
            yield from self._wide.add(keys, arrays, max(budget - self._table.nbytes, budget // 8))
            return
        offsets, text = (None, None) if keys is None else string_buffers(complete(keys, "keys"))
        arrays, weights = (arrays[:3], arrays[3:]) if self._depths else (arrays, ())
        for columns in zones_of(arrays):
            row = 0
            while row < len(columns[0]):
                row = self._table.add(offsets, text, *columns, row, budget, *weights)
                if self._table.is_full(budget):
                    yield

    def add_text(self, text: memoryview, form: Form, budget: int) -> tuple[int, int]:
        """Gives the bytes and rows that it took. It stops when it has passed `budget`."""
        return self._table.add_text(text, form, budget)

    def add_stored(self, keys: pa.Array | None, sketches: pa.ChunkedArray) -> bool:
        """False if one is damaged or has another header. The table is then of no more use."""
        owners = None if keys is None else string_buffers(keys)
        try:
            self._table.add_stored(
                owners, string_buffers(sketches), head_of(self._empty.to_bytes())
            )
        except ValueError:
            return False
        return True

    def is_full(self, budget: int) -> bool:
        return self._table.is_full(max(0, budget - self._wide.nbytes))

    def unpack(self, parcel: bytes) -> None:
        with opening():
            self._table.unpack(parcel)

    def pack(self, shards: int) -> list[bytes]:
        with opening():
            return self._release().pack(shards)

    def read_out(self, stored: bool) -> Readout | None:
        # Gaps are closed as a sketch is read.
        if (
            self._table.has_piles
            or self._wide.nbytes
            or facts.about(facts.BRIDGE, self._empty.header.facts)
        ):
            return None
        head = head_of(self._empty.to_bytes()) if stored else b""
        with opening():
            keys, sketches, ends, bins = self._table.read_out(head)
        return Readout(_binary(*keys), ends, bins[:, 0], bins[:, 1], _binary(*sketches))

    def drain(self) -> Iterator[tuple[bytes, Sketch]]:
        if self._table.has_piles:
            for parcel in self.pack(_PARCELS_TO_DRAIN):
                self.unpack(parcel)
                yield from self.drain()
            return
        table, header = self._release(), self._empty.header
        with opening():
            left = table.left()
        for key, content in map(table.take, left):
            if isinstance(content, bytes):
                (sketch := self._empty.empty(header)).load_payload(memoryview(content))
                yield key, sketch
            else:
                yield key, RangeSketch.around(header, content)

    def _fresh(self) -> "native.engine.Table":
        return native.engine.Table(Plan.of(self._empty.header).compiled, self._depths, self._levels)

    def _release(self) -> "native.engine.Table":
        self.unpack(self._wide.pack(1)[0])
        table, self._table = self._table, self._fresh()
        return table


def _binary(ends: NDArray[np.int64], data: bytes) -> pa.Array:
    buffers = [None, pa.py_buffer(ends), pa.py_buffer(data)]
    return pa.Array.from_buffers(pa.large_binary(), len(ends) - 1, buffers).cast(pa.binary())
