"""--exact and --bridge, on both engines."""

import random
from collections import defaultdict

import pytest

from rangef0_beam.local.shuffle import Shuffle
from rangef0_beam.measures import parcels
from rangef0_beam.measures.depth import Depth
from rangef0_beam.measures.union import Union
from tests.oracles import bridged, covered
from tests.running import answer, answers, command

ENGINES = pytest.mark.parametrize(
    "flags", [[], ["--runner", "FnApiRunner"]], ids=["threads", "beam"]
)
COLUMNS = "--key", "k", "--label", "u", "--start", "a", "--end", "b"


def generated(count, seed, reach=10**5):
    rng = random.Random(seed)
    lows = (rng.randrange(-reach, reach) for _ in range(count))
    return [(rng.choice("xy"), rng.choice("pq"), low, low + rng.randrange(9)) for low in lows]


def as_csv(rows):
    return "k,u,a,b\n" + "".join(",".join(map(str, row)) + "\n" for row in rows)


def by_key(*arguments):
    found = answers(*arguments)
    assert all(one["exact"] for one in found)
    return {one["key"]: one["value"] for one in found}


@ENGINES
@pytest.mark.parametrize("job", ["union", "depth"])
def test_exact_where_it_would_sample(job, flags, write):
    rows = generated(3000, 1)
    arguments = job, write(as_csv(rows)), *COLUMNS, "--epsilon", 0.5
    assert not any(one["exact"] for one in answers(*arguments))
    expected = {key: covered(row[1:] for row in rows if row[0] == key) for key in "xy"}
    assert by_key(*arguments, "--exact", *flags) == expected


def test_the_other_measures(write):
    rows = [(k, u, a, b) for k, u, a, b in generated(3000, 2) if a > 0]
    given = write(as_csv(rows)), "--exact", "--epsilon", 0.5
    starts = {a for _, _, a, _ in rows}
    assert answer("distinct", *given, "--label", "a") == len(starts)
    for job in "distinct-sum", "max-dominance":
        assert answer(job, *given, "--label", "a", "--value", "a") == sum(starts)
    assert answer("volume", *given, "--axis", "a:b") == covered(row[2:] for row in rows)
    refused = command("distinct", *given, "--label", "a", "--algorithm", "bjkst")
    assert refused.status == 2
    assert "cannot be exact" in refused.err


def test_tables_keep_their_budget_and_spill(write, monkeypatch):
    for kind in Union, Depth:
        assert parcels.default_table_bytes(kind(epsilon=0.001, exact=True)) == parcels.TABLE_BYTES
    spills, spill = [], Shuffle.spill
    monkeypatch.setattr(Shuffle, "spill", lambda *given: spills.append(spill(*given)))
    rows = generated(50_000, 3, 10**9)
    found = by_key("union", write(as_csv(rows)), *COLUMNS, "--exact", "--table-mb", 1)
    assert found == {key: covered(row[1:] for row in rows if row[0] == key) for key in "xy"}
    assert spills


def test_inspect_has_one_field_called_exact(write, tmp_path):
    answers("union", write(as_csv(generated(9, 4))), *COLUMNS, "--exact", "--save", tmp_path / "s")
    line = command("inspect", tmp_path / "s", "--json").out.splitlines()[0]
    assert line.count('"exact"') == 1
    assert '"never_samples": true' in line


@ENGINES
def test_bridged_stores_merge_as_their_logs_would(flags, write, tmp_path):
    days = [generated(300, seed, 3000) for seed in (5, 6)]

    def truth(rows, keys):
        own = defaultdict(list)
        for key, label, *ends in rows:
            own[label] += [ends] * (key in keys)
        return sum(covered(bridged(ranges, 20)) for ranges in own.values())

    stores = [tmp_path / f"{day}.parquet" for day in range(2)]
    for rows, store in zip(days, stores, strict=True):
        job = "union", write(as_csv(rows)), *COLUMNS, "--bridge", 20, "--save", store
        own = flags if rows is days[0] else []
        assert by_key(*job, *own) == {key: truth(rows, key) for key in "xy"}
    both = days[0] + days[1]
    assert by_key("merge", *stores, *flags) == {key: truth(both, key) for key in "xy"}
    assert answer("merge", *stores, "--total") == truth(both, "xy")


def test_near_peaks(write):
    peaks = write("chr1\t0\t100\nchr1\t105\t200\nchr1\t300\t310\nchr2\t315\t315\n", "peaks.bed")
    assert answer("union", peaks, "--bridge", 10) == 210


@ENGINES
def test_a_bridge_stops_at_the_edge_of_a_window(flags, write):
    log = write("a,n\n2025-01-01T23:50:00,60\n2025-01-01T23:55:00,60\n2025-01-02T00:01:00,60\n")
    found = answers("union", log, "--start=a", "--length=n", "--window=1d", "--bridge=10m", *flags)
    assert [one["value"] for one in found] == [360, 60]


@pytest.mark.parametrize(
    ("bridge", "expected"), [("500", 3), ("499", 2.5), ("PT0.5S", 3), ("499ms", 2.5)]
)
def test_a_number_is_in_the_unit_of_the_times(bridge, expected, write):
    log = write("a,b\n1700000000000,1700000001000\n1700000001500,1700000003000\n")
    columns = "--start", "a", "--end", "b", "--time-format", "epoch-ms"
    assert answer("union", log, *columns, "--bridge", bridge) == expected


def test_a_bad_bridge_is_a_bad_option(write):
    refused = command("union", write(as_csv([])), *COLUMNS, "--bridge", "wide")
    assert refused.status == 2
    assert "'wide' cannot be a bridge" in refused.err


def test_a_bridge_over_a_mask_is_told(write):
    job = "union", write("a,b\n0,99\n"), "--start", "a", "--end", "b", "--bridge", 5, "--json"
    done = command(*job, "--except", write("a,b\n10,14\n50,55\n", "mask.csv"))
    assert '"value": 94,' in done.out
    assert "--bridge comes last" in done.err
