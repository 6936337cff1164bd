"""What is said of each sketch or comparison, as a row of results."""

from collections.abc import Iterator
from typing import Any

from rangef0_beam.columns import calendars, literals
from rangef0_beam.columns.kinds import SECONDS
from rangef0_beam.columns.spans import SpanRule
from rangef0_beam.io import results
from rangef0_beam.io.store import NO_WINDOW, Window
from rangef0_beam.measures import shares
from rangef0_beam.measures.jobs import Measuring
from rangef0_beam.sketches import facts
from rangef0_beam.sketches.header import Header
from rangef0_beam.sketches.ranges.algebra import Comparison
from rangef0_beam.sketches.ranges.depth import DepthSketch
from rangef0_beam.sketches.sketch import Sketch


def of_sketch(
    key: Any, window: Window, sketch: Sketch, at_least: int | None, zone: str | None = None
) -> results.Row:
    """Unless `at_least` picks one depth, a depth sketch gives its whole histogram."""
    if type(sketch) is DepthSketch:
        estimate = sketch.at_least(at_least or 1)
        more = "" if at_least else f", {results.members(_histogram(sketch))}"
    else:
        estimate, more = sketch.estimate(), ""
    shared = shares.with_share(estimate, sketch.header)
    share = "" if shared is estimate else f", {results.members({'share': shared.share})}"
    rest = results.members(estimate) + share + more
    return results.row(key, window, sketch.header, estimate, rest, zone)


def of_no_rows(job: Measuring) -> Iterator[results.Row]:
    """The zeros of a job without keys in which no row counted, and so none showed a kind."""
    question, empty = job.question, job.measure.empty(job.measure.header)
    windows, (start, end) = calendars.windows_of(question), question.period
    if question.may_have_whole and not question.labels:
        empty.learn(facts.of(facts.WHOLE, 1))  # Nothing is no part of any whole.
    if windows is None:
        yield of_sketch(None, NO_WINDOW, empty, job.outputs.at_least)
    elif start and end:
        rule, notation = SpanRule(SECONDS), job.dialect.notation()
        first, stop = (
            literals.places("the period's end", one, rule, notation)[0] for one in (start, end)
        )
        number, count = map(int, windows.touched(first, stop - 1))
        for window in map(windows.bounds, range(number, number + count)):
            yield of_sketch(None, window, empty, job.outputs.at_least, job.outputs.zone)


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
