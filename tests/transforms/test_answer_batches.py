from datetime import datetime, timezone
from decimal import Decimal

import apache_beam as beam
import pyarrow as pa
import pytest
from apache_beam.transforms import window

from rangef0_beam import (
    CoverageDepth,
    DistinctCount,
    RangeF0,
    ReadLabels,
    ReadRanges,
    ReadSketches,
    WriteSketches,
)
from tests.running import create, run

_RANGES = {"key": "k", "start": "a", "end": "b"}


def _rows(batches):
    return sorted((row for batch in batches for row in batch.to_pylist()), key=repr)


@pytest.fixture
def log(write):
    rows = [f"hot,{low * 9},{low * 9 + 1}\n" for low in range(3000)]
    return write("k,a,b\n" + "".join(rows) + "x,1,10\nx,5,12\nX,7,7\n")


@pytest.mark.parametrize("fanout", [None, 2])
@pytest.mark.parametrize("kind", [RangeF0, CoverageDepth])
def test_batches_hold_the_answers_that_pairs_do(kind, fanout, log, caplog):
    step = kind.PerKey(0.3, reproducible=True).with_hot_key_fanout(fanout)

    def build(pipeline):
        ranges = pipeline | ReadRanges(log, **_RANGES)
        return ranges | "pairs" >> step, ranges | "batches" >> step.as_batches()

    pairs, batches = run(build)
    assert {batch.schema.field("value").type for batch in batches} == {pa.int64()}
    assert {row.pop("key"): tuple(row.values()) for row in _rows(batches)} == {
        key: (one.value, one.lower, one.upper, one.exact) for key, one in pairs
    }
    assert dict(pairs)["x"].value == 12
    assert not dict(pairs)["hot"].exact


def test_keys_that_look_alike_are_told_of(log, caplog):
    run(lambda p: p | ReadRanges(log, **_RANGES) | RangeF0.PerKey().as_batches())
    assert "'X' and 'x' differ only" in caplog.text


def test_windows_shares_and_parts_of_keys_are_columns(write):
    path = write("k,j,a,b\nx,1,2025-01-01T18:00:00.5Z,2025-01-02T06:00:00Z\n")
    read = ReadRanges(path, key=["k", "j"], start="a", end="b", window="1d")
    first, second = _rows(run(lambda p: p | read | RangeF0.PerKey().as_batches()))
    assert (first["value"], first["share"]) == (Decimal("21599.5"), 21599.5 / 86400)
    days = [datetime(2025, 1, day, tzinfo=timezone.utc) for day in (2, 3)]
    assert list(second.values()) == ["x", "1", *days, 21600, 21600, 21600, True, 0.25]


def test_amounts_beyond_64_bits_are_decimals(write):
    path = write("k,net\na,::/0\nb,2001:db8::/32\n")
    read = ReadRanges(path, key="k", start="net")
    found = _rows(run(lambda p: p | read | RangeF0.PerKey().as_batches()))
    assert [int(row["value"]) for row in found] == [2**128, 2**96]


def test_batches_with_sketches_go_to_a_store(log, tmp_path):
    read, store = ReadLabels(log, key="k", label="a"), tmp_path / "store"
    step = DistinctCount.PerKey().as_sketches().as_batches()
    run(lambda p: p | read | step | WriteSketches(store))
    found = run(lambda p: p | ReadSketches(store))
    assert {key: int(one.estimate()) for key, one in found} == {"hot": 3000, "x": 2, "X": 1}


def test_sessions_give_batches_too():
    table = pa.table({"k": ["x", "y"], "a": [0, 0], "b": [4, 9]})

    def build(pipeline):
        stamped = create(pipeline, [0, 5, 100]) | beam.Map(
            lambda at: window.TimestampedValue(table, at)
        ).with_output_types(pa.Table)
        sessions = stamped | beam.WindowInto(window.Sessions(10))
        return sessions | CoverageDepth.PerKey(at_least=2, **_RANGES).as_batches()

    found = [(r["key"], r["window_end"].timestamp(), r["value"]) for r in _rows(run(build))]
    assert found == [("x", 15, 5), ("x", 110, 0), ("y", 15, 10), ("y", 110, 0)]


def test_records_cannot_give_batches():
    with pytest.raises(ValueError, match="for Arrow input"):
        run(lambda p: create(p, [("a", (1, 2))]) | RangeF0.PerKey().as_batches())
