"""`--compact`, as a user of the command meets it. True answers come from sets and sums."""

import random
import shutil
from decimal import Decimal
from ipaddress import IPv6Network
from pathlib import Path

import pytest

from tests.running import answer, answers, command

RANGES = "--start", "a", "--end", "b"
ROUGH = "--epsilon", 0.1  # So that a few hundred rows outgrow the exact list.
BEAM = "--runner", "FnApiRunner"
GOLDEN = Path(__file__).parents[1] / "golden/v1-store.parquet"


def csv(header, rows):
    return "\n".join([header, *(",".join(map(str, row)) for row in rows)]) + "\n"


def holds(found, truth):
    """Whether it is an estimate whose bounds hold the truth, and are narrow enough to matter."""
    lower, upper = found["lower"], found["upper"]
    return not found["exact"] and 0.7 * float(truth) < lower <= truth <= upper < 1.3 * float(truth)


@pytest.fixture
def save(write, tmp_path):
    """Stores a range of 10 points at each hundred of `places`."""

    def save(name, places, *options):
        log = write(csv("a,b", ((100 * at, 100 * at + 9) for at in places)))
        answers("union", log, *RANGES, *options, "--save", tmp_path / name)
        return tmp_path / name

    return save


def test_a_large_key_takes_6_kb_and_a_small_one_stays_exact(write, tmp_path):
    rows = [("large", 1000 * at, 1000 * at + 99) for at in range(5000)] + [("small", 1, 5)]
    store = tmp_path / "a.parquet"
    log = write(csv("k,a,b", rows))
    said = answers("union", log, *RANGES, "--key", "k", "--compact", "--save", store)
    large, small = answers("inspect", store)
    assert holds(large, 500_000)
    assert (small["value"], small["exact"]) == (5, True)
    assert small["bytes"] < 50 < large["bytes"] <= 6000
    assert [one["value"] for one in said] == [large["value"], 5]
    assert (large["compact"], small["compact"]) == (True, True)


def test_it_is_not_the_default(save):
    (found,) = answers("inspect", save("a.parquet", range(5000)))
    assert (found["value"], found["exact"], "compact" in found) == (50_000, True, False)


@pytest.mark.parametrize("measure", ["distinct", "max-dominance", "distinct-sum"])
def test_measures_of_labels(measure, write, tmp_path):
    rng = random.Random(1)
    values = {f"id{n}": Decimal(rng.randrange(1, 9999)) / 100 for n in range(900)}
    if measure == "distinct-sum":
        values |= {f"refund{n}": Decimal("-25.50") for n in range(200)}
    log, store = write(csv("id,v", [*values.items()] * 2)), tmp_path / "a.parquet"
    options = () if measure == "distinct" else ("--value", "v", "--decimals", 2)
    words = measure, log, "--label", "id", *options, *ROUGH, "--compact", "--save", store
    (found,) = answers(*words)
    assert holds(found, sum(values.values()) if options else len(values))
    shutil.copy(store, copy := tmp_path / "b.parquet")
    assert answers("merge", store, copy)[0]["value"] == found["value"]


def test_ipv6(write):
    networks = [IPv6Network(((0x2001 << 112) + (n**3 << 70), 64)) for n in range(500)]
    log = write("".join(f"{one}\n" for one in networks), "networks.txt")
    assert holds(*answers("union", log, *ROUGH, "--compact"), 500 << 64)


def test_windows_stay_apart_and_roll_up(write, tmp_path):
    days = {"2024-03-01": range(600), "2024-03-02": range(300, 1200)}
    rows = [(f"{day}T10:00:00Z", 100 * at, 100 * at + 9) for day in days for at in days[day]]
    log, store = write(csv("t,a,b", rows)), tmp_path / "a.parquet"
    windows = "--time", "t", "--window", "day"
    answers("union", log, *RANGES, *windows, *ROUGH, "--compact", "--save", store)
    first, second = answers("merge", store, "--by-window")
    assert holds(first, 6000)
    assert holds(second, 9000)
    assert holds(*answers("merge", store), 12_000)


