"""How many distinct items are there? To the range sketch, an item is one point under its label."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
import pyarrow as pa

from rangef0_beam.columns import batches, records
from rangef0_beam.columns.question import Figure
from rangef0_beam.measures.range_measure import RangeMeasure, adding
from rangef0_beam.measures.tables import Arrays
from rangef0_beam.sketches import positions
from rangef0_beam.sketches.header import Header
from rangef0_beam.sketches.parameters import Parameters
from rangef0_beam.sketches.points import item_hash
from rangef0_beam.sketches.points.bjkst import BjkstSketch
from rangef0_beam.sketches.points.kmv import KmvSketch
from rangef0_beam.sketches.points.occupancy import OccupancySketch
from rangef0_beam.sketches.points.point_sketch import PointSketch
from rangef0_beam.sketches.ranges.intake import Shape

_POINT_SKETCHES: dict[str, type[PointSketch]] = {
    "kmv": KmvSketch,
    "occupancy": OccupancySketch,
    "bjkst": BjkstSketch,
}


@dataclass(frozen=True)
class DistinctCount(RangeMeasure, Parameters):
    _: KW_ONLY
    algorithm: str = "range"

    NAME = "distinct"
    FIGURE = Figure.LABEL
    ROLES = ("label",)

    def __post_init__(self) -> None:
        if self.algorithm not in ("range", *_POINT_SKETCHES):
            names = ", ".join(_POINT_SKETCHES)
            raise ValueError(f"algorithm must be one of range, {names}, not {self.algorithm!r}")
        if self._points:
            what = f"the algorithm {self.algorithm!r}"
            item_hash.refuse_stored_coins(self.header.parameters, what)
        super().__post_init__()

    @property
    def _points(self) -> type[PointSketch] | None:
        return _POINT_SKETCHES.get(self.algorithm)

    @property
    def shape(self) -> int:
        return int(Shape.ITEM)

    @property
    def full_bytes(self) -> int:
        return 0 if self._points else super().full_bytes

    def empty(self, header: Header) -> Any:
        return self._points.empty(header) if self._points else super().empty(header)

    def parse(self, record: Any) -> Callable[[Any], None]:
        item = records.label(record)
        return (
            (lambda one: one.add(item))
            if self._points
            else adding(positions.place(0, 0, item), item)
        )

    def arrays(self, batch: pa.RecordBatch) -> Arrays:
        zeros = np.zeros(batch.num_rows, np.int64)
        return zeros, zeros, batches.label_fingerprints(batch)

    def add_arrays(self, sketch: Any, arrays: Arrays) -> None:
        if self._points:
            sketch.add_fingerprints(arrays[2])
        else:
            super().add_arrays(sketch, arrays)

    @property
    def has_compiled_table(self) -> bool:
        return not self._points
