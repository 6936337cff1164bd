"""What the start of a file says about whether it is a log, and about the names of its fields."""

from collections.abc import Callable, Iterator

from rangef0_beam.columns.names import Names
from rangef0_beam.errors import InputError
from rangef0_beam.io import blocks
from rangef0_beam.io.blocks import Block
from rangef0_beam.io.source import Source

NAMING_BYTES = 16 << 20  # How far a field that is asked for may be from the start.
_TABLE_BYTES = 1 << 18


def may_be_log(source: Source) -> bool:
    """Columns that all go by number are those of delimited text, whatever wrote it."""
    columns, dialect = source.question.columns, source.dialect
    named = not columns or any(isinstance(column, str) for column in columns)
    return named and dialect.comments is not False


def is_table(source: Source, is_record: Callable[[bytes], object]) -> bool:
    """Whether a line that is no record of the log names the columns, above rows as wide as it."""
    from rangef0_beam.io.formats.delimited import head  # It is of no use to most logs.

    question = source.question
    names = [column for column in question.columns if isinstance(column, str)]
    commented = source.head.data.startswith(b"#")
    if not names or (all(map(is_record, source.lines)) and not commented):
        return False
    data = source.head.data[:_TABLE_BYTES].rstrip() + b"\n"
    reading = head.best(data, question, source.dialect, source.stream.suffix)
    header = reading and reading.header_naming(names)
    if not reading or not header or is_record(reading.head.record(header.record)):
        return False
    rows = [row for row in reading.rows if row.record > header.record]
    return 2 * sum(len(row.fields) == len(header.fields) for row in rows) > len(rows)


def require_names(source: Source, description: str, names: Callable[[Source], Names]) -> list[str]:
    source.require_ranges(names)
    for column in source.question.columns:
        if isinstance(column, int):
            raise InputError(
                f"the fields of {description} go by name, so there is no column {column} "
                f"(with numbers alone, it is read as delimited text){names(source)}"
            )
    return list(map(str, source.question.columns))


def first_blocks(source: Source) -> Iterator[Block]:
    """The head, and then the text after it as far as a name is looked for."""
    yield (head := source.head)
    start = head.offset + len(head.data)
    chunks = source.stream.chunks(start)
    try:
        for block in blocks.cut(chunks, head.path, None, start, 1 + head.line_count):
            yield block
            if block.offset + len(block.data) >= NAMING_BYTES:
                break
    finally:
        chunks.close()
