"""A file's columns and first rows, as the readers themselves find them."""

from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import datetime

import pyarrow as pa

from rangef0_beam.columns import kinds, layouts, times
from rangef0_beam.columns.names import Names, folded, listed
from rangef0_beam.columns.question import Column, Figure, Question
from rangef0_beam.errors import InputError
from rangef0_beam.io import planning, versions
from rangef0_beam.io.dialect import Dialect
from rangef0_beam.io.paths import File
from rangef0_beam.io.source import Source
from rangef0_beam.io.splits import cell_text
from rangef0_beam.notes import Note

NUMBERS, TIMES, DATES, ADDRESSES = "numbers", "times", "dates", "addresses"
TEXT, EMPTY, LISTS = "text", "empty", "lists"
MISSING = "", "-", ".", "NA", "N/A", "NULL", "null"  # They say nothing of a column's kind.

_MOST_COLUMNS, _SAMPLE_ROWS, _MOST_TRIES = 200, 200, 5
_KINDS = {
    kinds.NUMBERS: NUMBERS,
    kinds.SECONDS: TIMES,
    kinds.DAYS: DATES,
    kinds.ADDRESSES: ADDRESSES,
}


@dataclass(frozen=True)
class Shown:
    """One column."""

    column: Column  # As a job names it.
    name: str  # As the file does. It may be empty, or another column's too.
    kind: str
    cells: list[str | None]
    from_folder: bool = False


@dataclass
class Preview:
    dialect: Dialect  # With the array or the sheet, if one had to be chosen.
    format: str | None
    description: str = ""
    columns: list[Shown] = field(default_factory=list)
    notes: list[Note] = field(default_factory=list)

    @property
    def row_count(self) -> int:
        return max((len(one.cells) for one in self.columns), default=0)


def of(file: File, dialect: Dialect) -> Preview:
    """Of a pinned file. Where its rows may be in several places, the likeliest is taken."""
    with versions.unchanged(file):
        name = planning.format_of(file, Question(), dialect)
        with planning.naming(file.path):
            choices = list(_choices(file, name, dialect))[:_MOST_TRIES]
        narrow: list[Preview] = []
        for chosen, note in choices:
            with suppress(InputError):
                found = _read(file, chosen.format, chosen)
                found.notes.append(note)
                if found.row_count and sum(not one.from_folder for one in found.columns) > 1:
                    return found
                narrow += [found] * bool(found.row_count)  # One column may be a page of notes.
        if narrow:
            return narrow[0]
        found = _read(file, name, dialect)
        if name == "cidr" and not dialect.format and not _starts_with_address(found):
            return _read(file, "delimited", dialect)  # It has a header, or more columns.
        return found


def _starts_with_address(found: Preview) -> bool:
    return any(kinds.kind_of(one.cells[0] or "") for one in found.columns if one.cells)


def _choices(file: File, name: str | None, dialect: Dialect) -> Iterator[tuple[Dialect, Note]]:
    if name == "xlsx" and dialect.sheet is None:
        from rangef0_beam.io.formats.xlsx.reading import visible_sheets

        sheets = visible_sheets(file)
        for sheet in sheets if len(sheets) > 1 else ():
            said = f"This is the sheet {sheet!r}. --sheet chooses among {listed(sheets)}."
            yield replace(dialect, sheet=sheet), Note("several sheets", said)
    elif name in ("json", "jsonl") and dialect.format != "jsonl":
        from rangef0_beam.io.formats.json_cursor import in_words
        from rangef0_beam.io.formats.json_document.reading import first_arrays

        arrays = first_arrays(Source(file, Question(), dialect, 1))
        for path, _ in sorted(arrays, key=lambda one: (one[1] is not None, -(one[1] or 0))):
            said = (
                f"The file is one JSON object, and these rows are those of its array {path!r}. "
                f"--records chooses among {in_words(arrays)}."
            )
            yield replace(dialect, records=path), Note("arrays", said)


def _read(file: File, name: str | None, dialect: Dialect) -> Preview:
    found = Preview(dialect, name)
    # A job that names columns might take the file for another format.
    fixed = dialect if dialect.regex else replace(dialect, format=name)
    names = planning.columns_of(file, fixed)
    columns = _columns(names)
    if len(columns) > _MOST_COLUMNS:
        said = f"Only the first {_MOST_COLUMNS} of {len(columns):,} columns are shown."
        found.notes.append(Note("many columns", said))
        columns = dict(list(columns.items())[:_MOST_COLUMNS])
    columns |= {one: one for one in names.folders} if columns else {}
    if name == "jsonl" and (held := [one for one in names.nested if f"{one}.0" not in columns]):
        said = f"Each line is one row. If the rows are in {listed(held)}, say so with --records."
        found.notes.append(Note("arrays", said))
    cells: dict[Column, pa.Array] = {}
    if wanted := [one for one in columns if one not in names.nested]:
        question = Question(figure=Figure.LABEL, label=wanted)
        planned = planning.plan(file, question, fixed, split_size=max(1, file.size))
        found.description = "".join(planned.ways[:1]).removeprefix("read as ")
        found.notes += planned.notes
        if planned.splits:
            sample = {column: one[:_SAMPLE_ROWS] for column, one in planned.sample.items()}
            cells = {one: planned.splits[0].converter.cells(sample, one) for one in wanted}
    for column, own in columns.items():
        plain = layouts.plain(cells[column], column) if column in cells else pa.nulls(0)
        texts = [cell_text(plain, at) if one.is_valid else None for at, one in enumerate(plain)]
        kind = LISTS if column in names.nested else _kind(plain.type, texts, dialect)
        if own or kind != EMPTY or not names.own:
            found.columns.append(Shown(column, own, kind, texts, column in names.folders))
    return found


def _columns(names: Names) -> dict[Column, str]:
    """Each by its name, or by its number if it has one and the name would not do."""
    counts = Counter(map(folded, names.own))
    columns: dict[Column, str] = {}
    for number, name in enumerate([*names.own, *[""] * (names.width - len(names.own))], 1):
        unfit = not folded(name) or counts[folded(name)] > 1 or name.isdigit() or "\0" in name
        columns[number if names.width and unfit else name] = name
    return columns


def _kind(stored: pa.DataType, texts: list[str | None], dialect: Dialect) -> str:
    """What most of the cells hold."""
    if pa.types.is_timestamp(stored) or pa.types.is_date(stored):
        return TIMES if pa.types.is_timestamp(stored) else DATES
    seen = Counter(_kind_of(one.strip(), dialect) for one in texts if one and one not in MISSING)
    if seen[TIMES]:  # Among times, a date is its midnight.
        seen[TIMES] += seen.pop(DATES, 0)
    return max(+seen, key=seen.__getitem__, default=EMPTY)


def _kind_of(text: str, dialect: Dialect) -> str:
    if (pattern := dialect.time_format) and "%" in pattern:
        with suppress(ValueError):
            datetime.strptime(text, pattern)
            return TIMES if times.has_clock(pattern) else DATES
    kind = kinds.kind_of(text, dialect.decimal_mark)
    return TEXT if kind is None else _KINDS[kind]
