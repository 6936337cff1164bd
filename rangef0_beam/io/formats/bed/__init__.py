"""BED and its relatives: a chromosome, then a half-open range, then any other columns."""

import re
from contextlib import suppress
from dataclasses import replace

from rangef0_beam.columns.names import Names, folded, locate
from rangef0_beam.columns.question import Column, Figure, Question
from rangef0_beam.errors import InputError
from rangef0_beam.io import text
from rangef0_beam.io.formats.bed import exons, relatives
from rangef0_beam.io.formats.delimited import header
from rangef0_beam.io.formats.delimited.head import Line, Reading
from rangef0_beam.io.formats.delimited.layout import ANY_WIDTH, Delimited
from rangef0_beam.io.formats.delimited.strays import Strays
from rangef0_beam.io.formats.delimited.syntax import Syntax
from rangef0_beam.io.source import Source
from rangef0_beam.io.splits import Plan
from rangef0_beam.io.text import Layout
from rangef0_beam.notes import Note

NAMES = ("chrom", "start", "end", "name", "score", "strand")
PAIR_NAMES = (
    "chrom1",
    "start1",
    "end1",
    "chrom2",
    "start2",
    "end2",
    "name",
    "score",
    "strand1",
    "strand2",
)

_ROW = re.compile(rb"(?i:chr)\S*\s+\d+\s+\d+(\s|$)")
_TRACK = re.compile(rb"(track|browser)(?![^\s])(?!\s+\d+\s+\d)")
_FIRST, _SECOND = [1, 2], [4, 5]  # The fields of a row's range, and of its mate's in BEDPE.
_GRAPHS = ("bedgraph", "bg", "bdg")
_VALUE = 3  # The field of a bedGraph's value.


def recognises(source: Source) -> bool:
    """Any table of a name and two numbers has BED's shape, so only chromosomes count."""
    question, suffix = source.question, source.stream.suffix
    if suffix == "bedpe":
        return question.figure is Figure.RANGE
    declared = suffix in ("bg", "bdg", "bed12") or b"track type=bedGraph" in source.head.data
    return question.lacks_ranges and (declared or source.most_lines(_ROW.match))


def names(source: Source) -> Names:
    _, rows, columns = _look(source)
    width = min((len(row.fields) for row in rows), default=3)
    return Names((PAIR_NAMES if columns.paired else columns.known)[:width], width)


def _look(source: Source) -> tuple[Reading, list[Line], "_Columns"]:
    data = source.head.data
    tabs = re.search(rb"(?m)^[^\t\n#]+\t *\d+ *\t *\d", data) or not re.search(rb" \d+ +\d", data)
    reading = Reading.of(data, Syntax("\t" if tabs else " ", quotes=False), comments=True)
    rows = [
        line for line in reading.rows if line.fields[0].split(" ")[0] not in ("track", "browser")
    ]
    above = rows[0] if rows and header.is_header(rows[0], rows[1:], [2, 3]) else None
    rows = rows[bool(above) :]
    paired = source.stream.suffix == "bedpe" or relatives.are_pairs(rows)
    graph = not paired and (source.stream.suffix in _GRAPHS or relatives.are_graph(rows))
    return reading, rows, _Columns(reading, above, paired, graph)


def plan(source: Source) -> Plan:
    if source.dialect.blocks:
        _refuse_annotations(source)
    reading, rows, columns = _look(source)
    asked, tabs = source.question, reading.syntax.delimiter == "\t"
    above, paired, graph = columns.header, columns.paired, columns.graph
    question = source.question = _with_defaults(asked, columns)
    indexes = {column: columns.index(column) for column in question.columns}
    least = max(2, *indexes.values()) + 1
    strays = Strays(comments=True, directives=_TRACK, rules=reading.rule_pattern(above))
    width, widths = max(least, reading.width), range(least, ANY_WIDTH)
    table = Delimited(reading.syntax, indexes, width, widths, strays, name="BED")
    table = replace(table, may_shift=not tabs and least > 3)
    layout, notes = _fitted(table, rows, source) if question.figure is Figure.RANGE else (table, [])
    if paired and asked.lacks_ranges:
        notes.append(relatives.mate_note(source.file.path, source.stream.suffix))
    planned = text.plan(source, layout, header.first_record(reading, above) if above else 0)
    planned.notes = [*planned.notes, *notes]
    if graph and question.figure is Figure.RANGE:
        weighted = question.weight is not None and indexes.get(question.weight) == _VALUE
        planned.ways = [*planned.ways, relatives.WEIGHTED if weighted else relatives.UNWEIGHTED]
    return planned


def _refuse_annotations(source: Source) -> None:
    from rangef0_beam.io.formats import gff, interval_list

    if interval_list.recognises(source):
        raise InputError("it is an interval list, and --blocks is for BED12")
    if gff.has_its_rows(source):
        raise InputError(
            "it is GFF or GTF, and --blocks is for BED12. Its exons are rows of their own: leave "
            "out --blocks, and pass --where type=exon"
        )


class _Columns:
    """Finds columns by the format's own names, and failing those by the file's."""

    def __init__(self, reading: Reading, names: Line | None, paired: bool, graph: bool) -> None:
        self.header, self.paired, self.graph, self._reading = names, paired, graph, reading
        self.known = list(NAMES) + (names.fields[len(NAMES) :] if names else [])
        if graph and "value" not in map(folded, self.known):
            self.known[_VALUE] = "value"

    def index(self, column: Column) -> int:
        if folded(str(column)) == "name" and self.known[_VALUE] == "value":
            return _VALUE
        if self.paired and isinstance(column, str):
            own = self._reading.header_naming([column])
            for names in PAIR_NAMES, own.fields if own else ():
                with suppress(InputError):
                    return locate([column], names)[column]
        return locate([column], self.known, ANY_WIDTH)[column]


def _with_defaults(question: Question, columns: _Columns) -> Question:
    if question.figure is Figure.LABEL:
        return question
    if question.lacks_ranges:
        question = replace(question, start="start", end="end")
    read, start = question.columns, question.spans[0].start
    others = {one: columns.index(one) if one in read else None for one in question.labels}
    second = start in read and columns.index(start) == _SECOND[0]
    chromosome: Column = 4 if second and (columns.paired or 3 in others.values()) else "chrom"
    # The chromosome stays a label even when it is the key, so that keys can be rolled up.
    labels = [one for one, index in others.items() if index != columns.index(chromosome)]
    return replace(question, label=(chromosome, *labels), half_open=True, origin=0)


def _fitted(table: Delimited, rows: list[Line], source: Source) -> tuple[Layout, list[Note]]:
    """The layout for rows that may stand for less than their whole range."""
    question, blocks, indexes = source.question, source.dialect.blocks, table.indexes
    ends = [column for column in question.spans[0][:2] if column is not None]
    whole = [indexes.get(column) for column in ends] == _FIRST
    if blocks and not whole:
        raise InputError("--blocks counts parts of columns 2 and 3: leave out --start and --end")
    if not whole or not rows:
        return table, []
    if blocks and any(len(row.fields) >= exons.WIDTH for row in rows):
        return exons.Exons.of(table, *ends), []
    if blocks:
        said = f"{source.file.path} has no blocks in columns 10 to 12, so its rows count whole."
        return table, [Note("no blocks", said)]
    if blocks is None and relatives.have_blocks(rows):
        return relatives.Watched(table, relatives.BLOCKS), []
    heeded = any(indexes[c] == _VALUE for c in question.columns if c not in question.labels)
    if not heeded and relatives.are_graph(rows):
        return relatives.Watched(table, relatives.ZEROS), []
    return table, []
