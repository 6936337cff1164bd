"""A result's columns: the key's under their own names and types, and then the function's own."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

from rangef0_beam.columns import typed_keys
from rangef0_beam.errors import InputError
from rangef0_beam.io import key_columns
from rangef0_beam.io.parts import columns_in
from rangef0_beam.notes import Note


class Key(NamedTuple):
    """One column of a key."""

    field: pa.Field
    like: pa.Array  # No rows, but any categories.

    @staticmethod
    def of(name: str, kind: pa.DataType) -> "Key":
        return Key(pa.field(name, kind), pa.nulls(0, kind))


def key_names(wanted: Sequence[str], own: Sequence[str]) -> tuple[list[str], list[Note]]:
    """A name that is taken gets a suffix. Spark and SQL take no heed of case."""
    names, notes = list[str](), []
    for asked in wanted:
        name = asked
        while name.lower() in own or name in names or (name != asked and name in wanted):
            name += "_key"
        if name != asked:
            text = f"The result has another column {asked!r}, so that of the key is {name!r}."
            notes.append(Note(f"key called {asked}", text))
        names.append(name)
    return names, notes


def conformed(batch: pa.RecordBatch, schema: pa.Schema) -> list[pa.Array]:
    """The function's own columns. One that the batch lacks is null."""

    def column(wanted: pa.Field) -> pa.Array:
        if wanted.name not in batch.schema.names:
            return pa.nulls(len(batch), wanted.type)
        cells = batch.column(wanted.name)
        if wanted.type == cells.type:
            return cells
        try:
            # Only by way of text does a number become the double that is nearest to it.
            by_text = not pa.types.is_timestamp(cells.type)
            return (cells.cast(pa.string()) if by_text else cells).cast(wanted.type)
        except pa.ArrowInvalid as error:
            cure = "; pass floats=True" * ("value" in schema.names)
            raise InputError(
                f"the result's column {wanted.name} is a {wanted.type}, which cannot hold all "
                f"that it should: {error}{cure}"
            ) from None

    return list(map(column, schema))


def widened(schema: pa.Schema, batches: Sequence[pa.RecordBatch]) -> pa.Schema:
    """With types that hold the columns of all these batches."""

    def widest(own: pa.Field) -> pa.Field:
        kinds = {b.schema.field(own.name).type for b in batches if own.name in b.schema.names}
        if kinds <= {own.type} or own.type == pa.float64():
            return own
        if pa.types.is_timestamp(own.type):
            fine = any(one.unit == "ns" for one in kinds)
            return own.with_type(pa.timestamp("ns" if fine else "us", own.type.tz))
        if pa.float64() in kinds:
            return own.with_type(pa.float64())
        decimals = [one for one in (*kinds, own.type) if pa.types.is_decimal(one)]
        places = max(one.scale for one in decimals)
        # A decimal with fewer places may use the digits that it has to spare.
        roomy = all(
            one.precision <= 38 and (one.scale == places or one not in kinds) for one in decimals
        )
        return own.with_type(pa.decimal128(38, places) if roomy else pa.decimal256(76, places))

    return pa.schema(map(widest, schema))


def sorted_table(
    batches: Sequence[pa.RecordBatch], keys: Sequence[Key], schema: pa.Schema
) -> tuple[pa.Table, list[Note]]:
    """By key and then by window. Other rows keep their order."""
    names, notes = key_names([one.field.name for one in keys], schema.names)
    schema = widened(schema, batches)
    texts = pa.schema([*((name, pa.string()) for name in names), *schema])
    rows = [[*key_columns.parts_in(one), *conformed(one, schema)] for one in batches]
    table = pa.Table.from_batches([pa.record_batch(one, schema=texts) for one in rows], texts)
    columns = columns_in(table) if len(table) else {f.name: pa.nulls(0, f.type) for f in texts}
    notes += _lookalikes([columns[name] for name in names], keys)
    order, fields = {}, []
    for name, key in zip(names, keys, strict=True):
        values = typed_keys.values(columns[name], key.like.type)
        cells = columns[name] = typed_keys.laid_out(values, key.like)
        sortable = values.cast(pa.float64()) if values.type == pa.float16() else values
        order[name] = cells.indices if getattr(cells.type, "ordered", False) else sortable
        fields.append(pa.field(name, cells.type, metadata=key.field.metadata))
        if cells.type in (pa.string_view(), pa.binary_view()):  # Arrow cannot take from these.
            columns[name] = values
    order |= {name: columns[name] for name in schema.names if name == "window_start"}
    if order:
        places = pc.sort_indices(pa.table(order), [(name, "ascending") for name in order])
        columns = {name: cells.take(places) for name, cells in columns.items()}
    for field, key in zip(fields, keys, strict=True):
        if columns[field.name].type != field.type:
            columns[field.name] = typed_keys.laid_out(columns[field.name], key.like)
    return pa.table(columns, pa.schema([*fields, *schema])), notes


def _lookalikes(parts: list[pa.Array], keys: Sequence[Key]) -> Iterator[Note]:
    """Only text can look like other text."""
    kinds = {typed_keys.plain_type(one.like.type, one.field.name) for one in keys}
    if kinds & {pa.string(), pa.binary()} and len(parts[0]):
        table = key_columns.of_texts(parts, len(parts[0]))
        yield from key_columns.notes(lambda: [table])
