"""How many points set the bits of a compact sketch's matrix: the likeliest number, and its margins.

With a *load* of t sampled points for each bucket, a bit of the i-th row is clear with probability
exp(-t / 2^(i + 1)). The margins take the estimate to be about normal, with the variance that the
Fisher information gives. docs/internals/compact.md has the measurements that bear this out.
"""

from collections.abc import Sequence
from math import expm1, ldexp
from statistics import NormalDist
from typing import NamedTuple

from rangef0_beam.sketches import bounds

_CAUTION = 1.03  # Widens the margins, since the variance is that of a large matrix.


class Sampled(NamedTuple):
    """The points that are sampled at the floor, and how far their mean may be below or above."""

    points: float
    below: float
    above: float


def sampled(counts: Sequence[int], buckets: int, floor: int, delta: float) -> Sampled:
    """From the set bits in each row."""
    surprise = (_CAUTION * NormalDist().inv_cdf(delta / 2)) ** 2 / 2
    if not any(counts):
        return Sampled(0, 0, bounds.margins(0, surprise)[1] if floor else 0)
    load = _likeliest_load(counts, buckets)
    loads = (ldexp(load, -row) for row in range(1, 60))
    information = buckets * sum(one * one / expm1(one) for one in loads if one < 700)
    points = load * buckets
    # The input's size is fixed, so the variance of a Poisson number is no part of the error.
    noise = max(points / information - ldexp(1, -floor), 1 / (6 * buckets))
    below, above = bounds.margins(points / noise, surprise)
    # Where few points share a bit, the number that do is far from normal.
    return Sampled(points, below * noise + 1, above * noise + surprise)


def _likeliest_load(counts: Sequence[int], buckets: int) -> float:
    """Newton's method, which rises to the root since the equation is concave. It stops at 7 digits,
    so that one machine's rounding does not show.
    """
    rows = [(count, ldexp(1, -row)) for row, count in enumerate(counts, 1) if count]
    clear = buckets - sum(count * share for count, share in rows)
    load, step = sum(counts) / buckets, 1.0
    while step > load * 1e-12:
        excess, slope = clear * load, clear
        for count, share in rows:
            grown = expm1(own := load * share)
            excess -= count * own / grown
            slope += count * share * (own * (1 + 1 / grown) - 1) / grown
        load += (step := -excess / slope)
    return float(f"{load:.7g}")
