"""The union for few keys and for many, with every answer written to Parquet; and the floor."""

import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pyarrow.parquet as pq

from benchmarks import workloads
from benchmarks.jobs import RANGES
from benchmarks.timing import Job, ours, pipeline, race, table
from benchmarks.workloads import MILLION

# With a Python call for each key, the form that takes Polars' keys apart suits only a few.
_PEERS = {
    "Polars": ("polars_window", "polars_sorted_apart"),
    "DuckDB": ("duckdb_window", "duckdb_sorted_apart"),
}
_FEW = 10_000


def _check(own, exact):
    found, truth = (pq.read_table(path).sort_by("key") for path in (own, exact))
    assert found["key"].equals(truth["key"].cast(found["key"].type))
    lower, upper, value = (one.to_numpy() for one in (found["lower"], found["upper"], truth[1]))
    assert np.all((lower <= value) & (value <= upper))


def _keys(rows, keys, folder):
    path, own = workloads.union_csv(rows, keys=keys), Path(folder, "own.parquet")
    names = [name for pair in _PEERS.values() for name in pair]
    names = [name for name in names if keys <= _FEW or name != "polars_sorted_apart"]
    jobs = {name: Job(("benchmarks.peers", name, path, Path(folder, name))) for name in names}
    runs = race({"own": Job(("rangef0_beam", "union", path, *RANGES, "--output", own))} | jobs, 3)
    _check(own, Path(folder, "duckdb_window"))
    best = min(names, key=lambda name: runs[name].seconds)
    return runs["own"], f"{best.replace('_', ' ')}: {runs[best]}", runs[best].over(runs["own"])


def keys():
    sizes = (1, 16), (10, 16), (10, 10_000), (10, MILLION), (10, 1000 * MILLION)
    with tempfile.TemporaryDirectory() as folder:
        rows = (
            (f"{rows} M rows, drawn from {keys:,} keys", *_keys(rows * MILLION, keys, folder))
            for rows, keys in sizes
        )
        table("Keys", ("Job", "The command", "The quickest peer", "Its time over ours"), rows)


def floor():
    path = workloads.union_csv(100 * MILLION)
    command = ours("union", path, *RANGES)
    jobs = {
        "The command": command,
        "The command on one core": replace(command, cores=1),
        "A Beam pipeline": pipeline(path),
        "Arrow's CSV parser alone": Job(("benchmarks.peers", "arrow_parser", path)),
        "Counting the lines, on one core": Job(("benchmarks.peers", "line_count", path), 1),
    }
    runs = race(jobs, patience=60)
    arrow, own = runs["Arrow's CSV parser alone"], runs["The command"]
    rows = ((name, run, arrow.over(run), run.over(own)) for name, run in runs.items())
    table("100 M rows", ("Job", "Best time", "Arrow's over it", "It over the command's"), rows)


if __name__ == "__main__":
    keys()
    floor()
