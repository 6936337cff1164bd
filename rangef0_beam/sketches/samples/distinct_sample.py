"""A uniform sample of distinct labels, with their values (Gibbons and Tirthapura, section 4)."""

from collections.abc import Callable
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from math import ceil, floor
from typing import Any, Literal, NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from rangef0_beam.errors import InputError
from rangef0_beam.sketches import arrays, bounds, facts, varint
from rangef0_beam.sketches.estimate import Estimate, Number
from rangef0_beam.sketches.header import Header
from rangef0_beam.sketches.labels import Label, fingerprint, is_integer
from rangef0_beam.sketches.parameters import EXACT_CAPACITY, Parameters
from rangef0_beam.sketches.points import item_hash
from rangef0_beam.sketches.ranges.intake import Shape
from rangef0_beam.sketches.samples import sample_queries
from rangef0_beam.sketches.samples.label_column import LabelColumn
from rangef0_beam.sketches.samples.label_sample import Entry, LabelSample
from rangef0_beam.sketches.scale import Scale, check_decimals
from rangef0_beam.sketches.sketch import Sketch

MEASURE = "distinct-sample"


class SampledLabel(NamedTuple):
    """A label, with the number of its records and their values' sum, min and max. All exact."""

    label: Any
    count: int  # type: ignore[assignment]  # It hides tuple.count, of no use here.
    sum: int | Decimal
    min: int | Decimal
    max: int | Decimal


Field = Literal["count", "sum", "min", "max"]
Predicate = Callable[[SampledLabel], object] | None
Limits = tuple[Number, Number] | None


