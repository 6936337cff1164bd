"""Ways round the converter, for the rows of a large log: two runs of digits, a key and a label.

A kernel can take such text straight into a table of sketches that is in the reader's thread, or
else into a checked batch. Whatever it declines is read in the usual way.
"""

from collections.abc import Callable
from typing import NamedTuple

import pyarrow as pa

from rangef0_beam import native
from rangef0_beam.columns.converter import Converter
from rangef0_beam.columns.kinds import NUMBERS
from rangef0_beam.columns.question import Column, Figure
from rangef0_beam.sketches.arrays import array_of, binary_array, int64_array


class Fields(NamedTuple):
    """Text in which each row has `width` fields, and any other line is a comment or no numbers."""

    delimiter: str
    quotes: bool
    width: int
    places: dict[Column, int]
    numeric: set[Column]  # Those that may be read as integers.


class Form(NamedTuple):
    """A range ends at `far` plus `shift`, and plus its start if it goes `by_length`."""

    delimiter: int
    quotes: bool
    width: int
    key: int  # The place of a field, or -1 for none.
    label: int
    start: int
    far: int
    by_length: bool
    shift: int


class Route(NamedTuple):
    form: Form
    like: pa.RecordBatch  # What the usual way would make of such a row.

    def batch(self, text: bytes) -> tuple[int, pa.RecordBatch]:
        """Of whole rows from the start of the text, with the number of their bytes."""
        size, lows, highs, *texts = native.engine.text_columns(text, self.form)
        strings = (one and binary_array(*one).view(pa.string()) for one in texts)
        found = dict(zip(("key", "label"), strings, strict=True))
        found |= {"low": int64_array(lows), "high": int64_array(highs)}
        return size, pa.record_batch([*map(found.get, self.like.schema.names)], self.like.schema)


# Takes whole rows from the start of the text, and gives how many bytes and rows they were.
Shortcut = Callable[[Route, memoryview], tuple[int, int]]


def route(fields: Fields | None, converter: Converter) -> Route | None:
    question = converter.question
    simple = question.is_plain and question.figure is Figure.RANGE and question.amount is None
    if not (native.compiled and fields and simple):
        return None
    if len(question.keys) > 1 or len(question.labels) > 1:
        return None
    if question.constants or question.origin:  # A folder's column is in no field.
        return None
    (span,), (rule,) = question.spans, converter.rules
    if len(ends := span.columns) < 2 or not set(ends) <= fields.numeric:
        return None
    if rule.kind != NUMBERS or rule.decimals or rule.either_order or question.start_scale != 1:
        return None
    # The rule itself says where a range ends, when it is shown one from 0 with 1 as its far field.
    cells = dict.fromkeys(question.columns, b"1") | {span.start: b"0"}
    (like,) = converter.convert({n: array_of([v], pa.binary()) for n, v in cells.items()}).batches
    texts = (fields.places[one[0]] if one else -1 for one in (question.keys, question.labels))
    form = ord(fields.delimiter), fields.quotes, fields.width, *texts, *map(fields.places.get, ends)
    return Route(Form._make([*form, span.length is not None, like["high"][0].as_py() - 1]), like)
