import random

import numpy as np
import pyarrow as pa
import pytest

from rangef0_beam.measures import parcels
from rangef0_beam.measures.keys import rows_by_key
from rangef0_beam.measures.union import Union


def test_rows_are_grouped_by_key_in_their_order(engine):
    rng = random.Random(0)
    keys = ["".join(rng.choices("ab\0", k=rng.randrange(12))) for _ in range(5000)]
    expected = {}
    for row, key in enumerate(keys[7:]):
        expected.setdefault(key.encode(), []).append(row)
    found = [(key, rows.tolist()) for key, rows in rows_by_key(pa.array(keys)[7:])]
    assert found == list(expected.items())


@pytest.mark.parametrize("sampler", ["stratified", "affine"])
def test_the_table_is_bounded_in_bytes(engine, sampler):
    measure, budget = Union(0.5, 0.2, sampler=sampler), 100_000
    table, lows = measure.table(measure.header), np.arange(30_000) * 10
    keys = pa.array((lows % 1000).astype(str))
    sizes, totals = [], 0
    for _ in table.add(keys, (lows, lows, None), budget):
        sizes.append(table.nbytes)
        totals += len(list(table.drain()))
    assert len(sizes) > 1
    assert max(*sizes, table.nbytes) < budget + 120_000
    assert totals + len(list(table.drain())) >= 100


def test_the_default_table_has_room_for_large_sketches():
    sizes = [
        parcels.default_table_bytes(Union(**settings)) >> 20
        for settings in ({}, {"epsilon": 0.1, "sampler": "affine"}, {"sampler": "affine"})
    ]
    assert sizes == [128, 170, 2048]
