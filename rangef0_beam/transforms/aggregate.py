"""What `.PerKey()` and `.Globally()` do, for every measure."""

from decimal import Decimal
from typing import Any, TypeVar

import apache_beam as beam
import pyarrow as pa
from apache_beam.typehints import typehints

from rangef0_beam.columns import calendars
from rangef0_beam.columns.question import Figure, taken_from
from rangef0_beam.columns.rows import RowReader
from rangef0_beam.errors import InputError
from rangef0_beam.measures import parcels
from rangef0_beam.measures.answer_batches import Batches
from rangef0_beam.measures.finishing import Form
from rangef0_beam.measures.measure import Measure, bad_record, refuse_batch
from rangef0_beam.sketches.estimate import Estimate
from rangef0_beam.transforms import columnar, combining, fields, gathering, masks, placing, telling
from rangef0_beam.transforms.combine_fn import (
    MeasureFn,
    MergePartsFn,
    SketchingFn,
    sketch_hint,
    tell_size,
)
from rangef0_beam.transforms.combining import Collection, Fanout
from rangef0_beam.transforms.dead_letters import TakesRecords

A = TypeVar("A", bound="Aggregate")
K = TypeVar("K", bound="PerKey")
G = TypeVar("G", bound="Globally")


class Aggregate(TakesRecords):
    """Takes records, rows with named fields, or Arrow batches, by what its input holds."""

    _fanout: Fanout = None
    _sketches = False
    _amounts: type = Decimal

    def __init__(self, kind: type[Measure[Any]], given: object) -> None:
        """`given` has the fields of that kind of measure, and some of those of a question."""
        super().__init__()
        measure = taken_from(given, kind)
        question, self._masks = masks.split(measure.question(given))
        self._question = question
        if not question.is_plain and not question.measured and not question.labels:
            raise ValueError(
                "conditions, periods, windows and masks go by named fields: name them here, or "
                "give those options to the reader"
            )
        self._measure = measure.for_fields(question) if question.columns else measure
        self._table_bytes = parcels.default_table_bytes(measure)
        named = {"label": question.labels, "value": question.value, "low": question.spans}
        missing = [role for role in measure.ROLES if not named.get(role, True)]
        if question.columns and missing:
            needed = missing[0].replace("low", "axes" if question.figure is Figure.BOX else "start")
            raise ValueError(f"fields are named, so {measure.NAME} also needs {needed}=")

    def as_sketches(self: A) -> A:
        """Gives sketches, to store, merge or compare, in place of estimates."""
        return self._changed(_sketches=True)

    def with_amounts_as(self: A, kind: type) -> A:
        """Gives the amounts in rows of results as `int`, `float` or `str`, for Beam's writers."""
        if kind not in fields.AMOUNTS:
            raise ValueError(f"amounts can be int, float, str or Decimal, not {kind!r}")
        return self._changed(_amounts=kind)

    def with_table_bytes(self: A, limit: int) -> A:
        """Bounds the sketches that a worker thread holds for Arrow batches."""
        if limit < 1:
            raise ValueError(f"the limit must be a positive number of bytes, not {limit!r}")
        return self._changed(_table_bytes=limit)

    def display_data(self) -> dict[str, Any]:
        return self._measure.settings

    @property
    def _fn(self) -> MeasureFn:
        return (SketchingFn if self._sketches else MeasureFn)(self._measure)

    def _per_key(self, elements: Collection) -> Collection:
        if not self._is_columnar(elements):
            return combining.per_key(self._records(elements, keyed=True), self._fn, self._fanout)
        sketches = self._sketch_batches(elements, keyed=True)
        if self._sketches:
            return sketches
        answer = self._measure.answer_with_share
        estimate = beam.MapTuple(lambda key, sketch: (key, answer(sketch)))
        return sketches | "Estimate" >> estimate.with_output_types(tuple[Any, Estimate])

    def _globally(self, elements: Collection, defaults: bool) -> Collection:
        if not self._is_columnar(elements):
            values = self._records(elements, keyed=False)
            return combining.globally(values, self._fn, self._fanout, defaults)
        sketches = self._sketch_batches(elements, keyed=False) | beam.Values()
        if defaults:
            empty = MergePartsFn(self._measure.empty(self._measure.header))
            sketches = combining.globally(sketches, empty, None, defaults=True)
        if self._sketches:
            return combining.typed(sketches, sketch_hint(self._measure))
        answer = self._measure.answer_with_share
        estimate = beam.Map(lambda one: answer(one))
        return sketches | "Estimate" >> estimate.with_output_types(Estimate)

    def _is_columnar(self, elements: Collection) -> bool:
        return columnar.holds_batches(elements) or not self._question.is_plain

    def _batches(self, batches: Collection) -> Collection:
        """Batches as a reader gives them."""
        question = self._question
        if columnar.holds_batches(batches):
            telling.of_filters(batches)
        else:
            fields.check_names(question, batches.element_type)
            gather = beam.ParDo(gathering.Gather(columnar.is_stamped(batches)))
            batches = batches | "Gather" >> gather.with_output_types(Any)
        if question.columns:
            convert = fields.Convert(question, self._error_handler is not None)
            step = beam.ParDo(convert, *masks.side_inputs(self._masks))
            batches = self._routed(batches, "Check", step, pa.RecordBatch)
            batches = placing.placed(batches, calendars.windows_of(question))
        elif question.half_open:
            raise ValueError(
                "batches from a reader are closed already: give half_open to the reader"
            )
        elif self._error_handler is not None:
            raise ValueError("only the reader meets bad rows: give the error handler to the reader")
        return batches

    def _sketch_batches(
        self, batches: Collection, keyed: bool, form: Form | None = None
    ) -> Collection:
        batches = self._batches(batches)
        tell_size(self._measure)
        fanout = combining.usable(self._fanout, batches) or 1
        if callable(fanout):
            raise ValueError("the fanout for Arrow batches must be one number for all keys")
        spread = max(1, fanout)
        return columnar.sketch_batches(
            batches, self._measure, keyed, self._table_bytes, spread, form
        )

    def _records(self, elements: Collection, keyed: bool) -> Collection:
        """Records, or (key, record). A combine has no dead letters, so bad ones leave here."""
        measure, checks = self._measure, self._error_handler is not None
        if not (self._question.columns or checks):
            return elements
        rows = None
        if self._question.columns:
            fields.check_names(self._question, elements.element_type)
            rows = RowReader(self._question)

        def prepare(given: Any) -> list[Any]:
            refuse_batch(element := given)
            if keyed and not (rows or (isinstance(given, tuple | list) and len(given) == 2)):
                raise combining.not_a_pair(given)
            try:
                if rows:
                    element = (rows.key(given), rows.record(given)) if keyed else rows.record(given)
                if checks:
                    measure.parse(element[1] if keyed else element)
            except InputError as error:
                raise bad_record(given[1] if keyed and not rows else given, error) from None
            if checks and keyed:
                combining.check_key(element)
            return [element]

        keys = typehints.Any if rows else combining.key_type(elements)
        return self._guarded(elements, "Check", prepare, typehints.KV[keys, Any] if keyed else Any)

    def _shaped(self, results: Collection, source: Collection) -> Collection:
        """Rows in, rows out."""
        if self._sketches or not self._question.columns or columnar.holds_batches(source):
            if self._amounts is not Decimal:
                raise ValueError("with_amounts_as is for rows of results, which named rows give")
            return results
        return fields.result_rows(results, self._question, source.element_type, self._amounts)


