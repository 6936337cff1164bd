"""How much do these ranges cover?"""

from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Any

import pyarrow as pa

from rangef0_beam.columns import batches, bridges, kinds, records
from rangef0_beam.columns.question import Figure
from rangef0_beam.measures.range_measure import Addition, RangeMeasure, RangeUnits
from rangef0_beam.measures.tables import Arrays
from rangef0_beam.notes import Note
from rangef0_beam.sketches import facts
from rangef0_beam.sketches.header import Header
from rangef0_beam.sketches.parameters import Parameters
from rangef0_beam.sketches.ranges import bridging, progressions
from rangef0_beam.sketches.ranges.intake import Shape
from rangef0_beam.sketches.ranges.plan import Plan
from rangef0_beam.sketches.ranges.range_sketch import RangeSketch


@dataclass(frozen=True)
class Union(RangeMeasure, RangeUnits, Parameters):
    _: KW_ONLY
    vectors: bool = False
    bridge: bridges.Given | None = None

    NAME = "union"
    FIGURE = Figure.RANGE
    ROLES = ("low", "high")

    def __post_init__(self) -> None:
        if self.bridge is not None:
            if self.compact:
                raise ValueError("a bridge needs an exact sketch, which cannot be compact")
            object.__setattr__(self, "exact", True)
            if self.vectors:
                raise ValueError("vectors lie in several dimensions, so they take no bridge")
        super().__post_init__()
        self.check_unit()
        if self.vectors and self.sampler != "affine":
            raise ValueError("vectors need the option sampler='affine'")

    @cached_property
    def header(self) -> Header:
        header = super().header
        return header if self.bridge is None else header.with_facts(bridges.read(self.bridge).facts)

    @property
    def settings(self) -> dict[str, Any]:
        shown = {name: value for name, value in super().settings.items() if name != "bridge"}
        return shown if self.bridge is None else shown | {"bridge": str(bridges.read(self.bridge))}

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

    def notes_for(self, batch: pa.RecordBatch) -> list[Note]:
        if self.bridge is None or not facts.is_masked(self.header_for(batch).facts):
            return []
        return [bridges.after_masks(self.bridge)]

    def header_for(self, batch: pa.RecordBatch) -> Header:
        header = self.in_unit(super().header_for(batch), batch)
        bridging.longest_gap(header)  # A bridge that does not suit the ranges is refused at once.
        return header

    def arrays(self, batch: pa.RecordBatch) -> Arrays:
        lows, highs = batches.positions(batch, "low"), batches.positions(batch, "high")
        return lows, highs, batches.label_fingerprints(batch)
