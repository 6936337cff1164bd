"""W3C's extended log format, which IIS and CloudFront write."""

import re
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from rangef0_beam import native
from rangef0_beam.columns import times
from rangef0_beam.columns.cells import Unreadable
from rangef0_beam.columns.names import Names, folded
from rangef0_beam.columns.question import Column, Columns, Question, several
from rangef0_beam.errors import InputError
from rangef0_beam.io.blocks import LINE_LIMIT
from rangef0_beam.io.formats.logs import head, lines, picks, sections
from rangef0_beam.io.formats.logs.lines import Cells, Found
from rangef0_beam.io.source import Source
from rangef0_beam.io.splits import Plan
from rangef0_beam.notes import Note

_QUOTED = rb'"([^"]*(?:""[^"]*)*)"'
_FIELDS, _DATE = b"#fields:", b"#date:"
_MONTHS = b"jan feb mar apr may jun jul aug sep oct nov dec".split()
_OPENERS = b" \t\r\n"
_SMALL_HEAD = 1 << 15  # A head of less is the whole file.
_TITLE_LINES = 10
_WORD = rb"[^ \t]+"
_MILLISECONDS = rb"(?i)#Software: *Microsoft (?:Internet Information|HTTP)"
_LOCAL = rb"(?i)#Time Format: *Local"  # As Windows Firewall says.


@dataclass(frozen=True)
class Fields(sections.Header):
    KINDS = (_FIELDS, _DATE)
    FIELDS = "#Fields"

    tabbed: bool = False  # Whether tabs alone separate the fields of a row that has any.
    quotes: bool = True
    phrases: bool = False  # Whether a name between tabs may hold spaces.
    day: bytes | None = None  # Of the last #Date.

    @property
    def limit(self) -> int:
        return LINE_LIMIT  # As for delimited text, which such a log also is.

    @property
    def offered(self) -> tuple[str, ...]:
        return (*self.names, "date") if self.borrows_date else self.names

    @cached_property
    def borrows_date(self) -> bool:
        """The format's own example has times of day alone, under the date of a directive."""
        own = set(map(folded, self.names))
        return self.day is not None and "time" in own and "date" not in own

    def after(self, kind: bytes, value: bytes) -> "Fields":
        if kind == _DATE:
            return replace(self, day=_day(value))
        listed = value.decode("utf-8", "replace").strip()
        names = listed.split("\t") if self.phrases and "\t" in listed else re.split("[ \t]", listed)
        return replace(self, names=tuple(filter(None, (name.strip(' "') for name in names))))

    def quickly(self, offsets: NDArray[np.int32], data: NDArray[np.uint8]) -> Found | None:
        if not self.names:
            return None
        shape = len(self.names), self.indexes, self.tabbed, self.quotes
        columns, unread = native.log_rows.w3c(offsets, data, self.limit, *shape)
        for at in self._dates:
            columns[at] = lines.constant(self.day or b"", len(columns[at][2]))
        return columns, unread

    def singly(self, line: bytes, notes: list[Note]) -> Cells:
        if lines.is_broken(line) and lines.is_broken(_unquoted(line)):
            raise Unreadable(lines.OPEN_QUOTE)
        cells = super().singly(line, notes)
        return [self.day if at in self._dates else cell for at, cell in enumerate(cells)]

    @cached_property
    def _dates(self) -> list[int]:
        """The places among the wanted fields that `day` fills."""
        wanted = enumerate(self.wanted) if self.borrows_date else ()
        return [at for at, column in wanted if picks.is_among(column, ("date",))]

    def fields(self, line: bytes) -> list[bytes]:
        width = len(self.names)
        # Without a space in the line, several tabs in a row can only be there to align it.
        if self.tabbed and b"\t" in line and (b" " in line or line.count(b"\t") < width):
            return self._between_tabs(line)
        words = re.findall(_WORD, line)
        if self.quotes and b'"' in line:
            found = re.findall(rb"%b(?![^ \t])|(%b)" % (_QUOTED, _WORD), line)
            # IIS quotes nothing, and logs the quotes that a client sends.
            if len(found) == width or len(words) != width:
                words = [word or quoted.replace(b'""', b'"') for quoted, word in found]
        if (
            len(words) != width
            and b"\t" in line
            and len(cells := self._between_tabs(line)) == width
        ):
            return cells
        return words

    def _between_tabs(self, line: bytes) -> list[bytes]:
        cells = [cell.strip(b" ") for cell in line.split(b"\t")]
        while len(cells) > len(self.names) and not cells[-1]:
            cells.pop()
        if not self.quotes or b'"' not in line:
            return cells
        quoted = map(re.compile(_QUOTED).fullmatch, cells)
        pairs = zip(quoted, cells, strict=True)
        return [match[1].replace(b'""', b'"') if match else cell for match, cell in pairs]


