"""Plans and reads the splits of a JSON document."""

import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from itertools import chain, takewhile

import numpy as np
import pyarrow as pa

from rangef0_beam.columns.cells import Unreadable
from rangef0_beam.columns.converter import Converter, wanted_rows
from rangef0_beam.columns.names import Names, locate
from rangef0_beam.columns.notation import Notation
from rangef0_beam.columns.question import Column, Question
from rangef0_beam.errors import InputError
from rangef0_beam.io import streams
from rangef0_beam.io.blocks import LF, Block
from rangef0_beam.io.formats import json_records
from rangef0_beam.io.formats.delimited.strays import is_word
from rangef0_beam.io.formats.json_cursor import (
    Arrays,
    Cursor,
    Enough,
    NoArray,
    Records,
    gathered,
    with_arrays,
)
from rangef0_beam.io.formats.json_document.detection import starts_with_array
from rangef0_beam.io.formats.json_records import DECODER, JsonRecords, Record
from rangef0_beam.io.shortcut import Shortcut
from rangef0_beam.io.source import Source
from rangef0_beam.io.splits import Piece, Plan
from rangef0_beam.io.text import Body, Rows, TextSplit
from rangef0_beam.notes import Note

_HEAD_BYTES, _SAMPLE_BYTES = 1 << 16, 1 << 20
_SEARCHED_BYTES = 64 << 20


def names(source: Source) -> Names:
    with _naming_arrays(source):
        return _names(source, _first_records(source, _array_path(source)))


def first_arrays(source: Source) -> Arrays:
    """The arrays near the start of a file that is one object, which may be wrapped round them."""
    if _array_path(source) is not None:
        return []
    with suppress(InputError):  # It may be too long for a row.
        if len(_first_records(source, None)) > 1:
            return []

    def chunks() -> Iterator[bytes]:
        seen = 0
        for chunk in source.stream.chunks():
            if (seen := seen + len(chunk)) > _SEARCHED_BYTES:
                raise Enough
            yield chunk

    return Cursor(chunks(), source.file.path).arrays()


def _names(source: Source, records: list[Record]) -> Names:
    if records and isinstance(records[0], list):
        own = _header(records, source)
        return Names(own, len(own) or max(map(len, records)))
    return json_records.names_of(records)


@contextmanager
def _naming_arrays(source: Source) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        if _array_path(source) is not None and not isinstance(error, NoArray):
            raise
        # If the document is malformed, this says so again.
        arrays = Cursor(source.stream.chunks(), source.file.path).arrays()
        kind = NoArray if isinstance(error, NoArray) else InputError
        reason = kind(str(error).removeprefix(f"{source.file.path}, "))
        raise with_arrays(reason, arrays, likely=True) if arrays else error from None


def plan(source: Source) -> Plan:
    question, path = source.question, _array_path(source)
    with _naming_arrays(source):
        records = _first_records(source, path)
        source.require_ranges(lambda _: _names(source, records))
        layout, notes = _lay_out(source, path, records)
    body, told = Document(source.stream, layout, 0, 1, path), source.dialect.notation()
    converter = Converter.for_sample(sample := body.sample(question, told), question, told)
    splits = _splits(body, converter, source.split_count if source.stream.splittable else 1)
    ways = [f"read as {layout.description}", *converter.describe_ends()]
    return Plan(splits, 0, ways, notes, sample)


def _array_path(source: Source) -> str | None:
    """None if the rows are in no array. A path may start as in jq or JSONPath."""
    if (path := source.dialect.records) is not None:
        return re.sub(r"^\$?(?:\.|$)|\[\*?\]$", "", path)
    return "" if starts_with_array(source) else None


def _records(chunks: Iterator[bytes], file: str, path: str | None) -> Iterator[Records]:
    cursor = Cursor(chunks, file)
    return cursor.loose_records() if path is None else cursor.records(path)


def _first_records(source: Source, path: str | None) -> list[Record]:
    chunks, seen = source.stream.chunks(size=_HEAD_BYTES), 0

    def is_early(block: Block) -> bool:
        nonlocal seen
        return (seen := seen + len(block.data)) - len(block.data) < _SAMPLE_BYTES

    found = JsonDocument.first_records(
        takewhile(is_early, _records(chunks, source.file.path, path))
    )
    chunks.close()
    return found


def _lay_out(
    source: Source, path: str | None, records: list[Record]
) -> tuple["JsonDocument", list[Note]]:
    columns, file = source.question.columns, source.file.path
    if not records or isinstance(records[0], dict):
        notes = json_records.lone_record_notes(file, records) if path is None else []
        return JsonDocument(json_records.paths_of(columns, records), path), notes
    header, notes = _header(records, source), []
    if source.dialect.header is None and not header and all(map(_is_word, records[0])):
        guess = f"The first row of {file} was read, by a guess, as data; see --header."
        notes = [Note("guessed header", guess)]
    found = locate(columns, header, max(map(len, records)))
    return JsonDocument({c: str(index) for c, index in found.items()}, path, bool(header)), notes


