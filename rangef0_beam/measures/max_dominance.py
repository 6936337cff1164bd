"""What is the sum, over labels, of the largest value?

A label's value v is the range [0, v - 1] under it, so the union keeps the largest.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa

from rangef0_beam.columns import batches, records
from rangef0_beam.columns.question import Decimals, Figure
from rangef0_beam.errors import InputError
from rangef0_beam.measures.range_measure import Addition, RangeMeasure, adding
from rangef0_beam.measures.tables import Arrays
from rangef0_beam.sketches import positions
from rangef0_beam.sketches.parameters import Parameters
from rangef0_beam.sketches.ranges.intake import Shape


@dataclass(frozen=True)
class MaxDominance(RangeMeasure, Decimals, Parameters):
    NAME = "max-dominance"
    FIGURE = Figure.LABEL
    ROLES = ("label", "value")

    @property
    def shape(self) -> int:
        return int(Shape.LARGEST)

    def parse(self, record: Any) -> Addition:
        label, value = records.labelled_amount(record, self.decimals, self.ALLOWS_NEGATIVE)
        return adding(positions.place(0, value - 1, label) if value else [], label)

    def arrays(self, batch: pa.RecordBatch) -> Arrays:
        values = batches.numbers(batch, "value")
        if values.min(initial=0) < 0:
            label = batch.column("label")[values.argmin()].as_py()
            raise InputError(
                f"a max-dominance norm cannot hold a negative value, as label {label!r} has; "
                "with ReadLabels(allow_negative=False) such rows are bad rows, with their place"
            )
        return np.zeros_like(values), values - 1, batches.label_fingerprints(batch)
