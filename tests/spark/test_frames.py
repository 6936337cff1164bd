import json
import os
import signal
import time
from datetime import date, datetime, timedelta
from decimal import Decimal
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from rangef0_beam import MergeError, frames
from tests.frames.rows import (
    MARCH,
    MEASURES,
    OUTAGES,
    READS,
    estimates,
    outages,
    reads,
    sizes,
    values,
)
from tests.running import answers

SAMPLED = {"key": "disk", "reproducible": True, "epsilon": 0.2}
FLAGS = ["--key", "disk", "--reproducible", "--epsilon", "0.2"]


@pytest.fixture
def load(spark, tmp_path):
    """Gives a DataFrame that has a partition for each of some files, and their folder."""

    def load(rows, parts=2):
        (folder := tmp_path / f"rows-{len(list(tmp_path.iterdir()))}").mkdir()
        for part in range(parts):
            pq.write_table(rows.take(np.arange(part, len(rows), parts)), folder / f"{part}.parquet")
        spark.conf.set("spark.sql.files.minPartitionNum", parts)
        return spark.read.parquet(str(folder)), folder

    return load


def _rows(result):
    """In any order."""
    table = result if isinstance(result, pa.Table) else result.toArrow()
    return sorted(table.to_pylist(), key=lambda row: list(map(_order, row.values())))


def _order(cell):
    return (True, 0) if cell is None else (False, cell)


@pytest.mark.parametrize(("name", "options", "words"), MEASURES[2:])
def test_reproducible_answers_are_the_commands(name, options, words, load):
    frame, folder = load(reads(20_000, keys=2, space=10**6))
    lines = answers(*words.split(), folder, *FLAGS)
    assert not any(line["exact"] for line in lines)
    found = getattr(frames, name)(frame, **SAMPLED, **options)
    assert estimates(_rows(found)) == estimates(lines)


def test_a_hot_key_is_shuffled_as_sketches(spark, load):
    rows = pa.concat_tables([reads(300_000, keys=1, space=10**9), reads(2000, keys=500, seed=1)])
    frame, folder = load(rows, parts=4)
    spark.sparkContext.setJobGroup("hot", "a hot key")
    found = _rows(frames.union(frame, **SAMPLED, **READS))
    assert estimates(found) == estimates(answers(*MEASURES[0][2].split(), folder, *FLAGS))
    assert 0 < _shuffled_bytes(spark, "hot") < len(rows)  # Less than a byte for a row.


def _shuffled_bytes(spark, group):
    context, tracker = spark.sparkContext._jsc.sc(), spark.sparkContext.statusTracker()
    context.listenerBus().waitUntilEmpty()
    jobs = map(tracker.getJobInfo, tracker.getJobIdsForGroup(group))
    stages = map(context.statusStore().lastStageAttempt, {n for job in jobs for n in job.stageIds})
    return sum(stage.shuffleWriteBytes() for stage in stages)


def test_keys_keep_their_names_and_types(load):
    keys = {
        "a.b": pa.array([3, None], pa.int16()),
        "day": [date(2025, 3, 1), None],
        "at": [MARCH, None],
        "naive": [datetime(2025, 3, 9, 2, 30), None],
        "price": [Decimal("1.50"), None],
        "value": ["x", None],
    }
    rows = pa.table(keys | {"in": [{"offset": 0}] * 2, "bytes": [4, 5], "odd": [[1], []]})
    frame, _ = load(rows)
    with pytest.warns(frames.InputWarning, match="'value_key'"):
        found = frames.union(frame, key=list(keys), start="in.offset", length="bytes")
    assert found.columns[:7] == [*list(keys)[:5], "value_key", "value"]
    assert [kind for _, kind in found.dtypes[:6]] == [kind for _, kind in frame.dtypes[:6]]
    given = rows.select([*keys, "bytes"]).to_pylist()
    assert [[*one.values()][:7] for one in _rows(found)] == [[*one.values()] for one in given]


def test_windows_masks_and_times_as_text(spark, load):
    rows, mask = outages(), outages(5, seed=1)
    text = rows.cast(pa.schema(dict.fromkeys(rows.column_names, pa.string())))
    asked = OUTAGES | {"key": "service", "window": "day", "timezone": "Asia/Tokyo"}
    found = frames.union(load(text)[0], except_=spark.createDataFrame(mask), **asked)
    assert dict(found.dtypes)["value"] == "decimal(38,9)"
    assert _rows(found) == _rows(frames.union(rows, except_=mask, **asked)) != []


