"""Each step from a row to a range, beside the plain job on the same file."""

from benchmarks import workloads
from benchmarks.jobs import RANGES
from benchmarks.timing import ours, race, table
from benchmarks.workloads import MILLION

ROWS = 10 * MILLION


def groups():
    """Each is a file, the plain job's options, and those of the jobs to compare with it."""
    numbers, log = workloads.union_csv(ROWS), workloads.timed_csv(ROWS)
    mask, large = workloads.mask_csv(1000), workloads.mask_csv(ROWS)
    lengths = "--key", "key", "--start", "start", "--length", "seconds"
    yield numbers, RANGES, {
        "`--where`, on text": (*RANGES, "--where", "key != key3"),
        "`--where`, on numbers": (*RANGES, "--where", "start >= 1000000"),
        "`--where`, by a regular expression": (*RANGES, "--where", "key !~ y[35]$"),
        "`--from` and `--to`": (*RANGES, "--from", 2**30, "--to", 2**40 - 2**30),
        "`--within`, 1,000 ranges": (*RANGES, "--within", mask),
        "`--except`, 1,000 ranges": (*RANGES, "--except", mask),
        "`--except`, 10 M ranges": (*RANGES, "--except", large),
        "`--extend`": (*RANGES, "--extend", 100),
        "`--round`": (*RANGES, "--round"),
        "`--either-order`": (*RANGES, "--either-order"),
        "`--exact`": (*RANGES, "--exact"),
        "`--bridge`": (*RANGES, "--bridge", 1000),
    }  # fmt: skip
    times = *RANGES[:-1], "--timezone", "Asia/Tokyo"
    yield log, times, {
        "`--window month`": (*times, "--window", "month"),
        "`--window day`": (*times, "--window", "day"),
        "`--time` with `--window month`": (*times, "--time", "start", "--window", "month"),
        "`--open-until`": (*times[:5], "open_end", *times[6:], "--open-until", "2026-02-01"),
        "`--start` twice": ("--start", "date", "--start", "clock", *times[:2], *times[4:]),
        "`--length` as `01:30:00`": (*lengths[:-1], "duration", *times[6:]),
        "`--start-scale`": (*lengths[:3], "seconds", *lengths[4:], "--start-scale", 512),
    }  # fmt: skip


def rows():
    for path, plain, others in groups():
        jobs = {"plain": plain} | others
        runs = race({name: ours("union", path, *one) for name, one in jobs.items()}, turns=3)
        yield f"The plain job on `{path.name}`", runs["plain"], 1
        yield from ((name, runs[name], runs[name].over(runs["plain"])) for name in others)


def main():
    table("Options, 10 M rows", ("Option", "Time, peak memory", "Ratio"), rows())


if __name__ == "__main__":
    main()
