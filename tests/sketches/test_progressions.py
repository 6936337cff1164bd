import itertools
import random

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rangef0_beam import InputError, RangeSketch
from rangef0_beam.sketches import positions
from rangef0_beam.sketches.ranges.plan import Plan
from tests.oracles import holds

SMALL = {"sampler": "affine", "epsilon": 0.5, "delta": 0.2}
RANGES = st.builds(
    range, st.integers(-40, 40), st.integers(-40, 40), st.integers(-9, 9).filter(bool)
)


def of_progressions(progressions, **parameters):
    sketch = RangeSketch(**SMALL | parameters)
    for points in progressions:
        sketch.add_progression(points)
    return sketch


@given(st.lists(RANGES, max_size=5))
def test_short_progressions_are_exact(engine, progressions):
    estimate = of_progressions(progressions).estimate()
    assert (estimate.value, estimate.exact) == (len(set().union(*progressions)), True)


def test_each_copy_holds_just_the_sampled_points_of_mixed_steps(engine):
    progressions = [range(-900, 3000, 2), range(0, 4000, 3), range(5, 50, 7), range(100, 900)]
    line = [positions.plain(x, x)[0][0] for x in set().union(*progressions)]
    sketch = of_progressions(progressions[:2]).merge(of_progressions(progressions[2:]))
    for copy, sampler in enumerate(Plan.of(sketch.header).samplers):
        level = sketch._engine.level(copy)
        assert level
        assert sketch._engine.tally(copy, level)[0] == sum(sampler.count(x, x, level) for x in line)


def test_progressions_too_long_to_list_over_many_seeds(compiled):
    top = 30 * 10**20
    progressions = [range(0, top, step) for step in (2, 3, 5)]
    found = [of_progressions(progressions, seed=seed).estimate() for seed in range(12)]
    assert np.mean([holds(estimate, top // 30 * 22) for estimate in found]) > 1 - SMALL["delta"]
    assert np.median([abs(e.value / (top // 30 * 22) - 1) for e in found]) < 0.05


def test_reproducible_in_any_order(engine):
    progressions = [range(0, 9000, 4), range(0, 200, 3), range(10**6, 10**6 + 5000)]
    orders = itertools.permutations(progressions)
    assert len({of_progressions(order, reproducible=True).estimate() for order in orders}) == 1


def test_the_stratified_sampler_names_the_option():
    sketch = RangeSketch()
    sketch.add_progression(range(9, -1, -1), label="a")
    assert sketch.estimate().value == 10
    with pytest.raises(InputError, match="sampler='affine'"):
        sketch.add_progression(range(0, 10, 2))
    with pytest.raises(InputError, match="sampler='affine'"):
        sketch.add_vector([1, range(3)])


@pytest.mark.parametrize(("count", "side"), [(6, 8), (60, 400)])
def test_vectors_with_a_range_in_any_coordinate(compiled, count, side):
    rng, vectors, points = random.Random(0), [], set()
    for _ in range(count):
        vector = [rng.randrange(4) for _ in range(3)]
        vector[rng.randrange(3)] = range(rng.randrange(3), side, rng.randint(1, 2))
        vectors.append(vector)
        points.update(itertools.product(*(x if isinstance(x, range) else [x] for x in vector)))
    for seed in range(5):
        sketch = RangeSketch(**SMALL, seed=seed)
        for vector in vectors:
            sketch.add_vector(vector)
        assert holds(sketch.estimate(), len(points))
        assert sketch.estimate().exact == (side == 8)


@pytest.mark.parametrize(
    ("vector", "message"),
    [
        ([range(2), range(2)], "at most one is a range"),
        ([-1, range(2)], "out of range"),
        ([0, range(2**64 + 1)], "out of range"),
        ([0, 0, 0], "cannot mix vectors of 3 with vectors of 2"),
    ],
)
def test_bad_vectors(vector, message):
    sketch = RangeSketch(**SMALL)
    sketch.add_vector([1, 2])
    with pytest.raises(InputError, match=message):
        sketch.add_vector(vector)
