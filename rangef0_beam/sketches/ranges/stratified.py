"""The stratified sampler: one sampled point in each aligned cell of 2^level points.

A hashed bit picks each cell's left or right half, and the cell's point is that half's point.
So samples are nested, each point is sampled with probability 2^-level, and different cells
are independent if the hash is taken to be random (Gibbons and Tirthapura's public coins).
"""

from collections.abc import Iterator
from fractions import Fraction

from rangef0_beam.sketches.positions import ZONE_SHIFT, ZONE_SIZE, ZONES

WORD = 2**64 - 1
GOLDEN = 0x9E3779B97F4A7C15


def mix(x: int) -> int:
    """SplitMix64's output function."""
    x &= WORD
    x = (x ^ x >> 30) * 0xBF58476D1CE4E5B9 & WORD
    x = (x ^ x >> 27) * 0x94D049BB133111EB & WORD
    return x ^ x >> 31


class StratifiedSampler:
    TOP_LEVEL = 128

    def __init__(self, seed: int) -> None:
        self._keys = [mix(mix(seed) + (zone + 1) * GOLDEN) for zone in ZONES]
        self._bucket_keys = [mix(mix(seed) + (zone + 4) * GOLDEN) for zone in ZONES]

    @staticmethod
    def weight(level: int) -> Fraction:
        """How many points a sampled point stands for."""
        return Fraction(1 << level)

    def count(self, low: int, high: int, level: int) -> int:
        """The sampled points in [low, high]. O(1): each end's walk takes two steps on average."""
        cells = (high >> level) - (low >> level)
        return cells + (self._side(high, level) <= 0) - (self._side(low, level) < 0)

    def points(self, low: int, high: int, level: int) -> Iterator[tuple[int, int]]:
        """Each of those points as its height, the highest level that samples it, and a hash.

        A point is the only one of its height in its cell at that level, so the cell is hashed.
        """
        first = (low >> level) + (self._side(low, level) < 0)
        for cell in range(first, first + self.count(low, high, level)):
            x, height = cell << level, level
            while height < self.TOP_LEVEL and self._goes_right(x, height + 1) == x >> height & 1:
                height += 1
            zone, top = x >> ZONE_SHIFT, x % ZONE_SIZE >> height
            key = mix(self._bucket_keys[zone] ^ top >> 64)
            yield height, mix(key + (top & WORD) * GOLDEN + height)

    def _side(self, x: int, level: int) -> int:
        """Whether the point of x's cell lies left of x (-1), at x (0) or right of x (1)."""
        for bit in reversed(range(level)):
            if turn := self._goes_right(x, bit + 1) - (x >> bit & 1):
                return turn
        return 0

    def _goes_right(self, x: int, level: int) -> int:
        """The choice of x's cell. One hash holds the 63 choices of a tree of six levels."""
        zone, x = divmod(x, 1 << ZONE_SHIFT)
        tree = (level - 1) // 6
        root_level = 6 * tree + 6
        name = x >> root_level << root_level | tree
        choices = mix(mix(self._keys[zone] ^ name >> 64) + (name & WORD) * GOLDEN)
        width = 1 << root_level - level
        return choices >> width + (x >> level) % width & 1
