"""Numbers, times and addresses, in both engines, against the standard library."""

import csv
import io
import ipaddress
from datetime import date, datetime, timedelta, timezone
from decimal import Decimal
from zoneinfo import ZoneInfo

import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rangef0_beam import Dialect
from rangef0_beam.columns.numbers import NumberStyle
from rangef0_beam.columns.times import TimeStyle
from tests.io.reading import read
from tests.oracles import python_engine

SECOND = 10**9


@pytest.fixture
def cells(write):
    """Reads rows of cells; gives each row's result, or the reason that it is bad."""

    def cells(rows, *columns, delimiter=",", decimals=0, half_open=False, **dialect):
        out = io.StringIO()
        table = [("n", "a", "b"), *((i, *row) for i, row in enumerate(rows))]
        csv.writer(out, delimiter=delimiter).writerows(table)
        found = read(
            write(out.getvalue()),
            *(columns or ("a", "b")),
            key="n",
            decimals=decimals,
            half_open=half_open,
            dialect=Dialect(**dialect),
        )
        results = {int(n): (low, high) for n, low, high in found.rows}
        results |= {bad.line - 2: bad.reason for bad in found.bad}
        return [results[i] for i in range(len(rows))]

    return cells


@pytest.mark.parametrize(
    ("text", "number"),
    [
        ("4096.0", 4096),
        ("+12", 12),
        ("-12", -12),
        ("−12", -12),
        ("0x1F", 31),
        ("0xFFFFFFFFFFFFFFFF", 2**64 - 1),
        ("  007 ", 7),
        ("\t7\u00a0", 7),
        ("0" * 30 + "7", 7),
        ("9007199254740993", 2**53 + 1),
        ("9007199254740993.000", 2**53 + 1),
        (str(-(2**63)), -(2**63)),
        (str(2**128 - 1), 2**128 - 1),
        ("1e6", 10**6),
        ("1e+05", 10**5),
        ("2.5e9", 25 * 10**8),
        ("1.25e6", 1_250_000),
        ("1.82083123456E+11", 182083123456),
        ("1,234,567", 1234567),
        ("1 234", 1234),
        ("１２", 12),
    ],
)
def test_numbers(cells, engine, text, number):
    assert cells([(text, text)]) == [(number, number)]


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("1.5", "--decimals"),
        ("1.82083E+11", "lost digits"),
        ("2E+11", "lost digits"),
        ("1.23457e+06", "lost digits"),
        ("1,234", "--decimal-mark"),
        ("12abc", "not a number"),
        ("nan", "not a number"),
        ("inf", "not a number"),
        ("²", "not a number"),
        (".", "not a number"),
        ("0x", "not a number"),
        ("9" * 5000, "not a number"),
        ("", "missing"),
        (str(2**128), "out of range"),
        (str(-(2**63) - 1), "out of range"),
    ],
)
def test_bad_numbers(cells, engine, text, reason):
    good, bad = cells([(1, 2), (text, text)])
    assert good == (1, 2)
    assert reason in bad


def test_decimal_commas(cells, engine):
    options = {"delimiter": ";", "decimals": 3}
    assert cells([("1,5", "1.234"), ("0", "1.234,5")], **options) == [(1500, 1233999), (0, 1234499)]
    assert cells([("0.5", "1.234")], **options) == [(500, 1233)]
    assert "--decimal-mark" in cells([("0", "1.234")], **options)[0]
    assert cells([("0", "1,234")], decimal_mark=",", **options) == [(0, 1233)]
    assert cells([("0", "1,234")], decimal_mark=".") == [(0, 1234)]
    assert "--decimal-mark" in cells([("0", "1,5")], decimal_mark=".", **options)[0]


def test_ends_at_the_limits_of_64_bits(cells):
    bottom, top = -(2**63), 2**63 - 1
    assert cells([(bottom, bottom), (bottom, top + 1)], half_open=True) == [(0, -1), (bottom, top)]
    assert cells([(top, 5), (3, -1)], "a", None, "b") == [(top, top + 4), "is a negative length"]


