"""JSON documents. The rows are an array's elements, or objects that follow one another."""

from rangef0_beam.columns.names import Names
from rangef0_beam.io.source import Source
from rangef0_beam.io.splits import Plan


def recognises(source: Source) -> bool:
    dialect = source.dialect
    if dialect.regex or dialect.delimiter or dialect.format not in (None, "json"):
        return False
    from rangef0_beam.io.formats.json_document.detection import is_document

    return is_document(source)


def names(source: Source) -> Names:
    """The fields of the first rows. Rows that are arrays have none, unless one is a header."""
    from rangef0_beam.io.formats.json_document.reading import names

    return names(source)


def plan(source: Source) -> Plan:
    from rangef0_beam.io.formats.json_document.reading import plan

    return plan(source)
