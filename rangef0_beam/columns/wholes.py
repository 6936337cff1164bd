"""How much a key could cover in a window, of which its answer is a share."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from rangef0_beam.columns import masks
from rangef0_beam.columns.cells import Integers
from rangef0_beam.columns.pieces import Pieces
from rangef0_beam.columns.question import Figure
from rangef0_beam.columns.scope import Scope, id_of

_MOST_KEYS = 1 << 16  # That are remembered.
_END = 2**129  # Past every position.


class _Edges(NamedTuple):
    """Sorted positions with their running sums, which are kept in halves so as not to overflow."""

    positions: Integers
    sums: tuple[Integers, Integers]

    @staticmethod
    def of(positions: Integers) -> "_Edges":
        ordered = np.sort(positions)
        return _Edges(ordered, (np.cumsum(ordered >> 32), np.cumsum(ordered & 0xFFFFFFFF)))

    def distances(self, position: int) -> tuple[int, int]:
        """How many lie before this position, and the sum of their distances from it."""
        ordered = self.positions
        if not len(ordered) or position <= int(ordered[0]):
            return 0, 0
        count = len(ordered) if position > int(ordered[-1]) else int(ordered.searchsorted(position))
        total = (int(self.sums[0][count - 1]) << 32) + int(self.sums[1][count - 1])
        return count, count * position - total


class Wholes:
    """There is no whole if any number of labels could each cover the period anew."""

    def __init__(self, scope: Scope) -> None:
        self._scope, self._question = scope, scope.converter.question
        self._free = [one for one in self._question.labels if one not in self._question.keys]
        self._exist = self._question.figure is Figure.RANGE and self._are_bounded()
        self.vary_by_key = self._exist and any(
            set(self._question.keys) & {*one.matching.keys, *one.matching.labels}
            for one in filter(None, scope.masks)
        )
        self._known: dict[tuple[Any, ...], tuple[_Edges, _Edges]] = {}

    def of(self, key: tuple[Any, ...], window: int | None) -> int | None:
        """`key` is empty unless wholes vary by key."""
        if not self._exist:
            return None
        windows = self._scope.windows
        if window is None or not (windows and self._scope.cuts_ranges):
            return self._below(key, _END)
        start, stop = (windows.start_of(number) for number in (window, window + 1))
        return self._below(key, stop) - self._below(key, start)

    def _are_bounded(self) -> bool:
        scope, (within, outside) = self._scope, self._scope.masks
        if not self._free:
            period = None not in scope.limits and not scope.converter.time_rule
            return bool(within or scope.cuts_ranges or period)
        every = self._question.labels
        keyed = [one for one in every if one not in self._free]
        return (
            within is not None
            and within.matching.labels == every
            and set(keyed) <= set(within.matching.keys)
            and (outside is None or outside.matching.labels in ((), every))
        )

    def _below(self, key: tuple[Any, ...], position: int) -> int:
        """The key's countable points before this position: in O(log n), after the first time."""
        if (edges := self._known.get(key)) is None:
            found = [Pieces(*[np.zeros(0, np.int64)] * 3), *map(Pieces.solid, self._countable(key))]
            lows, highs = (np.concatenate([one[side] for one in found]) for side in (1, 2))
            self._known = self._known if len(self._known) < _MOST_KEYS else {}
            edges = self._known[key] = _Edges.of(lows), _Edges.of(highs)
        (_, opened), (count, closed) = (side.distances(position) for side in edges)
        return opened - closed + count

    def _countable(self, key: tuple[Any, ...]) -> Iterable[Pieces]:
        scope, (within, outside) = self._scope, self._scope.masks
        values = dict(zip(self._question.keys, key, strict=False))
        if within and self._free:
            pieces, labels = within.of_key(int(id_of(within.matching.keys, values)[0]))
            if object in (pieces.lows.dtype, pieces.highs.dtype):
                pieces = pieces._replace(
                    lows=pieces.lows.astype(object), highs=pieces.highs.astype(object)
                )
            if not outside:
                return [scope.clip(pieces)]
            labels = labels * np.uint64(bool(outside.matching.labels))
            groups = masks.group_of(id_of(outside.matching.keys, values), labels)
            return scope.masked([scope.clip(pieces)], outside, groups)
        wide = any(one.highs.dtype == object for one in filter(None, scope.masks))
        wide = wide or any(abs(end or 0) >= 2**63 for end in scope.limits)
        line = np.array([-(2**63), 2**128 - 1 if wide else 2**63 - 1], object if wide else np.int64)
        lows, highs = scope.restrict(values, line[:1], line[1:])
        return [Pieces(np.zeros(len(lows), np.intp), lows, highs)]