class PerKey(Aggregate):
    _as_batches = False
    _form: Form | None = None

    def as_batches(self: K) -> K:
        """Gives the answers for Arrow input as Arrow batches, with no Python object for a key.

        With `as_sketches` too, they have a column of stored sketches, for `WriteSketches`.
        """
        return self._changed(_as_batches=True)

    def in_form(self: K, form: Form) -> K:
        """Internal: gives what this makes of the sketches of Arrow input."""
        return self._changed(_form=form)

    def with_hot_key_fanout(self: K, fanout: Fanout) -> K:
        """Merges each key's sketches in two steps, so that no one worker meets them all."""
        return self._changed(_fanout=fanout)

    def expand(self, elements: Collection) -> Collection:
        if self._question.columns and not self._question.keys:
            raise ValueError("fields are named, so PerKey also needs key=")
        if self._form:
            return self._sketch_batches(elements, True, self._form)
        if self._as_batches:
            return self._answer_batches(elements)
        results = self._per_key(elements)
        if self._is_columnar(elements) and not columnar.holds_batches(elements):
            restore = beam.MapTuple(lambda parts, result: (gathering.key_of(parts), result))
            results = combining.typed(results | "RestoreKeys" >> restore, results.element_type)
        if self._is_columnar(elements):
            telling.of_keys(results)
        return self._shaped(results, elements)

    def _answer_batches(self, batches: Collection) -> Collection:
        if not columnar.holds_batches(batches):
            raise ValueError("as_batches is for Arrow input, such as a reader gives")
        if self._amounts is not Decimal:
            raise ValueError("with_amounts_as is for rows of results: cast the batches' columns")
        found = self._sketch_batches(batches, True, Batches(self._measure, self._sketches))
        telling.of_keys(combining.typed(found, pa.RecordBatch))
        return found


class Globally(Aggregate):
    _defaults = True

    def with_fanout(self: G, fanout: int | None) -> G:
        """Merges the workers' sketches in two steps, so that no one worker meets them all."""
        return self._changed(_fanout=fanout)

    def without_defaults(self: G) -> G:
        """Gives nothing for an empty window. Any windowing but the global one needs this."""
        return self._changed(_defaults=False)

    def expand(self, elements: Collection) -> Collection:
        if self._question.keys:
            raise ValueError("Globally takes no key: use PerKey")
        return self._shaped(
            self._globally(elements, self._defaults and self._question.window is None), elements
        )
