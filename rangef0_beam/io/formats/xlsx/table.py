"""The table on a sheet: its header, and the cells of the columns that are asked for."""

from collections import Counter, defaultdict, deque
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import time
from itertools import islice
from typing import Any, NamedTuple

import pyarrow as pa

from rangef0_beam.columns.names import folded, locate
from rangef0_beam.columns.question import Column, Question
from rangef0_beam.errors import InputError
from rangef0_beam.io.blocks import Block
from rangef0_beam.io.dialect import Dialect
from rangef0_beam.io.formats.delimited import header, totals
from rangef0_beam.io.formats.delimited.head import TITLE_LINES, Line, Reading
from rangef0_beam.io.formats.delimited.syntax import Syntax
from rangef0_beam.io.formats.xlsx.spelling import may_be_rounded, shown
from rangef0_beam.io.formats.xlsx.survey import CELL_LIMIT, NEGATIVE, SUM, WHOLE_DAY, Mark, place
from rangef0_beam.io.formats.xlsx.workbook import Sheet
from rangef0_beam.io.text import Rows
from rangef0_beam.notes import Note
from rangef0_beam.sketches.arrays import array_of

_HEAD_ROWS = _TAIL_ROWS = 200
_SHARED = Mark("", "is merged with the cell above, and one amount cannot count for two rows")
_HEADING = "is one merged cell across the table, which is a heading and not data"


class Merge(NamedTuple):
    rows: range
    columns: range


class _Head(Reading):
    """A sheet's first rows, to which the rules for a CSV file's header apply."""

    @property
    def width(self) -> int:
        """A table need not start in column A, and may have notes beside it."""
        counts = Counter(line.filled for line in self.lines)
        return max(counts, key=lambda width: (counts[width], width), default=0)


@dataclass(frozen=True)
class Top:
    """What stands above the rows."""

    names: list[str]  # From column A on. There are none without a header.
    first_row: int
    guessed: bool = False

    @staticmethod
    def of(sheet: Sheet, asked: Question | None, dialect: Dialect) -> "Top":
        """With nothing `asked`, it has the names that a job could use."""
        question = asked or Question()
        filled = ((at, row) for at, row in enumerate(sheet.rows()) if not _is_blank(row))
        rows = {at: list(map(shown, row)) for at, row in islice(filled, _HEAD_ROWS)}
        # In a header of two rows, a name with nothing under it is merged down.
        for merge in (merges := _merges(sheet)):
            for at in rows.keys() & merge.rows[1:4] if merge.rows[0] in rows else ():
                rows[at][merge.columns[0]] = rows[merge.rows[0]][merge.columns[0]]
        if not rows:
            return Top([], 0)
        head = _Head(Syntax("\t", False), Block(b""), [Line(*one, False) for one in rows.items()])
        above = header.find(head, asked, dialect) if asked else header.likeliest(head, dialect)
        wanted = {folded(column) for column in question.columns if isinstance(column, str)}
        if above and not wanted <= set(map(folded, above.fields)):
            # The error will list this row's names.
            above = max(
                head.lines[:TITLE_LINES],
                key=lambda line: (len(wanted & {*map(folded, line.fields)}), line.filled),
            )
        names = above.fields if above else []
        if above and set(question.columns) <= set(names):
            header.check_above(head, above, [names.index(str(c)) + 1 for c in question.measured])
        by_number = all(isinstance(column, int) for column in question.columns)
        unchecked = by_number and not question.measured and dialect.header is None
        while names and not names[-1].strip():
            names = names[:-1]
        guessed = unchecked and header.in_doubt(head, above, dialect)
        below = [one.rows.stop for one in merges if above and above.record in one.rows]
        return Top(names, max([header.first_record(head, above), *below]), guessed)

    def has(self, columns: Iterable[Column]) -> bool:
        return {folded(c) for c in columns if isinstance(c, str)} <= set(map(folded, self.names))


@dataclass
class Table:
    """Only the rows that are not skipped. The dictionaries go by a row's index among those."""

    numbers: list[int] = field(default_factory=list)  # Each one's row on the sheet, from 0.
    cells: dict[Column, list[Any]] = field(default_factory=dict)
    flaws: dict[Column, dict[int, Mark]] = field(default_factory=lambda: defaultdict(dict))
    rejected: dict[int, str] = field(default_factory=dict)
    skipped: int = 0
    notes: list[Note] = field(default_factory=list)


