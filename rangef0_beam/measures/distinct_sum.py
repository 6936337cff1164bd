"""What is the sum of the values, with each (label, value) counted once?

A pair (label, v) is the range [0, |v| - 1] under the whole pair, so repeats coincide.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa

from rangef0_beam.columns import batches, records
from rangef0_beam.columns.question import Decimals, Figure
from rangef0_beam.measures.range_measure import Addition, RangeMeasure, adding
from rangef0_beam.measures.tables import Arrays
from rangef0_beam.sketches import arrays, positions
from rangef0_beam.sketches.parameters import Parameters
from rangef0_beam.sketches.positions import LABELLED, REFUNDS
from rangef0_beam.sketches.ranges.intake import Shape


@dataclass(frozen=True)
class DistinctSum(RangeMeasure, Decimals, Parameters):
    NAME = "distinct-sum"
    FIGURE = Figure.LABEL
    ROLES = ("label", "value")
    ALLOWS_NEGATIVE = True

    @property
    def shape(self) -> int:
        return int(Shape.SUMMED)

    def parse(self, record: Any) -> Addition:
        label, value = records.labelled_amount(record, self.decimals)
        zone = LABELLED if value > 0 else REFUNDS
        pieces = positions.place(0, abs(value) - 1, (label, value), zone) if value else []
        return adding(pieces, label)

    def arrays(self, batch: pa.RecordBatch) -> Arrays:
        values = batches.numbers(batch, "value")
        parts = [arrays.fingerprints(batch.column(name)) for name in self.ROLES]
        refunds = [-values - 1] if values.min(initial=0) < 0 else []
        return np.zeros_like(values), values - 1, arrays.tuple_fingerprints(parts), *refunds
