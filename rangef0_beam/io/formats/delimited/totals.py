"""Finds a spreadsheet's closing row of sums, which reads as data and would spoil the answer."""

import re
from collections.abc import Callable, Sequence

import numpy as np
import pyarrow as pa

from rangef0_beam.columns.numbers import NumberStyle
from rangef0_beam.columns.question import Column
from rangef0_beam.io.blocks import Block
from rangef0_beam.io.text import Rows

_LAST_ROWS = 3  # A note or two may follow the totals.
_TITLE_LINES = 60
_NAME = re.compile(r"(?i)((grand )?totals?|sum):?")
_SURE_NAME = re.compile(r"(Grand [Tt]otal|Total|TOTAL)s?:?")


def set_aside(
    block: Block, rows: Rows, measured: Sequence[Column], fields: Callable[[bytes], list[str]]
) -> None:
    """Rejects such a row among the last ones of a file's last block.

    It must have a name for totals that no other row has, and hold the sum of a measured column.
    With no such column, the name must leave no doubt.
    """
    count = len(next(iter(rows.columns.values())))
    if count < 3 or not re.search(rb"(?i)total|sum", block.data[-4096:]):
        return
    records = np.arange(count) if rows.records is None else rows.records
    whole_file = block.line is not None and block.line <= _TITLE_LINES
    for row in np.argsort(records)[-_LAST_ROWS:].tolist():
        cells = [cell.strip() for cell in fields(block.record(records[row]))]
        name = next(filter((_NAME if measured else _SURE_NAME).fullmatch, cells), None)
        if not name or len(cells) < 2:
            continue
        if len(re.findall(rb"\b%b(?!\w)" % name.encode(), block.data)) > 1:
            continue
        if not measured or any(_holds_sum(rows.columns[c], row, whole_file) for c in measured):
            keep = records != records[row]
            rows.columns = {column: one.filter(keep) for column, one in rows.columns.items()}
            rows.rejected[int(records[row])] = "looks like a row of totals, which is not data"
            rows.records = records[keep]
            return


def _holds_sum(cells: pa.Array, row: int, whole_file: bool) -> bool:
    """The last block of a longer file has only some of the terms."""
    values = NumberStyle().read(cells, 6).values.astype(float)
    others = values.sum() - values[row]
    share = values[row] / others if others else 0
    return bool(share > 0.999 and (share < 1.001 or not whole_file))
