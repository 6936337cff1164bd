"""Writes records as JSON Lines, CSV or Parquet, by suffix, whole or not at all."""

import csv
import io
import json
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any, BinaryIO, Protocol

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from rangef0_beam.columns.cells import mask, rows_where
from rangef0_beam.io import json_tables, manifests
from rangef0_beam.io.json_tables import Columns, Record, constant, content, parse
from rangef0_beam.sketches.arrays import array_of, int64_array, numpy_view, string_buffers

SUFFIXES = (".csv", ".tsv", ".jsonl", ".ndjson", ".json", ".parquet")

_DELIMITERS = {"csv": ",", "tsv": "\t"}
_FORMULA = re.compile(r"\s*[=+\-@＝＋－＠]|[\t\r\n]")
_NUMBER = re.compile(r"[+-]?[0-9]+(\.[0-9]+)?")
_NUMERALS = b"0123456789.-"
_UNREMARKABLE = bytes(byte for byte in range(33, 127) if byte not in b'",=+-@')


class Records(Protocol):
    """Each method goes over them afresh."""

    def json_lines(self) -> Iterable[bytes]: ...

    def flat(self, ordered: bool) -> Iterable[Columns]:
        """As tables of `json_tables.flat`."""


@dataclass
class Shape:
    """What decides the columns of a file, and in Parquet their types."""

    orders: dict[tuple[str, ...], None] = field(default_factory=dict)
    examples: dict[str, dict[Any, Any]] = field(default_factory=dict)

    @staticmethod
    def of(path: str, records: Records) -> "Shape":
        shape, suffix = Shape(), _suffix(path)
        for table in records.flat(ordered=False) if suffix in ("parquet", *_DELIMITERS) else ():
            shape._add(table, suffix == "parquet")
        return shape

    @property
    def names(self) -> list[str]:
        return json_tables.merged_names(self.orders)

    def merge(self, other: "Shape") -> "Shape":
        self.orders |= other.orders
        for name, examples in other.examples.items():
            self.examples.setdefault(name, {}).update(examples)
        return self

    def or_blank(self, blank: Record) -> "Shape":
        if blank and not any(self.orders):
            self._add(json_tables.flat(json_tables.columns_of([blank])), True)
        return self

    def _add(self, table: Columns, with_types: bool) -> None:
        self.orders[tuple(table)] = None
        for name, column in table.items() if with_types else ():
            found = self.examples.setdefault(name, {})
            found.update((_kind(one), one) for one in examples_of(column))


def write(path: str, records: Records, blank: Record) -> None:
    """`blank` is a record of the right shape, for the header of a file that has no others."""
    with manifests.replacing(path) as file:
        write_to(file, path, records, Shape.of(path, records).or_blank(blank))


def write_to(file: BinaryIO, path: str, records: Records, shape: Shape) -> None:
    if _suffix(path) == "parquet":
        _write_parquet(file, records, shape)
        return
    delimiter = _DELIMITERS.get(_suffix(path))
    for block in _delimited(records, shape.names, delimiter) if delimiter else records.json_lines():
        file.write(block)


def csv_cell(value: Any) -> str:
    if isinstance(value, str):
        # A spreadsheet would run such text as a formula. It takes the apostrophe to mean text.
        # Text that only has the look of that gets one too, so that no two keys become one.
        bare = value.lstrip("'")
        return "'" + value if _FORMULA.match(bare) and not _NUMBER.fullmatch(bare) else value
    if isinstance(value, Decimal):
        return f"{value:f}"
    return "" if value is None else json.dumps(value)


def _suffix(path: str) -> str:
    return path.lower().rpartition(".")[2]


