"""Writes records as JSON Lines, CSV or Parquet, by suffix, whole or not at all."""

import csv
import io
import json
import re
from collections.abc import Callable, Iterable, Iterator
from decimal import Decimal
from typing import Any, BinaryIO

import pyarrow as pa

from rangef0_beam.io import paths

SUFFIXES = (".csv", ".tsv", ".jsonl", ".ndjson", ".json", ".parquet")

Record = dict[str, Any]
Lines = Callable[[], Iterable[list[str]]]  # Gives JSON texts in lists, afresh for each pass.

_FORMULA = re.compile(r"\s*[=+\-@＝＋－＠]|[\t\r\n]")
_NUMBER = re.compile(r"[+-]?[0-9]+(\.[0-9]+)?")
_DECODER = json.JSONDecoder(parse_float=Decimal)


def parse(line: str) -> Record:
    record: Record = _DECODER.decode(line)
    return record


def write(path: str, lines: Lines, blank: Record) -> None:
    """`blank` is a record of the right shape, for the header of a file that has no others."""
    suffix = path.lower().rpartition(".")[2]
    with paths.replacing(path) as file:
        if suffix == "parquet":
            _write_parquet(file, lines, blank)
        elif suffix in ("csv", "tsv"):
            _write_csv(file, lines, blank, "," if suffix == "csv" else "\t")
        else:
            for some in lines():
                file.write("".join(line + "\n" for line in some).encode())


def _flat(record: Record, prefix: str = "") -> Iterator[Record]:
    """Nested fields become columns such as key_1 and a_value; a list of records becomes rows."""
    row: Record = {}
    nested: list[Record] = []
    for name, value in record.items():
        if isinstance(value, list) and name != "key":
            nested = [next(_flat(one, f"{name}_")) for one in value]
        elif isinstance(value, list):
            row |= {f"key_{i}": part for i, part in enumerate(value, 1)}
        elif isinstance(value, dict):
            row |= next(_flat(value, f"{prefix}{name}_"))
        else:
            row[prefix + name] = value
    return (row | extra for extra in nested or [{}])


def _rows(lines: Lines) -> Iterator[list[Record]]:
    return ([row for line in some for row in _flat(parse(line))] for some in lines())


def _columns(lines: Lines, blank: Record) -> dict[str, list[Any]]:
    """Each column, with the values that decide its type: one of each type, size and scale."""
    found: dict[str, dict[Any, Any]] = {}
    for rows in _rows(lines):
        for row in rows:
            for name, value in row.items():
                kind = _places(value) if type(value) in (int, Decimal) else type(value)
                found.setdefault(name, {})[kind] = value
    return {n: list(v.values()) for n, v in found.items()} or {
        n: [v] for n, v in next(_flat(blank)).items()
    }


def _places(number: int | Decimal) -> tuple[bool, int]:
    """Whether a number is too large for int64, and its decimal places."""
    places = 0 if isinstance(number, int) else max(0, -int(number.as_tuple().exponent))
    return not -(2**63) <= number < 2**63, places


def csv_cell(value: Any) -> str:
    if isinstance(value, str):
        # A spreadsheet would run such text as a formula. It takes the apostrophe to mean text.
        return "'" + value if _FORMULA.match(value) and not _NUMBER.fullmatch(value) else value
    if isinstance(value, Decimal):
        return f"{value:f}"
    return "" if value is None else json.dumps(value)


def _write_csv(file: BinaryIO, lines: Lines, blank: Record, delimiter: str) -> None:
    names = list(_columns(lines, blank))

    def put(rows: Iterable[Iterable[Any]]) -> None:
        text = io.StringIO()
        csv.writer(text, delimiter=delimiter).writerows(map(csv_cell, row) for row in rows)
        file.write(text.getvalue().encode("utf-8", "backslashreplace"))

    put([names])
    for rows in _rows(lines):
        put(map(row.get, names) for row in rows)


def _arrow_type(name: str, examples: list[Any]) -> pa.DataType:
    kinds = {type(value) for value in examples if value is not None}
    if kinds == {bool}:
        return pa.bool_()
    if not kinds or not kinds <= {int, Decimal}:
        return pa.int64() if name in ("line", "offset") else pa.string()
    shapes = [_places(value) for value in examples if value is not None]
    large, places = any(shape[0] for shape in shapes), max(shape[1] for shape in shapes)
    if name.startswith("jaccard") or places > 30:
        return pa.float64()
    if not (large or places):
        return pa.int64()
    return pa.decimal256(76, places) if large or places > 18 else pa.decimal128(38, places)


def _write_parquet(file: BinaryIO, lines: Lines, blank: Record) -> None:
    from pyarrow.parquet import ParquetWriter

    schema = pa.schema({n: _arrow_type(n, some) for n, some in _columns(lines, blank).items()})
    casts: dict[Any, Callable[[Any], Any]] = {pa.string(): str, pa.float64(): float}
    with ParquetWriter(file, schema) as writer:
        for rows in _rows(lines):
            columns = []
            for field in schema:
                cells = [row.get(field.name) for row in rows]
                if cast := casts.get(field.type):
                    cells = [None if cell is None else cast(cell) for cell in cells]
                columns.append(pa.array(cells, field.type))
            writer.write_batch(pa.record_batch(columns, schema=schema))
