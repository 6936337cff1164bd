"""What the measures of weighted boxes share: how records and batches reach their sketches."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa

from rangef0_beam.columns import batches, records
from rangef0_beam.columns.question import Figure, HalfOpen, Question
from rangef0_beam.errors import InputError
from rangef0_beam.measures.measure import Measure
from rangef0_beam.measures.tables import Arrays
from rangef0_beam.sketches.header import Header
from rangef0_beam.sketches.weighted.weighted_boxes import (
    MOST_DIMENSIONS,
    Boxes,
    Row,
    checked_arrays,
    checked_box,
)
from rangef0_beam.sketches.weighted.weighted_sketch import WeightedSketch


@dataclass(frozen=True)
class WeightedMeasure(Measure[WeightedSketch], HalfOpen):
    """Its arrays are lows and highs, of shape (rows, dimensions), and weights."""

    FIGURE = Figure.BOX
    ROLES = ("low", "high")
    ALLOWS_NEGATIVE = True

    def for_fields(self, question: Question) -> "WeightedMeasure":
        if len(question.spans) > MOST_DIMENSIONS:
            raise ValueError(f"axes must be from 1 to {MOST_DIMENSIONS} pairs of fields")
        return self

    def row(self, record: Any) -> Row:
        """A record is `box` or `(box, weight)`. Only in the second is the last item no pair."""
        weighted = (
            isinstance(record, tuple | list)
            and len(record) == 2
            and not isinstance(record[1], tuple | list | np.ndarray)
        )
        box, weight = record if weighted else (record, 1)
        sides = records.sides(box, self.half_open, 0)
        if unit := next(filter(None, (side.unit for side in sides)), None):
            raise InputError(f"weighted boxes need plain integers, not {unit}")
        solid = all(low <= high for _, low, high in sides)
        filled = [(low, high) if solid else (0, 0) for _, low, high in sides]
        return checked_box(filled, records.amount(weight, 0) * solid, self.ALLOWS_NEGATIVE)

    def parse(self, record: Any) -> Callable[[WeightedSketch], None]:
        row = self.row(record)
        return lambda sketch: sketch.add_row(row)

    def header_for(self, batch: pa.RecordBatch) -> Header:
        header = super().header_for(batch)
        if header.scale != self.header.scale:
            raise InputError(f"weighted boxes need plain integers, not a {header.scale}")
        if "label" in batch.schema.names:
            raise InputError("weighted boxes have no labels: use a key, or one more axis")
        return header

    def arrays(self, batch: pa.RecordBatch) -> Arrays:
        weighted = "value" in batch.schema.names
        weights = batches.numbers(batch, "value") if weighted else np.ones(len(batch), np.int64)
        return *batches.sides(batch), weights

    def boxes(self, arrays: Arrays) -> Boxes:
        """In a batch, a box that ends before it starts is an empty one."""
        lows, highs, weights = arrays
        rows = (lows <= highs).all(axis=1)
        return checked_arrays(lows[rows], highs[rows], weights[rows], self.ALLOWS_NEGATIVE)

    def add_arrays(self, sketch: WeightedSketch, arrays: Arrays) -> None:
        sketch.add_boxes(self.boxes(arrays))
