"""What the command says of each sketch or comparison, as a row of results."""

from typing import Any

import apache_beam as beam

from rangef0_beam.cli import histograms, results
from rangef0_beam.io.store import Window
from rangef0_beam.sketches.ranges.algebra import Comparison
from rangef0_beam.sketches.ranges.depth import DepthSketch
from rangef0_beam.sketches.ranges.range_sketch import RangeSketch
from rangef0_beam.sketches.sketch import Sketch
from rangef0_beam.transforms.combining import Collection
from rangef0_beam.transforms.stores import window_bounds

NO_WINDOW = None, None


def of_sketch(key: Any, window: Window, sketch: Sketch, at_least: int | None) -> results.Row:
    if type(sketch) is DepthSketch:
        estimate = sketch.at_least(at_least or 1)
        more = "" if at_least else f", {results.members(histograms.fields(sketch))}"
    else:
        estimate, more = sketch.estimate(), ""
    return results.row(key, window, sketch._header, estimate, results.members(estimate) + more)


def of_nothing() -> results.Row:
    return of_sketch(None, NO_WINDOW, RangeSketch(), None)


def of_stored(key: Any, window: Window, sketch: Sketch) -> results.Row:
    header, estimate = sketch._header, sketch.estimate()
    facts = {**vars(header.scale), **vars(header.parameters), "bytes": len(sketch.to_bytes())}
    rest = f"{results.members(estimate)}, {results.members(facts)}"
    return results.row(key, window, header, estimate, rest)


def of_comparison(pair: tuple[Any, Comparison], like: Sketch | None) -> results.Row:
    assert like is not None  # Stores without a sketch give no pair.
    key, found = pair
    rest = results.members({name: part for name, part in vars(found).items() if name != "union"})
    return results.row(key, NO_WINDOW, like._header, found.union, rest)


def of_sketches(sketches: Collection, at_least: int | None) -> Collection:
    """From (key, sketch). Beam is slower with a step that asks for the window."""

    def timeless(pair: tuple[Any, Sketch]) -> list[results.Row]:
        return [of_sketch(pair[0], NO_WINDOW, pair[1], at_least)]

    def timed(pair: tuple[Any, Sketch], window: Any = beam.DoFn.WindowParam) -> list[results.Row]:
        return [of_sketch(pair[0], window_bounds(window), pair[1], at_least)]

    answer = timeless if sketches.windowing.is_default() else timed
    return sketches | "Answer" >> beam.FlatMap(answer).with_output_types(Any)
