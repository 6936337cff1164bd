"""How much is covered once, twice and so on?"""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property
from typing import Any

import pyarrow as pa

from rangef0_beam.columns import batches, kinds, records
from rangef0_beam.columns.question import Figure, Question
from rangef0_beam.errors import InputError
from rangef0_beam.measures.measure import Measure
from rangef0_beam.measures.range_measure import RangeUnits
from rangef0_beam.measures.tables import Arrays
from rangef0_beam.sketches import facts
from rangef0_beam.sketches.estimate import Estimate
from rangef0_beam.sketches.header import Header
from rangef0_beam.sketches.parameters import Parameters
from rangef0_beam.sketches.ranges.depth import DepthSketch, checked_depth
from rangef0_beam.sketches.ranges.plan import Plan


@dataclass(frozen=True)
class Depth(Measure[DepthSketch], RangeUnits, Parameters):
    _: KW_ONLY
    at_least: int = 1
    weighted: bool = False

    NAME = "depth"
    FIGURE = Figure.RANGE
    ROLES = ("low", "high")

    def __post_init__(self) -> None:
        checked_depth(self.at_least)
        super().__post_init__()
        self.check_unit()

    @cached_property
    def header(self) -> Header:
        asked = facts.of(facts.AT_LEAST, self.at_least) if self.at_least != 1 else facts.Facts()
        return super().header.with_facts(asked)

    def for_fields(self, question: Question) -> "Depth":
        if self.weighted and question.weight is None:
            raise ValueError("fields are named, so a weighted depth also needs weight=")
        return replace(self, weighted=question.weight is not None)

    def empty(self, header: Header) -> DepthSketch:
        return DepthSketch.empty(header)

    def parse(self, record: Any) -> Callable[[DepthSketch], None]:
        weight = 1
        if self.weighted:
            *rest, given = records.fields(record, (2, 3, 4), "a range's fields, then its weight")
            record = rest if len(rest) > 1 else rest[0]
            weight = records.amount(given, 0, self.ALLOWS_NEGATIVE)
        label, found = records.labelled_range(record, self.half_open, self.decimals)
        if isinstance(found, range):
            if abs(found.step) > 1:
                raise InputError("a depth takes no range with a step")
            found = records.Extent("", *sorted((found[0], found[-1])) if found else (0, -1))
        pieces, unit = found.place(label), kinds.answer_unit(found.unit, self.unit)

        def add(sketch: DepthSketch) -> None:
            sketch.use_unit(unit)
            sketch.add_pieces(pieces, weight)
            sketch.meet(label)

        return add

    def header_for(self, batch: pa.RecordBatch) -> Header:
        return self.in_unit(super().header_for(batch), batch)

    def arrays(self, batch: pa.RecordBatch) -> Arrays:
        weighted = "value" in batch.schema.names
        weights = batches.numbers(batch, "value").astype("int64") if weighted else None
        if weights is not None and weights.min() < 0:
            raise InputError(f"a depth takes no negative weight, such as {weights.min()}")
        lows, highs = batches.numbers(batch, "low"), batches.numbers(batch, "high")
        return lows, highs, batches.label_fingerprints(batch), weights

    def add_arrays(self, sketch: DepthSketch, arrays: Arrays) -> None:
        sketch.add_columns(*arrays)

    @property
    def full_bytes(self) -> int:
        return 2 * Plan.of(self.header).full_bytes

    @property
    def has_compiled_table(self) -> bool:
        return self.sampler != "affine"

    @property
    def trailing(self) -> int:
        return int(self.weighted)

    def answer(self, sketch: DepthSketch) -> Estimate:
        return sketch.at_least(self.at_least)
