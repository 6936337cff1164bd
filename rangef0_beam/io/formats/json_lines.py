"""JSON Lines. Fields come out as the text that was typed, so no number passes through a float."""

import json
import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from rangef0_beam import native
from rangef0_beam.columns.cells import NOT_UTF8, Unreadable
from rangef0_beam.columns.names import locate
from rangef0_beam.columns.question import Column
from rangef0_beam.errors import InputError
from rangef0_beam.io import text
from rangef0_beam.io.blocks import Block
from rangef0_beam.io.source import Source
from rangef0_beam.io.splits import Plan
from rangef0_beam.io.text import Layout, Rows
from rangef0_beam.sketches.arrays import binary_array, string_buffers

NESTING_LIMIT = 128

_SAMPLE_LINES = 1000
_STRING = re.compile(rb'"[^"\\]*(?:\\.[^"\\]*)*"?', re.DOTALL)
_DECODER = json.JSONDecoder(parse_int=str, parse_float=str, parse_constant=str)


def recognises(source: Source) -> bool:
    return source.most_lines(re.compile(rb'\{\s*"').match)


def plan(source: Source) -> Plan:
    return text.plan(source, JsonLines.detect(source.head, source.question.columns))


def _is_no_row(line: bytes) -> bool:
    return not line or line.startswith((b"#", b"//"))


def _load(line: bytes) -> dict[str, Any]:
    if line.count(b"{") + line.count(b"[") > NESTING_LIMIT:
        bare = np.frombuffer(_STRING.sub(b"", line), np.uint8) | 32  # [ and ] become { and }.
        steps = (bare == ord("{")).astype(np.int8) - (bare == ord("}"))
        if np.cumsum(steps, dtype=np.int32).max(initial=0) > NESTING_LIMIT:
            raise Unreadable(f"is nested deeper than the limit of {NESTING_LIMIT} levels")
    try:
        value = _DECODER.decode(line.decode("utf-8", "surrogateescape"))
    except json.JSONDecodeError as error:
        if line.decode("utf-8", "ignore").encode() != line:
            raise Unreadable(NOT_UTF8) from None
        raise Unreadable(f"is not JSON Lines, with one object on each line: {error.msg}") from None
    if not isinstance(value, dict):
        raise Unreadable("is not a JSON object; the format has one object on each line")
    return value


def _flatten(value: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for name, inner in value.items():
        flat |= (
            _flatten(inner, f"{prefix}{name}.")
            if isinstance(inner, dict)
            else {prefix + name: inner}
        )
    return flat


def _cell(fields: dict[str, Any], path: str) -> bytes | None:
    value = fields.get(path)
    if isinstance(value, list):
        raise Unreadable(f"has a list in {path}, where one value should be")
    if value is None:
        return None
    spelled = json.dumps(value) if isinstance(value, bool) else value
    try:
        return bytes(spelled.encode("utf-8", "surrogateescape"))
    except UnicodeEncodeError:
        raise Unreadable(f"has half of a surrogate pair in {path}") from None


@dataclass(frozen=True)
class JsonLines(Layout):
    paths: dict[Column, str]
    description = "JSON Lines"

    @staticmethod
    def detect(head: Block, columns: list[Column]) -> "JsonLines":
        """Checks the columns against the fields of the first lines."""
        names: dict[str, None] = {}
        for index in range(min(len(head.records), _SAMPLE_LINES)):
            try:
                names |= dict.fromkeys(_flatten(_load(head.record(index).strip())))
            except Unreadable:
                continue
        if any(isinstance(column, int) and str(column) not in names for column in columns):
            raise InputError("JSON fields have no order: choose them by name")
        wanted, found = [str(column) for column in columns], list(names)
        paths = [found[index] for index in locate(wanted, found).values()] if found else wanted
        return JsonLines(dict(zip(columns, paths, strict=True)))

    def parse(self, block: Block) -> Rows:
        count, paths = len(block.records), list(self.paths.values())
        if native.compiled:
            offsets, texts, unread = native.scan.json_fields(
                *string_buffers(block.records), [path.encode() for path in paths]
            )
            columns = list(map(binary_array, offsets, texts))
        else:
            columns, unread = [pa.nulls(count, pa.binary())] * len(paths), np.ones(count, bool)
        rows = Rows({}, count)
        if unread.any():
            columns = self._read_singly(block, unread, columns, rows)
        rows.columns = dict(zip(self.paths, columns, strict=True))
        return rows

    def _read_singly(
        self, block: Block, unread: NDArray[np.bool_], columns: list[pa.Array], rows: Rows
    ) -> list[pa.Array]:
        keep, cells = np.ones(len(unread), bool), []
        for index in np.flatnonzero(unread).tolist():
            line = block.record(index).removeprefix(b"\xef\xbb\xbf").strip()
            if _is_no_row(line):
                keep[index] = False
                rows.skipped += 1
                continue
            try:
                fields = _flatten(_load(line))
                cells.append([_cell(fields, path) for path in self.paths.values()])
            except Unreadable as error:
                keep[index] = False
                rows.rejected[index] = str(error)
        rows.records = np.flatnonzero(keep)
        return [
            pc.replace_with_mask(
                column.filter(keep), unread[keep], pa.array([row[i] for row in cells], pa.binary())
            )
            for i, column in enumerate(columns)
        ]
