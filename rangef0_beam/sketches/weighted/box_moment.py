"""Frequency moments of weighted boxes, with deletions (Tirthapura and Woodruff, section 3).

The constants here are measured, not proved: docs/internals/weighted-boxes.md sets them beside
the paper's.
"""

from fractions import Fraction
from functools import lru_cache
from math import sqrt
from typing import ClassVar

from rangef0_beam.sketches.bounds import median_copies
from rangef0_beam.sketches.estimate import Estimate
from rangef0_beam.sketches.weighted.affine_counters import LEVELS
from rangef0_beam.sketches.weighted.depth_grid import DepthGrid
from rangef0_beam.sketches.weighted.linear_sketch import (
    LinearSketch,
    Name,
    Role,
    Size,
    checked_layout,
    power_of_two,
)
from rangef0_beam.sketches.weighted.recursive_sum import median_moment
from rangef0_beam.sketches.weighted.weighted_boxes import MASS_LIMIT, Boxes, Integers
from rangef0_beam.sketches.weighted.weighted_sketch import HIGHEST_MOMENT, checked_number, exactly

# One copy of B buckets is off by more than sqrt(SPREAD / B) at most one time in eight, for k <= 2.
SPREAD = 40
COPY_FAILURE = Fraction(1, 8)

# A point can hide among the counters up to this many deviations of their noise.
HIDDEN = 5


class BoxMomentSketch(LinearSketch):
    """F_k, the sum over all points of |weight|^k, where a point's weight is the sum of its boxes'.

    F_0 is the volume left after deletions, and F_1 of `a - b` is the L1 distance of two box
    histograms. Above k = 2, memory must grow as `support`^(1 - 2/k), where `support` is the most
    points that will end with a weight other than 0. If there are more, the bounds widen.

    A box costs the product, over its dimensions, of the logarithm of its side.

    >>> sketch = BoxMomentSketch(k=0)
    >>> sketch.add([(0, 9), (0, 9)])
    >>> sketch.add([(0, 9), (0, 3)], weight=-1)
    >>> sketch.estimate()
    Estimate(value=60, lower=60, upper=60, exact=True)
    """

    _KIND = 9
    _MEASURE = "box-moment"
    _DEFAULTS: ClassVar[dict[str, float]] = {"k": 2.0, "support": 0.0}

    def __init__(
        self,
        k: float,
        epsilon: float = 0.1,
        delta: float = 0.01,
        seed: int = 0,
        *,
        support: int | None = None,
    ) -> None:
        self._start(self._header_of(epsilon, delta, seed), settings(k, support))

    @property
    def k(self) -> float:
        return self._settings["k"]

    def estimate(self) -> Estimate:
        """F_k for the sketch's own k. Linear in the size of the sketch."""
        return self.moment(self.k)

    def moment(self, k: float) -> Estimate:
        """F_k for any k. Above both 2 and the sketch's own, the bounds can be wider than epsilon.

        Linear in the size of the sketch.

        >>> sketch = BoxMomentSketch(k=2)
        >>> sketch.add([(1, 10)], weight=-3)
        >>> [int(sketch.moment(k)) for k in (0, 1, 2)]
        [10, 30, 90]
        """
        k = checked_number(k, "k", 0, HIGHEST_MOMENT)
        if (boxes := self.few_boxes()) is not None:
            return exactly(DepthGrid(boxes).moment(k))
        tables = list(self._copies(Role.LEVELS).values())
        buckets, most = tables[0].shape[1], float(self._mass) ** max(k, 1) * (1 + 1e-12)
        value = min(median_moment(tables, k), most)
        share, hidden = sqrt(SPREAD * _collision_cost(k) / buckets), 0.0
        if k > 2:
            noise = sqrt(median_moment(tables, 2) / buckets)
            hidden = k * noise * value ** (1 - 1 / k) + (HIDDEN * noise) ** k
        lower = max(0.0, value - hidden) / (1 + share)
        upper = min(most, (value + hidden) / (1 - share)) if share < 1 else most
        return Estimate(value, lower, upper, False)

    def _plan(self) -> None:
        self._lay_out(_layout(self.epsilon, self.delta, **self._settings))

    def _count(self, name: Name, boxes: Boxes, buckets: int) -> Integers:
        return self._hash(name).count(boxes, buckets, levelled=True)


def settings(k: float, support: float | None) -> dict[str, float]:
    k = checked_number(k, "k", 0, HIGHEST_MOMENT)
    if k > 2 and support is None:
        raise ValueError(
            "above k = 2 the sketch's size depends on the data, so it needs support=, the most "
            "points that will have a weight; without deletions, TwoPassBoxMoment needs none"
        )
    points = 0.0 if support is None else checked_number(support, "support", 1, MASS_LIMIT)
    return {"k": k, "support": points if k > 2 else 0.0}


def _collision_cost(k: float) -> float:
    """The squared error when two like points share a counter, as a multiple of that at k = 2."""
    return max(1.0, ((2**k - 2) ** 2 + 4) / 8)


@lru_cache(maxsize=256)
def _layout(epsilon: float, delta: float, k: float, support: float) -> dict[Name, Size]:
    settings(k, support or None)  # Stored settings arrive here unchecked.
    root = sqrt(SPREAD * _collision_cost(k)) + (k * support ** (1 / 2 - 1 / k) if k > 2 else 0)
    size = Size(LEVELS, power_of_two((root / epsilon) ** 2))
    layout = {Name(Role.LEVELS, copy): size for copy in range(median_copies(delta, COPY_FAILURE))}
    remedy = "raise epsilon" + (", lower k or support, or use TwoPassBoxMoment" if k > 2 else "")
    return checked_layout(layout, remedy)