def _delimited(records: Records, names: list[str], delimiter: str) -> Iterator[bytes]:
    def spell(value: Any) -> str:
        csv.writer(line := io.StringIO(), delimiter=delimiter).writerow([csv_cell(value), ""])
        return line.getvalue()[:-3]

    def cells(column: pa.Array | None) -> pa.Array | bytes:
        if column is None:
            return b""
        if column.type == pa.string():
            if content(column).translate(None, _UNREMARKABLE):
                odd = rf'^[\x27\s\pZ\pC=+\-@＝＋－＠]|["\r\n{delimiter}]'
                column = json_tables.respelled(column, odd, spell)
        elif content(column).translate(None, _NUMERALS + b"truefals") or b"e-" in content(column):
            column = _respelled_literals(column, spell)
        return pc.coalesce(column.view(pa.binary()), constant(b""))

    yield f"{delimiter.join(map(spell, names))}\r\n".encode()
    for table in records.flat(ordered=True):
        parts = [part for name in names for part in (delimiter.encode(), cells(table.get(name)))]
        yield content(json_tables.concatenated(*parts[1:], b"\r\n"))


def _respelled_literals(column: pa.Array, spell: Any) -> pa.Array:
    return json_tables.respelled(column, r"[^0-9.\-]", lambda cell: spell(parse(cell)))


def _write_parquet(file: BinaryIO, records: Records, shape: Shape) -> None:
    from pyarrow.parquet import ParquetWriter

    names, examples = shape.names, shape.examples
    schema = pa.schema({name: _arrow_type(name, examples[name].values()) for name in names})
    # Keys and amounts seldom repeat, and finding that out costs more than writing them.
    repeating = [name for name in names if name.startswith(("window", "key_", "file", "reason"))]
    with ParquetWriter(file, schema, use_dictionary=repeating) as writer:
        for table in records.flat(ordered=True):
            absent = pa.nulls(json_tables.row_count(table), pa.binary())
            given = [(table.get(one.name, absent), one.type) for one in schema]
            distinct = {(id(column), kind): column for column, kind in given}
            found = {pair: typed(column, pair[1]) for pair, column in distinct.items()}
            columns = [found[id(column), kind] for column, kind in given]
            writer.write_batch(pa.record_batch(columns, schema=schema))


def typed(column: pa.Array, kind: pa.DataType) -> pa.Array:
    """Text or literals, as a type that holds them all."""
    if column.type == pa.string():
        return column
    if b"null" in content(column):
        present = ~mask(pc.equal(column, constant(b"null")))
        column = column.take(int64_array(np.arange(len(column)), present))
    if kind != pa.string():
        return column.view(pa.string()).cast(kind)
    distinct = column.dictionary_encode()
    texts = [str(parse(cell)) for cell in distinct.dictionary.to_pylist()]
    return array_of(texts, kind).take(distinct.indices)


def examples_of(column: pa.Array) -> list[Any]:
    """The values that decide a column's type: one of each type, size and scale, or more."""
    if not len(column := column.drop_null()):
        return []
    if column.type == pa.string():
        return [""]
    found = []
    if content(column).translate(None, _NUMERALS):
        distinct = column.unique()
        others = mask(pc.match_substring_regex(distinct, r"[^0-9.\-]"))
        found, column = rows_where(distinct, others).to_pylist(), rows_where(distinct, ~others)
    if len(column):
        sizes = digits = np.diff(string_buffers(column)[0])
        if b"." in content(column):
            points = numpy_view(pc.find_substring(column, "."), np.int32)
            digits = np.where(points < 0, sizes, points)
        found += column.take(int64_array(np.flatnonzero(digits > 18))).to_pylist()
        found.append(column[int(np.argmax(sizes - digits))].as_py())
    return list(map(parse, found))


def _kind(value: Any) -> Any:
    return _places(value) if type(value) in (int, Decimal) else type(value)


def _places(number: int | Decimal) -> tuple[bool, int]:
    """Whether a number is too large for int64, and its decimal places."""
    places = 0 if isinstance(number, int) else max(0, -int(number.as_tuple().exponent))
    return not -(2**63) <= number < 2**63, places


def _arrow_type(name: str, examples: Iterable[Any]) -> pa.DataType:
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
