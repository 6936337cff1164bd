"""The one path from a file to checked Arrow batches: plan its splits, then read each."""

import json
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import pairwise
from math import ceil

import pyarrow as pa

from rangef0_beam.errors import InputError
from rangef0_beam.io import blocks, formats, parquet, quoting, streams
from rangef0_beam.io.blocks import Block
from rangef0_beam.io.convert import Converter
from rangef0_beam.io.delimited import Delimited
from rangef0_beam.io.faults import BadRow
from rangef0_beam.io.numbers import NumberStyle
from rangef0_beam.io.options import Column, Dialect, Selection
from rangef0_beam.io.paths import File, open_bytes
from rangef0_beam.io.streams import Stream

GUESSED = "read, by a guess, as"

_SMALLEST_SPLIT, _LARGEST_SPLIT = 4 << 20, 64 << 20
_FEWEST_SPLITS = 8


@dataclass
class Piece:
    """A stretch of a file. Each of its `rows` is in a batch, or `bad`, or `skipped`."""

    rows: int = 0
    skipped: int = 0
    batches: list[pa.RecordBatch] = field(default_factory=list)
    bad: list[BadRow] = field(default_factory=list)
    size: int = 0  # Its share of the file's bytes.


@dataclass(frozen=True)
class TextSplit:
    """The records that start in [start, end)."""

    stream: Stream
    text: formats.Text
    converter: Converter
    start: int
    end: int

    @property
    def path(self) -> str:
        return self.stream.file.path

    def read(self) -> Iterator[Piece]:
        stream, text, openers = self.stream, self.text, self.text.layout.openers
        with _naming(self.path):
            if stream.splittable:
                start = blocks.record_start(stream, text.offset, self.start, openers)
                end = blocks.record_start(stream, text.offset, self.end, openers)
                chunks: Iterator[bytes] = stream.chunks(start, end)
            else:
                start, end = text.offset, self.end
                chunks = streams.read_ahead(stream.chunks(start))
            line = text.line if start == text.offset else None
            for block in blocks.cut(chunks, self.path, openers, start, line):
                if block.ends_file and end < stream.file.size:
                    block = self._check_seam(block)
                yield self._piece(block)

    def _check_seam(self, block: Block) -> Block:
        """The next split took this block's end to be outside quotes. Only here is that known."""
        data, openers = block.data, block.openers
        if openers and quoting.is_inside(lambda a, b: data[a:b], 0, len(data), openers):
            raise blocks.unclosed_quote(self.path, f"after byte offset {block.offset}")
        return Block(data, openers, block.offset, block.line)

    def _piece(self, block: Block) -> Piece:
        rows = self.text.layout.parse(block)
        batches, faults = self.converter.convert(rows.columns)

        def bad_row(index: int, column: Column | None, cell: str | None, reason: str) -> BadRow:
            record = _printable(block.record(index))
            name = None if column is None else str(column)
            shown = record if cell is None else cell
            return BadRow(self.path, *block.place(index), name, shown, reason, record)

        bad = [bad_row(index, None, None, reason) for index, reason in rows.rejected.items()]
        for row, (column, reason) in faults.items():
            index = row if rows.records is None else int(rows.records[row])
            bad.append(bad_row(index, column, cell_text(rows.columns[column], row), reason))
        bad.sort(key=lambda one: one.offset or 0)
        size = len(block.data) if self.stream.splittable else 0
        return Piece(rows.record_count, rows.skipped, batches, bad, size)


@dataclass(frozen=True)
class ParquetSplit:
    path: str
    fields: parquet.Fields
    converter: Converter
    groups: range
    first_row: int

    def read(self) -> Iterator[Piece]:
        before = self.first_row
        with _naming(self.path), parquet.opened(self.path) as file:
            for columns in self.fields.read(file, self.groups):
                yield (piece := typed_piece(self.converter, columns, self.path, before))
                before += piece.rows


Split = TextSplit | ParquetSplit


@dataclass
class Plan:
    """A file's splits, the lines above them, and how it is read, in words."""

    splits: list[tuple[Split, int]]  # Each with its share of the file's bytes.
    skipped: int = 0
    notes: list[str] = field(default_factory=list)


def plan(file: File, selection: Selection, dialect: Dialect, split_size: int | None = None) -> Plan:
    """Looks at the head of a file, so that all its splits read it alike."""
    count = ceil(file.size / split_size) if split_size else _split_count(file.size)
    with _naming(file.path):
        with open_bytes(file.path) as raw:
            magic = raw.read(len(parquet.MAGIC) + 1)
        named = dialect.format == "parquet" or file.path.lower().endswith(".parquet")
        if named and file.size >= len(magic) > 4 and not magic.startswith(parquet.MAGIC):
            raise InputError("it is not a Parquet file")
        if magic == parquet.MAGIC + b"\x15" or (named and file.size):
            return _plan_parquet(file, selection, dialect, count)
        return _plan_text(Stream.detect(file, dialect.encoding), selection, dialect, count)


