"""What every format gives: a plan of splits, each of which reads as pieces."""

import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Protocol

import pyarrow as pa

from rangef0_beam.columns import missing
from rangef0_beam.columns.converter import Converter
from rangef0_beam.columns.question import Column
from rangef0_beam.errors import InputError
from rangef0_beam.io.faults import BadRow
from rangef0_beam.io.tally import Tally
from rangef0_beam.notes import Note


@dataclass
class Piece:
    """A stretch of a file. Each of its `rows` is used, `bad`, `skipped` or `left_out`."""

    rows: int = 0
    skipped: int = 0
    batches: Iterable[pa.RecordBatch] = ()
    bad: list[BadRow] = field(default_factory=list)
    size: int = 0  # Its share of the file's bytes, if that is known.
    notes: Sequence[Note] = ()
    left_out: int = 0


class Split(Protocol):
    """A part of a file that one worker reads. It is pickled on its way there."""

    @property
    def size(self) -> int:
        """Its share of the file's bytes."""

    @property
    def converter(self) -> Converter: ...

    def read(self) -> Iterator[Piece]: ...


@dataclass
class Plan:
    """A file's splits, the lines above them, and how it is read, in words."""

    splits: Sequence[Split] = ()
    skipped: int = 0
    ways: Sequence[str] = ()
    notes: Sequence[Note] = ()
    sample: Mapping[Column, pa.Array] = field(default_factory=dict)  # The first rows' cells.

    @property
    def tally(self) -> Tally:
        tally = Tally(files_read=1, rows_read=self.skipped, lines_skipped=self.skipped)
        tally.ways.update(self.ways)
        tally.notes.extend(self.notes)
        return tally


def typed_piece(
    converter: Converter, columns: Mapping[Column, pa.Array], source: str, rows_before: int = 0
) -> Piece:
    """Converts columns that were never lines of text."""
    try:
        batches, faults, left_out = converter.convert(columns)
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError) as error:
        raise InputError(f"{source} has a column of a type that cannot be read: {error}") from None
    bad, blamed = [], {column for column, _ in faults.values()}
    columns = {**columns, **{one: converter.cells(columns, one) for one in blamed}}
    for row, (column, reason) in sorted(faults.items()):
        cells = {str(name): cell_text(values, row) for name, values in columns.items()}
        place = source, rows_before + row + 1, None, str(column)
        bad.append(
            BadRow(*place, cells[str(column)], reason, json.dumps(cells, ensure_ascii=False))
        )
    return Piece(
        len(next(iter(columns.values()))), 0, batches, bad, 0, converter.notes, len(left_out)
    )


def cell_text(cells: pa.Array, row: int) -> str:
    cell = cells[row : row + 1]
    if pa.types.is_interval(cell.type) and (parts := cell[0].as_py()):
        return f"{parts.months} months {parts.days} days {parts.nanoseconds / 1e9:g} seconds"
    timed = pa.types.is_temporal(cell.type) and not cell.null_count
    if timed and (sign := missing.infinities(cell)[0]):
        return "infinity" if sign > 0 else "-infinity"
    value = (cell.cast(pa.string()) if timed else cell).to_pylist()[0]
    return printable(value) if isinstance(value, bytes) else "" if value is None else str(value)


def printable(raw: bytes) -> str:
    return raw.decode("utf-8", "backslashreplace")
