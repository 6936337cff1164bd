"""Named fields on Beam: the schemas of rows and results, and a caller's own Arrow batches."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from decimal import Decimal
from typing import Any, Optional

import apache_beam as beam
from apache_beam.typehints.row_type import RowTypeConstraint
from apache_beam.typehints.schemas import named_fields_from_element_type

from rangef0_beam import notes
from rangef0_beam.columns import labels
from rangef0_beam.columns.converter import Converter, Table
from rangef0_beam.columns.question import Question
from rangef0_beam.columns.steps import Met, Steps
from rangef0_beam.errors import InputError
from rangef0_beam.io import handing, reader, splits
from rangef0_beam.io.dialect import Dialect
from rangef0_beam.measures.measure import bad_record
from rangef0_beam.sketches.estimate import Estimate, Number
from rangef0_beam.transforms import dead_letters, gathering
from rangef0_beam.transforms.combining import Collection

AMOUNTS = (Decimal, int, float, str)

_AMOUNT_FIELDS = ("value", "lower", "upper")


def check_names(question: Question, element_type: Any) -> None:
    """Refuses a field that the rows' schema lacks, when the pipeline is built."""
    known = _schema(element_type)
    for name in question.columns:
        if not isinstance(name, str):
            raise ValueError(f"the fields of rows go by name, not by the number {name}")
        if known and name.partition(".")[0] not in known:
            raise ValueError(f"there is no field {name!r}; the fields are {', '.join(known)}")


def result_rows(
    results: Collection, question: Question, element_type: Any, kind: type
) -> Collection:
    """From (key, Estimate) to rows of the key's fields and the estimate's."""
    key, shared = question.keys, question.may_have_whole
    known, names = _schema(element_type), [str(name).replace(".", "_") for name in key]
    own: list[tuple[str, Any]] = [*((name, kind) for name in _AMOUNT_FIELDS), ("exact", bool)]
    own += [("share", Optional[float])] * shared  # noqa: UP045
    if clashes := set(names) & set(dict(own)):
        raise ValueError(f"the key field {clashes.pop()!r} has the name of a result field")

    def row(parts: Any, estimate: Estimate) -> Any:
        amounts = {name: _amount(getattr(estimate, name), kind) for name in _AMOUNT_FIELDS}
        keys = dict(zip(names, [parts] if len(names) == 1 else parts, strict=True))
        share = {"share": estimate.share} if shared else {}
        return beam.Row(**keys, **amounts, exact=estimate.exact, **share)

    schema = RowTypeConstraint.from_fields([(n, known.get(n, Any)) for n in names] + own)
    step = beam.MapTuple(row) if key else beam.Map(lambda estimate: row((), estimate))
    return results | "ToRows" >> step.with_output_types(schema)


def _amount(number: Number, kind: type) -> Any:
    """Only a float may lose digits. Beam's integers have 64 bits."""
    if kind is int and not (number == int(number) and abs(int(number)) < 2**63):
        raise InputError(f"the answer {number} is no 64-bit integer: ask for float or str amounts")
    return f"{Decimal(number):f}" if kind is str else kind(number)


class Convert(beam.DoFn):
    """Takes a caller's own Arrow batches, or lists of rows, the way that a file's columns go."""

    def __init__(self, question: Question, tolerant: bool) -> None:
        self._question, self._tolerant, self._log = question, tolerant, notes.Log()
        self._dialect = handing.in_one_zone(question, Dialect(decimal_mark="."))[1]

    def start_bundle(self) -> None:
        self._steps: dict[Converter, Steps | None] = {}
        self._met = Met()

    def process(self, element: Any, within: Any, outside: Any) -> Iterator[Any]:
        question = self._question
        if isinstance(element, list):
            columns, rows, bad = gathering.columns_of(element, question)
            yield from self._letters(bad)
            if rows:
                yield from self._convert(
                    columns, gathering.with_whole_key(question), rows, (within, outside)
                )
            return
        for picked in handing.columns_of(element, question.columns):
            yield from self._convert(picked, question, None, (within, outside))

    def _convert(
        self, columns: Table, question: Question, rows: list[Any] | None, given: reader.Given
    ) -> Iterator[Any]:
        # Batches share no sample, so nothing may be guessed from one: the mark is a point.
        converter = Converter.for_sample(columns, question, self._dialect.notation())
        converter = replace(converter, typed_labels=rows is not None)
        piece = splits.typed_piece(converter, columns, "an Arrow batch")
        if rows is None:
            yield from self._letters((one, InputError(str(one))) for one in piece.bad)
        else:
            sources = ((rows[(one.line or 0) - 1], one) for one in piece.bad)
            yield from self._letters(
                (row, bad_record(row, f"its field {one.column!r} {one.reason}"))
                for row, one in sources
            )
        if not piece.batches:
            return
        alike = replace(converter, notes=())
        if alike not in self._steps:
            self._steps[alike] = reader.steps_of(alike, self._dialect, given)
        steps = self._steps[alike]
        self._log.tell([*piece.notes, *(steps.notes if steps else ())])
        for batch in piece.batches:
            self._log.tell(labels.notes(batch, "An Arrow batch") if rows is None else ())
            yield from (
                steps.apply(batch, self._met if question.window else Met()) if steps else [batch]
            )

    def _letters(self, bad: Iterable[tuple[Any, InputError]]) -> Iterator[Any]:
        for element, error in bad:
            if not self._tolerant:
                raise error
            yield dead_letters.letter(element, str(error))


def _schema(element_type: Any) -> dict[str, Any]:
    try:
        return dict(named_fields_from_element_type(element_type))
    except (TypeError, ValueError):
        return {}