@given(
    st.lists(st.text("0123456789" * 3 + "+-.,xXaFe ", max_size=22) | st.integers().map(str)),
    st.integers(0, 4),
    st.sampled_from([NumberStyle(), NumberStyle(","), NumberStyle(doubt_points=True)]),
)
def test_the_compiled_number_reader_agrees_with_python(compiled, texts, decimals, style):
    column = pa.array(["1234567890123456", *texts], pa.string())
    fast = style.read(column, decimals)
    with python_engine():
        slow = style.read(column, decimals)
    assert (fast.values.tolist(), fast.faults) == (slow.values.tolist(), slow.faults)


@given(st.lists(st.decimals(places=3, min_value=-(10**20), max_value=10**20)))
def test_decimals_are_exact(engine, numbers):
    found = NumberStyle().read(pa.array([f"{n:f}" for n in numbers], pa.string()), 3)
    assert not found.faults
    assert [Decimal(f"{value}e-3") for value in found.values.tolist()] == numbers


def instant(*fields, zone=timezone.utc):
    since = datetime(*fields, tzinfo=zone) - datetime(1970, 1, 1, tzinfo=timezone.utc)
    return since // timedelta(microseconds=1) * 1000


@pytest.mark.parametrize(
    "text",
    [
        "2024-03-14T15:09:00Z",
        "2024-03-14 15:09",
        "2024-03-14t15:09:00.000z",
        "2024-03-14T20:39:00+05:30",
        "2024-03-14T11:09:00-0400",
        "2024-03-14 16:09:00+01",
        "2024-03-14 15:09:00,000",
        "2024-03-14 15:09:00 UTC",
        "2024-03-14 16:09:00 +0100 CET",
        "2024-03-14T16:09+01:00[Europe/Paris]",
        "20240314T150900Z",
        "2024/03/14 15:09:00",
        "14/03/2024 15:09",
        "14.03.2024 15:09:00",
        "3/14/2024 3:09 PM",
        "14/Mar/2024:16:09:00 +0100",
        "[14/Mar/2024:15:09:00 +0000]",
        "Thu, 14 Mar 2024 15:09:00 GMT",
        "Thu Mar 14 15:09:00 2024",
        "Thu Mar 14 15:09:00 UTC 2024",
        "March 14, 2024, 3:09 p.m.",
        "14-Mar-2024 15:09:00",
    ],
)
def test_spellings_of_a_time(cells, engine, text):
    start = instant(2024, 3, 14, 15, 9)
    assert cells([(text, "2024-03-14T15:09:01.000000005Z")]) == [(start, start + SECOND + 4)]


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("03/04/2024 10:00", "--time-format"),
        ("14/03/24 10:00", "--time-format"),
        ("2024-03-14 15:09 EST", "--time-format"),
        ("2023-02-29T00:00:00Z", "calendar"),
        ("2024-03-14T25:00:00Z", "not a time of day"),
        ("2024-03-14T15:09:00.0000000001Z", "nanosecond"),
        ("1710428940", "--time-format"),
    ],
)
def test_bad_times(cells, engine, text, reason):
    end = "2030-01-01T00:00:00Z"
    assert reason in cells([(text, end), (end, end)])[0]


def test_day_and_month_are_told_apart_by_other_rows_or_by_the_option(cells):
    rows, april = [("03/04/2024", "03/04/2024")], (date(2024, 4, 3) - date(1970, 1, 1)).days
    assert cells([*rows, ("13/04/2024", "13/04/2024")])[0] == (april, april)
    assert cells(rows, time_format="%d/%m/%Y") == [(april, april)]
    assert cells([*rows, ("04/13/2024", "04/13/2024")])[0] == (april - 30, april - 30)


def test_dates_count_both_ends_unless_half_open(cells, engine):
    rows = [("1970-01-02", "1970-01-04"), ("1970-01-01", "9999-12-31")]
    assert cells(rows) == [(1, 3), (0, 2932896)]
    assert cells(rows, half_open=True)[0] == (1, 2)
    assert cells([("1970-01-02", 3)], "a", None, "b") == [(1, 3)]


