"""Logs whose directives name their fields, and may name them anew at any line.

A row is read by the directives above it, however far above. So before a file is split, it is
searched for directives once, and each split is given those that hold at its start.
"""

import re
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache, partial
from itertools import accumulate, pairwise
from typing import ClassVar, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from rangef0_beam.columns.cells import Unreadable
from rangef0_beam.columns.names import Names, folded, locate
from rangef0_beam.columns.question import Column
from rangef0_beam.errors import InputError
from rangef0_beam.io import blocks, search, text
from rangef0_beam.io.blocks import Block
from rangef0_beam.io.formats.logs import head, lines, picks
from rangef0_beam.io.formats.logs.lines import Cells, Found
from rangef0_beam.io.source import Source
from rangef0_beam.io.splits import Plan
from rangef0_beam.io.streams import Stream
from rangef0_beam.io.text import Layout, Rows, TextSplit
from rangef0_beam.notes import Note

FIELD_LIMIT = 4096

_SEARCHERS = 8  # Threads, which mostly wait for the disk or the network.

H = TypeVar("H", bound="Header")


class Directive(NamedTuple):
    record: int
    kind: bytes
    value: bytes  # All that follows its name.
    place: str


@dataclass(frozen=True)
class Header:
    """What the directives so far say about the rows. It is a `lines.Cutter` for those."""

    KINDS: ClassVar[tuple[bytes, ...]]  # The directives that matter, in lower case.
    FIELDS: ClassVar[str]  # The one that names the fields.

    names: tuple[str, ...] = ()
    wanted: tuple[Column, ...] = ()
    openers: bytes | None = None  # As in `Layout`. They are the same throughout a file.

    @property
    def limit(self) -> int:
        return lines.RECORD_LIMIT

    @property
    def offered(self) -> tuple[str, ...]:
        """The names, with any whose values the directives give."""
        return self.names

    def after(self: H, kind: bytes, value: bytes) -> H:
        """The last directive of each kind, in their order, must have the effect of them all."""
        raise NotImplementedError

    def fields(self, line: bytes) -> list[bytes]:
        """A row's fields, be they too few or too many."""
        raise NotImplementedError

    def quickly(self, offsets: NDArray[np.int32], data: NDArray[np.uint8]) -> Found | None:
        raise NotImplementedError

    def singly(self, line: bytes, notes: list[Note]) -> Cells:
        if not (width := len(self.names)):
            raise Unreadable(f"has no {self.FIELDS} line above it")
        if len(fields := self.fields(line)) != width:
            raise Unreadable(f"has the wrong number of fields: {len(fields)}, not {width}")
        return [fields[index] if index < width else None for index in self.indexes]

    @cached_property
    def indexes(self) -> list[int]:
        """Where each wanted field is. One that these rows lack is past their end."""
        return _indexes(self.names, self.wanted)

    def told(self: H, directive: Directive) -> H:
        if len(directive.value) > lines.RECORD_LIMIT:
            raise InputError(f"{directive.place} {lines.too_long(lines.RECORD_LIMIT)}")
        if (header := self.after(directive.kind, directive.value)) == self:
            return self
        if len(header.names) > FIELD_LIMIT:
            raise InputError(f"{directive.place} has more than the limit of {FIELD_LIMIT:,} fields")
        try:
            _ = header.indexes
        except InputError as error:
            raise InputError(f"{directive.place}: {error}") from None
        return header


@lru_cache(maxsize=16)
def _indexes(names: tuple[str, ...], wanted: tuple[Column, ...]) -> list[int]:
    known = set(map(folded, names))
    found = locate([one for one in wanted if picks.is_among(one, known)], names)
    return [one - 1 if isinstance(one, int) else found.get(one, len(names)) for one in wanted]


def directives(block: Block, kinds: tuple[bytes, ...]) -> Iterator[Directive]:
    marks = search.offsets_of(block.text, ord("#"))
    initials = block.text.take(marks + 1, mode="clip") | 32
    marks = marks[np.isin(initials, [kind[1] for kind in kinds])]
    if not len(marks):
        return
    pattern = re.compile(rb"(?i)(?:%b)(?:(?<=:)|(?!\w))" % b"|".join(kinds))
    for record in dict.fromkeys((np.searchsorted(block.bounds, marks, "right") - 1).tolist()):
        if match := pattern.match(line := lines.bare(block.record(record))):
            yield Directive(record, match[0].lower(), line[match.end() :], block.cite(record))


