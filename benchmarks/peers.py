"""The other ways to get these answers: `python -m benchmarks.peers NAME FILE [OUTPUT]`.

Each prints "key,answer" lines, or writes them as Parquet, and imports only what it needs. DuckDB
and Polars each have two forms: the usual running maximum over sorted ranges, and a quicker one that
sorts starts and ends apart, which leaves their union as it is.
"""

import sys

_CSV = "read_csv('{}', header = true, columns = {{key: VARCHAR, start: BIGINT, stop: BIGINT}})"
_VALUES = "read_csv('{}', header = true, columns = {{label: VARCHAR, value: BIGINT}})"


def _duckdb(query):
    import duckdb

    return duckdb.sql(query)


def duckdb_window(path):
    return _duckdb(f"""
        SELECT key, sum(greatest(0, stop - greatest(start, reached))) FROM (
            SELECT *, max(stop) OVER (
                PARTITION BY key ORDER BY start ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING
            ) AS reached FROM {_CSV.format(path)}
        ) GROUP BY key""")


def duckdb_sorted_apart(path):
    return _duckdb(f"""
        SELECT key, sum(stop - greatest(start, reached)) FROM (
            SELECT key, unnest(starts) AS start, unnest(stops) AS stop,
                unnest(list_prepend(NULL, stops[:-2])) AS reached
            FROM (
                SELECT key, list_sort(list(start)) AS starts, list_sort(list(stop)) AS stops
                FROM {_CSV.format(path)} GROUP BY key
            )
        ) GROUP BY key""")


def duckdb_max_dominance(path):
    return _duckdb(
        f"SELECT NULL, sum(v) FROM (SELECT max(value) v FROM {_VALUES.format(path)} GROUP BY label)"
    )


def duckdb_distinct_sum(path):
    return _duckdb(f"SELECT NULL, sum(value) FROM (SELECT DISTINCT * FROM {_VALUES.format(path)})")


def duckdb_distinct(path):
    return _duckdb(f"SELECT NULL, count(DISTINCT label) FROM {_VALUES.format(path)}")


def _polars(path):
    import polars as pl

    schema = {"key": pl.Categorical, "start": pl.Int64, "end": pl.Int64}
    return pl, pl.scan_csv(path, schema=schema), pl.col("start"), pl.col("end")


def polars_window(path):
    pl, rows, start, end = _polars(path)
    new = (end - pl.max_horizontal(start, end.cum_max().shift(1))).clip(lower_bound=0)
    return rows.sort("start").group_by("key").agg(new.sum()).collect()


def polars_sorted_apart(path):
    pl, rows, start, end = _polars(path)
    total = (end - pl.max_horizontal(start, end.shift(1))).sum()
    parts = rows.collect().partition_by("key", as_dict=True, include_key=False)
    answers = [
        (key, part.select(start.sort(), end.sort()).select(total).item())
        for (key,), part in parts.items()
    ]
    return pl.DataFrame(answers, ["key", "value"], orient="row")


def arrow_parser(path):
    """It parses every row on both cores, a piece at a time, and does nothing with them."""
    from concurrent.futures import ThreadPoolExecutor
    from itertools import pairwise

    import pyarrow as pa
    from pyarrow import csv

    options = csv.ReadOptions(column_names=["key", "start", "end"], use_threads=False)
    with open(path, "rb") as file:
        cuts = [len(file.readline())]
        while file.seek(8 << 20, 1) and file.readline():
            cuts.append(file.tell())
        cuts.append(file.seek(0, 2))

    def parse(piece):
        with pa.OSFile(path) as file:
            text = file.read_at(piece[1] - piece[0], piece[0])
        return csv.read_csv(pa.BufferReader(text), options).num_rows if text else 0

    with ThreadPoolExecutor(2) as pool:
        return [("rows", sum(pool.map(parse, pairwise(cuts))))]


def line_count(path):
    import subprocess

    return [("lines", int(subprocess.check_output(["wc", "-l", path]).split()[0]))]


def roaring(path):
    from pyarrow import csv
    from pyroaring import BitMap64

    bitmaps = {}
    for batch in csv.open_csv(path):
        for key, start, end in zip(*(column.to_pylist() for column in batch.columns), strict=True):
            if key not in bitmaps:
                bitmaps[key] = BitMap64()
            bitmaps[key].add_range(start, end)
    return [(key, len(bitmap)) for key, bitmap in bitmaps.items()]


def _parse(line):
    key, start, end = line.split(",")
    return key, (int(start), int(end))


def _sweep(key, ranges):
    total = reached = 0
    for start, end in sorted(ranges):
        if end > reached:
            total, reached = total + end - max(start, reached), end
    return key, total


def _beam(path, build):
    """On the in-process runner, with one worker: more threads would only share the GIL."""
    import tempfile

    import apache_beam as beam
    from apache_beam.runners.portability.fn_api_runner import FnApiRunner

    with tempfile.TemporaryDirectory() as folder:
        with beam.Pipeline(FnApiRunner(), argv=[]) as pipeline:
            lines = pipeline | beam.io.ReadFromText(path, skip_header_lines=1)
            answers = build(beam, lines) | beam.MapTuple(lambda key, value: f"{key},{value}")
            _ = answers | beam.io.WriteToText(f"{folder}/out", shard_name_template="")
        with open(f"{folder}/out") as file:
            yield from (line.rstrip().split(",") for line in file)


def beam_exact(path):
    def build(beam, lines):
        pairs = lines | beam.Map(_parse).with_output_types(tuple[str, tuple[int, int]])
        return pairs | beam.GroupByKey() | beam.MapTuple(_sweep)

    return _beam(path, build)


def beam_approximate_unique(path):
    def build(beam, lines):
        labels = lines | beam.Map(lambda line: line.partition(",")[0])
        count = labels | beam.ApproximateUnique.Globally(error=0.02)
        return count | beam.Map(lambda value: (None, value))

    return _beam(path, build)


def main(name, path, output=None):
    found = globals()[name](path)
    if output:
        found.write_parquet(output)
        return
    rows = found.fetchall() if "duckdb" in name else found.rows() if "polars" in name else found
    sys.stdout.writelines(f"{key},{value}\n" for key, value in rows)


if __name__ == "__main__":
    main(*sys.argv[1:])
