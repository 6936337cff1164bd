"""Stores that are merged as columns give what they give row by row."""

import random

import pyarrow.parquet as pq
import pytest

from rangef0_beam import RangeSketch
from rangef0_beam.io import store
from rangef0_beam.measures import rollups
from tests.running import answers, command

pytestmark = pytest.mark.usefixtures("compiled")

_TIMES = "--start t --length n --window day"


def _log(write, seed, keys):
    rng = random.Random(seed)
    cells = ((rng.choice(keys), rng.choice("pé"), rng.randrange(90), n % 3 + 1) for n in range(300))
    rows = ("{},{},{},2025-03-0{}T23:59:30Z\n".format(*one) for one in cells)
    return write("k,j,n,t\n" + "".join(rows), f"{seed}.csv")


def _both_ways(monkeypatch, tmp_path, *arguments):
    """The outcome by columns, which must equal that by rows; and whether rows were read for it."""
    reads, read = [], store.read
    monkeypatch.setattr(store, "read", lambda *given: reads.append(1) or read(*given))

    def outcome():
        printed = command("merge", *arguments, "--json", "--save", saved := tmp_path / "merged")
        rows = pq.read_table(saved) if printed.status == 0 else None
        return printed, rows and (rows.schema.metadata, sorted(map(repr, rows.to_pylist())))

    quick, by_rows = outcome(), bool(reads)
    monkeypatch.setattr(rollups.native, "compiled", False)
    assert outcome() == quick
    return quick[0], by_rows


@pytest.mark.parametrize(
    ("job", "options", "keys", "by_rows"),
    [
        ("union --key k --start n --length n", "", ["a", "é", ""], False),
        ("union --key k --start n --length n", "--total", "ab", False),
        ("distinct --label n --compact", "--compact", "a", False),
        (f"depth --key k --key j {_TIMES}", "--by-window", ["a", '", "'], False),
        (f"union {_TIMES}", "--by-window", "a", False),
        ("union --key k --key j --start n --length n", "", ["a", "back\\slash"], True),
        ("union --key k --start n --length 3 --bridge 2", "", "ab", True),
        ("union --key k --start n --length n", "--compact", "ab", True),
    ],
)
def test_columns_give_what_rows_give(job, options, keys, by_rows, write, tmp_path, monkeypatch):
    name, *asked = job.split()
    for seed in 1, 2:
        answers(name, _log(write, seed, keys), *asked, "--save", tmp_path / f"stores/{seed}")
    printed, read = _both_ways(monkeypatch, tmp_path, tmp_path / "stores", *options.split())
    assert (printed.status, read) == (0, by_rows)
    assert printed.out


def test_keys_beyond_those_with_a_sketch_are_merged_too(write, tmp_path):
    for day in 0, 1:
        path = write("k,a\n" + "".join(f"k{key},{key % 3 * day}\n" for key in range(18_000)))
        answers("distinct", path, "--key", "k", "--label", "a", "--save", tmp_path / f"days/{day}")
    found = {one["key"]: one["value"] for one in answers("merge", tmp_path / "days")}
    assert found == {f"k{key}": 1 + (key % 3 > 0) for key in range(18_000)}


@pytest.mark.parametrize("fault", ["checksum", "typed key", "windows"])
def test_what_is_unusual_goes_row_by_row(fault, tmp_path, monkeypatch):
    (sketch := RangeSketch()).add(1, 5)
    rows = [
        store.row(key, (0, end), sketch) for key, end in (("a", 5), ("b", 5 + (fault == "windows")))
    ]
    if fault == "checksum":
        rows[1] = *rows[1][:-1], rows[1][-1][:-1] + b"?"
    rows += [store.row(7, (0, 5), sketch)] * (fault == "typed key")
    store.write(str(tmp_path / "store"), [store.table_of(rows)])
    printed, read = _both_ways(monkeypatch, tmp_path, tmp_path / "store", "--by-window")
    assert read
    assert ("key 'b': this stored sketch is damaged" in printed.err) == (fault == "checksum")
