"""JSON records as Arrow tables, so that they are sorted and written a column at a time.

A column of strings holds text. A binary one holds *literals*, each the JSON of one value, which
keeps every digit of a number of any size. A struct is an object, a list is an array of objects, and
a null is a member that the record lacks.
"""

import json
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from decimal import Decimal
from functools import lru_cache
from json.encoder import encode_basestring_ascii
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from rangef0_beam import native
from rangef0_beam.columns.cells import mask
from rangef0_beam.sketches.arrays import (
    array_of,
    binary_array,
    int64_array,
    numpy_view,
    string_buffers,
)

Record = dict[str, Any]
Columns = dict[str, pa.Array]

ABSENT: Any = object()

_DECODER = json.JSONDecoder(parse_float=Decimal)
_UNESCAPED = bytes(byte for byte in range(32, 127) if byte not in b'"\\')


def parse(literal: str | bytes) -> Any:
    return _DECODER.decode(literal if isinstance(literal, str) else literal.decode())


def literal(value: Any) -> str:
    """The json module would send decimals through floats."""
    if type(value) is int:
        return str(value)
    if type(value) is str:
        return encode_basestring_ascii(value)
    if isinstance(value, Decimal):
        return f"{value:f}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(literal, value))}]"
    return json.dumps(value, default=str)


def columns_of(records: Sequence[Record]) -> Columns:
    names = merged_names(dict.fromkeys(tuple(record) for record in records))
    return {name: column_of([record.get(name, ABSENT) for record in records]) for name in names}


def column_of(values: Sequence[Any]) -> pa.Array:
    kinds = {type(value) for value in values if value is not ABSENT}
    if kinds == {dict}:
        return struct(columns_of([{} if one is ABSENT else one for one in values]))
    if kinds == {list}:
        ends = np.cumsum([0, *map(len, values)])
        return lists(ends, columns_of([record for one in values for record in one]))
    if kinds == {str}:
        with suppress(UnicodeError):
            return array_of([None if one is ABSENT else one for one in values], pa.string())
    cells = [None if one is ABSENT else literal(one).encode() for one in values]
    return array_of(cells, pa.binary())


def struct(columns: Columns) -> pa.Array:
    return pa.StructArray.from_arrays(list(columns.values()), list(columns))


def lists(ends: NDArray[Any], columns: Columns) -> pa.Array:
    """Row i holds the records from `ends[i]` to `ends[i + 1]`."""
    if not ends[-1]:
        return pa.nulls(len(ends) - 1, pa.list_(pa.null()))
    return pa.ListArray.from_arrays(int64_array(ends).cast(pa.int32()), struct(columns))


def merged_names(orders: Iterable[Sequence[str]]) -> list[str]:
    """Each name once, and after the one that it first follows."""
    names: list[str] = []
    for order in orders:
        for at, name in enumerate(order):
            if name not in names:
                names.insert(names.index(order[at - 1]) + 1 if at else 0, name)
    return names


def joined(tables: Sequence[Columns]) -> Columns:
    """The records of all. Text that shares a column with literals becomes literals."""
    if len(tables) == 1:
        return tables[0]
    columns = {}
    for name in merged_names(dict.fromkeys(tuple(table) for table in tables)):
        kinds = {table[name].type for table in tables if name in table}
        mixed, kind = kinds == {pa.string(), pa.binary()}, max(kinds, key=lambda one: len(str(one)))
        pieces = []
        for table in tables:
            piece = table.get(name)
            if piece is None or (piece.type != kind and not mixed):
                piece = pa.nulls(row_count(table), kind)
            pieces.append(literals(piece) if mixed else piece)
        columns[name] = pa.concat_arrays(pieces)
    return columns


def row_count(columns: Columns) -> int:
    return len(next(iter(columns.values()), ()))


def taken(columns: Columns, rows: NDArray[Any]) -> Columns:
    """Columns that are one array stay so."""
    indexes = np.ascontiguousarray(rows, np.int64)
    distinct = {id(column): column for column in columns.values()}
    found = {name: _taken(column, indexes) for name, column in distinct.items()}
    return {name: found[id(column)] for name, column in columns.items()}


