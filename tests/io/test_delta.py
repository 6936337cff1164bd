"""Delta Lake tables. The library writes them, and what it reads back is the oracle."""

import datetime
import json
import shutil
import sys

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from rangef0_beam import InputError, ReadRanges
from rangef0_beam.io import paths
from tests.running import answer, answers, command, run

COLUMNS = "--start", "a", "--end", "b"
DAY = datetime.date(2025, 1, 1)

extras = pytest.mark.extras


def put(folder, mode="append", partition_by=None, **columns):
    from deltalake import DeltaTable, write_deltalake

    merge = {"schema_mode": "merge"} if mode == "append" else {}
    write_deltalake(folder, pa.table(columns), mode=mode, partition_by=partition_by, **merge)
    return DeltaTable(folder)


def actions(folder, kind):
    lines = (folder / "_delta_log" / f"{0:020}.json").read_text().splitlines()
    return [one[kind] for one in map(json.loads, lines) if kind in one]


def commit(folder, *written):
    (folder / "_delta_log" / f"{1:020}.json").write_text("\n".join(map(json.dumps, written)))


def features(*names):
    both = {"readerFeatures": names, "writerFeatures": names}
    return {"protocol": {"minReaderVersion": 3, "minWriterVersion": 7, **both}}


@pytest.fixture
def table(tmp_path):
    """Its history has an overwrite, a delete, a checkpoint and a new column."""
    folder, by = tmp_path / "lake" / "t", ["k", "day"]
    put(folder, partition_by=by, a=[0], b=[999], k=["x"], day=[DAY])
    keys = ["x", "x", "a/b %é", None]
    written = put(
        folder, "overwrite", by, a=[0, 20, 5, 50], b=[9, 29, 7, 51], k=keys, day=[DAY] * 4
    )
    written.delete("a = 20")
    written.create_checkpoint()
    later = DAY + datetime.timedelta(1)
    written = put(folder, a=[100], b=[104], k=["x"], day=[later], user=["ann"])
    whole = pa.table(written.scan())
    pq.write_table(whole, tmp_path / "whole.parquet")
    return folder


@extras
@pytest.mark.long
def test_a_table_reads_as_its_live_rows_do(table, tmp_path):
    for words in (
        ["union", *COLUMNS],
        ["depth", *COLUMNS, "--key", "k", "--key", "day", "--where", "k!="],
        ["union", *COLUMNS, "--where", "user!=ann"],
        ["distinct", "--label", "user", "--where", "day>2025-01-01"],
        ["distinct", "--label", "day"],
    ):
        assert answers(*words, table) == answers(*words, tmp_path / "whole.parquet"), words
    for pattern, size in {"": 17, "**/*.parquet": 17, "t/k=x": 15, "t/*/day=*2/*": 5}.items():
        ran = command("union", table.parent / pattern, *COLUMNS, "--json")
        assert (json.loads(ran.out)["value"], ran.err) == (size, ""), pattern
    assert "the columns are 'a', 'b', 'k', 'day', 'user'" in (
        command("distinct", table, "--label", "usr").err
    )
    assert "by name" in command("union", table, "--start", 1, "--end", 2).err
    assert answer("union", shutil.make_archive(tmp_path / "t", "zip", table), *COLUMNS) == 17

    reader = ReadRanges(table, start="a", end="b", where="day=2025-01-02")
    (batch,), (tally,) = run(lambda pipeline: pipeline | reader.with_tally())
    assert (batch.to_pylist(), tally.files_left_out) == ([{"low": 100, "high": 104}], 3)


@extras
@pytest.mark.long
def test_a_table_on_s3(table, bucket):
    for path in filter(lambda one: one.is_file(), table.rglob("*")):
        bucket.put(path.read_bytes(), f"t/{path.relative_to(table)}")
    assert answer("union", f"{bucket.root}/t", *COLUMNS, "--where", "k=x") == 15
    assert not [one for one in bucket.server.requests if one[0] == "GET" and "0.json" in one[1]]


@extras
def test_partition_values_come_from_the_log(tmp_path):
    put(tmp_path, partition_by=["k"], a=[0], b=[9], k=["folder"])
    (added,) = actions(tmp_path, "add")
    commit(tmp_path, {"add": added | {"partitionValues": {"k": "log"}}})
    assert answers("union", tmp_path, *COLUMNS, "--key", "k")[0]["key"] == "log"


@extras
def test_a_live_file_that_is_gone_is_an_error(tmp_path):
    put(tmp_path, partition_by=["k"], a=[0, 20], b=[9, 29], k=["x", "y"])
    shutil.rmtree(tmp_path / "k=y")
    for pattern in tmp_path, tmp_path / "*/*.parquet":
        with pytest.raises(InputError, match=r"k=y/.* is missing or damaged"):
            paths.find([str(pattern)])


@extras
def test_what_cannot_be_honoured_is_refused(tmp_path):
    put(tmp_path, a=[0] * 40, b=[9] * 40)
    (added,), (about,) = actions(tmp_path, "add"), actions(tmp_path, "metaData")
    vector = {"storageType": "u", "pathOrInlineDv": "ab^-aqEH.-t@S}K{vb[*k^", "offset": 4}
    marked = added | {"deletionVector": vector | {"sizeInBytes": 40, "cardinality": 6}}
    removed = {"remove": {"path": added["path"], "dataChange": True}}
    schema = json.loads(about["schemaString"])
    for number, field in enumerate(schema["fields"], 1):
        names = {"id": number, "physicalName": "ba"[number - 1]}
        field["metadata"] = {f"delta.columnMapping.{name}": one for name, one in names.items()}
    mapped = {"configuration": {"delta.columnMapping.mode": "name"}}
    mapped["schemaString"] = json.dumps(schema)
    for written, message in (
        ([features("deletionVectors"), removed, {"add": marked}], "with deletion vectors"),
        ([features("columnMapping"), {"metaData": about | mapped}], "with column mapping"),
        ([features("timeMachine")], "timeMachine"),
        ([{"protocol": {"minReaderVersion": 4, "minWriterVersion": 2}}], "reader"),
        ([{"add": added | {"path": "file:///elsewhere/p.parquet"}}], "outside its folder"),
        ([{"add": added | {"path": "../p.parquet"}}], "outside its folder"),
        ([{"add": 5}], "log is damaged"),
        ([removed], "no live files"),
    ):
        commit(tmp_path, *written)
        with pytest.raises(InputError, match=message):
            paths.find([str(tmp_path)])
    commit(tmp_path, features("deletionVectors", "columnMapping"))
    assert answer("union", tmp_path, *COLUMNS) == 10


def test_without_the_extra(write, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "deltalake", None)
    write("{}", f"t/_delta_log/{0:020}.json")
    write("x", "t/p.parquet")
    assert "rangef0-beam[delta]" in command("union", tmp_path / "t", *COLUMNS).err
    assert answer("union", write("a,b\n0,9\n").parent / "**/*.csv", *COLUMNS) == 10


@extras
def test_elements_of_lists_are_columns_and_peek_shows_them(tmp_path):
    put(tmp_path, partition_by=["day"], box=[[0, 9], [20, 29]], day=["a", "a"])
    assert answer("union", tmp_path, "--start", "box.0", "--end", "box.1") == 20
    (seen,) = answers("peek", tmp_path)
    assert [one["column"] for one in seen["columns"]] == ["box", "day", "box.0", "box.1"]
    assert seen["rows"] == [[None, "a", "0", "9"], [None, "a", "20", "29"]]
