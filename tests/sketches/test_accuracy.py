"""Over many seeds: no bias, errors beyond epsilon rarer than delta, and bounds that cover."""

import numpy as np
import pytest

from tests.oracles import covered_arrays, holds, sketch_of_arrays

COUNT = 12_000
pytestmark = [pytest.mark.usefixtures("compiled"), pytest.mark.long]


def workload(name):
    rng, index = np.random.default_rng(5), np.arange(COUNT)
    if name == "random":
        lows = rng.integers(0, 2**40, COUNT)
        return lows, lows + np.exp(rng.uniform(0, 14, COUNT)).astype(int)
    if name == "evenly spaced":
        return index * 1000, index * 1000 + 9
    if name == "grid":
        lows = (index // 128 << 40) + (index % 128 << 20)
        return lows, lows + 15
    if name == "nested":
        centres, radii = index // 2 * 10**6, 10 ** (index % 2 + index // 2 % 3)
        return centres - radii, centres + radii
    lows = rng.integers(-(2**62), 2**62, COUNT)
    return lows, lows + rng.integers(1, 10**14, COUNT)


@pytest.mark.parametrize("name", ["random", "evenly spaced", "grid", "nested", "very long"])
@pytest.mark.parametrize(
    ("seeds", "parameters"),
    [
        (400, {"epsilon": 0.1, "delta": 0.05}),
        (400, {"epsilon": 0.3, "delta": 0.05, "reproducible": True}),
        (40, {"epsilon": 0.3, "delta": 0.1, "sampler": "affine"}),
    ],
    ids=["stratified", "reproducible", "affine"],
)
def test_the_promise(name, seeds, parameters):
    # An affine range costs hundreds of times as much, and its sketch here is smaller.
    lows, highs = (
        ends[: COUNT // 4 if "sampler" in parameters else COUNT] for ends in workload(name)
    )
    truth = covered_arrays(lows, highs)
    found = [sketch_of_arrays(lows, highs, seed=s, **parameters).estimate() for s in range(seeds)]
    errors = np.array([estimate.value / truth - 1 for estimate in found])
    epsilon, delta = parameters["epsilon"], parameters["delta"]
    assert not any(estimate.exact for estimate in found)
    assert abs(errors.mean()) <= 4 * errors.std() / np.sqrt(seeds)
    assert np.mean(abs(errors) > epsilon) < delta
    assert np.mean([not holds(estimate, truth) for estimate in found]) < delta
    assert all(
        estimate.upper - 1 <= estimate.value / (1 - epsilon) * 1.000001 for estimate in found
    )
    assert all(
        estimate.lower + 1 >= estimate.value / (1 + epsilon) / 1.000001 for estimate in found
    )


@pytest.mark.parametrize("shift", [3, 20, 45])
def test_stratified_errors_on_a_grid_are_those_of_independent_coins(shift):
    lows = np.arange(COUNT) << shift
    values = np.array(
        [sketch_of_arrays(lows, lows, epsilon=0.1, seed=s).estimate().value for s in range(1500)]
    )
    # The sample ends at level 2: 3,000 points are expected, and the capacity is 4,096.
    scores = (values - COUNT) / np.sqrt(COUNT * 3)
    assert scores.std() == pytest.approx(1, abs=0.07)
    assert abs(scores).max() < 4.6


def test_wholly_covered_cells_tighten_the_bounds():
    lows = np.append(np.arange(COUNT) * 1000, 10**9)
    highs = np.append(lows[:-1] + 9, 10**12)
    truth = covered_arrays(lows, highs)
    for seed in range(100):
        estimate = sketch_of_arrays(lows, highs, epsilon=0.1, seed=seed).estimate()
        assert not estimate.exact
        assert holds(estimate, truth)
        assert estimate.upper - estimate.lower < truth / 10**6
