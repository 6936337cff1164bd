"""A row that cannot be used, with its place; and a file of such rows."""

import json
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, fields

import pyarrow as pa

from rangef0_beam.columns.cells import excerpt
from rangef0_beam.io import json_tables, output, parts

_PART_SCHEMA = pa.schema({"file": pa.string(), "place": pa.int64(), "line": pa.string()})

_SORTED_BYTES = 32 << 20


@dataclass(frozen=True)
class BadRow:
    """Why a row was not used, and where it is.

    `line` counts from 1. It is None in the later parts of a file that was read in parallel, and
    in Parquet it is the row's number. `offset` is the row's first byte, after any decompression
    and conversion to UTF-8; Parquet has none. `text` is the cell at fault, or the whole `record`
    when `column` is None.
    """

    file: str
    line: int | None
    offset: int | None
    column: str | None
    text: str
    reason: str
    record: str

    def __str__(self) -> str:
        if self.offset is None:
            place = f"row {self.line}"
        else:
            place = f"byte offset {self.offset}" if self.line is None else f"line {self.line}"
        column = "" if self.column is None else f", column {self.column}"
        return f"{self.file}, {place}{column}: {excerpt(self.text)} {self.reason}"


def part_row(row: BadRow) -> tuple[str, int, str]:
    """A row for `table_of`."""
    return ascii(row.file), row.offset or row.line or 0, json.dumps(vars(row))


def table_of(rows: list[tuple[str, int, str]]) -> pa.Table:
    return parts.table_of(rows, _PART_SCHEMA)


def write(path: str, tables: Iterable[pa.Table], aliases: Mapping[str, str]) -> None:
    """Writes tables of `part_row`s: all in order, unless there are very many.

    A file that is among `aliases` goes by the name that it has there.
    """
    output.write(path, _Listed(tables, aliases), {field.name: None for field in fields(BadRow)})


@dataclass
class _Listed:
    tables: Iterable[pa.Table]
    aliases: Mapping[str, str]

    def json_lines(self) -> Iterator[bytes]:
        return ("".join(f"{line}\n" for line in lines).encode() for lines in self._lines())

    def flat(self, ordered: bool) -> Iterator[json_tables.Columns]:
        records = (list(map(json.loads, lines)) for lines in self._lines() if lines)
        return map(json_tables.columns_of, records)

    def _lines(self) -> Iterator[list[str]]:
        held: list[pa.Table] = []
        for table in self.tables:
            held.append(table)
            if sum(one.nbytes for one in held) > _SORTED_BYTES:
                yield self._sorted(held)
                held = []
        yield self._sorted(held)

    def _sorted(self, tables: list[pa.Table]) -> list[str]:
        table = pa.concat_tables([table_of([]), *tables])
        order = [("file", "ascending"), ("place", "ascending")]
        lines: list[str] = table.sort_by(order)["line"].to_pylist()
        for path, name in self.aliases.items():
            lines = [line.replace(json.dumps(path), json.dumps(name), 1) for line in lines]
        return lines
