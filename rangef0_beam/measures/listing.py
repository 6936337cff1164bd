"""From the sketches of an exact union to the list of its ranges, or of its gaps."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import product
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from rangef0_beam.columns import batches
from rangef0_beam.columns.converter import Converter, Table
from rangef0_beam.columns.kinds import ADDRESSES, NUMBERS
from rangef0_beam.columns.labels import joined
from rangef0_beam.columns.names import folded
from rangef0_beam.columns.question import NOW, Column, Question
from rangef0_beam.columns.scope import Scope
from rangef0_beam.columns.terms import Terms
from rangef0_beam.errors import InputError
from rangef0_beam.io import paths, reader, store
from rangef0_beam.io.dialect import Dialect
from rangef0_beam.io.lists import Form, Key
from rangef0_beam.measures.gaps import Gaps
from rangef0_beam.measures.jobs import Measuring
from rangef0_beam.measures.keys import KeyShape
from rangef0_beam.sketches.arrays import array_of
from rangef0_beam.sketches.ranges.listing import Ranges
from rangef0_beam.sketches.ranges.range_sketch import RangeSketch
from rangef0_beam.sketches.sketch import Sketch

Sketches = Iterable[tuple[Any, Sketch]]  # Each with its key.

_OF_ENDS = "start", "end", "length", "half_open", "decimals"
_NOTHING = Ranges(np.zeros(0, np.int64), np.zeros(0, np.int64))


class Lister:
    """A sketch keeps only a hash of each label, so here the labels are parts of the key too."""

    def __init__(self, job: Measuring, shown: Converter | None = None) -> None:
        """`shown` is the converter of rows that are not in the job's files."""
        asked, converter = job.question, shown or first_converter(job)
        self.guessed = converter is None  # Whether no row showed what the ranges are of.
        converter = converter or _without_rows(asked, job.dialect)
        labels = (converter.question if converter else asked).labels
        columns = list(asked.keys)
        self._parts = {column: index for index, column in enumerate(columns)}
        for label in labels:
            alike = (n for n, key in enumerate(columns) if _is_same(key, label, asked))
            if (index := next(alike, len(columns))) == len(columns):
                columns.append(label)
            self._parts[label] = index
        self._width, self._chromosome = len(columns), self._parts[labels[0]] if labels else 0
        changes: dict[str, Any] = {"key": tuple(columns) or None}
        if converter and converter.unit == ADDRESSES:  # IPv6 takes no label.
            changes["label"] = None
        self.job = replace(job, question=replace(asked, **changes))
        self.converter = converter and replace(
            converter, question=replace(converter.question, **changes)
        )

    @property
    def knows_kind(self) -> bool:
        """Whether a row, a mask or the period showed what the ranges are of."""
        return self.converter is not None

    def remarks_on_gaps(self, form: Form) -> Iterator[str]:
        if not self.knows_kind:
            yield "No row showed what the ranges are of, so no gap is listed."
        elif self.guessed:
            yield (
                "No row counted, so --within or the period showed what the ranges are of. The gaps "
                f"are listed {form.terms.describe()}."
            )

    def form(self, timezone: str, networks: bool) -> Form:
        terms = Terms(ADDRESSES if networks else NUMBERS)
        if converter := self.converter:
            (rule,), (span,) = converter.rules, converter.question.spans
            # A cell that holds a whole range is closed, whatever the options say.
            half_open = rule.excludes_end and not rule.packed
            half_open |= rule.kind == NUMBERS and span.length is not None
            terms = Terms(rule.kind, converter.decimals, half_open, timezone)
        origin = converter.question.origin if converter else 0
        return Form(terms, self._width, networks, self._chromosome, origin)

    def ranges(self, stored: store.Summary) -> Iterator[tuple[Key, Ranges]]:
        return self.ranges_of(_sketches(stored))

    def gaps(self, stored: store.Summary) -> Iterator[tuple[Key, Ranges]]:
        return self.gaps_of(_sketches(stored), (None, None), every_key=True)

    def ranges_of(self, sketches: Sketches) -> Iterator[tuple[Key, Ranges]]:
        for key, sketch in sketches:
            assert isinstance(sketch, RangeSketch)
            ranges = sketch.listed(one_label=True)
            if len(ranges.lows) and not (self.converter and self.converter.unit == sketch.unit):
                raise InputError("the first rows of the input did not show what its ranges are of")
            parts = key if isinstance(key, tuple) else () if key is None else (key,)
            yield parts, ranges

    def gaps_of(
        self, sketches: Sketches, given: reader.Given, every_key: bool
    ) -> Iterator[tuple[Key, Ranges]]:
        """If these are the sketches of `every_key`, the keys that had no row are listed too."""
        if not self.converter:
            return
        gaps, met = Gaps(scope := self._scope(given)), set()
        for key, ranges in self.ranges_of(sketches):
            met.add(key)
            yield key, gaps.of(self._values(key), ranges)
        for key in set(self._expected(scope, met)) - met if every_key else ():
            yield key, gaps.of(self._values(key), _NOTHING)

    def absentees(self, given: reader.Given) -> "Absentees":
        """For an engine in which no one place meets every key."""
        assert self.converter
        scope = self._scope(given)
        return Absentees(partial(self._expected, scope), self.converter, scope.within_groups())

    def _scope(self, given: reader.Given) -> Scope:
        assert self.converter
        steps = reader.steps_of(self.converter, self.job.dialect, given)
        return steps.scope if steps else Scope(self.converter)

    def _values(self, key: Key) -> dict[Column, str]:
        return {column: key[index] for column, index in self._parts.items()}

    def _expected(self, scope: Scope, met: Iterable[Key]) -> Iterator[Key]:
        """The keys that have gaps even with no row. The input gives the parts that no mask does."""
        groups = scope.within_groups() or [{}]
        named = [{self._parts[column]: text for column, text in one.items()} for one in groups]
        others = [index for index in range(self._width) if index not in named[0]]
        rests = {tuple(key[index] for index in others) for key in met} if others else {()}
        for given, rest in product(named, rests):
            parts = given | dict(zip(others, rest, strict=True))
            yield tuple(parts[index] for index in range(self._width))


