"""The public transforms and CombineFns whose records are ranges."""

from dataclasses import dataclass

from rangef0_beam.columns.question import Ranges, Weights
from rangef0_beam.measures.depth import Depth
from rangef0_beam.measures.union import Union
from rangef0_beam.transforms import aggregate
from rangef0_beam.transforms.combine_fn import MeasureFn
from rangef0_beam.transforms.parameters import parameters_of


class RangeF0CombineFn(MeasureFn):
    """Gives the `Estimate` of the points that its records cover. `RangeF0` lists the records."""

    @parameters_of(Union)
    def __init__(self, measure: Union) -> None:
        super().__init__(measure)


@dataclass(frozen=True)
class _RangeF0Parameters(Ranges, Union): ...


class _RangeF0(aggregate.Aggregate):
    @parameters_of(_RangeF0Parameters)
    def __init__(self, given: _RangeF0Parameters) -> None:
        super().__init__(Union, given)


class RangeF0:
    """How much do these ranges cover?

    A record is `(low, high)` or `(label, low, high)`, closed unless `half_open`; or a Python
    `range` or an `ipaddress` network, alone or after a label. Pairs of datetimes are half-open, and
    their answer is in `unit`. The answer is an `Estimate`. With `exact` it is never sampled, and
    `bridge` also closes the gaps up to that length.
    See docs/reference/api.md for rows and batches.
    """

    class PerKey(_RangeF0, aggregate.PerKey):
        """From `(key, record)` to `(key, Estimate)`."""

    class Globally(_RangeF0, aggregate.Globally):
        """From records to one `Estimate`."""


class CoverageDepthCombineFn(MeasureFn):
    """Gives the `Estimate` of the points covered `at_least` so many times."""

    @parameters_of(Depth)
    def __init__(self, measure: Depth) -> None:
        super().__init__(measure)


@dataclass(frozen=True)
class _CoverageDepthParameters(Weights, Ranges, Depth): ...


class _CoverageDepth(aggregate.Aggregate):
    @parameters_of(_CoverageDepthParameters)
    def __init__(self, given: _CoverageDepthParameters) -> None:
        super().__init__(Depth, given)


class CoverageDepth:
    """How much is covered `at_least` so many times? `as_sketches()` gives the whole histogram.

    Records are those of `RangeF0`; if `weighted`, each has a whole number as one more, last field.
    """

    class PerKey(_CoverageDepth, aggregate.PerKey):
        """From `(key, record)` to `(key, Estimate)`."""

    class Globally(_CoverageDepth, aggregate.Globally):
        """From records to one `Estimate`."""
