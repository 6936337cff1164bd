"""Two passes over weighted boxes: one samples positions, and one counts their depths.

The input is parsed once, into chunks of one key's boxes, and both passes read those. Samples reach
the second pass as a side input, so the boxes are never shuffled.
"""

import copy
from array import array
from collections.abc import Iterable, Iterator
from typing import Any

import apache_beam as beam
import pyarrow as pa
from apache_beam.utils.windowed_value import WindowedValue

from rangef0_beam.columns import batches, handed
from rangef0_beam.errors import InputError
from rangef0_beam.measures.box_moment import TwoPassBoxMoment
from rangef0_beam.measures.keys import KeyShape, rows_by_key
from rangef0_beam.measures.measure import bad_record
from rangef0_beam.measures.weighted_measure import WeightedMeasure
from rangef0_beam.sketches.estimate import Estimate
from rangef0_beam.sketches.sketch import Sketch
from rangef0_beam.sketches.weighted.depth_counts import DepthCounts
from rangef0_beam.sketches.weighted.weighted_boxes import Boxes
from rangef0_beam.sketches.weighted.weighted_sketch import exactly
from rangef0_beam.transforms import aggregate, combining
from rangef0_beam.transforms.combine_fn import MergeFn
from rangef0_beam.transforms.combining import Collection, Fanout

_CHUNK_BYTES = 4 << 20
_KEY_BYTES = 512  # What a key costs before it has any boxes.

_KEYS = beam.coders.FastPrimitivesCoder().as_deterministic_coder("TwoPassBoxMoment")


class TwoPasses(aggregate.Aggregate):
    _measure: TwoPassBoxMoment

    def _per_key(self, elements: Collection) -> Collection:
        restore = beam.MapTuple(lambda name, result: (_key_of(name), result))
        pairs = beam.typehints.KV[Any, Sketch if self._sketches else Estimate]
        return self._by_name(elements, keyed=True) | "Keys" >> restore.with_output_types(pairs)

    def _globally(self, elements: Collection, defaults: bool) -> Collection:
        results = self._by_name(elements, keyed=False) | beam.Values()
        if defaults:
            empty = self._measure.empty(self._measure.header)
            fn = _OnlyFn(empty if self._sketches else empty.estimate())
            results = combining.globally(results, fn, None, defaults=True)
        return combining.typed(results, Sketch if self._sketches else Estimate)

    def _by_name(self, elements: Collection, keyed: bool) -> Collection:
        if not combining.is_simply_windowed(elements):
            raise ValueError(
                "both passes must see the same boxes, so TwoPassBoxMoment takes no sessions, "
                "triggers or allowed lateness: use BoxMoment"
            )
        batched = self._is_columnar(elements)
        checked = self._batches(elements) if batched else self._records(elements, keyed)
        chunk = beam.ParDo(_Chunk(self._measure, keyed, self._table_bytes))
        chunks = checked | "Chunk" >> chunk.with_output_types(tuple[bytes, Any])
        samples = _sample(chunks, self._measure, self._fanout)
        if self._sketches:
            return samples
        return _moments(chunks, samples, float(self._measure.k), self._fanout)


