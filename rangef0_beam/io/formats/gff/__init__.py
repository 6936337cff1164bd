"""GFF3 and GTF: nine columns, of which the last is a list of attributes."""

import re
from itertools import takewhile

from rangef0_beam.io.formats import features
from rangef0_beam.io.source import Source
from rangef0_beam.io.splits import Plan

_SUFFIXES = ("gff", "gff2", "gff3", "gtf")
# A type is a word, which tells these rows from BED's.
_ROW = re.compile(
    rb"[^\t]+\t[^\t]*\t[^\t\d][^\t]*\t\d+\t\d+\t[^\t]*\t[-+.?]\t[012.](?:\t|$)"
    rb"|\S+ +\S+ +[^\s\d]\S* +\d+ +\d+ +\S+ +[-+.?] +[012.](?: |$)"
)


def recognises(source: Source) -> bool:
    declared = source.stream.suffix in _SUFFIXES or source.head.data.startswith(b"##gff-version")
    rows = first_rows(source)
    fitting = sum(bool(_ROW.match(row[:4096])) for row in rows)
    if declared:
        alike = not rows or any(len(row.split(None, 8)) >= 8 for row in rows)
    else:
        alike = 2 * fitting >= max(1, len(rows))
    return alike and features.is_asked_by_name(source)


def first_rows(source: Source) -> list[bytes]:
    return list(takewhile(lambda line: not line.startswith(b">"), source.lines))


def plan(source: Source) -> Plan:
    from rangef0_beam.io.formats.gff import layout  # Jobs on other text are spared this import.

    return layout.plan(source, features.has_blanks(first_rows(source)))
