"""Each estimator against a dense grid, over many seeds, on flat and on spiky data."""

from functools import cache, reduce

import numpy as np
import pytest

from rangef0_beam import BoxMomentSketch, BoxSampleSketch, RectangleCountSketch
from tests import weighted_data as data
from tests.oracles import holds

pytestmark = [pytest.mark.usefixtures("compiled"), pytest.mark.long]


@cache
def case(kind):
    stream = kind(np.random.default_rng(7))
    return stream, data.dense(*stream)


def filled(sketch, stream):
    sketch.add_arrays(*stream)
    return sketch


@pytest.mark.parametrize("kind", data.ALL)
def test_moments_up_to_two_meet_epsilon(kind):
    stream, grid = case(kind)
    sketches = [filled(BoxMomentSketch(2, 0.3, seed=seed), stream) for seed in range(10)]
    for k in 0, 0.5, 1, 2:
        truth = data.moment(grid, k)
        for estimate in (sketch.moment(k) for sketch in sketches):
            assert not estimate.exact
            assert holds(estimate, truth)
            assert abs(estimate.value - truth) <= 0.3 * truth


@pytest.mark.parametrize("kind", [data.flat, data.needle, data.moved])
def test_a_third_moment_meets_epsilon_given_its_support(kind):
    stream, grid = case(kind)
    truth, support = data.moment(grid, 3), np.count_nonzero(grid)
    for seed in range(2):
        estimate = filled(BoxMomentSketch(3, 0.5, seed=seed, support=support), stream).estimate()
        assert abs(estimate.value - truth) <= 0.25 * truth
        assert truth / 3 <= estimate.lower <= truth <= estimate.upper <= 3 * truth


def test_a_spike_too_faint_for_the_sketch_stays_within_the_bounds():
    stream = data.joined(data.unlike(np.random.default_rng(0)), ([[9, 9]], [[9, 9]], [150]))
    truth = data.moment(data.dense(*stream), 6)
    estimates = [filled(BoxMomentSketch(2, 0.4, seed=s), stream).moment(6) for s in range(6)]
    assert any(estimate.value < truth / 2 for estimate in estimates)
    assert all(holds(estimate, truth) for estimate in estimates)


def test_moments_and_norms_of_a_vast_flat_volume():
    stream, grid = case(data.unlike)
    scale = 1001
    vast = stream[0] * scale - 10**5, (stream[1] + 1) * scale - 10**5 - 1, stream[2]
    for seed in range(3):
        sketch = filled(BoxMomentSketch(2, 0.3, seed=seed), vast)
        assert all(holds(sketch.moment(k), data.moment(grid, k) * scale**2) for k in (0, 1, 2))


@pytest.mark.parametrize("kind", data.ALL)
def test_weights_heavy_hitters_and_depth(kind):
    stream, grid = case(kind)
    norm, epsilon, share = data.moment(grid, 2) ** 0.5, 0.0625, 0.125
    deepest = np.unravel_index(grid.argmax(), grid.shape)
    heavy = {tuple(point) for point in np.argwhere(abs(grid) >= share * norm).tolist()}
    assert heavy or kind not in (data.spiky, data.needle, data.skewed)
    for seed in range(3):
        sketch = filled(RectangleCountSketch(epsilon, seed=seed), stream)
        for point in deepest, (100 + seed, 200), (0, 511):
            weight = sketch.weight_at(point)
            assert holds(weight, grid[point])
            assert abs(weight.value - grid[point]) <= epsilon * norm
            # On flat data the counters are nearly empty, yet the bound must follow the true norm.
            assert 0.7 * epsilon * norm - 1 <= weight.upper - weight.value <= 1.6 * epsilon * norm
        found, rest = sketch.heavy_hitters(share), abs(grid)
        assert heavy <= found.points.keys()
        for point, weight in found.points.items():
            assert abs(grid[point]) >= (share - epsilon) * norm
            assert holds(weight, grid[point])
            rest[point] = 0
        assert rest.max() <= found.ceiling <= (share + 2 * epsilon) * norm
        depth = sketch.maximum_depth()
        assert holds(depth, grid.max())
        assert abs(depth.value - grid.max()) <= epsilon * norm


@pytest.mark.parametrize("dimensions", [1, 2, 3, 4])
def test_the_quadtree_finds_neighbours_that_cancel_anywhere_in_space(dimensions):
    rng = np.random.default_rng(dimensions)
    cover = data.scattered(rng, 600, 2, dimensions=dimensions)
    gains = 2 * rng.integers(-(2**62), 2**62, (4, dimensions))
    gains[0], gains[1] = -(2**63), 2**63 - 2
    losses = gains + 1
    before = filled(RectangleCountSketch(0.1), data.joined(cover, (losses, losses, [7] * 4)))
    after = filled(RectangleCountSketch(0.1), data.joined(cover, (gains, gains, [7] * 4)))
    found = (after - before).heavy_hitters()
    expected = {(*p,): w for points, w in ((gains, 7), (losses, -7)) for p in points.tolist()}
    assert {point: weight.value for point, weight in found.points.items()} == expected
    assert found.ceiling < 7


def two_passes(stream, seed, **settings):
    parts = [tuple(column[start::3] for column in stream) for start in range(3)]
    samples = (filled(BoxSampleSketch(seed=seed, **settings), part) for part in parts)
    sample = reduce(BoxSampleSketch.merge, samples)
    return reduce(lambda a, b: a.merge(b), (filled(sample.second_pass(), part) for part in parts))


@pytest.mark.parametrize("kind", data.INSERTIONS)
def test_two_passes(kind):
    stream, grid = case(kind)
    truths = {k: data.moment(grid, k) for k in (1, 2, 2.5, 4)}
    for seed in range(12):
        depths = two_passes(stream, seed, epsilon=0.2)
        for k, truth in truths.items():
            assert holds(estimate := depths.moment(k), truth)
            if float(grid.max()) ** (k - 1) <= 8 * truth / truths[1]:
                assert abs(estimate.value - truth) <= 0.2 * truth


def test_bounds_hold_when_the_sample_misses_the_spike():
    stream, grid = case(data.needle)
    truth = data.moment(grid, 4)
    estimates = [two_passes(stream, seed, epsilon=0.5, skew=1).moment(4) for seed in range(10)]
    assert any(estimate.value < truth / 100 for estimate in estimates)
    assert all(holds(estimate, truth) for estimate in estimates)


def test_merged_samples_follow_depth_even_if_the_parts_are_identical():
    rng = np.random.default_rng(0)
    light = data.scattered(rng, 600, 3, side=6)
    heavy = (*(ends + 2 for ends in data.scattered(rng, 700, 3, side=6)[:2]), np.full(700, 3))
    parts = [light, light, heavy, light]
    sample = reduce(BoxSampleSketch.merge, (filled(BoxSampleSketch(), part) for part in parts))
    grid, seen = data.dense(*data.joined(*parts), side=8), np.zeros((8, 8))
    np.add.at(seen, tuple(sample.positions.T), 1)
    expected = grid / grid.sum() * seen.sum()
    assert not seen[grid == 0].any()
    assert (abs(seen - expected) <= 4 * expected**0.5).all()
