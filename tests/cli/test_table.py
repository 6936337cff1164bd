"""Windows, shares and estimates, as the table shows them."""

from datetime import date, timedelta
from decimal import Decimal

import pytest

from rangef0_beam.cli import periods, table, text
from rangef0_beam.io import results, store
from rangef0_beam.sketches.estimate import Estimate
from rangef0_beam.sketches.ranges.range_sketch import RangeSketch
from tests.running import answers, command

DAILY = "--key", "k", "--start", "a", "--end", "b", "--window", "1d"


@pytest.mark.parametrize(
    ("start", "end", "name"),
    [
        ("2025-01-01T00:00:00Z", "2026-01-01T00:00:00Z", "2025"),
        ("2025-10-01T00:00:00+02:00", "2026-01-01T00:00:00+01:00", "2025-Q4"),
        ("2025-02-01T00:00:00Z", "2025-05-01T00:00:00Z", "2025-02-01 to 2025-04-30"),
        ("2025-12-01T00:00:00+09:00", "2026-01-01T00:00:00+09:00", "2025-12"),
        ("2025-02-03T00:00:00Z", "2025-02-10T00:00:00Z", "2025-02-03 to 2025-02-09"),
        ("2025-03-09T00:00:00-05:00", "2025-03-10T00:00:00-04:00", "2025-03-09"),
        ("2018-11-04T01:00:00-02:00", "2018-11-05T00:00:00-02:00", "2018-11-04"),
        ("2025-02-03T23:00:00Z", "2025-02-04T00:00:00Z", "2025-02-03 23:00 to 00:00 UTC"),
        ("2025-02-03T00:00:00Z", "2025-02-03T00:00:30Z", "2025-02-03 00:00:00 to 00:00:30 UTC"),
        (
            "2025-02-03T06:00:00Z",
            "2025-02-04T06:00:00Z",
            "2025-02-03 06:00 to 2025-02-04 06:00 UTC",
        ),
        (
            "2025-02-03T00:00:00.250000Z",
            "2025-02-03T00:00:00.500000Z",
            "2025-02-03 00:00:00.250 to 00:00:00.500 UTC",
        ),
    ],
)
def test_a_window_is_named_as_a_person_would(start, end, name):
    assert periods.name({"window_start": start, "window_end": end}) == name


def test_windows_print_in_order_of_time_and_json_stays_in_order_of_key(write):
    days = [str(date(1969, 12, 1) + timedelta(days=n)) for n in range(60)]
    rows = [f"{k},{day}T00:00,{day}T01:{n:02}\n" for n, day in enumerate(days) for k in "yx"]
    path = write("k,a,b\n" + "".join(reversed(rows)))
    out = command("union", path, *DAILY).out
    shown = [line.split()[:2] for line in out.partition("\n\n")[0].splitlines()[2:]]
    assert shown == [[day, key] for day in days[:50] for key in "xy"]
    assert "100 earliest of 120" in out
    listed = [(one["key"], one["window_start"][:10]) for one in answers("union", path, *DAILY)]
    assert listed == [(key, day) for key in "xy" for day in days]


def test_a_key_cannot_pass_for_a_window(write):
    path = write("".join(f'{n}, "window_start": "x\t1\t2\n' for n in range(60)), "log.tsv")
    assert "20 largest of 60" in command("union", path, "--key", 1, "--start", 2, "--end", 3).out


@pytest.mark.parametrize(
    ("share", "exact", "shown"),
    [("0", True, "0.000%"), ("0.9999999", True, ">99.999%"), ("0.25", False, "~25.000%")],
)
def test_shares_are_percentages(share, exact, shown):
    assert text.share({"share": Decimal(share), "exact": exact}) == shown


def test_a_rough_estimate_drops_its_fraction_and_its_bounds_round_outwards():
    header = RangeSketch().header
    rough = Estimate(Decimal("1000.6"), Decimal("900.9"), Decimal("1100.1"), False)
    rows = [
        results.Row(key, store.NO_WINDOW, header, rough, results.members(rough) | {"share": part})
        for key, part in (("a", 0.5), ("b", None))
    ]
    lines, _ = table.render(results.Results.of_rows(rows), header, None)
    assert [" ".join(line.split()) for line in lines[2:]] == [
        "a ~1,001 ~50.000% 900 to 1,101",
        "b ~1,001 900 to 1,101",
    ]
