"""A second set of ranges, inside which or outside which the first is counted.

A mask is a sorted list that every worker holds. Its ranges may go with some columns of the key and
of the label. Those are matched by their fingerprints, as labels are everywhere.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray
from xxhash import xxh64

from rangef0_beam import native
from rangef0_beam.columns.cells import Integers, narrowed
from rangef0_beam.columns.pieces import Indexes, Pieces, order_by, repeated
from rangef0_beam.columns.question import Column
from rangef0_beam.notes import Note
from rangef0_beam.sketches import arrays

MOST_RANGES = 50_000_000

Ids = NDArray[np.uint64]
Texts = Mapping[Column, pa.Array]

_INT64 = np.iinfo(np.int64)


class Matching(NamedTuple):
    """The columns by which a row finds its ranges in a mask."""

    keys: tuple[Column, ...] = ()
    labels: tuple[Column, ...] = ()

    def __bool__(self) -> bool:
        return bool(self.keys or self.labels)


def ids_of(columns: Sequence[Column], texts: Texts, count: int) -> Ids:
    """One fingerprint for each row's values in these columns. It is 0 for no columns."""
    parts = [arrays.fingerprints(_as_text(texts[column])) for column in columns]
    if len(parts) > 1:
        return arrays.tuple_fingerprints(parts)
    return parts[0] if parts else np.zeros(count, np.uint64)


def group_of(key_ids: Ids, label_ids: Ids) -> Ids:
    groups: Ids = key_ids * np.uint64(3) + label_ids
    return groups


