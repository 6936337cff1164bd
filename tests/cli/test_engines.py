"""The command gives the same on threads as on Beam."""

import json
import random
from datetime import datetime, timedelta
from pathlib import Path
from typing import NamedTuple

import pyarrow.parquet as pq
import pytest

from rangef0_beam import RangeF0, RangeSketch, ReadRanges
from rangef0_beam.local.shuffle import Shuffle
from rangef0_beam.sketches.sketch import Sketch
from tests.running import answer, command, run

pytestmark = pytest.mark.long

ENGINES = {"threads": [], "beam": ["--runner", "FnApiRunner"]}
ROWS, BAD_EVERY = 600, 100

LOGS = "day0.csv day1.csv --bad-rows bad.jsonl --save new.parquet"
JOBS = [
    f"union {LOGS} --key k --key user --start a --end b",
    f"union {LOGS} --key k --start from --length n --window 6h",
    f"union {LOGS} --label user --start a --length n --epsilon 0.5 --reproducible",
    f"depth {LOGS} --key k --start a --end b --weight n --half-open",
    f"max-dominance {LOGS} --key k --label user --value price --decimals 2",
    f"distinct-sum {LOGS} --label user --label k --value n",
    "distinct words.csv --label 1 --algorithm kmv --save new.parquet",
    f"volume {LOGS} --key k --axis a:b --axis n:b",
    "union wide.csv --key k --start a --end a --table-mb 1 --save new.parquet",
    "union empty.csv --start a --end b --save new.parquet",
    "merge day0.parquet day1.parquet --save new.parquet",
    "merge day0.parquet day1.parquet --total",
    "compare day0.parquet day1.parquet",
    "inspect day0.parquet",
]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Generated logs, and a store of each day."""
    folder, generator = tmp_path_factory.mktemp("engines"), random.Random(3)
    for day in range(2):
        lines = ["# A comment", "k,user,a,b,n,price,from"]
        for row in range(1, ROWS + 1):
            low, n = generator.randrange(100, 10**5), generator.randrange(1, 99)
            when = datetime(2024, 3, 1) + timedelta(seconds=generator.randrange(10**5))
            good = f"{low},{low + n},{n},{low / 100},{when.isoformat()}"
            names = f"k{generator.randrange(3) + day},u{generator.randrange(9)}"
            lines.append(f"{names},{good if row % BAD_EVERY else '?,?,?,?,?'}")
        (log := folder / f"day{day}.csv").write_text("\n".join(lines))
        options = "--key", "k", "--start", "a", "--end", "b", "--bad-rows", folder / "aside.jsonl"
        assert command("union", log, *options, "--save", log.with_suffix(".parquet")).status == 0
    wide = (f"k{row % 4},{generator.randrange(10**12)}\n" for row in range(120_000))
    (folder / "wide.csv").write_text("k,a\n" + "".join(wide))
    (folder / "words.csv").write_text("ant\nbee\nant\ncat\n")
    (folder / "empty.csv").write_text("")
    return folder


class Seen(NamedTuple):
    printed: str  # The table, the counts of rows and the notes.
    warned: str
    answers: list
    bad_rows: list
    store: tuple


def _see(words):
    status, out, err = command(*words, "--output", "answers.jsonl")
    assert status == 0, err
    return Seen(out, err, _taken("answers.jsonl"), _taken("bad.jsonl"), _taken_store("new.parquet"))


def _taken(name):
    """A file's rows. It is removed, so that it cannot pass for the other engine's."""
    if not (path := Path(name)).exists():
        return []
    rows = [json.loads(line) for line in path.read_text().splitlines()]
    path.unlink()
    return rows


def _taken_store(name):
    if not (path := Path(name)).exists():
        return ()
    table = pq.read_table(path)
    path.unlink()
    rows = {tuple(row.values())[:-1]: _content(row["sketch"]) for row in table.to_pylist()}
    assert len(rows) == len(table)
    return table.schema, table.schema.metadata, rows


def _content(stored):
    """A sample's bytes depend on which worker met which rows, even if its estimate does not."""
    sketch = Sketch.from_bytes(stored)
    is_sample = isinstance(sketch, RangeSketch) and not sketch.estimate().exact
    return sketch.estimate() if is_sample else stored


@pytest.mark.parametrize("line", JOBS, ids=[line.replace(f" {LOGS}", "") for line in JOBS])
def test_both_engines_give_the_same(folder, monkeypatch, line):
    monkeypatch.chdir(folder)
    spills, spill = [], Shuffle.spill
    monkeypatch.setattr(Shuffle, "spill", lambda *given: spills.append(spill(*given)))
    threads, beam = (_see([*line.split(), *flags]) for flags in ENGINES.values())
    assert threads == beam
    assert threads.answers
    assert bool(threads.store) == ("--save" in line)
    assert bool(spills) == ("--table-mb" in line)
    if "--reproducible" in line:
        assert not threads.answers[0]["exact"]
    if "words.csv" in line:
        assert "--header" in threads.printed
    if LOGS in line:
        bad = 2 * ROWS // BAD_EVERY
        assert len(threads.bad_rows) == bad
        assert f"{2 * ROWS - bad:,} used, {bad} set aside, 4 skipped" in threads.printed


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("union day0.csv --start a --end b", "day0.csv, line 102, column a"),
        ("union day0.csv --start a --end c", "no column"),
        ("merge day0.csv", "not a store"),
    ],
)
def test_both_engines_fail_alike(folder, monkeypatch, line, message):
    monkeypatch.chdir(folder)
    threads, beam = (command(*line.split(), *flags) for flags in ENGINES.values())
    assert threads == beam
    assert threads.status == 1
    assert message in threads.err


def test_a_real_trace_by_a_pipeline_and_by_the_command(compiled, real_data):
    trace = str(real_data / "arc_P12.lis.zst")
    (found,) = run(lambda p: p | ReadRanges(trace, start=1, length=2) | RangeF0.Globally())
    assert (found.value, found.exact) == (3_153_310, True)
    for flags in ENGINES.values():
        assert answer("union", trace, "--start", 1, "--length", 2, *flags) == 3_153_310
