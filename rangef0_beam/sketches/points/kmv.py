"""Distinct items from the smallest hashes (Bar-Yossef et al., section 2).

Of n random hashes between 0 and 1, about t lie below t / n. So the hash that has t below it tells
n. docs/internals/distinct.md has the constants.
"""

from math import ceil, log, log1p

from rangef0_beam.sketches import varint
from rangef0_beam.sketches.points import item_hash, packing
from rangef0_beam.sketches.points.packing import Words
from rangef0_beam.sketches.points.point_sketch import PointSketch, Summary


class SmallestHashes(Summary):
    hashes = item_hash.NO_HASHES

    @staticmethod
    def sizes(epsilon: float, delta: float) -> tuple[int, int]:
        """Chernoff's bound on guessing too high, the likelier fault, gets half of delta.

        >>> SmallestHashes.sizes(0.02, 0.01)
        (27202, 27201)
        """
        below = ceil(log(2 / delta) / (log1p(epsilon) - epsilon / (1 + epsilon)))
        return below + 1, below

    @property
    def nbytes(self) -> int:
        return self.hashes.nbytes

    def add(self, hashes: Words) -> None:
        if len(self.hashes) == self.capacity:
            hashes = hashes[hashes < self.hashes[-1]]
        # A copy, since a slice would keep the whole union alive.
        self.hashes = item_hash.union(self.hashes, hashes)[: self.capacity].copy()

    def merge(self, other: "SmallestHashes") -> None:
        self.add(other.hashes)

    def count(self) -> float:
        # The paper counts the last hash too, which overestimates by one part in the capacity.
        return (self.capacity - 1) * 2**64 / int(self.hashes[-1])

    def dump(self) -> bytes:
        return packing.pack_set(self.hashes)

    def load(self, reader: varint.Reader) -> None:
        self.hashes = packing.unpack_set(reader, self.capacity, bits=64)
        varint.require(len(self.hashes) == self.capacity, "it holds too few hashes")


class KmvSketch(PointSketch):
    """Counts distinct items from their `capacity` smallest hashes. Exact below that many.

    >>> sketch = KmvSketch()
    >>> for item in "a", "b", "a":
    ...     sketch.add(item)
    >>> sketch.estimate()
    Estimate(value=2, lower=2, upper=2, exact=True)
    """

    __slots__ = ()

    _KIND = 3
    _SUMMARY = SmallestHashes
