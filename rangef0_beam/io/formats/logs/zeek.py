"""The logs that Zeek, once called Bro, writes as text."""

import re
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from rangef0_beam import native
from rangef0_beam.columns.names import Names, folded
from rangef0_beam.columns.numbers import is_number
from rangef0_beam.io.formats.logs import head, picks, sections
from rangef0_beam.io.formats.logs.lines import Found
from rangef0_beam.io.source import Source
from rangef0_beam.io.splits import Plan


@dataclass(frozen=True)
class Preamble(sections.Header):
    KINDS = (b"#separator", b"#unset_field", b"#empty_field", b"#fields", b"#types")
    FIELDS = "#fields"

    separator: bytes = b"\t"
    unset: bytes = picks.MISSING
    empty: bytes = b"(empty)"
    types: tuple[str, ...] = ()

    def after(self, kind: bytes, value: bytes) -> "Preamble":
        if kind == b"#separator":  # It starts a file, so nothing before it holds any more.
            return Preamble(wanted=self.wanted, separator=_unescaped(value[1:]) or b"\t")
        # Where tabs were turned to spaces in the directives alone, they still mean the same.
        spaced = not value.startswith(self.separator)
        values = value.split() if spaced else value.split(self.separator)[1:]
        if kind == b"#unset_field":
            return replace(self, unset=_unescaped(b"".join(values[:1])))
        if kind == b"#empty_field":
            return replace(self, empty=_unescaped(b"".join(values[:1])))
        words = tuple(one.decode("utf-8", "replace").strip() for one in values)
        return replace(self, names=words) if kind == b"#fields" else replace(self, types=words)

    def quickly(self, offsets: NDArray[np.int32], data: NDArray[np.uint8]) -> Found | None:
        if not self.names or len(self.separator) > 1:
            return None
        shape = len(self.names), self.indexes, self.separator[0], self.unset, self.empty
        return native.log_rows.zeek(offsets, data, self.limit, *shape)

    def fields(self, line: bytes) -> list[bytes]:
        """As Zeek spells them by default, so that files with other settings agree."""
        usual = {picks.MISSING: rb"\x2d", self.empty: b"", self.unset: picks.MISSING}
        return [usual.get(field, field) for field in line.split(self.separator)]


def recognises(source: Source) -> bool:
    if not (head.may_be_log(source) and b"#fields" in source.head.data):
        return False
    found = list(sections.directives(source.head, Preamble.KINDS))
    if any(one.kind == b"#separator" and one.value.startswith(b" ") for one in found):
        return True
    # With only that line kept, the mark stands above no column, unlike one in a table's header.
    widths = {one.value.count(b"\t") for one in found if one.value.startswith(b"\t")}
    return bool(widths) and source.most_lines(lambda line: line.count(b"\t") + 1 in widths)


def names(source: Source) -> Names:
    return sections.names(source, Preamble())


def plan(source: Source) -> Plan:
    if not source.dialect.time_format and _measures_times(source):
        source.dialect = replace(source.dialect, time_format="epoch")
    return sections.plan(source, Preamble(), "a Zeek log")


def _measures_times(source: Source) -> bool:
    """Whether the columns that a time format would describe all hold seconds since 1970."""
    types = {"ts": "time"}
    for header in sections.first_headers(source, Preamble()):
        if len(header.types) == len(header.names):
            types |= zip(map(folded, header.names), header.types, strict=True)
    timed = {name for name, kind in types.items() if kind == "time"}
    question = source.question
    spans = [question.time_span] if question.time_span else question.spans
    starts = [span.start for span in spans]
    starts = starts or [
        one.column for one in question.conditions if one.orders and not one.of_numbers
    ]
    if not starts or not all(picks.is_among(column, timed) for column in starts):
        return False
    # zeek-cut can spell times out, and leave their type as it was.
    cells = sections.first_cells(source, Preamble(), starts[0])
    return 2 * sum(is_number(cell.decode("latin-1")) for cell in cells) >= len(cells)


def _unescaped(text: bytes) -> bytes:
    return re.sub(rb"\\x([0-9a-fA-F]{2})", lambda match: bytes([int(match[1], 16)]), text)
