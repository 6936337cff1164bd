"""Writes and reads keyed sketches as a store: Parquet with a binary column."""

import uuid
from collections.abc import Iterator
from functools import partial
from typing import Any

import apache_beam as beam
import pyarrow as pa
from apache_beam.transforms.window import IntervalWindow, NonMergingWindowFn, TimestampedValue
from apache_beam.utils.timestamp import Timestamp

from rangef0_beam import notes
from rangef0_beam.errors import InputError
from rangef0_beam.io import manifests, paths, sharded_store, store, survey
from rangef0_beam.io.parts import Parts
from rangef0_beam.io.paths import Path, Paths, patterns
from rangef0_beam.measures import answer_batches
from rangef0_beam.measures.finishing import Finished
from rangef0_beam.sketches.sketch import Sketch
from rangef0_beam.transforms.combining import Collection
from rangef0_beam.transforms.file_options import FileOptions
from rangef0_beam.transforms.parts import WriteParts
from rangef0_beam.transforms.shards import WriteShards


def window_bounds(window: Any) -> store.Window:
    if isinstance(window, IntervalWindow):
        return window.start.micros, window.end.micros
    return store.NO_WINDOW


class WriteSketches(beam.PTransform[Any, Any]):
    """Writes a bounded collection of `(key, sketch)`, or of sketches alone, as one store.

    It also takes the batches of `as_sketches().as_batches()`. The store appears whole or not at
    all, and replaces any that was there. Each sketch's window is kept beside its key. The output is
    the store's path.
    """

    def __init__(self, path: Path, *, shards: int | None = None) -> None:
        """With `shards`, that many workers write a file each, and `path` is their manifest."""
        super().__init__()
        if shards is not None:
            manifests.check_count(shards)
        self._shards = shards
        (self._path,) = patterns(path)
        self._scratch = paths.beside(self._path, uuid.uuid4().hex)

    @property
    def scratch(self) -> str:
        """Internal: the folder of its parts, which a job that fails leaves behind."""
        return self._scratch

    def display_data(self) -> dict[str, Any]:
        return {"path": self._path} | ({"shards": self._shards} if self._shards else {})

    def expand(self, sketches: Collection) -> Collection:
        if not sketches.is_bounded:
            raise ValueError("a store is written once, so WriteSketches needs a bounded collection")
        around = FileOptions(sketches.pipeline).around
        rows = sketches | "Encode" >> beam.Map(_encode).with_output_types(Any)
        if self._shards:
            job = sharded_store.job(self._path, self._shards, self._scratch)
            commit = beam.Map(around(lambda plan: plan.commit())).with_output_types(str)
            published = rows | WriteShards(job, reusable=True) | "Commit" >> commit
        else:
            publish = partial(_publish, path=self._path)
            published = rows | WriteParts(self._scratch, store.table_of, publish)
        # A step of its own after a shuffle, so that a retried `_publish` still finds its parts.
        tidy = beam.Map(around(_tidy), self._scratch).with_output_types(str)
        return published | beam.Reshuffle() | "Tidy" >> tidy


class ReadSketches(beam.PTransform[Any, Any]):
    """Reads `(key, sketch)` from stores, once for each stored row, in the global window.

    Unlike stores raise `MergeError`, with the reason; docs/guides/stores.md says which are.
    """

    def __init__(
        self, stores: Paths, *, by_window: bool = False, mix_questions: bool = False
    ) -> None:
        """With `by_window`, each sketch is in the window that it was stored with.

        With `mix_questions`, stores may have been made with different conditions and masks.
        """
        super().__init__()
        self._patterns, self._options = patterns(stores), (by_window, mix_questions)

    def display_data(self) -> dict[str, Any]:
        return {"stores": ", ".join(self._patterns)}

    def expand(self, begin: Collection) -> Collection:
        wanted, (by_window, mix) = self._patterns, self._options
        around = FileOptions(begin.pipeline).around
        listing = beam.FlatMap(around(lambda _: _row_groups(wanted, by_window, mix)))
        groups = (
            begin | beam.Impulse() | "List" >> listing.with_output_types(Any) | beam.Reshuffle()
        )
        read = beam.FlatMap(around(lambda group: store.read(*group)))
        rows = groups | "Read" >> read.with_output_types(Any)
        if by_window:
            stamp = beam.Map(lambda row: TimestampedValue(row, Timestamp(micros=row[1][0])))
            rows = rows | stamp.with_output_types(Any) | beam.WindowInto(_StoredWindows())
        pair = beam.MapTuple(lambda key, _, sketch: (key, sketch))
        return rows | "Pair" >> pair.with_output_types(tuple[Any, Sketch])


class _StoredWindows(NonMergingWindowFn):
    def assign(self, context: Any) -> list[IntervalWindow]:
        if isinstance(context.window, IntervalWindow):  # Beam's fanout assigns windows again.
            return [context.window]
        start, end = context.element[1]
        return [IntervalWindow(Timestamp(micros=start), Timestamp(micros=end))]

    def get_window_coder(self) -> Any:
        return beam.coders.coders.IntervalWindowCoder()

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self)

    def __hash__(self) -> int:
        return hash(type(self))


def _encode(element: Any, window: Any = beam.DoFn.WindowParam) -> Any:
    if isinstance(element, Finished):
        return element.stored
    if isinstance(element, pa.RecordBatch) and "sketch" in element.schema.names:
        return answer_batches.store_rows(element, window_bounds(window))
    key, sketch = element if isinstance(element, tuple) and len(element) == 2 else (None, element)
    if not isinstance(sketch, Sketch):
        raise InputError(f"expected a sketch, not {repr(sketch)[:200]}; see as_sketches()")
    return store.row(key, window_bounds(window), sketch)


def _publish(parts: list[str], path: str) -> str:
    store.write(path, Parts(parts))
    return path


def _tidy(path: str, scratch: str) -> str:
    paths.remove_folder(scratch)
    return path


def _row_groups(
    wanted: list[str], by_window: bool, mix: bool
) -> Iterator[tuple[store.Summary, int]]:
    summaries = survey.survey(wanted, by_window, mix)
    notes.log(survey.merging_notes(summaries, by_window))
    return (group for one in summaries for group in store.groups(one))
