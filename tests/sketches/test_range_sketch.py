"""RangeSketch as its users call it."""

import itertools
import os
import subprocess
import sys
import threading
import zlib

import numpy as np
import pyarrow as pa
import pytest
import xxhash

from rangef0_beam import Estimate, FormatError, InputError, MergeError, RangeSketch
from rangef0_beam.sketches import arrays, labels
from tests.oracles import covered, holds, sketch_of, sketch_of_arrays

TOP = 2**128 - 1


@pytest.mark.parametrize("sampler", ["stratified", "affine"])
@pytest.mark.parametrize(
    ("records", "expected"),
    [
        ([], 0),
        ([(1, 10), (2, 5), (5, 12), (41, 50)], 22),
        ([(0, 99), (10, 19), (30, 39), (90, 109)], 110),
        ([(0, 2999999999), (4294967295, 4294967296)], 3_000_000_002),
        ([(-(2**63), 2**63 - 1)], 2**64),
        ([("a", -(2**63), 2**63 - 1), ("b", -(2**63), 2**63 - 1)], 2**65),
        ([(-(2**63), TOP), ("a", 0, 0)], 2**128 + 2**63 + 1),
        ([(TOP, TOP), (0, 0), (-1, -1)], 3),
        ([(label, 0, 9) for label in (7, "7", b"7", (7,), ("7",), ((7,),), (), "", None)], 90),
        ([(("ab", "c"), 0, 0), (("a", "bc"), 0, 0), (-1, 0, 0), (2**64 - 1, 0, 0)], 4),
        (
            [(np.str_("a"), np.int8(0), np.uint64(4)), ("a", 0, 9), (np.int64(1), 0, 0), (1, 0, 0)],
            11,
        ),
    ],
)
def test_small_inputs_are_exact(engine, sampler, records, expected):
    estimate = sketch_of(records, sampler=sampler).estimate()
    assert estimate == Estimate(expected, expected, expected, exact=True)
    assert (int(estimate), float(estimate)) == (expected, float(expected))


@pytest.mark.parametrize(
    ("record", "message"),
    [
        ((10, 5), r"\[10, 5\] ends before it starts"),
        ((3, None), "must be an integer, not None"),
        ((1.5, 3), "must be an integer, not 1.5"),
        ((True, 3), "must be an integer"),
        ((-(2**63) - 1, 0), "out of range"),
        ((0, 2**128), "out of range"),
        ((0, 2**63, "a"), "under a label"),
        ((0, 1, 1.5), "a label must be"),
        ((0, 1, ("a", True)), "a label must be"),
    ],
)
def test_bad_ranges_are_refused_and_change_nothing(engine, record, message):
    sketch = sketch_of([(0, 2)])
    with pytest.raises(InputError, match=message):
        sketch.add(*record)
    assert sketch.estimate().value == 3


@pytest.mark.parametrize(
    "parameters",
    [
        {"epsilon": 0},
        {"epsilon": "0.1"},
        {"delta": 1},
        {"delta": float("nan")},
        {"seed": -1},
        {"sampler": "x"},
    ],
)
def test_bad_parameters_are_named(parameters):
    with pytest.raises(ValueError, match=next(iter(parameters))):
        RangeSketch(**parameters)


def test_an_estimate_is_kept_until_new_input(engine):
    sketch = sketch_of([(0, 9)])
    first = sketch.estimate()
    assert sketch.estimate() is first
    sketch.add(5, 19)
    assert (first.value, sketch.estimate().value) == (10, 20)
    sketch.add_arrays([20], [29])
    assert sketch.estimate().value == 30
    assert sketch.merge(sketch_of([(30, 39)])).estimate().value == 40


@pytest.mark.parametrize("sampler", ["stratified", "affine"])
def test_exact_up_to_the_capacity_and_no_further(engine, sampler):
    sketch = RangeSketch(epsilon=0.5, delta=0.2, sampler=sampler)
    points = np.arange(sketch.capacity) * 2
    sketch.add_arrays(points, points)
    assert sketch.estimate() == Estimate(*[sketch.capacity] * 3, exact=True)
    sketch.add(-5, -5)
    assert not sketch.estimate().exact


