"""How much do these ranges cover?"""

from dataclasses import KW_ONLY, dataclass
from typing import Any

import pyarrow as pa

from rangef0_beam.columns import batches, kinds, records
from rangef0_beam.columns.question import Figure
from rangef0_beam.measures.range_measure import Addition, RangeMeasure, RangeUnits
from rangef0_beam.measures.tables import Arrays
from rangef0_beam.sketches.header import Header
from rangef0_beam.sketches.parameters import Parameters
from rangef0_beam.sketches.ranges import progressions
from rangef0_beam.sketches.ranges.intake import Shape
from rangef0_beam.sketches.ranges.plan import Plan
from rangef0_beam.sketches.ranges.range_sketch import RangeSketch


@dataclass(frozen=True)
class Union(RangeMeasure, RangeUnits, Parameters):
    _: KW_ONLY
    vectors: bool = False

    NAME = "union"
    FIGURE = Figure.RANGE
    ROLES = ("low", "high")

    def __post_init__(self) -> None:
        super().__post_init__()
        self.check_unit()
        if self.vectors and self.sampler != "affine":
            raise ValueError("vectors need the option sampler='affine'")

    @property
    def shape(self) -> int | None:
        if self.vectors or self.unit != kinds.SECONDS:
            return None
        return int(Shape.HALF_OPEN if self.half_open else Shape.CLOSED)

    def parse(self, record: Any) -> Addition:
        if self.vectors:
            record = records.fields(record, tuple(range(1, 129)), "a vector, as a tuple")
            points = progressions.flatten(Plan.of(self.header), record)
            return self._progression(points, None, progressions.vector_unit(record))
        label, found = records.labelled_range(record, self.half_open, self.decimals)
        if isinstance(found, range):
            return self._progression(found, label, "")
        pieces, unit = found.place(label), kinds.answer_unit(found.unit, self.unit)

        def add(sketch: RangeSketch) -> None:
            sketch.use_unit(unit)
            sketch.add_pieces(pieces)
            sketch.meet(label)

        return add

    def _progression(self, points: range, label: Any, unit: str) -> Addition:
        progressions.place(Plan.of(self.header), points, label)

        def add(sketch: RangeSketch) -> None:
            sketch.use_unit(unit)
            sketch.add_progression(points, label)

        return add

    def header_for(self, batch: pa.RecordBatch) -> Header:
        return self.in_unit(super().header_for(batch), batch)

    def arrays(self, batch: pa.RecordBatch) -> Arrays:
        lows, highs = batches.numbers(batch, "low"), batches.numbers(batch, "high")
        return lows, highs, batches.label_fingerprints(batch)
