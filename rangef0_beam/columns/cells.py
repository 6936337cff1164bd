"""A column's values as integers, with the rows that could not be read and why."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

Integers = NDArray[Any]  # int64, or Python integers once a value does not fit in that.

NOT_UTF8 = "is not UTF-8: name its code page with --encoding"


class Unreadable(ValueError):
    """Its message completes a sentence that starts with the cell's text."""


@dataclass
class Cells:
    values: Integers
    faults: dict[int, str] = field(default_factory=dict)

    def refuse(self, rows: NDArray[np.bool_] | bool, reason: str) -> None:
        """Marks rows as bad, or all of them. A row keeps the first reason that it was given."""
        for row in np.flatnonzero(np.broadcast_to(rows, len(self.values))).tolist():
            self.faults.setdefault(row, reason)

    def reword(self, part: str, reason: str) -> None:
        """Gives this reason in place of any that holds `part`."""
        self.faults |= {row: reason for row, why in self.faults.items() if part in why}

    def fill(self, rows: NDArray[np.intp], values: Integers) -> None:
        if values.dtype == object:
            self.values = self.values.astype(object)
        self.values[rows] = values


def excerpt(text: str, most: int = 120) -> str:
    """The text as a message may quote it: short, and with control characters spelled out."""
    return repr(text if len(text) <= most else text[:most] + "…")


def narrowed(values: Any) -> Integers:
    """Python integers as int64, if they all fit."""
    try:
        return np.array(values, np.int64)
    except OverflowError:
        return np.array(values, object)


def is_text(kind: pa.DataType) -> bool:
    return kind in (pa.binary(), pa.string())


def read_singly(
    texts: pa.Array,
    unread: NDArray[np.bool_],
    parse: Callable[[str], tuple[int, ...]],
    *outputs: Cells,
) -> None:
    """Reads in Python the rows that a kernel left, each distinct text once.

    `parse` gives one integer for each output. Faults go to the first output.
    """
    if not unread.any():
        return
    rows = np.flatnonzero(unread)
    encoded = texts.take(rows).cast(pa.binary()).fill_null(b"").dictionary_encode()

    def read(raw: bytes) -> tuple[int, ...]:
        if not (text := raw.decode("utf-8", "replace").strip()):
            raise Unreadable("is missing")
        return parse(text)

    read_each(encoded.dictionary.to_pylist(), encoded.indices.to_numpy(), rows, read, *outputs)


def read_each(
    distinct: Iterable[Any],
    codes: NDArray[np.integer],
    rows: NDArray[np.intp],
    read: Callable[[Any], tuple[int, ...]],
    *outputs: Cells,
) -> None:
    """Fills in `rows`, each with what `read` makes of the distinct value that its code numbers."""
    found, reasons = [], {}
    for code, value in enumerate(distinct):
        try:
            found.append(read(value))
        except Unreadable as error:
            found.append((0,) * len(outputs))
            reasons[code] = str(error)
    for output, values in zip(outputs, zip(*found, strict=True), strict=True):
        output.fill(rows, narrowed(values)[codes])
    for index in np.flatnonzero(np.isin(codes, list(reasons))):
        outputs[0].faults[int(rows[index])] = reasons[codes[index]]


def mask(flags: pa.Array) -> NDArray[np.bool_]:
    """A null is false. Arrow's own conversions import pandas, which a small job would feel."""
    if not len(flags):
        return np.zeros(0, bool)
    end = flags.offset + len(flags)
    valid, values = (
        np.unpackbits(np.frombuffer(one, np.uint8), count=end, bitorder="little") if one else True
        for one in flags.buffers()
    )
    result: NDArray[np.bool_] = np.logical_and(values, valid)
    return result[flags.offset :]


def rows_where(column: pa.Array, chosen: NDArray[np.bool_]) -> pa.Array:
    if chosen.all():
        return column
    bits = pa.py_buffer(np.packbits(chosen, bitorder="little"))
    return column.filter(pa.Array.from_buffers(pa.bool_(), len(chosen), [None, bits]))
