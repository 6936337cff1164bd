"""A uniform sample of the distinct labels, with their values, for questions that come later."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any

import numpy as np
import pyarrow as pa

from rangef0_beam.columns import batches, records
from rangef0_beam.columns.question import Decimals, Figure, Question
from rangef0_beam.measures.measure import Measure
from rangef0_beam.measures.tables import Arrays
from rangef0_beam.sketches.header import Header
from rangef0_beam.sketches.parameters import Parameters
from rangef0_beam.sketches.ranges.intake import Shape
from rangef0_beam.sketches.samples.distinct_sample import MEASURE, DistinctSampleSketch
from rangef0_beam.sketches.samples.label_column import LabelColumn


@dataclass(frozen=True)
class Sampling(Measure[DistinctSampleSketch], Decimals, Parameters):
    """Its arrays are a `LabelColumn` and the values. Its samples are always reproducible."""

    _: KW_ONLY
    values: bool = True

    NAME = MEASURE
    FIGURE = Figure.LABEL
    ROLES = ("label",)
    ALLOWS_NEGATIVE = True

    def for_fields(self, question: Question) -> "Sampling":
        if question.value is not None and not self.values:
            raise ValueError("value= names a field, but values=False says that there is none")
        return replace(self, values=question.value is not None)

    @property
    def shape(self) -> int:
        return int(Shape.SUMMED if self.values else Shape.ITEM)

    def empty(self, header: Header) -> DistinctSampleSketch:
        return DistinctSampleSketch.empty(header)

    def parse(self, record: Any) -> Callable[[DistinctSampleSketch], None]:
        label, value = records.labelled_amount(
            record if self.values else (record, 1), self.decimals
        )
        return lambda sketch: sketch.add_scaled(label, value)

    def header_for(self, batch: pa.RecordBatch) -> Header:
        header = super().header_for(batch)
        return header if self._has_values(batch) else header.with_scale(self.header.scale)

    def arrays(self, batch: pa.RecordBatch) -> Arrays:
        labels = LabelColumn.of(batch.column("label"))
        if self._has_values(batch):
            return labels, batches.numbers(batch, "value")
        return labels, np.full(len(labels), 10**self.decimals, np.int64)

    def add_arrays(self, sketch: DistinctSampleSketch, arrays: Arrays) -> None:
        sketch.add_columns(*arrays)

    def _has_values(self, batch: pa.RecordBatch) -> bool:
        return self.values and "value" in batch.schema.names
