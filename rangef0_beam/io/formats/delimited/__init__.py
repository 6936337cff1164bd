"""CSV and its kin. The delimiter, the header and the width are told from the first lines."""

from collections import Counter
from dataclasses import replace

from rangef0_beam.columns.names import Names, locate
from rangef0_beam.columns.question import Question
from rangef0_beam.io import text
from rangef0_beam.io.formats.delimited import head, header
from rangef0_beam.io.formats.delimited.head import Line, Reading
from rangef0_beam.io.formats.delimited.layout import ANY_WIDTH, Delimited
from rangef0_beam.io.formats.delimited.strays import Strays, comment_note, is_word
from rangef0_beam.io.source import Source
from rangef0_beam.io.splits import Plan
from rangef0_beam.notes import Note


def recognises(source: Source) -> bool:
    return bool(source.lines) or not source.question.lacks_ranges


def names(source: Source) -> Names:
    reading = head.best(source.head.data, Question(), source.dialect, source.stream.suffix)
    if not reading:
        return Names()
    own = _names_in(header.likeliest(reading, source.dialect), reading)
    return Names(own, len(own) or reading.width)


def plan(source: Source) -> Plan:
    question, dialect = source.question, source.dialect
    source.require_ranges(names)
    reading = head.best(source.head.data, question, dialect, source.stream.suffix)
    above = header.find(reading, question, dialect) if reading else None
    if not reading or not (reading.rows or above):
        numbered = [column for column in question.measured if isinstance(column, int)]
        lines = reading.lines if reading and numbered and dialect.comments is None else []
        lost = [line.record for line in lines if line.is_data(numbered)][:1]
        notes = [comment_note(source.head, record) for record in lost]
        return Plan(skipped=len(source.head.records), notes=notes)
    layout = _lay_out(reading, above, question, dialect.comments)
    # Semicolons are the delimiter where the comma is the decimal mark.
    doubt_points = reading.syntax.delimiter == ";"
    planned = text.plan(source, layout, header.first_record(reading, above), doubt_points)
    unchecked = _by_number(question) and not question.measured and dialect.header is None
    if unchecked and header.in_doubt(reading, above, dialect):
        guess = f"{source.file.path} was read, by a guess, as {layout.description}."
        planned.notes = [*planned.notes, Note("guessed header", guess)]
    return planned


def _by_number(question: Question) -> bool:
    return all(isinstance(column, int) for column in question.columns)


def _names_in(above: Line | None, reading: Reading) -> list[str]:
    fields = above.fields if above else []
    marked = reading.syntax.delimiter == " " and fields[:1] in (["#"], ["#Fields:"])
    return fields[marked:]


def _lay_out(
    reading: Reading, above: Line | None, question: Question, comments: bool | None
) -> Delimited:
    spaces = reading.syntax.delimiter == " "
    names = _names_in(above, reading)
    body = replace(reading, lines=[r for r in reading.rows if not above or r.record > above.record])
    if spaces and _by_number(question) and len(names) != body.width:
        names = []  # Those words were a title.
    width = len(names) or body.width
    indexes = locate(question.columns, names, width)
    needed, measured = max(indexes.values()) + 1, tuple(indexes[c] for c in question.measured)
    may_shift, prose = spaces and not names, None
    if above and names:
        header.check_above(reading, above, [index + 1 for index in measured])
        widths = _widths_under(names, body, needed)
    elif spaces:
        # Such logs often end in free text. The last line may be cut off, so it sets no rule.
        least = min((len(line.fields) for line in body.lines[:-1]), default=width)
        widths = range(max(needed, min(least, width)), ANY_WIDTH)
        prose = needed if _ends_in_words(body, needed) else None
    else:
        widths = range(width, width + 1)
    width = body.width if body.width in widths else width
    if may_shift:
        # Of two widths that are as common, the wider is taken to have a blank in a cell.
        counts = Counter(len(line.fields) for line in body.lines if len(line.fields) in widths)
        width = max(sorted(counts), key=counts.__getitem__, default=width)
    # In one column of text, a row may well say what the header says.
    repeated = tuple(names) if names and (measured or width > 1) else None
    name = f"{reading.syntax}, {'with a header' if names else 'with no header (see --header)'}"
    typed = () if measured else _typed(body, width)
    strays = Strays(repeated, comments, measured, rules=reading.rule_pattern(above), typed=typed)
    summed = tuple(question.measured)
    return Delimited(
        reading.syntax,
        indexes,
        width,
        widths,
        strays,
        name,
        summed,
        may_shift=may_shift,
        prose=prose,
    )


def _typed(body: Reading, width: int) -> tuple[int, ...]:
    first = body.lines[:20]
    return tuple(i for i in range(width) if first and all(row.is_data([i + 1]) for row in first))


def _ends_in_words(body: Reading, needed: int) -> bool:
    """Whether the needed fields are values, which hold no blanks, and free text follows them."""
    return all(
        len(line.fields) > needed
        and is_word(line.fields[needed])
        and line.is_data(list(range(1, needed + 1)))
        for line in body.lines[:-1] or body.lines
    )


def _widths_under(names: list[str], body: Reading, needed: int) -> range:
    """Rows match the header, but for a delimiter at the end of the header or of every row."""
    least = most = len(names)
    while least > needed and not names[least - 1].strip():
        least -= 1
    if body.width > most and not any("".join(line.fields[most:]) for line in body.lines):
        most = body.width
    return range(least, most + 1)
