"""What only an object store can get wrong, against moto."""

import gzip
import io

import apache_beam as beam
import numpy as np
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet as pq
import pytest
from apache_beam.io.aws.s3filesystem import S3FileSystem
from apache_beam.options.pipeline_options import PipelineOptions

from rangef0_beam import Dialect, InputError, RangeF0, ReadRanges, ReadSketches, WriteSketches
from rangef0_beam.columns.question import Question
from rangef0_beam.io import paths, ranged, reader, remote, trees, versions
from rangef0_beam.io.tally import Tally
from tests.running import answer, command, run

pytestmark = [pytest.mark.extras, pytest.mark.long]

COLUMNS = "--start", "a", "--end", "b"
ROW = "a,b\n0,9\n"


def test_empty_objects_that_stand_for_folders(bucket):
    for name in "logs", "logs/", "logs/d=1", "logs/d=1_$folder$", "logs/d=2/":
        bucket.put("", name)
    files = [bucket.put("a,b\n20,29\n", "logs/d=1/y.csv"), bucket.put(ROW, "logs/x.csv")]
    for pattern in "", "/", "/logs", "/logs/", "/log*", "/logs/*":
        assert [file.path for file in paths.find([bucket.root + pattern])] == files
    assert answer("union", f"{bucket.root}/logs", *COLUMNS) == 20


def test_an_object_with_content_and_a_folder_of_the_same_name(bucket):
    both = bucket.put(ROW, "logs"), bucket.put(ROW, "logs/x.csv")
    for pattern, files in ("logs", both[:1]), ("logs/", both[1:]), ("", both):
        assert tuple(file.path for file in paths.find([f"{bucket.root}/{pattern}"])) == files


def test_requests_for_a_listing_do_not_grow_with_the_folders(bucket):
    for day in range(20):
        bucket.put(ROW, f"logs/d={day}/x.csv")
    bucket.server.requests.clear()
    assert len(paths.find([f"{bucket.root}/logs"])) == 20
    assert len(bucket.server.requests) < 10


def test_folders_too_large_to_be_settled_by_a_sample(bucket, monkeypatch):
    monkeypatch.setattr(trees, "_SAMPLE", 2)
    files = [bucket.put(ROW, f"t/data/{name}.csv") for name in "abc"]
    assert [file.path for file in paths.find([f"{bucket.root}/t/data"])] == files
    for name in "1-m0.avro", "2-m0.avro", "v1.metadata.json":
        bucket.put("x", f"t/metadata/{name}")
    with pytest.raises(InputError, match="Iceberg"):
        paths.find([f"{bucket.root}/t/data"])


def test_the_way_to_other_object_stores_through_beams_own_calls(bucket, monkeypatch):
    """Google's and Azure's stores are reached as S3 is here."""
    options = PipelineOptions([], s3_endpoint_url=bucket.server.url)
    system = remote._BeamSystem(S3FileSystem(options), options)
    monkeypatch.setattr(remote, "system_of", lambda path: system)
    path, other = bucket.put(ROW, "l[1]/x.csv"), bucket.put(ROW, "lx1]/y.csv")
    assert system.listing(f"{bucket.root}/l[1]/", 1) == {path: len(ROW)}
    with paths.create(other) as file:
        file.write(b"new")
    with paths.open_bytes(other) as file:
        assert file.read() == b"new"
    paths.remove_folder(f"{bucket.root}/l[1]")
    assert bucket.names() == {"lx1]/y.csv"}


def test_empty_files_are_written(bucket):
    root = bucket.root
    log, empty = bucket.put(ROW, "log.csv"), bucket.put("a,b,k\n", "empty.csv")
    assert answer("union", log, *COLUMNS, "--bad-rows", f"{root}/bad.jsonl") == 10
    places = "--temp_location", f"{root}/tmp", "--output", f"{root}/out.jsonl"
    assert command("union", empty, *COLUMNS, "--key", "k", *places).status == 0
    assert bucket.get("bad.jsonl") == bucket.get("out.jsonl") == b""
    assert bucket.names() == {"log.csv", "empty.csv", "bad.jsonl", "out.jsonl"}


def test_an_upload_that_fails_is_not_left_open(bucket):
    bucket.server.refusal = lambda method, _: method == "PUT" and "403 Forbidden"
    with (
        pytest.raises(InputError, match=r"cannot write .*/big: .*Forbidden"),
        paths.replacing(f"{bucket.root}/big") as file,
    ):
        file.write(bytes(9 << 20))
    assert bucket.names() == set()


