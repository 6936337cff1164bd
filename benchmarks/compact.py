"""Compact sketches: their error, their size beside HyperLogLog's and CPC's, and their speed.

    python -m benchmarks.compact

Every input is generated. The product of bits and variance does not depend on a sketch's size, so it
compares sketches that cannot be made equally large.
"""

import time
from functools import partial, reduce
from itertools import cycle, islice

import datasketches
import numpy as np
import pyarrow as pa

from benchmarks import charts, workloads
from benchmarks.timing import table
from rangef0_beam import RangeSketch, Sketch

SEEDS, TRIALS = 1000, 1500
LG_K, PARTS, POINTS = 13, 4, (66_000, 83_000, 105_000)  # Evenly spread over one doubling.
ROLLED_UP, DISTINCT = 100_000, 50


def _full(lows, highs, labels=None, seed=0):
    (sketch := RangeSketch(seed=seed)).add_arrays(lows, highs, labels)
    return sketch


def _covered(lows, highs):
    lows, highs = np.sort(lows), np.sort(highs)
    return int((highs - np.maximum(lows, np.append(lows[0], highs[:-1] + 1)) + 1).sum())


def _shapes():
    """Each is its true size, and the parts that are compacted apart and then merged."""
    lows, ends = workloads.ranges(200_000)
    for count in 1000, 66_000, 200_000:
        zeros, labels = np.zeros(count, np.int64), pa.array(np.arange(count)).cast(pa.string())
        yield f"{count:,} labels", count, [(zeros, zeros, labels)]
    grid = np.arange(66_000) * 4096
    yield "A grid of 66,000 points", len(grid), [(grid, grid)]
    yield "200,000 ranges of up to 10^6", _covered(lows, ends - 1), [(lows, ends - 1)]
    long = np.arange(2000) << 50
    yield "2,000 ranges of 2^49", 2000 << 49, [(long, long + (1 << 49) - 1)]
    days = [(lows[at : at + 300], ends[at : at + 300] - 1) for at in range(0, 100_000, 100)]
    yield "1,000 days of 300 ranges", _covered(lows[:100_200], ends[:100_200] - 1), days


def accuracy():
    def rows():
        for name, truth, parts in _shapes():
            errors, outside, sizes = [], 0, []
            for seed in range(SEEDS):
                sketch = reduce(Sketch.merge, (_full(*one, seed=seed).compact() for one in parts))
                found = sketch.estimate()
                errors.append(found.value / truth - 1)
                outside += not found.lower <= truth <= found.upper
                sizes.append(len(sketch.to_bytes()))
            error, beyond = np.sqrt(np.mean(np.square(errors))), np.sum(np.abs(errors) > 0.02)
            yield name, f"{error:.2%}", beyond, outside, f"{max(sizes):,}"

    headings = "Input", "Standard error", "Beyond 2%", "Outside the bounds", "Most bytes"
    table(f"At the default precision, in {SEEDS:,} seeds", headings, rows())


def _filled(sketch, items):
    for item in items.tolist():
        sketch.update(item)
    return sketch


def _hll_union(stored):
    union = datasketches.hll_union(LG_K)
    for one in stored:
        union.update(datasketches.hll_sketch.deserialize(one))
    merged = union.get_result(datasketches.HLL_4)
    return merged.get_estimate(), len(merged.serialize_compact())


def _cpc_union(sketches):
    union = datasketches.cpc_union(LG_K)
    for one in sketches:
        union.update(one)
    merged = union.get_result()
    return merged.get_estimate(), len(merged.serialize())


def _own_union(sketches):
    merged = reduce(Sketch.merge, sketches, RangeSketch())
    return merged.estimate().value, len(merged.to_bytes())


def _hll(items):
    return _filled(datasketches.hll_sketch(LG_K, datasketches.HLL_4), items).serialize_compact()


def _cpc(items):
    return _filled(datasketches.cpc_sketch(LG_K), items)


def _own(items):
    return _full(items, items).compact()


def size():
    contenders = {
        "rangef0, compact": (_own, _own_union),
        "CPC": (_cpc, _cpc_union),
        "HyperLogLog, 4 bits": (_hll, _hll_union),
    }
    found = {name: [] for name in contenders}
    for trial in range(TRIALS):
        count = POINTS[trial % len(POINTS)]
        parts = np.array_split(np.random.default_rng(trial).integers(0, 2**62, count), PARTS)
        for name, (make, union) in contenders.items():
            value, stored = union(map(make, parts))
            found[name].append(((value / count - 1) ** 2, stored))
    means = {name: np.mean(trials, axis=0) for name, trials in found.items()}
    costs = {name: 8 * stored * variance for name, (variance, stored) in means.items()}
    rows = [
        (
            name,
            f"{stored:,.0f}",
            f"{variance**0.5:.2%}",
            f"{costs[name]:.2f}",
            f"{costs[name] / costs['CPC']:.2f}",
        )
        for name, (variance, stored) in means.items()
    ]
    headings = "Sketch", "Bytes", "Standard error", "Bits × variance", "Over CPC's"
    table(f"After merging {PARTS} parts, in {TRIALS:,} trials", headings, rows)
    charts.compact(means)


def _best(work, runs):
    times = []
    for _ in range(runs):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def speed():
    lows, ends = workloads.ranges(workloads.MILLION)
    items = np.random.default_rng(0).integers(0, 2**62, (DISTINCT, 100_000))
    own, peers = list(map(_own, items)), list(map(_cpc, items))

    def many(sketches):
        return islice(cycle(sketches), ROLLED_UP)

    def rows():
        fulls = {"ranges": _full(lows, ends), "points": _full(lows[:120_000], lows[:120_000])}
        fulls["exact ranges"] = _full(lows[:65_000], ends[:65_000])
        for name, sketch in fulls.items():
            job = f"Compacting a full sketch of {name}", "Storing it"
            yield *job, partial(lambda one: one.compact().to_bytes(), sketch), sketch.to_bytes, 30
        job = f"A rollup of {ROLLED_UP:,} sketches", "CPC's union"
        yield *job, lambda: _own_union(many(own)), lambda: _cpc_union(many(peers)), 3
        ours, theirs = [one.to_bytes() for one in own], [one.serialize() for one in peers]
        yield (
            "The same from their bytes",
            job[1],
            lambda: _own_union(map(Sketch.from_bytes, many(ours))),
            lambda: _cpc_union(map(datasketches.cpc_sketch.deserialize, many(theirs))),
            3,
        )

    def timed():
        for name, peer, ours, theirs, runs in rows():
            a, b = _best(ours, runs), _best(theirs, runs)
            yield name, f"{a * 1000:,.1f} ms", peer, f"{b * 1000:,.1f} ms", f"{a / b:.2f}"

    table("Speed", ("Job", "Best time", "Beside", "Best time", "Ratio"), timed())


def main():
    speed()
    size()
    accuracy()


if __name__ == "__main__":
    main()
