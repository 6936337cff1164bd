"""How many boxes, points and copies a box sketch keeps. docs/internals/boxes.md has the proof."""

from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from math import ceil

from rangef0_beam.sketches import bounds
from rangef0_beam.sketches.parameters import EXACT_CAPACITY, Parameters

MOST_DIMENSIONS = 6
MOST_POINTS = 50_000_000

# The first levels are decided by independent coins. Each halves what the affine map, whose tails
# are no better than Chebyshev's, adds to the variance; and doubles the work of listing a point.
COINS = 4
# With the coins, a copy whose sample is expected to have LEAST_MEAN (1 + epsilon) / epsilon^2
# points fails with probability COPY_FAILURE at most.
LEAST_MEAN = 17
COPY_FAILURE = Fraction(1, 100)
# Without them, Chebyshev's inequality alone gives this for a capacity of 60 / epsilon^2.
AFFINE_FAILURE = Fraction(8, 60)


@dataclass(frozen=True)
class Plan:
    seed: int
    coins: int
    capacity: int  # The most points in a copy.
    copies: int
    exact: bool

    @staticmethod
    @lru_cache(maxsize=256)
    def of(parameters: Parameters) -> "Plan":
        """A larger epsilon or delta never needs more of anything, so any two plans can merge.

        >>> Plan.of(Parameters())
        Plan(seed=0, coins=4, capacity=88434, copies=1, exact=False)
        """
        if parameters.sampler == "affine":
            coins, failure = 0, AFFINE_FAILURE
            capacity = bounds.affine_capacity(parameters.epsilon)
        else:
            coins, failure = COINS, COPY_FAILURE
            capacity = ceil(2 * LEAST_MEAN * (1 + 1 / Fraction(repr(parameters.epsilon))) ** 2)
        copies = bounds.median_copies(parameters.delta, failure)
        if capacity * copies > MOST_POINTS:
            raise ValueError(
                f"epsilon={parameters.epsilon} and delta={parameters.delta} need a sample of "
                f"{capacity * copies:,} points, and a box sketch holds at most {MOST_POINTS:,}"
            )
        return Plan(parameters.seed, coins, capacity, copies, parameters.exact)

    def exact_boxes(self, dimensions: int) -> int:
        """The most distinct boxes that are kept whole. Measuring n takes about n^(d/2) steps."""
        if self.exact:
            return EXACT_CAPACITY
        return self.capacity if dimensions <= 2 else min(self.capacity, 1 << 40 // dimensions)
