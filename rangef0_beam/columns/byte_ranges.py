"""A closed range of numbers in one cell, as HTTP writes it: `bytes 0-599/2000`, `bytes=0-599`."""

import re

import pyarrow as pa
import pyarrow.compute as pc

from rangef0_beam.columns.cells import Cells, mask
from rangef0_beam.columns.numbers import NumberStyle

_RANGE = r"^\s*(?:(?i:bytes)[ =]\s*)?(?P<first>\d+)-(?P<last>\d+)(?:/(?:\d+|\*))?\s*$"


def is_range(text: str) -> bool:
    return bool(re.match(_RANGE, text, re.ASCII))


def read(column: pa.Array) -> tuple[Cells, Cells]:
    """The first and last position of each row. The first of the two carries the faults."""
    parts = pc.extract_regex(column.cast(pa.binary()), _RANGE)
    first, last = (NumberStyle(".").read(part.fill_null(b"0"), 0) for part in parts.flatten())
    reason = "is not one range with both its ends, such as 0-599 or bytes 0-599/2000"
    first.refuse(mask(parts.is_null()), reason)
    first.refuse(last.values < first.values, "ends before it starts")
    return first, last
