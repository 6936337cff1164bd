"""What is said of each sketch or comparison, as a row of results."""

from typing import Any

from rangef0_beam.io import results
from rangef0_beam.io.store import Window
from rangef0_beam.sketches.header import Header
from rangef0_beam.sketches.ranges.algebra import Comparison
from rangef0_beam.sketches.ranges.depth import DepthSketch
from rangef0_beam.sketches.sketch import Sketch


def of_sketch(key: Any, window: Window, sketch: Sketch, at_least: int | None) -> results.Row:
    """Unless `at_least` picks one depth, a depth sketch gives its whole histogram."""
    if type(sketch) is DepthSketch:
        estimate = sketch.at_least(at_least or 1)
        more = "" if at_least else f", {results.members(_histogram(sketch))}"
    else:
        estimate, more = sketch.estimate(), ""
    return results.row(key, window, sketch.header, estimate, results.members(estimate) + more)


def of_stored(key: Any, window: Window, sketch: Sketch) -> results.Row:
    header, estimate = sketch.header, sketch.estimate()
    settings = {**vars(header.scale), **header.parameters.shown, "bytes": len(sketch.to_bytes())}
    rest = f"{results.members(estimate)}, {results.members(settings)}"
    return results.row(key, window, header, estimate, rest)


def of_comparison(key: Any, window: Window, found: Comparison, header: Header) -> results.Row:
    rest = results.members({name: part for name, part in vars(found).items() if name != "union"})
    return results.row(key, window, header, found.union, rest)


def _histogram(sketch: DepthSketch) -> dict[str, Any]:
    bins = [
        {"depth": depth, "exactly": size, "at_least": sketch.at_least(depth)}
        for depth, size in sketch.histogram().items()
    ]
    return {"max_depth": sketch.max_depth(), "histogram": bins}
