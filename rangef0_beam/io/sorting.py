"""Sorts records by a column of bytes, in bounded memory."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial
from itertools import accumulate, pairwise
from typing import TypeVar

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from rangef0_beam import native
from rangef0_beam.io import json_tables
from rangef0_beam.io.json_tables import Columns
from rangef0_beam.io.parts import Parts, PartWriter, columns_in
from rangef0_beam.sketches.arrays import array_of, numpy_view, string_buffers

T = TypeVar("T")
R = TypeVar("R")

IN_MEMORY = 96 << 20

_AT_ONCE = 1 << 17


def order_of(strings: pa.Array) -> NDArray[np.int64]:
    """The rows in the order of their bytes. Equal ones keep their order."""
    if native.compiled:
        return native.engine.sorted_rows(*string_buffers(strings))
    return numpy_view(pc.sort_indices(strings), np.int64)


def in_order(tables: Iterable[Columns], by: str) -> Iterator[Columns]:
    """For tables that fit in memory. The column that sorts them is left out."""
    if whole := json_tables.joined(list(tables)):
        order = order_of(whole[by])
        whole = _shared({name: column for name, column in whole.items() if name != by})
        stretches = (order[start : start + _AT_ONCE] for start in range(0, len(order), _AT_ONCE))
        yield from _ahead(partial(json_tables.taken, whole), stretches)


def dealt(tables: Iterable[Columns], by: str, edges: list[bytes], folder: str) -> list[Parts]:
    """Piles on disk: the records before each of the sorted `edges`, and those from the last on."""

    def cut(table: Columns) -> list[Columns]:
        order = order_of(pa.concat_arrays([array_of(edges, pa.binary()), table[by]])) - len(edges)
        cuts, table = [-1, *np.flatnonzero(order < 0).tolist(), len(order)], _shared(table)
        return [json_tables.taken(table, order[before + 1 : end]) for before, end in pairwise(cuts)]

    piles = [PartWriter(folder) for _ in range(len(edges) + 1)]
    for pieces in _ahead(cut, tables):
        for pile, piece in zip(piles, pieces, strict=True):
            if json_tables.row_count(piece):
                pile.add(pa.table(piece))
                pile.close()
    return [Parts(pile.close()) for pile in piles]


def sorted_piles(piles: Iterable[Parts], by: str) -> Iterator[Columns]:
    """Two are in memory at once: one is sorted while the caller writes the one before it."""
    for stretches in _ahead(lambda pile: list(in_order(map(columns_in, pile), by)), piles):
        yield from stretches


def _shared(table: Columns) -> Columns:
    """Neighbours that are equal, as the bounds of exact answers are, become one array."""
    columns: Iterable[pa.Array] = accumulate(
        table.values(), lambda last, one: last if last.equals(one) else one
    )
    return dict(zip(table, columns, strict=True))


def _ahead(work: Callable[[T], R], items: Iterable[T]) -> Iterator[R]:
    """As `map`, but another thread works on the next item while the caller uses this one."""
    with ThreadPoolExecutor(1) as pool:
        pending: deque[Future[R]] = deque()
        for item in items:
            pending.append(pool.submit(work, item))
            if len(pending) > 1:
                yield pending.popleft().result()
        yield from (one.result() for one in pending)