@pytest.mark.parametrize(
    "convert",
    [
        list,
        np.array,
        pa.array,
        lambda values: np.array(values * 2)[: len(values)].repeat(2)[::2],
        lambda values: np.array(values, object),
        lambda values: pa.array(values * 2)[len(values) :],
        lambda values: pa.chunked_array([values[:1], values[1:]]),
        lambda values: pa.array(values).dictionary_encode(),
    ],
)
@pytest.mark.parametrize("names", [["é", "", "é" * 40], [-1, 2**62, 0], [b"a", b"\xff", b"bc"]])
def test_arrays_of_any_kind_match_single_adds(engine, convert, names):
    lows, highs = [-5, 0, 2**62], [5, 0, 2**63 - 1]
    sketch = RangeSketch()
    sketch.add_arrays(convert(lows), convert(highs), convert(names))
    sketch.add_arrays(convert(lows), convert(highs))
    expected = sketch_of([*zip(names, lows, highs, strict=True), *zip(lows, highs, strict=True)])
    assert sketch.to_bytes() == expected.to_bytes()


def test_wide_arrays_and_tuple_labels(engine):
    sketch = RangeSketch()
    sketch.add_arrays(np.array([2**63], np.uint64), np.array([2**64 - 1], np.uint64))
    sketch.add_arrays([-1, TOP], [2**63, TOP])
    sketch.add_arrays([0], [4], pa.array([{"a": "x", "b": 1}]))
    sketch.add_arrays([0], [9], [("x", 1)])
    sketch.add_arrays([], [])
    assert sketch.estimate().value == 2**64 + 2 + 10


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        (([0, 9], [1, 5]), r"row 1: the range \[9, 5\]"),
        (([0, 1], [1]), "one length"),
        ((pa.array([0, None]), [1, 2]), r"lows\[1\] is missing"),
        ((np.ma.array([0, 1], mask=[0, 1]), [1, 2]), r"lows\[1\] is missing"),
        ((np.array([0.5, 1]), [1, 2]), "must hold integers"),
        (([0, 1.5], [1, 2]), r"lows\[1\]"),
        (([0, 0], [1, 2**63], ["a", "b"]), "row 1.*under a label"),
        (([0, 0], [1, 2], pa.array(["a", None])), r"labels\[1\] is missing"),
        (([0, 0], [1, 2], "ab"), "one label for each row"),
        (([[0]], [[1]]), "one dimension"),
    ],
)
def test_one_bad_row_adds_no_rows(engine, columns, message):
    sketch = RangeSketch()
    with pytest.raises(InputError, match=message):
        sketch.add_arrays(*columns)
    assert sketch.estimate().value == 0


def test_the_compiled_hash_is_xxh64(compiled):
    texts = ["".join(map(chr, range(48, 48 + size))) for size in range(100)]
    expected = [xxhash.xxh64_intdigest(text.encode(), labels.TEXT) for text in texts]
    assert arrays.fingerprints(pa.array(texts)).tolist() == expected


def test_merging_many_leaves_them_alone(engine):
    sketches = [sketch_of([(0, 9)]) for _ in range(1000)]
    total = RangeSketch()
    for sketch in sketches:
        total.merge(sketch)
    total.add(10, 19)
    assert (total.estimate().value, {int(sketch.estimate()) for sketch in sketches}) == (20, {10})


def test_mixed_precision_in_every_order(compiled):
    lows = [np.arange(count) * 20 + 10**7 * i for i, count in enumerate([10, 5000, 200_000])]
    for epsilons in itertools.permutations([0.02, 0.05, 0.1]):
        parts = [sketch_of_arrays(x, x + 9, epsilon=e) for x, e in zip(lows, epsilons, strict=True)]
        for order in itertools.permutations(parts):
            total = RangeSketch.from_bytes(order[0].to_bytes()).merge(order[1]).merge(order[2])
            assert total.epsilon == 0.1
            assert holds(total.estimate(), 10 * 205_010)