@dataclass(frozen=True)
class Sections(Layout):
    header: Header  # As it stands before the block that is parsed.
    columns: tuple[Column, ...]
    name: str
    missing = picks.MISSING

    @property
    def description(self) -> str:
        return self.name

    @property
    def openers(self) -> bytes | None:
        return self.header.openers

    def parse(self, block: Block) -> Rows:
        header, start, runs = self.header, 0, []
        for directive in directives(block, header.KINDS):
            if (following := header.told(directive)) is not header:
                runs.append((header, range(start, directive.record)))
                header, start = following, directive.record
        runs.append((header, range(start, len(block.bounds) - 1)))
        rows = lines.rows_of(block, {one: picks.pick(one) for one in self.columns}, runs)
        rows.following = replace(self, header=header)
        return rows


def first_headers(source: Source, blank: H) -> list[H]:
    """Each state that the header is in within the file's head, once it has names."""
    states = accumulate(directives(source.head, blank.KINDS), Header.told, initial=blank)
    return [state for state in dict.fromkeys(states) if state.names]


def first_cells(source: Source, blank: Header, column: Column) -> list[bytes]:
    """Some of the values that a field has in the file's head."""
    cells = (
        _layout(blank, [column], "")
        .parse(replace(source.head, openers=blank.openers))
        .columns[column]
    )
    return [cell for cell in cells[:100].to_pylist() if cell not in (None, picks.MISSING)]


def names(source: Source, blank: Header) -> Names:
    return Names(_names(source, blank, []))


def plan(source: Source, blank: Header, description: str, skipped: int = 0) -> Plan:
    columns = source.question.columns
    known = _names(source, blank, [picks.pick(column).field for column in columns])
    if not known and not source.lines:
        return Plan(skipped=len(source.head.records))
    if not known:
        raise InputError(f"it has no {blank.FIELDS} line, which names the fields of {description}")
    source.require_ranges(partial(names, blank=blank))
    layout = _layout(blank, columns, description)
    planned = text.plan(source, layout, skipped)
    splits = [split for split in planned.splits if isinstance(split, TextSplit)]
    planned.splits = [
        replace(split, body=replace(split.body, layout=replace(layout, header=header)))
        for split, header in zip(splits, _headers_at(splits, layout.header), strict=True)
    ]
    return planned


def _layout(blank: Header, columns: list[Column], name: str) -> Sections:
    wanted = tuple(picks.pick(column).field for column in columns)
    return Sections(replace(blank, wanted=wanted), tuple(columns), name)


def _names(source: Source, header: Header, wanted: list[Column]) -> list[str]:
    """The names in the file's first headers, among which the wanted ones must be."""
    names: dict[str, None] = {}
    for block in head.first_blocks(source):
        for directive in directives(block, header.KINDS):
            names |= dict.fromkeys((header := header.told(directive)).offered)
        known = set(map(folded, names))
        absent = [one for one in wanted if not picks.is_among(one, known)]
        if names and all(isinstance(one, int) for one in absent):
            break
    if names:
        locate(absent, list(names))
    return list(names)


def _headers_at(splits: list[TextSplit], first: Header) -> list[Header]:
    """The header at the start of each split."""
    headers, body = [first], splits[0].body
    if len(splits) == 1:
        return headers
    with ThreadPoolExecutor(_SEARCHERS) as pool:
        start_of = partial(blocks.record_start, body.stream, body.offset, openers=first.openers)
        starts = pool.map(start_of, [split.start for split in splits])
        for found in pool.map(partial(_last_directives, body.stream, first), pairwise(starts)):
            header = headers[-1]
            for directive in found:
                header = header.told(directive)
            headers.append(header)
    return headers


def _last_directives(stream: Stream, header: Header, stretch: tuple[int, int]) -> list[Directive]:
    """The last of each kind in a stretch of whole lines, in the order of the file."""
    last: dict[bytes, Directive] = {}
    for block in blocks.cut(
        stream.chunks(*stretch), stream.file.path, header.openers, stretch[0], None
    ):
        for directive in directives(block, header.KINDS):
            last.pop(directive.kind, None)
            last[directive.kind] = directive
    return list(last.values())
