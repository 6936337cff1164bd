"""What a table files a row under, as bytes: its key's parts, and any window and whole.

They are joined by 0xFF, which UTF-8 never holds.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from rangef0_beam import native
from rangef0_beam.columns import batches
from rangef0_beam.io.parts import Choice
from rangef0_beam.sketches.arrays import (
    array_of,
    binary_array,
    complete,
    int64_array,
    numpy_view,
    string_buffers,
)

JOINT = b"\xff"


class Group(NamedTuple):
    """What one answer is for."""

    key: Any
    window: int | None = None  # Its number among the question's windows.
    whole: int | None = None


class Groups(NamedTuple):
    """Many groups, as columns."""

    key: list[pa.Array]  # Its parts.
    tags: Choice  # Of (window, whole).


class KeyShape(NamedTuple):
    parts: int
    tagged: bool  # Whether a row's window and whole follow its key.

    @staticmethod
    def of(batch: pa.RecordBatch, keyed: bool) -> "KeyShape":
        # The wholes of keys say nothing of their union, and Beam knows the window without a tag.
        useful = keyed or batches.WHOLE_BY_KEY not in batch.schema.metadata
        return KeyShape(
            batches.parts_of(batch, "key") * keyed, batches.PART in batch.schema.names and useful
        )

    def encode(self, batch: pa.RecordBatch) -> pa.Array | None:
        """None if all rows are of one group."""
        columns = [batch.column("key")] if self.parts else []
        columns = columns[0].flatten() if self.parts > 1 else columns
        if self.tagged:
            columns.append(batch.column(batches.PART).cast(pa.string()))
        if len(columns) < 2:
            return next(iter(columns), None)
        joint = array_of([JOINT], pa.binary())[0]
        return pc.binary_join_element_wise(*(one.view(pa.binary()) for one in columns), joint)

    def decode(self, encoded: bytes) -> Group:
        if self.parts == 1 and not self.tagged:
            return Group(encoded.decode())
        texts = [part.decode() for part in encoded.split(JOINT)]
        key = tuple(texts[: self.parts]) if self.parts > 1 else texts[0] if self.parts else None
        return Group(key, *batches.part_numbers(texts[-1])) if self.tagged else Group(key)

    def decode_all(self, encoded: pa.Array) -> Groups:
        columns, width = [encoded], self.parts + self.tagged
        if width > 1:
            cells = pc.split_pattern(encoded, JOINT).flatten()
            rows = np.arange(len(encoded)) * width
            columns = [cells.take(int64_array(rows + at)) for at in range(width)]
        texts = [column.view(pa.string()) for column in columns]
        if not self.tagged:
            return Groups(texts[: self.parts], Choice([(None, None)], np.zeros(len(encoded), int)))
        tags = texts[-1].dictionary_encode()
        numbers = list(map(batches.part_numbers, tags.dictionary.to_pylist()))
        return Groups(texts[: self.parts], Choice(numbers, numpy_view(tags.indices, np.int32)))


def rows_by_key(keys: pa.Array | None) -> Iterator[tuple[bytes, Any]]:
    """Each distinct key, with an index of its rows."""
    if keys is None:
        yield b"", slice(None)
        return
    buffers = string_buffers(complete(keys, "keys"))
    if native.compiled:
        order, ends = native.engine.rows_by_key(*buffers)
    else:
        encoded = binary_array(*buffers).dictionary_encode()
        codes = encoded.indices.to_numpy()
        order = np.argsort(codes, kind="stable")
        ends = list(zip(encoded.dictionary.to_pylist(), np.bincount(codes).cumsum(), strict=True))
    start = 0
    for key, end in ends:
        yield key, order[start:end]
        start = end
