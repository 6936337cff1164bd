"""Rows on their way from many workers to one reader, as files in a scratch folder."""

import uuid
from collections.abc import Iterator, Sequence
from typing import Any

import pyarrow as pa

from rangef0_beam.io import paths
from rangef0_beam.sketches.arrays import array_of

_PART_ROWS, _PART_BYTES = 1 << 15, 16 << 20


class PartWriter:
    """Gathers tuples that fit a schema, and writes a part whenever it has enough."""

    def __init__(self, folder: str, schema: pa.Schema) -> None:
        self._folder, self._schema = folder, schema
        self._rows: list[tuple[Any, ...]] = []
        self._nbytes, self._series = 0, uuid.uuid4().hex
        self._written: list[str] = []

    def add(self, row: tuple[Any, ...]) -> None:
        """The last field of a row is its bulk."""
        self._rows.append(row)
        self._nbytes += len(row[-1])
        if len(self._rows) >= _PART_ROWS or self._nbytes >= _PART_BYTES:
            self._flush()

    def close(self) -> list[str]:
        """The paths of all its parts."""
        if self._rows:
            self._flush()
        return self._written

    def _flush(self) -> None:
        path = paths.join(self._folder, f"{self._series}-{len(self._written):08}.arrow")
        with paths.create(path) as file, pa.ipc.new_stream(file, self._schema) as writer:
            writer.write_batch(batch_of(self._rows, self._schema))
        self._rows, self._nbytes = [], 0
        self._written.append(path)


def batch_of(rows: Sequence[tuple[Any, ...]], schema: pa.Schema) -> pa.RecordBatch:
    columns = zip(*rows, strict=True) if rows else [()] * len(schema)
    return pa.RecordBatch.from_arrays(list(map(array_of, columns, schema.types)), schema=schema)


class Parts:
    """Parts that are written. They can be gone over any number of times, a table for each."""

    def __init__(self, written: Sequence[str] = ()) -> None:
        self._paths = sorted(written)

    def __iter__(self) -> Iterator[pa.Table]:
        for path in self._paths:
            with paths.open_bytes(path) as file:
                yield pa.ipc.open_stream(file.read()).read_all()
