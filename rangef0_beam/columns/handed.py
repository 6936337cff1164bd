"""Converted batches that have passed through a user's own steps, which may have changed anything.

pandas and Polars give text back in other layouts, and a filter or a join can bring in nulls.
"""

from collections.abc import Iterator

import pyarrow as pa

from rangef0_beam.columns import amounts, batches, labels, layouts
from rangef0_beam.columns.cells import Cells, mask
from rangef0_beam.columns.numbers import NumberStyle
from rangef0_beam.columns.spans import SpanRule
from rangef0_beam.errors import InputError

_MOST_ROWS = 1 << 20  # So that a column of text fits the layout with 32-bit offsets.


def checked(element: pa.RecordBatch | pa.Table) -> Iterator[pa.RecordBatch]:
    """The same rows as a reader would have given them."""
    if not isinstance(element, pa.RecordBatch | pa.Table):
        raise InputError(f"expected an Arrow batch, as the type hint says, not {type(element)}")
    for whole in element.to_batches() if isinstance(element, pa.Table) else [element]:
        if _is_plain(whole) or not batches.is_converted(whole):
            yield whole
            continue
        for start in range(0, whole.num_rows, _MOST_ROWS):
            yield from _rebuilt(whole.slice(start, _MOST_ROWS))


def _is_plain(batch: pa.RecordBatch) -> bool:
    for name, column in zip(batch.schema.names, batch.columns, strict=True):
        if name == batches.PART and pa.types.is_dictionary(column.type):
            continue
        several = pa.types.is_struct(column.type) and column.type.num_fields > 1
        wanted = pa.string() if name in batches.TEXTS else pa.int64()
        for part in column.flatten() if several else [column]:
            if part.type != wanted or part.null_count:
                return False
    return True


def _rebuilt(batch: pa.RecordBatch) -> list[pa.RecordBatch]:
    names = batch.schema.names
    texts = {
        name: _text(batch.column(name), name)
        for name in (*batches.TEXTS, batches.PART)
        if name in names
    }
    numbers = {name: _numbers(batch.column(name), name) for name in batches.number_names(batch)}
    rule = SpanRule("", packed=True, narrow="label" in names or "low2" in names)
    for name, cells in numbers.items():
        amounts.check(cells, True) if name == "value" else rule.alone(cells, cells.values)
        _refuse(name, cells.faults)
    values = {name: cells.values for name, cells in numbers.items()}
    built = batches.build(texts, values, None, *batches.scale_of(batch))
    return [one.replace_schema_metadata(batch.schema.metadata) for one in built]


def _text(column: pa.Array, name: str) -> pa.Array:
    """A label of integers or bytes keeps its type, and so its fingerprint."""
    _refuse_nulls(column, name)
    if pa.types.is_struct(column.type):
        return labels.joined([_text(part, name) for part in column.flatten()])
    _refuse_nulls(column := layouts.plain(column, name), name)
    if name == "label" and (pa.types.is_integer(column.type) or column.type == pa.binary()):
        return column
    strings, faults = labels.read(column)
    _refuse(name, faults)
    return strings


def _numbers(column: pa.Array, name: str) -> Cells:
    _refuse_nulls(column := layouts.plain(column, name), name)
    return NumberStyle(".").read(column, 0)


def _refuse_nulls(column: pa.Array, name: str) -> None:
    if column.null_count:
        _refuse(name, {int(mask(column.is_null()).argmax()): "is missing"})


def _refuse(name: str, faults: dict[int, str]) -> None:
    for row, reason in sorted(faults.items())[:1]:
        raise InputError(f"an Arrow batch, row {row + 1}, column {name}: its value {reason}")
