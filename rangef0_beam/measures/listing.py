"""From the store of an exact union to the list of its ranges, or of its gaps."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np
import pyarrow as pa

from rangef0_beam.columns.converter import Converter, Table
from rangef0_beam.columns.kinds import ADDRESSES, NUMBERS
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
from rangef0_beam.sketches.arrays import array_of
from rangef0_beam.sketches.ranges.listing import Ranges
from rangef0_beam.sketches.ranges.range_sketch import RangeSketch

_OF_ENDS = "start", "end", "length", "half_open", "decimals"
_NOTHING = Ranges(np.zeros(0, np.int64), np.zeros(0, np.int64))


class Lister:
    """A sketch keeps only a hash of each label, so here the labels are parts of the key too."""

    def __init__(self, job: Measuring) -> None:
        asked, converter = job.question, _of_rows(job)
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
        self._converter = converter and replace(
            converter, question=replace(converter.question, **changes)
        )

    @property
    def knows_kind(self) -> bool:
        """Whether a row, a mask or the period showed what the ranges are of."""
        return self._converter is not None

    def form(self, timezone: str, networks: bool) -> Form:
        terms = Terms(ADDRESSES if networks else NUMBERS)
        if converter := self._converter:
            (rule,), (span,) = converter.rules, converter.question.spans
            # A cell that holds a whole range is closed, whatever the options say.
            half_open = rule.excludes_end and not rule.packed
            half_open |= rule.kind == NUMBERS and span.length is not None
            terms = Terms(rule.kind, converter.decimals, half_open, timezone)
        origin = converter.question.origin if converter else 0
        return Form(terms, self._width, networks, self._chromosome, origin)

    def ranges(self, stored: store.Summary) -> Iterator[tuple[Key, Ranges]]:
        for key, _, sketch in store.read_all(stored):
            assert isinstance(sketch, RangeSketch)
            ranges = sketch.listed(one_label=True)
            if len(ranges.lows) and not (self._converter and self._converter.unit == sketch.unit):
                raise InputError("the first rows of the input did not show what its ranges are of")
            parts = key if isinstance(key, tuple) else () if key is None else (key,)
            yield parts, ranges

    def gaps(self, stored: store.Summary) -> Iterator[tuple[Key, Ranges]]:
        if not self._converter:
            return
        steps = reader.steps_of(self._converter, self.job.dialect, (None, None))
        scope = steps.scope if steps else Scope(self._converter)
        gaps, met = Gaps(scope), set()
        for key, ranges in self.ranges(stored):
            met.add(key)
            yield key, gaps.of(self._values(key), ranges)
        for key in set(self._expected(scope, met)) - met:
            yield key, gaps.of(self._values(key), _NOTHING)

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


def _is_same(key: Column, label: Column, asked: Question) -> bool:
    """The label that BED brings with it is its first column."""
    implied = label == "chrom" and label not in asked.labels
    return folded(str(key)) == folded(str(label)) or (implied and key == 1)


def _of_rows(job: Measuring) -> Converter | None:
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
