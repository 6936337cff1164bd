"""Exact answers by sorting, and helpers that share no code with the sketches."""

from collections import defaultdict
from contextlib import contextmanager

import numpy as np

from rangef0_beam import RangeSketch, native


def covered(records):
    """The points in closed (low, high) or (label, low, high) records."""
    by_label = defaultdict(list)
    for *label, low, high in records:
        by_label[tuple(label) or (None,)].append((low, high))
    total = 0
    for ranges in by_label.values():
        reached = None
        for low, high in sorted(ranges):
            start = low if reached is None else max(low, reached + 1)
            total += max(0, high - start + 1)
            reached = high if reached is None else max(reached, high)
    return total


def bridged(ranges, longest=0):
    """Closed (low, high) ranges in order, joined across gaps of up to `longest` points."""
    joined = []
    for low, high in sorted(ranges):
        if joined and low - joined[-1][1] - 1 <= longest:
            joined[-1] = joined[-1][0], max(joined[-1][1], high)
        else:
            joined.append((low, high))
    return joined


def covered_arrays(lows, highs):
    order = np.argsort(lows)
    lows, highs = lows[order], highs[order]
    reached = np.concatenate([[lows[0] - 1], np.maximum.accumulate(highs)[:-1]])
    return sum(np.maximum(0, highs - np.maximum(lows, reached + 1) + 1).tolist())


def sketch_of(records, **parameters):
    sketch = RangeSketch(**parameters)
    for *label, low, high in records:
        sketch.add(low, high, *label)
    return sketch


def sketch_of_arrays(lows, highs, **parameters):
    sketch = RangeSketch(**parameters)
    sketch.add_arrays(lows, highs)
    return sketch


def holds(estimate, truth):
    """Whether the estimate is sound: exact only if right, and with the truth in its bounds."""
    if estimate.exact:
        return estimate.lower == estimate.value == estimate.upper == truth
    return estimate.lower <= truth <= estimate.upper


@contextmanager
def python_engine():
    was, native.compiled = native.compiled, False
    try:
        yield
    finally:
        native.compiled = was
