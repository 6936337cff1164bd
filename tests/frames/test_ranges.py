from datetime import datetime, timedelta
from decimal import Decimal

import pyarrow as pa
import pytest

from rangef0_beam import InputError, frames
from tests.frames.rows import MARCH, OUTAGES, READS, covered, reads


def _points(listed):
    found = {}
    for row in listed.to_pylist():
        found.setdefault(row["disk"], set()).update(range(row["start"], row["end"]))
    return found


def test_ranges_are_sorted_and_apart(engine):
    found = frames.ranges(rows := reads(), key="disk", **READS)
    assert _points(found) == covered(rows)
    edges = [(one["disk"], one[side]) for one in found.to_pylist() for side in ("start", "end")]
    assert edges == sorted(set(edges))


def test_gaps_include_the_keys_that_only_the_mask_has():
    rows, mask = reads(keys=2), reads(50, keys=3, seed=1)
    found = frames.ranges(rows, key="disk", gaps=True, within=mask, **READS)
    seen = covered(rows)
    assert _points(found) == {key: own - seen.get(key, set()) for key, own in covered(mask).items()}


def test_a_list_serves_as_a_mask():
    rows, others = reads(), reads(seed=1)
    mask = frames.ranges(others, key="disk", **READS)
    found = frames.ranges(rows, key="disk", within=mask, half_open=True, **READS)
    assert _points(found) == {key: own & covered(others)[key] for key, own in covered(rows).items()}


def test_labels_are_columns_and_closed_ends_stay_closed():
    rows = pa.table({"chrom": [2, 1, 1], "a": [5, 1, 6], "b": [9, 3, 7]})
    assert frames.ranges(rows, label="chrom", start="a", end="b", bridge=2).to_pydict() == {
        "chrom": [1, 2],
        "start": [1, 5],
        "end": [7, 9],
    }


@pytest.mark.parametrize(
    "ends",
    [
        pa.array([datetime(2025, 3, 1), datetime(2025, 3, 2)]),
        pa.array([1, 1001], pa.timestamp("ns", "Asia/Tokyo")),
        pa.array([MARCH.date(), MARCH.date()]),
        pa.array([Decimal(1), Decimal(2**100)], pa.decimal256(76, 0)),
        pa.array(["10.0.0.1", "10.0.0.9"]),
    ],
    ids=lambda one: str(one.type),
)
def test_ends_are_in_the_inputs_terms(ends):
    found = frames.ranges(pa.table({"a": ends[:1], "b": ends[1:]}), start="a", end="b")
    assert found.equals(pa.table({"start": ends[:1], "end": ends[1:]}))


def test_networks_and_files(write):
    path = write("10.0.0.0/25\n10.0.0.128/25\n::1\n", "list.txt")
    assert frames.ranges(path, networks=True).to_pydict() == {"network": ["10.0.0.0/24", "::1/128"]}
    found = frames.ranges(write("chr1\t0\t5\nchr1\t7\t9\n", "a.bed"), gaps=True)
    assert found.to_pylist() == [{"chrom": "chr1", "start": 5, "end": 7}]
    with pytest.raises(InputError, match="networks is for addresses, not plain numbers"):
        frames.ranges(reads(), networks=True, **READS)


def test_without_rows_the_whole_period_is_a_gap():
    period = {"from_": MARCH, "to": MARCH + timedelta(days=1)}
    rows = pa.schema(dict.fromkeys(OUTAGES.values(), pa.timestamp("us", "UTC"))).empty_table()
    assert frames.ranges(rows, **OUTAGES, **period).num_rows == 0
    found = frames.ranges(rows, gaps=True, **OUTAGES, **period)
    assert found.to_pylist() == [{"start": period["from_"], "end": period["to"]}]
