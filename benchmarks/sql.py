"""A rollup of compact sketches in DuckDB, beside the same merges in plain Python.

    python -m benchmarks.sql

The sketches are generated, and take 600 MB of scratch space. Times are CPU time, over all threads.
"""

import resource
import tempfile
import time
from functools import reduce
from itertools import cycle, islice

import duckdb
import numpy as np
import pyarrow as pa

from benchmarks.timing import table
from rangef0_beam import RangeSketch, Sketch, sql

KEYS, DAYS, DISTINCT, POINTS = 1000, 100, 53, 100_000
ROLLUP = "SELECT rangef0_estimate(rangef0_merge(sketch)) FROM days"


def _compact(points):
    (sketch := RangeSketch()).add_arrays(points, points)
    return sketch.compact().to_bytes()


def _seconds(work):
    start = time.process_time()
    work()
    return time.process_time() - start


def main():
    stored = list(map(_compact, np.random.default_rng(0).integers(0, 2**62, (DISTINCT, POINTS))))
    keys, sketches = list(map(str, range(KEYS))), cycle(stored)
    with tempfile.TemporaryDirectory() as folder, duckdb.connect() as connection:
        for day in range(DAYS):
            rows = pa.table({"key": keys, "sketch": list(islice(sketches, KEYS))})
            sql.save(rows, f"{folder}/{day}.parquet")
        sql.register(connection, {"days": folder})
        jobs = {
            f"DuckDB, {KEYS:,} groups": lambda: connection.sql(f"{ROLLUP} GROUP BY key").fetchall(),
            "DuckDB, one group": lambda: connection.sql(ROLLUP).fetchall(),
            "Python, one group, from memory": lambda: reduce(
                Sketch.merge, map(Sketch.from_bytes, islice(sketches, KEYS * DAYS))
            ).estimate(),
        }
        rows = [
            (
                name,
                f"{min(_seconds(work) for _ in range(3)):.2f} s",
                f"{resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024:,} MB",
            )
            for name, work in jobs.items()
        ]
    title = f"{KEYS * DAYS:,} compact sketches of {len(stored[0]):,} bytes in {DAYS} stores"
    table(title, ("Job", "Best CPU time of 3", "Peak memory so far"), rows)


if __name__ == "__main__":
    main()
