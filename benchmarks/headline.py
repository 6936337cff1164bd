"""The README's figures and their chart: the command and a pipeline beside Polars and DuckDB."""

from benchmarks import charts, jobs, workloads
from benchmarks.workloads import MILLION


def main():
    sizes = {}
    for rows in 10, 100:
        path = workloads.union_csv(rows * MILLION)
        title = f"{rows} M rows"
        sizes[title] = jobs.union(f"{title}, 16 keys", path, jobs.TABLE_TOOLS, with_pipeline=True)
    charts.speed(sizes)


if __name__ == "__main__":
    main()
