"""From Arrow batches to one sketch for each key, with no Python object for a row.

Workers fill tables that are bounded in bytes, and shuffle them as parcels: one element for each
shard of the keys, not one for each key. A shard that fits in its reader's table is then final. The
rest, and everything under sessions or triggers, is merged key by key.
"""

import random
from collections.abc import Iterable, Iterator
from typing import Any

import apache_beam as beam
import pyarrow as pa
from apache_beam.utils.windowed_value import WindowedValue

from rangef0_beam.sketches.header import Header
from rangef0_beam.sketches.sketch import Sketch
from rangef0_beam.transforms import combining
from rangef0_beam.transforms.combine_fn import MergeFn, sketch_hint
from rangef0_beam.transforms.combining import Collection
from rangef0_beam.transforms.measure import Measure
from rangef0_beam.transforms.spool import Spool
from rangef0_beam.transforms.tables import Table, decode_key, key_column

TABLE_BYTES = 128 << 20

_SHARDS = 1024
_UNFINISHED = "unfinished"

# The packed header, the parts in a key, and the content or a spool's ticket for it.
Parcel = tuple[bytes, int, bytes]


def default_table_bytes(measure: Measure[Any]) -> int:
    """A table that spills before its sketches are full shuffles more than the rows themselves."""
    return max(TABLE_BYTES, min(20 * measure.full_bytes, 2 << 30))


def holds_batches(collection: Collection) -> bool:
    return collection.element_type in (pa.RecordBatch, pa.Table)


def sketch_batches(
    batches: Collection,
    measure: Measure[Any],
    keyed: bool,
    budget: int,
    fanout: int,
    spool: Spool | None,
) -> Collection:
    """Gives (key, sketch) once for each key and window. The key is None unless `keyed`."""
    pairs = beam.typehints.KV[Any, sketch_hint(measure)]
    if not combining.is_simply_windowed(batches):
        fill = beam.ParDo(_Fill(measure, keyed, budget, spread=0))
        return _merge(batches | "Sketch" >> fill.with_output_types(pairs))
    fill = beam.ParDo(_Fill(measure, keyed, budget, spread=1 if spool else fanout, spool=spool))
    parcels = batches | "Sketch" >> fill.with_output_types(tuple[int, Parcel])
    shards = parcels | "GroupShards" >> beam.GroupByKey()
    if spool:
        whole = beam.FlatMap(lambda shard: _merge_spooled(shard, measure, spool))
        return shards | "MergeShards" >> whole.with_output_types(pairs)
    gather = beam.ParDo(_Gather(measure, budget, final=fanout == 1)).with_output_types(Any)
    gathered = shards | "MergeShards" >> gather.with_outputs(_UNFINISHED, main="final")
    late = _merge(combining.typed(gathered[_UNFINISHED], pairs)) | "Join" >> beam.Map(list)
    # Runners encode what passes a Flatten, so final shards pass it as parcels still.
    return (
        (gathered.final, combining.typed(late, Any))
        | beam.Flatten()
        | "Unpack" >> beam.FlatMap(lambda one: _unpack(one, measure)).with_output_types(pairs)
    )


def _unpack(element: Any, measure: Measure[Any]) -> Iterable[tuple[Any, Sketch]]:
    """From a parcel, or from a [key, sketch] that was merged by key."""
    if isinstance(element, list):
        return [(element[0], element[1])]
    packed, parts, content = element
    table = measure.table(Header.unpack(packed))
    table.unpack(content)
    return _pairs(table, parts)


def _merge_spooled(
    shard: tuple[int, Iterable[Parcel]], measure: Measure[Any], spool: Spool
) -> Iterable[tuple[Any, Sketch]]:
    """A thousandth of a job that fits one machine needs no limit, and so no second shuffle."""
    tables: dict[tuple[bytes, int], Table] = {}
    for packed, parts, ticket in shard[1]:
        _table_for(packed, parts, measure, tables).unpack(spool.get(ticket))
    # A key that came in two units meets itself here, and is refused.
    sketches: dict[Any, Sketch] = {}
    for (_, parts), table in tables.items():
        for key, sketch in _pairs(table, parts):
            sketches[key] = sketches[key].merge(sketch) if key in sketches else sketch
    return sketches.items()


