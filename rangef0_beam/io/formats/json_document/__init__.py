"""JSON documents. The rows are an array's elements, or objects that follow one another.

The rest of this folder is imported only for a file that starts as JSON does.
"""

from rangef0_beam.io.source import Source
from rangef0_beam.io.splits import Plan

_MARKS_AND_BLANKS = b"\xef\xbb\xbf\xfe\xff\0 \t\r\n"


def recognises(source: Source) -> bool:
    dialect = source.dialect
    if dialect.regex or dialect.delimiter or dialect.format not in (None, "json"):
        return False
    stream = source.stream
    start = next(stream.chunks(size=4096), b"") if stream.compression else source.magic
    first = start.lstrip(_MARKS_AND_BLANKS)[:1]
    if not (dialect.format or first in b"[{" or stream.suffix == "json"):
        return False
    from rangef0_beam.io.formats.json_document.detection import is_document

    return is_document(source)


def names(source: Source) -> list[str]:
    """The fields of the first rows. Rows that are arrays have none, unless one is a header."""
    from rangef0_beam.io.formats.json_document.reading import names

    return names(source)


def plan(source: Source) -> Plan:
    from rangef0_beam.io.formats.json_document.reading import plan

    return plan(source)