@dataclass(frozen=True, eq=False)
class Mask:
    """Disjoint ranges, sorted by group and then by position."""

    matching: Matching
    groups: Ids
    starts: Indexes  # Where each group's ranges start, and one more for the end.
    key_ids: Ids  # Of each group.
    label_ids: Ids
    lows: Integers
    highs: Integers
    names: Texts  # The matched columns' text for each group, so far as that is known.
    notes: tuple[Note, ...] = ()  # On how its files were read.

    @staticmethod
    def of(
        matching: Matching,
        lows: Integers,
        highs: Integers,
        texts: Texts,
        label_ids: Ids | None = None,
    ) -> "Mask":
        """From closed ranges in any order. A store knows its labels only by `label_ids`."""
        key_ids = ids_of(matching.keys, texts, len(lows))
        label_ids = ids_of(matching.labels, texts, len(lows)) if label_ids is None else label_ids
        solid = np.flatnonzero(lows <= highs)
        groups = group_of(key_ids, label_ids)[solid]
        lows, highs = lows[solid], highs[solid]
        if matching:
            # Starts and ends may be sorted apart, which leaves their union as it is.
            order = order_by(groups, lows)
            lows, highs = lows[order], highs[order_by(groups, highs)]
            groups, solid = groups[order], solid[order]
        else:
            lows, highs = np.sort(lows), np.sort(highs)
        opens_group = np.concatenate([[True], groups[1:] != groups[:-1]])[: len(lows)]
        apart = (lows[1:] > highs[:-1]) & (lows[1:] - highs[:-1] != 1)
        opens = opens_group | np.concatenate([[True], apart])[: len(lows)]
        starts = np.append(np.flatnonzero(opens_group[opens]), np.count_nonzero(opens))
        rows = solid[opens_group]
        names = {column: cells.take(arrays.int64_array(rows)) for column, cells in texts.items()}
        ids = groups[opens_group], starts, key_ids[rows], label_ids[rows]
        return Mask(
            matching, *ids, narrowed(lows[opens]), narrowed(highs[np.roll(opens, -1)]), names
        )

    @cached_property
    def digest(self) -> str:
        """The same for masks that hold the same points."""
        state = xxh64()
        for column in self.groups, self.starts, self.lows, self.highs:
            state.update(
                str(column.tolist()).encode() if column.dtype == object else column.tobytes()
            )
        return state.hexdigest()

    def of_key(self, key_id: int) -> tuple[Pieces, Ids]:
        """The ranges that go with a key, and the label of each, to which its `rows` point."""
        own = self._groups_of(key_id)
        sizes = self.starts[own + 1] - self.starts[own]
        rows = np.repeat(np.arange(len(own)), sizes)
        at = np.arange(len(rows)) + (self.starts[own] - np.cumsum(sizes) + sizes)[rows]
        return Pieces(rows, self.lows[at], self.highs[at]), self.label_ids[own]

    def _groups_of(self, key_id: int) -> Indexes:
        ids, order = self._by_key
        wanted = np.uint64(key_id)
        return order[np.searchsorted(ids, wanted) : np.searchsorted(ids, wanted, "right")]

    @cached_property
    def _by_key(self) -> tuple[Ids, Indexes]:
        order = np.argsort(self.key_ids)
        return self.key_ids[order], order

    def fit(self, pieces: Pieces) -> Pieces:
        """The pieces that hold something, in wider integers if 64 bits would blur them."""
        pieces = pieces.solid()
        if self.highs.dtype != object or pieces.highs.max(initial=0) < _INT64.max:
            return pieces
        return pieces._replace(lows=pieces.lows.astype(object), highs=pieces.highs.astype(object))

    def has_any(self, groups: Ids) -> bool:
        """Of a mask that is not empty."""
        return bool((self.groups[self._nearest(groups)] == groups).any())

    def _nearest(self, groups: Ids) -> Indexes:
        """The place of each among the mask's groups, if it is there."""
        return np.minimum(np.searchsorted(self.groups, groups), len(self.groups) - 1)

    def overlaps(self, pieces: Pieces, groups: Ids | None) -> tuple[Integers, Integers]:
        """The first of the mask's ranges that each piece overlaps, and how many it does."""
        size = len(pieces.lows)
        if groups is None or not len(self.groups):
            firsts, counts = np.zeros(size, np.int64), np.full(size, len(self.lows), np.int64)
        else:
            at = self._nearest(groups)
            firsts = self.starts[at]
            counts = np.diff(self.starts)[at] * (self.groups[at] == groups)
        lows, highs = self._ends_for(pieces)
        if native.compiled and lows.dtype != object:
            native.overlaps.find(pieces.lows, pieces.highs, lows, highs, firsts, counts)
            return firsts, counts
        ends = firsts + counts
        firsts = _bisect(firsts, ends, lambda rows, at: highs[at] < pieces.lows[rows])
        return firsts, _bisect(
            firsts, ends, lambda rows, at: lows[at] <= pieces.highs[rows]
        ) - firsts

    def inside(self, pieces: Pieces, firsts: Integers, counts: Integers) -> Iterator[Pieces]:
        lows, highs = self._ends_for(pieces)
        for rows, nth in repeated(counts):
            at = firsts[rows] + nth
            yield pieces.take(rows).within(lows[at], highs[at]).solid()

    def outside(self, pieces: Pieces, firsts: Integers, counts: Integers) -> Iterator[Pieces]:
        """A piece that overlaps n of the mask's ranges has n + 1 parts around them, or fewer."""
        lows, highs = self._ends_for(pieces)
        yield pieces.take(counts == 0)
        if not len(lows):
            return
        nearest = np.minimum(firsts, len(lows) - 1)
        shows = (pieces.lows < lows[nearest]) | (pieces.highs > highs[nearest])
        split = np.flatnonzero(shows & (counts > 0))
        pieces, firsts, counts = pieces.take(split), firsts[split], counts[split]
        for rows, nth in repeated(counts + 1):
            own, at = pieces.take(rows), firsts[rows] + nth
            is_first, is_last = nth == 0, nth == counts[rows]
            before, after = highs.take(at - 1, mode="clip"), lows.take(at, mode="clip")
            kept = (is_first | (before < own.highs)) & (is_last | (after > own.lows))
            ends = np.where(is_first, own.lows, before + 1), np.where(is_last, own.highs, after - 1)
            yield own.within(*ends).take(kept).solid()

    def _ends_for(self, pieces: Pieces) -> tuple[Integers, Integers]:
        return self._wide if pieces.lows.dtype == object else self._narrow

    @cached_property
    def _wide(self) -> tuple[Integers, Integers]:
        return self.lows.astype(object), self.highs.astype(object)

    @cached_property
    def _narrow(self) -> tuple[Integers, Integers]:
        """For rows of 64 bits. A range wholly past those keeps only its place in order."""
        if object not in (self.lows.dtype, self.highs.dtype):
            return self.lows, self.highs
        lows, highs = (np.minimum(ends, _INT64.max).astype(np.int64) for ends in self._wide)
        return lows, highs


class Masks(NamedTuple):
    within: Mask | None = None
    outside: Mask | None = None


def _as_text(cells: pa.Array) -> pa.Array:
    return cells if cells.type == pa.string() else cells.cast(pa.string())


def _bisect(firsts: Integers, ends: Integers, is_before: Any) -> Integers:
    """For each row, the first index in [first, end) that is not before what it looks for."""
    firsts, ends = firsts.copy(), ends.copy()
    while len(rows := np.flatnonzero(firsts < ends)):
        middles = (firsts[rows] + ends[rows]) // 2
        before = is_before(rows, middles).astype(bool)
        firsts[rows[before]], ends[rows[~before]] = middles[before] + 1, middles[~before]
    return firsts
