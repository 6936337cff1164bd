"""The columns of a GFF file, and its blocks as rows of them."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from urllib.parse import unquote_to_bytes

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from rangef0_beam.columns.cells import mask
from rangef0_beam.columns.names import Names, folded, locate
from rangef0_beam.columns.question import Column, Question
from rangef0_beam.io import blocks, text
from rangef0_beam.io.blocks import Block
from rangef0_beam.io.formats import features
from rangef0_beam.io.formats.features import Features
from rangef0_beam.io.formats.gff import attributes
from rangef0_beam.io.formats.gff.sequences import Sequences, is_row
from rangef0_beam.io.source import Source
from rangef0_beam.io.splits import Plan
from rangef0_beam.io.text import Layout, Rows
from rangef0_beam.notes import Note
from rangef0_beam.sketches.arrays import array_of, string_buffers

NAMES = ("seqid", "source", "type", "start", "end", "score", "strand", "phase", "attributes")

_PREFIX = "attributes."
_ALIASES = {"chrom": 0, "seqname": 0, "feature": 2, "frame": 7, "attribute": 8}
_ENDS = range(3, 5)
_ESCAPED, _OPTIONAL, _ATTRIBUTES = (0, 1, 2), (5, 7), 8
_SAMPLE_ROWS = 1000
_LIST = -9  # No question has a column below 1, so this name is free.


def names(source: Source, blanks: bool) -> Names:
    return Names(_Columns(source, _lists(blanks)).names())


def plan(source: Source, blanks: bool) -> Plan:
    table = _lists(blanks)
    columns = _Columns(source, table)
    question = source.question = features.with_defaults(source.question, columns.index, _ENDS)
    tags = {one: columns.tag(one) for one in question.columns if _is_attribute(one)}
    indexes = {one: columns.index(one) for one in question.columns if one not in tags}
    table = replace(table, indexes=indexes | ({_LIST: _ATTRIBUTES} if tags else {}))
    layout = Gff(table, tags, _taken_whole(question), Sequences.of(source))
    return text.plan(source, layout, features.header_records(source.head, _ENDS))


def _lists(blanks: bool) -> Features:
    """GFF2 may end after the eighth field, and GTF may have a comment after the ninth."""
    return Features("GFF", {_LIST: _ATTRIBUTES}, len(NAMES), range(8, 11), b"#", blanks)


def _is_attribute(column: Column) -> bool:
    return isinstance(column, str) and column.lower().startswith(_PREFIX)


def _taken_whole(question: Question) -> frozenset[Column]:
    compared = (one.column for one in question.conditions if "~" not in one.operator)
    return frozenset([*question.keys, *question.labels, *compared])


class _Columns:
    def __init__(self, source: Source, lists: Features) -> None:
        self._source, self._lists = source, lists

    def index(self, column: Column) -> int:
        if _is_attribute(column):
            return _ATTRIBUTES
        if (index := _ALIASES.get(folded(str(column)))) is not None:
            return index
        known = folded(str(column)) in NAMES or isinstance(column, int)
        return locate([column], NAMES if known else self.names())[column]

    def tag(self, column: Column) -> bytes:
        """Some attributes first occur far down a file, so all of it may be searched."""
        tag, any_row = str(column)[len(_PREFIX) :].encode("utf-8", "surrogateescape"), False
        for block in self._blocks():
            if tag in block.data or not any_row:
                cells = self._lists.parse(block).columns[_LIST]
                any_row |= len(cells) > 0
                if attributes.find(cells, tag)[1].any():
                    return tag
        if not any_row:
            return tag
        names = self.names()
        return names[locate([column], names)[column]][len(_PREFIX) :].encode()

    def names(self) -> list[str]:
        """With the attributes of the first rows."""
        lists = (self._lists.parse(block).columns[_LIST] for block in self._blocks())
        samples = (cells[:_SAMPLE_ROWS].to_pylist() for cells in lists)
        first: list[bytes] = next(filter(None, samples), [])
        tags = dict.fromkeys(tag for cell in first for tag in attributes.tags(cell))
        return [*NAMES, *(_PREFIX + tag.decode("utf-8", "replace") for tag in tags)]

    def _blocks(self) -> Iterator[Block]:
        sequences, chunks = Sequences(in_order=True), self._source.stream.chunks(size=1 << 18)
        for block in blocks.cut(chunks, self._source.file.path, None, 0, 1):
            if count := sequences.first_in(block):
                yield _first(block, count)
            if count < len(block.records):
                return


@dataclass(frozen=True)
class Gff(Layout):
    table: Features
    tags: dict[Column, bytes]
    whole: frozenset[Column]  # The columns of which a list of values would be misleading.
    sequences: Sequences
    description = "GFF or GTF"

    def with_numeric(self, columns: set[Column]) -> "Gff":
        return replace(self, table=self.table.with_numeric(columns))

    def parse(self, block: Block) -> Rows:
        count, total = self.sequences.first_in(block), len(block.records)
        if count:
            rows = self.table.parse(_first(block, count))
        else:
            rows = Rows(dict.fromkeys(self.table.indexes, pa.nulls(0, pa.binary())), 0)
        if count < total:
            rows.record_count, rows.skipped = total, rows.skipped + total - count
            rows.notes += _lost_rows(block, count)
        for column, index in self.table.indexes.items():
            if index in _ESCAPED:
                rows.columns[column] = _unescaped(rows.columns[column])
            elif index in _OPTIONAL and column in self.table.numeric:
                rows.columns[column] = _without_dots(rows.columns[column])
        lists = rows.columns.pop(_LIST, None)
        for column, tag in self.tags.items():
            rows.columns[column], counts = attributes.find(lists, tag)
            if column in self.whole and counts.max(initial=0) > 1:
                row = int(counts.argmax())
                cited = block.cite(row if rows.records is None else int(rows.records[row]))
                rows.notes.append(_list_note(cited, column))
        return rows


def _first(block: Block, count: int) -> Block:
    whole = count == len(block.records)
    return block if whole else replace(block, data=block.data[: block.bounds[count]])


def _lost_rows(block: Block, first: int) -> list[Note]:
    """Rows among the sequences, as where files were joined."""
    if block.data.find(b"\t", block.bounds[first]) < 0:
        return []
    tabbed = np.flatnonzero(mask(pc.match_substring(block.records[first:], "\t"))) + first
    for index in tabbed.tolist():
        if is_row(block.record(index)):
            said = (
                f"{block.cite(index)} was skipped, since the rows of a GFF file end where its "
                "sequences start. If files were joined, give them one by one."
            )
            return [Note("rows after sequences", said)]
    return []


def _list_note(cited: str, column: Column) -> Note:
    said = (
        f"{cited} has several values of {column}, which were taken as one text, with commas "
        "between them. To pick the rows that have one of them, pass "
        f"--where '{column}~(^|,)VALUE(,|$)'."
    )
    return Note("attribute with several values", said)


def _unescaped(cells: pa.Array) -> pa.Array:
    if cells.type == pa.int64():
        return cells
    offsets, data = string_buffers(cells)
    if not (data[offsets[0] : offsets[-1]] == ord("%")).any():
        return cells
    distinct = cells.dictionary_encode()
    plain = list(map(unquote_to_bytes, distinct.dictionary.to_pylist()))
    return array_of(plain, pa.binary()).take(distinct.indices)


def _without_dots(cells: pa.Array) -> pa.Array:
    """A dot stands for a number that is missing."""
    if cells.type == pa.int64():
        return cells
    dots = pc.equal(cells, array_of([b"."], pa.binary())[0])
    return pc.if_else(dots, pa.nulls(len(cells), pa.binary()), cells)
