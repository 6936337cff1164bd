"""The one CombineFn over the sketch protocol, and the coder that shuffles its accumulators."""

import copy
from collections.abc import Iterable
from typing import Any

import apache_beam as beam

from rangef0_beam import notes
from rangef0_beam.columns import records
from rangef0_beam.columns.question import Figure
from rangef0_beam.errors import InputError
from rangef0_beam.measures import merging
from rangef0_beam.measures.measure import Measure, bad_record
from rangef0_beam.sketches import facts
from rangef0_beam.sketches.estimate import Estimate
from rangef0_beam.sketches.ranges.range_sketch import RangeSketch
from rangef0_beam.sketches.sketch import Sketch

_LARGEST_ELEMENT = 80 * 10**6


class SketchCoder(beam.coders.Coder):
    """A stored sketch, after a line of JSON if it has facts. No bytes stand for no sketch."""

    def encode(self, value: Sketch | None) -> bytes:
        if value is None:
            return b""
        known = value.header.facts
        return (f"{facts.to_text(known)}\n".encode() if known else b"") + value.to_bytes()

    def decode(self, encoded: bytes) -> Sketch | None:
        if not encoded.startswith(b"{"):
            return Sketch.from_bytes(encoded) if encoded else None
        line, _, stored = encoded.partition(b"\n")
        return Sketch.from_bytes(stored).learn(facts.from_text(line.decode()))

    def estimate_size(self, value: Sketch | None) -> int:
        """For Beam's metrics, which would otherwise encode a sketch to weigh it."""
        return 0 if value is None else value.nbytes

    def to_type_hint(self) -> type:
        return Sketch


beam.coders.registry.register_coder(Sketch, SketchCoder)
beam.coders.registry.register_coder(RangeSketch, SketchCoder)


class _SketchFn(beam.CombineFn):
    def merge_accumulators(self, accumulators: Iterable[Sketch | None]) -> Sketch | None:
        # Beam lets only the first accumulator be changed, and may pass none at all.
        others = iter(accumulators)
        merged = next(others, None)
        for other in others:
            merged = self._merge(merged, other)
        return self.create_accumulator() if merged is None else merged

    def _merge(self, own: Sketch | None, other: Sketch | None) -> Sketch | None:
        return merging.merged(own, other)

    def get_accumulator_coder(self) -> SketchCoder:
        return SketchCoder()

    def create_accumulator(self) -> Sketch | None:
        return None


@beam.typehints.with_output_types(Estimate)
class MeasureFn(_SketchFn):
    """Adds records to the sketch of a measure, and gives its estimate."""

    def __init__(self, measure: Measure[Any]) -> None:
        self._measure = measure
        self._shape, self._log = measure.shape, notes.Log()
        tell_size(measure)

    def create_accumulator(self) -> Sketch:
        sketch: Sketch = self._measure.empty(self._measure.header)
        return sketch

    def add_input(self, accumulator: Any, element: Any) -> Any:
        if self._shape is None or not accumulator.try_record(element, self._shape):
            add = self._measure.checked(element)
            if hasattr(element, "_fields") and self._measure.FIGURE is Figure.RANGE:
                self._log.tell(records.notes_on_order(element._fields, self._measure.trailing))
            try:
                add(accumulator)
            except InputError as error:
                raise bad_record(element, error) from None
        return accumulator

    def extract_output(self, accumulator: Sketch) -> Any:
        return self._measure.answer(accumulator)

    def display_data(self) -> dict[str, Any]:
        return self._measure.settings


def tell_size(measure: Measure[Any]) -> None:
    """One key's sketch is one element of a shuffle."""
    if (size := measure.stored_bytes) > _LARGEST_ELEMENT:
        text = (
            f"At epsilon={measure.header.parameters.epsilon}, one key's sketch can grow to about "
            f"{size // 10**6:,} MB, and it is shuffled as one element. Dataflow takes at most "
            "80 MB in a streaming job, and no runner takes 2 GB. Keys with little input stay "
            "small; if some have much, raise epsilon."
        )
        notes.log([notes.Note("large sketches", text)])


def sketch_hint(measure: Measure[Any]) -> type:
    """The class of a measure's sketches, with its coder made known to Beam."""
    kind = type(measure.empty(measure.header))
    beam.coders.registry.register_coder(kind, SketchCoder)
    return kind


class SketchingFn(MeasureFn):
    """The same, but gives the sketch."""

    def __init__(self, measure: Measure[Any]) -> None:
        super().__init__(measure)
        self.with_output_types(sketch_hint(measure))

    def extract_output(self, accumulator: Sketch) -> Sketch:
        # Combining state keeps the accumulator, so it must not be handed out.
        return copy.copy(accumulator)


@beam.typehints.with_input_types(Sketch)
@beam.typehints.with_output_types(Sketch)
class MergeFn(_SketchFn):
    """Merges sketches of any one kind. Of none at all, it gives a copy of `empty`."""

    def __init__(self, empty: Sketch | None = None, compact: bool = False) -> None:
        self._empty = merging.compacted(empty) if empty and compact else empty
        self._compacts, self._log = compact, notes.Log()

    def add_input(self, accumulator: Sketch | None, element: Sketch) -> Sketch | None:
        if element is None:
            raise InputError("expected a sketch, not None")
        if self._compacts and accumulator is None and isinstance(element, Sketch):
            element = merging.compacted(element)  # What merges into it is compacted on the way.
        return self._merge(accumulator, element)

    def extract_output(self, accumulator: Sketch | None) -> Sketch | None:
        if accumulator:
            self._log.tell(facts.notes(accumulator.header.facts))
        return self._finished(copy.copy(accumulator or self._empty))

    def _finished(self, sketch: Sketch | None) -> Sketch | None:
        """A lone sketch loses its whole too, so that no share depends on how many there were."""
        return (
            sketch.merge(sketch.empty(sketch.header)) if sketch and sketch.header.wholes else sketch
        )


class MergePartsFn(MergeFn):
    """For the parts of one answer, which have one whole."""

    def _merge(self, own: Sketch | None, other: Sketch | None) -> Sketch | None:
        return own if other is None else merging.of_one_answer(own, other)

    def _finished(self, sketch: Sketch | None) -> Sketch | None:
        return sketch
