"""From the columns that a question names to checked batches, and the faults of the other rows."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from rangef0_beam.columns import (
    amounts,
    batches,
    bounds,
    clocks,
    disguises,
    filters,
    kinds,
    labels,
    layouts,
    literals,
    missing,
    sniffing,
    times,
)
from rangef0_beam.columns.cells import Integers, excerpt, rows_where
from rangef0_beam.columns.conditions import Condition
from rangef0_beam.columns.kinds import NUMBERS
from rangef0_beam.columns.notation import Notation
from rangef0_beam.columns.numbers import Rounding
from rangef0_beam.columns.question import Column, Question, Span
from rangef0_beam.columns.spans import BACKWARDS, SpanRule
from rangef0_beam.columns.spelling import spelled
from rangef0_beam.errors import InputError
from rangef0_beam.notes import Note
from rangef0_beam.sketches.arrays import binary_array
from rangef0_beam.sketches.volume import box_units

Table = Mapping[Column, pa.Array]

_FRACTION = "has a fraction, and a weight is a whole number: pass --round"


class Faults(dict[int, tuple[Column, str]]):
    """The column at fault in each bad row, and the reason. A row keeps the first it was given."""

    def blame(self, column: Column, reasons: Mapping[int, str]) -> None:
        for row, reason in reasons.items():
            self.setdefault(row, (column, reason))


class Converted(NamedTuple):
    batches: list[pa.RecordBatch]
    faults: Faults
    left_out: NDArray[np.intp]  # The rows that fail a condition.


@dataclass(frozen=True)
class Converter:
    """How one file's cells are read. It is fixed before the file is split, so splits agree."""

    question: Question
    rules: tuple[SpanRule, ...]  # One for each span.
    notation: Notation
    time_rule: SpanRule | None = None
    notes: tuple[Note, ...] = ()  # What the sample gave cause to say.
    sampled: bool = True  # False if no row was there to show the kinds.
    typed_labels: bool = False  # Whether labels of integers stay so, as those of records do.
    null_key: str | None = None  # The text of a key that is null. Without one, its row is bad.

    @staticmethod
    def for_sample(sample: Table, question: Question, told: Notation) -> "Converter":
        notes = list(_outranked_notes(sample, question))
        sample = wanted_rows(sample, question, told)
        sampled = len(next(iter(sample.values()))) > 0
        spans = [*question.spans, *filter(None, [question.time_span])]
        ends = [clocks.ends(span, sample) for span in spans]
        rules, texts = (
            sniffing.rules_for(spans, ends, question, told)
            if sampled
            else ([SpanRule(NUMBERS)] * len(spans), [])
        )
        others = {span.length for span in spans} | {question.amount}
        texts += [
            text for one in others if one is not None for text in kinds.first_texts(sample[one])
        ]
        notation = told.shown_by(texts, [rule.kind for rule in rules])
        if question.round:
            notation = replace(
                notation, numbers=replace(notation.numbers, rounding=Rounding.HALF_UP)
            )
        notes += [
            note
            for span, rule, own in zip(spans, rules, ends, strict=True)
            if rule.kind == NUMBERS
            for note in disguises.notes(span, list(own.values()))
        ]
        time_rule = rules.pop() if question.time_span else None
        if sampled and (extend := spelled(question.extend)):
            rules = [
                replace(one, extra=literals.length("--extend", extend, one, notation))
                for one in rules
            ]
        return Converter(question, tuple(rules), notation, time_rule, tuple(notes), sampled)

    @property
    def numeric(self) -> set[Column]:
        """The columns that are read as numbers and as nothing else."""
        question = self.question
        found = {*question.measured, *(one.column for one in question.conditions)}
        found -= {*question.keys, *question.labels}
        found -= {one.column for one in question.conditions if not one.of_numbers}
        epoch = self.notation.times.format in times.EPOCH_FORMATS
        spans = [*question.spans, question.time_span]
        for span, rule in zip(spans, [*self.rules, self.time_rule], strict=True):
            if span and rule and (rule.packed or not (rule.kind == NUMBERS or epoch)):
                found -= set(span)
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
        if self.sampled and self.question.origin:
            return ["positions count from 1 and both ends count, so 1 to 10 is BED's 0 to 10"]
        pairs = zip(self.rules, self.question.spans, strict=True) if self.sampled else ()
        described = (rule.describe(span, self.question.runs_back) for rule, span in pairs)
        return list(dict.fromkeys(described))

    def cells(self, columns: Table, column: Column) -> pa.Array:
        """A column that a fault names, which may not be among those that were read."""
        return columns[column] if column in columns else _completed(columns, self.question)[column]

    def convert(self, columns: Table) -> Converted:
        columns = _completed(columns, self.question)
        if not self._open_conditions:
            return Converted(*self._convert(columns, Faults()), np.zeros(0, np.intp))
        kept, doubts = filters.matching(self._open_conditions, columns, self.notation)
        rows = np.flatnonzero(kept)
        needed = {*self.question.measured, *self.question.keys, *self.question.labels}
        needed |= {column for column, _ in self.question.constants}
        columns = {column: rows_where(columns[column], kept) for column in needed}
        faults = Faults(
            zip(np.searchsorted(rows, list(doubts)).tolist(), doubts.values(), strict=True)
        )
        found = self._convert(columns, faults)[0] if len(rows) else []
        faults = Faults((int(rows[row]), fault) for row, fault in faults.items())
        return Converted(found, faults, np.flatnonzero(~kept))

    @cached_property
    def _open_conditions(self) -> list[Condition]:
        """Those that a constant column does not meet once and for all."""
        cells = repeated(self.question.constants, 1)

        def is_met(condition: Condition) -> bool:
            kept, doubts = filters.matching([condition], cells, self.notation)
            return bool(kept[0]) and not doubts

        return [
            one for one in self.question.conditions if not (one.column in cells and is_met(one))
        ]

    def _convert(self, columns: Table, faults: Faults) -> tuple[list[pa.RecordBatch], Faults]:
        question = self.question
        numbers: dict[str, Integers] = {}
        for index, (span, rule) in enumerate(zip(question.spans, self.rules, strict=True)):
            ends = bounds.read(span, rule, columns, self.notation, question, faults.blame)
            ends = self._from_origin(span, rule, *ends, faults) if question.origin else ends
            numbers.update(zip(batches.axis_names(index), ends, strict=True))
        if question.time_span and self.time_rule:
            (cells,) = clocks.ends(question.time_span, columns).values()
            moments = self.notation.places(cells, self.time_rule)[0]
            faults.blame(question.time_span.start, moments.faults | missing.nulls(cells))
            numbers[batches.TIME] = moments.values
        if question.amount is not None:
            cells, decimals = columns[question.amount], 0 if self.rules else question.decimals
            # A weight may well be written with six digits, as bedtools writes depths.
            values = self.notation.numbers.read(
                cells, decimals, bool(self.rules) and question.round
            )
            amounts.check(values, question.allow_negative)
            if self.rules:  # --decimals is then of the ranges, and would not help.
                values.reword("--decimals", _FRACTION)
                values.reword(
                    "lost digits", "may have lost digits: to take it as it is, pass --round"
                )
            faults.blame(question.amount, values.faults | missing.nulls(cells))
            numbers["value"] = values.values
        texts = {
            role: labels.joined([self._text(columns[one], one, role, faults) for one in parts])
            for role, parts in (("key", question.keys), ("label", question.labels))
            if parts
        }
        good = np.ones(len(next(iter(columns.values()))), bool)
        good[list(faults)] = False
        return batches.build(texts, numbers, good, self.unit, self.decimals), faults

    def _from_origin(
        self, span: Span, rule: SpanRule, lows: Integers, highs: Integers, faults: Faults
    ) -> tuple[Integers, Integers]:
        """All sketches of a genome count from 0, so that those of any two formats line up."""
        origin = self.question.origin
        if self.question.may_be_empty:
            for row in [row for row, (_, reason) in faults.items() if reason == BACKWARDS]:
                if highs[row] - rule.extra == lows[row] - 1:
                    del faults[row]
        early = np.flatnonzero(lows < origin).tolist()
        faults.blame(span.start, dict.fromkeys(early, f"is before the first position, {origin}"))
        return lows - origin, highs - origin

    def _text(self, cells: pa.Array, column: Column, role: str, faults: Faults) -> pa.Array:
        if self.typed_labels and role == "label" and cells.type == pa.int64():
            return cells
        strings, reasons = labels.read(cells)
        if self.null_key and role == "key" and cells.null_count:
            cells = strings = pc.if_else(cells.is_valid(), strings, self.null_key)
        faults.blame(column, reasons | missing.nulls(cells))
        return strings


