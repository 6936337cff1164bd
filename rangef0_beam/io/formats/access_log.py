"""The common and combined log formats of Apache and nginx."""

import re
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from rangef0_beam import native
from rangef0_beam.columns.cells import mask
from rangef0_beam.columns.names import Names, locate
from rangef0_beam.columns.question import Column
from rangef0_beam.io import text
from rangef0_beam.io.blocks import Block
from rangef0_beam.io.formats import regex
from rangef0_beam.io.source import Source
from rangef0_beam.io.splits import Plan
from rangef0_beam.io.text import Layout, Rows
from rangef0_beam.sketches.arrays import binary_array, string_buffers

FIELDS = ("client", "time", "method", "url", "status", "bytes", "referer", "agent")

_QUOTED = r'[^"\\]*(?:\\.[^"\\]*)*'
# The second field is never an address, so a line with one more before the client does not fit.
# The agent's closing quote is optional, since servers cut long lines off.
_LINE = (
    rf'^(?P<client>[^\s#]\S*) [^\s.:]+ [^\[]+ \[(?P<time>[^\]]+)\] "(?P<request>{_QUOTED})" '
    rf"(?P<status>\d{{3}}|-) (?P<bytes>\d+|-)"
    rf'(?: "(?P<referer>{_QUOTED})" "(?P<agent>{_QUOTED})|\s|$)'
)


def recognises(source: Source) -> bool:
    named = all(isinstance(column, str) for column in source.question.columns)
    return named and source.most_lines(lambda line: re.match(_LINE.encode(), line[:65536]))


def names(source: Source) -> Names:
    return Names(FIELDS)


def plan(source: Source) -> Plan:
    source.require_ranges(names)
    return text.plan(source, AccessLog.of(source.question.columns))


@dataclass(frozen=True)
class AccessLog(Layout):
    indexes: dict[Column, int]
    description = "an access log"
    missing = b"-"

    @staticmethod
    def of(columns: list[Column]) -> "AccessLog":
        return AccessLog(locate(columns, FIELDS))

    def parse(self, block: Block) -> Rows:
        wanted = list(self.indexes.values())
        if native.compiled:
            offsets, texts, unread = native.scan.access_fields(
                *string_buffers(block.records), wanted
            )
            columns = list(map(binary_array, offsets, texts))
        else:
            columns, unread = _extract(block, [FIELDS[index] for index in wanted])
        named = dict(zip(self.indexes, columns, strict=True))
        return regex.matched_rows(block, named, ~unread, "is not in the common or combined format")


def _extract(block: Block, names: list[str]) -> tuple[list[pa.Array], NDArray[np.bool_]]:
    found = pc.extract_regex(regex.lines_of(block), _LINE)
    fields = {one.name: pc.struct_field(found, one.name).fill_null(b"") for one in found.type}
    # A request of one word, such as -, is both the method and the URL.
    halves = pc.split_pattern(fields["request"], " ", max_splits=1)
    target = halves.values.take(halves.offsets.to_numpy()[1:] - 1)
    fields["method"] = pc.list_element(halves, 0)
    fields["url"] = pc.list_element(
        pc.split_pattern(target, " HTTP/", max_splits=1, reverse=True), 0
    )
    fields["bytes"] = pc.if_else(pc.equal(fields["bytes"], b"-"), b"0", fields["bytes"])
    return [fields[name] for name in names], mask(found.is_null())
