"""`WriteSketches(shards=...)`, and the steps that a runner may repeat."""

import apache_beam as beam
import pyarrow.parquet as pq
import pytest
from apache_beam.runners.portability.fn_api_runner import FnApiRunner

from rangef0_beam import (
    Dialect,
    MergeError,
    RangeF0,
    RangeSketch,
    ReadRanges,
    ReadSketches,
    WriteSketches,
)
from rangef0_beam.io import manifests, paths, sharded_store, sharding, store, survey
from tests.io import hdfs
from tests.io.bucket import bucket, moto
from tests.oracles import sketch_of
from tests.running import create, run

__all__ = ["bucket", "moto"]


def shards_of(path):
    return [path.parent / name for name in path.read_text().splitlines()[1:]]


@pytest.mark.long
def test_keys_of_any_type_come_back_and_sketches_without_one_are_spread(tmp_path):
    keys = ["a", 1, ("b", 2), b"c", *[None] * 40]
    pairs = [(key, sketch_of([(0, size)])) for size, key in enumerate(keys)]
    path = tmp_path / "s[1].parquet"
    assert run(lambda p: create(p, pairs) | WriteSketches(path, shards=3)) == [str(path)]
    assert all(len(pq.read_table(shard)) > 5 for shard in shards_of(path))
    found = sorted(
        (one.estimate().value, key) for key, one in run(lambda p: p | ReadSketches(path))
    )
    assert found == list(enumerate(keys, 1))
    assert len(list(tmp_path.iterdir())) == 2


@pytest.mark.long
def test_batches_of_sketches_in_windows(write, tmp_path):
    log, path = write("k,a,b\nx,0,7200\ny,3600,3610\n"), tmp_path / "s.parquet"
    epoch = Dialect(time_format="epoch")
    reader = ReadRanges(log, key="k", start="a", end="b", window="1h", dialect=epoch)
    sketching = RangeF0.PerKey().as_sketches().as_batches()
    run(lambda p: p | reader | sketching | WriteSketches(path, shards=2))
    (summary,) = survey.survey([str(path)], by_window=True)
    found = [(k, w[0] // 10**6, one.estimate().value) for k, w, one in store.read_all(summary)]
    assert sorted(found) == [("x", 0, 3600), ("x", 3600, 3600), ("y", 3600, 10)]


@pytest.mark.long
def test_a_pipeline_that_is_run_again_writes_a_new_folder(tmp_path):
    path, pipeline, folders = tmp_path / "s.parquet", beam.Pipeline(FnApiRunner(), argv=[]), set()
    _ = create(pipeline, [sketch_of([(0, 1)])]) | WriteSketches(path, shards=2)
    for _ in range(2):
        pipeline.run().wait_until_finish()
        folders.add(shards_of(path)[0].parent)
    assert sorted(one.exists() for one in folders) == [False, True]


@pytest.mark.parametrize("shards", [0, 1.5, True, 10_001])
def test_the_number_of_shards_is_checked(shards):
    with pytest.raises(ValueError, match="shards must be a whole number"):
        WriteSketches("s.parquet", shards=shards)


def written(path, scratch, sketches):
    """A plan whose tasks have run, with a shard for each sketch."""
    job = sharded_store.job(str(path), len(sketches), str(scratch))
    rows = (store.row(f"k{n}", store.NO_WINDOW, one) for n, one in enumerate(sketches))
    plan = job.plan(job.pile(n, [store.table_of([row])]) for n, row in enumerate(rows))
    list(map(sharding.Task.run, plan.tasks()))
    return plan


def test_shards_are_checked_against_each_other(tmp_path):
    with pytest.raises(MergeError, match="seed"):
        written(tmp_path / "s", tmp_path, [sketch_of([(0, 1)], seed=seed) for seed in (1, 2)])
    coarse = sketch_of([(0, 1)], epsilon=0.3)
    written(tmp_path / "s", tmp_path, [RangeSketch(), coarse]).commit()
    assert survey.survey([str(tmp_path / "s")])[0].like.capacity == coarse.capacity


_S3 = pytest.param("s3", marks=[pytest.mark.long, pytest.mark.extras])


@pytest.fixture(params=["disk", "hdfs", _S3])
def path(request, tmp_path):
    if request.param == "s3":
        return f"{request.getfixturevalue('bucket').root}/s.parquet"
    return f"{hdfs.PREFIX * (request.param == 'hdfs')}{tmp_path}/out/s.parquet"


def sizes(path):
    (summary,) = survey.survey([path.rpartition("/")[0]])
    return [sketch.estimate().value for *_, sketch in store.read_all(summary)]


def test_a_commit_that_dies_and_is_repeated(path, tmp_path, monkeypatch):
    (old := written(path, tmp_path, [sketch_of([(1, 5)])] * 3)).commit()
    new = written(path, tmp_path, [sketch_of([(1, 7)])] * 2)
    assert sizes(path) == [5, 5, 5]
    with monkeypatch.context() as dying:
        dying.setattr(paths, "remove_folder", lambda _: None)
        new.commit()
    assert sizes(path) == [7, 7]
    assert paths.exists(old.job.layout.file(0))
    new.commit()
    list(map(sharding.Task.run, new.tasks()))
    manifests.abandon(new.job.layout)
    assert not paths.exists(old.job.layout.file(0))
    with pytest.raises(ValueError, match="is missing"):
        old.commit()
    assert sizes(path) == [7, 7]


def test_a_store_that_is_replaced_while_it_is_read(path, tmp_path):
    written(path, tmp_path, [sketch_of([(1, 5)])] * 2).commit()
    rows = store.read_all(*survey.survey([path]))
    next(rows)
    written(path, tmp_path, [sketch_of([(1, 7)])] * 2).commit()
    with pytest.raises(ValueError, match="replaced while it was being read"):
        next(rows)
