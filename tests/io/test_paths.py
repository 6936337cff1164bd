"""What must be the same on every file system: the listing, and reading and writing whole files."""

import gzip
import io
import os
import sys
from collections.abc import Callable
from typing import NamedTuple

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from rangef0_beam import Dialect, InputError
from rangef0_beam.columns.question import Question
from rangef0_beam.io import paths, reader, store, survey
from rangef0_beam.io.tally import Tally
from tests.io import hdfs
from tests.running import answer, command

pytestmark = pytest.mark.long

COLUMNS = "--start", "a", "--end", "b"
ROW = "a,b\n0,9\n"


class Place(NamedTuple):
    root: str
    put: Callable

    def find(self, *patterns):
        return paths.find(f"{self.root}/{pattern}" for pattern in patterns)

    def names(self, *patterns):
        return sorted(file.path.removeprefix(f"{self.root}/") for file in self.find(*patterns))

    def notes(self, *patterns):
        return " ".join(note.text for file in self.find(*patterns) for note in file.notes)


@pytest.fixture(params=["local", "hdfs", pytest.param("s3", marks=pytest.mark.extras)])
def place(request, write, tmp_path):
    if request.param == "s3":
        bucket = request.getfixturevalue("bucket")
        return Place(bucket.root, bucket.put)
    return Place(f"{hdfs.PREFIX * (request.param == 'hdfs')}{tmp_path}", write)


def test_one_rule_for_folders_and_globs(place):
    top, deep = ["a.csv", "x1.csv", "x[1].csv"], ["_k=1/e.csv", "d=1/b.csv", "d=1/h=2/c.csv"]
    hidden = [".hidden.csv", ".old/f.csv", "_temporary/0/g.csv", "_late.csv", "_SUCCESS"]
    for name in *top, *deep, *hidden, "n.txt":
        place.put(ROW, f"logs/{name}")
    place.put(ROW, "logs2/other.csv")
    place.put("", "logs/empty.txt")
    everything = [*top, *deep, "n.txt", "empty.txt"]
    expected = {
        **dict.fromkeys(["logs", "logs/", "logs/*", "logs/**", "logs/**/*", "log?"], everything),
        **dict.fromkeys(["logs/**/*.csv", "logs/**.csv"], (*top, *deep, "_late.csv")),
        "logs/*.csv": [*top, "_late.csv"],
        "logs/*/": deep,
        "logs/*/b.csv": ["d=1/b.csv"],
        "logs/**/c.csv": ["d=1/h=2/c.csv"],
        "logs/d=?": deep[1:],
        "logs/d=1?b.csv": None,
        "logs/x[1].csv": ["x[1].csv"],
        "logs/x[0-9].csv": ["x1.csv"],
        "logs/x[[]*": ["x[1].csv"],
        "logs/.hidden.csv": [".hidden.csv"],
        "logs/.*.csv": [".hidden.csv"],
        "logs/_temporary": ["_temporary/0/g.csv"],
        "logs/empty.txt": ["empty.txt"],
    }
    for pattern, names in expected.items():
        if names:
            assert place.names(pattern) == sorted(f"logs/{name}" for name in names), pattern
        else:
            with pytest.raises(InputError, match="no file matches"):
                place.find(pattern)
    assert place.names("logs/a*", "logs/a.csv") == ["logs/a.csv"]


def test_hidden_names_are_told_unless_they_never_hold_data(place):
    for name in "a.csv", "_SUCCESS", ".a.csv.crc":
        place.put(ROW, f"logs/{name}")
    assert place.notes("logs") == ""
    place.put("a,b\n20,29\n", "logs/_temporary/b.csv")
    assert "logs/_temporary" in place.notes("logs")
    assert place.notes("logs/*.csv") == ""


def test_what_a_listing_left_out_reaches_standard_error(write, tmp_path):
    logs, stores = write(ROW, "logs/a.csv").parent, tmp_path / "stores"
    write(ROW, "logs/_b.csv")
    for name in "a", "_b":
        answer("union", logs, *COLUMNS, "--save", stores / name)
    for words in (
        ["union", logs, *COLUMNS],
        ["merge", stores],
        ["inspect", stores],
        ["compare", stores / "a", stores],
    ):
        assert command(*words, "--json").err.count("were left out") == 1, words


