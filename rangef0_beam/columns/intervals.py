"""SQL's intervals of months, days and a time, as lengths."""

import numpy as np
import pyarrow as pa

from rangef0_beam.columns.cells import Cells, narrowed
from rangef0_beam.columns.numbers import scaled
from rangef0_beam.columns.times import DAY

_ARROW = np.dtype([("months", "<i4"), ("days", "<i4"), ("time", "<i8")])  # In nanoseconds.
_PARQUET = np.dtype([("months", "<i4"), ("days", "<i4"), ("time", "<u4")])  # In milliseconds.


def from_parquet(raw: pa.Array) -> pa.Array:
    """Arrow reads Parquet's INTERVAL as twelve plain bytes."""
    parts = np.frombuffer(raw.buffers()[1], _PARQUET, raw.offset + len(raw)).astype(_ARROW)
    parts["time"] *= 10**6
    buffers = [raw.buffers()[0], pa.py_buffer(parts.view(np.uint8))]
    return pa.Array.from_buffers(pa.month_day_nano_interval(), len(raw), buffers, offset=raw.offset)


def read(column: pa.Array) -> Cells:
    """Nanoseconds. A day is 24 hours."""
    parts = np.frombuffer(column.buffers()[1] or b"", _ARROW, column.offset + len(column))
    parts = parts[column.offset :]
    days, time = scaled(parts["days"], DAY), parts["time"]
    if any(((part >= 2**62) | (part <= -(2**62))).any() for part in (days, time)):
        cells = Cells(narrowed(days.astype(object) + time.astype(object)))
    else:
        cells = Cells(days + time)
    cells.refuse(parts["months"] != 0, "has months, whose length varies: give it in days")
    return cells
