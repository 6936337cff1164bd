"""The public transforms and CombineFns whose records are boxes, with weights or without."""

from dataclasses import dataclass

from rangef0_beam.columns.question import Labels, Sides, Weights
from rangef0_beam.measures import box_moment, box_weights
from rangef0_beam.measures.volume import Volume
from rangef0_beam.transforms import aggregate
from rangef0_beam.transforms.combine_fn import MeasureFn
from rangef0_beam.transforms.parameters import parameters_of
from rangef0_beam.transforms.two_pass import TwoPasses


class BoxVolumeCombineFn(MeasureFn):
    """Gives the `Estimate` of the volume that its boxes cover. `BoxVolume` lists the records."""

    @parameters_of(Volume)
    def __init__(self, measure: Volume) -> None:
        super().__init__(measure)


@dataclass(frozen=True)
class _BoxVolumeParameters(Sides, Labels, Volume): ...


class _BoxVolume(aggregate.Aggregate):
    @parameters_of(_BoxVolumeParameters)
    def __init__(self, given: _BoxVolumeParameters) -> None:
        super().__init__(Volume, given)


class BoxVolume:
    """What area or volume do these boxes cover?

    A record is `box` or `(label, box)`. A box is a `(low, high)` for each dimension: of numbers,
    dates or IPv4 addresses, closed unless `half_open`; or of datetimes or numbers with `decimals`,
    which are always half-open. The answer is an `Estimate`.
    See docs/reference/boxes.md for rows and batches.
    """

    class PerKey(_BoxVolume, aggregate.PerKey):
        """From `(key, record)` to `(key, Estimate)`."""

    class Globally(_BoxVolume, aggregate.Globally):
        """From records to one `Estimate`."""


class BoxWeightsCombineFn(MeasureFn):
    """Gives the `Estimate` of the maximum depth of its records. `BoxWeights` lists the records."""

    @parameters_of(box_weights.BoxWeights)
    def __init__(self, measure: box_weights.BoxWeights) -> None:
        super().__init__(measure)


@dataclass(frozen=True)
class _BoxWeightsParameters(Weights, Sides, box_weights.BoxWeights): ...


class _BoxWeights(aggregate.Aggregate):
    @parameters_of(_BoxWeightsParameters)
    def __init__(self, given: _BoxWeightsParameters) -> None:
        super().__init__(box_weights.BoxWeights, given)


class BoxWeights:
    """Where is the weight? Its `Estimate` is the maximum depth.

    Use `.as_sketches()` for a `RectangleCountSketch`, which also gives the weight at a point and
    the heavy hitters. A record is `box` or `(box, weight)`. A box is a `(low, high)` pair of
    integers for each dimension, closed unless `half_open`. Weights are integers of either sign.
    """

    class PerKey(_BoxWeights, aggregate.PerKey):
        """From `(key, record)` to `(key, Estimate)`."""

    class Globally(_BoxWeights, aggregate.Globally):
        """From records to one `Estimate`."""


class BoxMomentCombineFn(MeasureFn):
    """Gives the `Estimate` of F_k of its records. `BoxWeights` lists the records."""

    @parameters_of(box_moment.BoxMoment)
    def __init__(self, measure: box_moment.BoxMoment) -> None:
        super().__init__(measure)


@dataclass(frozen=True)
class _BoxMomentParameters(Weights, Sides, box_moment.BoxMoment): ...


class _BoxMoment(aggregate.Aggregate):
    @parameters_of(_BoxMomentParameters)
    def __init__(self, given: _BoxMomentParameters) -> None:
        super().__init__(box_moment.BoxMoment, given)


class BoxMoment:
    """F_k, the sum over points of |weight|^k, in one pass, for the records of `BoxWeights`.

    Above k = 2 it needs `support`: see `BoxMomentSketch`.
    """

    class PerKey(_BoxMoment, aggregate.PerKey):
        """From `(key, record)` to `(key, Estimate)`."""

    class Globally(_BoxMoment, aggregate.Globally):
        """From records to one `Estimate`."""


@dataclass(frozen=True)
class _TwoPassBoxMomentParameters(Weights, Sides, box_moment.TwoPassBoxMoment): ...


class _TwoPassBoxMoment(TwoPasses):
    @parameters_of(_TwoPassBoxMomentParameters)
    def __init__(self, given: _TwoPassBoxMomentParameters) -> None:
        super().__init__(box_moment.TwoPassBoxMoment, given)


class TwoPassBoxMoment:
    """F_k for k of 1 or more, if no weight is negative: faster than `BoxMoment`, and tighter.

    `.as_sketches()` stops after the first pass, and gives its `BoxSampleSketch`.
    """

    class PerKey(_TwoPassBoxMoment, aggregate.PerKey):
        """From `(key, record)` to `(key, Estimate)`."""

    class Globally(_TwoPassBoxMoment, aggregate.Globally):
        """From records to one `Estimate`."""