def test_a_folder_with_brackets_is_read_or_refused(place):
    place.put(ROW, "logs/a.csv")
    place.put(ROW, "logs/copy [2]/c.csv")
    assert place.names("logs/copy [2]/c.csv") == ["logs/copy [2]/c.csv"]
    if place.root.startswith(hdfs.PREFIX):
        with pytest.raises(InputError, match=r"cannot list .*copy \[2\]"):
            place.find("logs")
    else:
        assert place.names("logs/copy [2]") == place.names("logs")[1:] == ["logs/copy [2]/c.csv"]


def test_nothing_found_is_an_error_even_beside_a_match(place):
    place.put(ROW, "a.csv")
    place.put("", "empty/_SUCCESS")
    problems = {"a": "there is no file", "*.tsv": "no file matches", "empty": "holds no files"}
    for pattern, message in problems.items():
        with pytest.raises(InputError, match=message):
            place.find("a.csv", pattern)


@pytest.mark.parametrize("prefix", ["", hdfs.PREFIX])
def test_an_empty_folder_is_not_an_empty_file(tmp_path, prefix):
    with pytest.raises(InputError, match="holds no files"):
        paths.find([f"{prefix}{tmp_path}"])


@pytest.mark.parametrize(
    ("marker", "kind"),
    [
        ("_delta_log/00000000000000000000.json", "Delta Lake"),
        (".hoodie/hoodie.properties", "Hudi"),
        ("metadata/v1.metadata.json", "Iceberg"),
        ("metadata/00001-5f2c.gz.metadata.json", "Iceberg"),
        ("snapshot/snapshot-1", "Paimon"),
        ("_versions/1.manifest", "Lance"),
    ],
)
def test_a_table_is_refused_however_it_is_reached(place, marker, kind):
    for name in f"t/{marker}", "t/data/d=1/p.parquet", "t2/p.parquet":
        place.put("x", f"lake/{name}")
    for pattern in "lake", "lake/t", "lake/**/*.parquet", "lake/t/data/d=1", "lake/t/data/*/p*":
        with pytest.raises(InputError, match=f"lake/t/ is an? {kind} table"):
            place.find(pattern)
    assert kind in place.notes("lake/t/data/d=1/p.parquet")
    assert place.notes("lake/t2") == ""


def test_tables_that_show_only_in_their_names_and_folders_that_are_not_tables(place):
    duck = "ducklake-0197a1b2-0000-7000-8000-0123456789ab.parquet"
    for kind, name in ("Hive", "delta_0000002_0000002_0000/000000_0"), ("DuckLake", duck):
        place.put("x", f"{kind}/{name}")
        with pytest.raises(InputError, match=f"{kind} table"):
            place.find(kind)
    plain = ["base_2025/a.csv", "metadata/site.metadata.json", "snapshot/a.csv"]
    for name in plain:
        place.put("x", f"plain/{name}")
    assert place.names("plain") == [f"plain/{name}" for name in plain]
    for name in "stream/_spark_metadata/0", "stream/a.csv", "t/_delta_log/0.json":
        place.put("x", name)
    assert "Spark stream" in place.notes("stream")
    assert place.names("t/_delta_log/*.json") == ["t/_delta_log/0.json"]


def test_the_command_reads_writes_and_writes_again(place):
    place.put(ROW, "logs/1.csv")
    place.put(gzip.compress(b"b,a\n19,5\n"), "logs/day=2/2.csv.gz")
    root = place.root
    places = "--save", f"{root}/store", "--output", f"{root}/out.parquet"
    assert answer("union", f"{root}/logs/*.csv", *COLUMNS, *places) == 10
    assert answer("union", f"{root}/logs", *COLUMNS, *places, "--temp_location", root) == 20
    assert answer("merge", f"{root}/store") == answer("inspect", f"{root}/store") == 20
    assert place.names("*") == ["logs/1.csv", "logs/day=2/2.csv.gz", "out.parquet", "store"]
    with pytest.raises(InputError, match="no file matches"):
        place.find("**/.*")
    refusal = command("union", f"{root}/logs/1.csv", *COLUMNS, "--save", f"{root}/logs")
    assert "file's name" in refusal.err


