"""JSON Lines: one object on each line."""

import json
import re
from dataclasses import dataclass

import numpy as np

from rangef0_beam.columns.cells import NOT_UTF8, Unreadable
from rangef0_beam.columns.names import Names
from rangef0_beam.errors import InputError
from rangef0_beam.io import text
from rangef0_beam.io.blocks import Block
from rangef0_beam.io.formats import json_records
from rangef0_beam.io.formats.json_records import DECODER, NESTING_LIMIT, JsonRecords, Record
from rangef0_beam.io.source import Source
from rangef0_beam.io.splits import Plan

__all__ = ["NESTING_LIMIT", "JsonLines", "names", "plan", "recognises"]

_STRING = re.compile(rb'"[^"\\]*(?:\\.[^"\\]*)*"?', re.DOTALL)


def recognises(source: Source) -> bool:
    return source.most_lines(re.compile(rb'\{\s*"').match)


def names(source: Source) -> Names:
    return json_records.names_of(JsonLines.first_records([source.head]))


def plan(source: Source) -> Plan:
    records = JsonLines.first_records([source.head])
    try:
        source.require_ranges(names)
        paths = json_records.paths_of(source.question.columns, records)
    except InputError as error:
        if not records:
            raise
        from rangef0_beam.io.formats.json_cursor import Cursor, with_arrays

        # The line may be a whole document, with its rows in an array.
        first = Cursor(iter([json.dumps(records[0]).encode()]), source.file.path)
        raise with_arrays(error, first.arrays(), len(records) == 1) from None
    planned = text.plan(source, JsonLines(paths))
    planned.notes = [*planned.notes, *json_records.lone_record_notes(source.file.path, records)]
    return planned


@dataclass(frozen=True)
class JsonLines(JsonRecords):
    description = "JSON Lines"

    @staticmethod
    def load(block: Block, index: int) -> Record | None:
        line = block.record(index).removeprefix(b"\xef\xbb\xbf").strip()
        if not line or line.startswith((b"#", b"//")):
            return None
        if line.count(b"{") + line.count(b"[") > NESTING_LIMIT:
            bare = np.frombuffer(_STRING.sub(b"", line), np.uint8) | 32  # [ and ] become { and }.
            steps = (bare == ord("{")).astype(np.int8) - (bare == ord("}"))
            if np.cumsum(steps, dtype=np.int32).max(initial=0) > NESTING_LIMIT:
                raise Unreadable(f"is nested deeper than the limit of {NESTING_LIMIT} levels")
        try:
            value = DECODER.decode(line.decode("utf-8", "surrogateescape"))
        except json.JSONDecodeError as error:
            if line.decode("utf-8", "ignore").encode() != line:
                raise Unreadable(NOT_UTF8) from None
            reason = f"is not JSON Lines, with one object on each line: {error.msg}"
            raise Unreadable(reason) from None
        if not isinstance(value, dict):
            raise Unreadable("is not a JSON object; the format has one object on each line")
        return value
