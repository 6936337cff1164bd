"""Results in shards hold what one file would, and appear whole or not at all."""

import csv
import json
import random
import shutil
from collections import defaultdict
from pathlib import Path

import pyarrow.parquet as pq
import pytest

from rangef0_beam.cli import table
from rangef0_beam.io import manifests, parts, results, sharding, store
from tests.oracles import covered
from tests.running import answer, answers, command

COLUMNS = "--key=key", "--start=start", "--end=end"
BEAM = "--runner=FnApiRunner", "--direct_num_workers=2"


@pytest.fixture(params=["threads", pytest.param("beam", marks=pytest.mark.long)])
def flags(request):
    return BEAM if request.param == "beam" else ()


def spans(keys=300, seed=0):
    rng = random.Random(seed)
    lows = [rng.randrange(20_000) for _ in range(3 * keys)]
    return [(f"k{i % keys}", low, low + rng.randrange(5000)) for i, low in enumerate(lows)]


def text_of(rows):
    return "key,start,end\n" + "".join(f"{key},{low},{high}\n" for key, low, high in rows)


def sizes(rows):
    by_key = defaultdict(list)
    for key, *span in rows:
        by_key[key].append(span)
    return {key: covered(own) for key, own in by_key.items()}


def values(*arguments):
    found = answers(*arguments)
    assert len({one["key"] for one in found}) == len(found)
    return {one["key"]: one["value"] for one in found}


def listed(path):
    """As another tool would find the shards."""
    return [path.parent / name for name in path.read_text().splitlines()[1:]]


def rows_in(path):
    if path.suffix == ".parquet":
        return pq.read_table(path).to_pylist()
    lines = path.read_text().splitlines()
    return list(csv.DictReader(lines) if path.suffix == ".csv" else map(json.loads, lines))


def succeed(*arguments):
    status, out, err = command(*arguments)
    assert status == 0, err
    return out


def refusal(*arguments):
    status, out, err = command(*arguments)
    assert (status, out) == (1, "")
    return err


@pytest.fixture
def out(tmp_path):
    (tmp_path / "out").mkdir()
    return tmp_path / "out"


@pytest.fixture
def saved(write, out):
    succeed("union", write(text_of(spans())), *COLUMNS, "--shards=3", "--save", out / "s.parquet")
    return out / "s.parquet"


@pytest.mark.parametrize("suffix", ["parquet", "csv", "jsonl"])
def test_each_key_is_in_one_shard(write, out, flags, suffix):
    output, kept, rows = out / f"a.{suffix}", out / "s.parquet", spans()
    job = "union", write(text_of(rows)), *COLUMNS, "--shards=4", *flags
    assert "which lists 4 shards in" in succeed(*job, "--output", output, "--save", kept)
    shards = list(map(rows_in, listed(output)))
    assert len(shards) == 4
    assert all(50 < len(shard) < 100 for shard in shards)
    found = sorted((one["key"], int(one["value"])) for shard in shards for one in shard)
    assert found == sorted(sizes(rows).items())
    assert all(50 < len(pq.read_table(shard)) < 100 for shard in listed(kept))
    assert values("merge", kept) == sizes(rows)
    assert len(list(out.iterdir())) == 4


@pytest.mark.parametrize("more", [(), ("--time-format=epoch", "--window=1h")])
@pytest.mark.parametrize("verb", ["union", "depth"])
def test_the_table_and_the_notes_are_those_of_one_file(write, flags, verb, more):
    job = verb, write(text_of([*spans(400), ("K7", 1, 2)])), *COLUMNS, *more
    whole = succeed(*job)
    assert "'K7' and 'k7' differ only" in whole
    assert succeed(*job, "--shards=3", *flags) == whole
    assert max(table.ALL_UP_TO, table.LARGEST, table.EARLIEST) <= results.LEADERS


@pytest.mark.extras
@pytest.mark.long
def test_the_chart_is_that_of_one_file(write, out):
    job = "union", write(text_of(spans(400))), *COLUMNS, "--time-format=epoch", "--window=1h"
    succeed(*job, "--plot", out / "a.png")
    succeed(*job, "--plot", out / "b.png", "--shards=3")
    assert (out / "a.png").read_bytes() == (out / "b.png").read_bytes()


def test_no_step_reads_more_than_one_shard(write, out, monkeypatch):
    read, each = [], parts.Parts.__iter__

    def counting(self):
        read.append(sum(map(len, each(self))))
        return each(self)

    monkeypatch.setattr(parts.Parts, "__iter__", counting)
    job = "union", write(text_of(spans())), *COLUMNS, "--output", out / "a.csv"
    succeed(*job, "--save", out / "s.parquet", "--shards=4")
    assert 0 < max(read) < 100
    succeed(*job)
    assert max(read) == 300


