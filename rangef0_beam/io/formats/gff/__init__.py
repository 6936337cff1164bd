"""GFF3 and GTF: nine columns, of which the last is a list of attributes."""

import re
from itertools import takewhile

from rangef0_beam.columns.names import Names
from rangef0_beam.io.formats import FORMATS, features
from rangef0_beam.io.source import Source
from rangef0_beam.io.splits import Plan

# A type is a word, which tells these rows from BED's.
_ROW = re.compile(
    rb"[^\t]+\t[^\t]*\t[^\t\d][^\t]*\t\d+\t\d+\t[^\t]*\t[-+.?]\t[012.](?:\t|$)"
    rb"|\S+ +\S+ +[^\s\d]\S* +\d+ +\d+ +\S+ +[-+.?] +[012.](?: |$)"
)


def recognises(source: Source) -> bool:
    suffix, rows = source.stream.suffix, first_rows(source)
    if suffix in FORMATS["gff"].hints or source.head.data.startswith(b"##gff-version"):
        alike = not rows or any(len(row.split(None, 8)) >= 8 for row in rows)
    else:
        alike = has_its_rows(source)
    return alike and features.is_asked_by_name(source)


def has_its_rows(source: Source) -> bool:
    rows = first_rows(source)
    return 2 * sum(bool(_ROW.match(row[:4096])) for row in rows) >= max(1, len(rows))


def first_rows(source: Source) -> list[bytes]:
    return list(takewhile(lambda line: not line.startswith(b">"), source.lines))


def names(source: Source) -> Names:
    from rangef0_beam.io.formats.gff import layout

    return layout.names(source, features.has_blanks(first_rows(source)))


def plan(source: Source) -> Plan:
    from rangef0_beam.io.formats.gff import layout  # Jobs on other text are spared this import.

    return layout.plan(source, features.has_blanks(first_rows(source)))
