import random
from collections import Counter
from datetime import datetime, timedelta

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rangef0_beam import CoverageDepth, CoverageDepthCombineFn, DepthSketch, Estimate, InputError
from rangef0_beam.sketches import positions
from rangef0_beam.sketches.ranges.plan import Plan
from tests.contract import Contract
from tests.oracles import covered, holds, python_engine
from tests.running import answers, command

SMALL = [
    {"epsilon": 0.9, "delta": 0.5},
    {"epsilon": 0.9, "delta": 0.5, "reproducible": True},
    {"epsilon": 0.9, "delta": 0.2, "sampler": "affine"},
    {"epsilon": 0.9, "delta": 0.2, "sampler": "affine", "reproducible": True},
]


def generated(rng, count, reach):
    starts = (rng.randrange(-reach, reach) for _ in range(count))
    return [(x, x + rng.randrange(12), rng.choice([None, "a"]), rng.randrange(4)) for x in starts]


def depths(records):
    """Point by point."""
    found = Counter()
    for low, high, label, weight in records:
        for x in range(low, high + 1):
            found[label, x] += weight
    return +found


def build(records, **parameters):
    sketch = DepthSketch(**parameters)
    for record in records:
        sketch.add(*record)
    return sketch


class TestContract(Contract):
    name = "depth"
    idempotent = False

    def make(self, **parameters):
        return DepthSketch(**{"epsilon": 0.25} | parameters)

    def records(self, rng, count):
        return [
            (rng.choice("ab"), x := rng.randrange(10**6), x + 40, rng.randint(1, 3))
            for _ in range(count)
        ]

    def add(self, sketch, record):
        label, low, high, weight = record
        sketch.add(low, high, label, weight)

    def truth(self, records):
        return covered(record[:3] for record in records)

    def transform(self):
        return CoverageDepth.PerKey(epsilon=0.25, weighted=True)

    def same_hashes(self, stored, rebuilt):
        (ours,), (theirs,) = stored._copies, rebuilt._copies
        level = max(ours.level, theirs.level)
        assert ours.histogram(level) == theirs.histogram(level)


@pytest.mark.parametrize("parameters", SMALL)
@settings(max_examples=12)
@given(seed=st.integers(0, 2**32))
def test_every_sampled_point_has_its_true_depth_after_any_merges(engine, parameters, seed):
    rng = random.Random(seed)
    records = generated(rng, rng.choice([20, 400]), rng.choice([30, 600]))
    parts = [build(records[i::3], seed=seed, **parameters) for i in range(3)]
    sketch = parts[0].merge(DepthSketch.from_bytes(parts[1].to_bytes())).merge(parts[2])
    truth = depths(records)
    for steps, sampler in zip(sketch._copies, Plan.of(sketch.header).samplers, strict=False):
        level, expected = steps.level, Counter()
        for (label, x), depth in truth.items():
            expected[depth] += sampler.count(*positions.place(x, x, label)[0], level)
        assert steps.histogram(level) == +expected
    if sketch.estimate().exact:
        assert {d: size.value for d, size in sketch.histogram().items()} == Counter(truth.values())
    assert holds(sketch.max_depth(), max(truth.values(), default=0))
    if parameters.get("reproducible"):
        whole = DepthSketch(seed=seed, **parameters)
        for label in None, "a":
            rows = [record for record in records if record[2] == label]
            lows, highs, labels, weights = ([row[i] for row in rows] for i in range(4))
            whole.add_arrays(lows, highs, label and labels, weights)
        assert (whole.histogram(), whole.max_depth()) == (sketch.histogram(), sketch.max_depth())


@pytest.mark.parametrize("parameters", SMALL)
def test_the_engines_load_each_others_bytes(compiled, parameters):
    records = generated(random.Random(0), 400, 2000)
    fast = build(records, **parameters)
    with python_engine():
        slow = build(records, **parameters).to_bytes(), build(records, **parameters).histogram()
        loaded = DepthSketch.from_bytes(fast.to_bytes())
        assert (loaded.to_bytes(), loaded.histogram()) == (fast.to_bytes(), fast.histogram())
    loaded = DepthSketch.from_bytes(slow[0])
    assert (loaded.to_bytes(), loaded.histogram()) == slow


