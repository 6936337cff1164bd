"""From the columns that a question names to checked batches, and the faults of the other rows."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from rangef0_beam.columns import amounts, batches, byte_ranges, disguises, kinds, labels, layouts
from rangef0_beam.columns.cells import Integers, narrowed
from rangef0_beam.columns.kinds import NUMBERS
from rangef0_beam.columns.notation import Notation
from rangef0_beam.columns.question import Column, Figure, Question, Span
from rangef0_beam.columns.spans import SpanRule
from rangef0_beam.notes import Note
from rangef0_beam.sketches.volume import box_units

Table = Mapping[Column, pa.Array]


class Faults(dict[int, tuple[Column, str]]):
    """The column at fault in each bad row, and the reason. A row keeps the first it was given."""

    def blame(self, column: Column, reasons: Mapping[int, str]) -> None:
        for row, reason in reasons.items():
            self.setdefault(row, (column, reason))


class Converted(NamedTuple):
    batches: list[pa.RecordBatch]
    faults: Faults


@dataclass(frozen=True)
class Converter:
    """How one file's cells are read. It is fixed before the file is split, so splits agree."""

    question: Question
    rules: tuple[SpanRule, ...]  # One for each span.
    notation: Notation
    notes: tuple[Note, ...] = ()  # What the sample gave cause to say.

    @staticmethod
    def for_sample(sample: Table, question: Question, told: Notation) -> "Converter":
        sample = {column: layouts.plain(sample[column], column) for column in question.measured}
        texts = {column: kinds.first_texts(cells) for column, cells in sample.items()}
        found = [
            kinds.span_kind(span, sample, texts, told.times.format, told.numbers.mark)
            for span in question.spans
        ]
        for span, kind in zip(question.spans, found, strict=True):
            if kind == kinds.ADDRESSES:  # Their dots say nothing about the decimal mark.
                texts = {c: some for c, some in texts.items() if c not in (span.start, span.end)}
        narrow = bool(question.labels) or question.figure is Figure.BOX
        rules = (SpanRule(kind, question.half_open, question.decimals, narrow) for kind in found)
        every = [text for some in texts.values() for text in some]
        notes = [
            note
            for span, kind in zip(question.spans, found, strict=True)
            if kind == NUMBERS
            for note in disguises.notes(span, [sample[end] for end in span[:2] if end is not None])
        ]
        return Converter(question, tuple(rules), told.shown_by(every, found), tuple(notes))

    @property
    def numeric(self) -> set[Column]:
        """The columns that are read as numbers and as nothing else."""
        question = self.question
        found = set(question.measured) - {*question.keys, *question.labels}
        for span, rule in zip(question.spans, self.rules, strict=True):
            if rule.kind != NUMBERS or len(span.columns) == 1:
                found -= set(span.columns)
        return found

    @property
    def unit(self) -> str:
        return box_units.product([rule.kind for rule in self.rules])

    @property
    def decimals(self) -> int:
        numbers = not self.rules or any(rule.kind == NUMBERS for rule in self.rules)
        return self.question.decimals if numbers else 0

    def describe_ends(self) -> list[str]:
        """How each span's ends are read, in words."""
        return list(dict.fromkeys(map(SpanRule.describe, self.rules, self.question.spans)))

    def convert(self, columns: Table) -> Converted:
        question, faults = self.question, Faults()
        columns = {column: layouts.plain(cells, column) for column, cells in columns.items()}
        for column, cells in columns.items():
            if cells.null_count:
                rows = np.flatnonzero(cells.is_null().to_numpy(zero_copy_only=False))
                faults.blame(column, dict.fromkeys(rows.tolist(), "is missing"))
        texts = {
            role: labels.joined([_text(columns[column], column, faults) for column in parts])
            for role, parts in (("key", question.keys), ("label", question.labels))
            if parts
        }
        numbers: dict[str, Integers] = {}
        for index, (span, rule) in enumerate(zip(question.spans, self.rules, strict=True)):
            ends = self._span(span, rule, columns, faults)
            numbers.update(zip(batches.axis_names(index), ends, strict=True))
        if question.amount is not None:
            decimals = 0 if self.rules else question.decimals
            cells = self.notation.numbers.read(columns[question.amount], decimals)
            amounts.check(cells, question.allow_negative)
            faults.blame(question.amount, cells.faults)
            numbers["value"] = cells.values
        good = np.ones(len(next(iter(columns.values()))), bool)
        good[list(faults)] = False
        return Converted(batches.build(texts, numbers, good, self.unit, self.decimals), faults)

    def _span(
        self, span: Span, rule: SpanRule, columns: Table, faults: Faults
    ) -> tuple[Integers, Integers]:
        if rule.kind == NUMBERS and len(span.columns) == 1:
            start, last = byte_ranges.read(columns[span.start])
        else:
            start, last = self.notation.places(columns[span.start], rule)
        if span.length is not None:
            other = self.notation.lengths(columns[span.length], rule)
            high = rule.by_length(start, other)
        elif span.end is not None:
            other, last = self.notation.places(columns[span.end], rule)
            high = rule.by_end(start, other, last.values)
        else:
            other, high = start, rule.alone(start, last.values)
        faults.blame(span.start, start.faults)
        faults.blame(span.columns[-1], other.faults)
        if high.dtype == object and (bottom := high < -(2**63)).any():
            # An empty range at the first position is moved, so that it still fits in 64 bits.
            return np.where(bottom, 0, start.values), narrowed(np.where(bottom, -1, high))
        return start.values, high


def _text(cells: pa.Array, column: Column, faults: Faults) -> pa.Array:
    strings, reasons = labels.read(cells)
    faults.blame(column, reasons)
    return strings
