"""Delimited text, block by block. Blank, comment and ragged rows are sorted out column-wise."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np
import pyarrow.compute as pc

from rangef0_beam.columns.cells import mask
from rangef0_beam.columns.question import Column
from rangef0_beam.errors import InputError
from rangef0_beam.io.blocks import Block
from rangef0_beam.io.formats.delimited import totals
from rangef0_beam.io.formats.delimited.cutter import Cutter
from rangef0_beam.io.formats.delimited.strays import Strays, comment_note
from rangef0_beam.io.formats.delimited.syntax import Indexes, Syntax
from rangef0_beam.io.quoting import byte_set, early_closes
from rangef0_beam.io.shortcut import Fields
from rangef0_beam.io.text import Layout, Rows
from rangef0_beam.notes import Note

ANY_WIDTH = 2**31


@dataclass(frozen=True)
class Delimited(Layout):
    syntax: Syntax
    indexes: dict[Column, int]  # Measured columns come first.
    width: int
    widths: range  # The numbers of fields that a row may have.
    strays: Strays = field(default_factory=Strays)
    name: str = ""
    summed: tuple[Column, ...] | None = None  # What a closing row of totals would add up, if any.
    numeric: frozenset[int] = frozenset()  # The places in `indexes` that may come as integers.
    may_shift: bool = False  # Whether a row of another width may have its cells out of place.
    prose: int | None = None  # The field at which free text starts, if only values come before it.

    @property
    def openers(self) -> bytes | None:
        return self.syntax.openers

    @property
    def description(self) -> str:
        return self.name

    @property
    def fields(self) -> Fields | None:
        syntax = self.syntax
        if syntax.delimiter == " " or syntax.padded or syntax.framed or self.strays.rules:
            return None
        numeric = {column for at, column in enumerate(self.indexes) if at in self.numeric}
        return Fields(syntax.delimiter, syntax.quotes, self.width, self.indexes, numeric)

    def with_numeric(self, columns: set[Column]) -> "Delimited":
        """A column that is named by digits stays text, so that a repeated header shows in it."""
        digits = {index for index, name in enumerate(self.strays.header or ()) if name.isdigit()}
        places = enumerate(self.indexes.items())
        numeric = {at for at, (one, index) in places if one in columns and index not in digits}
        return replace(self, numeric=frozenset(numeric))

    def parse(self, block: Block) -> Rows:
        tidy, cutter = self.syntax.tidy(block), Cutter(self.syntax, list(self.indexes.values()))
        ragged: dict[int, str] = {}
        widths = None
        plain = cutter.plain(tidy, self.width, self.numeric)
        if columns := plain or cutter.unplain(tidy, self.width):
            records, count = None, len(columns[0])
        else:
            widths, ragged = self._widths(tidy)
            (columns, records), count = cutter.by_width(tidy, widths), len(tidy.records)
        doubtful = self.strays.doubtful(columns[0], cutter.wanted[0])
        doubtful = doubtful if records is None else records[doubtful]
        suspects = np.concatenate(
            [doubtful, list(ragged), self.strays.marked(tidy), self.strays.drawn(tidy)]
        )
        skipped, rejected = self.strays.sort_out(
            tidy, self.syntax, suspects.astype(np.intp), ragged
        )
        if not plain and tidy.has_quotes and (block.ends_file or count != tidy.line_count):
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
        if block.ends_file and self.summed is not None:
            totals.set_aside(tidy, rows, self.summed, self.syntax.fields)
        rows.notes += self._notes(block, tidy, widths, skipped, [*rows.rejected], bool(plain))
        return rows

    def _notes(
        self,
        block: Block,
        tidy: Block,
        widths: Indexes | None,
        skipped: Indexes,
        bad: list[int],
        plain: bool,
    ) -> Iterator[Note]:
        """Lines that were read in one way, and could have been meant in another."""

        def first_row(records: Indexes) -> int | None:
            rows = records[~np.isin(records, np.concatenate([skipped, bad]))]
            return int(rows[0]) if len(rows) else None

        if len(skipped) and b"#" in tidy.rare_bytes:
            at = self.strays.like_a_row(tidy, self.syntax, skipped, self.width)
            yield from [] if at is None else [comment_note(block, at)]
        if self.may_shift and widths is not None:
            odd = np.flatnonzero(widths != self.width)
            if self.prose:
                shifted = rf"^(?:[^ ]+ ){{{self.prose}}}[-+.]?\d"
                odd = odd[mask(pc.match_substring_regex(tidy.records.take(odd), shifted))]
            at = first_row(odd)
            yield from [] if at is None else [_width_note(block, at, widths[at], self.width)]
        if (
            not plain
            and tidy.has_quotes
            and len(early := early_closes(tidy.text, self.syntax.delimiter.encode() + b"\r\n"))
        ):
            at = first_row(np.searchsorted(tidy.bounds, early, "right") - 1)
            yield from [] if at is None else [_quote_note(block, at)]

    def _widths(self, tidy: Block) -> tuple[Indexes, dict[int, str]]:
        """Each record's number of fields, with 0 for a wrong one; and what is wrong with those."""
        widths = self.syntax.widths(tidy)
        wrong = (widths < self.widths.start) | (widths >= self.widths.stop)
        ragged = {
            index: f"has the wrong number of fields: {widths[index]}, not {self.width}"
            for index in np.flatnonzero(wrong).tolist()
        }
        return np.where(wrong, 0, widths), ragged


def _width_note(block: Block, index: int, width: int, usual: int) -> Note:
    text = (
        f"{block.cite(index)} is {'wider' if width > usual else 'narrower'} than other rows, with "
        f"{width} fields and not {usual}, so the wrong cells may have been read. Put quotes round "
        "cells that are empty or hold blanks, or name the columns with --delimiter or --regex."
    )
    return Note("uneven rows", text)


def _quote_note(block: Block, index: int) -> Note:
    text = (
        f"{block.cite(index)} has a quote inside a quoted field, which was taken to end the "
        'quoting, so its cells may have been misread. Write such a quote as "", or pass '
        "--no-quotes if quotes are plain text here."
    )
    return Note("quote inside quotes", text)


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
