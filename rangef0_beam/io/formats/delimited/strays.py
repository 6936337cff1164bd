"""The lines of a table that are no rows: blanks, comments, rules, and the header over again."""

import re
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from rangef0_beam.columns.cells import mask
from rangef0_beam.columns.kinds import kind_of
from rangef0_beam.io.blocks import Block
from rangef0_beam.io.formats.delimited.syntax import Indexes, Syntax
from rangef0_beam.notes import Note
from rangef0_beam.sketches.arrays import int64_array, string_buffers

_MISSING = {"na", "n/a", "nan", "null", "none", "unknown"}
_ROW_START = re.compile(rb"\s*#(\d|N/A|[A-Z/0]+[!?])")


@dataclass(frozen=True)
class Strays:
    header: tuple[str, ...] | None = None  # None too if a repeat could not be told from a row.
    comments: bool | None = None  # Whether lines that start with # are skipped; None if not told.
    measured: tuple[int, ...] = ()  # The fields that hold numbers, times or addresses.
    directives: re.Pattern[bytes] | None = None  # Other lines that the format has among its rows.
    rules: str | None = None  # Arrow's pattern for the lines that are drawn, if any are.
    typed: tuple[int, ...] = ()  # The fields that held such values in all of the first rows.

    def doubtful(self, cells: pa.Array, field: int) -> Indexes:
        """Rows that may be blank, or the header again, judged by the cells of one field."""
        if cells.type == pa.int64():
            return np.zeros(0, np.intp)
        offsets, data = string_buffers(cells)
        doubtful = offsets[1:] == offsets[:-1]
        # The extremes of a column of plain numbers rule out the rest, at a tenth of the cost.
        if data.min(initial=255) <= ord(" "):
            doubtful |= data.take(offsets[:-1], mode="clip") <= ord(" ")
        if self.header:
            name = self.header[field].encode()
            if name and len(data) and data.max() >= max(name):
                same_end = np.flatnonzero(data.take(offsets[1:] - 1, mode="clip") == name[-1])
                doubtful[same_end[mask(pc.ends_with(cells.take(int64_array(same_end)), name))]] = (
                    True
                )
        return np.flatnonzero(doubtful)

    def marked(self, tidy: Block) -> Indexes:
        """Records that start as a comment does."""
        if self.comments is False or b"#" not in tidy.rare_bytes:
            return np.zeros(0, np.intp)
        return np.flatnonzero(tidy.text[tidy.bounds[:-1]] == ord("#"))

    def drawn(self, tidy: Block) -> Indexes:
        if not self.rules:
            return np.zeros(0, np.intp)
        return np.flatnonzero(mask(pc.match_substring_regex(tidy.records, self.rules)))

    def like_a_row(self, tidy: Block, syntax: Syntax, skipped: Indexes, width: int) -> int | None:
        """The first record that was skipped as a comment, unasked, but would have read as a row."""
        telling = self.measured or self.typed
        # Any sentence has the shape of a row of words alone, unless a delimiter must be in it.
        if self.comments is not None or not (telling or (width > 1 and syntax.delimiter != " ")):
            return None
        for index in skipped[tidy.text[tidy.bounds[skipped]] == ord("#")].tolist():
            fields = syntax.fields(tidy.record(index))
            fits = len(fields) == width and tuple(fields) != self.header
            if fits and all(kind_of(fields[at]) is not None for at in telling if at < width):
                return int(index)
        return None

    def sort_out(
        self, tidy: Block, syntax: Syntax, suspects: Indexes, ragged: dict[int, str]
    ) -> tuple[Indexes, dict[int, str]]:
        """Which suspects are no rows at all, and which are bad ones. The others are rows."""
        if not len(suspects):
            return suspects, {}
        suspects = np.unique(suspects)
        lines, mark = tidy.records.take(suspects), f"\\x{ord(syntax.delimiter):02x}"
        skip = mask(
            pc.match_substring_regex(lines, rf'^(?:[\s\x1a{mark}]|""|\xef\xbb\xbf)*$')
        ).copy()
        if self.rules:
            skip |= mask(pc.match_substring_regex(lines, self.rules))
        special = mask(pc.match_substring_regex(lines, r"^(?:\s*#|\xef|track|browser)"))
        if self.header:
            special = special | mask(pc.match_substring(lines, max(self.header, key=len)))
        rejected = {}
        for at in np.flatnonzero(special & ~skip):
            index = int(suspects[at])
            verdict = self._is_no_row(tidy.record(index), syntax, index in ragged)
            skip[at] = bool(verdict)
            if verdict is None:
                rejected[index] = "may be a comment or a row: pass --comments or --no-comments"
        rejected |= {index: ragged[index] for index in suspects[~skip].tolist() if index in ragged}
        return suspects[skip], rejected

    def _is_no_row(self, record: bytes, syntax: Syntax, ragged: bool) -> bool | None:
        """Whether a line is a comment or a repeated header. None if it cannot be told."""
        fields = syntax.fields(record.removeprefix(b"\xef\xbb\xbf"))
        if tuple(fields) == self.header:
            return True
        if self.directives and self.directives.match(record):
            return True
        if self.comments is False or not record.lstrip().startswith(b"#"):
            return False
        if self.comments or ragged or is_plain_comment(record):
            return True
        # Only words where the numbers should be make it a comment; #N/A and #12 start bad rows.
        cells = [fields[index] for index in self.measured]
        worded = cells and all(map(is_word, cells)) and not _ROW_START.match(record)
        return True if worded else None


def comment_note(block: Block, index: int) -> Note:
    text = (
        f"{block.cite(index)} was skipped as a comment, but it looks like a row. Pass "
        "--no-comments to read such lines, or --comments if they are comments."
    )
    return Note("comment like a row", text)


def is_word(cell: str) -> bool:
    """Whether a cell reads as a name, and not as a value, a spoilt one or a missing one."""
    text = cell.strip().lstrip("#_@")
    return text[:1].isalpha() and text.casefold() not in _MISSING and kind_of(text) is None


def is_plain_comment(record: bytes) -> bool:
    """A # before a blank or another # starts no key, as it may in #general or #ff0000."""
    return bool(re.match(rb"\s*#(?:[ #]|$)", record))
