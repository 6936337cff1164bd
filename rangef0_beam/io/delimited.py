"""Delimited text. Blank, comment and ragged rows are sorted out column-wise."""

import re
from collections.abc import Container, Iterable
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray
from pyarrow import csv

from rangef0_beam import native
from rangef0_beam.errors import InputError
from rangef0_beam.io import quoting, search, totals
from rangef0_beam.io.blocks import CR, Block
from rangef0_beam.io.kinds import kind_of
from rangef0_beam.io.options import Column
from rangef0_beam.io.quoting import byte_set
from rangef0_beam.io.rows import Rows, mask
from rangef0_beam.sketches.arrays import binary_array, int64_array, string_buffers

ANY_WIDTH = 2**31

Indexes = NDArray[np.intp]

_NAMES = {",": "commas", "\t": "tabs", ";": "semicolons", "|": "pipes", " ": "spaces"}
_MISSING = {"na", "n/a", "nan", "null", "none", "unknown"}
_ROW_START = re.compile(rb"\s*#(\d|N/A|[A-Z/0]+[!?])")
_TRACK = re.compile(rb"(track|browser)(?![^\s])(?!\s+\d+\s+\d)")


@dataclass(frozen=True)
class Syntax:
    """How a line is cut into fields. A space as the delimiter stands for any run of blanks."""

    delimiter: str
    quotes: bool = True
    padded: bool = False  # Whether the spaces around delimiters are layout and not text.

    @property
    def openers(self) -> bytes | None:
        blanks = b" \t" if self.delimiter == " " else b" " * self.padded
        return self.delimiter.encode() + b"\r\n" + blanks if self.quotes else None

    def tidy(self, block: Block) -> Block:
        """The same records without padding, which Arrow would take for fields or for text."""
        spaces, text = self.delimiter == " ", block.text
        if not (spaces or self.padded):
            return block
        if spaces and b"\t" not in block.data:
            low = text <= ord(" ")
            if not (low[0] or (low[1:] & low[:-1]).any()):
                return block
        blank = (text == ord(" ")) | (text == ord("\t")) if spaces else text == ord(" ")
        starts, ends = np.flatnonzero(np.diff(blank, prepend=False)).reshape(-1, 2).T
        borders = byte_set(b"\r\n" + (b"" if spaces else self.delimiter.encode()))
        at_border = borders[text[starts - 1]] | borders[text[ends]]
        loose = quoting.outside(block.quote_edges, starts)
        tidied = text.copy()
        if spaces:
            tidied[starts[loose]] = ord(" ")
            starts = starts + ~at_border
        else:
            loose &= at_border
        steps = np.zeros(len(text), np.int8)
        steps[starts[loose]] += 1
        steps[ends[loose]] -= 1
        return Block(tidied[np.cumsum(steps, dtype=np.int8) == 0].tobytes(), block.openers)

    def fields(self, record: bytes) -> list[str]:
        """One tidy record's fields, for looking at a few rows."""
        text, mark = record.decode("utf-8", "replace"), re.escape(self.delimiter)
        if not self.quotes or '"' not in text:
            return text.split(self.delimiter)
        field = rf'{mark}(?:"([^"]*(?:""[^"]*)*)"?)?([^{mark}]*)'
        return [q.replace('""', '"') + rest for q, rest in re.findall(field, self.delimiter + text)]

    def widths(self, tidy: Block) -> Indexes:
        """The number of fields in each record."""
        marks = search.offsets_of(tidy.text, ord(self.delimiter))
        if tidy.has_quotes:
            marks = marks[quoting.outside(tidy.quote_edges, marks)]
        return np.diff(np.searchsorted(marks, tidy.bounds)) + 1


