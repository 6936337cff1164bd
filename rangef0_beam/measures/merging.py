"""Merges and compares sketches that are already built."""

import copy
from collections.abc import Iterable
from functools import reduce
from typing import cast

from rangef0_beam.errors import InputError, MergeError
from rangef0_beam.measures import shares
from rangef0_beam.sketches import facts
from rangef0_beam.sketches.estimate import Estimate
from rangef0_beam.sketches.ranges.algebra import Comparison
from rangef0_beam.sketches.ranges.depth import DepthSketch
from rangef0_beam.sketches.ranges.range_sketch import RangeSketch
from rangef0_beam.sketches.sketch import Sketch


def no_compact_form(sketch: Sketch) -> str:
    return (
        f"a {type(sketch).__name__} has no compact form: only the range sketch of a union, a sum "
        "or a distinct count has one"
    )


def compacted(sketch: Sketch) -> Sketch:
    if not isinstance(sketch, RangeSketch):
        raise MergeError(no_compact_form(sketch))
    try:
        return sketch if sketch.is_compact else sketch.compact()
    except ValueError as error:
        raise MergeError(str(error)) from None


def merged(own: Sketch | None, other: Sketch | None) -> Sketch | None:
    """None stands for no sketch yet. Only `own` is changed."""
    if other is None:
        return own
    if not isinstance(other, Sketch):
        raise InputError(f"expected a sketch, not {repr(other)[:200]}")
    return copy.copy(other) if own is None else own.merge(other)


def of_one_answer(own: Sketch | None, other: Sketch) -> Sketch:
    """The same for parts of one key's answer in one window, which keeps its whole."""
    wholes = other.header.wholes | (own.header.wholes if own else facts.Facts())
    return cast(Sketch, merged(own, other)).learn(wholes)


def compared(sides: Iterable[Iterable[Sketch]]) -> Comparison:
    """Two sides, each of any number of sketches. A side with none is the empty set."""
    a, b = (reduce(merged, sketches, None) for sketches in sides)
    present = a or b
    if not isinstance(present, RangeSketch):
        raise MergeError(f"only range sketches can be compared, not a {type(present).__name__}")
    empty = RangeSketch.empty(present.header)
    return present.compare(cast(RangeSketch, b or empty)) if a else empty.compare(present)


def estimate(sketch: Sketch) -> Estimate:
    """What the transform that made the sketch would have answered."""
    depths = facts.about(facts.AT_LEAST, sketch.header.facts)
    if len(depths) > 1:
        raise MergeError(
            f"this sketch was merged from ones for at_least={' and '.join(depths)}: "
            "choose a depth with its own method at_least"
        )
    found = cast(DepthSketch, sketch).at_least(int(depths[0])) if depths else sketch.estimate()
    return shares.with_share(found, sketch.header)
