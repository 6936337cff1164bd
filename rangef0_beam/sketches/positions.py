"""Where a record's points lie on the one line that a sketch samples.

The line has three zones of 2^128 points, with gaps between them so that no range joins two:

- `PLAIN`: positions from 0 to 2^128 - 1 that have no label.
- `LABELLED`: a label's fingerprint above a 64-bit position. Negative positions without a label
  lie here too, under the fingerprint 0.
- `REFUNDS`: laid out like `LABELLED`, but its points count as -1. Distinct sums use it.
"""

from collections.abc import Iterator
from typing import Any

from numpy.typing import NDArray

from rangef0_beam.errors import InputError
from rangef0_beam.sketches.labels import fingerprint, is_integer

PLAIN, LABELLED, REFUNDS = ZONES = range(3)
ZONE_SHIFT = 129
ZONE_SIZE = 2**128
BIAS = 2**63

Range = tuple[int, int]


def labelled(zone: int, label_fingerprint: int, position: int) -> int:
    return zone << ZONE_SHIFT | label_fingerprint << 64 | position + BIAS


def plain(low: int, high: int) -> list[Range]:
    """One range of the line, or two if [low, high] crosses zero."""
    below = [(labelled(LABELLED, 0, low), labelled(LABELLED, 0, min(high, -1)))] if low < 0 else []
    return below + ([(max(low, 0), high)] if high >= 0 else [])


def place(low: object, high: object, label: object, zone: int = LABELLED) -> list[Range]:
    """Checks a closed range, and gives the ranges of the line that it covers."""
    first, last = integer(low), integer(high)
    if last < first:
        raise InputError(f"the range [{first}, {last}] ends before it starts")
    if first < -BIAS or last >= (ZONE_SIZE if label is None else BIAS):
        reach = "2**128 - 1" if label is None else "2**63 - 1 under a label"
        raise InputError(f"[{first}, {last}] is out of range: positions run from -2**63 to {reach}")
    if label is None:
        return plain(first, last)
    hashed = fingerprint(label)
    return [(labelled(zone, hashed, first), labelled(zone, hashed, last))]


def place_rows(
    lows: NDArray[Any], highs: NDArray[Any], fingerprints: NDArray[Any] | None, zone: int
) -> Iterator[tuple[int, Range]]:
    """Each checked row's number and ranges of the line. An empty row has none."""
    for row, (low, high) in enumerate(zip(lows.tolist(), highs.tolist(), strict=True)):
        if high < low:
            continue
        if fingerprints is None:
            yield from ((row, piece) for piece in plain(low, high))
        else:
            first = labelled(zone, int(fingerprints[row]), low)
            yield row, (first, first + high - low)


def integer(position: object) -> int:
    if not is_integer(position):
        raise InputError(f"a position must be an integer, not {position!r}")
    return int(position)
