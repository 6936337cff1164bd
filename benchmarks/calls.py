"""Single calls and single sketches, in this process."""

import copy
import gc
import subprocess
import sys
import time

import apache_beam as beam
import datasketches
import numpy as np
from apache_beam.runners.portability.fn_api_runner import FnApiRunner
from apache_beam.testing.util import assert_that

from benchmarks import workloads
from benchmarks.timing import table
from benchmarks.workloads import MILLION
from rangef0_beam import RangeF0, RangeSketch

_ONE_INTERVAL = """
from rangef0_beam import RangeSketch
def peak(): return int(next(l for l in open("/proc/self/status") if "VmHWM" in l).split()[1]) * 1024
RangeSketch().add(0, 1)
sketches = [None] * 10**6
before = peak()
for i in range(len(sketches)):
    sketches[i] = RangeSketch()
    sketches[i].add(i << 20, (i << 20) + 10**6)
print((peak() - before) / len(sketches), len(sketches[-1].to_bytes()))
"""


def best(*works, runs=5):
    """The least seconds that each takes. They take turns, so that noise falls on all alike."""
    times = [[] for _ in works]
    for _ in range(runs):
        for work, own in zip(works, times, strict=True):
            gc.collect()
            start = time.perf_counter()
            work()
            own.append(time.perf_counter() - start)
    return [min(own) for own in times]


def _check(estimate, truth):
    assert estimate.lower <= truth <= estimate.upper, (estimate, truth)


def _batch(lows, highs, truth, labels=None, **parameters):
    def work():
        sketch = RangeSketch(**parameters)
        sketch.add_arrays(lows, highs, labels)
        _check(sketch.estimate(), truth)
        return sketch

    return work


def _updates():
    starts, ends = workloads.ranges(10 * MILLION)
    lows, highs = starts[:MILLION].tolist(), (ends[:MILLION] - 1).tolist()
    truth = workloads.exact_union(starts[:MILLION], ends[:MILLION])

    def theta():
        # 2^14 entries give about our default error.
        update = datasketches.update_theta_sketch(14).update
        for low, _ in zip(lows, highs, strict=True):
            update(low)

    def single():
        add = (sketch := RangeSketch()).add
        for low, high in zip(lows, highs, strict=True):
            add(low, high)
        _check(sketch.estimate(), truth)

    whole = _batch(starts, ends - 1, workloads.exact_union(starts, ends))
    point, one, batch = np.array(best(theta, single, whole)) * [1000, 1000, 100]
    yield (
        "`RangeSketch.add`",
        f"{one:.0f} ns",
        f"{one / point:.2f} of a Theta `update` ({point:.0f} ns)",
    )
    yield (
        "`add_arrays`, 10 M intervals",
        f"{batch:.0f} ns each",
        f"{batch / point:.2f} of a Theta `update`",
    )

    rows = 300_000
    columns = starts[:rows], ends[:rows] - 1, workloads.exact_union(starts[:rows], ends[:rows])
    (affine,) = best(_batch(*columns, sampler="affine"), runs=1)
    (default,) = best(_batch(*columns))
    yield (
        "The same, affine, 300,000 intervals",
        f"{affine / rows * 1e6:.0f} µs each",
        f"{affine / default:.0f} times the default",
    )


def _lengths():
    starts = np.random.default_rng(0).integers(0, 2**62, 10 * MILLION)
    sizes = 1, MILLION, 10**15

    def row(name, works):
        times = np.array(best(*works, runs=21)) * 100
        shown = ", ".join(f"{each:.0f}" for each in times)
        return name, f"{shown} ns each", f"{times.max() / times.min():.2f}, slowest over quickest"

    ends = [starts + size for size in sizes]
    works = [_batch(starts, end - 1, workloads.exact_union(starts, end)) for end in ends]
    yield row("Lengths 1, 10^6 and 10^15", works)

    # So many of the longest fill any 64-bit line, and join into one. Labels keep them apart.
    labels = np.arange(len(starts))
    works = [_batch(starts, starts + size - 1, size * len(starts), labels) for size in sizes]
    yield row("The same, each under a label of its own", works)

    starts = np.random.default_rng(0).integers(-(2**63), 2**63 - max(sizes), len(starts))
    ends = [starts + size for size in sizes]
    works = [_batch(starts, end - 1, workloads.exact_union(starts, end)) for end in ends]
    yield row("The same without labels, with starts of both signs", works)


class _Nothing(beam.CombineFn):
    def create_accumulator(self):
        return 0

    def add_input(self, accumulator, element):
        return accumulator

    def merge_accumulators(self, accumulators):
        return 0

    def extract_output(self, accumulator):
        return accumulator


def _row_by_row():
    rows = MILLION
    starts, ends = workloads.ranges(rows)
    truths = {f"key{i}": workloads.exact_union(starts[i::16], ends[i::16]) for i in range(16)}
    path = workloads.CACHE / "rows.csv"
    path.parent.mkdir(parents=True, exist_ok=True)
    pairs = zip(starts.tolist(), ends.tolist(), strict=True)
    path.write_text("".join(f"key{i % 16},{a},{b}\n" for i, (a, b) in enumerate(pairs)))

    def parse(line):
        key, start, end = line.split(",")
        return key, (int(start), int(end))

    def job(combine, check):
        def work():
            with beam.Pipeline(FnApiRunner(), argv=[]) as pipeline:
                lines = pipeline | beam.io.ReadFromText(str(path))
                assert_that(
                    lines
                    | beam.Map(parse).with_output_types(tuple[str, tuple[int, int]])
                    | combine(),
                    check,
                )

        return work

    def sound(found):
        assert {key: estimate.value for key, estimate in found} == truths

    def all_keys(found):
        assert dict(found).keys() == truths.keys()

    ours, nothing = best(
        job(lambda: RangeF0.PerKey(half_open=True), sound),
        job(lambda: beam.CombinePerKey(_Nothing()), all_keys),
        runs=3,
    )
    yield (
        "`RangeF0.PerKey()`, row by row",
        f"{ours / rows * 1e6:.1f} µs a row",
        f"{ours / nothing:.2f} of a CombineFn that does nothing",
    )


def _sizes():
    output = subprocess.run([sys.executable, "-c", _ONE_INTERVAL], capture_output=True, check=True)
    memory, stored = map(float, output.stdout.split())
    yield "A sketch of one interval", f"{memory:.0f} bytes in memory", f"{stored:.0f} stored"

    parts = [workloads.ranges(625_000, seed) for seed in range(20)]
    sketches = [_batch(a, b - 1, workloads.exact_union(a, b))() for a, b in parts]
    kept, size = len(sketches[0]._engine.ranges(0)), len(sketches[0].to_bytes())
    yield "A full sketch", f"{size:,} stored bytes", f"{size / kept:.2f} for each interval kept"

    truth = workloads.exact_union(*map(np.concatenate, zip(*parts, strict=True)))
    stored = [sketch.to_bytes() for sketch in sketches]

    def merge():
        total = copy.copy(sketches[0])
        for index in range(1000):
            total.merge(RangeSketch.from_bytes(stored[index % len(stored)]))
        _check(total.estimate(), truth)

    (seconds,) = best(merge, runs=2)
    yield (
        "Opening and merging 1,000 full sketches",
        f"{seconds:.2f} s",
        f"{seconds / kept * 1e6:.0f} ns for each interval",
    )


def main():
    rows = (row for part in (_updates, _lengths, _row_by_row, _sizes) for row in part())
    table("Calls and sketches", ("Measure", "Cost", "Ratio"), rows)


if __name__ == "__main__":
    main()