@dataclass(frozen=True)
class Delimited:
    syntax: Syntax
    indexes: dict[Column, int]  # Measured columns come first.
    measured: tuple[Column, ...]
    width: int
    widths: range  # The numbers of fields that a row may have.
    header: tuple[str, ...] | None
    comments: bool | None  # Whether lines that start with # are skipped; None if not told.
    bed: bool = False
    numeric: frozenset[Column] = frozenset()  # Those that may come as integers in place of text.

    @property
    def openers(self) -> bytes | None:
        return self.syntax.openers

    @property
    def description(self) -> str:
        delimiter = self.syntax.delimiter
        if self.bed:
            return "BED"
        header = "with a header" if self.header else "with no header (see --header)"
        return f"text separated by {_NAMES.get(delimiter, repr(delimiter))}, {header}"

    def with_numeric(self, columns: Iterable[Column]) -> "Delimited":
        """A column that is named by digits stays text, so that a repeated header shows in it."""
        digits = {index for index, name in enumerate(self.header or ()) if name.isdigit()}
        return replace(self, numeric=frozenset(c for c in columns if self.indexes[c] not in digits))

    def parse(self, block: Block) -> Rows:
        tidy = self.syntax.tidy(block)
        ragged: dict[int, str] = {}
        if columns := self._even(tidy):
            records, count = None, len(columns[0])
        else:
            columns, records, ragged = self._by_width(tidy)
            count = len(tidy.records)
        doubtful = self._doubtful_rows(columns[0])
        doubtful = doubtful if records is None else records[doubtful]
        suspects = np.concatenate([doubtful, list(ragged), self._marked(tidy)]).astype(np.intp)
        skipped, rejected = self._sort_out(tidy, suspects, ragged)
        if tidy.has_quotes and (block.ends_file or count != tidy.line_count):
            broken = _broken_quotes(tidy, self.syntax.delimiter, skipped)
            skipped, rejected = skipped[~np.isin(skipped, list(broken))], rejected | broken
        if len(skipped) or rejected:
            if count != len(block.records):
                raise InputError(f"the rows after byte offset {block.offset} have unclear ends")
            records = np.arange(count) if records is None else records
            keep = ~np.isin(records, np.concatenate([skipped, list(rejected)]))
            columns, records = [column.filter(keep) for column in columns], records[keep]
        rows = Rows(
            dict(zip(self.indexes, columns, strict=True)), count, records, rejected, len(skipped)
        )
        if block.ends_file and not self.bed:
            totals.set_aside(tidy, rows, self.measured, self.syntax.fields)
        return rows

    def _even(self, tidy: Block) -> list[pa.Array] | None:
        """The columns, if every row has the usual width."""
        if native.compiled and not tidy.has_quotes:
            return self._plain(tidy, self.width, self.numeric)
        try:
            return self._arrow(tidy.data, self.width, tidy.has_quotes)
        except pa.ArrowInvalid:
            return None

    def _plain(
        self, tidy: Block, width: int, numbers: Container[Column] = ()
    ) -> list[pa.Array] | None:
        """The quick way, for a block without quotes whose rows are all alike."""
        wanted = list(self.indexes.values())
        numeric = [column in numbers for column in self.indexes]
        returns = search.count(tidy.text, CR) if CR in tidy.rare_bytes else 0
        delimiter = ord(self.syntax.delimiter)
        found = native.scan.plain_columns(tidy.text, delimiter, width, returns, wanted, numeric)
        return found and [
            binary_array(*one) if isinstance(one, tuple) else int64_array(one) for one in found
        ]

    def _arrow(self, data: bytes, width: int, quotes: bool) -> list[pa.Array]:
        wanted = [str(index) for index in self.indexes.values()]
        table = csv.read_csv(
            pa.BufferReader(data),
            csv.ReadOptions(
                use_threads=False,
                block_size=len(data) + 1,
                column_names=[str(index) for index in range(width)],
            ),
            csv.ParseOptions(
                delimiter=self.syntax.delimiter,
                quote_char='"' if quotes else False,
                newlines_in_values=quotes,
                ignore_empty_lines=False,
            ),
            csv.ConvertOptions(
                include_columns=list(dict.fromkeys(wanted)),
                column_types=dict.fromkeys(wanted, pa.binary()),
            ),
        )
        columns = [table[name] for name in wanted]
        return [one.chunk(0) if one.num_chunks == 1 else one.combine_chunks() for one in columns]

    def _by_width(self, tidy: Block) -> tuple[list[pa.Array], Indexes, dict[int, str]]:
        """Both parsers want rows of one width, so they get each allowed width in turn."""
        widths = self.syntax.widths(tidy)
        allowed = (widths >= self.widths.start) & (widths < self.widths.stop)
        parts, records = [[pa.array([], pa.binary())] * len(self.indexes)], [np.zeros(0, np.intp)]
        for width in np.flatnonzero(np.bincount(widths[allowed])).tolist():
            records.append(np.flatnonzero(widths == width))
            alike = Block(_joined(tidy, records[-1]))
            plain = native.compiled and not tidy.has_quotes and self._plain(alike, width)
            parts.append(plain or self._arrow(alike.data, width, tidy.has_quotes))
            if len(parts[-1][0]) != len(records[-1]):
                raise InputError("the ends of some rows are unclear")
        ragged = {
            index: f"has the wrong number of fields: {widths[index]}, not {self.width}"
            for index in np.flatnonzero(~allowed).tolist()
        }
        columns = [pa.concat_arrays(pieces) for pieces in zip(*parts, strict=True)]
        return columns, np.concatenate(records), ragged

    def _doubtful_rows(self, cells: pa.Array) -> Indexes:
        """Rows that may be blank, or the header again, judged by one column."""
        if cells.type == pa.int64():
            return np.zeros(0, np.intp)
        offsets, data = string_buffers(cells)
        doubtful = offsets[1:] == offsets[:-1]
        # The extremes of a column of plain numbers rule out the rest, at a tenth of the cost.
        if data.min(initial=255) <= ord(" "):
            doubtful |= data.take(offsets[:-1], mode="clip") <= ord(" ")
        if self.header and (self.measured or self.width > 1):
            name = self.header[next(iter(self.indexes.values()))].encode()
            if name and len(data) and data.max() >= max(name):
                same_end = np.flatnonzero(data.take(offsets[1:] - 1, mode="clip") == name[-1])
                doubtful[same_end[mask(pc.ends_with(cells.take(same_end), name))]] = True
        return np.flatnonzero(doubtful)

    def _marked(self, tidy: Block) -> Indexes:
        """Records that start as a comment does."""
        if self.comments is False or b"#" not in tidy.rare_bytes:
            return np.zeros(0, np.intp)
        return np.flatnonzero(tidy.text[tidy.bounds[:-1]] == ord("#"))

    def _sort_out(
        self, tidy: Block, suspects: Indexes, ragged: dict[int, str]
    ) -> tuple[Indexes, dict[int, str]]:
        """Which suspects are no rows at all, and which are bad ones. The others are rows."""
        if not len(suspects):
            return suspects, {}
        suspects = np.unique(suspects)
        lines, mark = tidy.records.take(suspects), f"\\x{ord(self.syntax.delimiter):02x}"
        skip = mask(
            pc.match_substring_regex(lines, rf'^(?:[\s\x1a{mark}]|""|\xef\xbb\xbf)*$')
        ).copy()
        special = mask(pc.match_substring_regex(lines, r"^(?:\s*#|\xef|track|browser)"))
        if self.header:
            special = special | mask(pc.match_substring(lines, max(self.header, key=len)))
        rejected = {}
        for at in np.flatnonzero(special & ~skip):
            index = int(suspects[at])
            verdict = self._is_no_row(tidy.record(index), index in ragged)
            skip[at] = bool(verdict)
            if verdict is None:
                rejected[index] = "may be a comment or a row: pass --comments or --no-comments"
        rejected |= {index: ragged[index] for index in suspects[~skip].tolist() if index in ragged}
        return suspects[skip], rejected

    def _is_no_row(self, record: bytes, ragged: bool) -> bool | None:
        """Whether a line is a comment or a repeated header. None if it cannot be told."""
        fields = self.syntax.fields(record.removeprefix(b"\xef\xbb\xbf"))
        if tuple(fields) == self.header and (self.measured or self.width > 1):
            return True
        if self.bed and _TRACK.match(record):
            return True
        if self.comments is False or not record.lstrip().startswith(b"#"):
            return False
        if self.comments or ragged or is_plain_comment(record):
            return True
        # Only words where the numbers should be make it a comment; #N/A and #12 start bad rows.
        cells = [fields[self.indexes[column]] for column in self.measured]
        worded = cells and all(map(is_word, cells)) and not _ROW_START.match(record)
        return True if worded else None


