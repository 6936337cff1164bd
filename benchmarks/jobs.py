"""Whole jobs beside the exact tools."""

from benchmarks import charts, workloads
from benchmarks.timing import check, ours, peer, race, table
from benchmarks.workloads import MILLION

RANGES = "--key", "key", "--start", "start", "--end", "end", "--half-open"
VALUES = "--label", "label", "--value", "value"
PEERS = {
    "Polars, sorted apart": "polars_sorted_apart",
    "Polars, window": "polars_window",
    "DuckDB, sorted apart": "duckdb_sorted_apart",
    "DuckDB, window": "duckdb_window",
    "Beam, GroupByKey and sort": "beam_exact",
    "Roaring bitmaps": "roaring",
}
_APART, _BEAM = "Polars, sorted apart", "Beam, GroupByKey and sort"
_TABLE_TOOLS = [name for name in PEERS if name.startswith(("Polars", "DuckDB"))]
_OURS = "rangef0"
_UNIQUE = "Beam's ApproximateUnique"


def _compare(title, own, peers):
    runs = race({_OURS: own, **peers})
    check(*(run for name, run in runs.items() if name != _UNIQUE))
    rows = [(name, run, len(run.times), run.over(runs[_OURS])) for name, run in runs.items()]
    table(title, ("Tool", "Best time, peak memory", "Runs", "Its time over ours (medians)"), rows)
    return runs


def _union(title, path, names):
    peers = {name: peer(PEERS[name], path) for name in names}
    return _compare(title, ours("union", path, *RANGES), peers)


def few_keys():
    for rows, names in (10, [*_TABLE_TOOLS, _BEAM]), (100, _TABLE_TOOLS):
        runs = _union(f"{rows} M rows, 16 keys", workloads.union_csv(rows * MILLION), names)
        # Beam's bar would flatten the others.
        yield f"{rows} M rows", {name: runs[name] for name in [_OURS, *_TABLE_TOOLS]}


def many_keys():
    # With a Python call for each key, Polars' quicker form is no longer the quicker.
    names = [name for name in (*_TABLE_TOOLS, _BEAM) if name != _APART]
    _union("10 M rows, 1 M keys", workloads.union_csv(10 * MILLION, keys=MILLION), names)


def labels():
    path = workloads.values_csv(10 * MILLION, 5 * MILLION)
    for job in "max-dominance", "distinct-sum":
        exact = peer(f"duckdb_{job.replace('-', '_')}", path)
        _compare(f"`{job}`, 10 M rows, 5 M labels", ours(job, path, *VALUES), {"DuckDB": exact})

    path = workloads.values_csv(MILLION, 5 * MILLION)
    peers = {
        "DuckDB": peer("duckdb_distinct", path),
        _UNIQUE: peer("beam_approximate_unique", path),
    }
    runs = _compare("`distinct`, 1 M rows", ours("distinct", path, "--label", "label"), peers)
    assert abs(runs[_UNIQUE].answers["None"] / runs["DuckDB"].answers["None"] - 1) < 0.05


def small():
    names = _APART, "Roaring bitmaps"
    _union("1 M rows, 16 keys", workloads.union_csv(MILLION), names)


def main():
    charts.speed(dict(few_keys()))
    many_keys()
    labels()
    small()


if __name__ == "__main__":
    main()
