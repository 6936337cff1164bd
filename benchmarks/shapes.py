"""The same job on other orders, formats and settings, as ratios to the plain CSV."""

from benchmarks import workloads
from benchmarks.jobs import RANGES, VALUES
from benchmarks.timing import check, once, ours, peer, race, table
from benchmarks.workloads import MILLION

ROWS = 10 * MILLION


def _unions():
    """Each is a name, a job, and a CSV with the same answers."""
    plain = workloads.union_csv(ROWS)

    def case(name, path, *options, job="union", like=plain, cores=2):
        return name, ours(job, path, *RANGES, *options, cores=cores), like

    yield case("Plain CSV", plain)
    yield case("On one core", plain, cores=1)
    yield case("Sorted", workloads.ordered_csv(ROWS, "ascending"))
    yield case("Reversed", workloads.ordered_csv(ROWS, "descending"))
    dense, spread = workloads.union_csv(ROWS, bits=30), workloads.union_csv(ROWS, keys=1000)
    yield case("Overlapping 40 deep", dense, like=dense)
    yield case("1,000 keys", spread, like=spread)
    yield case("Quoted keys", workloads.quoted_csv(ROWS))
    bad_rows = "--bad-rows", workloads.CACHE / "bad.jsonl"
    yield case("One bad row in 1,000", workloads.spoiled_csv(ROWS), *bad_rows)
    yield case("Parquet", workloads.union_parquet(ROWS))
    yield case("JSON Lines", workloads.union_jsonl(ROWS))
    yield case("`--reproducible`", plain, "--reproducible")
    yield case("`depth`", plain, job="depth")
    yield case("`--sampler affine --epsilon 0.1`", plain, "--sampler", "affine", "--epsilon", 0.1)
    yield case("`--sampler affine`", plain, "--sampler", "affine")


def _rows():
    cases = list(_unions())
    exact = {like: once(peer("polars_sorted_apart", like)) for like in {case[2] for case in cases}}
    runs = race({name: job for name, job, _ in cases})
    for name, _, like in cases:
        check(runs[name], exact[like])
        yield name, runs[name], runs[name].over(runs["Plain CSV"])

    values, log = workloads.values_csv(ROWS, 5 * MILLION), workloads.access_log(ROWS, 5 * MILLION)
    jobs = {
        "CSV": ours("max-dominance", values, *VALUES),
        "log": ours("max-dominance", log, "--label", "url", "--value", "bytes"),
    }
    runs = race(jobs)
    check(runs["log"], once(peer("duckdb_max_dominance", values)))
    yield (
        "Access log (`max-dominance`, over its own CSV)",
        runs["log"],
        runs["log"].over(runs["CSV"]),
    )


def main():
    headings = "Input", "Best time, peak memory", "Time over plain CSV's (medians)"
    table("Other inputs, 10 M rows", headings, _rows())


if __name__ == "__main__":
    main()
