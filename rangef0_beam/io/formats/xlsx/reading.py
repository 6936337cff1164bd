"""Chooses a workbook's sheet, and reads its table as one split."""

import json
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date, datetime
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from rangef0_beam.columns import filters, times
from rangef0_beam.columns.cells import Unreadable, excerpt, rows_where
from rangef0_beam.columns.converter import Converter, wanted_rows
from rangef0_beam.columns.kinds import DAYS
from rangef0_beam.columns.names import MissingColumn, Names, folded, listed
from rangef0_beam.columns.notation import Notation
from rangef0_beam.columns.question import Column, Question
from rangef0_beam.errors import InputError
from rangef0_beam.io.dialect import Dialect
from rangef0_beam.io.faults import BadRow
from rangef0_beam.io.formats.xlsx import table as tables
from rangef0_beam.io.formats.xlsx.spelling import Speller, shown
from rangef0_beam.io.formats.xlsx.survey import CELL_LIMIT, Mark
from rangef0_beam.io.formats.xlsx.table import Table, Top
from rangef0_beam.io.formats.xlsx.workbook import Tab, Workbook
from rangef0_beam.io.paths import File
from rangef0_beam.io.source import Source
from rangef0_beam.io.splits import Piece, Plan, typed_piece
from rangef0_beam.notes import Note
from rangef0_beam.sketches.arrays import array_of

_BATCH_ROWS, _SAMPLE_ROWS, _LISTED = 1 << 16, 1000, 20
_SEARCHED_SHEETS = 200


class Loaded(NamedTuple):
    sheet: str
    top: Top
    table: Table
    from_1904: bool
    shows_times: bool


def names(source: Source) -> Names:
    book, dialect = Workbook(source.file), source.dialect
    sheet = book.sheet(_choose(book, source.file.path, source.question, dialect)[0])
    own = Top.of(sheet, None, dialect).names
    return Names(own, len(own) or sheet.survey.columns.stop)


def visible_sheets(file: File) -> list[str]:
    return [tab.name for tab in Workbook(file).tabs if not tab.hidden]


def plan(source: Source) -> Plan:
    file, question, dialect = source.file, source.question, source.dialect
    source.require_ranges(names)
    sheet, top, table, *_ = loaded = _load(file, question, dialect)
    header = f"a header in row {top.first_row}" if top.names else "no header (see --header)"
    way = f"the sheet {excerpt(sheet, 40)}, with {header}"
    notes = table.notes
    if top.guessed:
        notes = [*notes, Note("guessed header", f"{file.path} was read, by a guess, as {way}.")]
    if not table.numbers:
        return Plan((), table.skipped, (), notes)
    told = _notation(table, question, dialect)
    spellers, sample = _spellers(loaded, question, dialect, told), {}
    for start in range(0, len(table.numbers), _SAMPLE_ROWS):
        sample = _Batch.of(table, start, _SAMPLE_ROWS, spellers).sound()
        if len(next(iter(wanted_rows(sample, question, told).values()))):
            break
    converter = Converter.for_sample(sample, question, told)
    if loaded.shows_times and any(rule.kind == DAYS for rule in converter.rules):
        said = (
            f"Every date in the ranges of {file.path} is at midnight, so they were read as whole "
            "days. If they are times, pass --time-format '%Y-%m-%d %H:%M'."
        )
        notes = [*notes, Note("midnights as days", said)]
    split = SheetSplit(file, dialect, converter)
    ways = [f"read as {way}", *converter.describe_ends()]
    return Plan([split], table.skipped, ways, notes, sample)


@lru_cache(maxsize=1)
def _load(file: File, question: Question, dialect: Dialect) -> Loaded:
    """A sheet can only be loaded whole, so the last that was planned is kept for its split."""
    book = Workbook(file)
    tab, notes = _choose(book, file.path, question, dialect)
    sheet = book.sheet(tab)
    try:
        top = Top.of(sheet, question, dialect)
        subject = f"The sheet {excerpt(tab.name, 40)} of {file.path}"
        table = tables.read(sheet, top, question, subject) if sheet.survey.cells else Table()
    except MissingColumn as error:
        advice = f" (sheet {excerpt(tab.name, 40)})"
        raise MissingColumn(error.column, error.names, advice) from None
    except InputError as error:
        raise InputError(f"sheet {tab.name!r}: {error}") from None
    table.notes += notes
    return Loaded(tab.name, top, table, book.from_1904, book.shows_times)


