"""Transforms over sketches that are already built: merge, estimate and compare."""

from collections.abc import Iterable
from typing import Any

import apache_beam as beam
from apache_beam.typehints import typehints

from rangef0_beam import notes
from rangef0_beam.measures import merging
from rangef0_beam.sketches import facts
from rangef0_beam.sketches.estimate import Estimate
from rangef0_beam.sketches.ranges.algebra import Comparison
from rangef0_beam.sketches.ranges.range_sketch import RangeSketch
from rangef0_beam.sketches.sketch import Sketch
from rangef0_beam.transforms import combining, telling
from rangef0_beam.transforms.combine_fn import MergeFn
from rangef0_beam.transforms.combining import Collection, Fanout
from rangef0_beam.transforms.configurable import Configurable


class _Merge(Configurable):
    def __init__(self, label: str | None = None, *, compact: bool = False) -> None:
        super().__init__(label)
        if compact not in (True, False):
            raise ValueError(f"compact must be True or False, not {compact!r}")
        self._compact = compact


class MergeSketches:
    """Merges sketches of any one kind, as `Sketch.merge` does.

    With `compact`, range sketches are compacted before they are shuffled.
    """

    class PerKey(_Merge):
        """From `(key, sketch)` to one `(key, sketch)` for each key."""

        _fanout: Fanout = None

        def with_hot_key_fanout(self, fanout: Fanout) -> "MergeSketches.PerKey":
            return self._changed(_fanout=fanout)

        def expand(self, pairs: Collection) -> Collection:
            merged = combining.per_key(pairs, MergeFn(None, self._compact), self._fanout)
            telling.of_keys(merged)
            if combining.is_simply_windowed(pairs):
                return merged
            # For a pane with nothing new, there is no telling what kind of sketch to give.
            return merged | "DropEmpty" >> beam.Filter(lambda pair: pair[1] is not None)

    class Globally(_Merge):
        """From sketches to one sketch. Of no sketches, it gives an empty `RangeSketch`."""

        _fanout: int | None = None
        _defaults = True

        def with_fanout(self, fanout: int | None) -> "MergeSketches.Globally":
            return self._changed(_fanout=fanout)

        def without_defaults(self) -> "MergeSketches.Globally":
            return self._changed(_defaults=False)

        def expand(self, sketches: Collection) -> Collection:
            refuse_pairs(sketches)
            return combining.globally(
                sketches, MergeFn(RangeSketch(), self._compact), self._fanout, self._defaults
            )


class ExtractEstimates:
    """Gives what the transform that made each sketch would have given."""

    class PerKey(Configurable):
        """From `(key, sketch)` to `(key, Estimate)`."""

        def expand(self, pairs: Collection) -> Collection:
            step = beam.MapTuple(lambda key, sketch: (key, merging.estimate(sketch)))
            return pairs | step.with_output_types(typehints.KV[combining.key_type(pairs), Estimate])

    class Globally(Configurable):
        """From a sketch to an `Estimate`."""

        def expand(self, sketches: Collection) -> Collection:
            refuse_pairs(sketches)
            return sketches | beam.Map(merging.estimate).with_output_types(Estimate)


class CompareSketches(beam.PTransform[Any, Any]):
    """From two collections of `(key, RangeSketch)` to `(key, Comparison)`.

    Apply it to a pair: `(a, b) | CompareSketches()`. A key's sketches on each side are merged
    first, and a key on one side only is compared with the empty set.
    """

    def expand(self, sides: tuple[Collection, Collection]) -> Collection:
        if not isinstance(sides, tuple | list) or len(sides) != 2:
            raise ValueError("apply CompareSketches to a pair of collections: (a, b) | ...")
        compare = beam.Map(_compare, notes.Log()).with_output_types(tuple[Any, Comparison])
        a, b = map(combining.guarded, sides, ("GuardA", "GuardB"))
        return (a, b) | beam.CoGroupByKey() | "Compare" >> compare


def refuse_pairs(sketches: Collection) -> None:
    if hasattr(sketches.element_type, "tuple_types"):
        raise ValueError("Globally takes sketches, not (key, sketch): put beam.Values() before it")


def _compare(
    joined: tuple[Any, Iterable[Iterable[Sketch]]], log: notes.Log
) -> tuple[Any, Comparison]:
    key, held = joined[0], list(map(list, joined[1]))
    known = (sketch.header.facts for side in held for sketch in side)
    log.tell(facts.notes(facts.Facts().union(*known)))
    return combining.unguard_key(key), merging.compared(held)
