"""Transforms over sketches that are already built: merge, estimate and compare."""

from collections.abc import Iterable
from typing import Any

import apache_beam as beam
from apache_beam.typehints import typehints

from rangef0_beam.measures import merging
from rangef0_beam.sketches.estimate import Estimate
from rangef0_beam.sketches.ranges.algebra import Comparison
from rangef0_beam.sketches.sketch import Sketch
from rangef0_beam.transforms import combining
from rangef0_beam.transforms.combine_fn import MergeFn
from rangef0_beam.transforms.combining import Collection, Fanout
from rangef0_beam.transforms.configurable import Configurable


class MergeSketches:
    """Merges sketches of any one kind, as `Sketch.merge` does."""

    class PerKey(Configurable):
        """From `(key, sketch)` to one `(key, sketch)` for each key."""

        _fanout: Fanout = None

        def with_hot_key_fanout(self, fanout: Fanout) -> "MergeSketches.PerKey":
            return self._changed(_fanout=fanout)

        def expand(self, pairs: Collection) -> Collection:
            return combining.per_key(pairs, MergeFn(), self._fanout)

    class Globally(Configurable):
        """From sketches to one sketch. Of no sketches, it gives an empty `RangeSketch`."""

        _fanout: int | None = None
        _defaults = True

        def with_fanout(self, fanout: int | None) -> "MergeSketches.Globally":
            return self._changed(_fanout=fanout)

        def without_defaults(self) -> "MergeSketches.Globally":
            return self._changed(_defaults=False)

        def expand(self, sketches: Collection) -> Collection:
            _refuse_pairs(sketches)
            return combining.globally(sketches, MergeFn(), self._fanout, self._defaults)


class ExtractEstimates:
    """Asks each sketch for its estimate."""

    class PerKey(Configurable):
        """From `(key, sketch)` to `(key, Estimate)`."""

        def expand(self, pairs: Collection) -> Collection:
            step = beam.MapTuple(lambda key, sketch: (key, sketch.estimate()))
            return pairs | step.with_output_types(typehints.KV[combining.key_type(pairs), Estimate])

    class Globally(Configurable):
        """From a sketch to an `Estimate`."""

        def expand(self, sketches: Collection) -> Collection:
            _refuse_pairs(sketches)
            return sketches | beam.Map(lambda sketch: sketch.estimate()).with_output_types(Estimate)


class CompareSketches(beam.PTransform[Any, Any]):
    """From two collections of `(key, RangeSketch)` to `(key, Comparison)`.

    Apply it to a pair: `(a, b) | CompareSketches()`. A key's sketches on each side are merged
    first, and a key on one side only is compared with the empty set.
    """

    def expand(self, sides: tuple[Collection, Collection]) -> Collection:
        if not isinstance(sides, tuple | list) or len(sides) != 2:
            raise ValueError("apply CompareSketches to a pair of collections: (a, b) | ...")
        compare = beam.MapTuple(_compare).with_output_types(tuple[Any, Comparison])
        return tuple(sides) | beam.CoGroupByKey() | "Compare" >> compare


def _refuse_pairs(sketches: Collection) -> None:
    if hasattr(sketches.element_type, "tuple_types"):
        raise ValueError("Globally takes sketches, not (key, sketch): put beam.Values() before it")


def _compare(key: Any, sides: Iterable[Iterable[Sketch]]) -> tuple[Any, Comparison]:
    return key, merging.compared(sides)
