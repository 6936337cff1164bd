"""Where is the weight of these boxes?"""

from dataclasses import dataclass

from rangef0_beam.measures.weighted_measure import WeightedMeasure
from rangef0_beam.sketches.header import Header
from rangef0_beam.sketches.weighted.rectangle_count import RectangleCountSketch
from rangef0_beam.sketches.weighted.weighted_sketch import WeightedSketch


@dataclass(frozen=True)
class BoxWeights(WeightedMeasure):
    epsilon: float = 0.05
    delta: float = 0.01
    seed: int = 0

    NAME = "box-weights"

    def empty(self, header: Header) -> WeightedSketch:
        return RectangleCountSketch.empty(header)
