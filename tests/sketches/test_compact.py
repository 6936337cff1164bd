import copy
import itertools
import random
from functools import reduce

import numpy as np
import pytest

from rangef0_beam import (
    DepthSketch,
    DistinctSumCombineFn,
    FormatError,
    InputError,
    MergeError,
    RangeF0,
    RangeF0CombineFn,
    RangeSketch,
    Sketch,
)
from rangef0_beam.sketches.ranges.matrix import Grid, Matrix
from rangef0_beam.sketches.ranges.stratified import StratifiedSampler
from tests.contract import GOLDEN
from tests.fuzz.stored import sealed
from tests.oracles import covered, covered_arrays, holds, python_engine, sketch_of, sketch_of_arrays
from tests.sketches import test_range_contract as full


class TestCompact(full.TestStratified):
    name, version = "range-compact", 3
    settings = {"epsilon": 0.1}
    many = 6000

    def make(self, **parameters):
        return super().make(**parameters).compact()

    def transform(self):
        return RangeF0.PerKey(**self.settings, compact=True)

    def same_hashes(self, stored, rebuilt):
        assert rebuilt.to_bytes() == stored.to_bytes()


class TestCompactReproducible(TestCompact):
    name = "range-compact-reproducible"
    settings = {"epsilon": 0.1, "reproducible": True, "seed": 2**64 - 1}


def _records(rng, count):
    """Of every zone and length, up to the whole line."""
    records, longest = [], rng.choice([1, 1, 8, 40, 70, 128])
    for _ in range(count):
        label = rng.choice([None, None, "a", 7])
        reach = rng.choice([12, 40, 62] if label else [12, 62, 128])
        low = rng.getrandbits(reach) - rng.choice([0, 2**11])
        high = low + rng.getrandbits(rng.randint(0, longest))
        records.append((label, low, min(high, 2**63 - 1 if label else 2**128 - 1)))
    return records


def _merged(sketches):
    return reduce(Sketch.merge, sketches[1:], copy.copy(sketches[0]))


def test_a_row_holds_the_points_that_one_level_samples_and_the_next_does_not():
    sampler, matrix = StratifiedSampler(5), Matrix(Grid(9 << 12, 10**9))
    matrix.add(sampler, 0, [(1000, 1400)])
    sampled = [sampler.count(1000, 1400, level) for level in range(len(matrix.counts[0]) + 1)]
    assert sampled[-1] == 0
    assert all(
        0 <= a - b - bits <= 2
        for a, b, bits in zip(sampled, sampled[1:], matrix.counts[0], strict=False)
    )


@pytest.mark.parametrize("seed", range(24))
def test_both_engines_store_the_same_bytes_however_the_input_is_split(seed, compiled):
    rng = random.Random(seed)
    settings = {"epsilon": rng.choice([0.2, 0.3]), "seed": seed, "reproducible": seed % 2}
    records = _records(rng, rng.choice([3, 60, 1500]))

    def stored(parts):
        sketches = [RangeSketch(**settings).compact() for _ in range(parts)]
        for label, low, high in records:
            rng.choice(sketches).add(low, high, label)
        return _merged([Sketch.from_bytes(one.to_bytes()) for one in sketches]).to_bytes()

    whole = stored(1)
    with python_engine():
        assert stored(1) == whole
        assert Sketch.from_bytes(whole).to_bytes() == whole
    if seed % 2 or not Sketch.from_bytes(whole).estimate().exact:
        assert stored(7) == whole
    if seed % 2:
        assert sketch_of(records, **settings).compact().to_bytes() == whole


@pytest.mark.parametrize(("low", "high"), [(0, 2**128 - 1), (-(2**63), 2**64 - 1)])
def test_the_whole_line_can_be_in_a_matrix(low, high, engine):
    sketch = sketch_of([("x", n * 2, n * 2) for n in range(200)] + [(low, high)], epsilon=0.3)
    found = sketch.compact().estimate()
    assert not found.exact
    assert holds(found, high - low + 201)


def test_a_key_is_an_exact_list_until_that_is_larger_than_a_matrix(compiled):
    lows, exact = np.random.default_rng(0).integers(0, 2**40, 5000), []
    for count in 0, 1, 500, 750, 850, 5000:
        whole = sketch_of_arrays(lows[:count], lows[:count] + 999)
        small = whole.compact()
        assert len(small.to_bytes()) <= min(6000, len(whole.to_bytes()))
        assert holds(small.estimate(), 1000 * count)
        assert (small.is_compact, whole.is_compact) == (True, False)
        exact.append(small.estimate().exact)
    assert exact == [True] * 4 + [False] * 2


def test_it_merges_with_full_sketches_of_the_first_release_in_any_order(engine):
    contract = full.TestStratified()
    old = [Sketch.from_bytes((GOLDEN / f"v1-range-{n}.bin").read_bytes()) for n in ("few", "many")]
    records = contract.sample(900, seed=4)
    new = [
        contract.build(records[::2], epsilon=0.1).compact(),
        sketch_of(records[1::2], exact=True),
    ]
    truth, stored = (
        covered(records + contract.sample(contract.many)),
        [one.to_bytes() for one in old + new],
    )
    for order in itertools.islice(itertools.permutations(old + new), 0, None, 5):
        merged = _merged(order * 2)
        assert (merged.is_compact, merged.exact, merged.epsilon) == (True, False, 0.25)
        assert holds(merged.estimate(), truth)
    assert [one.to_bytes() for one in old + new] == stored