class _Chunk(beam.DoFn):
    """From `(key, record)` or batches to `(name, Boxes)`. A name is a key's encoding."""

    def __init__(self, measure: WeightedMeasure, keyed: bool, budget: int) -> None:
        self._measure, self._keyed, self._budget = measure, keyed, budget

    def start_bundle(self) -> None:
        self._chunks: dict[tuple[bytes, Any, int], tuple[array[int], Any]] = {}
        self.nbytes = 0

    def process(
        self,
        element: Any,
        window: Any = beam.DoFn.WindowParam,
        timestamp: Any = beam.DoFn.TimestampParam,
    ) -> Iterator[WindowedValue]:
        for key, dimensions, rows in self._rows(element):
            slot = _KEYS.encode(combining.guard_key(key)), window, dimensions
            if slot not in self._chunks:
                self._chunks[slot] = array("q"), timestamp
                self.nbytes += _KEY_BYTES
            chunk = self._chunks[slot][0]
            chunk.frombytes(rows)
            self.nbytes += len(rows)
            if 8 * len(chunk) >= _CHUNK_BYTES:
                yield self._release(slot)
            if self.nbytes > self._budget:
                yield from self.finish_bundle()

    def finish_bundle(self) -> Iterator[WindowedValue]:
        yield from map(self._release, list(self._chunks))

    def _rows(self, element: Any) -> Iterator[tuple[Any, int, bytes]]:
        measure = self._measure
        if not isinstance(element, pa.RecordBatch | pa.Table):
            if self._keyed and not (isinstance(element, tuple | list) and len(element) == 2):
                raise combining.not_a_pair(element)
            key, record = element if self._keyed else (None, element)
            try:
                numbers, mass = measure.row(record)
            except InputError as error:
                raise bad_record(record, error) from None
            yield key, len(numbers) // 2, array("q", numbers if mass else []).tobytes()
            return
        for batch in filter(len, handed.checked(element)):
            measure.header_for(batch)
            shape, arrays = KeyShape.of(batch, self._keyed), measure.arrays(batch)
            for key, rows in rows_by_key(shape.encode(batch)):
                rows = slice(0) if batches.IDLE in batch.schema.metadata else rows
                boxes = measure.boxes([column[rows] for column in arrays])
                yield shape.decode(key).key, boxes.dimensions, boxes.rows.tobytes()

    def _release(self, slot: tuple[bytes, Any, int]) -> WindowedValue:
        (name, window, dimensions), (chunk, timestamp) = slot, self._chunks.pop(slot)
        self.nbytes -= _KEY_BYTES + 8 * len(chunk)
        return WindowedValue((name, Boxes.of_rows(chunk, dimensions)), timestamp, (window,))


class _MomentFn(beam.CombineFn):
    def __init__(self, k: float) -> None:
        self._k = k

    def create_accumulator(self) -> DepthCounts | None:
        return None

    def add_input(self, own: DepthCounts | None, other: DepthCounts | None) -> DepthCounts | None:
        if other is None:
            return own
        return copy.deepcopy(other) if own is None else own.merge(other)

    def merge_accumulators(self, accumulators: Iterable[DepthCounts | None]) -> DepthCounts | None:
        others = iter(accumulators)
        merged = next(others, None)
        for other in others:
            merged = self.add_input(merged, other)
        return merged

    def extract_output(self, counts: DepthCounts | None) -> Estimate:
        return exactly(0) if counts is None else counts.moment(self._k)


class _OnlyFn(beam.CombineFn):
    """Gives its one input, or `default` if there is none."""

    def __init__(self, default: Any) -> None:
        self._default = default

    def create_accumulator(self) -> list[Any]:
        return []

    def add_input(self, accumulator: list[Any], element: Any) -> list[Any]:
        return [element]

    def merge_accumulators(self, accumulators: Iterable[list[Any]]) -> list[Any]:
        return [element for accumulator in accumulators for element in accumulator]

    def extract_output(self, accumulator: list[Any]) -> Any:
        return accumulator[0] if accumulator else copy.copy(self._default)


def _sample(chunks: Collection, measure: WeightedMeasure, fanout: Fanout) -> Collection:
    """The first pass: `(name, BoxSampleSketch)`."""

    def of_chunk(name: bytes, boxes: Boxes) -> tuple[bytes, Sketch]:
        sketch = measure.empty(measure.header)
        sketch.add_boxes(boxes)
        return name, sketch

    parts = chunks | "Sample" >> beam.MapTuple(of_chunk).with_output_types(tuple[bytes, Sketch])
    return parts | "MergeSamples" >> _combine(MergeFn(), fanout, Sketch)


def _moments(chunks: Collection, samples: Collection, k: float, fanout: Fanout) -> Collection:
    """The second pass: `(name, Estimate)`."""

    def count(chunk: Any, by_name: Any) -> tuple[bytes, DepthCounts]:
        name, boxes = chunk
        (found,) = by_name[name]
        counts = found.second_pass()
        counts.add_boxes(boxes)
        return name, counts

    step = beam.Map(count, beam.pvalue.AsMultiMap(samples))
    parts = chunks | "CountDepths" >> step.with_output_types(tuple[bytes, Any])
    return parts | "MergeDepths" >> _combine(_MomentFn(k), fanout, Estimate)


def _key_of(name: bytes) -> Any:
    return combining.unguard_key(_KEYS.decode(name))


def _combine(fn: beam.CombineFn, fanout: Fanout, output: type) -> Any:
    spread = (lambda name: fanout(_key_of(name))) if callable(fanout) else fanout
    combine = beam.CombinePerKey(fn).with_hot_key_fanout(spread)
    return combine.with_output_types(beam.typehints.KV[bytes, output])
