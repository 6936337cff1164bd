"""The figures from which docs/guides/runners.md works out the cost of a large job."""

import numpy as np
import pyarrow as pa
import pytest

from rangef0_beam.measures.parcels import TABLE_BYTES, Sketcher
from rangef0_beam.measures.union import Union
from tests.oracles import sketch_of_arrays

pytestmark = pytest.mark.usefixtures("compiled")

_ROWS = 10**6


def _scattered(count):
    """Ranges that hardly ever touch, so that none are saved by joining them."""
    rng = np.random.default_rng(0)
    lows = rng.integers(0, 10**13, count)
    return lows, lows + rng.integers(0, 10**5, count)


def test_a_full_sketch_stores_7_bytes_a_range_and_one_of_a_single_range_under_64():
    full = sketch_of_arrays(*_scattered(65_536))
    assert full.capacity == 65_536
    assert full.estimate().exact
    assert round(len(full.to_bytes()) / 65_536) == 7
    assert len(sketch_of_arrays(*_scattered(1)).to_bytes()) < 64


@pytest.mark.parametrize(("keys", "megabytes"), [(1, 0.35), (10, 2.7), (1000, 7.9), (10**9, 26)])
def test_what_a_bundle_of_a_million_rows_shuffles(keys, megabytes):
    names = pa.array(10**9 + np.random.default_rng(1).integers(0, keys, _ROWS)).cast(pa.string())
    batch = pa.RecordBatch.from_arrays(
        [names, *map(pa.array, _scattered(_ROWS))],
        ["key", "low", "high"],
        metadata={"rangef0.unit": "", "rangef0.decimals": "0"},
    )
    sketcher = Sketcher(Union(), True, TABLE_BYTES)
    assert not list(sketcher.add(batch))
    assert sketcher.nbytes <= min(TABLE_BYTES, keys * 3.01 * 2**20)
    tables = [filled.parcels() for filled in sketcher.take()]
    shuffled = sum(len(parcel.content) for table in tables for parcel in table.values())
    assert shuffled / 1e6 == pytest.approx(megabytes, rel=0.05)
