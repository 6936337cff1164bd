"""What a key's ranges leave uncovered of the period, and of what the masks let count."""

from collections.abc import Iterator, Mapping

import numpy as np

from rangef0_beam.columns.addresses import IPV4_SIZE
from rangef0_beam.columns.cells import narrowed
from rangef0_beam.columns.kinds import ADDRESSES
from rangef0_beam.columns.question import Column
from rangef0_beam.columns.scope import Scope
from rangef0_beam.sketches.ranges import listing
from rangef0_beam.sketches.ranges.listing import Ranges

Bounds = tuple[int | None, int | None]

_FAMILIES = (-IPV4_SIZE, -1), (0, 2**128 - 1)


class Gaps:
    def __init__(self, scope: Scope) -> None:
        self._scope, self._kind = scope, scope.converter.rules[0].kind
        self._bounds: Bounds = (None, None) if scope.converter.time_rule else scope.limits
        # The period then clips these as it clips any range.
        if (mask := scope.masks.within) and len(mask.lows):
            self._bounds = int(mask.lows.min()), int(mask.highs.max())

    def of(self, values: Mapping[Column, str], ranges: Ranges) -> Ranges:
        """`values` are those of the key's and the label's columns."""
        gaps = listing.between(ranges, self._kind)
        if not self._scope.drops_rows:
            return gaps
        outer = narrowed([ends for ends in self._outer(ranges) if ends[0] <= ends[1]]).reshape(
            -1, 2
        )
        lows, highs = (np.concatenate(side) for side in zip(gaps, outer.T, strict=True))
        return Ranges(*map(narrowed, self._scope.restrict(values, lows, highs)))

    def _outer(self, ranges: Ranges) -> Iterator[tuple[int, int]]:
        """From the bounds to the ranges. A lone bound holds only in its family of addresses."""
        if self._kind != ADDRESSES:
            yield from _out_to(self._bounds, ranges)
            return
        first, last = self._bounds
        for least, most in _FAMILIES:
            own = np.asarray((ranges.lows < 0) == (least < 0), bool)
            if first is not None and last is not None:
                bounds: Bounds = max(first, least), min(last, most)
            else:
                low, high = (
                    None if one is None or (one < 0) != (least < 0) else one for one in self._bounds
                )
                bounds = low, high
            yield from _out_to(bounds, Ranges(ranges.lows[own], ranges.highs[own]))


def _out_to(bounds: Bounds, ranges: Ranges) -> Iterator[tuple[int, int]]:
    first, last = bounds
    if not len(ranges.lows):
        if first is not None and last is not None:
            yield first, last
        return
    if first is not None:
        yield first, int(ranges.lows[0]) - 1
    if last is not None:
        yield int(ranges.highs[-1]) + 1, last
