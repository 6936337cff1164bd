"""`frames.union` beside Spark SQL's exact window query: `python -m benchmarks.spark [ROWS]`.

Both read the same Parquet files, of 16 keys, in one JVM with a task on each core.
"""

import os
import sys
import tempfile
import time
from collections import defaultdict
from contextlib import suppress
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from pyspark.sql import SparkSession

from benchmarks import timing, workloads
from rangef0_beam import frames

_FILE_ROWS = 5 * workloads.MILLION
_EXACT = """
    SELECT key, sum(greatest(0, stop - greatest(start, reached))) AS value FROM (
        SELECT *, max(stop) OVER (
            PARTITION BY key ORDER BY start ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING
        ) AS reached FROM {rows}
    ) GROUP BY key"""


def _written(folder, rows):
    folder.mkdir()
    for seed, done in enumerate(range(0, rows, _FILE_ROWS)):
        starts, stops = workloads.ranges(count := min(_FILE_ROWS, rows - done), seed)
        keys = workloads.joined(
            "key", pa.array(np.random.default_rng([seed]).integers(0, 16, count))
        )
        table = pa.table({"key": keys, "start": starts, "stop": stops})
        pq.write_table(table, folder / f"{seed}.parquet", use_dictionary=["key"])
    return str(folder)


def _session(folder):
    os.environ.update(SPARK_LOCAL_IP="127.0.0.1", PYSPARK_PYTHON=sys.executable)
    settings = {
        "spark.driver.host": "127.0.0.1",
        "spark.driver.bindAddress": "127.0.0.1",
        "spark.driver.memory": "4g",
        "spark.ui.enabled": "false",
        "spark.ui.showConsoleProgress": "false",
        "spark.local.dir": str(folder / "local"),
        "spark.sql.warehouse.dir": str(folder / "warehouse"),
    }
    session = SparkSession.builder.master("local[2]").config(map=settings).getOrCreate()
    session.sparkContext.setLogLevel("ERROR")
    return session


def _used():
    """The processor seconds of this process and of all below it: the JVM, and its workers."""
    below, ticks = defaultdict(list), {}
    for path in Path("/proc").glob("[0-9]*/stat"):
        with suppress(OSError):  # It may have ended.
            fields, process = path.read_text().rpartition(")")[2].split(), int(path.parent.name)
            below[int(fields[1])].append(process)
            ticks[process] = sum(map(int, fields[11:15]))

    def total(process):
        return ticks[process] + sum(map(total, below[process]))

    return total(os.getpid()) / os.sysconf("SC_CLK_TCK")


def _measured(spark, name, query, rows):
    """Its answers, its seconds on the clock and on processors, and the bytes that it shuffled."""
    spark.sparkContext.setJobGroup(name, name)
    began, used = time.perf_counter(), _used()
    found = {row.key: row for row in query(rows).collect()}
    seconds, used = time.perf_counter() - began, _used() - used
    # With the UI off, only the JVM's own objects have the counts.
    context, tracker = spark.sparkContext._jsc.sc(), spark.sparkContext.statusTracker()
    context.listenerBus().waitUntilEmpty()
    jobs = map(tracker.getJobInfo, tracker.getJobIdsForGroup(name))
    stages = map(context.statusStore().lastStageAttempt, {n for job in jobs for n in job.stageIds})
    return found, seconds, used, sum(stage.shuffleWriteBytes() for stage in stages)


def _lines(spark, path, warm):
    asked = {"key": "key", "start": "start", "end": "stop", "half_open": True}
    queries = {
        "Spark SQL, exact": lambda rows: spark.sql(_EXACT, rows=rows),
        "`frames.union`": lambda rows: frames.union(rows, **asked),
        "`frames.union`, `compact=True`": lambda rows: frames.union(rows, compact=True, **asked),
    }
    for name, query in queries.items():  # The JVM compiles its loops only after many rows.
        _measured(spark, f"warming {name}", query, spark.read.parquet(warm))
    exact = None
    for name, query in queries.items():
        found, seconds, used, size = run = _measured(spark, name, query, spark.read.parquet(path))
        exact = exact or run
        assert found.keys() == exact[0].keys()
        for key, row in found.items() if run is not exact else ():
            assert row.lower <= exact[0][key].value <= row.upper, row
        ratios = f"{exact[1] / seconds:.1f} ({exact[2] / used:.1f})", f"{exact[3] / size:,.0f}"
        yield name, f"{seconds:.1f} s ({used:.1f})", ratios[0], f"{size / 1e6:,.1f} MB", ratios[1]


if __name__ == "__main__":
    count = int(sys.argv[1]) if sys.argv[1:] else 100 * workloads.MILLION
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        files = _written(folder / "rows", count), _written(folder / "warm", _FILE_ROWS)
        with _session(folder) as session:
            timing.table(
                f"Spark on {count:,} rows of 16 keys: wall time (and processor time)",
                ["Query", "Time", "Times as fast", "Shuffled", "Times less"],
                _lines(session, *files),
            )
