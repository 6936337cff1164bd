"""What GFF and interval lists share: fixed columns, a chromosome first, and positions from 1."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from rangef0_beam.columns.cells import mask
from rangef0_beam.columns.names import folded
from rangef0_beam.columns.question import Column, Figure, Question
from rangef0_beam.errors import InputError
from rangef0_beam.io.blocks import Block
from rangef0_beam.io.formats.delimited.cutter import Cutter
from rangef0_beam.io.formats.delimited.head import TITLE_LINES
from rangef0_beam.io.formats.delimited.syntax import Syntax
from rangef0_beam.io.quoting import byte_set
from rangef0_beam.io.source import Source
from rangef0_beam.io.text import Layout, Rows
from rangef0_beam.sketches.arrays import int64_array, string_buffers

_TABS = Syntax("\t", quotes=False)
_NO_ROW = r"^(?:\xef\xbb\xbf)?(?:[\s\x1a]*$|\s*#|(?:track|browser)\s+[a-zA-Z]\w*[=\s])"


def is_asked_by_name(source: Source) -> bool:
    """Otherwise the file is a plain table: its columns go by number, or by a header of its own."""
    question = source.question
    names = {folded(column) for column in question.columns if isinstance(column, str)}
    if question.lacks_ranges or not names:
        return question.lacks_ranges
    head = source.head.data[: 1 << 16].decode("utf-8", "replace")
    gap = "\t" if "\t" in head else None
    lines = (line.split(gap) for line in head.splitlines())
    worded = (fields for fields in lines if len(fields) > 2 and not any(map(str.isdigit, fields)))
    return not any(names <= set(map(folded, fields)) for fields in worded)


def with_defaults(question: Question, index: Callable[[Column], int], ends: range) -> Question:
    """`ends` are the indexes of the start and the end."""
    if question.figure is Figure.LABEL:
        return question
    if question.lacks_ranges:
        question = replace(question, start="start", end="end")
    read = question.columns
    # The chromosome stays a label even when it is the key, so that keys can be rolled up.
    chromosome = next((one for one in question.keys if one in read and index(one) == 0), "chrom")
    labels = [one for one in question.labels if one not in read or index(one) != 0]
    start = question.spans[0].start
    if question.figure is Figure.BOX or start not in read or index(start) not in ends:
        return replace(question, label=(chromosome, *labels), origin=0)
    if question.decimals:
        raise InputError("its positions are whole numbers: leave out --decimals")
    return replace(question, label=(chromosome, *labels), half_open=False, origin=1)


def has_blanks(lines: Sequence[bytes]) -> bool:
    """Whether blanks stand where the tabs should, as in text that was copied from a page."""
    return bool(lines) and not any(b"\t" in line for line in lines)


def header_records(head: Block, ends: range) -> int:
    """The records down to a row of names, which some programs add; or 0 if there is none."""
    for index in range(min(len(head.records), TITLE_LINES)):
        fields = re.split(rb"\t| +", head.record(index).lower())
        if fields[ends.start : ends.stop] == [b"start", b"end"]:
            return index + 1
        if fields[ends.start : ends.stop] and fields[ends.start].isdigit():
            break
    return 0


@dataclass(frozen=True)
class Features(Layout):
    name: str
    indexes: dict[Column, int]
    width: int
    widths: range  # The numbers of fields that a row may have.
    marks: bytes  # The bytes that start a line that is no row.
    blanks: bool = False
    numeric: frozenset[Column] = frozenset()

    @property
    def description(self) -> str:
        return self.name

    def with_numeric(self, columns: set[Column]) -> "Features":
        return replace(self, numeric=frozenset(columns))

    def parse(self, block: Block) -> Rows:
        tidy = self._with_tabs(block) if self.blanks else block
        cutter = Cutter(_TABS, list(self.indexes.values()))
        numeric = {at for at, column in enumerate(self.indexes) if column in self.numeric}
        marked = byte_set(self.marks + b" \t\r\n\xef")[tidy.text[tidy.bounds[:-1]]]
        if not marked.any() and (columns := cutter.even(tidy, self.width, numeric)):
            return Rows(dict(zip(self.indexes, columns, strict=True)), len(marked))
        widths = _TABS.widths(tidy)
        wrong = (widths < max(self.widths.start, max(cutter.wanted) + 1)) | (
            widths >= self.widths.stop
        )
        skipped = byte_set(self.marks)[tidy.text[tidy.bounds[:-1]]]
        suspects = np.flatnonzero((marked | wrong) & ~skipped)
        lines = tidy.records.take(int64_array(suspects))
        skipped[suspects] = mask(pc.match_substring_regex(lines, _NO_ROW))
        columns, records = cutter.by_width(tidy, np.where(wrong | skipped, 0, widths))
        rejected = {
            index: f"has the wrong number of fields: {widths[index]}, not {self.width}"
            for index in np.flatnonzero(wrong & ~skipped).tolist()
        }
        cells = dict(zip(self.indexes, columns, strict=True))
        return Rows(cells, len(widths), records, rejected, int(skipped.sum()))

    def _with_tabs(self, block: Block) -> Block:
        """The last field keeps its blanks."""
        lines = pc.replace_substring_regex(
            block.records.view(pa.binary()), " +", "\t", max_replacements=self.width - 1
        )
        offsets, data = string_buffers(lines)
        return Block(data[offsets[0] : offsets[-1]].tobytes())
