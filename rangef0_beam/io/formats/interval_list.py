"""Picard's interval lists: the header of a SAM file, then closed ranges that count from 1."""

import re
from dataclasses import replace

from rangef0_beam.columns.names import Names, locate
from rangef0_beam.columns.question import Column
from rangef0_beam.io import text
from rangef0_beam.io.formats import features
from rangef0_beam.io.source import Source
from rangef0_beam.io.splits import Plan

NAMES = ("chrom", "start", "end", "strand", "name")

_ENDS = range(1, 3)
_HEADER = re.compile(rb"@(?:HD|SQ)[ \t]+[A-Z][A-Z]:|@(?:HD|SQ)\s*$")
_ROW = re.compile(rb"\S+\s+\d+\s+\d+\s+[-+](?:\s|$)")


def recognises(source: Source) -> bool:
    headed = source.lines and _HEADER.match(source.lines[0])
    if not (headed or source.stream.suffix == "interval_list"):
        return False
    rows = _rows(source)
    return 2 * sum(bool(_ROW.match(row)) for row in rows) >= len(rows) and (
        features.is_asked_by_name(source)
    )


def names(source: Source) -> Names:
    return Names(NAMES)


def plan(source: Source) -> Plan:
    question = features.with_defaults(source.question, _index, _ENDS)
    source.question = replace(question, may_be_empty=True)
    indexes = {column: _index(column) for column in question.columns}
    blanks = features.has_blanks(_rows(source) or source.lines)
    layout = features.Features("an interval list", indexes, 5, range(5, 6), b"@#", blanks)
    return text.plan(source, layout)


def _rows(source: Source) -> list[bytes]:
    return [line for line in source.lines if not line.startswith(b"@")]


def _index(column: Column) -> int:
    return locate([column], NAMES)[column]
