"""The weight at a point, heavy hitters and maximum depth (Tirthapura and Woodruff, section 2).

There are three kinds of table, with independent hashes. Rows of point counters give weights.
Quadtrees propose heavy points. Nested levels give the L2 norm, which every bound is a share of. The
point counters cannot give it themselves: under affine signs, broad cover nearly always cancels.
"""

from fractions import Fraction
from functools import lru_cache
from math import comb, sqrt
from typing import Any, NamedTuple

import numpy as np

from rangef0_beam.errors import InputError
from rangef0_beam.sketches.bounds import median_copies
from rangef0_beam.sketches.estimate import Estimate
from rangef0_beam.sketches.weighted import quadtree
from rangef0_beam.sketches.weighted.affine_counters import LEVELS, enter, read
from rangef0_beam.sketches.weighted.depth_grid import DepthGrid
from rangef0_beam.sketches.weighted.linear_sketch import (
    LinearSketch,
    Name,
    Role,
    Size,
    checked_layout,
    power_of_two,
)
from rangef0_beam.sketches.weighted.recursive_sum import median_moment
from rangef0_beam.sketches.weighted.weighted_boxes import Boxes, Integers, check_dimensions, whole
from rangef0_beam.sketches.weighted.weighted_sketch import checked_number, exactly

Point = tuple[int, ...]

# Lemma 3: a row of 16 / epsilon^2 buckets is off by epsilon of the norm at most this often.
ROW_FAILURE = Fraction(1, 16)

# Measured: F_2 is below 1 + NORM_SLACK / sqrt(buckets) times one copy's estimate as often.
NORM_BUCKETS, NORM_SLACK = 1024, 12


class HeavyHitters(NamedTuple):
    """`points` is heaviest first. No other point's weight is larger in size than `ceiling`."""

    points: dict[Point, Estimate]
    ceiling: int