def test_failures_name_their_cause(bucket, monkeypatch):
    def error(*words):
        return command("union", *words, *COLUMNS).err

    log = bucket.put(gzip.compress(ROW.encode()), "log.csv.gz")
    assert "bucket does not exist" in error("s3://absent/log.csv")
    assert "bucket does not exist" in error(log, "--save", "s3://absent/store")
    bucket.server.refusal = lambda method, _: method == "GET" and "403 Forbidden"
    assert "log.csv.gz cannot be read: S3 says: Forbidden" in error(log)
    monkeypatch.delenv("AWS_ACCESS_KEY_ID")
    monkeypatch.delenv("AWS_SECRET_ACCESS_KEY")
    assert "Unable to locate credentials" in error(log)


def test_named_objects_need_no_right_to_list(bucket):
    log = bucket.put(ROW, "logs/x.csv")
    bucket.server.refusal = lambda _, path: "/" not in path.strip("/") and "403 Forbidden"
    assert answer("union", log, *COLUMNS, "--save", f"{bucket.root}/store") == 10


def test_a_pinned_object_never_gives_another_versions_bytes(bucket):
    (file,) = map(versions.pinned, paths.find([bucket.put("old", "log")]))
    bucket.put("new", "log")
    with paths.open_bytes(file) as raw, pytest.raises(InputError, match="cannot be read"):
        raw.read()


def test_the_command_with_an_endpoint_option_and_worker_processes(bucket, flag_only):
    log, store = bucket.put(ROW + "x,1\n", "log.csv"), f"{bucket.root}/store"
    endpoint = "--s3_endpoint_url", flag_only
    places = "--save", store, "--bad-rows", f"{bucket.root}/bad.csv"
    workers = "--direct_running_mode", "multi_processing", "--direct_num_workers", 2
    scratch = "--temp_location", f"{bucket.root}/tmp"
    assert answer("union", log, *COLUMNS, *places, *endpoint, *workers, *scratch) == 10
    assert answer("inspect", store, *endpoint) == 10
    assert bucket.names() == {"log.csv", "store", "bad.csv"}


def test_a_users_pipelines_with_an_endpoint_option(bucket, flag_only):
    log, store = bucket.put(ROW, "log.csv"), f"{bucket.root}/store"
    sketch = RangeF0.Globally().as_sketches()
    run(
        lambda p: p | ReadRanges(log, start="a", end="b") | sketch | WriteSketches(store),
        s3_endpoint_url=flag_only,
    )
    values = run(
        lambda p: p | ReadSketches(store) | beam.MapTuple(lambda _, one: one.estimate().value),
        s3_endpoint_url=flag_only,
        direct_running_mode="multi_processing",
    )
    assert values == [10]
    assert bucket.names() == {"log.csv", "store"}


def generated(form, rows):
    """Rows of 1,000 bytes that do not compress."""
    letters = np.random.default_rng(0).integers(97, 123, (rows, 990), np.uint8)
    keys = pa.array(letters.view("S990")[:, 0]).cast(pa.string())
    table, sink = pa.table({"a": range(rows), "b": range(rows), "k": keys}), io.BytesIO()
    if form == "parquet":
        pq.write_table(table, sink, row_group_size=rows // 8, compression="none")
    else:
        options = pyarrow.csv.WriteOptions(quoting_style="needed" if form == "quoted" else "none")
        pyarrow.csv.write_csv(table, sink, options)
    return gzip.compress(sink.getvalue(), 0) if form == "gzip" else sink.getvalue()


@pytest.mark.parametrize(
    ("form", "rows"), [("plain", 40_000), ("quoted", 8000), ("gzip", 4000), ("parquet", 40_000)]
)
def test_a_file_is_fetched_about_once(bucket, form, rows, monkeypatch):
    content = generated(form, rows)
    (file,) = paths.find([bucket.put(content, "log")])
    bucket.server.requests.clear()
    tasks = reader.plan(file, Question(start="a", end="b", key="k"), Dialect(), file.size // 8 + 1)
    assert len(tasks) == (1 if form == "gzip" else 8)
    total = 0
    for task in tasks:
        # Each split may be read by a process of its own.
        monkeypatch.setattr(ranged, "_CACHE", ranged._Cache(64 << 20))
        batches = [batch for piece in task.read(Tally(), False) for batch in piece.batches]
        total += sum(sum(batch["low"].to_pylist()) for batch in batches)
    assert total == sum(range(rows))
    assert len(content) <= bucket.server.fetched() <= 1.2 * len(content)
    assert len(bucket.server.requests) < 150
