"""What is said of each sketch or comparison, as a row of results."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from rangef0_beam.columns import calendars, literals
from rangef0_beam.columns.kinds import SECONDS
from rangef0_beam.columns.spans import SpanRule
from rangef0_beam.io import json_tables, key_columns, results
from rangef0_beam.io.json_tables import Columns, Record
from rangef0_beam.io.parts import Choice
from rangef0_beam.io.store import NO_WINDOW, Window
from rangef0_beam.measures import amounts, shares
from rangef0_beam.measures.jobs import Measuring
from rangef0_beam.measures.parcels import Exact
from rangef0_beam.sketches import facts
from rangef0_beam.sketches.header import Header
from rangef0_beam.sketches.ranges.algebra import Comparison
from rangef0_beam.sketches.ranges.depth import DepthSketch
from rangef0_beam.sketches.scale import Scale
from rangef0_beam.sketches.sketch import Sketch


def of_sketch(
    key: Any, window: Window, sketch: Sketch, at_least: int | None, zone: str | None = None
) -> results.Row:
    """Unless `at_least` picks one depth, a depth sketch gives its whole histogram."""
    if type(sketch) is DepthSketch:
        estimate, more = sketch.at_least(at_least or 1), {} if at_least else _histogram(sketch)
    else:
        estimate, more = sketch.estimate(), {}
    shared = shares.with_share(estimate, sketch.header)
    share = {} if shared is estimate else {"share": shared.share}
    rest = results.members(estimate) | share | more
    return results.Row(key, window, sketch.header, estimate, rest, zone)


def of_exact(found: Exact, windows: Choice, at_least: int | None, zone: str | None) -> pa.Table:
    """The same for many keys, with their `windows`."""
    scale, points = found.header.scale, points_of(found, at_least or 1)
    rest = _exactly(amounts.literals(points, scale))
    if (parts := shares.of_points(points, found.header, found.groups.tags)) is not None:
        rest["share"] = json_tables.column_of(parts)
    if scale.measure == "depth" and not at_least:
        rest |= _histograms(found)
    return results.table(
        key_columns.of_texts(found.groups.key, len(points)),
        windows._replace(values=[(window, zone) for window in windows.values]),
        {found.header},
        points / 10.0 ** amounts.places(scale),
        rest,
    )


def points_of(found: Exact, at_least: int) -> NDArray[np.int64]:
    """Each key's points of this depth or more. A running sum may wrap, but its differences fit."""
    _, ends, depths, points, _ = found.readout
    return np.diff(_sums(points * (depths >= min(at_least, 2**63 - 1)))[ends])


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
    return results.Row(key, window, header, estimate, results.members(estimate) | settings)


def of_comparison(key: Any, window: Window, found: Comparison, header: Header) -> results.Row:
    rest = {name: results.members(part) for name, part in vars(found).items() if name != "union"}
    return results.Row(key, window, header, found.union, rest)


def _histogram(sketch: DepthSketch) -> Record:
    members = results.members
    bins = [
        {"depth": depth, "exactly": members(size), "at_least": members(sketch.at_least(depth))}
        for depth, size in sketch.histogram().items()
    ]
    return {"max_depth": members(sketch.max_depth()), "histogram": bins}


def _histograms(found: Exact) -> Columns:
    (_, ends, depths, points, _), scale = found.readout, found.header.scale
    sums, counts = _sums(points), np.diff(ends)
    deeper = np.repeat(sums[ends[1:]], counts) - sums[:-1]
    bins = {"depth": amounts.literals(depths, Scale())}
    for name, sizes in ("exactly", points), ("at_least", deeper):
        bins[name] = json_tables.struct(_exactly(amounts.literals(sizes, scale)))
    deepest = amounts.literals(np.append(0, depths)[ends[1:]] * (counts > 0), Scale())
    histograms = json_tables.lists(ends, bins)
    return {"max_depth": json_tables.struct(_exactly(deepest)), "histogram": histograms}


def _exactly(values: pa.Array) -> Columns:
    true = pa.repeat(json_tables.constant(b"true"), len(values))
    return {"value": values, "lower": values, "upper": values, "exact": true}


def _sums(points: NDArray[np.int64]) -> NDArray[np.int64]:
    return np.append(0, np.cumsum(points))
