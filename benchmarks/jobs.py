"""Whole jobs beside the exact tools, apart from those that `headline` and `keys` run."""

from importlib.metadata import version
from pathlib import Path

from benchmarks import workloads
from benchmarks.timing import Job, check, ours, peer, pipeline, race, table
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
TABLE_TOOLS = [name for name in PEERS if name.startswith(("Polars", "DuckDB"))]
_COMMAND, _PIPELINE = "rangef0, the command", "rangef0, a Beam pipeline"
_ON_PRISM = "rangef0, the pipeline on Prism"
_UNIQUE = "Beam's ApproximateUnique"


def _compare(title, own, peers):
    runs = race({**own, **peers})
    for name in own:
        check(runs[name], *(runs[other] for other in peers if other != _UNIQUE))
    rows = [(name, run, len(run.times), run.over(runs[_COMMAND])) for name, run in runs.items()]
    ratio = "Its time over the command's (medians)"
    table(title, ("Tool", "Best time, peak memory", "Runs", ratio), rows)
    return runs


def _on_prism(path):
    """Only with a binary that is here already, since Beam would download one."""
    prism = Path(__file__).parents[1] / ".cache" / f"beam-{version('apache-beam')}" / "prism"
    if prism.is_file():
        return {_ON_PRISM: Job((*pipeline(path).line, prism))}
    print(f"\nPrism is skipped: there is no {prism}. `tests/runners/setup.sh prism` builds it.")
    return {}


def union(title, path, names, with_pipeline=False):
    own = {_PIPELINE: pipeline(path), **_on_prism(path)} if with_pipeline else {}
    own[_COMMAND] = ours("union", path, *RANGES)
    return _compare(title, own, {name: peer(PEERS[name], path) for name in names})


def few_keys():
    union("10 M rows, 16 keys", workloads.union_csv(10 * MILLION), [_APART, _BEAM])


def labels():
    path = workloads.values_csv(10 * MILLION, 5 * MILLION)
    for job in "max-dominance", "distinct-sum":
        exact = peer(f"duckdb_{job.replace('-', '_')}", path)
        own = {_COMMAND: ours(job, path, *VALUES)}
        _compare(f"`{job}`, 10 M rows, 5 M labels", own, {"DuckDB": exact})

    path = workloads.values_csv(MILLION, 5 * MILLION)
    peers = {
        "DuckDB": peer("duckdb_distinct", path),
        _UNIQUE: peer("beam_approximate_unique", path),
    }
    own = {_COMMAND: ours("distinct", path, "--label", "label")}
    runs = _compare("`distinct`, 1 M rows", own, peers)
    assert abs(runs[_UNIQUE].answers["None"] / runs["DuckDB"].answers["None"] - 1) < 0.05


def small():
    names = _APART, "Roaring bitmaps"
    union("1 M rows, 16 keys", workloads.union_csv(MILLION), names)


def main():
    few_keys()
    labels()
    small()


if __name__ == "__main__":
    main()
