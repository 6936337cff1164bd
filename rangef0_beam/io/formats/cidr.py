"""Lists of IP addresses, networks and `a-b` ranges, one on each line."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from rangef0_beam import native
from rangef0_beam.columns import addresses
from rangef0_beam.columns.names import Names
from rangef0_beam.columns.question import Column
from rangef0_beam.io import text
from rangef0_beam.io.blocks import Block
from rangef0_beam.io.formats import FORMATS, delimited
from rangef0_beam.io.formats.regex import Pattern, lines_of
from rangef0_beam.io.source import Source
from rangef0_beam.io.splits import Plan
from rangef0_beam.io.text import Layout, Rows
from rangef0_beam.sketches.arrays import binary_array, int64_array, string_buffers

# What follows a semicolon is a comment only if it is set apart, and is no number or address.
_LINE = r"^\s*(?P<address>[^\s#;,/-][^\s#;,-]*(?:\s*-\s*[^\s#;,]+)?)"
_LINE += r"(?:\s*(?:#|//).*|\s+;\s*(?:[^\d\s].*)?|\s*)$"


def recognises(source: Source) -> bool:
    firsts = (re.split(rb"[\s#;]", line)[0].decode("latin-1") for line in source.lines)
    if not (source.question.lacks_ranges and any(map(addresses.is_address, firsts))):
        return False
    # A log that names its fields may start its rows with an address too.
    return not re.search(rb"(?im)^#fields\b", source.head.data) or _is_list(source)


def names(source: Source) -> Names:
    """Rows that go on after the address are a table's, to a job that names their columns."""
    told = source.dialect.format or source.stream.suffix in FORMATS["cidr"].suffixes
    return Names(["address"]) if told or _is_list(source) else delimited.names(source)


def _is_list(source: Source) -> bool:
    return any(re.match(_LINE.encode(), line[:4096]) for line in source.lines)


def plan(source: Source) -> Plan:
    if source.question.lacks_ranges:
        source.question = replace(source.question, start="address")
    return text.plan(source, AddressList.of(source.question.columns))


@dataclass(frozen=True)
class AddressList(Layout):
    """The kernel takes the usual lines, and the pattern judges the others."""

    pattern: Pattern

    @staticmethod
    def of(columns: list[Column]) -> "AddressList":
        mismatch = "is not one IP address, network or range"
        return AddressList(Pattern.of(_LINE, columns, "a list of addresses", mismatch))

    @property
    def description(self) -> str:
        return self.pattern.description

    def parse(self, block: Block) -> Rows:
        if not native.compiled:
            return self.pattern.parse(block)
        offsets, data = native.spellings.listed_addresses(*string_buffers(block.records))
        cells, read = binary_array(offsets, data), np.diff(offsets) > 0
        if read.all():
            return Rows(dict.fromkeys(self.pattern.groups, cells), len(read))
        others = np.flatnonzero(~read)
        lines = lines_of(block).take(int64_array(others)).to_pylist()
        rest = self.pattern.parse(Block(b"\n".join([*lines, b""])))
        late = others if rest.records is None else others[rest.records]
        places = np.arange(len(read))
        places[late], read[late] = len(read) + np.arange(len(late)), True
        columns = {
            column: pa.concat_arrays([cells, more]).take(int64_array(places[read]))
            for column, more in rest.columns.items()
        }
        rejected = {int(others[line]): reason for line, reason in rest.rejected.items()}
        return Rows(columns, len(read), np.flatnonzero(read), rejected, rest.skipped)
