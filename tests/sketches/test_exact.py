"""Sketches that never sample, against sets of points."""

import copy
import itertools
import random
import zlib
from collections import Counter

import numpy as np
import pytest

from rangef0_beam import (
    BoxSketch,
    DepthSketch,
    DistinctSampleSketch,
    FormatError,
    InputError,
    RangeSketch,
    Sketch,
)
from tests.contract import GOLDEN
from tests.oracles import covered, holds, sketch_of

COARSE = 0.5  # Under it, a sketch that may sample does so on `MANY` records.
MANY = 1500


def _ranges(rng, count):
    return [(low := rng.randrange(-(10**5), 10**5), low + rng.randrange(9)) for _ in range(count)]


def _boxes(rng, count):
    return [([(x, x + 1), (y % 50, y % 50 + 2)],) for x, y in _ranges(rng, count)]


def _labels(rng, count):
    return [(f"u{rng.randrange(10**4)}",) for _ in range(count)]


def _points(boxes):
    sides = ([range(low, high + 1) for low, high in box] for (box,) in boxes)
    return len({point for box in sides for point in itertools.product(*box)})


KINDS = {
    "range": (RangeSketch, _ranges, covered),
    "depth": (DepthSketch, _ranges, covered),
    "box": (BoxSketch, _boxes, _points),
    "distinct-sample": (DistinctSampleSketch, _labels, lambda labels: len(set(labels))),
}


def build(kind, records, **parameters):
    sketch = KINDS[kind][0](COARSE, **parameters)
    for record in records:
        sketch.add(*record)
    return sketch


def sample(kind, count=MANY):
    records = KINDS[kind][1](random.Random(1), count)
    return records, KINDS[kind][2](records)


@pytest.mark.parametrize("kind", KINDS)
def test_it_stays_exact_where_others_sample(kind, engine):
    records, truth = sample(kind)
    assert not build(kind, records).estimate().exact
    a, b = (build(kind, records[i::2], exact=True) for i in range(2))
    merged = Sketch.from_bytes(copy.copy(a).merge(b).to_bytes())
    assert merged.exact
    assert merged.estimate().exact
    assert merged.estimate().value == truth
    assert (merged.capacity if kind != "depth" else 2**31, merged.most_words) == (2**31, 0)


@pytest.mark.parametrize("kind", KINDS)
def test_merged_with_one_that_samples_it_samples(kind):
    records, truth = sample(kind)
    for order in (True, False), (False, True):
        a, b = (build(kind, records[i::2], exact=one) for i, one in enumerate(order))
        merged = Sketch.from_bytes(a.merge(b).to_bytes())
        assert not merged.exact
        assert not merged.estimate().exact
        assert holds(merged.estimate(), truth)
        assert merged.to_bytes()[4] == 1


@pytest.mark.parametrize("options", [{"reproducible": True}, {"sampler": "affine"}], ids=str)
@pytest.mark.parametrize("kind", ["range", "depth"])
def test_other_parameters_do_not_make_it_sample(kind, options):
    records = [(low * 1000, high * 1000) for low, high in sample(kind)[0]]
    sketch = build(kind, records, exact=True, **options)
    found = Sketch.from_bytes(sketch.to_bytes()).estimate()
    assert found.exact
    assert found.value == covered(records)
    assert holds(build(kind, [], **options).merge(sketch).estimate(), covered(records))


@pytest.mark.parametrize("kind", KINDS)
def test_the_golden_file(kind):
    records, truth = sample(kind, 400)
    stored = (GOLDEN / f"v2-{kind}-exact.bin").read_bytes()
    assert (stored[4], stored[7]) == (2, 4)
    assert Sketch.from_bytes(stored).estimate().value == truth
    assert build(kind, records, exact=True).to_bytes() == stored


@pytest.mark.parametrize("exact", [False, True])
def test_the_flag_and_the_version_go_together(exact):
    body = bytearray(RangeSketch(exact=exact).to_bytes()[:-4])
    body[4] ^= 3
    with pytest.raises(FormatError, match="flags do not fit its version"):
        Sketch.from_bytes(body + zlib.crc32(body).to_bytes(4, "little"))


def test_every_depth_is_exact():
    records = sample("depth")[0]
    depths = Counter(point for low, high in records for point in range(low, high + 1))
    found = build("depth", records, exact=True).histogram()
    assert {depth: size.value for depth, size in found.items()} == Counter(depths.values())


def test_exact_sketches_compare_exactly_and_with_others_soundly():
    records = sample("range")[0]
    ours, theirs = records[:1000], records[500:]
    both = covered(ours) + covered(theirs) - covered(records)
    a = build("range", ours, exact=True)
    assert a.compare(build("range", theirs, exact=True)).intersection.upper == both
    assert holds(a.compare(build("range", theirs)).intersection, both)


def test_repeats_take_no_memory():
    lows = np.arange(0, 5000, 5)
    ranges, depths, boxes = (kind(exact=True) for kind in (RangeSketch, DepthSketch, BoxSketch))
    for _ in range(100):
        ranges.add_arrays(lows, lows + 1)
        depths.add_arrays(lows, lows + 1)
        boxes.add_arrays(lows[:, None], lows[:, None] + 1)
    assert max(one.nbytes for one in (ranges, depths, boxes)) < 300 * len(lows)


def test_a_progression_is_kept_whole_or_refused():
    sketch = RangeSketch(COARSE, sampler="affine", exact=True)
    sketch.add_progression(range(0, 9000, 3))
    with pytest.raises(InputError, match="more separate points than an exact sketch can hold"):
        sketch.add_progression(range(0, 2**100, 2))
    assert sketch.estimate().exact
    assert sketch.estimate().value == 3000


@pytest.mark.parametrize(
    "expected",
    [
        [],
        [(0, 0)],
        [(-9, -5), (-3, 4), (6, 2**63 - 1)],
        [(-(2**63), -1), (1, 2**63), (2**127, 2**128 - 1)],
    ],
)
def test_listing_gives_the_ranges_back(expected, engine):
    found = sketch_of(expected[::-1] * 2, exact=True).listed()
    assert list(zip(found.lows.tolist(), found.highs.tolist(), strict=True)) == expected