def test_shards_share_a_schema_that_one_key_decides(write, out, flags):
    rows = [("a", 1, 2), ("b", 1, 3), ("huge", 0, 2**64 - 1)]
    job = "union", write(text_of(rows)), *COLUMNS, "--output"
    succeed(*job, out / "one.parquet")
    succeed(*job, out / "a.parquet", "--shards=8", *flags)
    shards = list(map(pq.read_table, listed(out / "a.parquet")))
    assert {shard.schema for shard in shards} == {pq.read_schema(out / "one.parquet")}
    assert {r["key"]: r["value"] for shard in shards for r in shard.to_pylist()} == sizes(rows)


@pytest.mark.parametrize(("columns", "count"), [(COLUMNS, 0), (COLUMNS[1:], 1)])
def test_a_job_without_rows(write, out, flags, columns, count):
    output, kept = out / "a.csv", out / "s.parquet"
    job = "union", write(text_of([])), *columns, "--shards=2", *flags
    succeed(*job, "--output", output, "--save", kept)
    assert {one.read_text().splitlines()[0] for one in listed(output)} == {
        "key,value,lower,upper,exact"
    }
    assert [row["value"] for one in listed(output) for row in rows_in(one)] == ["0"] * count
    assert answer("merge", kept, "--total") == 0
    assert len(list(out.iterdir())) == 4


@pytest.mark.long
def test_every_reader_takes_it_as_one_store(saved, write, out, tmp_path, flags):
    log, whole = write(text_of(spans())), tmp_path / "whole.parquet"
    succeed("union", log, *COLUMNS, "--save", whole)
    (link := tmp_path / "link.parquet").symlink_to(saved)
    copy = shutil.copytree(out, tmp_path / "copy")
    zipped = shutil.make_archive(tmp_path / "zipped", "zip", out)
    for name in saved, out, out / "*.parquet", out / "**", link, copy, zipped:
        assert values("merge", name) == sizes(spans())
    assert "from 1 store" in (said := succeed("merge", out, *flags))
    assert "left out" not in said
    assert answers("inspect", saved) == answers("inspect", whole)
    assert "bytes in 3 shards" in succeed("inspect", saved)
    same = answers("compare", whole, whole)
    assert answers("compare", saved, whole, "--shards=2", *flags) == same
    other = "union", write(text_of(spans(seed=1)), "other.csv"), *COLUMNS
    assert answers(*other, "--within", saved, *flags) == answers(*other, "--within", whole)


def test_windows_and_keys_of_several_columns(write, out, flags):
    job = "depth", write(text_of(spans(9))), *COLUMNS, "--key=end", "--time-format=epoch"
    expected = answers(*job, "--window=1h", "--save", out / "s.parquet", "--shards=3")
    for one in expected:
        del one["share"]  # A store does not keep what it is a share of.
    assert answers("merge", out, "--by-window", "--fanout=3", *flags) == expected
    succeed(*job, "--save", out / "flat.parquet", "--shards=2")
    assert "has no windows" in refusal("merge", out / "flat.parquet", "--by-window")


def test_unlike_keys_are_noted(saved, write, out):
    job = "union", write(text_of(spans(9))), *COLUMNS, "--key=end"
    succeed(*job, "--save", out / "t.parquet", "--shards=2")
    said = succeed("compare", saved, out / "t.parquet")
    assert "A has keys of 1 column and B has keys of 2 columns" in said


def test_replacing_leaves_nothing_stale(write, out, flags):
    output, kept = out / "a.csv", out / "s.parquet"
    for seed, shards in enumerate([None, 5, 2, None]):
        rows, more = spans(20, seed), [f"--shards={shards}"] if shards else []
        job = "depth", write(text_of(rows)), *COLUMNS, *more, *flags
        expected = answers(*job, "--output", output, "--save", kept)
        assert answers("merge", out / "*.parquet") == expected
        assert sum(one.is_file() for one in out.rglob("*")) == 2 + 2 * (shards or 0)


def test_a_store_can_be_merged_onto_itself(saved, flags):
    succeed("merge", saved, "--save", saved, "--shards=2", *flags)
    assert (values("merge", saved), len(listed(saved))) == (sizes(spans()), 2)


def test_replacing_a_copy_of_a_manifest_spares_the_shards(saved, out):
    copy = Path(shutil.copy(saved, out / "copy.parquet"))
    succeed("merge", saved, "--total", "--save", copy)
    assert values("merge", saved) == sizes(spans())


def test_a_job_that_fails_changes_nothing(saved, write, out, flags, monkeypatch):
    before, write_shard = set(out.rglob("*")), store.write_shard

    def failing(layout, number, *rest):
        write_shard(layout, number, *rest)
        if number == 1:
            raise OSError("the disk is full")

    monkeypatch.setattr(store, "write_shard", failing)
    job = "union", write(text_of(spans(seed=1))), *COLUMNS, "--shards=2", *flags
    assert "the disk is full" in refusal(*job, "--save", saved, "--output", out / "a.csv")
    assert set(out.rglob("*")) == before
    assert values("merge", out) == sizes(spans())


