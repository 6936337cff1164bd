"""The fields of JSON records, by dotted path. They come out as the text that was typed, so no
number passes through a float.
"""

import json
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any, ClassVar

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from rangef0_beam import native
from rangef0_beam.columns.cells import Unreadable
from rangef0_beam.columns.names import INDEX, LISTED_ELEMENTS, Names, locate
from rangef0_beam.columns.question import Column
from rangef0_beam.errors import InputError
from rangef0_beam.io.blocks import Block
from rangef0_beam.io.text import Layout, Rows
from rangef0_beam.notes import Note
from rangef0_beam.sketches.arrays import binary_array, string_buffers

NESTING_LIMIT = 128
SAMPLE_RECORDS = 1000
DECODER = json.JSONDecoder(parse_int=str, parse_float=str, parse_constant=str)

Record = dict[str, Any] | list[Any]

_ABSENT = object()
# These bound only the list of names. A field past them is still found by its exact path.
_MOST_NAMES, _LONGEST_NAME = 10_000, 1000


def field(value: Any, path: str) -> Any:
    """What is at the path, or `_ABSENT`. A name may hold dots, and outranks a list's index."""
    found = _named(value, path)
    if found is not _ABSENT:
        return found
    steps = path.split(".")
    for at, step in enumerate(steps):
        if INDEX.fullmatch(step):
            held = _named(value, ".".join(steps[:at])) if at else value
            if isinstance(held, list) and int(step) < len(held):
                found = field({step: held[int(step)]}, ".".join(steps[at:]))
                if found is not _ABSENT:
                    return found
    return _ABSENT


def _named(value: Any, path: str) -> Any:
    """Where `"a.b"` stands beside `"a": {"b"`, the last counts."""
    if not isinstance(value, dict):
        return _ABSENT
    if "." not in path:
        found = value.get(path, _ABSENT)
        return _ABSENT if isinstance(found, dict) else found
    for name, inner in reversed(value.items()):
        if name == path and not isinstance(inner, dict):
            return inner
        if isinstance(inner, dict) and path.startswith(name + "."):
            found = _named(inner, path[len(name) + 1 :])
            if found is not _ABSENT:
                return found
    return _ABSENT


def _leaves(value: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, inner in value.items():
        if len(prefix) + len(name) > _LONGEST_NAME:
            continue
        if isinstance(inner, dict):
            yield from _leaves(inner, f"{prefix}{name}.")
        else:
            yield prefix + name, inner


def names_of(records: Iterable[Record]) -> Names:
    """The objects' fields, and then the first elements of those that are lists of values.

    >>> names_of([{"box": ["1", "2"], "at": {"x": "3"}}]).own
    ['box', 'at.x', 'box.0', 'box.1']
    """
    is_list: dict[str, bool] = {}
    elements: dict[str, bool] = {}
    for record in records:
        for name, inner in _leaves(record) if isinstance(record, dict) else ():
            if len(is_list) + len(elements) >= _MOST_NAMES:
                break
            is_list[name] = is_list.get(name) or isinstance(inner, list)
            for index, one in enumerate(inner[:LISTED_ELEMENTS] if isinstance(inner, list) else ()):
                if not isinstance(one, dict | list):
                    elements[f"{name}.{index}"] = False
    return Names(list(is_list | elements), nested=[name for name in is_list if is_list[name]])


def paths_of(columns: list[Column], records: Sequence[Record]) -> dict[Column, str]:
    """Checks the columns against the fields of a file's first objects."""
    names, wanted = list(names_of(records).own), [str(column) for column in columns]
    names += [
        path
        for path in dict.fromkeys(wanted)
        if path not in names and any(field(one, path) is not _ABSENT for one in records)
    ]
    if names and any(isinstance(column, int) and str(column) not in names for column in columns):
        raise InputError(f"JSON fields have no order: choose them by name{Names(names)}")
    found = locate(wanted, names) if names else {}
    return {column: names[found[str(column)]] if names else str(column) for column in columns}


def lone_record_notes(path: str, records: Sequence[Record]) -> list[Note]:
    """For one object that has the columns, but may only be wrapped round the rows."""
    leaves = _leaves(records[0]) if len(records) == 1 and isinstance(records[0], dict) else ()
    for name, inner in leaves:
        if isinstance(inner, list) and inner and isinstance(inner[0], dict):
            text = (
                f"{path} is one JSON object, which was read as one row. If its rows are in an "
                f"array, say so, as with --records {name}."
            )
            return [Note("one object", text)]
    return []


def _cell(record: Record, path: str) -> bytes | None:
    value = field(record, path)
    if isinstance(value, list):
        raise Unreadable(f"has a list in {path}, where one value should be, such as {path}.0")
    if value is None or value is _ABSENT:
        return None
    spelled = json.dumps(value) if isinstance(value, bool) else value
    try:
        return bytes(spelled.encode("utf-8", "surrogateescape"))
    except UnicodeEncodeError:
        raise Unreadable(f"has half of a surrogate pair in {path}") from None


@dataclass(frozen=True)
class JsonRecords(Layout):
    paths: dict[Column, str]
    IN_DOCUMENT: ClassVar[bool] = False

    @staticmethod
    def load(block: Block, index: int) -> Record | None:
        """None for what is no row. A bad row raises `Unreadable`."""
        raise NotImplementedError

    def parse(self, block: Block) -> Rows:
        count, paths = len(block.records), list(self.paths.values())
        if native.compiled:
            offsets, texts, unread = native.scan.json_fields(
                *string_buffers(block.records), [path.encode() for path in paths], self.IN_DOCUMENT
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
            try:
                if (record := self.load(block, index)) is None:
                    keep[index] = False
                    rows.skipped += 1
                else:
                    cells.append([_cell(record, path) for path in self.paths.values()])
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

    @classmethod
    def first_records(cls, blocks: Iterable[Block]) -> list[Record]:
        """Those that can be read, among the first."""
        found = []
        places = ((block, index) for block in blocks for index in range(len(block.records)))
        for block, index in islice(places, SAMPLE_RECORDS):
            try:
                found.append(cls.load(block, index))
            except Unreadable:
                continue
        return [record for record in found if record is not None]
