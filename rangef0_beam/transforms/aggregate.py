"""What `.PerKey()` and `.Globally()` do, for every measure."""

from typing import Any, TypeVar

import apache_beam as beam
import pyarrow as pa
from apache_beam.typehints import typehints

from rangef0_beam.io.options import Selection
from rangef0_beam.sketches.estimate import Estimate
from rangef0_beam.transforms import columnar, combining, fields
from rangef0_beam.transforms.combine_fn import MeasureFn, MergeFn, SketchingFn, sketch_hint
from rangef0_beam.transforms.combining import Collection, Fanout
from rangef0_beam.transforms.dead_letters import TakesRecords
from rangef0_beam.transforms.measure import Measure, refuse_batch
from rangef0_beam.transforms.spool import Spool

A = TypeVar("A", bound="Aggregate")
K = TypeVar("K", bound="PerKey")
G = TypeVar("G", bound="Globally")


class Aggregate(TakesRecords):
    """Takes records, rows with named fields, or Arrow batches, by what its input holds."""

    _fanout: Fanout = None
    _sketches = False
    _spool: Spool | None = None

    def __init__(self, measure: Measure[Any], selection: Selection) -> None:
        super().__init__()
        self._measure, self._selection = measure, selection
        self._table_bytes = columnar.default_table_bytes(measure)
        if selection.columns:
            given = {"label": selection.label, "value": selection.value, "low": selection.spans}
            if missing := [role for role in measure.ROLES if not given.get(role, True)]:
                needed = missing[0].replace("low", "axes" if selection.boxes else "start")
                raise ValueError(f"fields are named, so {measure.NAME} also needs {needed}=")

    def as_sketches(self: A) -> A:
        """Gives sketches, to store, merge or compare, in place of estimates."""
        return self._with(_sketches=True)

    def with_table_bytes(self: A, limit: int) -> A:
        """Bounds the sketches that a worker thread holds for Arrow batches."""
        if limit < 1:
            raise ValueError(f"the limit must be a positive number of bytes, not {limit!r}")
        return self._with(_table_bytes=limit)

    def default_label(self) -> str:
        return type(self).__qualname__

    def display_data(self) -> dict[str, Any]:
        return self._measure.settings

    @property
    def _fn(self) -> MeasureFn:
        return (SketchingFn if self._sketches else MeasureFn)(self._measure)

    def _batches(self, batches: Collection) -> Collection:
        """Batches as a reader gives them."""
        selection = self._selection
        if selection.columns:
            convert = fields.ConvertBatches(selection, self._error_handler is not None)
            batches = self._routed(batches, "Check", beam.ParDo(convert), pa.RecordBatch)
        elif selection.half_open:
            raise ValueError(
                "batches from a reader are closed already: give half_open to the reader"
            )
        elif self._error_handler is not None:
            raise ValueError("only the reader meets bad rows: give the error handler to the reader")
        return batches

    def _sketch_batches(self, batches: Collection, keyed: bool) -> Collection:
        batches = self._batches(batches)
        fanout = combining.usable(self._fanout, batches) or 1
        if callable(fanout):
            raise ValueError("the fanout for Arrow batches must be one number for all keys")
        spread = max(1, fanout)
        return columnar.sketch_batches(
            batches, self._measure, keyed, self._table_bytes, spread, self._spool
        )

    def _records(self, elements: Collection, keyed: bool) -> Collection:
        """Records, or (key, record). A combine has no dead letters, so bad ones leave here."""
        measure, checks = self._measure, self._error_handler is not None
        if not (self._selection.columns or checks):
            return elements
        rows = None
        if self._selection.columns:
            fields.check_names(self._selection, elements.element_type)
            rows = fields.RowReader(self._selection)

        def prepare(element: Any) -> list[Any]:
            refuse_batch(element)
            if rows:
                element = (
                    (rows.key(element), rows.record(element)) if keyed else rows.record(element)
                )
            elif keyed and not (isinstance(element, tuple | list) and len(element) == 2):
                raise combining.not_a_pair(element)
            if checks and keyed:
                combining.check_key(element)
            if checks:
                measure.checked(element[1] if keyed else element)
            return [element]

        keys = typehints.Any if rows else combining.key_type(elements)
        return self._guarded(elements, "Check", prepare, typehints.KV[keys, Any] if keyed else Any)

    def _finish(self, results: Collection, source: Collection) -> Collection:
        if self._sketches or not self._selection.columns:
            return results
        return fields.result_rows(results, self._selection.key, source.element_type)


class PerKey(Aggregate):
    def with_hot_key_fanout(self: K, fanout: Fanout) -> K:
        """Merges each key's sketches in two steps, so that no one worker meets them all."""
        return self._with(_fanout=fanout)

    def expand(self, elements: Collection) -> Collection:
        if self._selection.columns and not self._selection.key:
            raise ValueError("fields are named, so PerKey also needs key=")
        if not columnar.holds_batches(elements):
            pairs = self._records(elements, keyed=True)
            return self._finish(combining.per_key(pairs, self._fn, self._fanout), elements)
        sketches = self._sketch_batches(elements, keyed=True)
        if self._sketches:
            return sketches
        answer = self._measure.answer
        estimate = beam.MapTuple(lambda key, sketch: (key, answer(sketch)))
        return sketches | "Estimate" >> estimate.with_output_types(tuple[Any, Estimate])


class Globally(Aggregate):
    _defaults = True

    def with_fanout(self: G, fanout: int | None) -> G:
        """Merges the workers' sketches in two steps, so that no one worker meets them all."""
        return self._with(_fanout=fanout)

    def without_defaults(self: G) -> G:
        """Gives nothing for an empty window. Any windowing but the global one needs this."""
        return self._with(_defaults=False)

    def expand(self, elements: Collection) -> Collection:
        if self._selection.key:
            raise ValueError("Globally takes no key: use PerKey")
        if not columnar.holds_batches(elements):
            values = self._records(elements, keyed=False)
            results = combining.globally(values, self._fn, self._fanout, self._defaults)
            return self._finish(results, elements)
        sketches = self._sketch_batches(elements, keyed=False) | beam.Values()
        if self._defaults:
            empty = MergeFn(self._measure.empty(self._measure.header))
            sketches = combining.globally(sketches, empty, None, defaults=True)
        if self._sketches:
            return combining.typed(sketches, sketch_hint(self._measure))
        answer = self._measure.answer
        return sketches | "Estimate" >> beam.Map(lambda one: answer(one)).with_output_types(
            Estimate
        )
