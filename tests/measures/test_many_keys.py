"""Keys beyond those that get a sketch at once, and answers that are read out as columns."""

import random
from collections import Counter, defaultdict

import numpy as np
import pyarrow as pa
import pytest

from rangef0_beam import native
from rangef0_beam.io import json_tables, sorting
from rangef0_beam.measures.depth import Depth
from rangef0_beam.measures.distinct_sum import DistinctSum
from rangef0_beam.measures.union import Union
from tests.oracles import covered, holds

pytestmark = pytest.mark.usefixtures("compiled")

_CROWD = 17_000  # More than get a sketch at once.


def _crowded(measure, levels=None):
    table, zeros = measure.table(measure.header, levels), np.zeros(_CROWD, np.int64)
    names = pa.array([f"crowd{number}" for number in range(_CROWD)])
    weights = [None] * isinstance(measure, Depth)
    assert not list(table.add(names, (zeros, zeros, None, *weights), 2**40))
    return table


def _rows(count, keys, seed=0):
    rng = np.random.default_rng(seed)
    lows = rng.choice([-(2**63), -300, 0, 2**62], count) + rng.integers(0, 400, count)
    names = [f"{'long' * (key % 7)}{key}" for key in rng.integers(0, keys, count)]
    return names, lows, np.maximum(lows, -(2**63) + 2) + rng.integers(-2, 200, count)


def _own(pairs):
    return {key.decode(): one for key, one in pairs if not key.startswith(b"crowd")}


def _merged(measure, parcels):
    table = measure.table(measure.header)
    for parcel in parcels:
        table.unpack(parcel)
    return table


@pytest.mark.parametrize(("labelled", "shards"), [(False, 1024), (True, 7)])
@pytest.mark.parametrize(
    "measure",
    [Union(), Union(reproducible=True), Union(0.5, 0.2, sampler="affine"), DistinctSum(), Depth()],
    ids=["union", "reproducible", "affine", "sum", "depth"],
)
def test_piled_rows_give_the_sketches_that_their_keys_would_have_had(measure, labelled, shards):
    names, lows, highs = _rows(1500, 200)
    labels = np.arange(1500, dtype=np.uint64) % 3 << np.uint64(62) if labelled else None
    more = {Depth: [np.arange(1500) % 4], DistinctSum: [lows + 50] * labelled}.get(
        type(measure), []
    )
    arrays = [lows, highs, labels, *more]
    table, expected = _crowded(measure), {}
    assert not list(table.add(pa.array(names), arrays, 2**40))
    for name in set(names):
        own = np.array(names) == name
        sketch = expected[name] = measure.empty(measure.header)
        measure.add_arrays(sketch, [None if one is None else one[own] for one in arrays])
    merged = _merged(measure, table.pack(shards))
    readout = merged.read_out(stored=True)
    stored = _own(zip(readout.keys.to_pylist(), readout.stored.to_pylist(), strict=True))
    assert not list(merged.drain())
    assert stored == {name: sketch.to_bytes() for name, sketch in expected.items()}


def test_a_readout_has_each_keys_depths_and_leaves_those_that_do_not_fit():
    measure, rng = Depth(), random.Random(1)
    rows = [(f"k{rng.randrange(50)}", (low := rng.randrange(60)), low + 9) for _ in range(400)]
    names, lows, highs = zip(*rows, ("vast", -(2**63), 2**63 - 1), strict=True)
    table = measure.table(measure.header)
    list(table.add(pa.array(names), (np.array(lows), np.array(highs), None, None), 2**40))
    keys, ends, depths, points, _ = table.read_out(stored=False)
    times = Counter((key, at) for key, low, high in rows for at in range(low, high + 1))
    owners = np.repeat(keys.cast(pa.string()).to_pylist(), np.diff(ends))
    found = dict(zip(zip(owners, depths, strict=True), points, strict=True))
    assert found == Counter((key, depth) for (key, _), depth in times.items())
    assert [(key, int(one.estimate())) for key, one in table.drain()] == [(b"vast", 2**64)]


def test_a_full_table_first_merges_its_piles_and_a_hot_key_gets_a_sketch():
    measure, rng = Union(0.2), np.random.default_rng(2)
    table, ranges = _crowded(measure), defaultdict(list)
    budget = table.nbytes + (24 << 20)
    for _ in range(10):
        keys = np.where(rng.random(150_000) < 0.01, -1, rng.integers(0, 500, 150_000))
        lows = np.where(keys < 0, rng.integers(0, 10**12, len(keys)), keys % 7)
        assert not list(table.add(pa.array(keys).cast(pa.string()), (lows, lows + 1, None), budget))
        for key, low in set(zip(keys.tolist(), lows.tolist(), strict=True)):
            ranges[str(key)].append((None, low, low + 1))
    found = _own(table.drain())
    assert found.keys() == ranges.keys()
    assert all(holds(found[key].estimate(), covered(own)) for key, own in ranges.items())
    assert [key for key, one in found.items() if not one.estimate().exact] == ["-1"]


@pytest.mark.parametrize("measure", [Union(0.2), Depth(0.2)], ids=["union", "depth"])
def test_tables_that_share_levels_keep_less_and_merge_to_a_sound_answer(measure):
    lows = np.random.default_rng(3).permutation(40_000) * 10
    weights, sizes = [None] * isinstance(measure, Depth), []
    for levels in None, native.engine.Levels():
        parcels = []
        for own in lows[:39_500], lows[39_500:]:
            table = measure.table(measure.header, levels)
            list(table.add(None, (own, own + 1, None, *weights), 2**40))
            parcels += table.pack(1)
        ((_, sketch),) = _merged(measure, parcels).drain()
        assert holds(sketch.estimate(), 80_000)
        sizes.append(len(parcels[1]))
    assert sizes[1] < sizes[0] / 4


def test_the_python_table_opens_the_parcels_of_piles(monkeypatch):
    measure, (names, lows, highs) = Union(), _rows(300, 20)
    table = _crowded(measure)
    list(table.add(pa.array(names), (lows, highs, None), 2**40))
    parcels = [one for one in table.pack(1024) if any(name.encode() in one for name in names)]
    monkeypatch.setattr(native, "compiled", False)
    found = _own(_merged(measure, parcels).drain())
    for name in set(names):
        rows = zip(names, lows.tolist(), highs.tolist(), strict=True)
        own = [(None, low, high) for key, low, high in rows if key == name and low <= high]
        assert int(found[name].estimate()) == covered(own)


def test_strings_sort_as_python_sorts_them(engine):
    rng = random.Random(4)
    stems = [b"", b"a" * 6, b"a" * 7, b"a" * 8, b"\xff" * 20]
    cells = [
        rng.choice(stems) + bytes(rng.choices(b"\0a\xff", k=rng.randrange(10))) for _ in range(5000)
    ]
    for some in cells, cells[:1], []:
        order = sorting.order_of(column := pa.array([b"left out", *some], pa.binary())[1:])
        assert order.tolist() == sorted(range(len(some)), key=some.__getitem__)
        assert json_tables.taken({"cells": column}, order)["cells"].to_pylist() == sorted(some)
