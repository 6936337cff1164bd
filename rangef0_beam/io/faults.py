"""A row that cannot be used, with its place; and a file of such rows."""

import json
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, fields

import pyarrow as pa

from rangef0_beam.columns.cells import excerpt
from rangef0_beam.io import output

PART_SCHEMA = pa.schema({"file": pa.string(), "place": pa.int64(), "line": pa.string()})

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
    """A row of `PART_SCHEMA`."""
    return ascii(row.file), row.offset or row.line or 0, json.dumps(vars(row))


def write(path: str, tables: Iterable[pa.Table], aliases: Mapping[str, str]) -> None:
    """Writes tables of `part_row`s: all in order, unless there are very many.

    A file that is among `aliases` goes by the name that it has there.
    """

    def lines() -> Iterator[list[str]]:
        held: list[pa.Table] = []
        for table in tables:
            held.append(table)
            if sum(one.nbytes for one in held) > _SORTED_BYTES:
                yield _sorted_lines(held, aliases)
                held = []
        yield _sorted_lines(held, aliases)

    output.write(path, lines, {field.name: None for field in fields(BadRow)})


def _sorted_lines(tables: list[pa.Table], aliases: Mapping[str, str]) -> list[str]:
    table = pa.concat_tables([pa.Table.from_batches([], PART_SCHEMA), *tables])
    order = [("file", "ascending"), ("place", "ascending")]
    lines: list[str] = table.sort_by(order)["line"].to_pylist()
    for path, name in aliases.items():
        lines = [line.replace(json.dumps(path), json.dumps(name), 1) for line in lines]
    return lines
