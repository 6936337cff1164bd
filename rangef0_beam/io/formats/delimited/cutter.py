"""Cuts a tidy block into the wanted columns, with the quickest parser that can."""

from collections.abc import Container
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
from pyarrow import csv

from rangef0_beam import native
from rangef0_beam.errors import InputError
from rangef0_beam.io.blocks import Block
from rangef0_beam.io.formats.delimited.syntax import Indexes, Syntax
from rangef0_beam.sketches.arrays import binary_array, int64_array, string_buffers


@dataclass(frozen=True)
class Cutter:
    syntax: Syntax
    wanted: list[int]  # The indexes of fields.

    def even(self, tidy: Block, width: int, numeric: Container[int] = ()) -> list[pa.Array] | None:
        """The columns, if every row has this width. Those at `numeric` may come as integers."""
        return self.plain(tidy, width, numeric) or self.unplain(tidy, width)

    def unplain(self, tidy: Block, width: int) -> list[pa.Array] | None:
        """For a block that `plain` has declined. Without quotes, that shows it to be uneven."""
        return self.general(tidy, width) if tidy.has_quotes or not native.compiled else None

    def plain(self, tidy: Block, width: int, numeric: Container[int] = ()) -> list[pa.Array] | None:
        """The same by the kernel, if any quotes stand around whole fields of one line."""
        delimiter, quotes = ord(self.syntax.delimiter), tidy.openers is not None
        integers = [at in numeric for at in range(len(self.wanted))]
        found = native.compiled and native.scan.plain_columns(
            tidy.text, delimiter, width, quotes, self.wanted, integers
        )
        if not found:
            return None
        return [binary_array(*one) if isinstance(one, tuple) else int64_array(one) for one in found]

    def general(self, tidy: Block, width: int) -> list[pa.Array] | None:
        """The same by Arrow's parser, which also knows quotes and mixed line ends."""
        wanted, quotes = list(map(str, self.wanted)), tidy.has_quotes
        try:
            table = csv.read_csv(
                pa.BufferReader(tidy.data),
                csv.ReadOptions(
                    use_threads=False,
                    block_size=len(tidy.data) + 1,
                    column_names=[str(index) for index in range(width)],
                ),
                csv.ParseOptions(
                    delimiter=self.syntax.delimiter,
                    quote_char='"' if quotes else False,
                    newlines_in_values=quotes,
                    ignore_empty_lines=False,
                ),
                csv.ConvertOptions(
                    include_columns=list(dict.fromkeys(wanted)),
                    column_types=dict.fromkeys(wanted, pa.binary()),
                ),
            )
        except pa.ArrowInvalid:
            return None
        columns = [table[name] for name in wanted]
        return [one.chunk(0) if one.num_chunks == 1 else one.combine_chunks() for one in columns]

    def by_width(self, tidy: Block, widths: Indexes) -> tuple[list[pa.Array], Indexes]:
        """The columns of the records whose width is not 0, and which records those are.

        Both parsers want rows of one width, so they get each width in turn.
        """
        parts, records = [[pa.nulls(0, pa.binary())] * len(self.wanted)], [np.zeros(0, np.intp)]
        for width in np.flatnonzero(np.bincount(widths[widths > 0])).tolist():
            records.append(np.flatnonzero(widths == width))
            alike = Block(_joined(tidy, records[-1]), tidy.openers)
            columns = self.even(alike, width) or self.general(alike, width)
            if not columns or len(columns[0]) != len(records[-1]):
                raise InputError("the ends of some rows are unclear")
            parts.append(columns)
        joined = [pa.concat_arrays(pieces) for pieces in zip(*parts, strict=True)]
        return joined, np.concatenate(records)


def _joined(block: Block, records: Indexes) -> bytes:
    """The text of some records, copied a run of neighbours at a time."""
    breaks = np.flatnonzero(np.diff(records) != 1)
    starts = block.bounds[records[np.append(0, breaks + 1)]]
    ends = block.bounds[records[np.append(breaks, -1)] + 1]
    runs = binary_array(np.stack([starts, ends], axis=1).ravel(), block.data)
    offsets, data = string_buffers(runs.take(int64_array(np.arange(0, len(runs), 2))))
    return data[: offsets[-1]].tobytes()
