"""BED and its relatives: a chromosome, then a half-open range, then any other columns."""

import re
from dataclasses import replace

from rangef0_beam.columns.names import folded, locate
from rangef0_beam.columns.question import Figure, Question
from rangef0_beam.io import text
from rangef0_beam.io.formats.delimited import header
from rangef0_beam.io.formats.delimited.head import Reading
from rangef0_beam.io.formats.delimited.layout import ANY_WIDTH, Delimited
from rangef0_beam.io.formats.delimited.strays import Strays
from rangef0_beam.io.formats.delimited.syntax import Syntax
from rangef0_beam.io.source import Source
from rangef0_beam.io.splits import Plan

NAMES = ("chrom", "start", "end", "name", "score", "strand")

_ROW = re.compile(rb"(?i:chr)\S*\s+\d+\s+\d+(\s|$)")
_TRACK = re.compile(rb"(track|browser)(?![^\s])(?!\s+\d+\s+\d)")


def recognises(source: Source) -> bool:
    """Any table of a name and two numbers has BED's shape, so only chromosomes count."""
    return source.question.lacks_ranges and source.most_lines(_ROW.match)


def plan(source: Source) -> Plan:
    question = source.question = _with_defaults(source.question)
    data = source.head.data
    tabs = re.search(rb"(?m)^[^\t\n#]+\t *\d+ *\t *\d", data) or not re.search(rb" \d+ +\d", data)
    reading = Reading.of(data, Syntax("\t" if tabs else " ", quotes=False), comments=True)
    rows = [
        line for line in reading.rows if line.fields[0].split(" ")[0] not in ("track", "browser")
    ]
    names = rows[0] if rows and header.is_header(rows[0], rows[1:], [2, 3]) else None
    known = list(NAMES) + (names.fields[len(NAMES) :] if names else [])
    indexes = locate(question.columns, known, ANY_WIDTH)
    least = max(2, *indexes.values()) + 1
    strays = Strays(comments=True, directives=_TRACK)
    width, widths = max(least, reading.width), range(least, ANY_WIDTH)
    layout = Delimited(reading.syntax, indexes, width, widths, strays, name="BED")
    return text.plan(source, layout, names.record + 1 if names else 0)


def _with_defaults(question: Question) -> Question:
    if question.figure is Figure.LABEL:
        return question
    if question.lacks_ranges:
        question = replace(question, start="start", end="end")
    # The chromosome stays a label even when it is the key, so that keys can be rolled up.
    others = [one for one in question.labels if folded(str(one)) not in ("1", "chrom")]
    return replace(question, label=("chrom", *others), half_open=True)
