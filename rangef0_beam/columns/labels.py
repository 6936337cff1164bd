"""Keys and labels from columns. They are text, so that one id is the same in every format."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from rangef0_beam.columns.cells import NOT_UTF8
from rangef0_beam.sketches.arrays import string_buffers


def read(cells: pa.Array) -> tuple[pa.Array, dict[int, str]]:
    """A plain column as strings, and the rows that are none."""
    if cells.type != pa.binary():
        return cells.cast(pa.string()), {}
    offsets, data = string_buffers(cells)
    if data[offsets[0] : offsets[-1]].max(initial=0) < 128:
        return cells.view(pa.string()), {}
    try:
        return cells.cast(pa.string()), {}
    except pa.ArrowInvalid:
        pass
    faults = {}
    suspects = pc.invert(pc.string_is_ascii(cells.view(pa.string()))).fill_null(False)
    for row in np.flatnonzero(suspects.to_numpy(zero_copy_only=False)).tolist():
        try:
            cells[row].as_py().decode()
        except UnicodeDecodeError:
            faults[row] = NOT_UTF8
    return cells.view(pa.string()), faults


def joined(parts: list[pa.Array]) -> pa.Array:
    """Several columns make a struct, whose rows stand for tuples."""
    if len(parts) == 1:
        return parts[0]
    return pa.StructArray.from_arrays(parts, [str(i) for i in range(1, len(parts) + 1)])
