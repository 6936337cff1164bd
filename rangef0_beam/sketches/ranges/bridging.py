"""Closes the short gaps of an exact union.

Closing a part of the input and then the whole gives what closing only the whole gives. So a sketch
may be closed whenever it is read, and merged afterwards.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from math import floor

import numpy as np
from numpy.typing import NDArray

from rangef0_beam.errors import InputError, MergeError
from rangef0_beam.sketches import facts
from rangef0_beam.sketches.header import Header
from rangef0_beam.sketches.ranges import listing
from rangef0_beam.sketches.ranges.listing import Positions
from rangef0_beam.sketches.ranges.plan import Engine
from rangef0_beam.sketches.scale import NANOSECONDS, Scale

_DAY = 86400


@dataclass(frozen=True)
class Bridge:
    """The longest gap to close: seconds if it is a duration, and else in the ranges' own terms."""

    size: Decimal
    is_duration: bool = False

    def __str__(self) -> str:
        text = f"{self.size:f}"
        return (text.rstrip("0").rstrip(".") if "." in text else text) + "s" * self.is_duration

    @staticmethod
    def of(spelling: str) -> "Bridge":
        """The reverse of `str`."""
        return Bridge(Decimal(spelling.removesuffix("s")), spelling.endswith("s"))

    @property
    def facts(self) -> facts.Facts:
        """As a question, 15 minutes and 900 are one."""
        days, rest = divmod(Fraction(self.size), _DAY)
        asked = f"{days}d" if self.is_duration and days and not rest else str(self).rstrip("s")
        return facts.of(facts.BRIDGE, str(self)) | facts.of(facts.QUESTION, f"--bridge {asked}")

    def positions(self, scale: Scale) -> int:
        """The most whole positions that are no longer.

        >>> Bridge(Decimal("1.5")).positions(Scale(decimals=2))
        150
        """
        size = Fraction(self.size)
        if scale.unit in NANOSECONDS:
            return floor(size * NANOSECONDS["seconds"])
        if not self.is_duration:
            return floor(size * int(10**scale.decimals))
        if scale.unit != "days":
            raise InputError(
                f"the bridge {self} is a length of time, but the ranges are of "
                f"{scale.unit or 'plain numbers'}: give it as a number"
            )
        return floor(size / _DAY)


@lru_cache(maxsize=256)
def longest_gap(header: Header) -> int:
    """In positions. It is 0 without a bridge."""
    spellings = facts.about(facts.BRIDGE, header.facts)
    sizes = {Bridge.of(spelling).positions(header.scale) for spelling in spellings}
    if len(sizes) > 1:
        raise MergeError(f"cannot combine sketches with the bridges {' and '.join(spellings)}")
    return max(sizes, default=0)


@lru_cache(maxsize=256)
def check_merge(header: Header) -> None:
    """Refuses the header of a merge whose gaps could not be closed."""
    spellings = facts.about(facts.BRIDGE, header.facts)
    if spellings and not header.parameters.exact:
        raise MergeError(
            f"cannot combine a sketch with the bridge {spellings[0]} and one that is not exact: "
            "the gaps of a sample are not those of its input"
        )
    if len(spellings) > 1 and (
        header.scale.unit or len({one.rstrip("s") for one in spellings}) > 1
    ):
        longest_gap(header)


def fillings(
    engine: Engine, header: Header
) -> Iterator[tuple[Positions, Positions, NDArray[np.uint64] | None]]:
    """The lows, highs and fingerprints of the gaps that the header's bridge closes."""
    # An empty sketch has met no unit, so there is no saying what its bridge means.
    if not _has_bridge(header) or not engine.tally(0, 0)[3] or not (most := longest_gap(header)):
        return
    plain, (lows, highs, fingerprints) = listing.held(engine, header.scale.unit)
    if len(plain.lows) > 1:
        gaps = listing.between(plain, header.scale.unit)
        short = _at_most(*gaps, most)
        yield gaps.lows[short], gaps.highs[short], None
    if len(lows) > 1:
        gaps = listing.Ranges(highs[:-1] + 1, lows[1:] - 1)
        short = _at_most(*gaps, most) & (fingerprints[:-1] == fingerprints[1:])
        yield gaps.lows[short], gaps.highs[short], fingerprints[1:][short]


@lru_cache(maxsize=256)
def _has_bridge(header: Header) -> bool:
    return bool(facts.about(facts.BRIDGE, header.facts))


def _at_most(lows: Positions, highs: Positions, most: int) -> NDArray[np.bool_]:
    if lows.dtype == object:
        return np.asarray(highs - lows < most, bool)
    # A gap can be longer than int64 holds, and then the difference has wrapped round.
    return np.asarray((highs - lows).view(np.uint64) < np.uint64(min(most, 2**64 - 1)))