class RectangleCountSketch(LinearSketch):
    """The weight at any point, to within about `epsilon` of the L2 norm of all points' weights.

    That suits spiky data, such as the difference of two nearly equal streams. On broad cover the
    norm is far above any one weight, and the bounds are wide to match.

    A box costs the product, over its dimensions, of the logarithm of its side, for each level of
    the quadtree.

    >>> before, after = RectangleCountSketch(), RectangleCountSketch()
    >>> before.add([(0, 99), (0, 99)])
    >>> after.add([(0, 99), (0, 99)])
    >>> after.add([(7, 7), (3, 4)], weight=5)
    >>> list((after - before).heavy_hitters().points)
    [(7, 3), (7, 4)]
    """

    _KIND = 8
    _MEASURE = "box-weights"

    def __init__(self, epsilon: float = 0.05, delta: float = 0.01, seed: int = 0) -> None:
        self._start(self._header_of(epsilon, delta, seed), {})

    def weight_at(self, point: Any) -> Estimate:
        """The sum of the weights of the boxes that hold a point.

        Linear in the size of the sketch at first, then O(1) until the next input.

        >>> sketch = RectangleCountSketch()
        >>> sketch.add([(0, 9), (0, 9)], weight=2)
        >>> sketch.add([(5, 20), (5, 20)], weight=-7)
        >>> int(sketch.weight_at((5, 9)))
        -5
        """
        if not isinstance(point, tuple | list | np.ndarray):
            raise InputError(f"a point is a sequence of coordinates, not {point!r}")
        points = np.array([[whole(coordinate, "a coordinate") for coordinate in point]], np.int64)
        check_dimensions(len(point))
        if self._is_empty():
            return exactly(0)
        if len(point) != self._dimensions:
            raise InputError(f"the boxes have {self._dimensions} dimensions, not {len(point)}")
        if (boxes := self.few_boxes()) is not None:
            inside = ((boxes.lows <= points) & (points <= boxes.highs)).all(axis=1)
            return exactly(int(boxes.weights[inside].sum()))
        return self._weights_at(points)[0]

    def heavy_hitters(self, share: float | None = None) -> HeavyHitters:
        """The points whose weight, of either sign, is at least `share` of the L2 norm.

        Points above `share - epsilon` may be listed too. `share` is at least twice `epsilon`, which
        is the default. Linear in the size of the sketch.

        >>> sketch = RectangleCountSketch()
        >>> sketch.add([(0, 99)])
        >>> sketch.add([(40, 40)], weight=-9)
        >>> sketch.heavy_hitters(0.5)
        HeavyHitters(points={(40,): Estimate(value=-8, lower=-8, upper=-8, exact=True)}, ceiling=1)
        """
        least = min(1.0, 2 * self.epsilon)
        share = checked_number(least if share is None else share, "share", least, 1)
        if (boxes := self.few_boxes()) is not None:
            grid = DepthGrid(boxes)
            bar = share * sqrt(grid.moment(2)) * (1 - 1e-12)
            found = {point: exactly(weight) for point, weight in grid.points(bar)}
            ceiling = max((abs(depth) for depth in grid.volumes if abs(depth) < bar), default=0)
        else:
            points, guesses = self._remember("candidates", self._candidates)
            bar = (share - self.epsilon / 2) * self._norm()
            heavy = np.minimum(np.abs(guesses), 2 * np.abs(self._readings(points))) >= max(bar, 1)
            points, guesses = points[heavy], guesses[heavy]
            found = dict(zip(map(tuple, points.tolist()), self._weights_at(points), strict=True))
            ceiling = self._ceiling(points, guesses, self.delta / 2)
        order = sorted(found, key=lambda point: (-abs(int(found[point])), point))
        return HeavyHitters({point: found[point] for point in order}, ceiling)

    def maximum_depth(self) -> Estimate:
        """The largest weight of any point, and at least 0. Linear in the size of the sketch.

        If no point stands out from the noise, the value is 0 and only the upper bound informs.

        >>> sketch = RectangleCountSketch()
        >>> sketch.add_arrays([[0, 0], [5, 5], [8, 0]], [[6, 6], [9, 9], [9, 4]])
        >>> int(sketch.maximum_depth())
        2
        """
        if (boxes := self.few_boxes()) is not None:
            return exactly(max([0, *DepthGrid(boxes).volumes]))
        points, guesses = self._remember("candidates", self._candidates)
        deepest = points[np.argsort(-guesses, kind="stable")[:1]]
        reading, radius = int(self._readings(deepest).max(initial=0)), self._radius(self.delta / 4)
        upper = self._ceiling(points[:0], guesses[:0], self.delta / 4)
        # The best of many candidates looks deep even if all are noise.
        value = reading if 2 * reading > radius else 0
        return Estimate(value, max(0, reading - radius), upper, False)

    def estimate(self) -> Estimate:
        """The maximum depth."""
        return self.maximum_depth()

    def _readings(self, points: Integers) -> Integers:
        rows = self._copies(Role.POINTS)
        readings = [read(row[0], self._hash(name).places(points)) for name, row in rows.items()]
        middle: Integers = np.sort(readings, axis=0)[len(rows) // 2]
        return middle

    def _weights_at(self, points: Integers) -> list[Estimate]:
        radius = self._radius(self.delta / 2)
        return [Estimate(w, w - radius, w + radius, False) for w in self._readings(points).tolist()]

    def _candidates(self) -> tuple[Integers, Integers]:
        """The points that the quadtrees propose, with the quadtrees' own view of their weights."""
        trees = [(self._tree(name), table) for name, table in self._copies(Role.TREE).items()]
        found = [tree.search(table, table.shape[1] // 8) for tree, table in trees]
        points = np.unique(np.concatenate(found), axis=0)
        guesses = np.array([tree.weights(table, points) for tree, table in trees])
        return points, np.sort(guesses, axis=0)[len(trees) // 2]

    def _ceiling(self, points: Integers, weights: Integers, risk: float) -> int:
        """Bounds the weight of all other points, whether or not the quadtrees would find them.

        The heaviest of them is within the radius of its median counter, and no counter of a row is
        larger than the row's largest.
        """
        largest = sorted(
            int(np.abs(row - enter(self._hash(name).places(points), weights, row.size)).max())
            for name, row in self._copies(Role.POINTS).items()
        )
        return largest[len(largest) // 2] + self._radius(risk)

    def _norm(self) -> float:
        tables = list(self._copies(Role.LEVELS).values())
        return self._remember("norm", lambda: sqrt(median_moment(tables, 2)))

    def _radius(self, risk: float) -> int:
        """Chebyshev: the median is further off than this with probability `risk` at most."""
        buckets = self._layout[Name(Role.POINTS, 0)].buckets
        slack = 1 + NORM_SLACK / sqrt(min(buckets, NORM_BUCKETS))
        failure = _row_failure(len(self._copies(Role.POINTS)), risk)
        return int(self._norm() * sqrt(slack / (failure * buckets)))

    def _tree(self, name: Name) -> quadtree.Quadtree:
        return quadtree.Quadtree((self.seed, *name), self._dimensions)

    def _plan(self) -> None:
        self._lay_out(_layout(self.epsilon, self.delta))

    def _count(self, name: Name, boxes: Boxes, buckets: int) -> Integers:
        if name.role == Role.TREE:
            return self._tree(name).count(boxes, buckets)
        return self._hash(name).count(boxes, buckets, levelled=name.role == Role.LEVELS)


@lru_cache(maxsize=256)
def _row_failure(rows: int, risk: float) -> float:
    """How often each row may fail, if most of them are to fail with probability `risk`."""
    majority = rows // 2 + 1
    return float((risk / comb(rows, majority)) ** (1 / majority))


@lru_cache(maxsize=256)
def _layout(epsilon: float, delta: float) -> dict[Name, Size]:
    buckets = power_of_two(1 / (ROW_FAILURE * epsilon**2))
    rows = max(5, median_copies(delta / 2, ROW_FAILURE))
    kinds = (
        (Role.POINTS, rows, Size(1, buckets)),
        (Role.LEVELS, rows, Size(LEVELS, min(buckets, NORM_BUCKETS))),
        (Role.TREE, rows // 2 | 1, Size(quadtree.MOST_ROWS, buckets)),
    )
    layout = {Name(role, copy): size for role, copies, size in kinds for copy in range(copies)}
    return checked_layout(layout, "raise epsilon")
