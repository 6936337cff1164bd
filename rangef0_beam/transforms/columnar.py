"""From Arrow batches to one sketch for each key, with no Python object for a row.

Workers fill tables that are bounded in bytes, and shuffle them as parcels: one element for each
shard of the keys, not one for each key. A shard that fits in its reader's table is then final. The
rest, and everything under sessions or triggers, is merged key by key.
"""

import random
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import chain
from typing import Any

import apache_beam as beam
import pyarrow as pa
from apache_beam.transforms.window import TimestampCombiner
from apache_beam.utils.windowed_value import WindowedValue

from rangef0_beam import notes
from rangef0_beam.columns import handed
from rangef0_beam.io.store import Window
from rangef0_beam.measures.finishing import BYTES_AT_ONCE, Form
from rangef0_beam.measures.keys import Group
from rangef0_beam.measures.measure import Measure
from rangef0_beam.measures.parcels import SHARDS, Filled, Merger, Parcel, Sketcher
from rangef0_beam.sketches.sketch import Sketch
from rangef0_beam.transforms import combining
from rangef0_beam.transforms.combine_fn import MergePartsFn, sketch_hint
from rangef0_beam.transforms.combining import Collection
from rangef0_beam.transforms.stores import window_bounds

_UNFINISHED = "unfinished"


def holds_batches(collection: Collection) -> bool:
    return collection.element_type in (pa.RecordBatch, pa.Table)


def is_stamped(collection: Collection) -> bool:
    """Whether a result's timestamp depends on those of its elements."""
    return bool(collection.windowing.timestamp_combiner != TimestampCombiner.OUTPUT_AT_EOW)


def sketch_batches(
    batches: Collection,
    measure: Measure[Any],
    keyed: bool,
    budget: int,
    fanout: int,
    form: Form | None = None,
) -> Collection:
    """Gives (key, sketch) once for each key and window, or else what a `form` makes of them.

    The key is None unless `keyed`.
    """
    pairs = beam.typehints.KV[Any, sketch_hint(measure)]
    # A shard has one timestamp for all its keys, which is right only if that is the window's end.
    stamped = is_stamped(batches)
    if stamped or not combining.is_simply_windowed(batches):
        fill = beam.ParDo(_Fill(measure, keyed, budget, spread=0, stamped=stamped))
        merged = _merge(batches | "Sketch" >> fill.with_output_types(pairs), measure, stamped)
        return _finished(merged, measure, form) if form else merged
    fill = beam.ParDo(_Fill(measure, keyed, budget, spread=fanout))
    parcels = batches | "Sketch" >> fill.with_output_types(tuple[int, Any])
    shards = parcels | "GroupShards" >> beam.GroupByKey()
    gather = beam.ParDo(_Gather(measure, budget, final=fanout == 1)).with_output_types(Any)
    gathered = shards | "MergeShards" >> gather.with_outputs(_UNFINISHED, main="final")
    late = _merge(combining.typed(gathered[_UNFINISHED], pairs), measure) | "Join" >> beam.Map(list)
    # Runners encode what passes a Flatten, so final shards pass it as parcels still.
    merged = (gathered.final, combining.typed(late, Any)) | beam.Flatten()
    if form:
        return _finished(merged, measure, form)
    return merged | "Unpack" >> beam.FlatMap(lambda one: _unpack(one, measure)).with_output_types(
        pairs
    )


def _finished(merged: Collection, measure: Measure[Any], form: Form) -> Collection:
    return merged | "Finish" >> beam.ParDo(_Finish(measure, form)).with_output_types(Any)


def _unpack(element: Any, measure: Measure[Any]) -> Iterable[tuple[Any, Sketch]]:
    """From a parcel, or from a [key, sketch] that was merged by key."""
    if isinstance(element, list):
        return [(element[0], element[1])]
    merger = Merger(measure)
    merger.add(element)
    return _pairs(merger.take()[0])


def _merge(pairs: Collection, measure: Measure[Any], stamped: bool = False) -> Collection:
    """A pane in which a key has nothing new gets an empty sketch."""
    fn = MergePartsFn(measure.empty(measure.header))
    if stamped:  # Runners differ in how they stamp a group, so this goes the way that records do.
        return combining.typed(pairs | "MergeKeys" >> beam.CombinePerKey(fn), pairs.element_type)
    # The table of CombinePerKey in the worker is bounded in keys, whatever their sketches weigh.
    groups = pairs | "GroupKeys" >> beam.GroupByKey()
    return combining.typed(groups | "MergeKeys" >> beam.CombineValues(fn), pairs.element_type)


