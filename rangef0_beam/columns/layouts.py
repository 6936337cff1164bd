"""Arrow has many layouts for one kind of value. Everything past this module meets only one."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from rangef0_beam.columns.question import Column
from rangef0_beam.errors import InputError
from rangef0_beam.sketches.arrays import binary_array, decoded


def plain(cells: pa.Array | pa.ChunkedArray, column: Column) -> pa.Array:
    """The column in one piece, and in one of the types that the readers of values know."""
    cells = decoded(cells)
    if isinstance(cells, pa.ExtensionArray):
        uuids = cells.type.extension_name == "arrow.uuid"
        cells = _hexadecimal(cells.storage, [8, 12, 16, 20]) if uuids else decoded(cells.storage)
    kind = cells.type
    if pa.types.is_fixed_size_binary(kind):
        return _hexadecimal(cells, [])
    if pa.types.is_nested(kind):
        raise InputError(f"column {column} holds a {kind}, not one value; use a dotted path")
    if kind == pa.large_binary():
        return cells.cast(pa.binary())
    if kind in (pa.large_string(), pa.null()):
        return cells.cast(pa.string())
    return cells


def _hexadecimal(ids: pa.Array, dashes: list[int]) -> pa.Array:
    """Binary ids of one length, as text files spell them."""
    size = ids.type.byte_width
    raw = ids.buffers()[1][size * ids.offset : size * (ids.offset + len(ids))]
    digits = np.frombuffer(raw.to_pybytes().hex().encode(), np.uint8).reshape(len(ids), 2 * size)
    text = np.ascontiguousarray(np.insert(digits, dashes, ord("-"), axis=1))
    spelled = binary_array(np.arange(len(ids) + 1, dtype=np.int32) * text.shape[1], text.ravel())
    return pc.if_else(ids.is_valid(), spelled, None)
