"""The figures from which docs/guides/runners.md works out the cost of a large job."""

from pathlib import Path

import numpy as np
import pyarrow as pa
import pytest

from rangef0_beam.measures.parcels import TABLE_BYTES, Sketcher
from rangef0_beam.measures.union import Union
from tests.oracles import sketch_of_arrays

pytestmark = pytest.mark.usefixtures("compiled")

_ROWS = 10**6
_PAGE = (Path(__file__).parents[2] / "docs/guides/runners.md").read_text()
_KEYS = {"1": 1, "10": 10, "1,000": 1000, "100,000": 10**5, "10^9": 10**9}
_UNITS = {"KB": 1e3, "MB": 1e6, "GB": 1e9, "TB": 1e12}
_MOST_COMPACT = 5600
_SPLITS, _THREADS = 600_000, 1000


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


def _stated(keys, table):
    """The sizes in this row of the page's first or second table by keys."""
    lines = [line for line in _PAGE.splitlines() if line.startswith(f"| {keys} |")]
    cells = [cell.split() for cell in lines[table].split("|")[2:]]
    return [float(c[0]) * _UNITS[c[1]] for c in cells if len(c) == 2 and c[1] in _UNITS]


def _shuffled(rows, keys, compact):
    """By one bundle, whose table must not spill."""
    names = pa.array(10**9 + np.random.default_rng(1).integers(0, keys, rows)).cast(pa.string())
    batch = pa.RecordBatch.from_arrays(
        [names, *map(pa.array, _scattered(rows))],
        ["key", "low", "high"],
        metadata={"rangef0.unit": "", "rangef0.decimals": "0"},
    )
    sketcher = Sketcher(Union(compact=compact), True, TABLE_BYTES)
    assert not list(sketcher.add(batch))
    assert sketcher.nbytes <= min(TABLE_BYTES, keys * 3.01 * 2**20)
    tables = [filled.parcels() for filled in sketcher.take()]
    return sum(len(parcel.content) for table in tables for parcel in table.values())


@pytest.mark.parametrize(
    ("keys", "compact"),
    [
        pytest.param(keys, compact, marks=[pytest.mark.long] * (compact and keys == "1,000"))
        for keys in _KEYS
        for compact in (False, True)
    ],
)
def test_what_a_bundle_of_a_million_rows_shuffles(keys, compact):
    shuffled = _shuffled(_ROWS, _KEYS[keys], compact)
    assert shuffled == pytest.approx(_stated(keys, 0)[compact], rel=0.03)
    assert not compact or shuffled < 1.01 * _MOST_COMPACT * _KEYS[keys]


def test_a_compact_key_is_its_exact_list_while_that_is_smaller():
    assert _shuffled(500, 1, True) == pytest.approx(_shuffled(500, 1, False), abs=2)
    assert _shuffled(2000, 1, True) < _MOST_COMPACT < _shuffled(2000, 1, False) / 2


@pytest.mark.long
def test_a_table_of_a_thousand_compact_keys_takes_six_million_rows():
    assert _shuffled(6 * _ROWS, 1000, True) == pytest.approx(1000 * _MOST_COMPACT, rel=0.02)


@pytest.mark.parametrize("keys", _KEYS)
def test_the_arithmetic_for_a_trillion_rows(keys):
    count, full = _KEYS[keys], 65_536 * 7
    default, compact = (size / _ROWS * 10**12 for size in _stated(keys, 0))
    if count <= 10:
        expected = [count * one * n for one in (_MOST_COMPACT, full) for n in (_SPLITS, _THREADS)]
    elif count == 1000:
        tables = _SPLITS, 10**12 / (6 * _ROWS)
        expected = [*(count * _MOST_COMPACT * n for n in tables), default, default]
    else:
        expected = [compact, compact, default, default]
    assert _stated(keys, 1) == pytest.approx(expected, rel=0.03)
