"""Answers as tables of records, which workers write and their reader gathers in order."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import timedelta, timezone
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from rangef0_beam.columns import times
from rangef0_beam.errors import MergeError
from rangef0_beam.io import json_tables, key_columns, sorting
from rangef0_beam.io.json_tables import Columns, Record
from rangef0_beam.io.key_columns import IDENTITY, LIKENESS, ORDER
from rangef0_beam.io.parts import Choice, columns_in
from rangef0_beam.io.store import Window
from rangef0_beam.notes import Note
from rangef0_beam.sketches.arrays import array_of, int64_array, numpy_view
from rangef0_beam.sketches.estimate import Estimate
from rangef0_beam.sketches.header import Header

# Columns that are never shown start with an underscore.
_SIZE, _START, _HEADER = "_size", "_start", "_header"

LEADERS, SERIES = 100, 6  # The most answers that a table shows, and series that a chart does.

_SAMPLED = 1024  # One row in so many helps to cut many answers into piles of even size.


class Row(NamedTuple):
    key: Any
    window: Window
    header: Header
    size: Estimate  # What ranks it when only the largest are shown.
    members: Record  # Those that follow the key and the window.
    zone: str | None = None


def members(estimate: Estimate) -> Record:
    return {name: getattr(estimate, name) for name in ("value", "lower", "upper", "exact")}


def table_of(rows: Sequence[Row]) -> pa.Table:
    every = np.arange(len(rows))
    return table(
        key_columns.of_keys([row.key for row in rows]),
        Choice([(row.window, row.zone) for row in rows], every),
        {row.header for row in rows},
        np.array([float(row.size.value) for row in rows]),
        json_tables.columns_of([row.members for row in rows]),
    )


def table(
    keyed: Columns, windows: Choice, headers: set[Header], sizes: NDArray[Any], rest: Columns
) -> pa.Table:
    """Answers as columns. `keyed` is from `key_columns`, and each window comes with its zone."""
    columns = dict(keyed)
    if any(window[0] is not None for window, _ in windows.values):
        orders = windows.column(lambda one: _window_order(one[0][0]), pa.binary())
        columns[ORDER] = json_tables.concatenated(keyed[ORDER], orders)
        columns[_START] = windows.column(lambda one: one[0][0], pa.int64())
        columns["window_start"] = windows.column(
            lambda one: _moment(one[0][0], one[1]), pa.string()
        )
        columns["window_end"] = windows.column(lambda one: _moment(one[0][1], one[1]), pa.string())
    # Only which headers there are matters, so each is written once.
    packed = list({header.packed for header in headers})
    blanks = pa.nulls(len(sizes) - len(packed), pa.binary())
    columns[_HEADER] = pa.concat_arrays([array_of(packed, pa.binary()), blanks])
    columns[_SIZE] = array_of(abs(sizes), pa.float64())
    return pa.table(columns | rest)


@dataclass
class _Survey:
    rows: int = 0
    nbytes: int = 0
    headers: set[bytes] = field(default_factory=set)
    starts: set[int | None] = field(default_factory=set)
    orders: list[bytes] = field(default_factory=list)  # A sample.
    plain_keys: bool = True  # Whether each is its own likeness.
    held: list[Columns] | None = field(default_factory=list)  # All, if they fit in memory.


@dataclass
class Digest:
    """All that a table or a chart needs of some answers."""

    rows: int
    keys: int  # They are counted only for a chart of series.
    headers: set[bytes]
    starts: set[int | None]
    notes: list[Note]
    leaders: list[pa.Table]


def common_header(packed: Iterable[bytes]) -> Header | None:
    """What all the answers have in common. Answers in different units are refused."""
    common = None
    for header in (Header.unpack(one, frozenset()) for one in sorted(packed)):
        if common and common.scale != header.scale:
            raise MergeError(f"the input mixes a {common.scale} with a {header.scale}")
        common = common.common(header) if common else header
    return common


@dataclass
class Results:
    """It goes over `parts` many times. If they outgrow memory, they are sorted in `scratch`."""

    parts: Iterable[pa.Table]
    scratch: str = ""

    @staticmethod
    def of_rows(rows: list[Row]) -> "Results":
        return Results([table_of(rows)] if rows else [])

    def __len__(self) -> int:
        return self._survey.rows

    @property
    def header(self) -> Header | None:
        return common_header(self._survey.headers)

    def notes(self) -> Iterator[Note]:
        return iter(()) if self._survey.plain_keys else key_columns.notes(self._tables)

    def json_lines(self) -> Iterator[bytes]:
        """Sorted by key, then by window."""
        return map(_json_lines, self._sorted())

    def flat(self, ordered: bool) -> Iterator[Columns]:
        tables = self._sorted() if ordered else map(_shown, self._tables())
        return map(json_tables.flat, tables)

    def first(self, count: int) -> list[Record]:
        return self._top(count, _by_key)

    def largest(self, count: int) -> list[Record]:
        return self._top(count, _by_size)

    def window_count(self) -> int:
        """How many windows the answers fall in; 0 unless every answer has one."""
        return 0 if None in self._survey.starts else len(self._survey.starts)

    def earliest(self, count: int) -> list[Record]:
        """Of answers that all have windows: sorted by window, then by key."""
        return self._top(count, _by_start)

    def largest_series(self, count: int) -> tuple[list[list[Record]], int]:
        """All the answers of each of the keys with the largest totals; and the number of keys."""
        whole = json_tables.joined(list(self._tables()))
        chosen, keys = _series(whole, count)
        return [_records(json_tables.taken(whole, rows)) for rows in chosen], keys

    def digest(self, series: bool) -> Digest:
        seen = self._survey
        own = [_numbers(table, IDENTITY).copy() for table in self._tables()] if series else []
        keys = len(np.unique(np.concatenate(own))) if own else 0
        return Digest(
            seen.rows, keys, seen.headers, seen.starts, [*self.notes()], self.leaders(series)
        )

    def leaders(self, series: bool) -> list[pa.Table]:
        """The answers that are among the first, the largest or the earliest, or in the `series`."""
        series = series and self.window_count() > 1
        tables = [one if series else _leading(one, False) for one in self._tables()]
        if not tables:
            return []
        found = _leading(json_tables.joined(tables), series)
        return [pa.table(found | {_HEADER: pa.nulls(json_tables.row_count(found), pa.binary())})]

    @cached_property
    def _survey(self) -> _Survey:
        seen = _Survey()
        for part in self.parts:
            table = columns_in(part)
            seen.rows, seen.nbytes = seen.rows + len(part), seen.nbytes + part.nbytes
            seen.headers.update(table.pop(_HEADER).drop_null().to_pylist())
            seen.starts.update(table[_START].unique().to_pylist() if _START in table else [None])
            sample = np.arange(-(seen.rows - len(part)) % _SAMPLED, len(part), _SAMPLED)
            seen.orders += table[ORDER].take(int64_array(sample)).to_pylist()
            seen.plain_keys &= table[LIKENESS].equals(table[IDENTITY])
            if self.scratch and seen.nbytes > sorting.IN_MEMORY:
                seen.held = None
            elif seen.held is not None:
                seen.held.append(table)
        return seen

    def _tables(self) -> Iterator[Columns]:
        held = self._survey.held
        return map(columns_in, self.parts) if held is None else iter(held)

    def _sorted(self) -> Iterator[Columns]:
        if self._survey.held is None:
            return sorting.sorted_piles(self._piles, ORDER)
        return sorting.in_order((_shown(table, ORDER) for table in self._tables()), ORDER)

    @cached_property
    def _piles(self) -> list[Any]:
        orders = sorted(self._survey.orders)
        count = 1 + 2 * self._survey.nbytes // sorting.IN_MEMORY
        edges = [orders[len(orders) * pile // count] for pile in range(1, count)]
        tables = (_shown(table, ORDER) for table in self._tables())
        return sorting.dealt(tables, ORDER, edges, self.scratch)

    def _top(self, count: int, rank: Callable[[Columns], NDArray[Any]]) -> list[Record]:
        """Those of the least rank, and among equals the first by key."""

        def best(table: Columns) -> Columns:
            return json_tables.taken(table, _least(table, count, rank))

        finalists = [best(table) for table in self._tables()]
        return _records(best(json_tables.joined(finalists))) if finalists else []


def _by_key(table: Columns) -> NDArray[Any]:
    return np.zeros(json_tables.row_count(table))


def _by_size(table: Columns) -> NDArray[Any]:
    return -numpy_view(table[_SIZE], np.float64)


def _by_start(table: Columns) -> NDArray[Any]:
    return _numbers(table, _START)


def _least(table: Columns, count: int, rank: Callable[[Columns], NDArray[Any]]) -> NDArray[Any]:
    ranks = rank(table)
    rows = np.flatnonzero(ranks <= np.sort(ranks)[:count][-1])
    rows = rows[sorting.order_of(table[ORDER].take(int64_array(rows)))]
    return rows[np.argsort(ranks[rows], kind="stable")[:count]]


def _series(whole: Columns, count: int) -> tuple[list[NDArray[Any]], int]:
    order = sorting.order_of(whole[ORDER])
    own = _numbers(whole, IDENTITY)[order]
    _, firsts, owners = np.unique(own, return_index=True, return_inverse=True)
    totals = np.bincount(owners, numpy_view(whole[_SIZE], np.float64)[order])
    return [order[owners == one] for one in np.lexsort((firsts, -totals))[:count]], len(totals)


def _leading(table: Columns, series: bool) -> Columns:
    windowed = _START in table and not table[_START].null_count
    rows = [_least(table, LEADERS, by) for by in (_by_key, _by_size, _by_start)[: 2 + windowed]]
    rows += _series(table, SERIES)[0] if series else []
    return json_tables.taken(table, np.unique(np.concatenate(rows)))


def _numbers(table: Columns, name: str) -> NDArray[np.int64]:
    return numpy_view(table[name], np.int64)


def _shown(table: Columns, *others: str) -> Columns:
    return {name: one for name, one in table.items() if name[0] != "_" or name in others}


def _json_lines(table: Columns) -> bytes:
    return json_tables.json_lines(key_columns.with_one_key(table))


def _records(table: Columns) -> list[Record]:
    return list(map(json_tables.parse, _json_lines(_shown(table)).splitlines()))


def _window_order(start: int | None) -> bytes:
    return b"" if start is None else b"\0\0" + (start + 2**63).to_bytes(8, "big")


@lru_cache(maxsize=1 << 12)
def _moment(micros: int | None, zone: str | None) -> str | None:
    if micros is None:
        return None
    moment = (times.EPOCH + timedelta(microseconds=micros)).replace(tzinfo=timezone.utc)
    return moment.astimezone(times.zone(zone or "UTC")).isoformat().replace("+00:00", "Z")
