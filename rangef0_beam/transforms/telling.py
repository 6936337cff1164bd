"""Things that a pipeline's author would want to be told, each said once in its log."""

from collections.abc import Iterable, Iterator
from typing import Any
from zlib import crc32

import apache_beam as beam
import numpy as np
import pyarrow as pa
from apache_beam.transforms.window import GlobalWindows

from rangef0_beam import notes
from rangef0_beam.columns import keys
from rangef0_beam.io import json_tables, key_columns
from rangef0_beam.io.json_tables import Columns
from rangef0_beam.notes import Note
from rangef0_beam.sketches.arrays import numpy_view
from rangef0_beam.transforms import combining
from rangef0_beam.transforms.columnar import holds_batches
from rangef0_beam.transforms.combining import Collection

_SHARDS, _TABLE_SHARDS = 64, 16
_KEYS_AT_ONCE = 1 << 16


def of_filters(batches: Collection) -> None:
    """`beam.Filter` asks its predicate about whole batches, and comparing a column gives False."""
    waiting, seen = [batches], set()
    while waiting:
        step = waiting.pop().producer
        if step is None or step in seen:
            continue
        seen.add(step)
        if str(getattr(step.transform, "label", "")).startswith("Filter("):
            text = (
                f"The step {step.full_label!r} keeps or drops whole Arrow batches, not rows. To "
                "choose rows, give the reader where=, or use beam.Map with the batch's own filter."
            )
            notes.log([Note("filter of batches", text)])
            return
        waiting += [one for one in step.inputs if hasattr(one, "windowing") and holds_batches(one)]


def of_keys(results: Collection) -> None:
    """Looks among the keys of a bounded result for two that differ only in how they are written.

    The results are pairs, or batches of answers.
    """
    if not results.is_bounded or not combining.is_simply_windowed(results):
        return
    batched = holds_batches(results)
    if not results.windowing.is_default():
        results = results | "UnwindowKeys" >> beam.WindowInto(GlobalWindows())
    listing = beam.FlatMap(_key_tables) if batched else beam.ParDo(_ListKeys())
    lists = results | "ListKeys" >> listing.with_output_types(tuple[int, Any])
    tell = beam.Map(_tell_of_tables if batched else _tell, notes.Log())
    _ = lists | "GroupLikeKeys" >> beam.GroupByKey() | "CompareKeys" >> tell


def _key_tables(answers: pa.RecordBatch) -> Iterator[tuple[int, Columns]]:
    table = key_columns.of_texts(key_columns.parts_in(answers), len(answers))
    del table[key_columns.ORDER]
    shards = numpy_view(table[key_columns.LIKENESS], np.int64) % _TABLE_SHARDS
    for shard in np.unique(shards).tolist():
        yield shard, json_tables.taken(table, np.flatnonzero(shards == shard))


def _tell_of_tables(shard: tuple[int, Iterable[Columns]], log: notes.Log) -> None:
    log.tell(key_columns.notes(list(shard[1]).copy))


class _ListKeys(beam.DoFn):
    """Keys travel in lists, since an element for each would cost as much as their answers do."""

    def __init__(self) -> None:
        self.start_bundle()

    def start_bundle(self) -> None:
        self._keys: list[Any] = []

    def process(self, pair: tuple[Any, Any]) -> Iterable[tuple[int, list[Any]]]:
        self._keys.append(pair[0])
        return self._lists() if len(self._keys) >= _KEYS_AT_ONCE else ()

    def finish_bundle(self) -> Iterator[Any]:
        return map(GlobalWindows.windowed_value, self._lists())

    def _lists(self) -> Iterable[tuple[int, list[Any]]]:
        shards: dict[int, list[Any]] = {}
        for key in self._keys:
            likeness = keys.likeness(key).encode("utf-8", "replace")
            shards.setdefault(crc32(likeness) % _SHARDS, []).append(key)
        self._keys = []
        return shards.items()


def _tell(shard: tuple[int, Iterable[list[Any]]], log: notes.Log) -> None:
    firsts: dict[str, Any] = {}
    for key in (key for some in shard[1] for key in some):
        if (first := firsts.setdefault(keys.likeness(key), key)) != key:
            log.tell([keys.lookalike_note(first, key)])