def test_the_whole_line_and_the_largest_weights(engine):
    sketch, heavy = DepthSketch(), 2**63 - 1
    sketch.add_arrays([-(2**63), 0], [2**128 - 1, 2**128 - 1])
    sketch.add_arrays([5] * 4, [5] * 4, weights=[heavy] * 4)
    sketch = DepthSketch.from_bytes(sketch.to_bytes())
    expected = {1: 2**63, 2: 2**128 - 1, 2 + 4 * heavy: 1}
    assert {depth: size.value for depth, size in sketch.histogram().items()} == expected
    assert sketch.merge(sketch).max_depth().value == 4 + 8 * heavy


@pytest.mark.parametrize(
    ("seeds", "parameters"), [(150, {}), (8, {"sampler": "affine", "delta": 0.1})]
)
def test_no_bias_and_bounds_that_cover(compiled, seeds, parameters):
    rng = np.random.default_rng(0)
    lows = rng.integers(0, 3_000_000, 20_000)
    highs = lows + rng.integers(0, 300, len(lows))
    truth = np.cumsum(
        np.bincount(lows, minlength=3_000_301) - np.bincount(highs + 1, minlength=3_000_301)
    )
    sketches = [DepthSketch(epsilon=0.15, seed=seed, **parameters) for seed in range(seeds)]
    for sketch in sketches:
        sketch.add_arrays(lows, highs)
    for depth in 1, 2, 4, 8:
        found, size = [sketch.at_least(depth) for sketch in sketches], int((truth >= depth).sum())
        errors = np.array([estimate.value - size for estimate in found])
        assert np.mean([not holds(estimate, size) for estimate in found]) <= 0.01
        assert depth == 8 or abs(errors.mean()) < 4 * errors.std() / np.sqrt(seeds)
    assert not any(sketch.estimate().exact for sketch in sketches)


def test_bad_weights_and_depths():
    sketch = DepthSketch()
    for bad in -1, 1.5, 2**63:
        with pytest.raises(InputError, match="weight"):
            sketch.add(0, 1, weight=bad)
        with pytest.raises(InputError, match="weight"):
            sketch.add_arrays([0, 0], [1, 1], weights=[1, bad])
    with pytest.raises(ValueError, match="at least 1"):
        sketch.at_least(0)
    assert sketch.histogram() == {}


def test_three_outages_at_once():
    start = datetime(2024, 1, 1)
    outages = [
        (start + timedelta(minutes=m), start + timedelta(minutes=m + 30)) for m in (0, 10, 25)
    ]
    assert CoverageDepthCombineFn(at_least=3, unit="minutes").apply(outages) == Estimate(
        5, 5, 5, True
    )
    assert (
        CoverageDepthCombineFn(at_least=3, weighted=True).apply([(range(9), 2), (5, 20, 1)]).value
        == 4
    )


@pytest.mark.extras
def test_the_command(write, tmp_path):
    job = "depth", write("a,b,w\n1,10,1\n6,20,2\n"), "--start", "a", "--end", "b", "--weight", "w"
    assert answers(*job, "--at-least", 2) == [
        {"key": None, "value": 15, "lower": 15, "upper": 15, "exact": True}
    ]
    files = "--plot", tmp_path / "p.png", "--output", tmp_path / "o.csv", "--save", tmp_path / "1"
    rows = [line.split() for line in command(*job, *files).out.splitlines()]
    assert ["2", "10", "15", "exact"] in rows
    assert len((tmp_path / "o.csv").read_text().splitlines()) == 4
    write((tmp_path / "1").read_bytes(), "2")
    status, out, _ = command("merge", tmp_path / "1", tmp_path / "2", "--at-least", 6)
    assert (status, out.splitlines()[2].split()) == (0, ["5", "exact"])
    assert "counts repeats" in out


def test_exons(compiled, real_data):
    job = "depth", real_data / "refseq.chr1.exons.bed.gz"
    (found,) = answers(*job)
    assert found["exact"]
    assert (found["histogram"][0]["exactly"]["value"], found["max_depth"]["value"]) == (
        4_282_078,
        30,
    )
    assert answers(*job, "--at-least", 2)[0]["value"] == 2_980_504
