"""Lists the ranges that exact sketches hold, or the gaps between them."""

from collections.abc import Iterator
from typing import Any

import apache_beam as beam
from apache_beam.typehints import typehints

from rangef0_beam.columns.kinds import NUMBERS, SECONDS
from rangef0_beam.columns.terms import Terms
from rangef0_beam.errors import InputError
from rangef0_beam.sketches import facts
from rangef0_beam.sketches.ranges import listing
from rangef0_beam.sketches.ranges.range_sketch import RangeSketch
from rangef0_beam.sketches.scale import NANOSECONDS
from rangef0_beam.transforms import combining
from rangef0_beam.transforms.combining import Collection
from rangef0_beam.transforms.configurable import Configurable
from rangef0_beam.transforms.sketches import refuse_pairs


class _Extract(Configurable):
    def __init__(self, gaps: bool = False, *, half_open: bool = False) -> None:
        """`half_open` is for whole numbers, dates and addresses. Other ranges always are."""
        super().__init__()
        self._options = {"gaps": gaps, "half_open": half_open}

    def display_data(self) -> dict[str, Any]:
        return dict(self._options)


class ExtractRanges:
    """Gives the merged ranges of exact sketches without labels, or with `gaps` what lies between.

    Each is `(start, end)`, of integers, `Decimal`s, datetimes in UTC, dates or addresses.
    """

    class PerKey(_Extract):
        """From `(key, RangeSketch)` to a `(key, (start, end))` for each range."""

        def expand(self, pairs: Collection) -> Collection:
            step = beam.FlatMap(_keyed, **self._options)
            return pairs | step.with_output_types(typehints.KV[combining.key_type(pairs), Any])

    class Globally(_Extract):
        """From a `RangeSketch` to a `(start, end)` for each range."""

        def expand(self, sketches: Collection) -> Collection:
            refuse_pairs(sketches)
            return sketches | beam.FlatMap(_listed, **self._options).with_output_types(Any)


def _keyed(pair: Any, gaps: bool, half_open: bool) -> Iterator[Any]:
    if not isinstance(pair, tuple | list) or len(pair) != 2:
        raise combining.not_a_pair(pair)
    return ((pair[0], ends) for ends in _listed(pair[1], gaps, half_open))


def _listed(sketch: Any, gaps: bool, half_open: bool) -> Iterator[Any]:
    if not isinstance(sketch, RangeSketch):
        raise InputError(
            f"expected the sketch of a union, not {repr(sketch)[:200]}; see RangeF0's as_sketches()"
        )
    ranges, kind = sketch.listed(), SECONDS if sketch.unit in NANOSECONDS else sketch.unit
    if gaps:
        _refuse_masks(sketch.header.facts)
        ranges = listing.between(ranges, kind)
    continuous = kind == SECONDS or (kind == NUMBERS and sketch.decimals > 0)
    terms = Terms(kind, sketch.decimals, half_open or continuous)
    starts, ends = ranges.lows.tolist(), terms.ends(ranges.highs).tolist()
    return zip(map(terms.value, starts), map(terms.value, ends), strict=True)


def _refuse_masks(known: facts.Facts) -> None:
    if facts.is_masked(known):
        raise InputError(
            "this sketch was made under a mask, which it does not hold, so its gaps would include "
            "what the mask left out: list them with rangef0 ranges --gaps"
        )