def _listed(tabs: list[Tab]) -> str:
    names = [excerpt(tab.name, 40) + " (hidden)" * tab.hidden for tab in tabs[:_LISTED]]
    return ", ".join(names) + f" and {len(tabs) - _LISTED} more" * (len(tabs) > _LISTED)


def _named(tabs: list[Tab], wanted: str | int) -> Tab:
    """A name outranks a number, which counts the tabs that can be seen."""
    found = [tab for tab in tabs if tab.name == wanted]
    if isinstance(wanted, str):
        found = found or [tab for tab in tabs if folded(tab.name) == folded(wanted)]
    numbered = enumerate((tab for tab in tabs if not tab.hidden), 1)
    if found := found or [tab for number, tab in numbered if str(number) == str(wanted)]:
        return found[0]
    raise InputError(f"there is no sheet {wanted!r}; the sheets are {_listed(tabs) or 'none'}")


def _choose(
    book: Workbook, path: str, question: Question, dialect: Dialect
) -> tuple[Tab, list[Note]]:
    """Unasked, a sheet is read only if no other could be meant."""
    if dialect.sheet is not None:
        return _named(book.tabs, dialect.sheet), []
    fitting = visible = [tab for tab in book.tabs if not tab.hidden]
    unfit: dict[Tab, Top] = {}
    if len(visible) > 1:
        fitting, searched = [], 0
        for number, tab in enumerate(visible):
            if searched > CELL_LIMIT or number >= _SEARCHED_SHEETS:
                fitting = visible
                break
            if (sheet := book.sheet(tab)).survey.cells:
                searched += len(sheet.survey.rows) * len(sheet.survey.columns)
                top = Top.of(sheet, question, replace(dialect, header=dialect.header is not False))
                if top.has(question.columns):
                    fitting.append(tab)
                else:
                    unfit[tab] = top
            if len(fitting) > 1:
                break
        if not fitting and len(unfit) < 2:
            fitting, unfit = list(unfit) or visible[:1], {}
    if len(fitting) > 1 or not visible:
        raise InputError(
            f"choose a sheet with --sheet; the sheets are {_listed(book.tabs) or 'none'}"
        )
    if not fitting:
        held = (
            f"{excerpt(tab.name, 40)} has {listed(top.names, _LISTED)}"
            for tab, top in list(unfit.items())[:_LISTED]
        )
        raise InputError(f"no sheet has all the columns that are asked for: {'; '.join(held)}")
    others = [tab for tab in book.tabs if tab.hidden or tab in unfit]
    note = (
        f"Only the sheet {excerpt(fitting[0].name, 40)} of {path} was read, and not "
        f"{_listed(others)}; see --sheet."
    )
    return fitting[0], [Note("other sheets", note)] * bool(others)


def _time_columns(question: Question) -> set[Column]:
    """Those that a time format describes."""
    spans = [question.time_span] if question.time_span else question.spans
    return {column for span in spans for column in (span.start, span.end) if column is not None}


def _notation(table: Table, question: Question, dialect: Dialect) -> Notation:
    """A format describes dates that were typed as text. Real ones need none."""
    kinds = {type(cell) for c in _time_columns(question) for cell in table.cells[c] if cell != ""}
    real = kinds and kinds <= {date, datetime}
    # A format for numbers is also the unit of a length, so it stays.
    if real and dialect.time_format not in (*times.EPOCH_FORMATS, times.EXCEL):
        dialect = replace(dialect, time_format=None)
    return dialect.notation()


