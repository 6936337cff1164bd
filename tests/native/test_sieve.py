"""The compiled engine's batch paths, against the Python sampler on ranges that graze its points."""

import random

import numpy as np
import pyarrow as pa
import pytest

from rangef0_beam import RangeSketch
from rangef0_beam.measures.union import Union
from rangef0_beam.sketches import positions, varint
from rangef0_beam.sketches.ranges.plan import Plan
from tests.oracles import covered, python_engine, sketch_of

pytestmark = [pytest.mark.usefixtures("compiled"), pytest.mark.long]

LEVELS = [*range(15), 18, 19, 29, 36, 43, 54, 55, 59, 60, 61, 62, 64, 67]


def point_of_cell(sampler, position, level):
    low = position >> level << level
    for bit in reversed(range(level)):
        if not sampler.count(low, low + 2**bit - 1, level):
            low += 2**bit
    return low


def grazing(rng, sampler, level, label):
    """Ranges of any length that start or end on, beside or far from the sampled point of a cell."""
    anchor = rng.getrandbits(64) - 2**63 >> rng.choice([0, 0, 20])
    ((placed, _),) = positions.place(anchor, anchor, label)
    point = anchor + point_of_cell(sampler, placed, min(level, 63)) - placed
    near = point + rng.choice([-1, 1]) * rng.getrandbits(rng.choice([0, 1, rng.randint(0, level)]))
    far = near + rng.choice([-1, 1]) * rng.getrandbits(rng.randint(0, level + 2))
    return sorted(min(max(end, -(2**63)), 2**63 - 1) for end in (near, far))


@pytest.mark.parametrize("label", [None, "a"])
@pytest.mark.parametrize("level", LEVELS)
def test_a_batch_keeps_just_the_ranges_with_a_sampled_point(level, label):
    rng = random.Random(level)
    (sampler,) = Plan.of(RangeSketch(seed=level).header).samplers
    for _ in range(60):
        low, high = grazing(rng, sampler, level, label)
        sketch = RangeSketch(seed=level)
        sketch._engine.add_sampled(0, level, [])
        # Copies of it fill every lane, and part of a second run.
        sketch.add_arrays([low] * 70, [high] * 70, label and [label] * 70)
        wanted = [one for one in positions.place(low, high, label) if sampler.count(*one, level)]
        assert sorted(sketch._engine.ranges(0)) == sorted(wanted), (low, high)


def test_keys_at_different_levels_share_a_run():
    """Each key's table entry is lifted to its own level by a parcel, and then offered ranges."""
    rng, measure = random.Random(0), Union()
    (sampler,) = Plan.of(measure.header).samplers
    table, rows = measure.table(measure.header), []
    for level in LEVELS:
        sketch, key = RangeSketch(), b"%d" % level
        sketch._engine.add_sampled(0, level, [])
        table.unpack(b"".join(bytes([len(field)]) + field for field in (key, sketch.to_payload())))
        rows += [(key, *grazing(rng, sampler, level, None)) for _ in range(40)]
    rng.shuffle(rows)
    rows.sort(key=lambda row: row[1] < 0)
    keys, lows, highs = zip(*rows, strict=True)
    list(table.add(pa.array(keys), (np.array(lows), np.array(highs), None), 1 << 30))
    for key, sketch in table.drain():
        pieces = [one for row in rows if row[0] == key for one in positions.place(*row[1:], None)]
        wanted = [one for one in pieces if sampler.count(*one, int(key))]
        found = sketch._engine.ranges(0)
        assert covered(found) == covered(wanted) == covered(found + wanted)


@pytest.mark.parametrize("level", LEVELS[1:])
def test_subsampling_and_merging_keep_just_those_ranges(level):
    rng = random.Random(level)
    (sampler,) = Plan.of(RangeSketch().header).samplers
    records = [(label, *grazing(rng, sampler, level, label)) for label in range(100)]
    records += [(None, *grazing(rng, sampler, min(level, 50), None)) for _ in range(100)]
    whole, higher = sketch_of(records), RangeSketch()
    wanted = [one for one in whole._engine.ranges(0) if sampler.count(*one, level)]
    higher._engine.add_sampled(0, level, [])
    assert higher.merge(whole)._engine.ranges(0) == wanted
    whole._engine.add_sampled(0, level, [])
    assert whole._engine.ranges(0) == wanted


@pytest.mark.parametrize("reproducible", [False, True])
def test_a_sketch_widens_past_64_bits_with_nothing_lost(reproducible):
    lows = np.random.default_rng(0).integers(0, 2**63 - 9, 3000).tolist()
    narrow = [(low, low + 9) for low in lows] + [(2**64 - 5, 2**64 - 1)]
    wide = [(2**64, 2**64 + 5), (lows[0], lows[0] + 20), (2**100, 2**101)]
    a, b = (sketch_of(part, reproducible=reproducible) for part in (narrow, wide))
    sketches = [
        sketch_of(narrow + wide, reproducible=reproducible),
        RangeSketch.from_bytes(b.to_bytes()).merge(a),
        a.merge(b),
    ]
    for sketch in *sketches, RangeSketch.from_bytes(a.to_bytes()):
        assert sketch.estimate().value == covered(narrow + wide)
        assert sketch.to_bytes() == sketches[0].to_bytes()


def test_numbers_of_every_length_are_stored_as_the_python_engine_stores_them():
    for bits in range(1, 127):
        records = [(2**bits - 1, 2 ** (bits + 1) - 1), (2**127, 2**127 + 2**bits - 1)]
        with python_engine():
            stored = sketch_of(records).to_bytes()
        assert sketch_of(records).to_bytes() == stored
        assert RangeSketch.from_bytes(stored).estimate().value == covered(records)


@pytest.mark.parametrize("base", [0, 2**62 - 9, 2**64 - 9])
@pytest.mark.parametrize("gap", [-1, 0, 1])
def test_stored_ranges_that_touch_are_refused_at_any_height(base, gap):
    sketch = RangeSketch()
    payload = varint.encode(1, 0, 3, base, 4, 8, 4, 5 + gap, 4, 0, 0)
    if gap > 0:
        sketch.load_payload(payload)
        assert sketch._engine.ranges(0) == [(base + at, base + at + 4) for at in (0, 8, 14)]
    else:
        with pytest.raises(ValueError, match="out of order"):
            sketch.load_payload(payload)