def _is_word(cell: object) -> bool:
    return isinstance(cell, str) and is_word(cell)


def _header(records: list[Record], source: Source) -> list[str]:
    """The first of rows that are arrays, if it has words where the next has other values."""
    first, *others = records
    named = any(isinstance(column, str) for column in source.question.columns)
    unlike = bool(others) and not all(map(_is_word, others[0]))
    shown = all(isinstance(cell, str) for cell in first) and (
        named or (unlike and all(map(_is_word, first)))
    )
    wanted = shown if source.dialect.header is None else source.dialect.header
    return [str(cell) for cell in first] if wanted else []


@dataclass(frozen=True)
class JsonDocument(JsonRecords):
    path: str | None = None
    header: bool = False
    IN_DOCUMENT = True

    @property
    def description(self) -> str:
        if self.path is None:
            return "JSON objects"
        array = f"the JSON array at {self.path}" if self.path else "a JSON array"
        return array + ", with a header" * self.header

    @staticmethod
    def load(block: Block, index: int) -> Record:
        assert isinstance(block, Records)
        try:
            value = DECODER.decode(block.record(index).decode("utf-8", "surrogateescape"))
        except ValueError:
            raise block.malformed(index) from None
        if not isinstance(value, dict | list):
            raise Unreadable("is not a JSON object, nor an array")
        return value

    def parse(self, block: Block) -> Rows:
        rows = super().parse(block)
        if self.header and isinstance(block, Records) and block.opens_array:
            records = np.arange(rows.record_count) if rows.records is None else rows.records
            if 0 not in rows.rejected:
                rows.columns = {column: cells[1:] for column, cells in rows.columns.items()}
                rows.records, rows.skipped = records[1:], 1
        return rows


@dataclass(frozen=True)
class Document(Body):
    path: str | None

    def records(self, chunks: Iterator[bytes]) -> Iterator[Records]:
        return _records(chunks, self.stream.file.path, self.path)

    def sample(self, question: Question, told: Notation) -> dict[Column, pa.Array]:
        chunks = self.stream.chunks(size=_SAMPLE_BYTES)
        for block in self.records(chunks):
            found = self.layout.parse(block).columns
            if len(next(iter(wanted_rows(found, question, told).values()))):
                chunks.close()
                return found
        return dict.fromkeys(question.columns, pa.nulls(0, pa.binary()))


@dataclass(frozen=True)
class DocumentSplit(TextSplit):
    """The whole file; or with a `line`, the records that fill [start, end), which starts there."""

    body: Document
    line: int | None = None
    opens_array: bool = False

    def read(self, shortcut: Shortcut | None = None) -> Iterator[Piece]:
        stream = self.body.stream
        if self.line is None:
            chunks = stream.chunks() if stream.splittable else streams.read_ahead(stream.chunks())
            blocks, layout = self.body.records(chunks), self.body.layout
            headed = isinstance(layout, JsonDocument) and layout.header  # Each array has its own.
            yield from map(self._parsed, blocks if headed else gathered(blocks))
            return
        array = chain([b"["], stream.chunks(self.start, self.end), [b"]"])
        for block in Cursor(array, stream.file.path, self.start - 1, self.line).records(""):
            yield self._parsed(replace(block, opens_array=block.opens_array and self.opens_array))

    def _parsed(self, block: Block) -> Piece:
        return self._piece(block, self.body.layout.parse(block))


def _splits(body: Document, converter: Converter, count: int) -> list[DocumentSplit]:
    """Nothing near a comma shows that it is between records, so the quotes and brackets of the
    whole file are followed here. That also checks all that lies outside the array.
    """
    size = body.stream.file.size
    whole = [DocumentSplit(body, converter, 0, size)]
    if count == 1 or body.path is None:
        return whole
    splits: list[DocumentSplit] = []
    for block in body.records(body.stream.chunks()):
        if block.opens_array and splits:
            return whole
        if block.opens_array:
            splits.append(DocumentSplit(body, converter, block.offset, 0, block.line, True))
        line, counted = block.line or 1, 0
        # Each end but the last is just past a comma.
        while (
            index := np.searchsorted(
                block.ends, splits[-1].start + size // count + 2 - block.offset
            )
        ) < len(block.ends) - 1:
            end = int(block.ends[index])
            line, counted = line + block.data.count(LF, counted, end), end
            splits[-1] = replace(splits[-1], end=block.offset + end - 1)
            splits.append(DocumentSplit(body, converter, block.offset + end, 0, line))
        splits[-1] = replace(splits[-1], end=block.offset + len(block.data))
    return splits or whole
