"""Writes rows from many workers as parts, and then tells one worker which parts count."""

import uuid
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import apache_beam as beam
import pyarrow as pa
from apache_beam.io.filesystems import FileSystems
from apache_beam.transforms.window import GlobalWindows

from rangef0_beam.io import paths
from rangef0_beam.transforms.combining import Collection

_PART_ROWS, _PART_BYTES = 1 << 15, 16 << 20


class WriteParts(beam.PTransform[Any, Any]):
    """Writes tuples that fit `schema`, and gives what `then` makes of the parts' paths.

    The paths come as a side input, so the parts of a bundle that failed are never listed.
    """

    def __init__(self, folder: str, schema: pa.Schema, then: Callable[[list[str]], str]) -> None:
        super().__init__()
        self._folder, self._schema, self._then = folder, schema, then

    def expand(self, rows: Collection) -> Collection:
        single = beam.transforms.core.Windowing(GlobalWindows())
        if rows.windowing != single:
            rows = rows | beam.WindowInto(GlobalWindows())
        write = beam.ParDo(_WritePart(self._folder, self._schema)).with_output_types(str)
        names = beam.pvalue.AsIter(rows | "Write" >> write)
        return rows.pipeline | beam.Impulse() | "Finish" >> beam.Map(_finish, self._then, names)


def _finish(_: bytes, then: Callable[[list[str]], str], names: Iterable[str]) -> str:
    return then(sorted(names))


def read_part(path: str) -> pa.Table:
    with paths.open_bytes(path) as file:
        return pa.ipc.open_stream(file.read()).read_all()


class _WritePart(beam.DoFn):
    def __init__(self, folder: str, schema: pa.Schema) -> None:
        self._folder, self._schema = folder, schema

    def start_bundle(self) -> None:
        self._rows: list[tuple[Any, ...]] = []
        self._nbytes = 0
        self._series, self._parts = uuid.uuid4().hex, 0

    def process(self, row: tuple[Any, ...]) -> list[str] | None:
        """The last field of a row is its bulk."""
        self._rows.append(row)
        self._nbytes += len(row[-1])
        full = len(self._rows) >= _PART_ROWS or self._nbytes >= _PART_BYTES
        return [self._flush()] if full else None

    def finish_bundle(self) -> Iterator[Any]:
        if self._rows:
            yield GlobalWindows.windowed_value(self._flush())

    def _flush(self) -> str:
        columns = zip(*self._rows, strict=True)
        batch = pa.record_batch(
            [
                pa.array(cells, kind)
                for cells, kind in zip(columns, self._schema.types, strict=True)
            ],
            schema=self._schema,
        )
        path: str = FileSystems.join(self._folder, f"{self._series}-{self._parts:08}.arrow")
        self._rows, self._nbytes, self._parts = [], 0, self._parts + 1
        with paths.create(path) as file, pa.ipc.new_stream(file, self._schema) as writer:
            writer.write_batch(batch)
        return path