def test_merging_again_changes_nothing_in_any_order(compiled):
    rng = np.random.default_rng(0)
    for seed in range(20):
        lows = [rng.integers(0, 2**40, count) for count in (3000, 9000)]
        a, b = (sketch_of_arrays(x, x + x % 10**6, epsilon=0.1, seed=seed).to_bytes() for x in lows)
        results = set()
        for order in (a, b), (a, a, b), (a, b, a), (b, a, b, a):
            first, *others = map(RangeSketch.from_bytes, order)
            for other in others:
                first.merge(other)
            results.add(first.to_bytes())
        assert len(results) == 1


def test_different_samplers_refuse_to_merge():
    with pytest.raises(MergeError, match=r"'stratified'.*'affine'"):
        RangeSketch().merge(RangeSketch(sampler="affine"))


def test_reproducible_counts_distinct_records_not_repeats(engine):
    sketch = RangeSketch(epsilon=0.5, reproducible=True)
    records = [(i * 10, i * 10 + 20) for i in range(sketch.capacity)]
    for low, high in records * 3:
        sketch.add(low, high)
    assert sketch.estimate() == Estimate(*[covered(records)] * 3, exact=True)
    sketch.add(0, 1)
    assert not sketch.estimate().exact


def test_foreign_and_newer_bytes_are_named():
    stored = bytearray(RangeSketch().to_bytes())
    with pytest.raises(FormatError, match="not a stored sketch"):
        RangeSketch.from_bytes(b"PAR1" + stored[4:])
    stored[4] = 4
    with pytest.raises(FormatError, match=r"version 4, newer.*upgrade"):
        RangeSketch.from_bytes(stored)


def test_the_documented_bytes(engine):
    body = bytes.fromhex("52463053 01 01 08  00 0202 0102 00 00 00  01 00 02 010b 2809 00 00")
    stored = sketch_of([(1, 10), (2, 5), (5, 12), (41, 50)]).to_bytes()
    assert stored == body + zlib.crc32(body).to_bytes(4, "little")


def test_a_huge_count_allocates_nothing(engine):
    empty = RangeSketch(epsilon=0.001).to_bytes()
    body = empty[:-7] + b"\xff\xff\xff\x07\0\0"
    with pytest.raises(FormatError, match="ends too soon"):
        RangeSketch.from_bytes(body + zlib.crc32(body).to_bytes(4, "little"))


def test_threads_may_share_a_compiled_sketch(compiled):
    sketch, lows = (
        RangeSketch(reproducible=True),
        np.random.default_rng(0).integers(0, 2**40, 400_000),
    )
    threads = [threading.Thread(target=sketch.add_arrays, args=(x, x)) for x in np.split(lows, 4)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert sketch.estimate() == sketch_of_arrays(lows, lows, reproducible=True).estimate()


def python(code, **environment):
    run = [sys.executable, "-c", code]
    return subprocess.run(
        run, env=os.environ | environment, capture_output=True, text=True, check=True
    )


def test_bytes_do_not_depend_on_the_process_and_beam_is_not_imported(compiled):
    code = """
import hashlib, sys
from rangef0_beam import RangeSketch
sketch = RangeSketch()
for i in range(200_000):
    sketch.add(i, i + 9, ("file", str(i)))
print(hashlib.sha256(sketch.to_bytes()).hexdigest(), "apache_beam" in sys.modules)
"""
    (output,) = {python(code, PYTHONHASHSEED=seed).stdout for seed in "12"}
    assert output.endswith(" False\n")


def test_without_the_compiled_engine_it_works_and_says_so_once():
    code = """
import sys
sys.modules["rangef0_beam.native.ranges.engine"] = None
from rangef0_beam import RangeSketch
for sketch in RangeSketch(), RangeSketch():
    sketch.add(1, 10)
    print(int(sketch.estimate()))
"""
    result = python(code, RANGEF0_ENGINE="")
    assert (result.stdout, result.stderr.count("slow Python engine")) == ("10\n10\n", 1)
