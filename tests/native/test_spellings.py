"""The readers of addresses and times take what is common, and agree with the standard library."""

import ipaddress
import locale
import random
from datetime import datetime, timedelta, timezone

import numpy as np
import pyarrow as pa
import pytest

from rangef0_beam import native
from rangef0_beam.columns import addresses, times
from rangef0_beam.columns.numbers import NumberStyle
from rangef0_beam.sketches.arrays import array_of, string_buffers
from rangef0_beam.sketches.wide import Wide
from tests.fuzz.spellings import CLOCKS, DATES, address, moment, written

pytestmark = pytest.mark.usefixtures("compiled")

EPOCH = datetime(1970, 1, 1, tzinfo=timezone.utc)


def column(texts):
    return array_of(texts, pa.string())


@pytest.fixture
def _kernels_alone(monkeypatch):
    def refuse(*given):
        raise AssertionError(f"{given} was left to Python")

    monkeypatch.setattr(addresses, "parse", refuse)
    monkeypatch.setattr(times.TimeStyle, "parse", refuse)


@pytest.mark.usefixtures("_kernels_alone")
@pytest.mark.parametrize("versions", [[4], [6], [4, 6]])
def test_addresses_networks_and_ranges(versions):
    rng, cases = random.Random(0), {}
    for _ in range(400):
        version = rng.choice(versions)
        low, high = sorted(address(rng, version) for _ in range(2))
        block = f"{written(rng, low)}/{rng.randint(0, low.max_prefixlen)}"
        network = ipaddress.ip_network(block, strict=False)
        cases[f" {written(rng, low)} "] = low, low
        cases[block] = network[0], network[-1]
        cases[written(rng, low) + rng.choice(["-", " - "]) + written(rng, high)] = low, high
    first, last = addresses.read(column(list(cases)))
    expected = [
        tuple(int(one) - 2**32 * (one.version == 4) for one in ends) for ends in cases.values()
    ]
    assert list(zip(first.values.tolist(), last.values.tolist(), strict=True)) == expected
    assert isinstance(last.values, Wide) == (6 in versions)


def test_every_arrangement_of_groups_and_colons_is_judged_as_ipaddress_does():
    texts = [
        ":".join("a" if filled >> place & 1 else "" for place in range(parts)) + ending
        for parts in range(1, 11)
        for filled in range(1 << parts)
        for ending in ("", ":1.2.3.4")
    ]

    def expected(text):
        try:
            return int(ipaddress.IPv6Address(text))
        except ValueError:
            return None

    firsts, _, unread = native.spellings.addresses(*string_buffers(column(texts)))
    assert np.where(unread, None, Wide(firsts)).tolist() == list(map(expected, texts))


def test_rare_and_bad_addresses_leave_their_neighbours_in_limbs():
    texts = ["8000::/1", "fe80::1%eth0", "10.0.0.0/255.0.0.0", "010.0.0.1", "::2-::1", None]
    first, last = addresses.read(column(texts))
    assert isinstance(first.values, Wide)
    assert last.values.tolist()[:3] == [2**128 - 1, (0xFE80 << 112) + 1, (11 << 24) - 1 - 2**32]
    assert first.faults == {
        3: "is not an IP address, network or range",
        4: "is not a rising range within one family of addresses",
        5: "is missing",
    }


def test_the_usual_lines_of_a_list():
    lines = [
        "::1\n",
        " 1.2.3.0/24 ; SBL1\r\n",
        "::1 - ::2# é\n",
        "::/0\t// all\r",
        "# ::1\n",
        "::1;2\n",
    ]
    ends, data = native.spellings.listed_addresses(*string_buffers(column(lines)))
    found = [part.tobytes() for part in np.split(data, ends[1:-1])]
    assert found == [b"::1", b"1.2.3.0/24", b"::1 - ::2", b"::/0", b"", b""]


def check_times(style, pattern, texts):
    """A text without a zone is two hours ahead of UTC."""
    local = (
        timezone.utc
        if pattern.endswith(("%Z", "GMT", "Z", "%Z %Y"))
        else timezone(timedelta(hours=2))
    )
    moments = (datetime.strptime(text, pattern) for text in texts)
    since = (one.replace(tzinfo=one.tzinfo or local) - EPOCH for one in moments)
    found = style.read_instants(column(texts), NumberStyle())
    assert found.values.tolist() == [one // timedelta(microseconds=1) * 1000 for one in since], (
        pattern
    )


def samples(rng, pattern, count):
    zones = [timezone(timedelta(minutes=rng.randint(-1439, 1439))) for _ in range(count)]
    zones = zones if "%z" in pattern else [timezone.utc] * count
    return [moment(rng).replace(tzinfo=zone).strftime(pattern) for zone in zones]


@pytest.mark.usefixtures("_kernels_alone")
@pytest.mark.parametrize("told", [False, True])
def test_the_common_spellings_of_times(told):
    rng = random.Random(1)
    patterns = [
        f"{date} {clock}{rng.choice(['', ' %z', ' GMT'])}" for date in DATES for clock in CLOCKS
    ]
    patterns += [*DATES, "[%d/%b/%Y:%H:%M:%S %z]", "%c", "%a %b %d %X %Z %Y", "%a %b %d %X %z %Y"]
    patterns += ["%Y%m%dT%H%M%SZ"]
    patterns += ["%b %d, %Y, %I:%M\u202f%p"] * (not told)
    patterns += ["%x %X", "%y%m%d %H%M%S", "%Y年%m月%d日 %H時", "%Y%%%m"] * told
    for pattern in patterns:
        style = times.TimeStyle("+02:00", pattern if told else None, pattern.startswith("%d"))
        check_times(style, pattern, samples(rng, pattern, 20))


@pytest.mark.usefixtures("_kernels_alone")
@pytest.mark.filterwarnings("ignore:Parsing dates involving a day:DeprecationWarning")
def test_syslog_has_no_year_and_pads_with_a_space():
    pattern = "%b %d %H:%M:%S"
    check_times(times.TimeStyle("+02:00", pattern), pattern, ["Mar  5 01:02:03", "Dec 31 23:59:59"])


@pytest.mark.parametrize(
    ("pattern", "text"),
    [
        ("%Y %Y", "2024 2024"),
        ("%Y% %m", "2024 03"),
        ("%Y%", "2024%"),
        ("%Y-%m-%d", "2023-02-29"),
        ("%M%S0", "00600"),
        ("%H:%M %Z", "10:00 utc"),
    ],
)
def test_what_strptime_refuses_is_refused(pattern, text):
    assert times.TimeStyle(format=pattern).read_instants(column([text]), NumberStyle()).faults


def test_names_in_another_locale_are_left_to_strptime(monkeypatch):
    monkeypatch.setattr(locale, "setlocale", lambda category: "de_DE.UTF-8")
    found = [times._for_kernel(pattern) for pattern in ("%d %b %Y", "%x", "%d.%m.%Y")]
    assert found == [None, None, b"%d.%m.%Y"]


def test_the_rows_to_fill_in_must_be_as_many_as_the_cells():
    with pytest.raises(ValueError, match="differ in length"):
        native.spellings.known_times(
            *string_buffers(column(["a", "b"])), None, np.zeros(1, np.int64), np.zeros(2, np.uint8)
        )