def test_no_partition_at_all_gives_a_zero(spark):
    nothing = spark.range(0).selectExpr("id AS offset", "id AS bytes").limit(0)
    assert values(frames.volume(nothing, axes=["offset+bytes"] * 2).toArrow(), None) == {None: 0}


def test_one_type_holds_small_and_large_answers(load):
    frame, _ = load(pa.table({"k": [1, 2], "net": ["10.0.0.0/30", "2001:db8::/32"]}))
    assert values(frames.union(frame, key="k", start="net").toArrow(), "k") == {1: 4, 2: 2**96}


def test_bad_rows_stop_the_job_or_are_set_aside(load, tmp_path):
    good = reads()
    frame, _ = load(pa.concat_tables([good, good[:1].set_column(3, "bytes", pa.array([-4]))]))
    with pytest.raises(Exception, match=r"partition \d, row 301, column bytes: '-4' is a negative"):
        frames.union(frame, **READS).collect()
    found = frames.union(frame, key="disk", bad_rows=tmp_path / "bad", **READS)
    with pytest.warns(frames.InputWarning, match="1 bad row was set aside"):
        assert values(found.toArrow()) == sizes(good)
    (written,) = (tmp_path / "bad").iterdir()
    assert json.loads(written.read_text())["text"] == "-4"


def test_ranges_and_the_gaps_of_keys_without_rows(load):
    rows, mask = reads(keys=2), reads(50, keys=3, seed=1).drop_columns("file")
    frame, _ = load(rows)
    for asked in {"label": "disk"}, {"key": ["disk", "file"], "gaps": True, "within": mask}:
        expected = _rows(frames.ranges(rows, **asked, **READS))
        assert _rows(frames.ranges(frame, **asked, **READS)) == expected != []
    period = {"from_": MARCH, "to": MARCH + timedelta(days=1), "gaps": True}
    found = frames.ranges(load(outages())[0].limit(0), **OUTAGES, **period)
    assert _rows(found) == [{"start": period["from_"], "end": period["to"]}]


def test_sketches_merge_across_engines_with_their_facts(spark, load):
    rows, asked = reads(), READS | {"key": ["disk", "file"], "bridge": 40, "sketches": True}
    here = frames.union(rows[:300], **asked)
    there = frames.union(load(rows[300:])[0], **asked).toArrow()
    both, _ = load(pa.concat_tables([here, there.cast(here.schema)]))
    expected = frames.union(rows, key="disk", bridge=40, **READS)
    assert _rows(frames.merge(both, key="disk")) == _rows(expected)
    plain = spark.createDataFrame(frames.union(rows, **asked | {"bridge": None, "exact": True}))
    with pytest.raises(MergeError, match="bridge=40"):
        frames.merge(both.unionByName(plain))


def test_an_executor_is_killed_mid_job(spark, load, tmp_path):
    """Depths count repeats, so a parcel that was lost, or that came twice, would show."""
    if not spark.sparkContext.master.startswith("local-cluster"):
        pytest.skip("its executor is the driver")
    frame, folder = load(reads(20_000, keys=3, space=10**5), parts=6)
    application, mark = spark.sparkContext.applicationId, tmp_path / "killed"

    def passing(batches):
        from pyspark import TaskContext

        yield from batches
        if TaskContext.get().partitionId() == 5 and not mark.exists():
            # This worker's parent is Python's daemon, whose parent is the executor.
            status = Path(f"/proc/{os.getppid()}/stat").read_text()
            executor = int(status.rpartition(")")[2].split()[1])
            line = Path(f"/proc/{executor}/cmdline").read_text()
            assert "CoarseGrainedExecutorBackend" in line
            assert application in line
            mark.write_text(str(executor))
            os.kill(executor, signal.SIGKILL)
            time.sleep(1)

    _, options, words = MEASURES[1]
    found = _rows(frames.depth(frame.mapInArrow(passing, frame.schema), **SAMPLED, **options))
    assert not Path(f"/proc/{mark.read_text()}").exists()
    assert estimates(found) == estimates(answers(*words.split(), folder, *FLAGS))
