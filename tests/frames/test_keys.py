from datetime import date, datetime, time, timedelta
from decimal import Decimal

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from rangef0_beam import InputError, frames

_INSTANTS = [-1, 1_000, 1_741_500_000_123_456_789]
RISING = [
    pa.array([-3, 9, 10], pa.int8()),
    pa.array([0, 9, 2**64 - 1], pa.uint64()),
    pa.array([False, True]),
    pa.array([-0.5, 1e-9, 2.0, float("inf")]),
    pa.array([0.1, 3.0], pa.float32()),
    pa.array(np.array([0.5, 3.0], np.float16)),
    pa.array([Decimal("-1.50"), Decimal(0), Decimal("100.00")], pa.decimal128(7, 2)),
    pa.array(["", "007", "7", "null", "é"]),
    pa.array(["a", "b" * 20], pa.large_string()),
    pa.array([b"a", b"b"]),
    pa.array([b"\x00\xff", b"\xfe\x01"], pa.binary(2)),
    pa.array([date(1, 1, 1), date(1969, 12, 31), date(9999, 12, 31)]),
    pa.array([date(2025, 3, 1)], pa.date64()),
    pa.array([datetime(1500, 1, 1), datetime(2025, 3, 1, 12)], pa.timestamp("s")),
    pa.array(_INSTANTS, pa.timestamp("ns")),
    pa.array(_INSTANTS, pa.timestamp("ns", "America/New_York")),
    pa.array([1_762_061_400_000, 1_762_065_000_000], pa.timestamp("ms", "America/New_York")),
    pa.array([time(0), time(23, 59, 59)], pa.time32("s")),
    pa.array([1, 1000], pa.time64("ns")),
    pa.array([timedelta(seconds=-1), timedelta(days=2)], pa.duration("s")),
    pa.array([-1, 1, 1000], pa.duration("ns")),
]


def _lengths(keys):
    return pa.table({"k": keys, "a": [0] * len(keys), "n": range(1, len(keys) + 1)})


def _by_key(data, key="k"):
    return frames.union(data, key=key, start="a", length="n")


@pytest.mark.parametrize("rising", RISING, ids=lambda one: str(one.type))
def test_a_key_keeps_its_type_and_its_order_and_null_comes_last(rising):
    keys = pa.concat_arrays([rising, pa.nulls(1, rising.type)])
    found = _by_key(_lengths(keys).take(list(reversed(range(len(keys))))))
    assert found["k"].combine_chunks().equals(keys)
    assert found["value"].to_pylist() == list(range(1, len(keys) + 1))


def test_views_and_a_column_of_nothing_but_nulls():
    for keys in pa.array(["a", "b" * 20, None], pa.string_view()), pa.nulls(1):
        assert _by_key(_lengths(keys))["k"].combine_chunks().equals(keys)


@pytest.mark.parametrize(("ordered", "rows"), [(True, "low high"), (False, "high low")])
def test_categories_stay_as_they_were(ordered, rows):
    names = pa.array(["low", "middle", "high"])
    keys = pa.DictionaryArray.from_arrays(pa.array([2, None, 0], pa.int8()), names, ordered=ordered)
    found = _by_key(_lengths(keys))["k"].combine_chunks()
    assert (found.type, found.dictionary) == (keys.type, names)
    assert found.to_pylist() == [*rows.split(), None]


def test_batches_may_each_have_their_own_categories():
    parts = [_lengths(pa.array(one).dictionary_encode()) for one in (["x", "y"], ["z", "x"])]
    assert _by_key(parts).select(["k", "value"]).to_pydict() == {"k": [*"xyz"], "value": [2, 2, 1]}


def test_keys_by_number_by_path_and_in_another_case():
    rows = pa.table(
        {"Host": [2, 1], "in": [{"day": date(2025, 3, 1)}, None], "a": [0, 0], "n": [1, 2]}
    )
    found = _by_key(rows, ["host", "in.day", 4])
    assert found.select([0, 1, 2]).to_pydict() == {
        "Host": [1, 2],
        "in.day": [None, date(2025, 3, 1)],
        "n": [2, 1],
    }


def test_a_key_gives_way_to_a_column_of_the_result():
    rows = _lengths(["x"]).rename_columns(["value", "a", "n"])
    with pytest.warns(frames.InputWarning, match="that of the key is 'value_key'"):
        found = _by_key(rows, "value")
    assert found.select([0, 1]).to_pylist() == [{"value_key": "x", "value": 1}]


def test_a_null_is_no_label_even_in_a_key():
    with pytest.raises(InputError, match="row 2, column k: '' is missing"):
        frames.distinct(_lengths(["x", None]), key="k", label="k")


def test_only_parquet_files_have_types(tmp_path, write):
    keys = pa.array([datetime(2025, 3, 1), None], pa.timestamp("ns"))
    for old in False, True:
        pq.write_table(_lengths(keys), tmp_path / "a.parquet", use_deprecated_int96_timestamps=old)
        assert _by_key(tmp_path / "a.parquet")["k"].combine_chunks().equals(keys)
    pq.write_table(_lengths([7]), tmp_path / "a.parquet")
    found = _by_key([write("k,a,n\n7,1,5\n10,0,1\n"), tmp_path / "a.parquet"])
    assert found.select(["k", "value"]).to_pydict() == {"k": ["10", "7"], "value": [1, 6]}
    assert frames.union(write("7,1,5\n"), key=1, start=2, end=3).column_names[0] == "column_1"


@pytest.mark.parametrize("least", [-1, 0])
def test_many_rows_of_a_few_small_integers(least):
    keys = pa.array([least, 200, None, 7] * 1100, pa.int16())
    found = _by_key(_lengths(keys)).select(["k", "value"]).to_pydict()
    assert found == {"k": [least, 7, 200, None], "value": [4397, 4400, 4398, 4399]}


def test_a_mask_may_have_null_keys():
    rows, asked = _lengths([7, None]), {"key": "k", "start": "a", "length": "n"}
    mask = pa.table({"k": pa.array([None], pa.int64()), "a": [0], "n": [99]})
    assert frames.union(rows, except_=mask, **asked)["value"].to_pylist() == [1, 0]


def test_a_number_that_is_also_another_columns_name_is_refused():
    rows = pa.table({"0": [7], "1": [10], "2": [100]})
    assert frames.union(rows, start="1", end="2")["value"].to_pylist() == [91]
    with pytest.raises(InputError, match="column number 1 is called '0'"):
        frames.union(rows, start=1, end=2)
