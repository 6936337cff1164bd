"""The second pass over the boxes, which counts how deep each sampled position lies.

A position drawn in proportion to its depth makes F_1 x depth^(k - 1) an unbiased estimate of F_k.
A sample can miss a spike, so the pass also finds a ceiling on all depths, and the bounds allow for
unseen points up to it.
"""

from functools import cached_property
from math import log, sqrt
from typing import Any, Protocol

import numpy as np

from rangef0_beam.errors import InputError, MergeError
from rangef0_beam.sketches import arrays
from rangef0_beam.sketches.estimate import Estimate
from rangef0_beam.sketches.weighted.depth_grid import DepthGrid, paint
from rangef0_beam.sketches.weighted.stabbing import stab
from rangef0_beam.sketches.weighted.weighted_boxes import Boxes, Integers, checked_arrays
from rangef0_beam.sketches.weighted.weighted_sketch import HIGHEST_MOMENT, checked_number, exactly

_CELLS = 1 << 16
_OTHER_BOXES = "the second pass must see the same boxes as the first"


class FirstPass(Protocol):
    """What the second pass asks of a `BoxSampleSketch`."""

    @property
    def positions(self) -> Integers: ...

    @property
    def dimensions(self) -> int | None: ...

    @property
    def delta(self) -> float: ...

    def estimate(self) -> Estimate: ...

    def few_boxes(self) -> Boxes | None: ...


class DepthCounts:
    """Made by `BoxSampleSketch.second_pass`. Counts of parts of the input merge, and pickle."""

    def __init__(self, sample: FirstPass) -> None:
        self._sample, self._whole_mass, self._mass = sample, int(sample.estimate()), 0
        self._depths = np.zeros(len(sample.positions), np.int64)
        # For each cell of a grid, the weight of the boxes that touch it.
        self._touching = np.zeros([len(cuts) + 1 for cuts in self._cuts], np.int64)

    @cached_property
    def _cuts(self) -> list[Integers]:
        """Quantiles of the sample, so that the grid is finest where the boxes are."""
        positions = self._sample.positions
        if not len(positions):
            return []
        step = -(-len(positions) // round(_CELLS ** (1 / positions.shape[1])))
        return [np.unique(np.sort(coordinates)[::step]) for coordinates in positions.T]

    def add_arrays(self, lows: Any, highs: Any, weights: "arrays.Column | None" = None) -> None:
        """Counts a batch of boxes. O(n log^d n) for n boxes and positions, so use large batches."""
        self.add_boxes(checked_arrays(lows, highs, weights, signed=False))

    def merge(self, other: "DepthCounts") -> "DepthCounts":
        """Adds the counts of another part of the input. Linear in the size of the sample."""
        if not np.array_equal(self._sample.positions, other._sample.positions):
            raise MergeError("cannot combine the depths of two different samples")
        self._admit(other._mass)
        self._depths += other._depths
        self._touching += other._touching
        return self

    def moment(self, k: float) -> Estimate:
        """F_k, for k of 1 or more, once every box is counted. O(n log n) for n positions."""
        k, mass = checked_number(k, "k", 1, HIGHEST_MOMENT), self._whole_mass
        if self._mass != mass:
            raise InputError(f"{_OTHER_BOXES}: it has a mass of {self._mass}, not {mass}")
        if (boxes := self._sample.few_boxes()) is not None:
            return exactly(DepthGrid(boxes).moment(k))
        if not self._depths.all():
            raise InputError(f"{_OTHER_BOXES}: none of them holds one of the sampled positions")
        most = float(self._touching.max()) ** (k - 1)
        shares = _mean_within(self._depths.astype(float) ** (k - 1) / most, self._sample.delta)
        value, lower, upper = (max(1.0, share * most) * mass for share in shares)
        return Estimate(value, lower * (1 - 1e-12), upper * (1 + 1e-12), False)

    def _admit(self, mass: int) -> None:
        if self._mass + mass > self._whole_mass:
            raise InputError(f"{_OTHER_BOXES}: it has more than their mass of {self._whole_mass}")
        self._mass += mass

    def add_boxes(self, boxes: Boxes) -> None:
        """Internal: counts checked boxes."""
        if not (mass := boxes.mass()):
            return
        if boxes.dimensions != self._sample.dimensions:
            raise InputError(f"{_OTHER_BOXES}: these have {boxes.dimensions} dimensions")
        self._admit(mass)
        if self._cuts:
            self._depths += stab(self._sample.positions, boxes)
            first, last = self._cells(boxes.lows), self._cells(boxes.highs)
            self._touching += paint(self._touching.shape, first, last + 1, boxes.weights)

    def _cells(self, points: Integers) -> Integers:
        axes = zip(self._cuts, points.T, strict=True)
        return np.column_stack([np.searchsorted(cuts, axis, "right") for cuts, axis in axes])


def _mean_within(draws: Any, delta: float) -> tuple[float, float, float]:
    """The mean of independent draws from [0, 1], and bounds on its expectation.

    Each of three bounds fails with probability delta / 3. Two are the empirical Bernstein bound
    of Maurer and Pontil. The third is Anderson's, from below, which a loose ceiling does not harm.
    """
    count, mean, surprise = len(draws), float(draws.mean()), log(6 / delta)
    margin = sqrt(2 * draws.var(ddof=1) * surprise / count) + 7 * surprise / (3 * (count - 1))
    doubted = int(sqrt(count * surprise / 2)) + 1
    trimmed = float(np.sort(draws)[:-doubted].sum()) / count
    return mean, max(mean - margin, trimmed), min(1.0, mean + margin)