def test_a_finer_matrix_folds_into_what_the_coarser_would_have_been(engine):
    records = _records(random.Random(2), 700)
    fine, coarse = RangeSketch(0.15).compact(), RangeSketch(0.4).compact()
    for sketch, (label, low, high) in itertools.product((fine, coarse), records):
        sketch.add(low, high, label)
    assert not fine.estimate().exact
    assert fine.merge(RangeSketch(0.4)).to_bytes() == coarse.to_bytes()


def test_refunds_have_a_matrix_of_their_own(engine):
    rng, fn = random.Random(3), DistinctSumCombineFn(0.1, compact=True)
    pairs = [(n, rng.randrange(-300, 1000)) for n in range(1500)]
    halves = (fn.add_inputs(fn.create_accumulator(), own) for own in (pairs[:900], pairs[400:]))
    found = _merged([Sketch.from_bytes(one.to_bytes()) for one in halves]).estimate()
    assert not found.exact
    assert holds(found, sum(value for _, value in pairs))
    assert found.upper - found.lower < 0.25 * sum(abs(value) for _, value in pairs)


def test_a_list_with_refunds_may_be_as_large_as_two_matrices(engine):
    fn = DistinctSumCombineFn(0.1, compact=True)
    gains, refunds = ([(n, sign * 1000) for n in range(27)] for sign in (1, -1))
    both, twice = gains + refunds, gains + [(n, 999) for n in range(27)]
    found = [fn.add_inputs(fn.create_accumulator(), own).estimate() for own in (both, twice)]
    assert [one.exact for one in found] == [True, False]


def test_comparing_is_exact_for_lists_and_has_wide_bounds_for_matrices(compiled):
    a, b = sketch_of([(0, 9)]).compact(), sketch_of([(5, 19)])
    assert (a.compare(b).intersection.exact, int(b.compare(a).intersection)) == (True, 5)
    lows = np.arange(150_000) * 7
    for seed in range(5):
        a, b = (sketch_of_arrays(own, own, seed=seed) for own in (lows[:100_000], lows[90_000:]))
        found, finer = a.compact().compare(b), a.compare(b)
        truths = {"union": 150_000, "intersection": 10_000, "only_a": 90_000, "only_b": 50_000}
        assert all(holds(getattr(found, name), truth) for name, truth in truths.items())
        assert holds(found.jaccard, 1 / 15)
        assert found.intersection.upper - found.intersection.lower > 3 * (
            finer.intersection.upper - finer.intersection.lower
        )


def test_what_cannot_be_compact_says_why():
    with pytest.raises(ValueError, match="not the affine one"):
        RangeSketch(sampler="affine").compact()
    with pytest.raises(MergeError, match="sample different points"):
        RangeSketch(0.5, sampler="affine").merge(RangeSketch().compact())
    with pytest.raises(ValueError, match="bridge"):
        RangeF0CombineFn(bridge=3).create_accumulator().compact()
    with pytest.raises(InputError, match="only an exact sketch can be listed"):
        sketch_of([(1, 2)], exact=True).compact().listed()
    body = bytearray(DepthSketch().to_bytes()[:-4])
    body[4], body[7] = 3, 8
    with pytest.raises(FormatError, match="never compact"):
        Sketch.from_bytes(sealed(bytes(body)))


def _shapes(rng, count):
    starts = rng.integers(0, 2**45, count)
    yield "points", starts, starts
    yield "grid", np.arange(count) << 12, np.arange(count) << 12
    yield "long ranges", starts, starts + np.exp(rng.uniform(0, 20, count)).astype(np.int64)


@pytest.mark.long
def test_at_the_default_it_is_within_2_percent_and_6_kilobytes(compiled):
    """66,000 points is the worst case: the full sketch has just dropped half of them."""
    misses, outside, trials = 0, 0, 0
    for _, lows, highs in _shapes(np.random.default_rng(0), 66_000):
        truth = covered_arrays(lows, highs)
        for seed in range(250):
            sketch = sketch_of_arrays(lows, highs, seed=seed).compact()
            assert len(sketch.to_bytes()) < 6000
            misses += abs(sketch.estimate().value / truth - 1) > 0.02
            outside, trials = outside + (not holds(sketch.estimate(), truth)), trials + 1
    assert max(misses, outside) <= trials // 100


@pytest.mark.parametrize("count", [70, 400, 20_000])
def test_the_bounds_of_a_small_matrix_fail_about_as_seldom_as_they_say(count, compiled):
    lows, outside = np.arange(count) * 2**40, 0
    for seed in range(400):
        found = (
            sketch_of_arrays(lows, lows, epsilon=0.15, delta=0.1, seed=seed).compact().estimate()
        )
        outside += not holds(found, count)
        assert not found.exact
    assert 4 * (count > 70) <= outside <= 48
