"""`frames.union` beside the exact queries in Polars, on 10 M rows that are already in memory."""

import time

import polars as pl
import pyarrow as pa

from benchmarks import timing, workloads
from rangef0_beam import frames

ROWS = 10 * workloads.MILLION
_TURNS = 3
_START, _END = pl.col("start"), pl.col("end")


def ours(rows):
    found = frames.union(rows, key="key", start="start", end="end", half_open=True)
    return {one["key"]: one for one in found.to_pylist()}


def window(rows):
    """The usual query: a running maximum over the sorted ranges."""
    new = (_END - pl.max_horizontal(_START, _END.cum_max().shift(1))).clip(lower_bound=0)
    return dict(rows.lazy().sort("start").group_by("key").agg(new.sum()).collect().rows())


def sorted_apart(rows):
    """A quicker one. Sorting starts and ends apart leaves their union as it is."""
    total = (_END - pl.max_horizontal(_START, _END.shift(1))).sum()
    parts = rows.partition_by("key", as_dict=True, include_key=False)
    return {
        key: part.select(_START.sort(), _END.sort()).select(total).item()
        for (key,), part in parts.items()
    }


def _race(rows):
    """The best wall time of each, and the processor time of that run."""
    best, found = {}, {}
    for _ in range(_TURNS):
        for way in ours, window, sorted_apart:
            wall, used = time.perf_counter(), time.process_time()
            found[way] = way(rows)
            took = time.perf_counter() - wall, time.process_time() - used
            best[way] = min(took, best.get(way, took))
    assert found[window] == found[sorted_apart]
    assert found[ours].keys() == found[window].keys()
    assert all(one["lower"] <= found[window][k] <= one["upper"] for k, one in found[ours].items())
    (wall, used), *others = best.values()
    yield f"{wall:.2f} s ({used:.2f})"
    for theirs, their_used in others:
        yield f"{theirs:.2f} s ({their_used:.2f})"
        yield f"{theirs / wall:.1f} ({their_used / used:.1f})"


def _lines():
    starts, ends = workloads.ranges(ROWS)
    numbers = pl.Series((starts >> 3) % 16)
    names = pl.from_arrow(workloads.joined("key", pa.array(numbers.to_numpy())))
    for kind, keys in (
        ("text", names),
        ("categories", names.cast(pl.Categorical)),
        ("integers", numbers),
    ):
        yield kind, *_race(pl.DataFrame({"key": keys, "start": starts, "end": ends}))


if __name__ == "__main__":
    timing.table(
        "A Polars frame of 10 M rows and 16 keys: wall time (and processor time)",
        ["Keys", "`frames.union`", "Polars, window", "Ratio", "Polars, sorted apart", "Ratio"],
        _lines(),
    )