def recognises(source: Source) -> bool:
    data = source.head.data
    if not (head.may_be_log(source) and (b"#Fields:" in data or b"#fields:" in data)):
        return False
    first = next(sections.directives(source.head, (_FIELDS,)), None)
    # Exchange has such a line too, with commas, above rows of CSV.
    if not first or re.search(rb"[,;|]", first.value):
        return False
    if not _rows_above(source, first):
        return not _has_own_header(source)
    return not head.is_table(source, lambda line: b"#fields:" in line[:20].lower())


def names(source: Source) -> Names:
    return sections.names(source, _blank(source))


def plan(source: Source) -> Plan:
    blank = _blank(source)
    headers = sections.first_headers(source, blank)
    description, question = "a W3C extended log", source.question
    if re.search(_MILLISECONDS, source.head.data):
        question = picks.timed_in_milliseconds(question, ("date", "time"), ("time-taken",))
    compared = [one.column for one in question.conditions if one.orders]
    if _is_clock(compared, source, blank, headers):
        raise InputError(
            "its field time holds only the time of day: to choose rows by their date and time, "
            "pass --time time with --from or --to"
        )
    if _is_clock(question.measured, source, blank, headers):
        utc = picks.would_be_local(source.dialect) and not re.search(_LOCAL, source.head.data)
        dated = _dated(question, picks.IN_UTC * utc)
        description += ", whose times are in UTC" * (utc and dated != question)
        question = dated
    source.question = question
    skipped = _title_lines(source, blank)
    for directive in sections.directives(source.head, (_DATE,)):
        blank = blank.told(directive) if directive.record < skipped else blank
    planned = sections.plan(source, blank, description, skipped)
    planned.notes = [*planned.notes, *picks.notes_on_direction(question, source.file.path)]
    dated_rows = any(picks.is_among(column, ("date",)) for column in question.columns)
    if dated_rows and any(header.borrows_date for header in headers):
        said = (
            f"{source.file.path} has no date field, so each row was given the date of the #Date "
            "line above it. If the log runs past midnight without a new one, that is too early."
        )
        planned.notes = [*planned.notes, Note("dates from directives", said)]
    return planned


def _blank(source: Source) -> Fields:
    """What holds for the whole file, before any directive."""
    blank = Fields(quotes=source.dialect.quotes)
    blank = replace(blank, phrases=_has_phrases(source, blank))
    headers = sections.first_headers(source, blank)
    tabs = {len(header.names) - 1 for header in headers} - {0}
    blank = replace(blank, tabbed=any(line.count(b"\t") in tabs for line in source.lines))
    return replace(blank, openers=_OPENERS if blank.quotes and _may_span_lines(source) else None)


