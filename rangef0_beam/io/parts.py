"""Rows on their way from many workers to one reader, as files in a scratch folder."""

import uuid
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import pyarrow as pa
from numpy.typing import NDArray

from rangef0_beam.io import paths
from rangef0_beam.sketches.arrays import array_of, int64_array

Tabulate = Callable[[list[Any]], pa.Table]

_PART_ROWS, _PART_BYTES = 1 << 15, 16 << 20


class Choice(NamedTuple):
    """A column of few values: row i has `values[codes[i]]`."""

    values: Sequence[Any]
    codes: NDArray[Any]

    def column(self, spell: Callable[[Any], Any], kind: pa.DataType) -> pa.Array:
        return array_of(list(map(spell, self.values)), kind).take(int64_array(self.codes))


class Gatherer:
    """Gathers tables, and tuples that `tabulate` makes tables of."""

    def __init__(self, tabulate: Tabulate) -> None:
        self._tabulate, self._nbytes = tabulate, 0
        self._rows: list[tuple[Any, ...]] = []
        self._tables: list[pa.Table] = []

    def add(self, rows: tuple[Any, ...] | pa.Table) -> bool:
        """Says whether it has enough for a part."""
        if isinstance(rows, tuple):
            self._rows.append(rows)
            self._nbytes += sum(len(one) for one in rows if isinstance(one, str | bytes))
        else:
            self._tables.append(rows)
            self._nbytes += rows.nbytes
        return len(self._rows) >= _PART_ROWS or self._nbytes >= _PART_BYTES

    def take(self) -> Iterator[pa.Table]:
        """All that it holds, as one table for each schema."""
        alike: dict[pa.Schema, list[pa.Table]] = {}
        if self._rows:
            self._tables.append(self._tabulate(self._rows))
        for table in self._tables:
            alike.setdefault(table.schema, []).append(table)
        self._rows, self._tables, self._nbytes = [], [], 0
        return (pa.concat_tables(tables).combine_chunks() for tables in alike.values())


class PartWriter:
    """Takes what a `Gatherer` does, and writes whenever that has enough."""

    def __init__(self, folder: str, tabulate: Tabulate = pa.table) -> None:
        self._folder, self._gathered, self._series = folder, Gatherer(tabulate), uuid.uuid4().hex
        self._written: list[str] = []

    def add(self, rows: tuple[Any, ...] | pa.Table) -> None:
        if self._gathered.add(rows):
            self.close()

    def close(self) -> list[str]:
        """Writes what it holds, and gives the paths of all its parts."""
        for table in self._gathered.take():
            path = paths.join(self._folder, f"{self._series}-{len(self._written):08}.arrow")
            with paths.create(path) as file, pa.ipc.new_stream(file, table.schema) as writer:
                writer.write_table(table)
            self._written.append(path)
        return self._written


def table_of(rows: Sequence[tuple[Any, ...]], schema: pa.Schema) -> pa.Table:
    columns = zip(*rows, strict=True) if rows else [()] * len(schema)
    return pa.Table.from_arrays(list(map(array_of, columns, schema.types)), schema=schema)


def columns_in(table: pa.Table) -> dict[str, pa.Array]:
    """Each in one piece."""
    columns = (
        one.chunk(0) if one.num_chunks == 1 else one.combine_chunks() for one in table.columns
    )
    return dict(zip(table.column_names, columns, strict=True))


class Parts:
    """Parts that are written. They can be gone over any number of times, a table for each."""

    def __init__(self, written: Sequence[str] = ()) -> None:
        self._paths = sorted(written)

    def __iter__(self) -> Iterator[pa.Table]:
        return map(_opened, self._paths)


def _opened(path: str) -> pa.Table:
    if paths.is_local(path):  # Most passes need few columns, and a map leaves the others unread.
        with pa.memory_map(path) as mapped:
            return pa.ipc.open_stream(mapped).read_all()
    with paths.open_bytes(path) as file:
        return pa.ipc.open_stream(file.read()).read_all()