def test_a_merge_is_compact_at_the_coarser_precision_in_either_order(save, tmp_path):
    stores = save("a.parquet", range(900), "--compact"), save("b.parquet", range(600, 1500), *ROUGH)
    found = []
    for order in stores, stores[::-1]:
        answers("merge", *order, "--save", tmp_path / "both.parquet")
        found += answers("inspect", tmp_path / "both.parquet")
    assert found[0] == found[1]
    assert (found[0]["compact"], found[0]["epsilon"]) == (True, Decimal("0.1"))
    assert holds(found[0], 15_000)


@pytest.mark.parametrize("engine", [(), pytest.param(BEAM, marks=pytest.mark.long)])
def test_merge_shrinks_a_store_to_what_compact_would_have_saved(engine, save):
    store = save("a.parquet", range(5000), "--exact")
    (before,) = answers("inspect", store)
    answers("merge", store, "--compact", "--save", store, *engine)
    (after,) = answers("inspect", store)
    assert after["bytes"] <= 6000 < before["bytes"]
    assert [after] == answers("inspect", save("b.parquet", range(5000), "--compact", *engine))


def test_a_store_of_the_first_release_is_compacted_and_merges_with_itself(tmp_path):
    store, expected = tmp_path / "a.parquet", answers("merge", GOLDEN)
    answers("merge", GOLDEN, "--compact", "--save", store)
    assert all(one["compact"] for one in answers("inspect", store))
    found = answers("merge", GOLDEN, store)
    assert [(one["key"], one["value"]) for one in found] == [
        (one["key"], one["value"]) for one in expected
    ]


@pytest.mark.parametrize("other", [("--compact",), ()])
def test_the_bounds_of_a_comparison_hold(other, save):
    a = save("a.parquet", range(4000), "--compact")
    (found,) = answers("compare", a, save("b.parquet", range(3000, 8000), *other))
    truths = {"a": 40_000, "b": 50_000, "intersection": 10_000, "only_a": 30_000, "only_b": 40_000}
    for name, truth in (truths | {"jaccard": Decimal("0.125")}).items():
        assert truth / 2 < found[name]["lower"] <= truth <= found[name]["upper"] < truth * 2


def test_a_store_is_a_mask_only_while_it_is_exact(save, write):
    few, many = (save(f"{n}.parquet", range(n), *ROUGH, "--compact") for n in (3, 900))
    log = write("a,b\n0,104\n")
    assert answer("union", log, *RANGES, "--within", few) == 15
    status, _, err = command("union", log, *RANGES, "--within", many)
    assert (status, "holds estimates: save it with --exact" in err) == (1, True)


@pytest.mark.parametrize(
    ("words", "reason"),
    [
        ("union --start a --end b --exact", "cannot also be exact"),
        ("union --start a --end b --sampler affine", "not the affine one"),
        ("union --start a --end b --bridge 3", "a bridge needs an exact sketch"),
        ("ranges --start a --end b", "needs an exact sketch"),
        ("depth --start a --end b", "no compact form"),
        ("volume --axis a:b --axis a:b", "no compact form"),
        ("distinct --label a --algorithm kmv", "no compact form"),
    ],
)
def test_what_cannot_be_compact_is_refused(words, reason, write):
    measure, *options = words.split()
    status, out, err = command(measure, write("a,b\n1,5\n"), *options, "--compact")
    assert (status, out) == (2, "")
    assert reason in err


@pytest.mark.parametrize(
    ("words", "reason"),
    [
        ("union --sampler affine", "not the affine one"),
        ("union --bridge 3", "a bridge must stay exact"),
        ("depth", "no compact form"),
    ],
)
def test_merge_leaves_a_store_that_it_cannot_compact(words, reason, write, tmp_path):
    (measure, *options), store = words.split(), tmp_path / "a.parquet"
    answers(measure, write("a,b\n1,5\n"), *RANGES, *options, "--save", store)
    before = store.read_bytes()
    status, _, err = command("merge", store, "--compact", "--save", store)
    assert (status, store.read_bytes()) == (1, before)
    assert reason in err
