"""The box sketch: exact answers, what it samples, and what it refuses."""

import copy
import itertools
import random
import zlib

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from xxhash import xxh64_intdigest

from rangef0_beam import BoxSketch, FormatError, InputError, MergeError, RangeSketch
from rangef0_beam.sketches import varint
from rangef0_beam.sketches.sketch import head_of
from tests.box_volume_oracle import boxes_of, painted, painted_arrays, sketch_of, sketch_of_arrays
from tests.oracles import holds, python_engine

LEAST, MOST = -(2**63), 2**63 - 1
ZERO, FULL = bytes(8), b"\xff" * 8
COARSE = 0.9  # An epsilon with room for 152 boxes or points.

ends = st.integers(-6, 6) | st.sampled_from([LEAST, LEAST + 1, MOST - 1, MOST, 2**32])
sides = st.tuples(ends, ends).map(sorted)


def labelled_boxes(dimensions):
    box = st.lists(sides, min_size=dimensions, max_size=dimensions)
    return st.lists(st.tuples(st.sampled_from([None, None, "a"]), box), max_size=24 // dimensions)


def scattered(count, dimensions, reach, longest, seed=0):
    rng = np.random.default_rng(seed)
    lows = rng.integers(-reach, reach, (count, dimensions))
    return lows, lows + rng.integers(0, longest, lows.shape)


@settings(max_examples=60)
@given(st.integers(1, 6).flatmap(labelled_boxes))
def test_few_boxes_are_exact_on_both_engines(records):
    found = sketch_of(records).estimate()
    with python_engine():
        assert sketch_of(records).estimate() == found
    assert found.exact
    assert found.value == painted(records)


@pytest.mark.parametrize(
    ("count", "dimensions", "reach", "longest"),
    [(600, 1, 10**4, 50), (600, 2, 500, 60), (300, 2, 20, 30), (150, 3, 30, 25), (40, 4, 6, 9)],
)
def test_overlapping_boxes_are_exact(engine, count, dimensions, reach, longest):
    lows, highs = scattered(count, dimensions, reach, longest)
    found = sketch_of_arrays(lows, highs).estimate()
    assert (found.value, found.exact) == (painted_arrays(lows, highs), True)


@pytest.mark.parametrize(
    ("dimensions", "limit"), [(2, 88_434), (3, 8192), (4, 1024), (5, 256), (6, 64)]
)
def test_the_answer_is_exact_up_to_the_limit_however_often_boxes_repeat(
    compiled, dimensions, limit
):
    lows = np.tile(np.arange(limit)[:, None] * 10, (3, dimensions))
    sketch = sketch_of_arrays(lows, lows + 4)
    assert (sketch.estimate().value, sketch.estimate().exact) == (limit * 5**dimensions, True)
    sketch.add([(-5, -1)] * dimensions)
    assert not sketch.estimate().exact
    assert holds(sketch.estimate(), (limit + 1) * 5**dimensions)


def test_many_boxes_over_few_points_are_exact(engine):
    lows, highs = scattered(2000, 2, 3, 6)
    sketch = sketch_of_arrays(lows, highs, epsilon=COARSE)
    assert sketch._samples
    assert (sketch.estimate().value, sketch.estimate().exact) == (painted_arrays(lows, highs), True)


def heights_by_the_docs(points, seed, coins):
    """The last level at which each point is sampled, as docs/reference/stored-form.md has it."""

    def mix(x):
        x %= 2**64
        x = (x ^ x >> 30) * 0xBF58476D1CE4E5B9 % 2**64
        x = (x ^ x >> 27) * 0x94D049BB133111EB % 2**64
        return x ^ x >> 31

    golden, axes = 0x9E3779B97F4A7C15, len(points[0])
    key = mix(mix(seed) + golden)
    words = [mix(key + golden * (n + 1)) for n in range((64 * axes + 1) * (axes + 1))]
    matrix = np.array(words, np.uint64).reshape(-1, axes + 1)
    bits = np.unpackbits(np.array(points, "<u8").view(np.uint8), axis=1, bitorder="little")
    heights = []
    for chosen in np.pad(bits, [(0, 0), (0, 1)], constant_values=1).astype(bool):
        digest, parities, *_ = np.bitwise_xor.reduce(matrix[chosen]).tolist()
        heads = 64 - mix(digest).bit_length()
        heights.append(heads if heads < coins else coins + (parities & -parities).bit_length() - 1)
    return np.array(heights)


@pytest.mark.parametrize(("sampler", "coins"), [("stratified", 4), ("affine", 0)])
@pytest.mark.parametrize(
    ("dimensions", "reach", "longest"), [(1, 9000, 90), (2, 50, 20), (3, 8, 9)]
)
def test_the_sample_is_what_testing_every_point_gives(
    engine, sampler, coins, dimensions, reach, longest
):
    lows, highs = scattered(200, dimensions, reach, longest)
    sketch = sketch_of_arrays(
        lows, highs, ["x"] * 200, epsilon=COARSE, delta=0.2, seed=5, sampler=sampler
    )
    sketch.estimate()
    ranges = ([range(a - LEAST, b + 1 - LEAST) for a, b in box] for box in boxes_of(lows, highs))
    label = [xxh64_intdigest(b"x", 1)]
    points = list({point for box in ranges for point in itertools.product(label, *box)})
    heights = heights_by_the_docs(points, 5, coins)
    ((level, held),) = sketch._samples
    assert level > coins
    assert sum(heights >= level) <= sketch.capacity < sum(heights >= level - 1)
    assert sorted(map(tuple, held.tolist())) == sorted(itertools.compress(points, heights >= level))


@pytest.mark.parametrize(
    ("dimensions", "reach", "longest"),
    [
        (1, 2**61, 2**50),
        (2, 1000, 1000),
        (2, 10**6, 10**4),
        (2, 2**61, 2**61),
        (3, 2**61, 2**58),
        (4, 100, 100),
        (6, 10**6, 3),
    ],
)
def test_the_engines_write_the_same_bytes(compiled, dimensions, reach, longest):
    lows, highs = scattered(160, dimensions, reach, longest)
    lows[::7, 0] = highs[::7, 0]
    labels = np.arange(160) // 150
    stored = sketch_of_arrays(lows, highs, labels, epsilon=COARSE).to_bytes()
    with python_engine():
        assert sketch_of_arrays(lows, highs, labels, epsilon=COARSE).to_bytes() == stored
        assert not BoxSketch.from_bytes(stored).estimate().exact


@pytest.mark.parametrize("count", [100, 152, 153, 2000])
@pytest.mark.parametrize("longest", [30, 3000])
def test_the_bytes_do_not_depend_on_order_bundles_or_repeats(compiled, count, longest):
    lows, highs = scattered(count, 2, 1000, longest)
    stored, rng = sketch_of_arrays(lows, highs, epsilon=COARSE).to_bytes(), random.Random(0)
    for parts in 1, 2, 30:
        records = [(None, box) for box in boxes_of(lows, highs)] * 2
        rng.shuffle(records)
        merged = BoxSketch(COARSE)
        for part in range(parts):
            sketch = sketch_of(records[part::parts], epsilon=COARSE)
            merged.merge(BoxSketch.from_bytes(sketch.to_bytes()) if part % 2 else sketch)
        assert merged.to_bytes() == stored


@pytest.mark.parametrize(
    "huge",
    [[(LEAST, MOST)] * 3, [(LEAST, MOST), (7, 7), (7, 7)], [(-1, 0), (-1, 2**62), (LEAST, 5)]],
)
def test_a_huge_box_at_a_low_level_is_not_listed_there(engine, huge):
    """Listing it would never end."""
    lows, _ = scattered(400, 3, 100, 1)
    sketch = sketch_of_arrays(lows, lows, epsilon=COARSE)
    assert sketch._samples[0].level < 3
    sketch.add(huge)
    assert sketch.estimate().value / painted([(None, huge)]) == pytest.approx(1, abs=0.4)


def test_memory_stops_growing(compiled):
    sketch = BoxSketch(0.3)
    for seed in range(40):
        sketch.add_arrays(*scattered(700, 2, 10**9, 1000, seed))
        assert sketch.nbytes < 256 + sketch.capacity * 2 * 40


def test_fewer_copies_and_more_copies_merge_to_fewer(engine):
    lows, highs = scattered(400, 2, 1000, 30)
    plain = sketch_of_arrays(lows, highs, epsilon=COARSE)
    a = sketch_of_arrays(lows[:200], highs[:200], epsilon=COARSE, delta=1e-4)
    for b in (
        sketch_of_arrays(lows[200:], highs[200:], epsilon=epsilon) for epsilon in (0.7, 0.02)
    ):
        assert copy.copy(a).merge(b).to_bytes() == copy.copy(b).merge(a).to_bytes()
        assert b.merge(a).to_bytes() == plain.to_bytes()


def test_dimensions_are_learnt_from_the_first_box():
    flat, solid = sketch_of([(None, [(0, 1)] * 2)]), sketch_of([(None, [(0, 1)] * 3)])
    assert (BoxSketch().dimensions, BoxSketch().merge(solid).dimensions) == (None, 3)
    assert int(flat.merge(BoxSketch()).estimate()) == 4
    with pytest.raises(MergeError, match="boxes of 2 dimensions with boxes of 3"):
        flat.merge(solid)
    with pytest.raises(InputError, match="boxes of 3 dimensions with boxes of 2"):
        flat.add([(0, 1)] * 3)
    with pytest.raises(InputError, match="boxes of 1 dimensions with boxes of 2"):
        flat.add_arrays([[0]], [[1]])
    with pytest.raises(MergeError, match="BoxSketch with a RangeSketch"):
        flat.merge(RangeSketch())
    assert int(flat.estimate()) == 4


@pytest.mark.parametrize(
    ("box", "message"),
    [
        ((0, 5), "sequence of .low, high. pairs"),
        ([(0, 1, 2)], "sequence of .low, high. pairs"),
        ([{0, 5}], "sequence of .low, high. pairs"),
        ([b"ab"], "sequence of .low, high. pairs"),
        (None, "sequence of .low, high. pairs"),
        ([], "from 1 to 6 dimensions, not 0"),
        ([(0, 1)] * 7, "from 1 to 6 dimensions, not 7"),
        ([(0, 1), (5, 4)], r"\[5, 4\] on axis 2 ends before it starts"),
        ([(0, 2**63)], "axis 1 is out of range"),
        ([(LEAST - 1, 0)], "axis 1 is out of range"),
        ([(0, 1.5)], "must be an integer, not 1.5"),
        ([(False, True)], "must be an integer"),
    ],
)
def test_a_bad_box_is_refused(box, message):
    sketch = BoxSketch()
    with pytest.raises(InputError, match=message):
        sketch.add(box)
    assert sketch.dimensions is None


@pytest.mark.parametrize(
    ("arrays", "message"),
    [
        (([0, 0], [1, 1]), r"shape \(rows, dimensions\)"),
        (([[0, 0]], [[1, 1, 1]]), r"lows has the shape \(1, 2\), but highs has \(1, 3\)"),
        (([[0], [5]], [[1], [4]]), "row 1: .* ends before it starts"),
        ((np.zeros((1, 2)), np.ones((1, 2))), "must hold integers, not float64"),
        ((np.zeros((1, 1), int), np.array([[2**63]], np.uint64)), "row 0: .* out of range"),
        (([[0, None]], [[1, 1]]), r"lows\[:, 1\]\[0\]"),
        ((np.ma.masked_equal([[0, 7]], 7), [[9, 9]]), "is missing"),
        ((pa.table({"x": [0, None]}), [[1], [1]]), "is missing"),
        (([[0]], [[1]], ["a", "b"]), "1 boxes, but 2 labels"),
        ((np.zeros((1, 7), int), np.zeros((1, 7), int)), "not 7"),
    ],
)
def test_bad_arrays_add_nothing(arrays, message):
    sketch = BoxSketch()
    with pytest.raises(InputError, match=message):
        sketch.add_arrays(*arrays)
    assert sketch.to_bytes() == BoxSketch().to_bytes()


def test_arrays_of_every_kind_agree_with_boxes():
    lows, highs = scattered(50, 2, 60, 30)
    labels = [f"image {row % 3}" for row in range(50)]
    stored = sketch_of(zip(labels, boxes_of(lows, highs), strict=True)).to_bytes()
    assert sketch_of(zip(labels, np.stack([lows, highs], 2), strict=True)).to_bytes() == stored
    for form in (
        np.ndarray.tolist,
        np.asfortranarray,
        lambda table: table.astype(np.int8),
        lambda table: pa.table({"x": table[:, 0], "y": table[:, 1]}),
    ):
        assert sketch_of_arrays(form(lows), form(highs), pa.array(labels)).to_bytes() == stored
    assert sketch_of_arrays(lows[:0], highs[:0]).dimensions is None


def test_a_sample_too_large_is_refused():
    with pytest.raises(ValueError, match="136,136,034 points"):
        BoxSketch(epsilon=0.0005)


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ((7, 0), "too many dimensions"),
        ((1, 2), "wrong number of copies"),
        ((1, 0, 0), "no boxes"),
        ((1, 0, 80_000, ZERO * 3, 0, 0, 0), "too many rows"),
        ((1, 0, 1, ZERO * 3, 9, 0, 0), "too wide"),
        ((1, 0, 1, ZERO, FULL, FULL, 0, 0, 0), "out of range"),
        ((1, 0, 1, ZERO, FULL, ZERO, 0, 1, 0, 1), "out of range"),
        ((1, 1, 128, 0), "level is too high"),
        ((1, 1, 100, 1, ZERO * 2, 0, 0), "not a sample"),
        ((1, 1, 0, 2, ZERO * 2, 0, 1, 5, 5), "not a sample"),
        ((0, 0), "past its end"),
    ],
)
def test_a_payload_that_no_sketch_writes_is_refused(engine, fields, message):
    payload = b"".join(varint.encode(f) if isinstance(f, int) else f for f in fields)
    body = head_of(BoxSketch().to_bytes()) + payload
    with pytest.raises(FormatError, match=message):
        BoxSketch.from_bytes(body + zlib.crc32(body).to_bytes(4, "little"))
