"""Answers that are made a column at a time equal those that are made key by key."""

import csv
import json
import random

import pyarrow.parquet as pq
import pytest

from rangef0_beam import native
from rangef0_beam.io import parts, sorting
from tests.running import command

_KEYS = ["a", "A", " a", "é", "=1+1", "-5", 'q"\\', "x,y", "line\nend", "", "\x7f", "k" * 30, "　@"]

_JOBS = {
    "plain": "union --key k --start low --end high",
    "two keys": "union --key k --key j --start low --end high --label j",
    "no key": "union --start low --end high",
    "decimals": "distinct-sum --key k --label j --value amount --decimals 3",
    "distinct": "distinct --key k --label low",
    "depth": "depth --key k --start low --end high",
    "at least": "depth --key k --start low --end high --at-least 2 --from 0 --to 70000",
    "windows": "union --key k --start t --length j --window day --timezone Asia/Kathmandu",
    "idle": "depth --key k --start t --length j --window 1d --from 2025-02-27 --to 2025-03-03",
    "sampled": "union --key k --start low --end high --epsilon 0.5 --reproducible",
}


@pytest.fixture(scope="module")
def log(tmp_path_factory):
    path, rng = tmp_path_factory.mktemp("keys") / "log.csv", random.Random(0)
    with open(path, "w", newline="", encoding="utf-8") as file:
        rows = csv.writer(file)
        rows.writerow(["k", "j", "low", "high", "amount", "t"])
        for _ in range(1200):
            key, low = rng.choice([rng.choice(_KEYS), "hot"]), rng.randrange(-(10**5), 10**5)
            amount = f"{rng.randrange(-2000, 2000) / 1000:.3f}"
            when = f"2025-03-0{rng.randrange(1, 4)}T18:14:{rng.randrange(60):02}.{low % 1000:03}Z"
            rows.writerow([key, rng.randrange(4) * 10, low, low + rng.randrange(900), amount, when])
    return path


def _all_that_it_gives(job, log, folder):
    name, *options = job.split()
    found = [command(name, log, *options), command(name, log, *options, "--json")]
    for suffix in "csv", "tsv", "parquet":
        output, save = folder / f"answers.{suffix}", folder / "store"
        assert command(name, log, *options, "--output", output, "--save", save).status == 0
        found.append(pq.read_table(output) if suffix == "parquet" else output.read_bytes())
    stored = pq.read_table(save)
    return found, stored.schema.metadata, sorted(map(repr, stored.to_pylist()))


@pytest.mark.long
@pytest.mark.parametrize("job", _JOBS.values(), ids=_JOBS)
def test_every_output_is_that_of_the_python_engine(job, log, tmp_path, compiled, monkeypatch):
    *quick, quick_store = _all_that_it_gives(job, log, tmp_path)
    monkeypatch.setattr(native, "compiled", False)
    *slow, slow_store = _all_that_it_gives(job, log, tmp_path)
    assert quick == slow
    assert quick_store == slow_store or "--epsilon" in job


def test_the_files_hold_what_the_json_says(log, tmp_path):
    (_, printed, text, _, table), *_ = _all_that_it_gives(_JOBS["two keys"], log, tmp_path)
    records = list(map(json.loads, printed.out.splitlines()))
    assert printed.out == "".join(json.dumps(record) + "\n" for record in records)
    assert [one["key"] for one in records] == sorted(one["key"] for one in records)
    flat = [{"key_1": (key := one.pop("key"))[0], "key_2": key[1], **one} for one in records]
    assert table.to_pylist() == flat
    rows = list(csv.DictReader(text.decode().splitlines(keepends=True)))
    guarded = {"=1+1": "'=1+1", "　@": "'　@"}
    assert [(row["key_1"], int(row["value"])) for row in rows] == [
        (guarded.get(one["key_1"], one["key_1"]), one["value"]) for one in flat
    ]
    assert "differ only in type, case" in printed.err


@pytest.mark.parametrize("job", ["two keys", pytest.param("idle", marks=pytest.mark.long)])
def test_answers_that_outgrow_memory_are_sorted_on_disk(job, log, tmp_path, monkeypatch):
    expected = _all_that_it_gives(_JOBS[job], log, tmp_path)
    monkeypatch.setattr(sorting, "IN_MEMORY", 1500)
    monkeypatch.setattr(parts, "_PART_BYTES", 500)
    monkeypatch.setattr("rangef0_beam.io.results._SAMPLED", 3)
    monkeypatch.setattr("rangef0_beam.measures.shards.BYTES_AT_ONCE", 0)
    assert _all_that_it_gives(_JOBS[job], log, tmp_path) == expected
