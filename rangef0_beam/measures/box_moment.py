"""What is the sum, over points, of |weight|^k? In one pass, or in two."""

from dataclasses import KW_ONLY, dataclass

from rangef0_beam.measures.weighted_measure import WeightedMeasure
from rangef0_beam.sketches.header import Header
from rangef0_beam.sketches.weighted import box_moment, box_sample
from rangef0_beam.sketches.weighted.weighted_sketch import (
    HIGHEST_MOMENT,
    WeightedSketch,
    checked_number,
)


@dataclass(frozen=True)
class BoxMoment(WeightedMeasure):
    k: float
    epsilon: float = 0.1
    delta: float = 0.01
    seed: int = 0
    _: KW_ONLY
    support: int | None = None

    NAME = "box-moment"

    def empty(self, header: Header) -> WeightedSketch:
        return box_moment.BoxMomentSketch.empty(header, box_moment.settings(self.k, self.support))


@dataclass(frozen=True)
class TwoPassBoxMoment(WeightedMeasure):
    """Its sketch is the sample of the first pass."""

    k: float
    epsilon: float = 0.05
    delta: float = 0.01
    seed: int = 0
    _: KW_ONLY
    skew: float = 8

    NAME = "box-moment"
    ALLOWS_NEGATIVE = False

    def __post_init__(self) -> None:
        checked_number(self.k, "k", 1, HIGHEST_MOMENT)
        super().__post_init__()

    def empty(self, header: Header) -> WeightedSketch:
        return box_sample.BoxSampleSketch.empty(header, box_sample.settings(self.skew))
