"""From an engine's samples to an answer with bounds, in points."""

from collections.abc import Callable
from fractions import Fraction
from math import ceil, floor, hypot
from statistics import median_low
from typing import NamedTuple

from rangef0_beam.sketches import bounds
from rangef0_beam.sketches.ranges import likelihood
from rangef0_beam.sketches.ranges.plan import Engine, Plan

# The share of delta left for the bound that discounts wholly covered cells.
_PARTIAL_CELL_SHARE = 0.15


class Points(NamedTuple):
    """An estimate before it is given a unit."""

    value: int
    lower: int
    upper: int
    exact: bool

    @staticmethod
    def exactly(value: int) -> "Points":
        return Points(value, value, value, True)

    @staticmethod
    def around(value: Fraction, below: Fraction, above: Fraction) -> "Points":
        """Rounds outwards, so that the bounds still hold."""
        return Points(round(value), floor(value - below), ceil(value + above), False)


def reading_level(engine: Engine, plan: Plan, copy: int) -> int:
    """The copy's own level; for a reproducible sketch, the lowest at which its *points* fit.

    That level depends on the set alone, and no run ends above it (the paper's Lemma 2).
    """
    level = engine.level(copy)
    if not plan.parameters.reproducible or engine.raw:
        return level
    return canonical_level(lambda at: sum(engine.tally(copy, at)[:2]), level, plan)


def canonical_level(sampled: Callable[[int], int], level: int, plan: Plan) -> int:
    """The lowest level, from `level` on, at which at most the capacity of points is `sampled`."""
    guess = level + (sampled(level) // plan.capacity).bit_length()
    while sampled(guess) > plan.capacity:
        guess += 1
    while guess > level and sampled(guess - 1) <= plan.capacity:
        guess -= 1
    return guess


def read(engine: Engine, plan: Plan, delta: float | None = None) -> Points:
    """Only a matrix heeds `delta`, in place of the plan's own."""
    if plan.grid and (bits := engine.bit_counts()):
        return _of_matrix(*bits, plan.grid.buckets, plan.signed, delta or plan.parameters.delta)
    if level := reading_level(engine, plan, 0):
        return _median(engine, plan) if plan.affine else _single(engine, plan, level)
    added, refunded, _, _ = engine.tally(0, 0)
    return Points.exactly(added - refunded)


def _of_matrix(
    floor: int, counts: list[list[int]], buckets: int, signed: bool, delta: float
) -> Points:
    gains, refunds = (likelihood.sampled(own, buckets, floor, delta) for own in counts)
    below, above = min(gains.below, gains.points), gains.above
    if signed:  # The two errors are independent.
        below, above = hypot(below, refunds.above), hypot(above, refunds.below)
    parts = gains.points - refunds.points, below, above
    return Points.around(*(Fraction(part) * 2**floor for part in parts))


def _single(engine: Engine, plan: Plan, level: int) -> Points:
    parameters = plan.parameters
    added, refunded, whole_cells, kept = engine.tally(0, level)
    below, above = bounds.sample_margins(added + refunded, parameters.epsilon, parameters.delta)
    # Which ranges were kept depends on the input's order, so a reproducible answer ignores them.
    if not parameters.reproducible:
        partial = added + refunded - whole_cells
        tighter = bounds.subset_margins(partial, _PARTIAL_CELL_SHARE * parameters.delta)
        below, above = min(below, tighter[0]), min(above, tighter[1])
    if plan.signed:
        below = above = max(below, above)
    weight = plan.samplers[0].weight(level)
    value = (added - refunded) * weight
    points = Points.around(value, Fraction(below) * weight, Fraction(above) * weight)
    if plan.signed or parameters.reproducible:
        return points
    return points._replace(lower=max(points.lower, min(kept, points.value)))


def _median(engine: Engine, plan: Plan) -> Points:
    net, gross = [], []
    for copy, sampler in enumerate(plan.samplers):
        level = reading_level(engine, plan, copy)
        added, refunded, _, _ = engine.tally(copy, level)
        weight = sampler.weight(level)
        net.append((added - refunded) * weight)
        gross.append((added + refunded) * weight)
    epsilon = Fraction(plan.parameters.epsilon)
    error = median_low(gross) * epsilon
    above = error / (1 - epsilon)
    return Points.around(median_low(net), above if plan.signed else error / (1 + epsilon), above)