def typed_piece(
    converter: Converter, columns: Mapping[Column, pa.Array], source: str, rows_before: int = 0
) -> Piece:
    """Converts columns that were never lines of text."""
    try:
        batches, faults = converter.convert(columns)
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError) as error:
        raise InputError(f"{source} has a column of a type that cannot be read: {error}") from None
    bad = []
    for row, (column, reason) in sorted(faults.items()):
        cells = {str(name): cell_text(values, row) for name, values in columns.items()}
        place = source, rows_before + row + 1, None, str(column)
        bad.append(
            BadRow(*place, cells[str(column)], reason, json.dumps(cells, ensure_ascii=False))
        )
    return Piece(len(next(iter(columns.values()))), 0, batches, bad)


def cell_text(cells: pa.Array, row: int) -> str:
    cell = cells[row : row + 1]
    value = (cell.cast(pa.string()) if pa.types.is_temporal(cell.type) else cell).to_pylist()[0]
    return _printable(value) if isinstance(value, bytes) else "" if value is None else str(value)


def _printable(raw: bytes) -> str:
    return raw.decode("utf-8", "backslashreplace")


@contextmanager
def _naming(path: str) -> Iterator[None]:
    """Makes sure that whatever goes wrong names the file."""
    try:
        yield
    except InputError as error:
        raise error if str(error).startswith(path) else InputError(f"{path}: {error}") from None
    except (OSError, pa.ArrowInvalid, pa.ArrowNotImplementedError) as error:
        raise InputError(f"{path} cannot be read: {error}") from None


def _split_count(size: int) -> int:
    """A seam costs megabytes of reading. The in-process runner deals splits out in turn, so the
    cores should get as many each.
    """
    cores = os.cpu_count() or 1
    enough = max(_FEWEST_SPLITS, size / _LARGEST_SPLIT)
    return min(ceil(size / _SMALLEST_SPLIT), cores * ceil(enough / cores))


def _plan_text(stream: Stream, selection: Selection, dialect: Dialect, count: int) -> Plan:
    text = formats.lay_out(stream, selection, dialect)
    if isinstance(text, int):
        return Plan([], skipped=text)
    converter = Converter.for_sample(_sample(stream, text), text.selection, dialect, text.numbers)
    if isinstance(text.layout, Delimited):
        text = text._replace(layout=text.layout.with_numeric(converter.numeric))
    total = stream.file.size
    count = max(1, count) if stream.splittable else 1
    cuts = [total * i // count for i in range(count + 1)]
    splits: list[tuple[Split, int]] = [
        (TextSplit(stream, text, converter, start, end), end - start)
        for start, end in pairwise(cuts)
    ]
    way = f"{GUESSED if text.guessed else 'read as'} {text.layout.description}"
    return Plan(splits, text.skipped, [way, *converter.describe_ends()])


def _sample(stream: Stream, text: formats.Text) -> dict[Column, pa.Array]:
    """The first rows, however many other lines come before them."""
    chunks = stream.chunks(text.offset, size=1 << 16)
    for block in blocks.cut(chunks, stream.file.path, text.layout.openers, text.offset, text.line):
        columns = text.layout.parse(block).columns
        if len(next(iter(columns.values()))):
            chunks.close()
            return columns
    return dict.fromkeys(text.selection.columns, pa.array([], pa.binary()))


def _plan_parquet(file: File, selection: Selection, dialect: Dialect, count: int) -> Plan:
    if selection.spans is None:
        raise InputError("say where the ranges are, with --start and --end or --length")
    with parquet.opened(file.path) as opened:
        fields = parquet.Fields.of(opened.schema_arrow, selection.columns)
        groups = opened.metadata.num_row_groups
        sample = next(fields.read(opened, range(groups)), None)
        rows = [opened.metadata.row_group(group).num_rows for group in range(groups)]
    if sample is None:
        return Plan([])
    converter = Converter.for_sample(sample, selection, dialect, NumberStyle())
    count = min(groups, count)
    cuts = [groups * i // count for i in range(count + 1)]
    splits: list[tuple[Split, int]] = [
        (ParquetSplit(file.path, fields, converter, range(a, b), sum(rows[:a])), file.size // count)
        for a, b in pairwise(cuts)
    ]
    return Plan(splits, 0, ["read as Parquet", *converter.describe_ends()])