def _table_for(
    packed: bytes, parts: int, measure: Measure[Any], tables: dict[tuple[bytes, int], Table]
) -> Table:
    if (packed, parts) not in tables:
        tables[packed, parts] = measure.table(Header.unpack(packed))
    return tables[packed, parts]


def _merge(pairs: Collection) -> Collection:
    # Not CombinePerKey: its table in the worker is bounded in keys, whatever their sketches weigh.
    groups = pairs | "GroupKeys" >> beam.GroupByKey()
    return combining.typed(
        groups | "MergeKeys" >> beam.CombineValues(MergeFn()), pairs.element_type
    )


def _pairs(table: Table, parts: int) -> Iterator[tuple[Any, Sketch]]:
    return ((decode_key(key, parts), sketch) for key, sketch in table.drain())


class _Fill(beam.DoFn):
    """Emits parcels, each shard under one of `spread` numbers; or with no spread, sketches."""

    def __init__(
        self,
        measure: Measure[Any],
        keyed: bool,
        budget: int,
        spread: int,
        spool: Spool | None = None,
    ) -> None:
        self._measure, self._keyed, self._budget = measure, keyed, budget
        self._spread, self._spool = spread, spool

    def start_bundle(self) -> None:
        self._tables: dict[tuple[Any, Header, int], tuple[Table, Any]] = {}
        self._nbytes = 0

    def process(
        self,
        batch: pa.RecordBatch,
        window: Any = beam.DoFn.WindowParam,
        timestamp: Any = beam.DoFn.TimestampParam,
    ) -> Iterator[WindowedValue]:
        if not batch.num_rows:
            return
        keys, parts = key_column(batch) if self._keyed else (None, 0)
        header = self._measure.header_for(batch)
        slot = window, header, parts
        if slot in self._tables:
            table = self._tables[slot][0]
            self._nbytes -= table.nbytes
        else:
            table = self._measure.table(header)
        self._tables[slot] = table, timestamp
        room = max(self._budget - self._nbytes, self._budget // 8)
        for _ in table.add(keys, self._measure.arrays(batch), room):
            yield from self.finish_bundle()
            self._tables[slot] = table, timestamp
        self._nbytes += table.nbytes
        if self._nbytes > self._budget:
            yield from self.finish_bundle()

    def finish_bundle(self) -> Iterator[WindowedValue]:
        tables, self._tables, self._nbytes = self._tables, {}, 0
        for (window, header, parts), (table, timestamp) in tables.items():
            for element in self._contents(table, header, parts):
                yield WindowedValue(element, timestamp, (window,))

    def _contents(self, table: Table, header: Header, parts: int) -> Iterator[Any]:
        if not self._spread:
            yield from _pairs(table, parts)
            return
        first = _SHARDS * random.randrange(self._spread)
        contents = self._spool.put(table.pack(_SHARDS)) if self._spool else table.pack(_SHARDS)
        for shard, content in enumerate(contents, first):
            if content:
                yield shard, (header.packed, parts, content)


class _Gather(beam.DoFn):
    def __init__(self, measure: Measure[Any], budget: int, final: bool) -> None:
        self._measure, self._budget, self._final = measure, budget, final

    def process(self, shard: tuple[int, Iterable[Parcel]]) -> Iterator[Any]:
        tables: dict[tuple[bytes, int], Table] = {}
        final = self._final
        for packed, parts, content in shard[1]:
            if sum(table.nbytes for table in tables.values()) > self._budget:
                final = False
                yield from self._emit(tables, final)
            _table_for(packed, parts, self._measure, tables).unpack(content)
        # A key that came in two units must meet itself in the last merge, which refuses it.
        yield from self._emit(tables, final and len(tables) == 1)

    @staticmethod
    def _emit(tables: dict[tuple[bytes, int], Table], final: bool) -> Iterator[Any]:
        for (packed, parts), table in tables.items():
            if final:
                yield packed, parts, table.pack(1)[0]
            else:
                for pair in _pairs(table, parts):
                    yield beam.pvalue.TaggedOutput(_UNFINISHED, pair)