def _taken(column: pa.Array, rows: NDArray[np.int64]) -> pa.Array:
    if not native.compiled or column.null_count or column.type not in (pa.binary(), pa.string()):
        return column.take(int64_array(rows))
    return binary_array(*native.engine.taken_rows(*string_buffers(column), rows)).view(column.type)


def flat(columns: Columns, prefix: str = "") -> Columns:
    """An object's members become columns such as a_value, and an array's records become rows."""
    found: Columns = {}
    listed = None
    for name, column in columns.items():
        if isinstance(column, pa.StructArray):
            found |= flat(_members(column), f"{prefix}{name}_")
        elif isinstance(column, pa.ListArray):
            listed = name, column
        else:
            found[prefix + name] = column
    if listed is None or not len(records := listed[1].flatten()):
        return found
    counts = np.diff(numpy_view(listed[1].offsets, np.int64))
    owners = np.repeat(np.arange(len(counts)), np.maximum(counts, 1))
    filled = counts[owners] > 0
    places = int64_array(np.cumsum(filled) - 1, filled)
    return taken(found, owners) | flat(_members(records.take(places)), f"{listed[0]}_")


def literals(column: pa.Array) -> pa.Array:
    return column if column.type == pa.binary() else concatenated(*_spelled(column))


def json_lines(columns: Columns) -> bytes:
    return content(concatenated(*_spelled(struct(columns)), b"\n"))


def quoted(texts: pa.Array, ascii: bool = True) -> pa.Array:
    """Text as JSON's strings, without their quotes."""
    if not content(texts).translate(None, _UNESCAPED):
        return texts.view(pa.binary())
    escaped = r"[^ !#-\[\]-~]" if ascii else r'["\\\x00-\x1f]'
    return respelled(texts, escaped, lambda text: json.dumps(text, ensure_ascii=ascii)[1:-1])


def respelled(column: pa.Array, pattern: str, spell: Callable[[Any], str]) -> pa.Array:
    """The column as bytes. Each distinct cell that holds the pattern goes through Python."""
    chosen, cells = pc.match_substring_regex(column, pattern), column.view(pa.binary())
    if not mask(chosen).any():
        return cells
    distinct = column.filter(chosen).dictionary_encode()
    texts = [spell(one) for one in distinct.dictionary.to_pylist()]
    others = array_of([text.encode("utf-8", "backslashreplace") for text in texts], pa.binary())
    return pc.replace_with_mask(cells, chosen, others.take(distinct.indices))


def concatenated(*parts: pa.Array | bytes) -> pa.Array:
    """Each row's parts, one after another. It is null where any part is."""
    cells = (constant(one) if isinstance(one, bytes) else one.view(pa.binary()) for one in parts)
    return pc.binary_join_element_wise(*cells, constant(b""))


@lru_cache(maxsize=256)
def constant(cell: bytes) -> pa.Scalar:
    """Arrow's own way to make a scalar imports pandas."""
    return array_of([cell], pa.binary())[0]


def content(column: pa.Array) -> bytes:
    """All its cells, one after another."""
    offsets, data = string_buffers(column.drop_null())
    return data[offsets[0] : offsets[-1]].tobytes()


def _members(column: pa.StructArray) -> Columns:
    return dict(zip((field.name for field in column.type), column.flatten(), strict=True))


def _spelled(column: pa.Array) -> Iterator[pa.Array | bytes]:
    """The parts of each cell's JSON. An object never lacks its first member."""
    if isinstance(column, pa.StructArray):
        for at, (name, member) in enumerate(_members(column).items()):
            parts = [b'%b"%b": ' % (b", " if at else b"{", name.encode()), *_spelled(member)]
            if at and any(not isinstance(one, bytes) and one.null_count for one in parts):
                parts = [pc.coalesce(concatenated(*parts), constant(b""))]
            yield from parts
        yield b"}"
    elif isinstance(column, pa.ListArray):
        ends, records = numpy_view(column.offsets, np.int64), column.flatten()
        records = literals(records) if len(records) else pa.nulls(0, pa.binary())
        each = pa.ListArray.from_arrays(int64_array(ends - ends[0]).cast(pa.int32()), records)
        yield from (b"[", pc.binary_join(each, constant(b", ")), b"]")
    else:
        yield from (b'"', quoted(column), b'"') if column.type == pa.string() else [column]
