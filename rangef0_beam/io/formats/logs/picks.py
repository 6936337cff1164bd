"""Columns that are made from a log's fields: a part of one, or one with its zone or its unit."""

from collections.abc import Callable, Container
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from rangef0_beam.columns import times
from rangef0_beam.columns.names import folded
from rangef0_beam.columns.question import Column, Question, several
from rangef0_beam.io.dialect import Dialect
from rangef0_beam.notes import Note
from rangef0_beam.sketches.arrays import array_of, int64_array

MISSING = b"-"

# After a field's name, these ask for its cells with what the format says of them spelled out. They
# are columns of their own, since a key or a condition needs the same field as it is written.
IN_UTC, IN_MILLISECONDS = " (UTC)", " (ms)"


class Pick(NamedTuple):
    field: Column
    finish: Callable[[pa.Array], pa.Array] | None = None


def pick(column: Column) -> Pick:
    for mark, finish in (IN_UTC, in_utc), (IN_MILLISECONDS, in_milliseconds):
        if isinstance(column, str) and column.endswith(mark):
            return Pick(column.removesuffix(mark), finish)
    return Pick(column)


def is_among(column: Column | None, names: Container[str]) -> bool:
    return isinstance(column, str) and folded(column) in names


def timed_in_milliseconds(
    question: Question, starts: Container[str], lengths: Container[str]
) -> Question:
    """A length after a time would be taken for seconds, which these are not."""
    timed = any(is_among(column, starts) for column in several(question.start or question.end))
    if timed and is_among(question.length, lengths):
        return replace(question, length=f"{question.length}{IN_MILLISECONDS}")
    return question


def notes_on_direction(question: Question, path: str) -> list[Note]:
    """For a log whose field `time` is written when a request has ended."""
    starts = (pick(column).field for column in several(question.start))
    if question.length is None or not any(is_among(column, ("time",)) for column in starts):
        return []
    text = (
        f"The time in {path} is that at which each request ended, and its range was taken to "
        "start there. For ranges that run back from it, pass --end time in place of --start."
    )
    return [Note("time is an end", text)]


def would_be_local(dialect: Dialect) -> bool:
    """Whether times in UTC that do not say so would be misread. A format is the user's word."""
    return not dialect.time_format and times.zone(dialect.timezone) is not times.zone("UTC")


def in_utc(cells: pa.Array) -> pa.Array:
    zoneless = pc.match_substring_regex(cells, r"(?:^|[T ])\d\d?:[\d:.]+$")
    return pc.if_else(zoneless, _suffixed(cells, b"Z"), cells)


def in_milliseconds(cells: pa.Array) -> pa.Array:
    return pc.if_else(pc.equal(cells, _scalar(MISSING)), cells, _suffixed(cells, b"ms"))


def zero_if_missing(cells: pa.Array) -> pa.Array:
    return pc.if_else(pc.equal(cells, _scalar(MISSING)), _scalar(b"0"), cells)


def address(cells: pa.Array) -> pa.Array:
    """Of an address and a port, as in 10.0.0.1:80 or [::1]:80."""
    hosts = _part(pc.split_pattern(cells, ":", max_splits=1, reverse=True), last=False)
    return pc.ascii_trim(hosts.view(pa.string()), "[]").view(pa.binary())


def verb(requests: pa.Array) -> pa.Array:
    return _part(pc.split_pattern(requests, " ", max_splits=1), last=False)


def url(requests: pa.Array) -> pa.Array:
    """What stands between the verb and the protocol. A request of one word is all three."""
    trimmed = pc.ascii_rtrim(requests.view(pa.string()), " ").view(pa.binary())
    rest = _part(pc.split_pattern(trimmed, " ", max_splits=1), last=True)
    return _part(pc.split_pattern(rest, " ", max_splits=1, reverse=True), last=False)


def _part(lists: pa.Array, last: bool) -> pa.Array:
    """The first or the last item of each list. None of them is null or empty."""
    offsets = np.frombuffer(lists.buffers()[1], np.int32, len(lists) + 1)
    return lists.values.take(int64_array(offsets[1:] - 1 if last else offsets[:-1]))


def _suffixed(cells: pa.Array, suffix: bytes) -> pa.Array:
    return pc.binary_join_element_wise(cells, _scalar(suffix), _scalar(b""))


def _scalar(text: bytes) -> pa.Scalar:
    return array_of([text], pa.binary())[0]
