"""The two engines against each other, and any split and merge order against an exact oracle."""

import itertools
import random

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rangef0_beam import RangeSketch
from rangef0_beam.sketches import positions
from rangef0_beam.sketches.ranges.plan import Plan
from tests.oracles import covered, python_engine, sketch_of

pytestmark = pytest.mark.long

# Capacities of 64 and 75, so that short inputs overflow.
SMALL = [
    {"epsilon": 0.9, "delta": 0.5},
    {"epsilon": 0.9, "delta": 0.5, "reproducible": True},
    {"epsilon": 0.9, "delta": 0.2, "sampler": "affine"},
    {"epsilon": 0.9, "delta": 0.2, "sampler": "affine", "reproducible": True},
]


def random_records(rng, count):
    """Ranges at one of many scales, with repeats, labels and the ends of the universe."""
    bits = rng.choice([6, 10, 14, 40, 62, 66, 127])
    longest = rng.randrange(bits)
    records = []
    for _ in range(count):
        label = rng.choice([None, None, "a", 7, ("a", b"b")])
        top = 2**128 - 1 if label is None else 2**63 - 1
        origin = rng.choice([0, 0, -(2 ** min(bits - 1, 63)), -(2**63), top - 2**bits, 2**64 - 9])
        low = max(-(2**63), min(top, origin + rng.getrandbits(bits)))
        records.append((label, low, min(top, low + rng.getrandbits(rng.randint(0, longest)))))
    return records + rng.sample(records, count // 8)


def check(sketch, records):
    """The paper's invariants: the ranges lie inside the input and hold all its sampled points."""
    engine, plan = sketch._engine, Plan.of(sketch.header)
    pieces = [p for label, low, high in records for p in positions.place(low, high, label)]
    union = []
    for low, high in sorted(pieces):
        if union and low <= union[-1][1] + 1:
            union[-1][1] = max(union[-1][1], high)
        else:
            union.append([low, high])
    for copy, sampler in enumerate(plan.samplers):
        ranges, level = engine.ranges(copy), engine.level(copy)
        assert len(ranges) <= sketch.capacity
        assert all(sampler.count(low, high, level) for low, high in ranges)
        assert all(a < b if engine.raw else a[1] + 1 < b[0] for a, b in itertools.pairwise(ranges))
        assert covered(ranges + union) == covered(union)
        for at in level, min(level + 2, 128):
            assert engine.tally(copy, at)[0] == sum(sampler.count(*one, at) for one in union)
    if sketch.estimate().exact:
        assert sketch.estimate().value == covered(records)


@pytest.mark.parametrize("parameters", SMALL)
@settings(max_examples=25)
@given(seed=st.integers(0, 2**64 - 1))
def test_invariants_hold_through_any_split_and_merge_order(engine, parameters, seed):
    rng = random.Random(seed)
    records = random_records(rng, rng.choice([5, 70, 400]))
    rng.shuffle(records)
    cuts = sorted(rng.choices(range(len(records) + 1), k=rng.randrange(5)))
    parts = [records[a:b] for a, b in itertools.pairwise([0, *cuts, len(records)])]
    pool = [(sketch_of(part, seed=seed, **parameters), part) for part in parts]
    while len(pool) > 1:
        rng.shuffle(pool)
        (a, in_a), (b, in_b) = pool.pop(), pool.pop()
        if rng.random() < 0.5:
            b = RangeSketch.from_bytes(b.to_bytes())
        pool.append((a.merge(b), in_a + in_b))
        check(b, in_b)
    check(*pool[0])
    if parameters.get("reproducible"):
        assert (
            pool[0][0].estimate()
            == sketch_of(sorted(records, key=repr), seed=seed, **parameters).estimate()
        )


@pytest.mark.parametrize("parameters", SMALL)
def test_invariants_hold_after_every_step(engine, parameters):
    records = [
        (None, low, low + low % 7) for low in random.Random(1).sample(range(-3000, 3000), 130)
    ]
    sketch = RangeSketch(**parameters)
    for count, (_, low, high) in enumerate(records, 1):
        sketch.add(low, high)
        check(sketch, records[:count])
    assert not sketch.estimate().exact


@pytest.mark.parametrize("parameters", SMALL)
@settings(max_examples=30)
@given(seed=st.integers(0, 2**64 - 1))
def test_engines_count_alike_and_load_each_others_bytes(compiled, parameters, seed):
    rng = random.Random(seed)
    records = random_records(rng, rng.choice([5, 70, 300]))
    fast = sketch_of(records, seed=seed, **parameters)
    with python_engine():
        slow = sketch_of(records, seed=seed, **parameters)
        slow_from_fast = RangeSketch.from_bytes(fast.to_bytes())
    fast_from_slow = RangeSketch.from_bytes(slow.to_bytes())
    assert type(fast._engine) is not type(slow._engine)
    for original, loaded in (fast, slow_from_fast), (slow, fast_from_slow):
        assert loaded.to_bytes() == original.to_bytes()
        assert loaded.estimate() == original.estimate()
    for copy in range(len(Plan.of(fast.header).samplers)):
        level = max(fast._engine.level(copy), slow._engine.level(copy))
        assert fast._engine.tally(copy, level)[:2] == slow._engine.tally(copy, level)[:2]


@pytest.mark.parametrize("order", ["random", "sorted", "reversed", "clustered", "repeated"])
def test_large_buffers_sort_correctly(compiled, order):
    rng = np.random.default_rng(0)
    lows = rng.integers(-(2**40), 2**40, 50_000)
    lows = {
        "random": lows,
        "sorted": np.sort(lows),
        "reversed": np.sort(lows)[::-1],
        "clustered": lows >> rng.integers(0, 40, len(lows)),
        "repeated": lows % 50 * 10_000,
    }[order]
    highs = lows + rng.integers(0, 1000, len(lows))
    for reproducible in False, True:
        sketch = RangeSketch(reproducible=reproducible)
        sketch.add_arrays(lows, highs)
        assert sketch.estimate().exact
        assert sketch.estimate().value == covered(zip(lows.tolist(), highs.tolist(), strict=True))


@pytest.mark.parametrize("level", [1, 3, 8, 14, 20, 27, 40, 61, 64])
def test_the_compiled_affine_count_at_the_very_edges_of_a_hit(compiled, level):
    """Its lattice rounds, so try ranges that start or end on a sampled point."""
    for seed in range(15):
        sketch, rng = RangeSketch(delta=0.4, seed=seed, sampler="affine"), random.Random(seed)
        (sampler,) = Plan.of(sketch.header).samplers
        for point in itertools.islice(sampler.points(2**70, 2**70 + 2 ** (level + 3), level, 1), 3):
            span = rng.getrandbits(rng.randint(1, 28))
            for low, high in (
                (point, point + span),
                (point - span, point),
                (point + 1, point + 1 + span),
            ):
                engine = Plan.of(sketch.header).engine()
                engine.add(low, high)
                assert engine.tally(0, level)[0] == sampler.count(low, high, level)


@pytest.mark.parametrize("seed", range(4))
def test_the_compiled_affine_count_of_ranges_with_few_hits(compiled, seed):
    rng = random.Random(seed)
    plan = Plan.of(RangeSketch(delta=0.4, seed=seed, sampler="affine").header)
    (sampler,) = plan.samplers
    for _ in range(1500):
        level, zone = rng.randint(1, 66), rng.randrange(2) << positions.ZONE_SHIFT
        low = zone + rng.getrandbits(rng.choice([10, 64, 127]))
        high = low + rng.getrandbits(max(0, level + rng.randint(-6, 7)))
        engine, hits = plan.engine(), sampler.count(low, high, level)
        engine.add(low, high)
        assert engine.tally(0, level)[0] == hits
        engine.add_sampled(0, level, [])
        assert bool(engine.ranges(0)) == bool(hits)


@pytest.mark.parametrize("bits", [0, 7, 30, 59, 60, 64, 80, 127, 128])
def test_the_compiled_affine_count_of_long_ranges_is_that_of_hits(compiled, bits):
    """Aligned and not, with no sampled point, a few, and nearly all."""
    rng = random.Random(bits)
    for seed in range(4):
        plan = Plan.of(RangeSketch(delta=0.4, seed=seed, sampler="affine").header)
        (sampler,) = plan.samplers
        for span in 2**bits - 1, rng.getrandbits(bits):
            low = rng.getrandbits(128) >> bits << bits
            engine = plan.engine()
            engine.add(low, low + span)
            for level in range(1, 136):
                assert engine.tally(0, level)[0] == sampler.count(low, low + span, level)