def _spellers(
    loaded: Loaded, question: Question, dialect: Dialect, notation: Notation
) -> dict[Column, Speller]:
    table = loaded.table
    timed = {column for column, cells in table.cells.items() if datetime in map(type, cells)}
    if dialect.time_format and times.has_clock(dialect.time_format):
        timed |= _time_columns(question)
    for span in filter(None, [*question.spans, question.time_span]):
        ends = {span.start, span.end}
        timed |= {one for one in ends if one is not None and timed & ends}
        # A date with a clock beside it is only its day.
        timed -= {span.start if span.start_clock else None, span.end if span.end_clock else None}
    numeric = {*question.measured, *(one.column for one in question.conditions if one.of_numbers)}
    return {
        column: Speller(
            column in timed,
            (notation.numbers.mark or ".") if column in numeric else ".",
            notation.times.format if column in _time_columns(question) else None,
            loaded.from_1904,
        )
        for column in table.cells
    }


@dataclass
class _Batch:
    """Some rows of a table as text. The dictionaries go by a row's index in the batch."""

    columns: dict[Column, pa.Array]
    flaws: dict[int, dict[Column, Mark]]
    rejected: dict[int, str]

    @staticmethod
    def of(table: Table, start: int, size: int, spellers: dict[Column, Speller]) -> "_Batch":
        rows = range(start, min(start + size, len(table.numbers)))
        batch = _Batch({}, {}, {i - start: table.rejected[i] for i in rows if i in table.rejected})
        for column, speller in spellers.items():
            texts, flaws = [], table.flaws[column]
            for index, cell in zip(rows, table.cells[column][start : rows.stop], strict=True):
                if not (mark := flaws.get(index)):
                    try:
                        texts.append(cell if type(cell) is str else speller.spell(cell))
                        continue
                    except Unreadable as reason:
                        mark = Mark(shown(cell), str(reason))
                texts.append(mark.text)
                batch.flaws.setdefault(index - start, {})[column] = mark
            batch.columns[column] = array_of(texts, pa.string()).view(pa.binary())
        return batch

    def is_sound(self) -> NDArray[np.bool_]:
        sound = np.ones(len(next(iter(self.columns.values()))), bool)
        sound[[*self.flaws, *self.rejected]] = False
        return sound

    def sound(self) -> dict[Column, pa.Array]:
        sound = self.is_sound()
        return {column: rows_where(cells, sound) for column, cells in self.columns.items()}


@dataclass(frozen=True)
class SheetSplit:
    file: File
    dialect: Dialect
    converter: Converter

    @property
    def size(self) -> int:
        return self.file.size

    def read(self) -> Iterator[Piece]:
        question = self.converter.question
        loaded = _load(self.file, question, self.dialect)
        _load.cache_clear()
        spellers = _spellers(loaded, question, self.dialect, self.converter.notation)
        for start in range(0, len(loaded.table.numbers), _BATCH_ROWS):
            batch = _Batch.of(loaded.table, start, _BATCH_ROWS, spellers)
            yield self._piece(batch, loaded.table.numbers[start : start + _BATCH_ROWS])

    def _piece(self, batch: _Batch, numbers: list[int]) -> Piece:
        path, conditions = self.file.path, self.converter.question.conditions
        sound = np.flatnonzero(batch.is_sound())
        piece = typed_piece(self.converter, batch.sound(), path) if len(sound) else Piece()
        piece.rows = len(numbers)
        piece.bad = [
            replace(one, line=numbers[sound[(one.line or 1) - 1]] + 1) for one in piece.bad
        ]

        def bad_row(index: int, column: Column | None, cell: str, reason: str) -> BadRow:
            cells = {str(c): one[index].as_py().decode() for c, one in batch.columns.items()}
            record, name = (
                json.dumps(cells, ensure_ascii=False),
                None if column is None else str(column),
            )
            return BadRow(
                path, numbers[index] + 1, None, name, cell if name else record, reason, record
            )

        piece.bad += [bad_row(index, None, "", why) for index, why in batch.rejected.items()]
        kept, _ = filters.matching(conditions, batch.columns, self.converter.notation)
        tested = {condition.column for condition in conditions}
        for index in batch.flaws.keys() - batch.rejected.keys():
            flaws = batch.flaws[index]
            # A condition can leave out an error by its text, but cannot judge an unknown value.
            if kept[index] or any(not flaws[c].text.startswith("#") for c in tested & flaws.keys()):
                column, mark = next(iter(flaws.items()))
                piece.bad.append(bad_row(index, column, *mark))
            else:
                piece.left_out += 1
        piece.bad.sort(key=lambda one: one.line or 0)
        return piece
