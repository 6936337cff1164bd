"""Workers in an external pool, which meet the command only in a bucket on moto."""

import io
import json
import os
import pickle
import subprocess
import sys
import tempfile
import uuid
from pathlib import Path
from typing import NamedTuple

import apache_beam as beam
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from apache_beam.options.pipeline_options import PipelineOptions

from rangef0_beam import native
from rangef0_beam.io import paths
from tests.io.bucket import bucket, moto
from tests.runners import choices, jobs
from tests.runners.test_command import launch, union
from tests.running import answers, command

__all__ = ["bucket", "moto"]

pytestmark = pytest.mark.extras


class Pool(NamedTuple):
    process: int
    home: Path  # Its working directory.
    scratch: Path  # Its TMPDIR.
    options: dict

    @property
    def flags(self):
        return [f"--{name}={value}" for name, value in self.options.items()]


@pytest.fixture
def pool(runner, bucket, tmp_path, monkeypatch):
    """Each side has a working directory and a TMPDIR of its own. The workers' must stay empty."""
    folders = [tmp_path / name for name in ("pool", "pool-tmp", "command", "command-tmp")]
    home, scratch, ours, our_scratch = folders
    for folder in folders:
        folder.mkdir()
    monkeypatch.chdir(ours)
    monkeypatch.setenv("TMPDIR", str(our_scratch))
    with subprocess.Popen(
        [sys.executable, "-m", "tests.runners.pool"],
        cwd=home,
        env=os.environ | {"TMPDIR": str(scratch)},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
    ) as process:
        try:
            options = choices.options(runner, workers_apart=False) | {
                "environment_type": "EXTERNAL",
                "environment_config": f"127.0.0.1:{int(process.stdout.readline())}",
                "temp_location": f"{bucket.root}/tmp",
            }
            yield Pool(process.pid, home, scratch, options)
        finally:
            process.kill()
    assert [file for folder in (home, scratch, ours) for file in folder.iterdir()] == []


@pytest.fixture
def uploaded(log, bucket):
    return log._replace(path=bucket.put(Path(log.path).read_bytes(), "reads.csv"))


def _keep(element, folder):
    with paths.create(f"{folder}/{uuid.uuid4().hex}") as file:
        pickle.dump((element, (os.getpid(), os.getcwd(), tempfile.gettempdir())), file)


def test_the_transforms(pool, bucket, uploaded, expected):
    def run(build):
        folder = uuid.uuid4().hex
        with beam.Pipeline(options=PipelineOptions([], **pool.options)) as pipeline:
            _ = build(pipeline) | beam.Map(_keep, f"{bucket.root}/{folder}")
        (name,) = (name for name in bucket.names() if name.startswith(folder))
        elements, worker = pickle.loads(bucket.get(name))
        assert worker == (pool.process, str(pool.home), str(pool.scratch))
        assert not {os.getpid(), os.getcwd(), tempfile.gettempdir()} & set(worker)
        return [elements]

    found = jobs.run_all(run, uploaded, f"{bucket.root}/stores")
    assert {name: getattr(found, name) for name in expected} == expected
    assert set(found.workers) == {(pool.process, native.compiled)}
    assert [row.offset for row in found.bad_rows] == [uploaded.bad_offset]
    stored = {name for name in bucket.names() if name.startswith("stores/")}
    assert len(stored) == len(found.stores) + jobs.SHARDS


def shards_of(bucket, name):
    return bucket.get(name).decode().splitlines()[1:]


def test_the_command_replaces_results_in_shards(pool, bucket, uploaded):
    def job(output, store):
        written = f"--output={bucket.root}/{output}", f"--save={bucket.root}/{store}"
        return *union(uploaded.path), f"--bad-rows={bucket.root}/bad.jsonl", *written, "--json"

    here = command(*job("one.parquet", "one-store.parquet"))
    assert command(*job("a.parquet", "s.parquet"), "--shards=5", "--epsilon=0.5").status == 0
    there = launch(*job("a.parquet", "s.parquet"), "--shards=3", "--fanout=2", *pool.flags)
    assert there == here

    whole = pq.read_table(io.BytesIO(bucket.get("one.parquet")))
    shards = [pq.read_table(io.BytesIO(bucket.get(n))) for n in shards_of(bucket, "a.parquet")]
    assert all(0 < len(shard) < len(whole) for shard in shards)
    assert pa.concat_tables(shards).sort_by("key").equals(whole)
    assert answers("merge", f"{bucket.root}/s.parquet") == answers(
        "merge", f"{bucket.root}/one-store.parquet"
    )
    assert bucket.names() == {
        *("reads.csv", "bad.jsonl", "one.parquet", "one-store.parquet", "a.parquet", "s.parquet"),
        *shards_of(bucket, "a.parquet"),
        *shards_of(bucket, "s.parquet"),
    }


def test_the_command_merges_and_compares_windows(pool, bucket):
    rows = "".join(f"k{i % 7},{i * 1000},{i * 1000 + 4000}\n" for i in range(50))
    file = bucket.put(f"key,start,end\n{rows}".encode(), "outages.csv")
    a, b = f"{bucket.root}/a.parquet", f"{bucket.root}/b.parquet"
    answers(*union(file), "--time-format=epoch", "--window=1h", "--shards=2", "--save", a)
    there = launch("merge", a, "--by-window", "--fanout=2", "--save", b, "--json", *pool.flags)
    assert list(map(json.loads, there.out.splitlines())) == answers("merge", a, "--by-window")
    job = "compare", a, b, "--by-window"
    assert launch(*job, "--shards=2", *pool.flags) == command(*job)
    assert {one["jaccard"]["value"] for one in answers(*job)} == {1}


def test_a_job_that_fails_leaves_the_bucket_as_it_was(pool, bucket, uploaded):
    job = *union(uploaded.path), "--shards=2", f"--save={bucket.root}/s.parquet"
    assert command(*job, f"--bad-rows={bucket.root}/bad.jsonl").status == 0
    before = {name: bucket.get(name) for name in bucket.names()}
    there = launch(*job, *pool.flags)
    assert there == command(*job)
    assert "column start" in there.err
    assert {name: bucket.get(name) for name in bucket.names()} == before


@pytest.mark.parametrize("more", [(), ("--shards=2",)], ids=["one file", "shards"])
def test_a_path_that_workers_do_not_share_is_an_error(pool, bucket, more):
    file = bucket.put(b"key,start,end\na,1,5\n", "few.csv")
    there = launch(*union(file), "--save=s.parquet", *more, *pool.flags)
    assert (there.status, there.out) == (1, "")
    assert "workers share" in there.err
    (stray,) = pool.home.iterdir()
    paths.remove_folder(str(stray)) if more else stray.unlink()
