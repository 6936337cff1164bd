"""W3C's extended log format, which IIS and CloudFront write."""

import re
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from rangef0_beam import native
from rangef0_beam.columns.question import Column, Columns, Question, several
from rangef0_beam.io.formats.logs import head, lines, picks, sections
from rangef0_beam.io.formats.logs.lines import Found
from rangef0_beam.io.source import Source
from rangef0_beam.io.splits import Plan

_QUOTED = rb'"([^"]*(?:""[^"]*)*)"'
_TITLE_LINES = 10
_WORD = rb"[^ \t]+"
_MILLISECONDS = rb"(?i)#Software: *Microsoft (?:Internet Information|HTTP)"
_LOCAL = rb"(?i)#Time Format: *Local"  # As Windows Firewall says.


@dataclass(frozen=True)
class Fields(sections.Header):
    KINDS = (b"#fields:",)
    FIELDS = "#Fields"

    tabbed: bool = False  # Whether tabs alone separate the fields of a row that has any.
    quotes: bool = True

    def after(self, kind: bytes, value: bytes) -> "Fields":
        listed = value.decode("utf-8", "replace").strip()
        names = (name.strip(' "') for name in listed.split("\t" if "\t" in listed else " "))
        return replace(self, names=tuple(filter(None, names)))

    def quickly(self, offsets: NDArray[np.int32], data: NDArray[np.uint8]) -> Found | None:
        if not self.names:
            return None
        shape = len(self.names), self.indexes, self.tabbed, self.quotes
        return native.log_rows.w3c(offsets, data, lines.RECORD_LIMIT, *shape)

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
    first = next(sections.directives(source.head, Fields.KINDS), None)
    # Exchange has such a line too, with commas, above rows of CSV.
    if not first or re.search(rb"[,;|]", first.value):
        return False
    if not _rows_above(source, first):
        return not _has_own_header(source)
    return not head.is_table(source, lambda line: b"#fields:" in line[:20].lower())


def plan(source: Source) -> Plan:
    blank = Fields(quotes=source.dialect.quotes)
    headers = sections.first_headers(source, blank)
    tabs = {len(header.names) - 1 for header in headers} - {0}
    blank = replace(blank, tabbed=any(line.count(b"\t") in tabs for line in source.lines))
    description, question = "a W3C extended log", source.question
    if re.search(_MILLISECONDS, source.head.data):
        question = picks.timed_in_milliseconds(question, ("date", "time"), ("time-taken",))
    if _has_clock(source, blank, headers):
        utc = picks.would_be_local(source.dialect) and not re.search(_LOCAL, source.head.data)
        dated = _dated(question, picks.IN_UTC * utc)
        description += ", whose times are in UTC" * (utc and dated != question)
        question = dated
    source.question = question
    return sections.plan(source, blank, description, _title_lines(source, blank))


def _has_own_header(source: Source) -> bool:
    """Whether the first row names the columns, which makes the directive a table's comment."""
    row = b"".join(source.lines[:1])[: lines.RECORD_LIMIT].decode("utf-8", "replace")
    words, columns = set(re.split(r'[\s,;|"]+', row.casefold())), source.question.columns
    return bool(columns) and all(picks.is_among(column, words) for column in columns)


def _has_clock(source: Source, blank: Fields, headers: list[Fields]) -> bool:
    """Whether its rows have a date and a time of day, and the question takes a time from them."""
    question, pattern = source.question, source.dialect.time_format
    if pattern and not re.search("%[Yycx]", pattern):
        return False
    asked = any(picks.is_among(column, ("time",)) for column in question.measured)
    if not asked or not any(
        picks.is_among(name, ("date",)) for one in headers for name in one.names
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
    if not (first := next(sections.directives(source.head, Fields.KINDS), None)):
        return 0
    header, rows = blank.told(first), _rows_above(source, first)
    fits = (len(header.fields(row[: lines.RECORD_LIMIT])) == len(header.names) for row in rows)
    return 0 if len(rows) >= _TITLE_LINES or any(fits) else first.record


def _rows_above(source: Source, directive: sections.Directive) -> list[bytes]:
    above = (lines.bare(source.head.record(index)) for index in range(directive.record))
    return [line for line in above if line[:1] not in (b"", b"#")]
