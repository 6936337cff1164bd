"""The first lines of a table, under the syntax that fits them best."""

import re
from collections import Counter
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import NamedTuple

from rangef0_beam.columns.kinds import kind_of
from rangef0_beam.columns.names import folded
from rangef0_beam.columns.question import Question
from rangef0_beam.io.blocks import Block
from rangef0_beam.io.dialect import Dialect
from rangef0_beam.io.formats.delimited import rules
from rangef0_beam.io.formats.delimited.strays import is_plain_comment
from rangef0_beam.io.formats.delimited.syntax import Syntax

TITLE_LINES = 50
SEPARATOR_LINE = re.compile(rb'"?sep=(.)"?[\r\n]')  # Excel's way to name the delimiter.

_DELIMITERS = "\t,;| "
_SAMPLE_LINES = 200


class Line(NamedTuple):
    record: int
    fields: list[str]
    comment: bool

    @property
    def filled(self) -> int:
        return sum(bool(field.strip()) for field in self.fields)

    def is_data(self, numbers: list[int]) -> bool:
        """Whether these fields, counted from 1, all hold numbers, times or addresses."""
        fields = self.fields
        return all(n <= len(fields) and kind_of(fields[n - 1]) is not None for n in numbers)


@dataclass
class Reading:
    """The head of a file under one guess at its syntax."""

    syntax: Syntax
    head: Block
    lines: list[Line]  # Without blank ones, rules and a closing count of rows.
    drawn: dict[int, list[str]] = field(default_factory=dict)  # Records that may be rules.

    @staticmethod
    def of(data: bytes, syntax: Syntax, comments: bool | None) -> "Reading":
        head = Block(data, syntax.openers)
        tidy, lines, rows = syntax.tidy(head), [], 0
        drawn: dict[int, list[str]] = {}
        for index in range(len(tidy.records)):
            record = tidy.record(index)
            fields = syntax.fields(record)
            if len(drawn) < _SAMPLE_LINES and rules.may_be_rule(record, syntax.delimiter):
                drawn[index] = fields
            elif any(map(str.strip, fields)) and not (drawn and rules.is_count(record)):
                marked = record.startswith(b"#") if comments else is_plain_comment(record)
                lines.append(Line(index, fields, marked and comments is not False))
                if (rows := rows + (not record.startswith(b"#"))) > _SAMPLE_LINES:
                    break
        # With nothing else in the file, dashes are its rows.
        lines = lines or [Line(index, fields, False) for index, fields in drawn.items()]
        return Reading(syntax, head, lines, drawn)

    def is_underlined(self, line: Line) -> bool:
        rule = self.drawn.get(line.record + 1)
        return rule is not None and rules.underlines(rule, line.fields, self.syntax.delimiter)

    def rule_pattern(self, header: Line | None) -> str | None:
        """What is drawn among the rows, if the table has a rule under its header or a frame."""
        if header and self.is_underlined(header):
            rule = self.drawn[header.record + 1]
        elif self.syntax.framed:
            rule = next(iter(self.drawn.values()), [])
        else:
            return None
        return rules.pattern(self.syntax.delimiter.join(rule).encode(), self.syntax.delimiter)

    @property
    def rows(self) -> list[Line]:
        return [line for line in self.lines if not line.comment]

    @property
    def width(self) -> int:
        """The commonest number of fields. A title is narrower than its table, so ties go up."""
        counts = Counter(len(line.fields) for line in self.rows)
        return max(counts, key=lambda width: (counts[width], width), default=0)

    def header_naming(self, names: list[str]) -> Line | None:
        last = self.rows[:TITLE_LINES][-1].record if self.rows else len(self.head.records)
        wanted = set(map(folded, names))
        found = [
            line
            for line in self.lines
            if line.record <= last and wanted <= set(map(folded, line.fields))
        ]
        # A comment may be the header, or may only speak of the columns.
        return min(found, key=lambda line: line.comment, default=None)

    def score(self, question: Question) -> tuple[int, int, int, float]:
        """How well this reading fits: by the header, the measured cells, then an even width."""
        names = [column for column in question.columns if isinstance(column, str)]
        numbered = [column for column in question.measured if isinstance(column, int)]
        rows, width = self.rows or self.lines, self.width
        header = self.header_naming(names) if names else None
        named = 1 + (header.filled <= width <= len(header.fields)) if header else 0
        readable = sum(line.is_data(numbered) for line in rows[:50]) if numbered else 0
        even = sum(len(line.fields) == width for line in rows) / len(rows)
        needed = max((c for c in question.columns if isinstance(c, int)), default=1)
        # Words with spaces between them look like columns, so spaces must be even to count.
        enough = 1.0 if self.syntax.delimiter == " " and needed == 1 else 0.5
        divides = width >= 2 and even >= enough
        spaces = self.syntax.delimiter == " "
        return named, readable, divides + (divides and width >= needed), even * divides - spaces


def best(data: bytes, question: Question, dialect: Dialect, suffix: str) -> Reading | None:
    """The likeliest reading of the table that starts with `data`. None if that has no lines."""
    told = SEPARATOR_LINE.match(data)
    delimiter = dialect.delimiter or (told and told[1].decode("latin-1"))
    if delimiter in (None, "|") and rules.has_frame(data):
        framed = Syntax("|", dialect.quotes, padded=True, framed=True)
        return Reading.of(data, framed, dialect.comments)
    candidates = delimiter or _DELIMITERS
    readings = [
        _read(data, one, dialect) for one in candidates if delimiter or one.encode() in data
    ]
    if not delimiter:
        # A delimiter that the file lacks reads it as one column.
        lone = next((one for one in "\t,\x1f" if one.encode() not in data), "\x1e")
        readings.insert(0, _read(data, lone, dialect))
        if suffix in ("csv", "tsv") and question.columns == [1]:
            readings = [reading for reading in readings if reading.syntax.delimiter != " "]
    if told:
        readings[0].lines.pop(0)
    readings = [reading for reading in readings if reading.lines]
    return max(readings, key=lambda one: one.score(question), default=None)


def _read(data: bytes, delimiter: str, dialect: Dialect) -> Reading:
    reading = Reading.of(data, Syntax(delimiter, dialect.quotes), dialect.comments)
    if delimiter == " " or b" " not in data:
        return reading
    # Padding that a header has too, or every row, is layout. Anywhere else it is text.
    gaps = [
        [a.endswith(" ") or b.startswith(" ") for a, b in pairwise(f)]
        for f in (
            Syntax(delimiter, False).fields(reading.head.record(r.record)) for r in reading.rows
        )
        if len(f) > 1
    ]
    padded = sum(sum(row) >= 0.75 * len(row) for row in gaps)
    aligned = any(
        reading.is_underlined(line) and any(name != name.strip(" ") for name in line.fields)
        for line in reading.rows[:1]
    )
    if aligned or padded > max(1, 0.8 * len(gaps)):
        return Reading.of(data, replace(reading.syntax, padded=True), dialect.comments)
    return reading