def read(sheet: Sheet, top: Top, question: Question, subject: str) -> Table:
    """`subject` names the sheet in notes."""
    if top.names and not top.has(question.columns):  # The error need not list the blank names.
        locate([c for c in question.columns if isinstance(c, str)], list(filter(None, top.names)))
    indexes = locate(question.columns, top.names, sheet.survey.columns.stop)
    merges = [one for one in _merges(sheet) if one.rows[-1] >= top.first_row]
    table, corners, tail = _gather(sheet, top, indexes, merges)
    index_of = {number: index for index, number in enumerate(table.numbers)}
    extent = _extent(top.names, indexes.values(), sheet.survey.columns)
    for merge in merges:
        spanned = merge.columns[0] <= extent[0] < extent[-1] <= merge.columns[-1]
        if spanned and merge.rows[0] in index_of:
            table.rejected[index_of[merge.rows[0]]] = _HEADING
    for at in extent:
        summed = sheet.survey.marks.get(at, {}).get(SUM, ())
        table.rejected |= {index_of[row]: SUM.reason for row in summed if row in index_of}
    for column, at in indexes.items():
        cells, flaws = table.cells[column], table.flaws[column]
        for mark, rows in sheet.survey.marks.get(at, {}).items():
            for index in (index_of[row] for row in rows if row in index_of and mark is not SUM):
                # These spoil only times of day, which calamine wraps round midnight.
                if mark not in (NEGATIVE, WHOLE_DAY) or isinstance(cells[index], time):
                    flaws[index] = mark
    _fill(table, indexes, index_of, corners, question, subject)
    _find_totals(table, tail, question)
    if sheet.survey.hides_rows:
        text = f"{subject} has hidden or filtered rows, which were read too; see --where."
        table.notes.append(Note("hidden rows", text))
    for column in filter(lambda one: may_be_rounded(table.cells[one]), indexes):
        text = (
            f"{subject} has numbers of 16 digits in column {column} that all end in 0. A "
            "spreadsheet keeps 15 digits of what is typed, so long ids must be stored as text."
        )
        table.notes.append(Note("rounded ids", text))
    return table


def _is_blank(row: list[Any]) -> bool:
    return row.count("") == len(row) or all(type(one) is str and not one.strip() for one in row)


def _merges(sheet: Sheet) -> list[Merge]:
    """Cut to the cells that there are."""
    rows, columns = sheet.survey.rows, sheet.survey.columns
    merges = [
        Merge(range(top, min(bottom + 1, rows.stop)), range(left, min(right + 1, columns.stop)))
        for (top, left), (bottom, right) in sheet.cells.merged_cell_ranges or ()
    ]
    if sum(len(one.rows) * len(one.columns) for one in merges) > CELL_LIMIT:
        raise InputError(f"its merged ranges cover more than the limit of {CELL_LIMIT:,} cells")
    return [one for one in merges if one.rows and one.columns]


def _extent(names: list[str], wanted: Iterable[int], used: range) -> range:
    """The table's columns. An unnamed one parts it from whatever stands beside it."""
    if not names:
        return used
    first, *_, last = sorted([*wanted] * 2)
    while 0 < first <= len(names) and names[first - 1].strip():
        first -= 1
    while last + 1 < len(names) and names[last + 1].strip():
        last += 1
    return range(first, last + 1)


def _gather(
    sheet: Sheet, top: Top, indexes: dict[Column, int], merges: list[Merge]
) -> tuple[Table, dict[Merge, Any], deque[list[Any]]]:
    """The table as it is stored, the value of each merged range, and the last rows in full."""
    table, corners = Table(cells={column: [] for column in indexes}), {}
    tail: deque[list[Any]] = deque(maxlen=_TAIL_ROWS)
    starting, marked = defaultdict(list), set[int]()
    for merge in merges:
        starting[merge.rows[0]].append(merge)
    for at in indexes.values():
        marked.update(*sheet.survey.marks.get(at, {}).values())
    takers = [(table.cells[column].append, at) for column, at in indexes.items()]
    # In one column, a row may well say what the header says.
    repeated = top.names if sum(map(bool, top.names)) > 1 else [None]
    for number, row in enumerate(sheet.rows()):
        for merge in starting.get(number, ()):
            corners[merge] = row[merge.columns[0]]
        above = number < top.first_row or row[: len(repeated)] == repeated
        if above or (number not in marked and _is_blank(row)):
            table.skipped += 1
            continue
        table.numbers.append(number)
        tail.append(row)
        for take, at in takers:
            take(row[at])
    return table, corners, tail


def _fill(
    table: Table,
    indexes: dict[Column, int],
    index_of: dict[int, int],
    corners: dict[Merge, Any],
    question: Question,
    subject: str,
) -> None:
    """A merged cell is stored in its corner, and is seen in all its rows."""
    example = None
    for merge, value in corners.items():
        for column in (column for column, at in indexes.items() if at in merge.columns):
            flaws = table.flaws[column]
            rows = [index_of[row] for row in merge.rows if row in index_of]
            for index in (index for index in rows if index not in table.rejected):
                table.cells[column][index] = value
                if index != rows[0] and (column == question.amount or rows[0] in flaws):
                    flaws[index] = flaws.get(rows[0], _SHARED)
                if index != rows[0] or indexes[column] != merge.columns[0]:
                    example = example or place(merge.rows[0], merge.columns[0])
    if example:
        text = f"{subject} has merged cells, such as {example}. Each was read as its range's value."
        table.notes.append(Note("merged cells", text))


def _find_totals(table: Table, tail: deque[list[Any]], question: Question) -> None:
    """Totals that were stored as values are found as in a CSV file."""
    if not tail:
        return
    first = len(table.numbers) - len(tail)
    lines = ("\t".join(" ".join(shown(cell)[:100].split()) for cell in row) for row in tail)
    text = "".join(line.rstrip("\t") + "\t\n" for line in lines).encode()
    columns = {
        column: array_of([shown(cell).encode() for cell in cells[first:]], pa.binary())
        for column, cells in table.cells.items()
    }
    rows, block = Rows(columns, len(tail)), Block(text, line=None if first else 1)
    totals.set_aside(block, rows, question.measured, lambda line: line.decode().split("\t"))
    table.rejected |= {first + index: reason for index, reason in rows.rejected.items()}
