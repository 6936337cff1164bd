"""The three algorithms of Bar-Yossef et al.: the contract, their definitions, and their errors."""

import itertools
import math
import random
import zlib

import numpy as np
import pyarrow as pa
import pytest

from rangef0_beam import (
    BjkstSketch,
    DistinctCount,
    FormatError,
    InputError,
    KmvSketch,
    MergeError,
    OccupancySketch,
    Sketch,
)
from rangef0_beam.sketches import varint
from rangef0_beam.sketches.labels import fingerprint
from rangef0_beam.sketches.points import item_hash, packing
from rangef0_beam.sketches.points.occupancy import FULLEST, Occupancy
from rangef0_beam.sketches.ranges.stratified import mix
from rangef0_beam.sketches.sketch import head_of
from tests.contract import Contract
from tests.oracles import holds


def of_items(kind, items, **parameters):
    sketch = kind(**parameters)
    sketch.add_arrays(items)
    return sketch


def hashes_of(items, seed=0):
    return {item_hash.of_one(fingerprint(item), seed) for item in items}


def zeros(number):
    return len(f"{number:064b}") - len(f"{number:064b}".rstrip("0"))


class PointContract(Contract):
    kind = None

    def make(self, **parameters):
        return self.kind(**{"epsilon": 0.25} | parameters)

    def records(self, rng, count):
        forms = [int, str, lambda n: b"%d" % n, lambda n: ("é", -n), lambda n: n << 70]
        return [rng.choice(forms)(rng.randrange(count)) for _ in range(count)]

    def add(self, sketch, record):
        sketch.add(record)

    def truth(self, records):
        return len(set(records))

    def transform(self):
        return DistinctCount.PerKey(epsilon=0.25, algorithm=self.name)

    def test_the_bytes_depend_on_the_set_alone(self, given):
        stored = self.build(given).to_bytes()
        assert self.build(given[::-1] + given).to_bytes() == stored
        parts = [given[:5], given[5:40], given[40:]]
        for order in itertools.permutations(parts):
            merged = self.make()
            for part in order:
                merged.merge(of_items(self.kind, part, epsilon=0.25))
            assert merged.to_bytes() == stored

    @pytest.mark.parametrize("count", [10, 60, 300, 20_000])
    def test_coarsening_gives_what_a_coarse_sketch_would_have_held(self, count):
        coarse = of_items(self.kind, np.arange(count), epsilon=0.4)
        fine = of_items(self.kind, np.arange(count), epsilon=0.1)
        assert self.make(epsilon=0.4).merge(fine).to_bytes() == coarse.to_bytes()
        assert fine.merge(self.make(epsilon=0.4)).to_bytes() == coarse.to_bytes()

    def test_columns_hash_as_rows_do(self, engine):
        numbers = [-(2**63), *range(-300, 300), 2**63 - 1]
        texts = [f"é{number}" for number in numbers]
        for rows, column in (
            (numbers, np.array(numbers)),
            (texts, pa.chunked_array([texts[:7], texts[7:]])),
            (
                list(zip(numbers, texts, strict=True)),
                pa.StructArray.from_arrays([numbers, texts], ["a", "b"]),
            ),
        ):
            sketch = of_items(self.kind, column, epsilon=0.25)
            assert sketch.to_bytes() == self.build(rows).to_bytes()

    def test_a_bad_item_is_named_and_adds_nothing(self):
        sketch = self.make()
        with pytest.raises(InputError, match=r"items\[1\].*1\.5"):
            sketch.add_arrays(["a", 1.5])
        with pytest.raises(InputError, match="None"):
            sketch.add(None)
        assert int(sketch.estimate()) == 0

    def test_it_is_exact_up_to_a_known_count_and_sound_just_past_it(self):
        most = self.kind()._most_exact
        assert most == {"kmv": 27_201}.get(self.name, 4096)
        for count in most, most + 1:
            found = of_items(self.kind, np.arange(count)).estimate()
            assert found.exact == (count == most)
            assert holds(found, count)

    def test_errors_over_many_seeds_and_sizes(self):
        """Consecutive integers, which are what a weak hash fails on."""
        errors, items = [], np.arange(30_000)
        for seed in range(300):
            count = int(200 * 150 ** (seed / 300))
            found = of_items(self.kind, items[:count], epsilon=0.15, seed=seed).estimate()
            errors.append(found.value / count - 1)
        assert np.mean(np.abs(errors) > 0.15) <= 0.01
        assert 0.005 < np.std(errors) < 0.15 / 3
        assert abs(np.mean(errors)) < 4 * np.std(errors) / math.sqrt(len(errors))

    def test_memory_stops_growing(self):
        sketch = self.make()
        for start in range(0, 50_000, 100):
            sketch.add_arrays(np.arange(start, start + 100))
            assert sketch.nbytes < 3000 + 16 * sketch.capacity

    def test_nonsense_in_a_full_sketch_is_refused_or_usable(self):
        body, rng, refused = self.build(self.sample(self.many)).to_bytes()[:-4], random.Random(0), 0
        start = len(head_of(body))
        for _ in range(300):
            at = rng.choice([rng.randrange(start, start + 8), rng.randrange(start, len(body))])
            junk = rng.choice([rng.randbytes(1), b"\xff" * rng.randrange(1, 20) + b"\x01", b""])
            forged = body[:at] + junk + body[at + 1 :]
            try:
                sketch = Sketch.from_bytes(forged + zlib.crc32(forged).to_bytes(4, "little"))
            except FormatError:
                refused += 1
            else:
                sketch.add("more")
                found = Sketch.from_bytes(
                    sketch.merge(self.make(epsilon=0.5)).to_bytes()
                ).estimate()
                assert found.lower <= found.value <= found.upper
        assert refused


