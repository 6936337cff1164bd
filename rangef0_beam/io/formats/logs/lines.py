"""From a log's lines to columns. A kernel cuts the usual lines, and Python each of the others."""

from collections.abc import Iterable, Sequence
from typing import Protocol

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from rangef0_beam import native
from rangef0_beam.columns.cells import Unreadable
from rangef0_beam.columns.question import Column
from rangef0_beam.io.blocks import Block
from rangef0_beam.io.formats.logs.picks import Pick
from rangef0_beam.io.text import Rows
from rangef0_beam.notes import Note
from rangef0_beam.sketches.arrays import int64_array

RECORD_LIMIT = 1 << 20
OPEN_QUOTE = "has a quote that is not closed; if quotes are plain text here, pass --no-quotes"
MARK = b"\xef\xbb\xbf"  # Files that were joined have a byte-order mark at each seam.

Flags = NDArray[np.bool_]
Cells = Sequence[bytes | None]
Found = tuple[list[tuple[NDArray[np.int32], bytes, Flags]], Flags]

# With what a server that crashed, or an old Windows tool, leaves before the next line.
_BLANKS = b" \t\0\x1a"


class Cutter(Protocol):
    """Takes the wanted fields from lines. A field that a line lacks is None."""

    @property
    def limit(self) -> int:
        """The most bytes that a record may have."""

    def quickly(self, offsets: NDArray[np.int32], data: NDArray[np.uint8]) -> Found | None:
        """What the kernel makes of these lines, if there is one for them."""

    def singly(self, line: bytes, notes: list[Note]) -> Cells:
        """It may raise `Unreadable`. The text of a note goes on from the line, as its subject."""


def too_long(limit: int) -> str:
    return f"is longer than the limit of {limit >> 20} MiB"


def is_broken(text: bytes) -> bool:
    return b"\n" in text or b"\r" in text


def bare(line: bytes) -> bytes:
    """The line without what may stand before a # that starts it."""
    return line.lstrip(_BLANKS).removeprefix(MARK).lstrip(_BLANKS)


def rows_of(block: Block, picks: dict[Column, Pick], runs: Iterable[tuple[Cutter, range]]) -> Rows:
    """Each run is of neighbouring records, and together they are the whole block."""
    rows = Rows({}, len(block.bounds) - 1)
    parts: list[list[pa.Array]] = []
    records: list[NDArray[np.intp]] = []
    singles: dict[int, Cells] = {}
    for cutter, run in runs:
        offsets, unread = block.bounds[run.start : run.stop + 1], np.ones(len(run), bool)
        if native.compiled and (found := cutter.quickly(offsets, block.text)):
            parts.append([_array(*column) for column in found[0]])
            records.append(run.start + np.flatnonzero(~(unread := found[1])))
        singles |= _singly(block, cutter, run.start + np.flatnonzero(unread), rows)
    if singles or not parts:
        parts.append([_gathered([row[i] for row in singles.values()]) for i in range(len(picks))])
        records.append(np.fromiter(singles, np.intp, len(singles)))
    columns, rows.records = parts[0], np.concatenate(records)
    if len(parts) > 1:
        order = np.argsort(rows.records, kind="stable")
        columns = [
            pa.concat_arrays(some).take(int64_array(order)) for some in zip(*parts, strict=True)
        ]
        rows.records = rows.records[order]
    for (column, pick), cells in zip(picks.items(), columns, strict=True):
        rows.columns[column] = pick.finish(cells) if pick.finish and len(cells) else cells
    return rows


def _singly(
    block: Block, cutter: Cutter, indexes: NDArray[np.intp], rows: Rows
) -> dict[int, Cells]:
    """The cells of the records that are rows. The others are counted in `rows`."""
    found = {}
    for index in indexes.tolist():
        line = block.record(index)
        notes: list[Note] = []
        if bare(line)[:1] == b"#" and is_broken(line):  # Its quote has swallowed rows.
            rows.rejected[index] = OPEN_QUOTE
        elif bare(line)[:1] in (b"", b"#"):
            rows.skipped += 1
        elif len(line) > cutter.limit:
            rows.rejected[index] = too_long(cutter.limit)
        else:
            try:
                found[index] = cutter.singly(line.removeprefix(MARK), notes)
            except Unreadable as reason:
                rows.rejected[index] = str(reason)
        for cause, text in notes:
            if all(cause != given.cause for given in rows.notes):
                rows.notes.append(Note(cause, f"{block.cite(index)} {text}"))
    return found


def _gathered(cells: Cells) -> pa.Array:
    texts = [cell or b"" for cell in cells]
    offsets = np.cumsum([0, *map(len, texts)], dtype=np.int32)
    return _array(offsets, b"".join(texts), np.array([cell is None for cell in cells], bool))


def constant(text: bytes, count: int) -> tuple[NDArray[np.int32], bytes, Flags]:
    """A column of `Found` that has one text throughout."""
    return np.arange(count + 1, dtype=np.int32) * len(text), text * count, np.zeros(count, bool)


def _array(offsets: NDArray[np.int32], text: bytes, absent: Flags) -> pa.Array:
    valid = pa.py_buffer(np.packbits(~absent, bitorder="little")) if absent.any() else None
    buffers = [valid, pa.py_buffer(offsets), pa.py_buffer(text)]
    return pa.Array.from_buffers(pa.binary(), len(absent), buffers)
