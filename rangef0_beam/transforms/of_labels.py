"""The public transforms and CombineFns whose records are labels, alone or with a value."""

from dataclasses import dataclass

from rangef0_beam.columns.question import Labels, Values
from rangef0_beam.measures import distinct, distinct_sum, max_dominance
from rangef0_beam.measures.sample import Sampling
from rangef0_beam.transforms import aggregate
from rangef0_beam.transforms.combine_fn import MeasureFn, SketchingFn
from rangef0_beam.transforms.parameters import parameters_of


class MaxDominanceCombineFn(MeasureFn):
    """Gives the `Estimate` of the sum, over labels, of the largest value in `(label, value)`."""

    @parameters_of(max_dominance.MaxDominance)
    def __init__(self, measure: max_dominance.MaxDominance) -> None:
        super().__init__(measure)


@dataclass(frozen=True)
class _MaxDominanceParameters(Values, max_dominance.MaxDominance): ...


class _MaxDominance(aggregate.Aggregate):
    @parameters_of(_MaxDominanceParameters)
    def __init__(self, given: _MaxDominanceParameters) -> None:
        super().__init__(max_dominance.MaxDominance, given)


class MaxDominance:
    """The sum, over labels, of the largest value in `(label, value)`. Values are not negative."""

    class PerKey(_MaxDominance, aggregate.PerKey):
        """From `(key, (label, value))` to `(key, Estimate)`."""

    class Globally(_MaxDominance, aggregate.Globally):
        """From `(label, value)` to one `Estimate`."""


class DistinctSumCombineFn(MeasureFn):
    """Gives the `Estimate` of the sum of `value` over distinct `(label, value)` pairs."""

    @parameters_of(distinct_sum.DistinctSum)
    def __init__(self, measure: distinct_sum.DistinctSum) -> None:
        super().__init__(measure)


@dataclass(frozen=True)
class _DistinctSumParameters(Values, distinct_sum.DistinctSum): ...


class _DistinctSum(aggregate.Aggregate):
    @parameters_of(_DistinctSumParameters)
    def __init__(self, given: _DistinctSumParameters) -> None:
        super().__init__(distinct_sum.DistinctSum, given)


class DistinctSum:
    """The sum of `value` over distinct `(label, value)` pairs.

    Values may be negative. The error is then a share of the sum of their sizes, and the bounds
    show it.
    """

    class PerKey(_DistinctSum, aggregate.PerKey):
        """From `(key, (label, value))` to `(key, Estimate)`."""

    class Globally(_DistinctSum, aggregate.Globally):
        """From `(label, value)` to one `Estimate`."""


class DistinctCountCombineFn(MeasureFn):
    """Gives the `Estimate` of the number of distinct items. `DistinctCount` has the algorithms."""

    @parameters_of(distinct.DistinctCount)
    def __init__(self, measure: distinct.DistinctCount) -> None:
        super().__init__(measure)


@dataclass(frozen=True)
class _DistinctCountParameters(Labels, distinct.DistinctCount): ...


class _DistinctCount(aggregate.Aggregate):
    @parameters_of(_DistinctCountParameters)
    def __init__(self, given: _DistinctCountParameters) -> None:
        super().__init__(distinct.DistinctCount, given)


class DistinctCount:
    """How many distinct items are there? An item is a string, bytes, an integer or a tuple.

    `algorithm` is "range" (the quickest, and its sketches can be compared), "kmv", "occupancy" or
    "bjkst" (the last two store smallest). docs/reference/distinct-counts.md sets them side by side.
    """

    class PerKey(_DistinctCount, aggregate.PerKey):
        """From `(key, item)` to `(key, Estimate)`."""

    class Globally(_DistinctCount, aggregate.Globally):
        """From items to one `Estimate`."""


class DistinctSampleCombineFn(SketchingFn):
    """Gives the `DistinctSampleSketch` of its records. `DistinctSample` describes them."""

    @parameters_of(Sampling)
    def __init__(self, measure: Sampling) -> None:
        super().__init__(measure)


@dataclass(frozen=True)
class _DistinctSampleParameters(Values, Sampling): ...


class _DistinctSample(aggregate.Aggregate):
    _sketches = True

    @parameters_of(_DistinctSampleParameters)
    def __init__(self, given: _DistinctSampleParameters) -> None:
        super().__init__(Sampling, given)


class DistinctSample:
    """A uniform sample of distinct labels, each with its count and its values' sum, min and max.

    A record is `(label, value)`; with `values=False` it is a label alone, and its value is 1. The
    result is a `DistinctSampleSketch`, since the questions come afterwards.
    """

    class PerKey(_DistinctSample, aggregate.PerKey):
        """From `(key, (label, value))` to `(key, DistinctSampleSketch)`."""

    class Globally(_DistinctSample, aggregate.Globally):
        """From `(label, value)` to one `DistinctSampleSketch`."""