def test_a_failed_write_leaves_the_old_file_alone(place):
    def fail():
        with paths.replacing(f"{place.root}/out") as file:
            file.write(b"newer")
            raise KeyboardInterrupt

    place.put("old", "out")
    with pytest.raises(KeyboardInterrupt):
        fail()
    with paths.open_bytes(f"{place.root}/out") as file:
        assert file.read() == b"old"
    with pytest.raises(InputError, match="no file matches"):
        place.find(".*")


def text_of(middle):
    return ("a,b\n" + "1,2\n" * 3000 + f"{middle}\n" + "1,2\n" * 3000).encode()


def parquet_of(middle):
    sink = io.BytesIO()
    pq.write_table(pa.table({"a": [1] * 4, "b": [2, 2, len(middle), 2]}), sink, row_group_size=1)
    return sink.getvalue()


def tasks_of(path):
    (file,) = paths.find([str(path)])
    return reader.plan(file, Question(start="a", end="b"), Dialect(), file.size // 2 + 1)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (text_of("1,2"), text_of("1,3")),
        (text_of("1,2"), text_of("1,2\n1,30")),
        (text_of("1,2"), b"a,b\nx"),
        (parquet_of("12"), parquet_of("123")),
    ],
    ids=["as long", "longer", "shorter", "parquet"],
)
def test_a_file_that_is_replaced_between_its_splits_is_an_error(place, old, new):
    written = place.put(old, "log")
    if not isinstance(written, str):
        os.utime(written, (1, 1))  # The clock may not tick between the two writes.
    first, second = tasks_of(f"{place.root}/log")
    assert list(first.read(Tally(), False))
    place.put(new, "log")
    with pytest.raises(InputError, match="log was changed or replaced while it was being read"):
        list(second.read(Tally(), False))


def test_a_store_that_is_replaced_after_its_footer_was_read_is_an_error(place, write):
    def save(text):
        answer("union", write(text), *COLUMNS, "--save", f"{place.root}/store")

    save(ROW)
    (summary,) = survey.survey([f"{place.root}/store"])
    save(ROW + "20,29\n")
    with pytest.raises(InputError, match="store was changed or replaced"):
        list(store.read(summary, 0))


def test_a_local_file_that_is_renamed_over_or_removed_is_an_error(write):
    path, other = write(text_of("1,2")), write(text_of("1,3"), "other")
    for one in path, other:
        os.utime(one, (1, 1))
    first, second = tasks_of(path)
    other.replace(path)
    with pytest.raises(InputError, match="changed or replaced"):
        list(first.read(Tally(), False))
    path.unlink()
    with pytest.raises(InputError, match="was removed"):
        list(second.read(Tally(), False))


def test_a_local_log_that_grows_is_read_as_it_was_and_told(write):
    path, tally = write(text_of("1,2")), Tally()
    tasks = tasks_of(path)
    with path.open("a") as log:
        log.write("5,6\n")
    assert sum(piece.rows for task in tasks for piece in task.read(tally, False)) == 6001
    assert ["grew" in note.text for note in tally.notes] == [True]


@pytest.mark.parametrize(
    ("path", "absent", "advice"),
    [
        ("s3://b/x", "boto3", "rangef0-beam[s3]"),
        ("gs://b/x", "google.cloud.storage", "rangef0-beam[gcp]"),
        ("azfs://a/c/x", "azure.storage.blob", "rangef0-beam[azure]"),
        ("s3a://b/x", "boto3", "s3://BUCKET/NAME"),
        ("nowhere://b/x", "boto3", "no file system for nowhere://"),
    ],
)
def test_a_scheme_says_what_it_needs(path, absent, advice, monkeypatch, write):
    monkeypatch.setitem(sys.modules, absent, None)
    local = write(ROW)
    for words in [path], [local, "--save", path], [local, "--temp_location", path]:
        status, _, err = command("union", *words, *COLUMNS)
        assert status == 1
        assert advice in err
