"""How large a sample must be, and how far the truth can be from what it shows.

docs/internals/algorithm.md has the proofs. The level at which a sketch stops depends on the hash,
so each bound is shared out over all the levels at which it might stop.
"""

from fractions import Fraction
from functools import cache
from math import ceil, comb, log, sqrt

LEVELS = 128

# Lemmas 4 and 5 of Pavan and Tirthapura: one affine copy fails with at most this probability.
COPY_FAILURE = Fraction(18, 60)


def least_mean(epsilon: float, delta: float) -> float:
    """The expected sample size at which one stratified sample keeps the promise."""
    return (2 + epsilon) * log(5 / delta) / epsilon**2


def stratified_capacity(epsilon: float, delta: float) -> int:
    """A power of two so large that a sample of less than twice `least_mean` rarely fills it.

    >>> stratified_capacity(0.02, 0.01)
    65536
    """
    mean = 2 * least_mean(epsilon, delta)
    return 1 << (ceil(mean + deviation(mean, log(20 / delta))) - 1).bit_length()


def affine_capacity(epsilon: float) -> int:
    """The paper's 60 / epsilon^2.

    >>> affine_capacity(0.02)
    150000
    """
    return ceil(60 / Fraction(repr(epsilon)) ** 2)


@cache
def median_copies(delta: float, failure: Fraction = COPY_FAILURE) -> int:
    """The fewest copies, each failing with probability `failure`, whose median keeps to `delta`.

    >>> median_copies(0.01)
    31
    """
    wrong, right = failure.numerator, failure.denominator - failure.numerator
    copies = 1
    while (
        sum(
            comb(copies, failed) * wrong**failed * right ** (copies - failed)
            for failed in range(copies // 2 + 1, copies + 1)
        )
        > Fraction(delta) * failure.denominator**copies
    ):
        copies += 2
    return copies


def deviation(mean: float, surprise: float) -> float:
    """Bernstein: independent coin flips pass their mean by this with probability e^-surprise."""
    return surprise / 3 + sqrt(surprise**2 / 9 + 2 * surprise * mean)


def margins(hits: float, surprise: float) -> tuple[float, float]:
    """How far below and above `hits` a mean can lie and still be within `deviation` of it."""
    below = min(hits, sqrt(4 * surprise**2 / 9 + 2 * surprise * hits) - 2 * surprise / 3)
    above = sqrt(16 * surprise**2 / 9 + 2 * surprise * hits) + 4 * surprise / 3
    return below, above


def sample_margins(hits: int, epsilon: float, delta: float) -> tuple[float, float]:
    """Margins for a whole stratified sample. They are about epsilon of it, or less."""
    excess = max(1.0, hits / (1 - epsilon) / least_mean(epsilon, delta))
    below, above = margins(hits, log(5 * excess / delta))
    return min(below, hits * epsilon / (1 + epsilon)), min(above, hits * epsilon / (1 - epsilon))


def subset_margins(hits: int, delta: float) -> tuple[float, float]:
    """Margins for any fixed part of a stratified sample, however small, at whatever level."""
    return margins(hits, log(2 * LEVELS / delta))
