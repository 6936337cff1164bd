"""The public functions, and their options."""

from dataclasses import dataclass, field
from typing import Any

from rangef0_beam.columns import bridges
from rangef0_beam.columns.question import (
    Axes,
    Column,
    Columns,
    Labels,
    Ranges,
    Sides,
    Values,
    Weights,
)
from rangef0_beam.frames import answering, listing, merging
from rangef0_beam.frames.options import Answers, Merging, Reading
from rangef0_beam.frames.signatures import options_of
from rangef0_beam.measures.depth import Depth
from rangef0_beam.measures.distinct import DistinctCount
from rangef0_beam.measures.distinct_sum import DistinctSum
from rangef0_beam.measures.max_dominance import MaxDominance
from rangef0_beam.measures.union import Union
from rangef0_beam.measures.volume import Volume


@dataclass(frozen=True, kw_only=True)
class _Union(Reading, Answers, Ranges, Union):
    vectors: bool = field(default=False, init=False)  # Only records can be vectors.


@options_of(_Union)
def union(data: Any, options: _Union) -> Any:
    """How much do these ranges cover?

    `data` is a path, a pattern or a list of them; anything that gives an Arrow stream, such as a
    frame of pandas, Polars or DuckDB, or an iterable of those; or a Spark DataFrame. The result is
    a `pyarrow.Table`, sorted by key, or for Spark a DataFrame. It has the key's columns, any
    `window_start` and `window_end`, then `value`, `lower`, `upper`, `exact`, any `share`, and
    with `sketches=True` also `sketch` and `facts`. docs/guides/frames.md describes the options.

    >>> import pyarrow as pa
    >>> reads = pa.table({"disk": [7, 7, 3], "offset": [0, 5, 0], "bytes": [10, 10, 4]})
    >>> found = union(reads, key="disk", start="offset", length="bytes")
    >>> found.select(["disk", "value"]).to_pylist()
    [{'disk': 3, 'value': 4}, {'disk': 7, 'value': 15}]
    """
    return answering.answers(data, Union, options)


@dataclass(frozen=True, kw_only=True)
class _Depth(Reading, Answers, Weights, Ranges, Depth):
    weighted: bool = field(default=False, init=False)  # Naming a `weight` says so.


@options_of(_Depth)
def depth(data: Any, options: _Depth) -> Any:
    """How much is covered `at_least` so many times? `data` and the result are as for `union`."""
    return answering.answers(data, Depth, options)


@dataclass(frozen=True, kw_only=True)
class _Amounts(Reading, Answers, Values):
    label: Columns = field()
    value: Column = field()


@dataclass(frozen=True, kw_only=True)
class _MaxDominance(_Amounts, MaxDominance): ...


@options_of(_MaxDominance)
def max_dominance(data: Any, options: _MaxDominance) -> Any:
    """The sum, over labels, of the largest value. `data` and the result are as for `union`."""
    return answering.answers(data, MaxDominance, options)


@dataclass(frozen=True, kw_only=True)
class _DistinctSum(_Amounts, DistinctSum): ...


@options_of(_DistinctSum)
def distinct_sum(data: Any, options: _DistinctSum) -> Any:
    """The sum of values, with repeats of a label and its value counted once.

    `data` and the result are as for `union`.
    """
    return answering.answers(data, DistinctSum, options)


@dataclass(frozen=True, kw_only=True)
class _Distinct(Reading, Answers, Labels, DistinctCount):
    label: Columns = field()


@options_of(_Distinct)
def distinct(data: Any, options: _Distinct) -> Any:
    """The number of distinct labels. `data` and the result are as for `union`."""
    return answering.answers(data, DistinctCount, options)


@dataclass(frozen=True, kw_only=True)
class _Volume(Reading, Answers, Sides, Labels, Volume):
    axes: Axes = field()


@options_of(_Volume)
def volume(data: Any, options: _Volume) -> Any:
    """The area or volume of a union of boxes. `data` and the result are as for `union`.

    Each of the `axes` is the columns of a box's two ends, as in `("x0", "x1")`, or `"x+width"`.
    """
    return answering.answers(data, Volume, options)


@dataclass(frozen=True, kw_only=True)
class _Ranges(Reading, Ranges):
    window: None = field(default=None, init=False)
    bridge: bridges.Given | None = None
    gaps: bool = False
    networks: bool = False


@options_of(_Ranges)
def ranges(data: Any, options: _Ranges) -> Any:
    """The merged ranges, or the `gaps` between them. It is exact, so memory grows with a key.

    `data` is as for `union`. The result has the columns of the key and the label, then `start` and
    `end`, or with `networks` the fewest CIDR blocks as `network`. An end counts if the input's
    ends do, and does not if the input has lengths.
    """
    measure = Union(exact=True, bridge=options.bridge, decimals=options.decimals)
    return listing.ranges(data, measure, options, options.gaps, options.networks)


@options_of(Merging)
def merge(data: Any, options: Merging) -> Any:
    """Merges stored sketches: those of stores, by their paths, or a frame's column `sketch`.

    There is one answer for each key. A frame's key is all its columns that no function adds to a
    result, and a store's is `key`, or `key_1`, `key_2` and so on. `key` keeps only some of these,
    and `total` none. Windows are rolled up unless `by_window`. The result is as for `union`.
    """
    return merging.merged(data, options)
