"""Sorts records by a column of bytes, in bounded memory."""

from collections.abc import Iterable, Iterator
from itertools import pairwise

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from rangef0_beam import native
from rangef0_beam.io import json_tables
from rangef0_beam.io.json_tables import Columns
from rangef0_beam.io.parts import Parts, PartWriter, columns_in
from rangef0_beam.sketches.arrays import array_of, numpy_view, string_buffers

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
        whole = {name: column for name, column in whole.items() if name != by}
        for start in range(0, len(order), _AT_ONCE):
            yield json_tables.taken(whole, order[start : start + _AT_ONCE])


def dealt(tables: Iterable[Columns], by: str, edges: list[bytes], folder: str) -> list[Parts]:
    """Piles on disk: the records before each of the sorted `edges`, and those from the last on."""
    piles = [PartWriter(folder) for _ in range(len(edges) + 1)]
    for table in tables:
        count = json_tables.row_count(table)
        order = order_of(pa.concat_arrays([array_of(edges, pa.binary()), table[by]]))
        cuts = [-1, *np.flatnonzero(order < len(edges)).tolist(), count + len(edges)]
        for pile, (before, end) in zip(piles, pairwise(cuts), strict=True):
            if end > before + 1:
                own = json_tables.taken(table, order[before + 1 : end] - len(edges))
                pile.add(pa.table(own))
                pile.close()
    return [Parts(pile.close()) for pile in piles]


def sorted_piles(piles: Iterable[Parts], by: str) -> Iterator[Columns]:
    for pile in piles:
        yield from in_order(map(columns_in, pile), by)
