"""Positions as text and as typed columns, against the standard library."""

import random
from datetime import date, datetime, timedelta, timezone
from decimal import Decimal
from ipaddress import IPv4Address, IPv6Address, summarize_address_range

import numpy as np
import pytest

from rangef0_beam import InputError
from rangef0_beam.columns import networks, times
from rangef0_beam.columns.cells import narrowed
from rangef0_beam.columns.terms import Terms

EPOCH = datetime(1970, 1, 1, tzinfo=timezone.utc)


@pytest.mark.parametrize("decimals", [0, 1, 7, 18])
@pytest.mark.parametrize("extra", [0, 2**128 - 1])
def test_numbers(decimals, extra):
    given = [-(2**63), -1001, -1, 0, 1, 10**7, 2**63 - 1, extra]
    expected = [Decimal(f"{one}e-{decimals}") for one in given]
    terms = Terms(decimals=decimals)
    assert terms.texts(narrowed(given)).to_pylist() == [f"{one:f}" for one in expected]
    column = terms.column(narrowed(given), terms.arrow_type(wide=bool(extra), fine=False))
    assert column.to_pylist() == expected


@pytest.mark.parametrize("zone", ["UTC", "-03:30", "America/New_York", "Australia/Lord_Howe"])
@pytest.mark.parametrize("years", [200, 7000])
def test_times(zone, years):
    rng, change = random.Random(1), datetime(2025, 11, 2, 5, 59, 59, tzinfo=timezone.utc)
    moments = [EPOCH + timedelta(seconds=rng.randrange(-(10**8), years * 10**7)) for _ in range(99)]
    moments += [change, change + timedelta(seconds=1), EPOCH - timedelta(microseconds=1)]
    positions = narrowed([(one - EPOCH) // timedelta(microseconds=1) * 1000 for one in moments])
    terms = Terms("seconds", timezone=zone)
    expected = [one.astimezone(times.zone(zone)).isoformat() for one in moments]
    assert terms.texts(positions).to_pylist() == [one.replace("+00:00", "Z") for one in expected]
    found = terms.column(positions, terms.arrow_type(wide=years > 200, fine=False)).to_pylist()
    assert [one.astimezone(timezone.utc) for one in found] == moments


def test_dates():
    days = [date.min, date(1969, 12, 31), date(2024, 2, 29), date.max]
    positions = np.array([(one - EPOCH.date()).days for one in days])
    assert Terms("days").texts(positions).to_pylist() == [one.isoformat() for one in days]
    with pytest.raises(InputError, match="years 1 to 9999"):
        Terms("days").texts(positions + 2**32)


def test_half_open_ends_do_not_wrap_round():
    assert Terms(half_open=True).ends(np.array([2**63 - 1])).tolist() == [2**63]
    with pytest.raises(InputError, match="last address"):
        Terms("addresses", half_open=True).ends(np.array([-1]))


@pytest.mark.parametrize("kinds", [[IPv4Address], [IPv6Address], [IPv6Address, IPv4Address] * 2])
def test_networks_are_the_fewest(kinds):
    rng, ranges = random.Random(2), []
    for kind in kinds:
        size = 2 ** kind(0).max_prefixlen
        pairs = [sorted(rng.randrange(size >> rng.randrange(30)) for _ in "ab") for _ in range(9)]
        ranges += [(kind(a), kind(b)) for a, b in [*pairs, (0, size - 1), (size - 1, size - 1)]]
    lows, highs = (
        narrowed([int(end) - 2**32 * (end.version == 4) for end in ends])
        for ends in zip(*ranges, strict=True)
    )
    rows, texts = networks.blocks(lows, highs)
    assert list(zip(rows.tolist(), texts.to_pylist(), strict=True)) == [
        (row, str(one)) for row, ends in enumerate(ranges) for one in summarize_address_range(*ends)
    ]
