"""Ranges on their way through a question's steps, each of which may drop them or cut them up."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rangef0_beam.columns.cells import Integers

Indexes = NDArray[np.intp]

_AT_ONCE = 1 << 20


class Pieces(NamedTuple):
    rows: Indexes  # The row of the batch that each came from.
    lows: Integers
    highs: Integers
    weights: Integers | None = None  # If they are no longer those of the rows.
    windows: Integers | None = None

    def take(self, chosen: NDArray[Any]) -> "Pieces":
        """By indexes, or by a flag for each."""
        if chosen.dtype == bool:
            if chosen.all():
                return self
            chosen = np.flatnonzero(chosen)
        return Pieces._make(None if column is None else column[chosen] for column in self)

    def within(self, lows: Any, highs: Any) -> "Pieces":
        """Clipped to these ends, which leaves some of them empty."""
        return self._replace(lows=np.maximum(self.lows, lows), highs=np.minimum(self.highs, highs))

    def solid(self) -> "Pieces":
        return self.take(self.lows <= self.highs)


def repeated(counts: Integers) -> Iterator[tuple[Indexes, Any]]:
    """Each index as often as its count says, with the number of each repeat, a million at a time.

    >>> [(at.tolist(), nth.tolist()) for at, nth in repeated(np.array([2, 0, 1]))]
    [([0, 0, 2], [0, 1, 0])]
    """
    if counts.max(initial=0) <= 1:
        yield np.flatnonzero(counts), 0
        return
    ends = np.cumsum(counts)
    for first in range(0, int(ends[-1]), _AT_ONCE):
        last = min(first + _AT_ONCE, int(ends[-1]))
        start, stop = np.searchsorted(ends, [first, last - 1], "right")
        own = np.diff(np.minimum(ends[start : stop + 1], last), prepend=first)
        indexes = np.repeat(np.arange(start, stop + 1), own)
        yield indexes, np.arange(first, last) - (ends - counts)[indexes]


def order_by(groups: NDArray[Any] | None, values: Integers) -> Indexes:
    order = np.argsort(values)
    return order if groups is None else order[np.argsort(groups[order], kind="stable")]


def flattened(pieces: Pieces, groups: NDArray[Any], weights: Integers) -> Pieces:
    """The same points in each group, as disjoint pieces whose weights are the depths there."""
    wide = pieces.highs.dtype == object or pieces.highs.max() == 2**63 - 1
    stops = (pieces.highs.astype(object) if wide else pieces.highs) + 1
    edges, count = np.concatenate([pieces.lows, stops]), len(stops)
    order = order_by(np.tile(groups, 2), edges)
    edges, signs = edges[order], np.where(order < count, 1, -1)
    depths = np.cumsum(signs * weights[order % count])
    covered = np.flatnonzero((np.cumsum(signs)[:-1] > 0) & (edges[:-1] < edges[1:]))
    ends = {"lows": edges[covered], "highs": edges[covered + 1] - 1}
    ends = {name: values.astype(pieces.lows.dtype) for name, values in ends.items()}
    return pieces.take(order[covered] % count)._replace(weights=depths[covered], **ends)
