"""What the logs of S3 and of load balancers share: a fixed order of fields, with spaces between.

AWS adds new fields at the end, so a line may have fewer than are known, or more. Quoted fields may
hold bare quotes, so such a field ends at the first quote after which the next fields fit.
"""

import re
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from rangef0_beam import native
from rangef0_beam.columns.cells import Unreadable
from rangef0_beam.columns.names import Names, locate
from rangef0_beam.columns.question import Column
from rangef0_beam.io import text
from rangef0_beam.io.blocks import Block
from rangef0_beam.io.formats.logs import head, lines, picks
from rangef0_beam.io.formats.logs.lines import Cells, Found
from rangef0_beam.io.formats.logs.picks import Pick
from rangef0_beam.io.source import Source
from rangef0_beam.io.splits import Plan
from rangef0_beam.io.text import Layout, Rows
from rangef0_beam.notes import Note

# The letters are those of native/logs/aws.h. Only the last four may follow a quoted field, since
# they stop at a quote, which keeps the search for that field's end linear.
ANY, BRACKETED, QUOTED, NUMBER, VERSION, WORD = "abqnvw"

_PATTERNS = {
    ANY: rb"([^ ]+)",
    BRACKETED: rb"\[([^\]]*)\]",
    NUMBER: rb"([-.0-9]+)",
    VERSION: rb'(-|(?:Sig|TLS|SSL)[^ "]*)',
    WORD: rb'([^ "]+)',
}
_SPARE = 10  # With more unknown words than this, a line may be two that lost the end between them.


@dataclass(frozen=True)
class Shape:
    """The fields of one kind of log."""

    description: str
    opening: bytes  # A pattern for how its lines start, with a time of day in it.
    kinds: dict[str, str]  # By name, in their order.
    least: int  # How many of them the oldest lines have.
    made: dict[str, Pick] = field(default_factory=dict)  # Columns that are not a field as it is.

    @property
    def names(self) -> list[str]:
        return list(self.kinds | self.made)

    def opens(self, line: bytes) -> bool:
        return bool(re.match(rb"[^ ]*" + self.opening, line[:1000]))

    def fields(self, line: bytes) -> list[bytes]:
        line, found, doubtful = line.rstrip(b" "), [], False
        match = self._runs[0].match(line)
        while match:
            found += [one for one in match.groups() if one is not None]
            if (at := match.end()) == len(line) or len(found) == len(self.kinds):
                doubtful |= line.count(b" ", at) > _SPARE
                if doubtful and len(re.findall(self.opening, line)) > 1:
                    raise Unreadable("holds two records, with no line end between them")
                return found
            run = self._runs[len(found) + 1]
            if line[at + 1 : at + 2] == picks.MISSING:
                match = run.match(line, at + 1)
                found.append(picks.MISSING)
                continue
            close, match = at + 1, None
            while not match and (close := line.find(b'"', close + 1)) > 0:
                match = run.match(line, close)
            found.append(line[at + 2 : close])
            doubtful |= b'"' in found[-1] and bool(re.search(rb":\d\d:", found[-1]))
        raise Unreadable(f"does not have the fields of {self.description}, or is cut off")

    @cached_property
    def _runs(self) -> dict[int, re.Pattern[bytes]]:
        """The fields up to the next quoted one, from the start or from the last byte of one."""
        kinds, runs = list(self.kinds.values()), {}
        pattern = rb"(?= |\Z)"
        for index in reversed(range(len(kinds))):
            if kinds[index] == QUOTED:
                runs[index + 1], pattern = re.compile(b"." + pattern), rb'(?= "| -(?: |\Z))'
            else:
                pattern = b" " * bool(index) + _PATTERNS[kinds[index]] + pattern
            if index >= self.least:
                pattern = rb"(?:\Z|%b)" % pattern
        return runs | {0: re.compile(pattern)}


@dataclass(frozen=True)
class AwsLog(Layout):
    shape: Shape
    picked: dict[Column, Pick]
    missing = picks.MISSING
    limit = lines.RECORD_LIMIT

    @property
    def description(self) -> str:
        return self.shape.description

    def parse(self, block: Block) -> Rows:
        return lines.rows_of(block, self.picked, [(self, range(len(block.bounds) - 1))])

    def quickly(self, offsets: NDArray[np.int32], data: NDArray[np.uint8]) -> Found:
        kinds = "".join(self.shape.kinds.values()).encode()
        shape = kinds, self.shape.least, _SPARE, self._indexes
        return native.log_rows.aws(offsets, data, self.limit, *shape)

    def singly(self, line: bytes, notes: list[Note]) -> Cells:
        fields = self.shape.fields(line)
        return [fields[index] if index < len(fields) else None for index in self._indexes]

    @cached_property
    def _indexes(self) -> list[int]:
        return [list(self.shape.kinds).index(str(pick.field)) for pick in self.picked.values()]


def recognises(source: Source, shape: Shape) -> bool:
    fits = head.may_be_log(source) and source.most_lines(shape.opens)
    return fits and not head.is_table(source, shape.opens)


def plan(source: Source, shape: Shape) -> Plan:
    picked: dict[Column, Pick] = {}
    for column in head.require_names(source, shape.description, lambda _: Names(shape.names)):
        asked = picks.pick(column)
        name = shape.names[locate([asked.field], shape.names)[asked.field]]
        made = shape.made.get(name, Pick(name))
        picked[column] = Pick(made.field, asked.finish or made.finish)
    return text.plan(source, AwsLog(shape, picked))
