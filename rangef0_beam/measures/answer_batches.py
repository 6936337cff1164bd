"""Answers as typed Arrow batches, for a caller's own code.

A batch has `key` (or `key_1`, `key_2` and so on), any `window_start` and `window_end`, `value`,
`lower`, `upper`, `exact`, any `share`, and on request `sketch`.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from itertools import islice
from operator import itemgetter
from typing import Any

import numpy as np
import pyarrow as pa

from rangef0_beam.columns import batches
from rangef0_beam.io import json_tables, key_columns, output, store
from rangef0_beam.io.json_tables import Columns
from rangef0_beam.io.parts import Choice
from rangef0_beam.measures import amounts, answers, shares
from rangef0_beam.measures.finishing import Others, WindowOf
from rangef0_beam.measures.jobs import Measuring
from rangef0_beam.measures.keys import Group
from rangef0_beam.measures.measure import Measure
from rangef0_beam.measures.parcels import Exact
from rangef0_beam.sketches import facts
from rangef0_beam.sketches.arrays import array_of
from rangef0_beam.sketches.header import Header
from rangef0_beam.sketches.scale import Scale
from rangef0_beam.sketches.sketch import Sketch
from rangef0_beam.sketches.volume import box_units

AMOUNTS = "value", "lower", "upper"

_ROWS_AT_ONCE = 1 << 12


@dataclass(frozen=True)
class Batches:
    """A `finishing.Form`."""

    measure: Measure[Any]
    stored: bool

    def __call__(
        self, exact: Exact | None, others: Others, window_of: WindowOf
    ) -> Iterator[pa.RecordBatch]:
        if exact:
            yield self._of_exact(exact, window_of)
        for some in _alike(others):
            yield self._of_sketches(some, window_of)

    def _of_exact(self, found: Exact, window_of: WindowOf) -> pa.RecordBatch:
        (key, tags), header = found.groups, found.header
        points = answers.points_of(found, getattr(self.measure, "at_least", 1))
        (values,) = _typed([amounts.literals(points, header.scale)], header)
        rest = dict.fromkeys(AMOUNTS, values)
        rest["exact"] = Choice([True], np.zeros(len(points), int)).column(bool, pa.bool_())
        if (parts := shares.of_points(points, header, tags)) is not None:
            rest["share"] = pa.array(parts, pa.float64())
        if self.stored:
            rest["sketch"] = found.readout.stored
        windows = tags._replace(values=[window_of(number) for number, _ in tags.values])
        return _batch(key, windows, rest, header)

    def _of_sketches(self, some: list[tuple[Group, Sketch]], window_of: WindowOf) -> pa.RecordBatch:
        (groups, sketches), header = zip(*some, strict=True), some[0][1].header
        found = list(map(self.measure.answer_with_share, sketches))
        literals = [json_tables.column_of([getattr(one, n) for one in found]) for n in AMOUNTS]
        rest = dict(zip(AMOUNTS, _typed(literals, header), strict=True))
        rest["exact"] = array_of([one.exact for one in found], pa.bool_())
        if header.wholes:
            rest["share"] = pa.array([one.share for one in found], pa.float64())
        if self.stored:
            rest["sketch"] = array_of([one.to_bytes() for one in sketches], pa.binary())
        key = [array_of(part, pa.string()) for part in zip(*map(_parts, groups), strict=True)]
        windows = Choice([window_of(group.window) for group in groups], np.arange(len(groups)))
        return _batch(key, windows, rest, header)


def of_no_rows(job: Measuring, stored: bool) -> Iterator[pa.RecordBatch]:
    """The zeros of a job without keys in which no row counted."""
    rows = list(answers.of_no_rows(job))
    empty = ((Group(None, at), job.measure.empty(row.header)) for at, row in enumerate(rows))
    return Batches(job.measure, stored)(None, empty, lambda at: rows[at or 0].window)


def amount_type(scale: Scale, dimensions: int = 0) -> pa.DataType:
    """That of all amounts in this scale, but for those that are too large for it."""
    if not amounts.can_spell(scale):
        return pa.float64()
    places = amounts.places(scale)
    if dimensions:
        places = _places(Decimal(box_units.amount(1, scale, dimensions)))
    if not places:
        return pa.int64()
    return pa.decimal128(38, places) if places < 38 else pa.decimal256(76, min(places, 75))


def store_rows(batch: pa.RecordBatch, window: store.Window) -> pa.Table:
    """Those of a batch that has its sketches."""
    known = facts.from_text((batch.schema.metadata or {}).get(batches.FACTS, b"{}").decode())
    windows = Choice([window], np.zeros(len(batch), int))
    return store.table(key_columns.parts_in(batch), windows, known, batch.column("sketch"))


def _parts(group: Group) -> Sequence[str]:
    return () if group.key is None else [group.key] if isinstance(group.key, str) else group.key


def _alike(others: Others) -> Iterable[list[tuple[Group, Sketch]]]:
    """In lists that can each be one batch."""
    left = iter(others)
    while some := list(islice(left, _ROWS_AT_ONCE)):
        lists: dict[Any, list[tuple[Group, Sketch]]] = {}
        for group, sketch in some:
            shape = sketch.header.of_any_whole, bool(sketch.header.wholes), len(_parts(group))
            lists.setdefault(shape, []).append((group, sketch))
        yield from lists.values()


def _batch(key: list[pa.Array], windows: Choice, rest: Columns, header: Header) -> pa.RecordBatch:
    columns = key_columns.named(key)
    if store.NO_WINDOW not in windows.values:
        for side, name in enumerate(("window_start", "window_end")):
            columns[name] = windows.column(itemgetter(side), store.SCHEMA.field(name).type)
    metadata = {batches.FACTS: facts.to_text(header.of_any_whole.facts)}
    return pa.RecordBatch.from_pydict(columns | rest, metadata=metadata)


def _places(amount: Decimal) -> int:
    return -int(amount.as_tuple().exponent)


def _typed(literals: list[pa.Array], header: Header) -> list[pa.Array]:
    """The type follows from the scale, unless an amount is too large for it."""
    examples = [Decimal(one) for column in literals for one in output.examples_of(column)]
    places = max(amounts.places(header.scale), *map(_places, examples))
    largest = max(one.copy_abs() for one in examples)
    if not amounts.can_spell(header.scale):
        kind = pa.float64()
    elif not places and largest < 2**63:
        kind = pa.int64()
    else:
        kind = (
            pa.decimal128(38, places)
            if largest < 10 ** (38 - places)
            else pa.decimal256(76, places)
        )
    return [output.typed(column, kind) for column in literals]
