"""From Arrow batches to one sketch for each key, with no Python object for a row.

Workers fill tables that are bounded in bytes, and shuffle them as parcels: one element for each
shard of the keys, not one for each key. Under sessions or triggers, or after a fanout, sketches are
merged key by key.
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
from rangef0_beam.transforms.tables import Table, decode_key, key_column, share

TABLE_BYTES = 128 << 20

_SHARDS = 1024

Parcel = tuple[
    bytes, int, bytes
]  # The packed header, the parts in a key, and its content or ticket.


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
    fill = beam.ParDo(_Fill(measure, keyed, budget, spread=fanout, spool=spool))
    merged = (
        batches
        | "Sketch" >> fill.with_output_types(tuple[int, Parcel])
        | "GroupShards" >> beam.GroupByKey()
        | "MergeShards" >> beam.ParDo(_Gather(measure, budget, spool)).with_output_types(pairs)
    )
    return merged if fanout == 1 else _merge(merged)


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
    def __init__(self, measure: Measure[Any], budget: int, spool: Spool | None) -> None:
        self._measure, self._budget, self._spool = measure, budget, spool

    def process(self, shard: tuple[int, Iterable[Parcel]]) -> Iterator[tuple[Any, Sketch]]:
        """A shard that outgrows the budget is read again, as two with twice as many shards."""
        waiting = [(shard[0] % _SHARDS, _SHARDS)]
        while waiting:
            index, shards = waiting.pop()
            sketches = self._merged(shard[1], index, shards)
            if sketches is None:
                waiting += (index, 2 * shards), (index + shards, 2 * shards)
            else:
                yield from sketches.items()

    def _merged(
        self, parcels: Iterable[Parcel], index: int, shards: int
    ) -> dict[Any, Sketch] | None:
        tables: dict[tuple[bytes, int], Table] = {}
        for packed, parts, sent in parcels:
            content = self._spool.get(sent) if self._spool else sent
            if (packed, parts) not in tables:
                tables[packed, parts] = self._measure.table(Header.unpack(packed))
            table = tables[packed, parts]
            table.unpack(content if shards == _SHARDS else share(content, index, shards))
            divisible = len(table) > 1 and shards < 2**64
            if divisible and sum(one.nbytes for one in tables.values()) > self._budget:
                return None
        # A key that came in two units meets itself here, and is refused.
        sketches: dict[Any, Sketch] = {}
        for (_, parts), table in tables.items():
            for key, sketch in _pairs(table, parts):
                sketches[key] = sketches[key].merge(sketch) if key in sketches else sketch
        return sketches
