"""Which of a table's first lines is its header, and where its rows start."""

import re
from dataclasses import replace
from itertools import islice, takewhile

from rangef0_beam.columns.kinds import kind_of
from rangef0_beam.columns.question import Question
from rangef0_beam.errors import InputError
from rangef0_beam.io.dialect import Dialect
from rangef0_beam.io.formats.delimited.head import SEPARATOR_LINE, TITLE_LINES, Line, Reading
from rangef0_beam.io.formats.delimited.strays import is_word

_USUAL_NAME = re.compile(
    r"(?i)(\w+[_ ])?(id|name|key|label|user|url|host|item|path|client|value|e-?mail)"
)


def is_header(line: Line, body: list[Line], measured: list[int]) -> bool:
    """Whether a line has words in the columns in which rows have numbers, times or addresses."""
    if not measured:
        columns = range(1, len(line.fields) + 1)
        measured = [n for n in columns if body and all(row.is_data([n]) for row in body[:20])]
        measured = [n for n in measured if line.fields[n - 1].strip()]
    if not measured or max(measured) > len(line.fields):
        return False
    cells = [line.fields[n - 1] for n in measured]
    return any(map(is_word, cells)) and all(kind_of(cell) is None for cell in cells)


def find(reading: Reading, question: Question, dialect: Dialect) -> Line | None:
    """The header, if there is one. Whatever stands above it is a title."""
    names = [column for column in question.columns if isinstance(column, str)]
    numbered = [column for column in question.measured if isinstance(column, int)]
    if dialect.header is False:
        return None
    if names and (header := reading.header_naming(names)):
        return header
    rows, width = reading.rows, reading.width
    above_data = takewhile(lambda line: not (numbered and line.is_data(numbered)), rows)
    full = [
        index
        for index, line in enumerate(islice(above_data, TITLE_LINES))
        if len(line.fields) >= width - 1 and 2 * line.filled > width
    ]
    # Without measured columns nothing marks where the data starts, so only full rows are tried.
    tried = full if numbered else [i for i in full if len(rows[i].fields) >= width][:1]
    for index in tried:
        if is_header(rows[index], rows[index + 1 :], numbered):
            return rows[index]
    if not rows:
        return None
    first = rows[min(tried or full or [0])]
    if dialect.header:
        return first
    if reading.is_underlined(first) and all(kind_of(field) is None for field in first.fields):
        return first
    if names:
        # They were not found. This line is the most likely to hold the names that there are.
        return first if any(kind_of(field) is None for field in first.fields) else None
    if not numbered and all(_USUAL_NAME.fullmatch(field.strip()) for field in first.fields):
        raise InputError("its first row may be a header or data: pass --header or --no-header")
    return None


def likeliest(reading: Reading, dialect: Dialect) -> Line | None:
    """The line whose names a job could use, where no job says which it wants."""
    try:
        if (found := find(reading, Question(), dialect)) or dialect.header is False:
            return found
    except InputError:  # The usual names, above text alone.
        return find(reading, Question(), replace(dialect, header=True))
    if not (first := find(reading, Question(), replace(dialect, header=True))):
        return None
    # A comment just above the rows may name them. Between blanks, it is more often a sentence.
    spaces = reading.syntax.delimiter == " "
    comments = [one for one in reading.lines if one.comment and one.record == first.record - 1]
    for line in [one for one in comments if not spaces] + [first]:
        below = [row for row in reading.rows if row.record > line.record]
        worded = all(kind_of(field) is None for field in line.fields)
        recurs = any(
            a == b != "" for row in below for a, b in zip(line.fields, row.fields, strict=False)
        )
        if worded and not recurs and not spaces and len(line.fields) == reading.width > 1:
            return line
    return None


def first_record(reading: Reading, header: Line | None) -> int:
    """Without a header, a title is one cell with an empty row under it, above a wider table."""
    if header:
        return header.record + 1 + reading.is_underlined(header)
    if len(reading.rows) > 1 and reading.width > 1:
        title, following = reading.rows[:2]
        lone = title.filled == 1 and title.fields[0].strip() and kind_of(title.fields[0]) is None
        if lone and following.record > title.record + 1:
            return following.record
    return int(bool(SEPARATOR_LINE.match(reading.head.data)))


def in_doubt(reading: Reading, header: Line | None, dialect: Dialect) -> bool:
    """With only text to read, and by number, no cell can turn out bad and expose a wrong guess."""
    if header and reading.is_underlined(header) and len(header.fields) > 1:
        # Lone dashes may be a row of missing values.
        return not reading.syntax.framed and len(max(reading.drawn[header.record + 1], key=len)) < 2
    if header:
        return not any(_USUAL_NAME.fullmatch(field.strip()) for field in header.fields)
    first, *others = reading.rows
    if any(kind_of(field) is not None for field in first.fields):
        return False
    repeated = any(
        a == b for line in others for a, b in zip(first.fields, line.fields, strict=False)
    )
    return not repeated or (reading.syntax.delimiter == " " and not dialect.delimiter)


def check_above(reading: Reading, header: Line, measured: list[int]) -> None:
    for line in reading.rows:
        fits = len(line.fields) == len(header.fields) and not line.fields[0].startswith("#")
        if line.record < header.record and measured and fits and line.is_data(measured):
            raise InputError(
                f"line {line.record + 1} is data, but the header is on line {header.record + 1}"
            )
