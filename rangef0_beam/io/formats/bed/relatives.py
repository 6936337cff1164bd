"""bedGraph, BED12 and BEDPE read as BED does, but a row of theirs says more than its range."""

import re
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pyarrow.compute as pc

from rangef0_beam.columns.numbers import is_number
from rangef0_beam.columns.question import Column
from rangef0_beam.io.blocks import CR, Block
from rangef0_beam.io.formats.delimited.head import Line
from rangef0_beam.io.formats.delimited.layout import Delimited
from rangef0_beam.io.quoting import byte_set
from rangef0_beam.io.text import Layout, Rows
from rangef0_beam.notes import Note
from rangef0_beam.sketches.arrays import int64_array

# How a bedGraph was read. Only the command knows the measure, so it adds the advice for a depth.
WEIGHTED = "each range counts as many times as its value in bedGraph's column 4"
UNWEIGHTED = "each range counts once, whatever its value in bedGraph's column 4"
DEPTH_NOTE = Note(
    "bedGraph without weights",
    "Each row of a bedGraph added 1 to the depth. To add its value instead, pass --weight value, "
    "with --round if the values have fractions.",
)

_LIST = re.compile(r'"?\d+(, ?\d+)*,?"?')


class Sign(NamedTuple):
    """What shows that a row is not simply its range."""

    cause: str
    before: int  # The number of fields before those that `pattern` matches.
    pattern: str
    remark: str
    endings: bytes = b""  # The bytes in which such a line ends, if they are few.


ZEROS = Sign(
    "bedGraph zeros",
    3,
    r"[+-]?(?:0+\.?0*|\.0+)(?:[eE][+-]?\d+)?\s*$",
    "has the value 0 in bedGraph's column 4, and every row was counted whatever its value. "
    "Pass --where '4>0' to count only what lies above zero.",
    b"0. \t",
)
BLOCKS = Sign(
    "BED12 blocks",
    9,
    r'(?:[2-9]|[1-9]\d+)\s+"?\d+,',
    "has several blocks, and its whole span was counted, with the gaps between them. Pass "
    "--blocks to count only the blocks, or --no-blocks if spans are what you want.",
)


def are_graph(rows: list[Line]) -> bool:
    return 2 * sum(len(row.fields) == 4 and is_number(row.fields[3].strip()) for row in rows) > len(
        rows
    )


def have_blocks(rows: list[Line]) -> bool:
    lists = (row.fields[9:12] for row in rows if len(row.fields) >= 12)
    return any(all(_LIST.fullmatch(cell.strip()) for cell in cells) for cells in lists)


def are_pairs(rows: list[Line]) -> bool:
    """Whether columns 4 to 6 are another range, on a chromosome that is named as the first are."""

    def stem(chromosome: str) -> str:
        return chromosome.rstrip("0123456789XYMT")

    stems = {stem(row.fields[0]) for row in rows}
    mates = [row.fields[3:6] for row in rows if row.fields[3:5] != [".", "-1"]]
    fitting = sum(
        len(mate) == 3
        and stem(mate[0]) in stems
        and all(re.fullmatch("[0-9]{1,19}", end) for end in mate[1:])
        and int(mate[1]) <= int(mate[2])
        for mate in mates
    )
    return fitting > 0.8 * len(mates)


def mate_note(path: str, suffix: str) -> Note:
    told = "" if suffix in ("bed", "bedpe") else "--format bed "
    text = (
        f"{path} is BEDPE, and only the first mate of each pair was counted. "
        f"Pass {told}--label 4 --start 5 --end 6 for the second mate, "
        f"or {told}--start 2 --end 3 if the first is what you want."
    )
    return Note("BEDPE mates", text)


@dataclass(frozen=True)
class Watched(Layout):
    """A table that gives a note wherever in the file a row shows the sign."""

    table: Delimited
    sign: Sign

    @property
    def description(self) -> str:
        return self.table.description

    def with_numeric(self, columns: set[Column]) -> "Watched":
        return replace(self, table=self.table.with_numeric(columns))

    def parse(self, block: Block) -> Rows:
        rows, sign = self.table.parse(block), self.sign
        field = r"[^\t]*\t *" if self.table.syntax.delimiter == "\t" else r"\S+[ \t]+"
        pattern = rf"^[ \t]*[^#\s](?:{field}|[ \t]+)(?:{field}){{{sign.before - 1}}}{sign.pattern}"
        suspects = np.arange(len(block.records))
        if sign.endings:
            last = np.maximum(block.bounds[1:] - 2, 0)
            last -= block.text[last] == CR
            suspects = suspects[byte_set(sign.endings)[block.text[last]]]
        # Where there are signs, one is usually near the start.
        for some in np.split(suspects, [200]):
            lines = block.records.take(int64_array(some))
            if len(found := pc.indices_nonzero(pc.match_substring_regex(lines, pattern))):
                cited = block.cite(some[found[0].as_py()])
                rows.notes.append(Note(sign.cause, f"{cited} {sign.remark}"))
                break
        return rows
