"""Rows that a caller hands over as Arrow batches. They go the way that a file's columns go."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from rangef0_beam.columns import typed_keys
from rangef0_beam.columns.cells import is_text
from rangef0_beam.columns.converter import Converter, Table, wanted_rows
from rangef0_beam.columns.names import Fields
from rangef0_beam.columns.question import Column, Question
from rangef0_beam.errors import InputError
from rangef0_beam.io import reader, versions
from rangef0_beam.io.dialect import Dialect
from rangef0_beam.io.paths import File
from rangef0_beam.io.splits import Piece, Split, typed_piece
from rangef0_beam.notes import Note

Chunk = tuple[int, Table]  # Some rows, after the number of those that came before them.


def in_one_zone(question: Question, dialect: Dialect | None) -> tuple[Question, Dialect]:
    """A caller may name the time zone in either."""
    dialect = dialect or Dialect()
    if question.timezone and dialect.timezone not in ("UTC", question.timezone):
        raise ValueError("the reader and its dialect are given different time zones")
    dialect = replace(dialect, timezone=question.timezone or dialect.timezone)
    if question.window is not None:
        question = replace(question, timezone=dialect.timezone)
    return question, dialect


def fields_in(schema: pa.Schema, columns: list[Column]) -> Fields:
    fields = Fields.of(schema, columns)
    for column, (name, *_) in fields.paths.items():
        if isinstance(column, int) and str(column) in schema.names and name != str(column):
            raise InputError(
                f"column number {column} is called {name!r}, and another is called '{column}': "
                "give the name of the one that you mean, in quotes"
            )
    for name, *_ in fields.paths.values():
        if schema.names.count(name) > 1:
            raise InputError(f"several columns are called {name!r}: rename all but one")
    return fields


def columns_of(rows: pa.RecordBatch | pa.Table, columns: list[Column]) -> Iterator[Table]:
    """Those columns of each batch that has rows."""
    for batch in filter(len, rows.to_batches() if isinstance(rows, pa.Table) else [rows]):
        yield fields_in(batch.schema, columns).pick(batch)


def count_of(columns: Table) -> int:
    return len(next(iter(columns.values())))


def converter_by_types(
    types: Mapping[Column, pa.DataType], question: Question, dialect: Dialect
) -> Converter | None:
    """None if only rows can show what the columns hold, as with text."""
    plain = {column: typed_keys.plain_type(kind, column) for column, kind in types.items()}
    if any(is_text(plain[column]) for column in question.measured):
        return None
    zeros = pa.py_buffer(np.zeros(64, np.uint8))
    sample = {
        column: pa.Array.from_buffers(kind, 1, [None, *[zeros] * (kind.num_buffers - 1)])
        for column, kind in plain.items()
    }
    found = Converter.for_sample(sample, replace(question, where=None), dialect.notation())
    return replace(found, question=question)


def converter_by_rows(sample: Table, question: Question, dialect: Dialect) -> Converter | None:
    """None if no row meets the question's conditions."""
    told = dialect.notation()
    if not count_of(wanted_rows(sample, question, told)):
        return None
    return Converter.for_sample(sample, question, told)


@dataclass(frozen=True)
class HandedSplit:
    """Several may draw on one iterator of chunks."""

    name: str
    converter: Converter
    chunks: Iterable[Chunk]
    size: int = 0

    def read(self) -> Iterator[Piece]:
        converter = self.converter
        for before, columns in self.chunks:
            if not converter.sampled:  # No row meets the conditions.
                yield Piece(count_of(columns), left_out=count_of(columns))
                continue
            if not before:  # The types may have settled the converter, but only rows give notes.
                yield Piece(notes=_notes_on(columns, converter))
            yield typed_piece(converter, columns, self.name, before)


def _notes_on(sample: Table, converter: Converter) -> tuple[Note, ...]:
    try:
        return Converter.for_sample(sample, converter.question, converter.notation).notes
    except InputError:  # These rows are no fair sample. Their own faults are found next.
        return ()


def task_of(name: str, split: Split, dialect: Dialect) -> reader.Task:
    return reader.Task(File(name, 0, versions.IN_MEMORY), split, dialect)