def _joined(block: Block, records: Indexes) -> bytes:
    """The text of some records, copied a run of neighbours at a time."""
    breaks = np.flatnonzero(np.diff(records) != 1)
    starts = block.bounds[records[np.append(0, breaks + 1)]]
    ends = block.bounds[records[np.append(breaks, -1)] + 1]
    runs = binary_array(np.stack([starts, ends], axis=1).ravel(), block.data)
    offsets, data = string_buffers(runs.take(np.arange(0, len(runs), 2)))
    return data[: offsets[-1]].tobytes()


def is_word(cell: str) -> bool:
    """Whether a cell reads as a name, and not as a value, a spoilt one or a missing one."""
    text = cell.strip().lstrip("#_@")
    return text[:1].isalpha() and text.casefold() not in _MISSING and kind_of(text) is None


def is_plain_comment(record: bytes) -> bool:
    """A # before a blank or another # starts no key, as it may in #general or #ff0000."""
    return bool(re.match(rb"\s*#(?:[ #]|$)", record))


def _broken_quotes(tidy: Block, delimiter: str, skipped: Indexes) -> dict[int, str]:
    """Records of several lines that a stray quote has swallowed."""
    edges = tidy.quote_edges
    closes = edges[1::2]
    stray = closes[~byte_set(delimiter.encode() + b"\r\n")[tidy.text[closes + 1]]]
    suspects = np.union1d(np.searchsorted(tidy.bounds, stray, "right") - 1, skipped)
    lines = np.diff(np.searchsorted(tidy.line_ends, tidy.bounds, "right"))
    broken = suspects[lines[suspects] > 1].tolist() + [len(lines) - 1] * (len(edges) % 2)
    reason = "has a quote that is not closed; if quotes are plain text here, pass --no-quotes"
    return dict.fromkeys(broken, reason)