class Absentees:
    """Gives an empty range to each key that has gaps even with no row, so that it is listed."""

    def __init__(
        self,
        expected: Callable[[Iterable[Key]], Iterator[Key]],
        converter: Converter,
        named: list[dict[Column, str]] | None,
    ) -> None:
        self._expected, self._scale = expected, (converter.unit, converter.decimals)
        self._by_mask = bool(named and named[0])
        self._met: set[Key] = set()

    def meet(self, batch: pa.RecordBatch) -> pa.RecordBatch:
        """Gives it without its wholes, which would part a key from its empty range."""
        if self._by_mask:
            shape = KeyShape(batches.parts_of(batch, "key"), tagged=False)
            parts = shape.decode_all(pc.unique(shape.encode(batch))).key
            self._met.update(zip(*(one.to_pylist() for one in parts), strict=True))
        return batch.select([name for name in batch.schema.names if name != batches.PART])

    def batches(self) -> list[pa.RecordBatch]:
        if not (keys := list(self._expected(self._met))):
            return []
        parts = [array_of(part, pa.string()) for part in zip(*keys, strict=True)]
        zeros = np.zeros(len(keys), np.int64)
        texts = {"key": joined(parts)} if parts else {}
        return batches.build(texts, {"low": zeros, "high": zeros - 1}, None, *self._scale)


def _sketches(stored: store.Summary) -> Sketches:
    return ((key, sketch) for key, _, sketch in store.read_all(stored))


def _is_same(key: Column, label: Column, asked: Question) -> bool:
    """The label that BED brings with it is its first column."""
    implied = label == "chrom" and label not in asked.labels
    return folded(str(key)) == folded(str(label)) or (implied and key == 1)


def first_converter(job: Measuring) -> Converter | None:
    """That of the first file with rows."""
    asked, dialect = job.question, job.dialect
    masks = {"within": asked.within, "except_": asked.except_}
    unmasked = replace(asked, within=None, except_=None)
    for file in paths.find(job.files):
        if scope := reader.steps_for(file, unmasked, dialect):
            return replace(scope.converter, question=replace(scope.converter.question, **masks))
    return None


def _without_rows(asked: Question, dialect: Dialect) -> Converter | None:
    """All of the mask or the period is then a gap, which needs terms to be listed in."""
    if not (found := _stand_in(asked, dialect)):
        return None
    shown = found.question
    labels = tuple(dict.fromkeys((*shown.labels, *asked.labels)))
    question = replace(asked, label=labels, time=None, where=None)
    if asked.time:  # The period is then not one of the ranges.
        question = replace(question, from_=None, to=None)
    if asked.lacks_ranges:
        question = replace(question, start=shown.start, end=shown.end, half_open=shown.half_open)
    question = replace(question, origin=shown.origin)
    return replace(found, question=question)


def _stand_in(asked: Question, dialect: Dialect) -> Converter | None:
    ends = Question(**{name: getattr(asked, name) for name in _OF_ENDS})
    for file in paths.find([asked.within]) if asked.within else ():
        with suppress(InputError):
            if not store.is_store(file) and (scope := reader.steps_for(file, ends, dialect)):
                return scope.converter
    period = [one.removeprefix(f"{NOW} ") for one in asked.period if one]
    if len(period) < 2 or asked.time or asked.lacks_ranges:
        return None
    sample: Table = {n: array_of([one], pa.string()) for n, one in enumerate(period, 1)}
    return Converter.for_sample(
        sample, replace(ends, start=1, end=2, length=None), dialect.notation()
    )