class TestKmv(PointContract):
    name, kind = "kmv", KmvSketch

    def test_it_keeps_the_smallest_hashes(self):
        items = self.sample(self.many)
        sketch = self.build(items)
        smallest = sorted(hashes_of(items))[: sketch.capacity]
        assert sketch.estimate().value == round((len(smallest) - 1) * 2**64 / smallest[-1])
        assert sketch._summary.hashes.tolist() == smallest


class TestOccupancy(PointContract):
    name, kind = "occupancy", OccupancySketch

    @pytest.mark.parametrize("count", [60, 1500])
    def test_it_is_what_evaluating_every_function_on_every_item_gives(self, count):
        sketch = of_items(self.kind, range(count), epsilon=0.5)
        functions, hashes = sketch.capacity, hashes_of(range(count))

        def share(values):
            hit = (any((h ^ j) % values == 0 for h in hashes) for j in range(functions))
            return sum(hit) / functions

        values = next(functions << i for i in range(60) if share(functions << i) <= 8 / 9)
        assert (values > functions) == (count == 1500)
        expected = math.log(1 - share(values)) / math.log(1 - 1 / values)
        assert sketch.estimate().value == round(expected)

    @pytest.mark.parametrize("epsilon", [0.05, 0.1, 0.3, 0.6, 0.9])
    @pytest.mark.parametrize("functions", [2**7, 2**9, 2**11])
    def test_a_tail_bound_keeps_the_promise_where_there_is_least_room(self, epsilon, functions):
        """At the least delta that these functions serve, from the exact phase to many levels."""
        delta = 4 * math.exp(-functions * epsilon**2 / (4 * (1 + epsilon))) * 1.001
        delta = min(max(delta, 1e-15), 0.99)
        functions, exact = Occupancy.sizes(epsilon, delta)
        for items in np.geomspace(exact, 10 * functions, 25):
            assert occupancy_failure(functions, items, epsilon) <= delta


def occupancy_failure(functions, items, epsilon):
    """Chernoff's bound on missing by epsilon, summed over the ranges that might be picked.

    The items that it takes for m functions to hit zero are a sum of geometric variables.
    """
    fullest = math.floor(FULLEST * functions)

    def chance(values, hitting, reached):
        """That at least so many functions hit zero; or, unless `reached`, that fewer do."""
        if reached and hitting > items:
            return 0.0
        odds = (functions - np.arange(hitting)) / values
        if not hitting or ((1 / odds).sum() <= items) == reached:
            return 1.0
        steepest = -math.log1p(-0.999 * odds[-1])
        tilts = np.geomspace(1e-3, 1, 25)[:, None] * steepest * (-8 if reached else 0.9)
        moments = np.log(odds) - np.log(np.expm1(-tilts) + odds)
        return math.exp(min(0, (moments.sum(axis=1) - tilts[:, 0] * items).min()))

    failure, got_here = 0.0, 1.0
    for values in (functions << doublings for doublings in range(12)):
        low, high = (
            -functions * math.expm1(items * factor * math.log1p(-1 / values))
            for factor in (1 - epsilon, 1 + epsilon)
        )
        wrong = chance(values, min(math.ceil(low), fullest + 1), reached=False)
        if high < fullest:
            wrong += chance(values, math.floor(high) + 1, reached=True)
        failure += min(got_here, wrong)
        got_here = chance(values, fullest + 1, reached=True)
        if got_here < 1e-25:
            break
    return failure + got_here


class TestBjkst(PointContract):
    name, kind = "bjkst", BjkstSketch

    def test_it_keeps_short_fingerprints_at_the_lowest_level_that_fits(self):
        sketch = of_items(self.kind, range(9000), epsilon=0.25)
        width = int(math.log2(sketch.capacity)) + 6
        every = {(zeros(h), mix(h) >> 64 - width) for h in hashes_of(range(9000))}
        samples = ({pair for pair in every if pair[0] >= level} for level in range(64))
        level, sample = next((i, s) for i, s in enumerate(samples) if len(s) <= sketch.capacity)
        assert sketch.estimate().value == pytest.approx(len(sample) << level, rel=0.003)
        assert sketch._summary.level == level > 0
        assert {divmod(entry, 1 << width) for entry in sketch._summary.entries.tolist()} == sample

    def test_collisions_are_allowed_for(self):
        """At level 0 they are the only error: some 140 of 60,000 items, give or take 12."""
        sketch = of_items(self.kind, np.arange(60_000))
        assert abs(sketch.estimate().value - 60_000) < 45
        assert len(sketch._summary.entries) < 60_000 - 90

    def test_an_entry_is_stored_in_under_twelve_bits(self):
        sketch = of_items(self.kind, np.arange(300_000))
        assert 8 * len(sketch.to_bytes()) < 12 * len(sketch._summary.entries)


def test_algorithms_do_not_merge_with_each_other():
    with pytest.raises(MergeError, match=r"KmvSketch.*BjkstSketch"):
        KmvSketch().merge(BjkstSketch())


@pytest.mark.parametrize(
    "numbers", [[], [0], [2**64 - 1], [0, 2**64 - 1], list(range(300)), [5, 6, 7, 2**40]]
)
def test_sets_are_packed_without_loss(numbers):
    reader = varint.Reader(packing.pack_set(np.array(numbers, np.uint64)))
    assert packing.unpack_set(reader, 300, 64).tolist() == numbers
    assert not reader.left
