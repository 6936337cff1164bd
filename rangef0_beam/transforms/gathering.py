"""Takes named rows the way of columns, when their question has more steps than a record has.

Each value goes as the text that a file would hold. Only keys, and labels that are integers, keep
their types.
"""

import json
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import apache_beam as beam
import pyarrow as pa
from apache_beam.utils.windowed_value import WindowedValue

from rangef0_beam.columns import rows
from rangef0_beam.columns.question import WHOLE_KEY, Column, Question
from rangef0_beam.columns.spelling import spelled
from rangef0_beam.errors import InputError
from rangef0_beam.io import store
from rangef0_beam.measures.measure import bad_record, refuse_batch

_ROWS_AT_ONCE = 1 << 14


def with_whole_key(question: Question) -> Question:
    return replace(question, key=(*question.keys, WHOLE_KEY)) if question.keys else question


def key_of(parts: tuple[str, ...]) -> Any:
    return store.key_from(*json.loads(parts[-1]))


class Gather(beam.DoFn):
    """Gives lists of rows. One never spans windows, bundles or, if `stamped`, timestamps."""

    def __init__(self, stamped: bool) -> None:
        self._stamped = stamped

    def start_bundle(self) -> None:
        self._lists: dict[Any, tuple[Any, list[Any]]] = {}
        self._count = 0

    def process(
        self, row: Any, window: Any = beam.DoFn.WindowParam, at: Any = beam.DoFn.TimestampParam
    ) -> Iterator[WindowedValue]:
        refuse_batch(row)
        self._lists.setdefault((window, at if self._stamped else None), (at, []))[1].append(row)
        self._count += 1
        if self._count >= _ROWS_AT_ONCE:
            yield from self.finish_bundle()

    def finish_bundle(self) -> Iterator[WindowedValue]:
        lists = self._lists
        self.start_bundle()
        for (window, _), (at, some) in lists.items():
            yield WindowedValue(some, at, (window,))


def columns_of(
    given: list[Any], question: Question
) -> tuple[dict[Column, pa.Array], list[Any], list[tuple[Any, InputError]]]:
    """The columns, the rows that they hold, and the rows that lack a field or have no key."""
    names, reader = question.columns, rows.RowReader(question)
    values, kept, bad = [], [], []
    for row in given:
        try:
            key = [json.dumps(store.key_fields(reader.key(row)))] if question.keys else []
            values.append([*(rows.field(row, name) for name in names), *key])
            kept.append(row)
        except InputError as error:
            bad.append((row, bad_record(row, error)))
    columns: dict[Column, pa.Array] = {}
    for name, cells in zip([*names, WHOLE_KEY], zip(*values, strict=True), strict=False):
        if name in question.labels and all(type(one) is int and abs(one) < 2**63 for one in cells):
            columns[name] = pa.array(cells, pa.int64())
            continue
        texts = list(map(spelled, cells))
        if name in question.keys and name not in (*question.labels, *question.measured):
            texts = [text or "" for text in texts]  # None is a key like any other.
        columns[name] = pa.array(texts, pa.string())
    return columns, kept, bad