def _has_phrases(source: Source, blank: Fields) -> bool:
    """Any blank separates names, unless the question or the rows show that only tabs do."""
    words, phrases = (
        sections.first_headers(source, replace(blank, phrases=one)) for one in (False, True)
    )
    if words == phrases:
        return False
    spaced = {folded(name) for header in phrases for name in header.names if " " in name}
    if any(picks.is_among(column, spaced) for column in source.question.columns):
        return True
    widths = {len(header.names) for header in words}
    return not source.most_lines(lambda line: len(blank.fields(line)) in widths)


def _may_span_lines(source: Source) -> bool:
    """Whether a quote that starts a field hides line ends. Some servers quote nothing, and log
    the quotes that a client sends.
    """
    top = replace(source.head, openers=_OPENERS)
    records = list(map(top.record, range(len(top.records)))) if top.has_quotes else []
    unclosed = len(top.quote_edges) % 2
    if unclosed and len(records[-1]) < len(top.data) // 16 and len(top.data) > _SMALL_HEAD:
        records, unclosed = records[:-1], 0  # The head may end inside a field.
    if first := next(filter(lines.is_broken, records), None):
        return not first.startswith(b"#") and not lines.is_broken(_unquoted(first))
    return not unclosed and not re.search(_MILLISECONDS + rb"|x-edge-location", top.data)


def _unquoted(record: bytes) -> bytes:
    """The record without its quoted fields."""
    return re.sub(rb"(?<![^ \t])%b(?![^ \t])" % _QUOTED, b"", record)


def _day(value: bytes) -> bytes:
    """The date in a #Date line. The format's example spells it as 12-Jan-1996."""
    day = b"".join(value.split()[:1])[:40]
    match = re.fullmatch(rb"(\d\d?)-(\w+)-(\d{4})", day.lower())
    if match and match[2] in _MONTHS:
        return b"%b-%02d-%02d" % (match[3], _MONTHS.index(match[2]) + 1, int(match[1]))
    return day


def _has_own_header(source: Source) -> bool:
    """Whether the first row names the columns, which makes the directive a table's comment."""
    row = b"".join(source.lines[:1])[: lines.RECORD_LIMIT].decode("utf-8", "replace")
    words, columns = set(re.split(r'[\s,;|"]+', row.casefold())), source.question.columns
    return bool(columns) and all(picks.is_among(column, words) for column in columns)


def _is_clock(columns: list[Column], source: Source, blank: Fields, headers: list[Fields]) -> bool:
    """Whether its rows have a date and a time of day, and the latter is among these columns."""
    pattern = source.dialect.time_format
    if pattern and not times.has_year(pattern):
        return False
    asked = any(picks.is_among(column, ("time",)) for column in columns)
    if not asked or not any(
        picks.is_among(name, ("date",)) for one in headers for name in one.offered
    ):
        return False
    return any(re.match(rb"\d\d?:\d\d", one) for one in sections.first_cells(source, blank, "time"))


def _dated(question: Question, mark: str) -> Question:
    """A time of day is nothing without its date, so `time` alone stands for both."""

    def dated(columns: Columns) -> Columns:
        parts: tuple[Column, ...] = several(columns)
        if not parts or not picks.is_among(parts[-1], ("time",)):
            return columns
        return parts[0] if len(parts) > 1 else "date", f"{parts[-1]}{mark}"

    return replace(
        question, start=dated(question.start), end=dated(question.end), time=dated(question.time)
    )


def _title_lines(source: Source, blank: Fields) -> int:
    """The lines above the first #Fields, unless one of them may be a row that has lost its own."""
    if not (first := next(sections.directives(source.head, (_FIELDS,)), None)):
        return 0
    header, rows = blank.told(first), _rows_above(source, first)
    fits = (len(header.fields(row[: lines.RECORD_LIMIT])) == len(header.names) for row in rows)
    return 0 if len(rows) >= _TITLE_LINES or any(fits) else first.record


def _rows_above(source: Source, directive: sections.Directive) -> list[bytes]:
    above = (lines.bare(source.head.record(index)) for index in range(directive.record))
    return [line for line in above if line[:1] not in (b"", b"#")]