def test_local_times(cells, engine):
    paris = ZoneInfo("Europe/Paris")
    rows = [
        ("2024-03-31 01:00", "2024-03-31 04:00"),
        ("2024-07-01 12:00", "2024-07-01T12:00Z"),
        ("2024-03-31 02:30", "2024-04-01"),
        ("2024-10-27 02:30", "2024-10-28"),
    ]
    spring, summer, skipped, repeated = cells(rows, timezone="Europe/Paris")
    for found, start in (spring, (2024, 3, 31, 1)), (summer, (2024, 7, 1, 12)):
        assert found == (
            instant(*start, zone=paris),
            instant(*start, zone=paris) + 7200 * SECOND - 1,
        )
    assert "clocks change" in skipped
    assert "clocks change" in repeated


@pytest.mark.parametrize(
    ("text", "pattern"),
    [("1970-01-01 01:00 UTC", "%Y-%m-%d %H:%M %Z"), ("19700101 0100Z", "%Y%m%d %H%MZ")],
)
def test_a_zone_in_formatted_text_outranks_the_option(cells, text, pattern):
    found = cells([(text, 1)], "a", None, "b", time_format=pattern, timezone="Asia/Tokyo")
    assert found == [(3600 * SECOND, 3601 * SECOND - 1)]


def test_epoch_times_and_lengths(cells, engine):
    assert cells([("10.5", "12")], time_format="epoch") == [(105 * 10**8, 12 * SECOND - 1)]
    assert cells([(1000, 500)], "a", None, "b", time_format="epoch-ms") == [
        (SECOND, 15 * 10**8 - 1)
    ]
    assert cells([("1970-01-01T00:00Z", "1.5")], "a", None, "b") == [(0, 15 * 10**8 - 1)]


@given(
    st.lists(st.datetimes(timezones=st.sampled_from([None, timezone(timedelta(minutes=-210))]))),
    st.sampled_from("T "),
)
def test_iso_times_against_datetime(engine, moments, separator):
    column = pa.array([moment.isoformat(separator) for moment in moments], pa.string())
    found = TimeStyle().read_instants(column, NumberStyle())
    assert not found.faults
    assert found.values.tolist() == [
        instant(*m.timetuple()[:6], m.microsecond, zone=m.tzinfo or timezone.utc) for m in moments
    ]


@given(st.lists(st.tuples(st.ip_addresses(), st.integers(0, 32)), min_size=1, max_size=5))
def test_networks_against_ipaddress(tmp_path_factory, pairs):
    networks = [ipaddress.ip_network(pair, strict=False) for pair in pairs]
    path = tmp_path_factory.mktemp("networks") / "list"
    path.write_text("".join(f"{address}/{prefix}\n" for address, prefix in pairs))
    shifts = {4: 2**32, 6: 0}
    expected = [(int(n[0]) - shifts[n.version], int(n[-1]) - shifts[n.version]) for n in networks]
    assert sorted(read(path).rows) == sorted(expected)


def test_address_columns(cells):
    rows = [("0.0.0.1", "0.0.0.9"), ("::1", "::9"), ("0.0.0.1", "::9"), ("010.0.0.1", "10.0.0.2")]
    four, six, mixed, octal = cells(rows)
    assert (four, six) == ((1 - 2**32, 9 - 2**32), (1, 9))
    assert "family" in mixed
    assert "not an IP address" in octal
    assert cells([("255.255.255.0", 256), ("255.255.255.0", 257)], "a", None, "b")[0] == (-256, -1)
    assert cells([("::/126", "")], "a") == [(0, 3)]


def test_addresses_that_look_like_grouped_thousands(write):
    path = write("a,b\n192.168.100.200,192.168.101.200\n")
    ((low, high),) = read(path, "a", "b").rows
    assert high - low == 256
    as_numbers = read(path, "a", "b", dialect=Dialect(decimal_mark=","))
    assert as_numbers.rows == [(192_168_100_200, 192_168_101_200)]
    assert read(write("a,n\n192.168.100.200,2.0\n"), "a", None, "n").rows == [(low, low + 1)]


def test_a_half_open_range_does_not_end_in_the_other_family(write):
    (reason,) = read(write("a,b\n10.0.0.1,::\n"), "a", "b", half_open=True).reasons
    assert "family" in reason
