"""The blocks of BED12, such as a transcript's exons, as a row each."""

from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from rangef0_beam.columns.cells import Cells
from rangef0_beam.columns.numbers import NumberStyle
from rangef0_beam.columns.question import Column
from rangef0_beam.io.blocks import Block
from rangef0_beam.io.formats.delimited.layout import ANY_WIDTH, Delimited
from rangef0_beam.io.text import Layout, Rows
from rangef0_beam.sketches.arrays import int64_array

WIDTH = 12

# No question has a column below 1, so these names are free.
_COUNT, _SIZES, _STARTS = -10, -11, -12


@dataclass(frozen=True)
class Exons(Layout):
    table: Delimited
    start: Column
    end: Column
    description = "the blocks of BED12"

    @staticmethod
    def of(table: Delimited, start: Column, end: Column) -> "Exons":
        indexes = table.indexes | {_COUNT: 9, _SIZES: 10, _STARTS: 11}
        least = max(WIDTH, table.widths.start)
        wide = replace(
            table, indexes=indexes, width=max(least, table.width), widths=range(least, ANY_WIDTH)
        )
        return Exons(wide, start, end)

    def parse(self, block: Block) -> Rows:
        rows = self.table.parse(block)
        cells = rows.columns
        start, end = _positions(cells[self.start]), _positions(cells[self.end])
        count = _positions(cells.pop(_COUNT))
        (sizes, size_rows), (offsets, offset_rows) = (
            _lists(cells.pop(c)) for c in (_SIZES, _STARTS)
        )

        lines = Cells(start)
        lines.refuse(
            (start < 0) | (end < start), "has no range of whole numbers in columns 2 and 3"
        )
        for values, owners in (sizes, size_rows), (offsets, offset_rows):
            unlike = np.bincount(owners, minlength=len(start)) != count
            unlike[owners[values < 0]] = True
            lines.refuse(unlike, "does not list as many block sizes and starts as column 10 says")
        good = np.ones(len(start), bool)
        good[list(lines.faults)] = False
        owners = size_rows[good[size_rows]]
        lows = start[owners] + offsets[good[offset_rows]]
        highs = lows + sizes[good[size_rows]]
        for line in np.unique(owners[highs > end[owners]]).tolist():
            lines.faults[line], good[line] = "has a block that ends after the row does", False

        records = np.arange(len(start)) if rows.records is None else rows.records
        rows.rejected |= {int(records[line]): reason for line, reason in lines.faults.items()}
        keep = good[owners]
        rows.columns = {column: one.take(owners[keep]) for column, one in cells.items()}
        rows.columns |= {self.start: int64_array(lows[keep]), self.end: int64_array(highs[keep])}
        rows.records = records[owners[keep]]
        return rows


def _positions(cells: pa.Array) -> NDArray[np.int64]:
    """Whole numbers small enough to add up, with -1 for anything else."""
    found = NumberStyle().read(cells, 0)
    values = np.where((found.values >= 0) & (found.values < 2**61), found.values, -1)
    values[list(found.faults)] = -1
    return values.astype(np.int64)


def _lists(cells: pa.Array) -> tuple[NDArray[np.int64], NDArray[np.intp]]:
    """The numbers in cells such as `50,70,`, and the row of each."""
    lists = pc.split_pattern(pc.ascii_trim(cells.view(pa.string()), ', "'), ",")
    return _positions(lists.flatten()), pc.list_parent_indices(lists).to_numpy()
