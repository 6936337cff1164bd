"""Over many seeds: no bias, errors beyond epsilon rarer than delta, and bounds that cover."""

from math import exp

import numpy as np
import pytest

from benchmarks.volume_workloads import NAMES, generate
from rangef0_beam.sketches.volume import box_plan
from tests.box_volume_oracle import painted_arrays, sketch_of_arrays
from tests.oracles import holds


@pytest.mark.usefixtures("compiled")
@pytest.mark.parametrize("dimensions", [2, 3])
@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize(
    ("seeds", "parameters"),
    [
        (150, {"epsilon": 0.25, "delta": 0.01}),
        (25, {"epsilon": 0.3, "delta": 0.05, "sampler": "affine"}),
    ],
    ids=["default", "affine"],
)
def test_the_promise(name, dimensions, seeds, parameters):
    lows, highs, truth = generate(name, dimensions, 1024)
    found = [sketch_of_arrays(lows, highs, seed=s, **parameters).estimate() for s in range(seeds)]
    errors = np.array([estimate.value / truth - 1 for estimate in found])
    assert not any(estimate.exact for estimate in found)
    assert abs(errors.mean()) <= 4 * errors.std() / np.sqrt(seeds) + 1e-6
    assert np.mean(abs(errors) > parameters["epsilon"]) < parameters["delta"]
    assert np.mean([not holds(estimate, truth) for estimate in found]) < parameters["delta"]


@pytest.mark.parametrize("dimensions", [2, 3])
@pytest.mark.parametrize("name", NAMES)
def test_the_workloads_know_their_volumes(name, dimensions):
    lows, highs, truth = generate(name, dimensions, 128)
    assert painted_arrays(lows, highs) == truth


def test_the_constants_keep_a_copy_within_its_share():
    """The two steps of the proof in docs/internals/boxes.md that are arithmetic."""
    least_mean, shares = box_plan.LEAST_MEAN, np.linspace(0, 1, 10_001)
    for surprise in least_mean / 2 * 2.0 ** np.arange(0, 20, 0.25):
        tails = np.exp(-surprise * (1 - shares) ** 2) + np.exp(-surprise * (1 + shares) ** 2)
        assert (tails <= 2 * exp(-surprise) + 1.25 * shares**2 + 1e-12).all()
    means = least_mean * 2.0 ** np.arange(60)
    failure = sum(2 * np.exp(-means / 2) + 1.25 / 2**box_plan.COINS / means)
    assert failure < box_plan.COPY_FAILURE
