"""The two steps of a job that follow reading. An engine only moves parcels from one to the other.

`Sketcher` turns batches into tables that are bounded in bytes, and those into parcels: one for each
shard of the keys, not one for each key. `Merger` turns a shard's parcels into one sketch a group.
"""

from collections.abc import Callable, Hashable, Iterator
from typing import Any, NamedTuple

import pyarrow as pa

from rangef0_beam import native
from rangef0_beam.columns import batches
from rangef0_beam.io.shortcut import Route
from rangef0_beam.measures import amounts, merging
from rangef0_beam.measures.compiled_table import CompiledTable
from rangef0_beam.measures.keys import Group, Groups, KeyShape
from rangef0_beam.measures.measure import Measure
from rangef0_beam.measures.tables import Levels, Readout, Table
from rangef0_beam.sketches import facts
from rangef0_beam.sketches.header import Header
from rangef0_beam.sketches.sketch import Sketch

SHARDS = 1024
TABLE_BYTES = 128 << 20

_Slot = tuple[Header, KeyShape, Hashable]


def default_table_bytes(measure: Measure[Any]) -> int:
    """A table that spills before its sketches are full shuffles more than the rows themselves."""
    return max(TABLE_BYTES, min(20 * measure.full_bytes, 2 << 30))


class Parcel(NamedTuple):
    header: Header
    shape: KeyShape
    content: bytes


class Exact(NamedTuple):
    """The groups of a table whose answers are exact, as columns."""

    header: Header
    groups: Groups
    readout: Readout


class Filled(NamedTuple):
    """A table with what is needed to read it. Each of its methods empties it."""

    header: Header
    shape: KeyShape
    table: Table
    context: Any = None  # What its batches came with: for Beam, their window.

    def parcels(self, shards: int = SHARDS) -> dict[int, Parcel]:
        contents = enumerate(self.table.pack(shards))
        return {shard: Parcel(self.header, self.shape, one) for shard, one in contents if one}

    def exact(self, stored: bool) -> Exact | None:
        """Those that can be had as columns, with their sketches if `stored`. It leaves the rest."""
        readout = self.table.read_out(stored) if amounts.can_spell(self.header.scale) else None
        if readout is None or not len(readout.keys):
            return None
        return Exact(self.header, self.shape.decode_all(readout.keys), readout)

    def sketches(self) -> Iterator[tuple[Group, Sketch]]:
        wholes = self.header.wholes
        for encoded, sketch in self.table.drain():
            group = self.shape.decode(encoded)
            known = wholes if group.whole is None else facts.of(facts.WHOLE, group.whole)
            yield group, sketch.learn(known) if known else sketch


class Sketcher:
    """One worker's tables. Keys count only if `keyed`.

    Sketchers whose parcels are all sure to be merged may have one dictionary as `shared`. Each then
    drops what the level of a key in any other would drop.
    """

    def __init__(
        self,
        measure: Measure[Any],
        keyed: bool,
        budget: int,
        shared: dict[Any, Levels] | None = None,
    ) -> None:
        self._measure, self._keyed, self._budget, self._shared = measure, keyed, budget, shared
        self._tables: dict[_Slot, Table] = {}
        self.nbytes = 0

    def add(self, batch: pa.RecordBatch, context: Hashable = None) -> Iterator[Filled]:
        """Gives all its tables whenever they pass the budget. Empty each before asking for more."""
        if not batch.num_rows:
            return
        slot, table, room = self._table_for(batch, context)
        idle = batches.IDLE in batch.schema.metadata
        keys, arrays = slot[1].encode(batch), None if idle else self._measure.arrays(batch)
        for _ in table.add(keys, arrays, room):
            yield from self.take()
            self._tables[slot] = table
        self.nbytes += table.nbytes
        if self.nbytes > self._budget:
            yield from self.take()

    def add_text(
        self, route: Route, text: memoryview, spill: Callable[[Filled], None]
    ) -> tuple[int, int]:
        """With its `spill`, this is a `Shortcut`."""
        slot, table, room = self._table_for(route.like, None)
        size = rows = 0
        while isinstance(table, CompiledTable):
            more = table.add_text(text[size:], route.form, room)
            size, rows = size + more[0], rows + more[1]
            if table.nbytes <= room:
                break
            if table.is_full(room):
                for filled in self.take():
                    spill(filled)
                self._tables[slot] = table
                if not more[1]:
                    break
        self.nbytes += table.nbytes
        return size, rows

    def _table_for(self, batch: pa.RecordBatch, context: Hashable) -> tuple[_Slot, Table, int]:
        """With the room that it has. Its bytes are taken out of `nbytes` until it has grown."""
        slot = self._measure.header_for(batch), KeyShape.of(batch, self._keyed), context
        if slot in self._tables:
            self.nbytes -= self._tables[slot].nbytes
        else:
            self._tables[slot] = self._measure.table(slot[0], self._levels(slot))
        return slot, self._tables[slot], max(self._budget - self.nbytes, self._budget // 8)

    def take(self) -> Iterator[Filled]:
        tables, self._tables, self.nbytes = self._tables, {}, 0
        for (header, shape, context), table in tables.items():
            yield Filled(header, shape, table, context)

    def _levels(self, slot: _Slot) -> Levels:
        if self._shared is None or not native.compiled:
            return None
        return self._shared.setdefault(slot, native.engine.Levels())


class Merger:
    def __init__(self, measure: Measure[Any]) -> None:
        self._measure = measure
        self._tables: dict[tuple[Header, KeyShape], Table] = {}

    @property
    def nbytes(self) -> int:
        return sum(table.nbytes for table in self._tables.values())

    def add(self, parcel: Parcel) -> None:
        header, shape, content = parcel
        if (header, shape) not in self._tables:
            self._tables[header, shape] = self._measure.table(header)
        self._tables[header, shape].unpack(content)

    def take(self) -> list[Filled]:
        tables, self._tables = self._tables, {}
        return [Filled(header, shape, table) for (header, shape), table in tables.items()]

    def finish(self, stored: bool) -> tuple[Exact | None, Iterator[tuple[Group, Sketch]]]:
        """Each group once: in columns, or else with its sketch.

        A key that came in two units meets itself here, and is refused.
        """
        tables = self.take()
        if len(tables) == 1:
            return tables[0].exact(stored), tables[0].sketches()
        merged: dict[Group, Sketch] = {}
        for table in tables:
            for group, sketch in table.sketches():
                merged[group] = (
                    merging.of_one_answer(merged[group], sketch) if group in merged else sketch
                )
        return None, iter(merged.items())
