"""Records by field name: Beam rows, named tuples and dictionaries."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from rangef0_beam.columns import records
from rangef0_beam.columns.question import Column, Figure, Question, Span
from rangef0_beam.errors import InputError


@dataclass(frozen=True)
class RowReader:
    """Takes the named fields of a row, in the order in which a record has them."""

    question: Question

    def key(self, row: Any) -> Any:
        return _one_or_all([field(row, name) for name in self.question.keys])

    def record(self, row: Any) -> Any:
        question, record = self.question, []
        if question.labels:
            record.append(_one_or_all([_needed(row, name) for name in question.labels]))
        spans = [self.extent(row, span) for span in question.spans]
        record += [spans] if question.figure is Figure.BOX else spans
        if question.amount is not None:
            record.append(_needed(row, question.amount))
        return _one_or_all(record)

    def extent(self, row: Any, span: Span) -> Any:
        start, *rest = (_needed(row, name) for name in span.columns)
        half_open, decimals = self.question.half_open, self.question.decimals
        if span.length is not None:
            return records.extent_of_length(start, rest[0], decimals)
        return records.extent(start, rest[0], half_open, decimals) if rest else start


def _one_or_all(values: list[Any]) -> Any:
    return values[0] if len(values) == 1 else tuple(values)


def field(row: Any, name: Column) -> Any:
    value = row
    for step in [name] if isinstance(row, Mapping) and name in row else str(name).split("."):
        try:
            value = value[step] if isinstance(value, Mapping) else getattr(value, str(step))
        except (KeyError, AttributeError):
            raise InputError(f"it has no field {name!r}") from None
    return value


def _needed(row: Any, name: Column) -> Any:
    if (value := field(row, name)) is None:
        raise InputError(f"its field {name!r} is missing")
    return value
