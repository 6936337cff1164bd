"""logfmt: lines of key=value pairs, in any order. Values are quoted and escaped as Go does it."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from rangef0_beam import native
from rangef0_beam.columns.cells import Unreadable
from rangef0_beam.columns.names import Names, folded, locate
from rangef0_beam.columns.question import Column
from rangef0_beam.errors import InputError
from rangef0_beam.io import text
from rangef0_beam.io.blocks import Block
from rangef0_beam.io.formats.logs import head, lines
from rangef0_beam.io.formats.logs.lines import Cells, Found
from rangef0_beam.io.formats.logs.picks import Pick
from rangef0_beam.io.source import Source
from rangef0_beam.io.splits import Plan
from rangef0_beam.io.text import Layout, Rows
from rangef0_beam.notes import Note

_SAMPLE_LINES = 200
_QUOTED = rb'"[^"\\]*(?:\\.[^"\\]*)*"'
_TERM = rb'(?s)(%b|(?!")[^\0- =]*)(?:=(%b|(?!")[^\0- ]*))?(?:[\0- ]+|\Z)' % (_QUOTED, _QUOTED)
_ESCAPE = rb"(?i)(?:\\u[0-9a-f]{4})+|\\x[0-9a-f]{2}|\\."
_ESCAPES = dict(zip(rb'"\/abfnrtv', b'"\\/\a\b\f\n\r\t\v', strict=True))


@dataclass(frozen=True)
class Logfmt(Layout):
    picked: dict[Column, Pick]
    description = "logfmt"
    limit = lines.RECORD_LIMIT

    def parse(self, block: Block) -> Rows:
        return lines.rows_of(block, self.picked, [(self, range(len(block.bounds) - 1))])

    def quickly(self, offsets: NDArray[np.int32], data: NDArray[np.uint8]) -> Found:
        return native.log_rows.logfmt(offsets, data, self.limit, self._keys)

    def singly(self, line: bytes, notes: list[Note]) -> Cells:
        found: dict[bytes, bytes] = {}
        if not (pairs := _pairs(line)):
            raise Unreadable("has no key=value pair")
        for key, written in pairs:
            if key in self._keys:
                if found.get(key, value := _unquoted(written)) != value:
                    said = f"has several values for {_name(key)}, and the last was taken."
                    notes.append(Note("repeated key", said))
                found[key] = value
        return [found.get(key) for key in self._keys]

    @cached_property
    def _keys(self) -> list[bytes]:
        return [str(pick.field).encode("utf-8", "surrogateescape") for pick in self.picked.values()]


def recognises(source: Source) -> bool:
    fits = head.may_be_log(source) and source.most_lines(_is_mostly_pairs)
    return fits and not head.is_table(source, _is_mostly_pairs)


def names(source: Source) -> Names:
    return Names(_names(source, []))


def plan(source: Source) -> Plan:
    if not source.lines:
        return Plan(skipped=len(source.head.records))
    columns = head.require_names(source, "logfmt", names)
    if not (keys := _names(source, columns)):
        raise InputError("its first lines have no key=value pairs, so it is not logfmt")
    picked = {column: Pick(keys[index]) for column, index in locate(columns, keys).items()}
    return text.plan(source, Logfmt(picked))


def _terms(line: bytes) -> Iterator[tuple[bytes, bytes | None]]:
    """Each key and its value, as they are written. A word that stands alone has none."""
    at, term = 0, re.compile(_TERM).match
    while at < len(line):
        if not (match := term(line, at)):
            raise Unreadable("has a quote that is not closed at the end of its value")
        at = match.end()
        if match[1] or match[2] is not None:
            yield match[1], match[2]


def _pairs(line: bytes) -> list[tuple[bytes, bytes]]:
    return [(_unquoted(key), value) for key, value in _terms(line) if key and value is not None]


def _unquoted(text: bytes) -> bytes:
    return re.sub(_ESCAPE, _meant, text[1:-1]) if text.startswith(b'"') else text


def _meant(match: re.Match[bytes]) -> bytes:
    """An escape that means nothing, as in a path of Windows, stays as it is."""
    escape = match[0]
    if len(escape) == 2:
        return bytes([_ESCAPES[escape[1]]]) if escape[1] in _ESCAPES else escape
    digits = bytes.fromhex(re.sub(rb"\\.", b"", escape).decode())
    if escape[1:2] == b"x":
        return digits
    with suppress(UnicodeError):
        return digits.decode("utf-16-be").encode() if escape[1:2] == b"u" else escape
    return escape


def _is_mostly_pairs(line: bytes) -> bool:
    if b"=" not in line or len(line) > lines.RECORD_LIMIT:
        return False
    with suppress(Unreadable):
        terms = list(_terms(line))
        named = (value is not None and re.fullmatch(rb"[\w.@/-]+", key) for key, value in terms)
        return 2 * sum(map(bool, named)) >= len(terms)
    return False


def _name(key: bytes) -> str:
    return key.decode("utf-8", "surrogateescape")


def _names(source: Source, columns: list[str]) -> list[str]:
    """The keys of the first lines, and of later ones that have a wanted key that those lack."""
    names = _keys_of(source.head, range(len(source.head.records))[:_SAMPLE_LINES])
    for block in head.first_blocks(source):
        known = set(map(folded, names))
        if not (absent := [column for column in columns if folded(column) not in known]):
            break
        for column in absent:
            found = re.finditer(
                re.escape(column.encode("utf-8", "surrogateescape") + b"="), block.data
            )
            marks = [match.start() for match in found if block.data[match.start() - 1] <= ord(" ")]
            records = np.searchsorted(block.bounds, marks[:_SAMPLE_LINES], "right") - 1
            names |= _keys_of(block, sorted(set(records.tolist())))
    return list(names)


def _keys_of(block: Block, records: Sequence[int]) -> dict[str, None]:
    names: dict[str, None] = {}
    for record in records:
        line = lines.bare(block.record(record))
        if not line.startswith(b"#") and len(line) <= lines.RECORD_LIMIT:
            with suppress(Unreadable):
                names |= dict.fromkeys(_name(key) for key, _ in _pairs(line))
    return names
