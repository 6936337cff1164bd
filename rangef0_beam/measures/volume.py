"""What area or volume do these boxes cover?"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa

from rangef0_beam.columns import batches, records
from rangef0_beam.columns.kinds import NUMBERS
from rangef0_beam.columns.question import Decimals, Figure, HalfOpen
from rangef0_beam.errors import InputError
from rangef0_beam.measures.measure import Measure
from rangef0_beam.measures.tables import Arrays
from rangef0_beam.sketches.header import Header
from rangef0_beam.sketches.parameters import Parameters
from rangef0_beam.sketches.volume import box_rows, box_units
from rangef0_beam.sketches.volume.box_sketch import MEASURE, BoxSketch


@dataclass(frozen=True)
class Volume(Measure[BoxSketch], Decimals, HalfOpen, Parameters):
    """Its arrays are lows, highs and fingerprints; then, if some boxes are empty, which are not."""

    NAME = MEASURE
    FIGURE = Figure.BOX
    ROLES = ("low", "high")

    def empty(self, header: Header) -> BoxSketch:
        return BoxSketch.empty(header)

    def parse(self, record: Any) -> Callable[[BoxSketch], None]:
        label, box = _labelled(record)
        sides = records.sides(box, self.half_open, self.decimals)
        if self.decimals and all(side.unit != NUMBERS for side in sides):
            raise InputError("the option decimals is only for numbers")
        unit = box_units.product([side.unit for side in sides])
        filled = [(low, high) if low <= high else (0, 0) for _, low, high in sides]
        row, solid = box_rows.of_box(filled, label), all(low <= high for _, low, high in sides)

        def add(sketch: BoxSketch) -> None:
            sketch.expect(len(sides), unit, self.decimals)
            sketch.meet(label)
            if solid:
                sketch.add_row(row)

        return add

    def arrays(self, batch: pa.RecordBatch) -> Arrays:
        lows, highs = batches.sides(batch)
        box_rows.check_dimensions(lows.shape[1])
        solid = np.logical_and.reduce(lows <= highs, axis=1)
        if lows.dtype == object:
            raise InputError("a box's coordinates must fit in 64 bits: read boxes with ReadBoxes")
        return lows, highs, batches.label_fingerprints(batch), None if solid.all() else solid

    def add_arrays(self, sketch: BoxSketch, arrays: Arrays) -> None:
        *boxes, solid = arrays
        lows, highs, hashes = (c if c is None or solid is None else c[solid] for c in boxes)
        sketch.expect(lows.shape[1], sketch.unit, sketch.decimals)
        sketch.add_columns(lows, highs, hashes)


def _labelled(record: Any) -> tuple[Any, Any]:
    """A box's second side holds two ends, where a labelled record's second part holds sides."""
    try:
        label, box = record
        return (label, box) if isinstance(box[0], box_rows.SEQUENCES) else (None, record)
    except (TypeError, ValueError, LookupError):
        return None, record
