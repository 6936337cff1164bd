"""What text formats share: they are split by bytes, and parsed a block of lines at a time."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cache, partial
from itertools import pairwise

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from rangef0_beam.columns.converter import Converter, wanted_rows
from rangef0_beam.columns.notation import Notation
from rangef0_beam.columns.question import Column, Question
from rangef0_beam.errors import InputError
from rangef0_beam.io import blocks, quoting, streams
from rangef0_beam.io.blocks import Block
from rangef0_beam.io.faults import BadRow
from rangef0_beam.io.shortcut import Fields, Shortcut, route
from rangef0_beam.io.source import Source
from rangef0_beam.io.splits import Piece, Plan, cell_text, printable
from rangef0_beam.io.streams import Stream
from rangef0_beam.notes import Note


@dataclass
class Rows:
    """A block's records: each is a row of `columns`, or `rejected`, or `skipped`."""

    columns: dict[Column, pa.Array]
    record_count: int
    records: NDArray[np.intp] | None = None  # Each row's record, unless they are one to one.
    rejected: dict[int, str] = field(default_factory=dict)
    skipped: int = 0
    notes: list[Note] = field(default_factory=list)


class Layout:
    """One file's format, with all that was detected about it."""

    @property
    def description(self) -> str:
        raise NotImplementedError

    @property
    def openers(self) -> bytes | None:
        """The bytes after which a quote opens a field, or None if quotes cannot hide line ends."""
        return None

    @property
    def fields(self) -> Fields | None:
        """For a shortcut, if its rows may take one."""
        return None

    def parse(self, block: Block) -> Rows:
        raise NotImplementedError

    def with_numeric(self, columns: set[Column]) -> "Layout":
        """The same layout, but free to give these columns as integers in place of text."""
        return self


@dataclass(frozen=True)
class Body:
    """The rows of a file, which start at `offset`, on `line`."""

    stream: Stream
    layout: Layout
    offset: int
    line: int

    def sample(self, question: Question, told: Notation) -> dict[Column, pa.Array]:
        """The first rows that the question wants, however many other lines come before them."""
        chunks, path = (
            self.stream.chunks(self.offset, size=1 << (20 if question.conditions else 16)),
            self.stream.file.path,
        )
        for block in blocks.cut(chunks, path, self.layout.openers, self.offset, self.line):
            found = self.layout.parse(block).columns
            if len(next(iter(wanted_rows(found, question, told).values()))):
                chunks.close()
                return found
        return dict.fromkeys(question.columns, pa.nulls(0, pa.binary()))


def require_ranges(question: Question) -> None:
    if question.lacks_ranges:
        raise InputError(
            "say where the ranges are, with --start and --end or --length; "
            "only the formats bed, gff, interval-list and cidr need no columns"
        )


def plan(source: Source, layout: Layout, skipped: int = 0, doubt_points: bool = False) -> Plan:
    """The splits of the rows that follow the first `skipped` records.

    With `doubt_points`, a point in a number may separate thousands.
    """
    question, stream, head = source.question, source.stream, source.head
    require_ranges(question)
    line, offset = Block(head.data, layout.openers, head.offset, 1).place(skipped)
    told = source.dialect.notation(doubt_points)
    sample = Body(stream, layout, offset, line or 1).sample(question, told)
    converter = Converter.for_sample(sample, question, told)
    body = Body(stream, layout.with_numeric(converter.numeric), offset, line or 1)
    count = source.split_count if stream.splittable else 1
    cuts = [stream.file.size * i // count for i in range(count + 1)]
    splits = [TextSplit(body, converter, start, end) for start, end in pairwise(cuts)]
    return Plan(splits, skipped, [f"read as {layout.description}", *converter.describe_ends()])


@dataclass(frozen=True)
class TextSplit:
    """The records that start in [start, end)."""

    body: Body
    converter: Converter
    start: int
    end: int

    @property
    def size(self) -> int:
        return self.end - self.start

    def read(self, shortcut: Shortcut | None = None) -> Iterator[Piece]:
        body, stream, openers = self.body, self.body.stream, self.body.layout.openers
        if stream.splittable:
            start = blocks.record_start(stream, body.offset, self.start, openers, opening=True)
            end = blocks.record_start(stream, body.offset, self.end, openers)
            chunks: Iterator[bytes] = stream.chunks(start, end)
        else:
            start, end = body.offset, self.end
            chunks = streams.read_ahead(stream.chunks(start))
        line = body.line if start == body.offset else None
        way = route(body.layout.fields, self.converter) if shortcut else None
        for block in blocks.cut(chunks, stream.file.path, openers, start, line):
            if block.ends_file and end < stream.file.size:
                block = self._check_seam(block)
            # A file's last rows may be its totals.
            if shortcut and way and not block.ends_file:
                size, count = shortcut(way, memoryview(block.data))
                yield Piece(count, size=size * stream.splittable, notes=self.converter.notes)
                if not (block := block.after(size, count)).data:
                    continue
            yield self._piece(block)

    def _check_seam(self, block: Block) -> Block:
        """The next split took this block's end to be outside quotes. Only here is that known."""
        data, openers, path = block.data, block.openers, self.body.stream.file.path
        if openers and quoting.is_inside(lambda a, b: data[a:b], 0, len(data), openers):
            raise blocks.unclosed_quote(path, f"after byte offset {block.offset}")
        return Block(data, openers, block.offset, block.line, path=path)

    def _piece(self, block: Block) -> Piece:
        stream, rows = self.body.stream, self.body.layout.parse(block)
        batches, faults, left_out = self.converter.convert(rows.columns)

        def bad_row(index: int, column: Column | None, cell: str | None, reason: str) -> BadRow:
            record = printable(block.record(index))
            name = None if column is None else str(column)
            shown = record if cell is None else cell
            return BadRow(stream.file.path, *block.place(index), name, shown, reason, record)

        bad = [bad_row(index, None, None, reason) for index, reason in rows.rejected.items()]
        cells = cache(partial(self.converter.cells, rows.columns))
        for row, (column, reason) in faults.items():
            index = row if rows.records is None else int(rows.records[row])
            bad.append(bad_row(index, column, cell_text(cells(column), row), reason))
        # A record that gave several rows is bad only once.
        bad = sorted({one.offset: one for one in bad}.values(), key=lambda one: one.offset or 0)
        left_out = left_out if rows.records is None else np.unique(rows.records[left_out])
        size = len(block.data) if stream.splittable else 0
        return Piece(
            rows.record_count,
            rows.skipped,
            batches,
            bad,
            size,
            [*rows.notes, *self.converter.notes],
            len(left_out),
        )
