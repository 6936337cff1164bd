"""The ranges that an engine holds, taken off the line and back to positions, as arrays."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rangef0_beam.sketches.positions import BIAS, LABELLED, PLAIN
from rangef0_beam.sketches.ranges.plan import Engine

# In this unit IPv4 lies below zero and IPv6 from zero up, so -1 and 0 are not neighbours.
ADDRESSES = "addresses"

Positions = NDArray[Any]  # int64, or Python's integers if any position needs more bits.


class Ranges(NamedTuple):
    """Closed, disjoint and in order."""

    lows: Positions
    highs: Positions


class Labelled(NamedTuple):
    """Closed, and in order under each label."""

    lows: NDArray[np.int64]
    highs: NDArray[np.int64]
    fingerprints: NDArray[np.uint64]


_NO_LABELS = Labelled(np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0, np.uint64))


def held(engine: Engine, unit: str) -> tuple[Ranges, Labelled]:
    """Those without a label, and those with one."""
    words = engine.words(LABELLED)
    if not len(words):  # Most sketches have none, and a list may have millions of keys.
        return Ranges(*_plain_ends(engine.words(PLAIN)).T.copy()), _NO_LABELS
    ends = (words[:, 1::2] ^ np.uint64(BIAS)).view(np.int64)
    negative = int(np.count_nonzero(words[:, 0] == 0))
    below, above = ends[:negative], _plain_ends(engine.words(PLAIN))
    if negative and len(above) and below[-1, 1] == -1 and above[0, 0] == 0 and unit != ADDRESSES:
        above[0, 0], below = int(below[-1, 0]), below[:-1]
    plain = np.concatenate([below, above])
    labelled = Labelled(ends[negative:, 0], ends[negative:, 1], words[negative:, 0])
    return Ranges(plain[:, 0].copy(), plain[:, 1].copy()), labelled


def between(ranges: Ranges, unit: str) -> Ranges:
    """The gaps from each range to the next. There is none between two families of addresses."""
    lows, highs = ranges.highs[:-1] + 1, ranges.lows[1:] - 1
    if unit != ADDRESSES:
        return Ranges(lows, highs)
    one_family = (ranges.highs[:-1] < 0) == (ranges.lows[1:] < 0)
    return Ranges(lows[one_family], highs[one_family])


def _plain_ends(words: NDArray[np.uint64]) -> Positions:
    if not len(words) or (not words[-1, 2] and int(words[-1, 3]) < 2**63):
        return words[:, 1::2].astype(np.int64)
    wide: Positions = words[:, ::2].astype(object) << 64 | words[:, 1::2].astype(object)
    return wide