class DistinctSampleSketch(Sketch):
    """Samples distinct labels with equal chances, however many records each has.

    Questions are asked afterwards: `where` picks labels, and `of` picks one number for each.
    Answers are exact until the labels outnumber `capacity`. After that their bounds hold with
    probability 1 - `delta`, whatever the values are. `within=(low, high)` narrows the bounds, if
    you know that the number lies there for every label picked. Each question is linear in the
    sample. With `exact`, it keeps every label.

    >>> sample = DistinctSampleSketch()
    >>> for host, size in [("a.org", 10), ("b.org", 30), ("a.org", 40), ("c.com", 5)]:
    ...     sample.add(host, size)
    >>> sample.mean("max", where=lambda host: host.label.endswith(".org")).value
    35.0
    """

    __slots__ = ("_sample", "header")

    _KIND = 6
    IDEMPOTENT = False

    def __init__(
        self,
        epsilon: float = 0.02,
        delta: float = 0.01,
        seed: int = 0,
        *,
        decimals: int = 0,
        exact: bool = False,
    ) -> None:
        check_decimals(decimals)
        parameters = Parameters(epsilon, delta, seed, exact=exact)
        self._start(Header.of(parameters, Scale(MEASURE, "", decimals)))

    @property
    def capacity(self) -> int:
        """The most labels that the sample keeps."""
        return self._sample.capacity

    @property
    def rate(self) -> float:
        """The chance that each label had of being in the sample: 1, 1/2, 1/4 ..."""
        return 0.5**self._sample.level

    def add(self, label: Label, value: int | Decimal = 1) -> None:
        """Adds one record. O(1) amortised."""
        self.add_scaled(label, self._scaled(value))

    def add_arrays(self, labels: arrays.Column, values: "arrays.Column | None" = None) -> None:
        """Adds a record for each row of NumPy or Arrow arrays. If any is bad, none is added.

        >>> sample = DistinctSampleSketch()
        >>> sample.add_arrays(np.array(["a", "a"]), np.array([3, 4]))
        >>> sample.labels()
        [SampledLabel(label='a', count=2, sum=7, min=3, max=4)]
        """
        column = LabelColumn.of(labels)
        amounts = self._amounts(values, len(column))
        if len(amounts) != len(column):
            raise InputError(f"the arrays must have one length, not {[len(column), len(amounts)]}")
        self.add_columns(column, amounts)
        self.learn(facts.of_labels(column.source))

    def labels(self) -> list[SampledLabel]:
        """The sample, in the order of its hashes, so that any prefix is a uniform sample too."""
        return [self._shown(entry) for entry in self._sample.in_order()]

    def estimate(self) -> Estimate:
        """The number of distinct labels, within `epsilon`. O(1)."""
        hits, level = len(self._sample.entries), self._sample.level
        if not level:
            return Estimate(hits, hits, hits, True)
        below, above = bounds.sample_margins(hits, self.epsilon, self.delta)
        lower, upper = floor((hits - below) * 2**level), ceil((hits + above) * 2**level)
        return Estimate(hits << level, lower, upper, False)

    def count(self, *, where: Predicate = None) -> Estimate:
        """The number of distinct labels that meet `where`."""
        if where is None:
            return self.estimate()
        hits = sum(1 for label in self.labels() if where(label))
        return Estimate(*sample_queries.count(hits, self._sample.level, self.delta))

    def sum(self, of: Field, *, where: Predicate = None, within: Limits = None) -> Estimate:
        """The sum of one number over the distinct labels that meet `where`."""
        points = self._query(of, where, within).sum()
        return Estimate(*points) if of == "count" else self.header.scale.estimate(*points)

    def mean(self, of: Field, *, where: Predicate = None, within: Limits = None) -> Estimate | None:
        """That number's mean. None if no label in the sample meets `where`."""
        query = self._query(of, where, within)
        return query.mean(self._unit(of)) if query.chosen else None

    def variance(
        self, of: Field, *, where: Predicate = None, within: Limits = None
    ) -> Estimate | None:
        """Its mean squared distance from its mean. None if no label in the sample meets `where`."""
        query = self._query(of, where, within)
        return query.variance(self._unit(of)) if query.chosen else None

    def _query(self, of: Field, where: Predicate, within: Limits) -> sample_queries.Query:
        if of not in SampledLabel._fields[1:]:
            raise ValueError(f"of must be 'count', 'sum', 'min' or 'max', not {of!r}")
        sample, totals, index = self._sample, self._sample.totals, SampledLabel._fields.index(of)
        chosen: list[Any] = []
        others: list[Any] = []
        for entry in sample.in_order():
            (chosen if where is None or where(self._shown(entry)) else others).append(entry[index])
        grand, lowest, highest = None, totals.least, totals.most
        if of == "count":
            grand, lowest, highest = (totals.records, 0), 1, totals.records
        elif of == "sum":
            grand = totals.gains, totals.losses
            lowest, highest = totals.losses or totals.least, totals.gains or totals.most
        if within is not None:
            low, high = self._limits(of, within, chosen)
            lowest, highest = max(lowest, low), min(highest, high)
        rest = None if where is None else others
        return sample_queries.Query(chosen, rest, lowest, highest, grand, sample.level, self.delta)

    def _limits(self, of: Field, within: tuple[Number, Number], seen: list[int]) -> tuple[int, int]:
        try:
            low, high = (Fraction(str(limit)) * self._unit(of) for limit in within)
        except (TypeError, ValueError):
            raise ValueError(f"within must be two finite numbers, not {within!r}") from None
        if high < low:
            raise ValueError(f"within={within!r} ends before it starts")
        if seen and not low <= min(seen) <= max(seen) <= high:
            raise ValueError(f"within={within!r} is untrue: a sampled label's {of} is outside it")
        return floor(low), ceil(high)

    def _unit(self, of: Field) -> int:
        return 1 if of == "count" else int(10**self.decimals)

    def _shown(self, entry: Entry) -> SampledLabel:
        if not (decimals := self.decimals):
            return SampledLabel(*entry)
        return SampledLabel(*entry[:2], *(Decimal(f"{part}e-{decimals}") for part in entry[2:]))

    def try_record(self, record: Any, shape: int) -> bool:
        if shape == Shape.ITEM:
            record = record, 1
        if type(record) is not tuple or len(record) != 2 or type(record[1]) is not int:
            return False
        try:
            self.add(*record)
        except InputError:
            return False
        return True

    def add_scaled(self, label: Label, amount: int) -> None:
        """Internal: adds a checked value, already times 10^decimals."""
        self._sample.add(fingerprint(label), label, amount)
        self.meet(label)

    def add_columns(self, labels: LabelColumn, amounts: NDArray[np.int64]) -> None:
        """Internal: the same for many rows."""
        self._sample.add_columns(labels, amounts)

    def _scaled(self, value: object) -> int:
        if type(value) is int and not self.decimals and -(2**63) < value < 2**63:
            return value
        scaled: int | Fraction
        if is_integer(value):
            scaled = int(value) * 10**self.decimals
        elif isinstance(value, Decimal) and value.is_finite():
            scaled = Fraction(value) * 10**self.decimals
        else:
            raise InputError(f"a value must be an integer or a Decimal, not {value!r}")
        if scaled.denominator != 1:
            raise InputError(f"{value} has more than {self.decimals} decimals: raise decimals")
        if abs(scaled) >= 2**63:
            raise InputError(f"{value} does not fit in 63 bits, with its decimals")
        return int(scaled)

    def _amounts(self, values: "arrays.Column | None", rows: int) -> NDArray[np.int64]:
        if values is None:
            return np.full(rows, 10**self.decimals, np.int64)
        if not self.decimals:
            values = arrays.integers(values, "values")
            if values.dtype == np.int64 and values.min(initial=0) > -(2**63):
                return np.asarray(values)
        values = values.to_pylist() if isinstance(values, pa.Array | pa.ChunkedArray) else values
        return np.array(arrays.each(self._scaled, values, "values"), np.int64)

    @classmethod
    def empty(cls, header: Header) -> "DistinctSampleSketch":
        item_hash.refuse_stored_coins(header.parameters, "a distinct sample")
        if header.scale.measure != MEASURE or header.scale.unit:
            raise ValueError(f"a distinct sample cannot hold a {header.scale}")
        sketch = cls.__new__(cls)
        sketch._start(header)
        return sketch

    def _start(self, header: Header) -> None:
        self.header, self._sample = header, LabelSample(_capacity(header), header.parameters.seed)

    def _is_empty(self) -> bool:
        return not self._sample.totals.records

    def _absorb(self, other: "DistinctSampleSketch", header: Header) -> None:
        self._sample.merge(other._sample, _capacity(header))
        self.header = header

    def to_payload(self) -> bytes:
        return self._sample.dump()

    def load_payload(self, payload: memoryview) -> None:
        self._sample.load(varint.Reader(payload))

    @property
    def nbytes(self) -> int:
        return 400 + self._sample.nbytes


@lru_cache(maxsize=256)
def _capacity(header: Header) -> int:
    if header.parameters.exact:
        return EXACT_CAPACITY
    return bounds.stratified_capacity(header.parameters.epsilon, header.parameters.delta)
