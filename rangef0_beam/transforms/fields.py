"""Named fields on Beam: the schemas of rows and results, and a caller's own Arrow batches."""

from collections.abc import Iterator
from decimal import Decimal
from typing import Any

import apache_beam as beam
import pyarrow as pa
from apache_beam.typehints.row_type import RowTypeConstraint
from apache_beam.typehints.schemas import named_fields_from_element_type

from rangef0_beam import notes
from rangef0_beam.columns.converter import Converter
from rangef0_beam.columns.names import Fields
from rangef0_beam.columns.notation import Notation
from rangef0_beam.columns.numbers import NumberStyle
from rangef0_beam.columns.question import Column, Question
from rangef0_beam.errors import InputError
from rangef0_beam.io import splits
from rangef0_beam.sketches.estimate import Estimate, Number
from rangef0_beam.transforms import dead_letters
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
    results: Collection, key: tuple[Column, ...], element_type: Any, kind: type
) -> Collection:
    """From (key, Estimate) to rows of the key's fields and the estimate's."""
    known, names = _schema(element_type), [str(name).replace(".", "_") for name in key]
    own = [*((name, kind) for name in _AMOUNT_FIELDS), ("exact", bool)]
    if clashes := set(names) & set(dict(own)):
        raise ValueError(f"the key field {clashes.pop()!r} has the name of a result field")

    def row(parts: Any, estimate: Estimate) -> Any:
        amounts = {name: _amount(getattr(estimate, name), kind) for name in _AMOUNT_FIELDS}
        keys = dict(zip(names, [parts] if len(names) == 1 else parts, strict=True))
        return beam.Row(**keys, **amounts, exact=estimate.exact)

    schema = RowTypeConstraint.from_fields([(n, known.get(n, Any)) for n in names] + own)
    step = beam.MapTuple(row) if key else beam.Map(lambda estimate: row((), estimate))
    return results | "ToRows" >> step.with_output_types(schema)


def _amount(number: Number, kind: type) -> Any:
    """Only a float may lose digits. Beam's integers have 64 bits."""
    if kind is int and not (number == int(number) and abs(int(number)) < 2**63):
        raise InputError(f"the answer {number} is no 64-bit integer: ask for float or str amounts")
    return f"{Decimal(number):f}" if kind is str else kind(number)


class ConvertBatches(beam.DoFn):
    """Checks a caller's own Arrow batches as those of a Parquet file are checked."""

    def __init__(self, question: Question, tolerant: bool) -> None:
        self._question, self._tolerant, self._log = question, tolerant, notes.Log()

    def process(self, element: pa.RecordBatch | pa.Table) -> Iterator[Any]:
        for batch in element.to_batches() if isinstance(element, pa.Table) else [element]:
            if not batch.num_rows:
                continue
            columns = Fields.of(batch.schema, self._question.columns).pick(batch)
            # Batches share no sample, so nothing may be guessed from one: the mark is a point.
            converter = Converter.for_sample(columns, self._question, Notation(NumberStyle(".")))
            piece = splits.typed_piece(converter, columns, "an Arrow batch")
            if piece.bad and not self._tolerant:
                raise InputError(str(piece.bad[0]))
            yield from (dead_letters.letter(row, str(row)) for row in piece.bad)
            self._log.tell(piece.notes)
            yield from piece.batches


def _schema(element_type: Any) -> dict[str, Any]:
    try:
        return dict(named_fields_from_element_type(element_type))
    except (TypeError, ValueError):
        return {}
