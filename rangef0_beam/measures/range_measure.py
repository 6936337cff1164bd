"""What the measures share that reduce to a union of labelled ranges, and those that take ranges."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import pyarrow as pa

from rangef0_beam.columns import kinds
from rangef0_beam.columns.question import Decimals, HalfOpen
from rangef0_beam.errors import InputError
from rangef0_beam.measures.measure import Measure
from rangef0_beam.measures.tables import Arrays, zones_of
from rangef0_beam.sketches import positions
from rangef0_beam.sketches.header import Header
from rangef0_beam.sketches.ranges.plan import Plan
from rangef0_beam.sketches.ranges.range_sketch import RangeSketch
from rangef0_beam.sketches.scale import NANOSECONDS

Addition = Callable[[RangeSketch], None]


class RangeMeasure(Measure[RangeSketch]):
    """Its arrays are lows, highs and fingerprints; then, if there are refunds, their highs."""

    def empty(self, header: Header) -> RangeSketch:
        return RangeSketch.empty(header)

    def add_arrays(self, sketch: RangeSketch, arrays: Arrays) -> None:
        for columns in zones_of(arrays):
            sketch.add_columns(*columns)

    @property
    def full_bytes(self) -> int:
        return Plan.of(self.header).full_bytes

    @property
    def stored_bytes(self) -> int:
        grid = Plan.of(self.header).grid
        return 2 * grid.list_bytes if grid else super().stored_bytes

    @property
    def has_compiled_table(self) -> bool:
        return True


def adding(pieces: list[positions.Range], label: object) -> Addition:
    def add(sketch: RangeSketch) -> None:
        sketch.add_pieces(pieces)
        sketch.meet(label)

    return add


@dataclass(frozen=True, kw_only=True)
class RangeUnits(Decimals, HalfOpen):
    """How the records of ranges are read, and the unit in which times are answered."""

    unit: str = kinds.SECONDS

    def check_unit(self) -> None:
        if self.unit not in NANOSECONDS:
            raise ValueError(f"unit must be one of {', '.join(NANOSECONDS)}, not {self.unit!r}")

    def in_unit(self, header: Header, batch: pa.RecordBatch) -> Header:
        """Batches give times in seconds, and the answer may be asked for in another unit."""
        if "low2" in batch.schema.names:
            raise InputError(f"{header.scale.measure} takes ranges, and this batch holds boxes")
        unit = kinds.answer_unit(header.scale.unit, self.unit)
        return header.with_scale(replace(header.scale, unit=unit))
