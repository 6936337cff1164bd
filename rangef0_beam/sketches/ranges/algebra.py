"""Set algebra on two range sketches.

Read at one level, two samples are samples of their sets under the same coins. So the sampled
points in both, or in just one, are a sample of the true intersection or difference.
"""

from dataclasses import dataclass
from fractions import Fraction
from math import inf, nextafter
from statistics import median_low

from rangef0_beam.sketches import bounds
from rangef0_beam.sketches.estimate import Estimate
from rangef0_beam.sketches.ranges.plan import Engine, Plan
from rangef0_beam.sketches.ranges.reading import Points, read, reading_level
from rangef0_beam.sketches.scale import Scale


@dataclass(frozen=True)
class Comparison:
    """Two sets' sizes and their overlap. `jaccard` is intersection / union; 1 if both are empty."""

    a: Estimate
    b: Estimate
    union: Estimate
    intersection: Estimate
    only_a: Estimate
    only_b: Estimate
    jaccard: Estimate


def compare(a: Engine, b: Engine, plan: Plan, scale: Scale) -> Comparison:
    """Compares two engines that both follow `plan`."""
    size_a, size_b = read(a, plan), read(b, plan)
    both = plan.unbounded.engine()
    both.merge(a)
    both.merge(b)
    if plan.grid and not (size_a.exact and size_b.exact):
        parts = _regions_by_sizes(a, b, both, plan)
    elif size_a.exact and size_b.exact:
        total = both.tally(0, 0)[0]
        sizes = _regions(size_a.value, size_b.value, total)
        parts = [Points.exactly(size) for size in sizes]
    else:
        parts = _sampled_regions(a, b, both, plan)
    union, shared, only_a, only_b = parts
    union = _within(union, max(size_a, size_b), _plus(size_a, size_b))
    shared = _within(shared, Points.exactly(0), min(size_a, size_b))
    only_a = _within(only_a, _minus(size_a, size_b), size_a)
    only_b = _within(only_b, _minus(size_b, size_a), size_b)
    counts = (scale.estimate(*one) for one in (size_a, size_b, union, shared, only_a, only_b))
    return Comparison(*[*counts, _ratio(shared, union)])


def _regions(a: int, b: int, union: int) -> tuple[int, int, int, int]:
    return union, a + b - union, union - b, union - a


def _sampled_regions(a: Engine, b: Engine, both: Engine, plan: Plan) -> list[Points]:
    """The union, the intersection and the two differences, each with its own bounds."""
    readings = []
    for copy, sampler in enumerate(plan.samplers):
        level = max(reading_level(a, plan, copy), reading_level(b, plan, copy))
        hits = _regions(*(engine.tally(copy, level)[0] for engine in (a, b, both)))
        readings.append((hits, sampler.weight(level)))
    values = [median_low(hits[i] * weight for hits, weight in readings) for i in range(4)]
    if plan.affine:
        # Pairwise independence bounds each region's error only by a share of the union.
        epsilon = Fraction(plan.parameters.epsilon)
        error = values[0] * epsilon / (1 - epsilon)
        return [Points.around(value, error, error) for value in values]
    hits, weight = readings[0]
    margins = (bounds.subset_margins(count, plan.parameters.delta / 4) for count in hits)
    return [
        Points.around(value, Fraction(below) * weight, Fraction(above) * weight)
        for value, (below, above) in zip(values, margins, strict=True)
    ]


def _regions_by_sizes(a: Engine, b: Engine, both: Engine, plan: Plan) -> list[Points]:
    """A matrix does not say which points set its bits, so each part errs as the wholes do."""
    size_a, size_b, union = (read(one, plan, plan.parameters.delta / 3) for one in (a, b, both))
    parts = _minus(_plus(size_a, size_b), union), _minus(union, size_b), _minus(union, size_a)
    return [union, *parts]


def _plus(a: Points, b: Points) -> Points:
    return Points(a.value + b.value, a.lower + b.lower, a.upper + b.upper, a.exact and b.exact)


def _minus(a: Points, b: Points) -> Points:
    """The least that `a` can have outside `b`."""
    value, lower, upper = a.value - b.value, a.lower - b.upper, a.upper - b.lower
    return Points(max(0, value), max(0, lower), max(0, upper), a.exact and b.exact)


def _within(part: Points, least: Points, most: Points) -> Points:
    """Applies what the two sides' own sizes prove: no part is larger than its whole.

    Only an exact size may tighten a bound, since an estimated one could fail in its own right.
    """
    if part.exact:
        return part
    if least == most:
        return most
    value = min(max(part.value, least.value), most.value)
    lower = max(part.lower, least.value if least.exact else 0)
    upper = min(part.upper, most.value) if most.exact else part.upper
    return Points(value, min(lower, value), max(upper, value), False)


def _ratio(shared: Points, union: Points) -> Estimate:
    value = min(1.0, shared.value / union.value) if union.value else 1.0
    if shared.exact and (union.exact or not shared.value):
        return Estimate(value, value, value, True)
    lower = nextafter(shared.lower / max(1, union.upper), -inf)
    upper = nextafter(shared.upper / max(1, union.lower), inf)
    return Estimate(value, max(0.0, min(lower, value)), min(1.0, max(upper, value)), False)
