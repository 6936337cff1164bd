"""Sampled positions, for moments without deletions (Tirthapura and Woodruff, section 4).

The paper counts the weight that reaches each position after it was sampled, which depends on the
order of the stream and so cannot merge. This keeps only the sample, which can; a second pass then
counts each position's whole depth.
"""

import copy
from math import ceil, log
from typing import ClassVar

import numpy as np
from xxhash import xxh64_intdigest

from rangef0_beam.sketches import varint
from rangef0_beam.sketches.estimate import Estimate
from rangef0_beam.sketches.weighted import signed_arrays
from rangef0_beam.sketches.weighted.affine_counters import random_words
from rangef0_beam.sketches.weighted.depth_counts import DepthCounts
from rangef0_beam.sketches.weighted.weighted_boxes import (
    MASS_LIMIT,
    MOST_DIMENSIONS,
    Boxes,
    Integers,
)
from rangef0_beam.sketches.weighted.weighted_sketch import (
    WeightedSketch,
    check_memory,
    checked_number,
    exactly,
)

# The second pass holds about this many arrays of the sample's size.
_WORKING_COPIES = 8


class BoxSampleSketch(WeightedSketch):
    """Independent positions, each drawn in proportion to its depth. Weights are not negative.

    F_k is within `epsilon` if the deepest point's depth^(k - 1) is at most `skew` times the mean of
    that over all draws, F_k / F_1. Its bounds hold whatever the skew.

    A batch of boxes costs O(1) for each box, and O(log) for each position.

    >>> lows = np.arange(2000).reshape(-1, 1)
    >>> sample = BoxSampleSketch()
    >>> sample.add_arrays(lows, lows + 2)
    >>> depths = sample.second_pass()
    >>> depths.add_arrays(lows, lows + 2)
    >>> round(depths.moment(3).value, -3)
    54000.0
    """

    _KIND = 10
    _MEASURE = "box-moment"
    SIGNED = False
    _DEFAULTS: ClassVar[dict[str, float]] = {"skew": 8.0}

    def __init__(
        self, epsilon: float = 0.05, delta: float = 0.01, seed: int = 0, *, skew: float = 8
    ) -> None:
        self._start(self._header_of(epsilon, delta, seed), settings(skew))

    @property
    def positions(self) -> Integers:
        """The sample, as (positions, dimensions). It is empty while the boxes are all kept."""
        self._settle()
        positions = self._positions.view()
        positions.flags.writeable = False
        return positions

    def estimate(self) -> Estimate:
        """F_1, the sum of weight x volume, which is all that one pass knows. Exact, and O(1)."""
        return exactly(self._mass)

    def second_pass(self) -> DepthCounts:
        """Empty counts, to be given the same boxes again. O(n log n) for n positions."""
        return DepthCounts(copy.copy(self))

    @property
    def most_words(self) -> int:
        return 2 * self._size

    def _plan(self) -> None:
        skew = settings(**self._settings)["skew"]
        self._size = ceil((2 + self.epsilon) * skew * log(2 / self.delta) / self.epsilon**2)
        check_memory(
            8 * MOST_DIMENSIONS * _WORKING_COPIES * self._size, "raise epsilon or lower skew"
        )
        if self._summarised:
            self._positions: Integers = self._positions[: self._size]
        else:
            self._positions, self._sampled_mass, self._history = np.zeros((0, 0), np.int64), 0, 0

    def _summarise(self, boxes: Boxes) -> None:
        ends = np.cumsum(boxes.masses)
        digest = xxh64_intdigest(boxes.rows.astype("<i8").tobytes())
        taken, tickets = self._raffle(int(ends[-1]), digest)
        rows = np.searchsorted(ends, tickets, "right")
        chosen = boxes.take(rows)
        offsets = (ends[rows] - 1 - tickets) // chosen.weights
        for axis, sides in enumerate((chosen.highs - chosen.lows + 1).T):
            offsets, steps = np.divmod(offsets, sides)
            chosen.lows[:, axis] += steps
        self._replace(taken, chosen.lows)

    def _absorb_summary(self, other: "BoxSampleSketch") -> None:
        theirs = other._positions[: self._size]
        if not self._summarised:
            self._positions = theirs
            self._sampled_mass, self._history = other._sampled_mass, other._history
            return
        taken, _ = self._raffle(other._sampled_mass, other._history)
        self._replace(taken, theirs[taken])

    def _raffle(self, mass: int, digest: int) -> tuple[Integers, Integers]:
        """The slots that pass to a newcomer of this mass, each with a uniform ticket below it.

        The draws hash all that came before, so a repeat of the same boxes gets new ones.
        """
        total = self._sampled_mass = self._sampled_mass + mass
        self._history = int(random_words((self.seed, self._history, digest, total), 1)[0])
        tickets, open_slots = np.empty(self._size, np.int64), np.arange(self._size)
        attempt, surplus = 0, np.uint64(64 - total.bit_length())
        while len(open_slots):
            tickets[open_slots] = random_words((self._history, attempt), len(open_slots)) >> surplus
            attempt, open_slots = attempt + 1, open_slots[tickets[open_slots] >= total]
        taken = np.flatnonzero(tickets < mass)
        return taken, tickets[taken]

    def _replace(self, slots: Integers, points: Integers) -> None:
        """Never changes an array, so sketches may share them."""
        self._positions = self._positions.copy() if self._summarised else points
        self._positions[slots] = points

    def _dump_summary(self) -> bytes:
        return self._history.to_bytes(8, "little") + signed_arrays.encode(self._positions)

    def _load_summary(self, reader: varint.Reader) -> None:
        self._sampled_mass, self._history = self._mass, int.from_bytes(reader.take(8), "little")
        self._positions = signed_arrays.decode(reader, self._size, self._dimensions)

    @property
    def nbytes(self) -> int:
        return super().nbytes + self._positions.nbytes


def settings(skew: float) -> dict[str, float]:
    return {"skew": checked_number(skew, "skew", 1, MASS_LIMIT)}
