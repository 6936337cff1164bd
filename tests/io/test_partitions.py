"""Hive's folders as columns."""

import gzip
import io
import json

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from rangef0_beam import Dialect, ReadRanges
from rangef0_beam.io import paths, planning, versions
from tests.io.reading import notes, read
from tests.running import answer, answers, command, run

COLUMNS = "--start", "a", "--end", "b"
NULL = "__HIVE_DEFAULT_PARTITION__"


def parquet_of(a, b):
    pq.write_table(pa.table({"a": [a], "b": [b]}), sink := io.BytesIO())
    return sink.getvalue()


def by_key(*words):
    return {str(line["key"]): line["value"] for line in answers(*words)}


FORMATS = {
    "p.csv": (lambda a, b: f"A title\n\na,b\n{a},{b}\n", COLUMNS),
    "p.txt": (lambda a, b: f"x {a} {b}\n", ("--start", 2, "--end", 3)),
    "p.csv.gz": (lambda a, b: gzip.compress(f"a;b\n{a};{b}\n".encode()), COLUMNS),
    "p.jsonl": (lambda a, b: json.dumps({"a": a, "b": b}), COLUMNS),
    "p.parquet": (parquet_of, COLUMNS),
    "p.bed": (lambda a, b: f"c1\t{a}\t{b + 1}\n", ()),
    "p.gff": (lambda a, b: f"c1\t.\tgene\t{a + 1}\t{b + 1}\t.\t+\t.\tID=g\n", ()),
    "p.interval_list": (lambda a, b: f"@HD\tVN:1.6\nc1\t{a + 1}\t{b + 1}\t+\tn\n", ()),
    "p.cidr": (lambda a, b: f"10.0.0.{a}-10.0.0.{b}\n", ()),
    "p.log": (lambda a, b: f"{a} to {b}\n", ("--regex", r"(?P<a>\d+) to (?P<b>\d+)", *COLUMNS)),
}


@pytest.mark.parametrize("name", FORMATS)
def test_folders_are_columns_in_every_format(write, tmp_path, name):
    spell, flags = FORMATS[name]
    write(spell(0, 9), f"t/day=2025-01-01/site=a%2Fb/{name}")
    write(spell(5, 24), f"t/day=2025-01-02/site=a%2Fb/{name}")
    write(spell(0, 2), f"t/day=2025-01-02/site=c+d/{name}")
    table = tmp_path / "t"
    assert by_key("union", table, *flags, "--key", "site") == {"a/b": 25, "c+d": 3}
    assert answer("union", table, *flags, "--label", "Site", "--where", "day>2025-01-01") == 23
    reading = flags[:2] if name == "p.log" else ()
    assert by_key("distinct", table, *reading, "--label", "day", "--key", "site") == {
        "a/b": 2,
        "c+d": 1,
    }


def test_what_arrow_writes_reads_as_the_whole_table_does(tmp_path):
    keys = ["a/b", "50%", "é =:", "%2F", "x", "x"]
    table = pa.table({"k": keys, "n": [1, 2, 10, 1, 2, 10], "a": [0] * 6, "b": range(6)})
    pq.write_table(table, tmp_path / "whole.parquet")
    pq.write_to_dataset(table, tmp_path / "t", partition_cols=["k", "n"])
    for words in (
        ["union", *COLUMNS, "--key", "k", "--where", "n>=2"],
        ["union", "--start", "n", "--length", "b", "--where", "k!~^x"],
        ["max-dominance", "--label", "k", "--value", "n"],
    ):
        assert answers(*words, tmp_path / "t") == answers(*words, tmp_path / "whole.parquet")


def test_a_condition_skips_files_unread_and_counts_them(write, tmp_path):
    write("a,b\n0,9\n", "t/day=1/p.csv")
    write(b"PAR1\x15 broken", "t/day=2/p.parquet")
    write(b"\x1f\x8b broken", f"t/day={NULL}/p.csv.gz")
    words = tmp_path / "t", *COLUMNS, "--where"
    assert "2 files skipped unread" in command("union", *words, "day<2").out
    assert answers("ranges", *words, "day!~2|^$") == [{"key": None, "start": 0, "end": 9}]
    assert "No row meets --where" in command("union", *words, "day=01", "--json").err

    reader = ReadRanges(tmp_path / "t", start="a", end="b", key="day", where="day=1")
    (batch,), (tally,) = run(lambda pipeline: pipeline | reader.with_tally())
    assert batch.to_pylist() == [{"key": "1", "low": 0, "high": 9}]
    assert (tally.files_read, tally.files_left_out, tally.rows_used) == (1, 2, 1)


@pytest.mark.parametrize("name", ["p.csv", "p.parquet"])
def test_a_value_that_cannot_be_used_makes_bad_rows(write, name):
    content = FORMATS[name][0](0, 9)
    (bad,) = read(write(content, f"day={NULL}/{name}"), "a", "b", key="day").bad
    assert (bad.column, bad.reason) == ("day", "is missing")
    (bad,) = read(write(content, f"day=soon/{name}"), "a", "b", where="day>3").bad
    assert (bad.column, bad.text) == ("day", "soon")


def test_a_files_own_column_comes_first(write):
    path = write("a,b,day\n0,9,mon\n", "day=1/site=x/site=y/p.csv")
    assert read(path, "a", "b", key=["day", "site"]).rows == [({"1": "mon", "2": "y"}, 0, 9)]
    assert "'mon'" in notes(path, "a", "b", key="day")["column and folder of one name"]
    assert not notes(write("a,b,day\n0,9,1\n", "day=1/p.csv"), "a", "b", key="day")


def test_a_missing_column_lists_the_folders_too(write):
    path = write("a,b\n0,9\n", "day=1/p.csv")
    said = command("union", path, *COLUMNS, "--key", "day", "--key", "dya").err
    assert "no column 'dya'; the columns are 'a', 'b'; the folders' names give 'day'" in said


@pytest.mark.parametrize(
    ("name", "last"),
    [("p.jsonl", "b"), ("p.parquet", "b"), ("p.csv.gz", "b"), ("p.gff", "attributes.ID")],
)
def test_the_names_of_the_columns(write, name, last):
    (file,) = paths.find([str(write(FORMATS[name][0](0, 9), f"day=1/{name}"))])
    assert planning.column_names(versions.pinned(file), Dialect())[-2:] == [last, "day"]


def test_a_file_without_rows_gives_no_value(write, tmp_path):
    write("a,b\n0,9\n", "t/day=1/p.csv")
    write('{"list": [1], "n": 2}\n', "t/day=2/p.jsonl")
    write("", "t/day=3/p.csv")
    pq.write_table(pa.table({"a": [[1]]})[:0], write("", "t/day=4/p.parquet"))
    pq.write_table(pa.table({"a": [[1]]}), write("", "t/day=5/p.parquet"))
    assert answer("distinct", tmp_path / "t", "--label", "day") == 3


def test_folders_give_times_and_the_keys_of_a_mask(write, tmp_path):
    for host, day, mask in ("x", 1, "0,4"), ("y", 2, "0,1"):
        write("a,b\n0,9\n", f"t/host={host}/day=2025-01-0{day}/p.csv")
        write(f"a,b\n{mask}\n", f"m/host={host}/p.csv")
    words = "union", tmp_path / "t", *COLUMNS, "--key", "host"
    assert by_key(*words, "--within", tmp_path / "m") == {"x": 5, "y": 2}
    assert by_key(*words, "--time", "day", "--from", "2025-01-02") == {"x": 0, "y": 10}
