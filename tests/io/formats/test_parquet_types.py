"""Types that Arrow reads as something else, and one value under several types."""

import struct
from datetime import datetime, time, timedelta, timezone
from decimal import Decimal

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from rangef0_beam import Dialect
from rangef0_beam.columns import intervals, labels, layouts
from tests.io.reading import read

SECOND = 10**9


def with_intervals(path, values):
    """Arrow cannot write INTERVAL, so its annotation is put into the footer by hand."""
    cells = pa.array([one and struct.pack("<III", *one) for one in values], pa.binary(12))
    starts = pa.array([0] * len(values), pa.timestamp("ms"))
    pq.write_table(pa.table({"t": starts, "span": cells}), path, store_schema=False)
    data = path.read_bytes()
    size = int.from_bytes(data[-8:-4], "little")
    # In Thrift: after the name comes field 6, the converted type, whose 21 is INTERVAL.
    footer = data[-8 - size : -8].replace(b"\x04span\0", b"\x04span\x25\x2a\0", 1)
    path.write_bytes(data[: -8 - size] + footer + struct.pack("<I", len(footer)) + b"PAR1")
    assert pq.ParquetFile(path).schema.column(1).converted_type == "INTERVAL"
    return path


def test_intervals_are_lengths(tmp_path):
    values = [(0, 0, 10_000), (1, 0, 0), (0, 2, 2**32 - 1), None, (0, 200_000, 0)]
    path = with_intervals(tmp_path / "x.parquet", values)
    found = read(path, "t", None, "span")
    lengths = [10 * SECOND, 2 * 86400 * SECOND + (2**32 - 1) * 10**6, 200_000 * 86400 * SECOND]
    assert [high + 1 for _, high in found.rows] == lengths
    assert [(bad.line, bad.reason[:10]) for bad in found.bad] == [
        (2, "has months"),
        (4, "is missing"),
    ]
    assert read(path, label="t", value="span").rows == []


def test_arrow_intervals():
    values = [(9, 9, 9), (0, 1, -5), (0, 106_751, 2**62), (-1, 0, 0)]
    cells = intervals.read(pa.array(values, pa.month_day_nano_interval())[1:])
    assert cells.values[:2].tolist() == [86400 * SECOND - 5, 106_751 * 86400 * SECOND + 2**62]
    assert list(cells.faults) == [2]


@pytest.mark.parametrize("zone", ["UTC", "Asia/Tokyo"])
def test_int96_reads_as_int64_in_utc_does(tmp_path, zone):
    times = [
        datetime(2024, 1, 1),
        datetime(1, 1, 1),
        None,
        datetime(9999, 12, 31),
        datetime(1960, 1, 1),
    ]
    cells = pa.array(times, pa.timestamp("us", "UTC"))
    table, found = pa.table({"r": pa.StructArray.from_arrays([cells], ["t"]), "n": [1] * 5}), []
    for old in True, False:
        pq.write_table(table, path := tmp_path / "x.parquet", use_deprecated_int96_timestamps=old)
        one = read(path, "r.t", None, "n", key="r.t", dialect=Dialect(timezone=zone))
        found.append((one.rows, one.reasons))
    assert found[0] == found[1]
    assert [bad.line for bad in one.bad] == [2, 3]
    assert 253402214400 * SECOND in [row[1] for row in one.rows]


def test_int96_keeps_its_nanoseconds_beside_far_years(tmp_path):
    path, far = tmp_path / "x.parquet", 2932896  # The last day of 9999, in days since 1970.
    table = pa.table({"t": pa.array([1, 86400 * SECOND, 3], pa.timestamp("ns")), "n": [1] * 3})
    options = {"compression": "none", "use_dictionary": False}
    pq.write_table(table, path, use_deprecated_int96_timestamps=True, **options)
    day, later = (struct.pack("<I", 2440588 + days) for days in (1, far))
    path.write_bytes(path.read_bytes().replace(day, later))
    assert [row[0] for row in read(path, "t", None, "n").rows] == [1, far * 86400 * SECOND, 3]


NUMBERS = [pa.float64(), pa.decimal128(38, 10), pa.decimal256(50, 12)]
MOMENT = datetime(2025, 1, 31, 22, tzinfo=timezone.utc)
UNITS = "s", "ms", "us", "ns"


def spelled(cells):
    text, faults = labels.read(layouts.plain(cells, "k"))
    assert not faults
    return text.to_pylist()


@pytest.mark.parametrize("kind", NUMBERS)
def test_a_number_is_one_label_in_every_type(kind):
    texts = ["12345678901", "0", "100", "-7", "1.5", "0.0000001", "12345678901.5", str(2**53 - 1)]
    make = float if kind == pa.float64() else Decimal
    assert spelled(pa.array([None, None, *map(make, texts)], kind)[1:]) == [None, *texts]


def test_other_numbers():
    assert spelled(pa.array([-0.0, float("nan"), float("inf")])) == ["0", "nan", "inf"]
    assert spelled(pa.array([Decimal(100)], pa.decimal128(5, 0))) == ["100"]
    assert spelled(pa.array([Decimal("1e3")], pa.decimal128(5, -2))) == ["1000"]
    assert spelled(pa.array([0.1, 7], pa.float32())) == ["0.1", "7"]
    assert spelled(pa.RunEndEncodedArray.from_arrays([2], [7.0])) == ["7", "7"]


def test_floats_that_may_have_lost_digits_are_no_labels():
    for kind, bits in (pa.float64(), 53), (pa.float32(), 24):
        _, faults = labels.read(pa.array([2.0**bits - 1, 2.0**bits, -1e30], kind))
        assert list(faults) == [1, 2]


@pytest.mark.parametrize("unit", UNITS)
def test_a_time_is_one_label_in_every_unit_and_zone(unit):
    for zone, mark in (None, ""), ("UTC", "Z"), ("Asia/Tokyo", "Z"):
        cells = pa.array([MOMENT], pa.timestamp(unit, zone))
        assert spelled(cells) == [f"2025-01-31 22:00:00.000000{mark}"]
    assert spelled(pa.array([timedelta(seconds=1)], pa.duration(unit))) == ["1000000"]
    clock = pa.time32(unit) if unit in ("s", "ms") else pa.time64(unit)
    assert spelled(pa.array([time(9)], clock)) == ["09:00:00.000000"]


def test_nanoseconds_keep_labels_apart():
    found = spelled(pa.array([1000, 1001, -1, None], pa.timestamp("ns")))
    assert [text and text[17:] for text in found] == [
        "00.000001",
        "00.000001001",
        "59.999999999",
        None,
    ]
    assert spelled(pa.array([1000, 1], pa.duration("ns"))) == ["1", "1ns"]