def wanted_rows(sample: Table, question: Question, told: Notation) -> Table:
    """Those that meet the question's conditions, as plain columns."""
    sample = _completed(sample, question)
    kept, _ = filters.matching(question.conditions, sample, told)
    return {column: rows_where(cells, kept) for column, cells in sample.items()}


def repeated(constants: Iterable[tuple[Column, str | None]], count: int) -> Table:
    """Columns of `count` rows, each with one text throughout."""

    def cells(text: str) -> pa.Array:
        raw = text.encode("utf-8", "surrogateescape")
        if len(raw) * count >= 2**31:
            raise InputError(f"the value {excerpt(text)} is too long to stand in every row")
        return binary_array(np.arange(count + 1, dtype=np.int32) * len(raw), raw * count)

    return {
        column: pa.nulls(count, pa.binary()) if text is None else cells(text)
        for column, text in constants
    }


def _completed(columns: Table, question: Question) -> Table:
    """The columns that were read, made plain, and the question's constants."""
    wanted = (one for one in columns if one != question.counted_by)
    plain = {column: layouts.plain(columns[column], column) for column in wanted}
    return {**plain, **repeated(question.constants, len(next(iter(columns.values()))))}


def _outranked_notes(sample: Table, question: Question) -> Iterator[Note]:
    """Some writers keep a folder's column in its files too, and then the two agree."""
    for column, text in question.outranked:
        own = set(kinds.first_texts(labels.read(layouts.plain(sample[column], column))[0]))
        if others := own - {(text or "").strip()}:
            yield Note(
                "column and folder of one name",
                f"Column {column} holds {excerpt(min(others))} in a file whose folder says "
                f"{excerpt(text or '')}. The file's own column was read, but --where leaves out "
                "whole files by their folder's value. If that means another thing, rename the "
                "folders.",
            )