def _pairs(filled: Filled) -> Iterator[tuple[Any, Sketch]]:
    return ((group.key, sketch) for group, sketch in filled.sketches())


class _Fill(beam.DoFn):
    """Emits parcels, each shard under one of `spread` numbers; or with no spread, sketches."""

    def __init__(
        self, measure: Measure[Any], keyed: bool, budget: int, spread: int, stamped: bool = False
    ) -> None:
        """If `stamped`, batches of different timestamps are kept apart."""
        self._settings, self._spread, self._stamped = (measure, keyed, budget), spread, stamped
        self._measure, self._log = measure, notes.Log()

    def start_bundle(self) -> None:
        self._sketcher = Sketcher(*self._settings)
        self._timestamps: dict[Any, Any] = {}

    def process(
        self,
        batch: pa.RecordBatch,
        window: Any = beam.DoFn.WindowParam,
        timestamp: Any = beam.DoFn.TimestampParam,
    ) -> Iterator[WindowedValue]:
        context = window, timestamp if self._stamped else None
        self._timestamps[context] = timestamp
        for checked in handed.checked(batch):
            self._log.tell(self._measure.notes_for(checked))
            yield from self._emit(self._sketcher.add(checked, context))

    def finish_bundle(self) -> Iterator[WindowedValue]:
        yield from self._emit(self._sketcher.take())

    def _emit(self, tables: Iterable[Filled]) -> Iterator[WindowedValue]:
        for filled in tables:
            for element in self._contents(filled):
                yield WindowedValue(element, self._timestamps[filled.context], filled.context[:1])

    def _contents(self, filled: Filled) -> Iterable[Any]:
        if not self._spread:
            return _pairs(filled)
        first = SHARDS * random.randrange(self._spread)
        return ((first + shard, parcel) for shard, parcel in filled.parcels().items())


class _Gather(beam.DoFn):
    def __init__(self, measure: Measure[Any], budget: int, final: bool) -> None:
        self._measure, self._budget, self._final = measure, budget, final

    def process(self, shard: tuple[int, Iterable[Parcel]]) -> Iterator[Any]:
        merger, final = Merger(self._measure), self._final
        for parcel in shard[1]:
            if merger.nbytes > self._budget:
                final = False
                yield from _unfinished(merger.take())
            merger.add(parcel)
        tables = merger.take()
        # A key that came in two units must meet itself in the last merge, which refuses it.
        final = final and len(tables) == 1
        yield from tables[0].parcels(1).values() if final else _unfinished(tables)


def _unfinished(tables: list[Filled]) -> Iterator[Any]:
    for filled in tables:
        yield from (beam.pvalue.TaggedOutput(_UNFINISHED, pair) for pair in _pairs(filled))


class _Finish(beam.DoFn):
    """Takes final parcels, and keys with their sketches. It gathers many of each window."""

    def __init__(self, measure: Measure[Any], form: Form) -> None:
        self._measure, self._form = measure, form

    def start_bundle(self) -> None:
        self._held: dict[Any, tuple[Merger, list[tuple[Group, Sketch]]]] = {}
        self._nbytes = 0

    def process(
        self, element: Any, window: Any = beam.DoFn.WindowParam, at: Any = beam.DoFn.TimestampParam
    ) -> Iterator[WindowedValue]:
        merger, pairs = self._held.setdefault((window, at), (Merger(self._measure), []))
        if isinstance(element, Parcel):
            self._nbytes -= merger.nbytes
            merger.add(element)
            self._nbytes += merger.nbytes
        else:
            pairs.append((Group(element[0]), element[1]))
            self._nbytes += element[1].nbytes
        if self._nbytes > BYTES_AT_ONCE:
            yield from self.finish_bundle()

    def finish_bundle(self) -> Iterator[WindowedValue]:
        held, form = self._held, self._form
        self.start_bundle()
        for (window, at), (merger, pairs) in held.items():
            exact, others = merger.finish(form.stored)
            for found in form(exact, chain(others, pairs), partial(_bounds_of, window)):
                yield WindowedValue(found, at, (window,))


def _bounds_of(window: Any, _: int | None) -> Window:
    return window_bounds(window)
