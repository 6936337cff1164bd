"""Answers as lines of JSON, which workers write and their reader gathers in order."""

import json
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import timedelta, timezone
from decimal import Decimal
from functools import cached_property, lru_cache
from json.encoder import encode_basestring_ascii
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray
from xxhash import xxh64_digest

from rangef0_beam.columns import keys, times
from rangef0_beam.errors import MergeError
from rangef0_beam.io import output, parts
from rangef0_beam.io.store import Window
from rangef0_beam.notes import Note
from rangef0_beam.sketches.arrays import numpy_view
from rangef0_beam.sketches.estimate import Estimate
from rangef0_beam.sketches.header import Header

SCHEMA = pa.schema(
    {
        "order": pa.binary(),
        "size": pa.float64(),
        "header": pa.binary(),
        "hashes": pa.binary(),  # Of the key's likeness, and of the key itself.
        "line": pa.string(),
    }
)

Row = tuple[bytes, float, bytes, bytes, str]

_AT_ONCE = 1 << 14


def members(fields: Estimate | dict[str, Any]) -> str:
    """The inside of a JSON object. The json module would send decimals through floats."""
    if isinstance(fields, dict):
        return ", ".join(f'"{name}": {_json(value)}' for name, value in fields.items())
    value = _json(fields.value)
    if fields.exact:
        return f'"value": {value}, "lower": {value}, "upper": {value}, "exact": true'
    lower, upper = _json(fields.lower), _json(fields.upper)
    return f'"value": {value}, "lower": {lower}, "upper": {upper}, "exact": false'


def row(
    key: Any, window: Window, header: Header, size: Estimate, rest: str, zone: str | None = None
) -> Row:
    """`rest` is the line's other `members`; `size` ranks it when only the largest are shown."""
    order, when = _order(key), ""
    if window[0] is not None:
        order += b"\0\0" + (window[0] + 2**63).to_bytes(8, "big")
        start, end = (_moment(micros, zone) for micros in window)
        when = f'"window_start": "{start}", "window_end": "{end}", '
    texts = keys.likeness(key), repr(key)
    hashes = b"".join(xxh64_digest(text.encode("utf-8", "surrogatepass")) for text in texts)
    line = f'{{"key": {_json(key)}, {when}{rest}}}'
    return order, abs(float(size.value)), header.packed, hashes, line


@dataclass
class Results:
    table: pa.Table

    @staticmethod
    def of_tables(tables: Iterable[pa.Table]) -> "Results":
        return Results(pa.concat_tables([pa.Table.from_batches([], SCHEMA), *tables]))

    @staticmethod
    def of_rows(rows: list[Row]) -> "Results":
        return Results(pa.Table.from_batches([parts.batch_of(rows, SCHEMA)]))

    def __len__(self) -> int:
        return int(self.table.num_rows)

    @cached_property
    def header(self) -> Header | None:
        """What all the answers have in common. Answers in different units are refused."""
        common = None
        for header in (
            Header.unpack(one, frozenset()) for one in sorted(set(self._column("header")))
        ):
            if common and common.scale != header.scale:
                raise MergeError(f"the input mixes a {common.scale} with a {header.scale}")
            common = common.common(header) if common else header
        return common

    def notes(self) -> Iterator[Note]:
        hashes = np.frombuffer(b"".join(self._column("hashes")), np.uint64).reshape(-1, 2)
        order = np.lexsort(hashes.T[::-1])
        steps = np.diff(hashes[order], axis=0)
        for at in np.flatnonzero((steps[:, 0] == 0) & (steps[:, 1] != 0))[:1]:
            pair = map(output.parse, self._lines(order[at : at + 2]))
            yield keys.lookalike_note(*(record["key"] for record in pair))

    def lines(self) -> Iterator[list[str]]:
        """Sorted by key, then by window."""
        for start in range(0, len(self), _AT_ONCE):
            yield self._lines(self._order[start : start + _AT_ONCE])

    def first(self, count: int) -> list[output.Record]:
        return list(map(output.parse, self._lines(self._order[:count])))

    def largest(self, count: int) -> list[output.Record]:
        ranks = np.argsort(-self._column("size")[self._order], kind="stable")
        return list(map(output.parse, self._lines(self._order[ranks[:count]])))

    def window_count(self) -> int:
        """How many windows the answers fall in; 0 unless every answer has one."""
        return len(np.unique(self._starts))

    def earliest(self, count: int) -> list[output.Record]:
        """Of answers that all have windows: sorted by window, then by key."""
        ranks = np.argsort(self._starts[self._order], kind="stable")
        return list(map(output.parse, self._lines(self._order[ranks[:count]])))

    def largest_series(self, count: int) -> tuple[list[list[output.Record]], int]:
        """All the answers of each of the keys with the largest totals; and the number of keys."""
        hashes = np.frombuffer(b"".join(self._column("hashes")), np.uint64)[1::2][self._order]
        _, firsts, owners = np.unique(hashes, return_index=True, return_inverse=True)
        totals = np.bincount(owners, self._column("size")[self._order])
        chosen = (self._order[owners == one] for one in np.lexsort((firsts, -totals))[:count])
        return [list(map(output.parse, self._lines(rows))) for rows in chosen], len(totals)

    @cached_property
    def _starts(self) -> NDArray[np.uint64]:
        """Numbers that sort as the windows do; none, unless every answer has a window."""
        # A key's own quotes are escaped, so no key can hold this text.
        mark, lines = ', "window_start": "', self.table["line"]
        slices = (lines.slice(at, _AT_ONCE).to_pylist() for at in range(0, len(self), _AT_ONCE))
        if not all(mark in line for some in slices for line in some):
            return np.empty(0, np.uint64)
        packed = b"".join(order[-8:] for order in self._column("order"))
        return np.frombuffer(packed, ">u8").astype(np.uint64)

    @cached_property
    def _order(self) -> NDArray[np.intp]:
        # Arrow's own sort is quicker, but importing it takes longer than sorting most results.
        return np.argsort(self._column("order"), kind="stable")

    def _column(self, name: str) -> NDArray[Any]:
        column = self.table[name]
        if column.type == pa.float64():
            return np.concatenate([[], *(numpy_view(one, np.float64) for one in column.chunks)])
        return np.array(column.to_pylist(), object)

    def _lines(self, rows: NDArray[np.intp]) -> list[str]:
        lines = self.table["line"]
        return [lines[row].as_py() for row in rows.tolist()]


@lru_cache(maxsize=1 << 12)
def _moment(micros: int, zone: str | None) -> str:
    moment = (times.EPOCH + timedelta(microseconds=micros)).replace(tzinfo=timezone.utc)
    return moment.astimezone(times.zone(zone or "UTC")).isoformat().replace("+00:00", "Z")


def _json(value: Any) -> str:
    if type(value) is int:
        return str(value)
    if type(value) is str:
        return encode_basestring_ascii(value)
    if isinstance(value, Decimal):
        return f"{value:f}"
    if isinstance(value, Estimate | dict):
        return f"{{{members(value)}}}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_json, value))}]"
    return json.dumps(value, default=str)


def _order(key: Any) -> bytes:
    """Bytes that sort as the keys do."""
    if type(key) is str:
        return key.encode("utf-8", "surrogatepass")
    if isinstance(key, tuple):
        return b"\0".join(map(_order, key))
    if isinstance(key, int) and abs(key) < 2**127:
        return (key + 2**127).to_bytes(16, "big")
    return b"" if key is None else _order(str(key))
