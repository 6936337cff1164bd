"""Error, memory and update rate of the sketches of weighted boxes, at their default parameters.

python -m benchmarks.weighted_boxes [--seeds N]
"""

import argparse
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from rangef0_beam import BoxMomentSketch, BoxSampleSketch, Estimate, RectangleCountSketch
from tests import weighted_data as data

Stream = tuple[Any, Any, Any]


def timed(work: Callable[[], Any]) -> tuple[Any, float]:
    start = time.process_time()
    return work(), time.process_time() - start


def filled(sketch: Any, stream: Stream) -> Any:
    sketch.add_arrays(*stream)
    return sketch


def two_passes(stream: Stream, seed: int = 0) -> Any:
    return filled(filled(BoxSampleSketch(seed=seed), stream).second_pass(), stream)


def heading(*names: str) -> None:
    print()
    line(*names)
    line(*["---"] * len(names))


def line(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


class Tally:
    """Counts the bounds that miss the truth."""

    checked = missed = 0

    def check(self, estimate: Estimate, truth: float) -> float:
        self.checked += 1
        self.missed += not estimate.lower <= truth <= estimate.upper
        return abs(float(estimate) - truth)

    def errors(self, estimates: list[Estimate], truth: float) -> str:
        errors = [self.check(estimate, truth) / truth for estimate in estimates]
        return f"{np.median(errors):.1%} / {max(errors):.1%}"


def moment_errors(cases: dict[str, Any], seeds: range, tally: Tally) -> None:
    heading("BoxMomentSketch", "F0", "F0.5", "F1", "F2", "F3, sized for k = 2")
    for name, (stream, grid) in cases.items():
        sketches = [filled(BoxMomentSketch(2, seed=seed), stream) for seed in seeds]
        found = {k: [sketch.moment(k) for sketch in sketches] for k in (0, 0.5, 1, 2, 3)}
        line(name, *(tally.errors(found[k], data.moment(grid, k)) for k in found))


def two_pass_errors(cases: dict[str, Any], seeds: range, tally: Tally) -> None:
    heading("Two passes", "F2", "F3", "F4", "F3's skew", "F3's upper bound / truth")
    for kind in data.INSERTIONS:
        stream, grid = cases[kind.__name__]
        counts = [two_passes(stream, seed) for seed in seeds]
        found = {k: [depths.moment(k) for depths in counts] for k in (2, 3, 4)}
        third = data.moment(grid, 3)
        line(
            kind.__name__,
            *(tally.errors(found[k], data.moment(grid, k)) for k in found),
            f"{grid.max() ** 2 * grid.sum() / third:,.0f}",
            f"{np.median([float(estimate.upper) for estimate in found[3]]) / third:.2f}",
        )


def weight_errors(cases: dict[str, Any], seeds: range, tally: Tally) -> None:
    heading("RectangleCountSketch", "Norm", "Depth", "Worst error", "Bound", "Found", "Too light")
    for name, (stream, grid) in cases.items():
        norm, worst, radii, listed, light = data.moment(grid, 2) ** 0.5, 0.0, [], 0, 0
        heavy = {tuple(point) for point in np.argwhere(abs(grid) >= 0.1 * norm).tolist()}
        for seed in seeds:
            sketch = filled(RectangleCountSketch(seed=seed), stream)
            found, rest = sketch.heavy_hitters(0.1), abs(grid)
            for point in [*found.points, *np.random.default_rng(seed).integers(0, 512, (9, 2))]:
                weight = sketch.weight_at(point)
                worst = max(worst, tally.check(weight, grid[tuple(point)]))
            radii.append(weight.upper - weight.value)
            listed += len(heavy & found.points.keys())
            for point in found.points:
                light += rest[point] < 0.05 * norm
                rest[point] = 0
            tally.check(Estimate(0, 0, found.ceiling, False), rest.max())
            worst = max(worst, tally.check(sketch.maximum_depth(), grid.max()))
        shares = f"{worst / norm:.1%}", f"{np.median(radii) / norm:.1%}"
        recall = f"{listed} of {len(heavy) * len(seeds)}"
        line(name, f"{norm:,.0f}", grid.max(), *shares, recall, light)


def point_by_point(stream: Stream) -> float:
    """The peer: boxes a second for one row of an ordinary CountSketch, in NumPy."""
    points, counters = 1 << 21, np.zeros(8192)

    def update() -> None:
        hashes = np.arange(points, dtype=np.uint64) * np.uint64(0x9E3779B97F4A7C15) >> np.uint64(50)
        places = hashes.view(np.int64)
        counters[:] += np.bincount(places >> 1, 1 - 2 * (places & 1), len(counters))

    return float(points / timed(update)[1] / (stream[1] - stream[0] + 1).prod(axis=1).mean())


def rates(tally: Tally) -> None:
    heading("Boxes", "Sketch", "Boxes/s", "x point by point", "Memory", "Stored", "Answer")
    for dimensions, count, cells, longest, scale in (
        (1, 131072, 4000, 16, 251),
        (2, 65536, 4000, 16, 1),
        (2, 32768, 4000, 16, 251),
        (3, 16385, 100, 4, 31),
    ):
        # The ends lie on a lattice, so that a dense grid can check the answers.
        rng = np.random.default_rng(0)
        coarse = data.scattered(rng, count, longest, dimensions=dimensions, side=cells)
        grid = data.dense(*coarse, side=cells)
        stream = coarse[0] * scale, (coarse[1] + 1) * scale - 1, coarse[2]
        second = data.moment(grid, 2) * scale**dimensions
        label, peer = f"{dimensions}-D, sides to {longest * scale:,}", point_by_point(stream)
        for kind, truth in (BoxMomentSketch(2), second), (RectangleCountSketch(), grid.max()):
            sketch, adding = timed(partial(filled, kind, stream))
            stored, settling = timed(sketch.to_bytes)
            estimate, answering = timed(sketch.estimate)
            tally.check(estimate, truth)
            rate, sizes = count / (adding + settling), megabytes(sketch.nbytes, len(stored))
            speeds = f"{rate:,.0f}", f"{rate / peer:,.2f}"
            line(label, type(sketch).__name__, *speeds, *sizes, f"{answering * 1000:.0f} ms")
        counts, counting = timed(partial(two_passes, stream))
        estimate, answering = timed(partial(counts.moment, 2))
        tally.check(estimate, second)
        sample = filled(BoxSampleSketch(), stream)
        stored = sample.to_bytes()
        speeds = f"{count / counting:,.0f}", f"{count / counting / peer:,.2f}"
        sizes = megabytes(sample.nbytes, len(stored))
        line(label, "Two passes", *speeds, *sizes, f"{answering * 1000:.0f} ms")


def megabytes(*sizes: int) -> list[str]:
    return [f"{size / 1e6:.1f} MB" for size in sizes]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=20)
    seeds, tally = range(parser.parse_args().seeds), Tally()
    streams = {kind.__name__: kind(np.random.default_rng(1)) for kind in data.ALL}
    cases = {name: (stream, data.dense(*stream)) for name, stream in streams.items()}
    print(f"Errors are the median / the worst of {len(seeds)} seeds.")
    moment_errors(cases, seeds, tally)
    two_pass_errors(cases, seeds, tally)
    weight_errors(cases, seeds, tally)
    rates(tally)
    print(f"\n{tally.missed} of {tally.checked:,} bounds missed the truth.")
    if tally.missed > 0.01 * tally.checked:
        raise SystemExit("that is more than delta allows")


if __name__ == "__main__":
    main()
