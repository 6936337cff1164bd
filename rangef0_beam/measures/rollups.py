"""Merges the rows of stores as columns, if they are as alike as those of one job are.

That is: sketches of one header that a compiled table serves, and keys of plain text.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from rangef0_beam import native
from rangef0_beam.columns.cells import mask
from rangef0_beam.io import json_tables
from rangef0_beam.io.store import NO_WINDOW, Window
from rangef0_beam.measures import parcels
from rangef0_beam.measures.compiled_table import CompiledTable
from rangef0_beam.measures.depth import Depth
from rangef0_beam.measures.jobs import Merging
from rangef0_beam.measures.keys import JOINT, KeyShape
from rangef0_beam.measures.measure import Measure
from rangef0_beam.measures.parcels import Filled
from rangef0_beam.measures.union import Union
from rangef0_beam.sketches import facts
from rangef0_beam.sketches.header import Header
from rangef0_beam.sketches.ranges.depth import DepthSketch
from rangef0_beam.sketches.ranges.range_sketch import RangeSketch

_PLAIN_PART = r'"[^"\\\x00-\x1f]*"'


class Unsuited(Exception):
    """The stores must be merged row by row, which also words any fault in them."""


@dataclass(frozen=True)
class Rollup:
    job: Merging
    header: Header
    measure: Measure[Any]  # Any whose tables hold this kind of sketch.
    ends: dict[int, int] = field(default_factory=dict)  # Of each window, by its start.

    @staticmethod
    def of(job: Merging) -> "Rollup":
        likes = {one.like.to_bytes(): one.like for one in job.stores if one.like is not None}
        if not native.compiled or len(likes) != 1:
            raise Unsuited
        (like,), known = likes.values(), facts.Facts().union(*(one.facts for one in job.stores))
        depths = isinstance(like, DepthSketch) and like.header.parameters.sampler != "affine"
        ranges = isinstance(like, RangeSketch) and like.is_compact >= job.compact
        if not (ranges or depths) or facts.about(facts.BRIDGE, known):
            raise Unsuited
        return Rollup(job, like.header.with_facts(known), Depth() if depths else Union())

    def window_of(self, start: int | None) -> Window:
        return NO_WINDOW if start is None else (start, self.ends[start])

    def filled(self, groups: Iterator[pa.Table], spill: Callable[[Filled], None]) -> Filled | None:
        """The last table from one worker's rows of stores. `spill` empties any before it."""
        filling: Filled | None = None
        for rows in filter(len, groups):
            shape, keys = self._keys(rows)
            if filling and filling.shape != shape:
                spill(filling)
                filling = None
            filling = filling or Filled(self.header, shape, self.measure.table(self.header))
            assert isinstance(filling.table, CompiledTable)
            if not filling.table.add_stored(keys, rows["sketch"]):
                raise Unsuited
            if filling.table.is_full(parcels.TABLE_BYTES):
                spill(filling)
        return filling

    def _keys(self, rows: pa.Table) -> tuple[KeyShape, pa.Array | None]:
        count, columns = (0, []) if self.job.total else _parts(rows)
        if self.job.by_window:
            columns.append(json_tables.concatenated(self._starts(rows).cast(pa.string()), b"/"))
        keys = json_tables.concatenated(columns[0], JOINT, columns[1]) if columns[1:] else None
        return KeyShape(count, self.job.by_window), next(
            iter(columns), None
        ) if keys is None else keys

    def _starts(self, rows: pa.Table) -> pa.Array:
        starts, ends = (
            rows[name].combine_chunks().cast(pa.int64()) for name in ("window_start", "window_end")
        )
        if starts.null_count or ends.null_count:
            raise Unsuited
        distinct = starts.dictionary_encode()
        examples = ends.take(pc.index_in(distinct.dictionary, starts))
        pairs = zip(distinct.dictionary.to_pylist(), examples.to_pylist(), strict=True)
        # A window goes by its start, so no two may share one.
        alike = all(start < self.ends.setdefault(start, end) == end for start, end in pairs)
        if not (alike and examples.take(distinct.indices).equals(ends)):
            raise Unsuited
        return starts


def _parts(rows: pa.Table) -> tuple[int, list[pa.Array]]:
    """The number of parts that every key has; and if it has any, the keys as in a table."""
    texts, as_json = (
        rows["key"].combine_chunks().cast(pa.string()),
        rows["key_is_json"].combine_chunks(),
    )
    if not as_json.null_count and not as_json.true_count and texts.null_count in (0, len(texts)):
        return (0, []) if texts.null_count else (1, [texts])
    if texts.null_count or as_json.true_count < len(texts):
        raise Unsuited
    count = texts[0].as_py().count('", "') + 1
    form = rf"^\[{', '.join([_PLAIN_PART] * count)}\]$"
    if count < 2 or not mask(pc.match_substring_regex(texts, form)).all():
        raise Unsuited
    inside = pc.binary_slice(texts.view(pa.binary()), 2, -2)
    return count, [pc.replace_substring(inside, b'", "', JOINT)]
