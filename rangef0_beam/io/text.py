"""What text formats share: they are split by bytes, and parsed a block of lines at a time."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cache, partial
from itertools import pairwise
from typing import ClassVar

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from rangef0_beam.columns.converter import Converter, wanted_rows
from rangef0_beam.columns.notation import Notation
from rangef0_beam.columns.question import Column, Question
from rangef0_beam.io import blocks, quoting, streams
from rangef0_beam.io.blocks import Block
from rangef0_beam.io.faults import BadRow
from rangef0_beam.io.shortcut import Fields, Route, Shortcut, route
from rangef0_beam.io.source import Source
from rangef0_beam.io.splits import Piece, Plan, cell_text, printable
from rangef0_beam.io.streams import Stream
from rangef0_beam.notes import Note
from rangef0_beam.sketches.arrays import array_of


@dataclass
class Rows:
    """A block's records: each is a row of `columns`, or `rejected`, or `skipped`."""

    columns: dict[Column, pa.Array]
    record_count: int
    records: NDArray[np.intp] | None = None  # Each row's record, unless they are one to one.
    rejected: dict[int, str] = field(default_factory=dict)
    skipped: int = 0
    notes: list[Note] = field(default_factory=list)
    following: "Layout | None" = None  # For the next block, if a line of this one can change it.


class Layout:
    """One file's format, with all that was detected about it."""

    missing: ClassVar[bytes | None] = None  # What the format writes where there is no value.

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
        layout = self.layout
        for block in blocks.cut(chunks, path, layout.openers, self.offset, self.line):
            rows = layout.parse(block)
            found, layout = rows.columns, rows.following or layout
            if len(next(iter(wanted_rows(found, question, told).values()))):
                chunks.close()
                return found
        return dict.fromkeys(question.columns, pa.nulls(0, pa.binary()))


def plan(source: Source, layout: Layout, skipped: int = 0, doubt_points: bool = False) -> Plan:
    """The splits of the rows that follow the first `skipped` records.

    With `doubt_points`, a point in a number may separate thousands.
    """
    question, stream, head = source.question, source.stream, source.head
    line, offset = Block(head.data, layout.openers, head.offset, 1).place(skipped)
    told = source.dialect.notation(doubt_points)
    sample = Body(stream, layout, offset, line or 1).sample(question, told)
    converter = Converter.for_sample(sample, question, told)
    body = Body(stream, layout.with_numeric(converter.numeric), offset, line or 1)
    count = source.split_count if stream.splittable else 1
    cuts = [stream.file.size * i // count for i in range(count + 1)]
    splits = [TextSplit(body, converter, start, end) for start, end in pairwise(cuts)]
    ways = [f"read as {layout.description}", *converter.describe_ends()]
    return Plan(splits, skipped, ways, sample=sample)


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
        layout = body.layout
        way = route(layout.fields, self.converter)
        skim = partial(_skim, shortcut, way, end == stream.file.size) if shortcut and way else None
        for block in blocks.cut(chunks, stream.file.path, openers, start, line, skim):
            if block.ends_file and end < stream.file.size:
                block = self._check_seam(block)
            if way and not (shortcut or block.ends_file):
                size, batch = way.batch(block.data)
                if size:
                    share = size if stream.splittable else 0
                    yield Piece(len(batch), 0, [batch], size=share, notes=self.converter.notes)
                    block = block.after(size, len(batch))
                if not block.data:
                    continue
            rows = layout.parse(block)
            layout = rows.following or layout
            yield self._piece(block, rows)

    def _check_seam(self, block: Block) -> Block:
        """The next split took this block's end to be outside quotes. Only here is that known."""
        data, openers, path = block.data, block.openers, self.body.stream.file.path
        if openers and quoting.is_inside(lambda a, b: data[a:b], 0, len(data), openers):
            raise blocks.unclosed_quote(path, f"after byte offset {block.offset}")
        return Block(data, openers, block.offset, block.line, path=path)

    def _piece(self, block: Block, rows: Rows) -> Piece:
        stream, missing = self.body.stream, self.body.layout.missing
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
            cell = cell_text(cells(column), row)
            if missing and cell == missing.decode():
                reason = _why_missing(column, cell, reason)
            bad.append(bad_row(index, column, cell, reason))
        # A record that gave several rows is bad only once.
        bad = sorted({one.offset: one for one in bad}.values(), key=lambda one: one.offset or 0)
        left_out = left_out if rows.records is None else np.unique(rows.records[left_out])
        size = len(block.data) if stream.splittable else 0
        question, path = self.converter.question, stream.file.path
        unnamed = _missing_labels(batches, question, missing, path) if missing else ()
        return Piece(
            rows.record_count,
            rows.skipped,
            batches,
            bad,
            size,
            [*rows.notes, *self.converter.notes, *unnamed],
            len(left_out),
        )


def _skim(
    shortcut: Shortcut, way: Route, ends_file: bool, text: bytes, last: bool
) -> tuple[int, int]:
    """A file's last block goes the usual way, since it may hold totals, and gives the notes."""
    return (0, 0) if last and ends_file else shortcut(way, memoryview(text))


def _why_missing(column: Column, mark: str, reason: str) -> str:
    cure = f"leave such rows out with --where '{column}!={mark}'"
    return f"{reason}, or {cure}" if "--open-until" in reason else f"is missing: {cure}"


def _missing_labels(
    batches: list[pa.RecordBatch], question: Question, mark: bytes, path: str
) -> Iterator[Note]:
    """A label is text as it is written, so the format's mark counts as one, as empty text does."""
    wanted = array_of([mark.decode()], pa.string())[0]
    for batch in batches if question.labels else ():
        label = batch.column("label")
        parts = label.flatten() if pa.types.is_struct(label.type) else [label]
        for column, part in zip(question.labels, parts, strict=True):
            if pc.equal(part, wanted).true_count:
                yield Note(
                    "missing label",
                    f"{path} has rows whose {column} is {wanted}, which stands for a missing "
                    f"value, and that was counted as one label like any other. To leave those "
                    f"rows out, pass --where '{column}!={wanted}'.",
                )