def test_the_shards_of_a_job_that_was_killed_never_count(saved, write, out, monkeypatch):
    monkeypatch.setattr(sharding.Plan, "commit", lambda _: None)
    monkeypatch.setattr(manifests, "abandon", lambda _: None)
    job = "union", write(text_of(spans(seed=1))), *COLUMNS, "--shards=3", "--json", "--save"
    succeed(*job, saved)
    succeed(*job, out / "new.parquet")
    assert len(list(out.glob(".*/*"))) == 9
    assert values("merge", out) == sizes(spans())
    assert "new.parquet was left out: it has shards" in succeed("merge", out)
    assert "new.parquet is unfinished" in refusal("merge", out / "new.parquet")
    assert "there is no file" in refusal("merge", out / "never.parquet")


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda path, files: files[1].unlink(), "00001-of-00003.shard is missing"),
        (lambda path, files: shutil.rmtree(files[0].parent), "s.parquet is incomplete"),
        (lambda path, files: files[2].write_bytes(files[2].read_bytes()[:-1]), "bytes, not"),
        (lambda path, files: path.write_bytes(path.read_bytes()[:-30]), "cut short"),
        (lambda path, files: _change(path, '"version": 1, "f', '"version": 2, "f'), "is newer"),
        (lambda path, files: _change(path, ".s.parquet.", "../.s.parquet."), "damaged"),
        (lambda path, files: _change(path, '"rows": [', '"rows": [1'), "does not fit"),
        (lambda path, files: _change(files[1], "00001-of", "00002-of"), "cannot be opened"),
    ],
)
def test_an_incomplete_store_is_refused(saved, write, damage, message):
    damage(saved, listed(saved))
    assert message in refusal("merge", saved.parent)
    assert message in refusal("union", write(text_of(spans())), *COLUMNS, "--within", saved)


def _change(path, old, new):
    if path.suffix == ".shard":  # Its metadata is encoded, so it is written anew at the same size.
        shard = pq.read_table(path)
        size, (name, text) = path.stat().st_size, *shard.schema.metadata.items()
        shard = shard.replace_schema_metadata({name: text.replace(old.encode(), new.encode())})
        options = {"write_statistics": store.SCHEMA.names[:-1], "write_page_checksum": True}
        pq.write_table(shard, path, use_dictionary=store.SCHEMA.names[2:-1], **options)
        assert path.stat().st_size == size
    else:
        path.write_text(path.read_text().replace(old, new))


def test_neither_a_shard_nor_a_manifest_passes_for_something_else(saved, out):
    for name in listed(saved)[0], listed(saved)[0].parent:
        assert "only one shard of a store" in refusal("merge", name)
    # Earlier releases refuse any version but 1.
    assert json.loads(pq.read_schema(listed(saved)[0]).metadata[b"rangef0.store"])["version"] == 2
    succeed("merge", saved, "--output", out / "a.csv", "--shards=2")
    assert "is not a store" in refusal("merge", out / "a.csv")
    assert "lists shards" in refusal("distinct", out / "a.csv", "--label=1")
    assert answer("distinct", listed(out / "a.csv")[0].parent, "--label=key") == 300


@pytest.mark.extras
@pytest.mark.long
def test_duckdb_fails_on_a_glob_and_reads_the_listed_shards(saved, out, monkeypatch):
    import duckdb

    monkeypatch.chdir(out)
    succeed("merge", saved, "--save=whole.parquet", "--output=answers.parquet", "--shards=2")
    succeed("merge", saved, "--save=whole.parquet")
    for glob in "*.parquet", "**/*.parquet":
        with pytest.raises(duckdb.InvalidInputException):
            duckdb.sql(f"SELECT count(*) FROM '{glob}'").fetchall()
    page = (Path(__file__).parents[2] / "docs/guides/stores.md").read_text()
    query = page.partition("```sql\n")[2].partition("```")[0]
    assert duckdb.connect().execute(query).fetchall() == [(sum(sizes(spans()).values()),)]


def test_fanout_changes_no_answer(write, flags):
    job = "union", write(text_of(spans(5))), *COLUMNS, "--fanout=3", *flags
    assert values(*job) == sizes(spans(5))
    assert ("--fanout has no effect" in succeed(*job)) == (not flags)


@pytest.mark.long
def test_fanout_reaches_the_transforms(saved, write, monkeypatch):
    from rangef0_beam.transforms import combining

    asked = []
    monkeypatch.setattr(combining, "usable", lambda fanout, _: asked.append(fanout) or fanout)
    succeed("union", write(text_of(spans(5))), *COLUMNS, "--fanout=3", *BEAM)
    succeed("merge", saved, "--fanout=4", *BEAM)
    assert asked == [3, 4]


@pytest.mark.parametrize("option", ["--shards=0", "--shards=10001", "--fanout=0"])
def test_counts_are_checked(saved, option):
    status, _, err = command("merge", saved, option)
    assert status == 2
    assert option.partition("=")[0] in err
