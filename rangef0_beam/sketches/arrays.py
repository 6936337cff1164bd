"""NumPy and Arrow columns, checked and laid out as the kernels take them."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from rangef0_beam import native
from rangef0_beam.errors import InputError
from rangef0_beam.sketches import labels, positions

Column = Any  # A NumPy array, an Arrow array or chunked array, a pandas series, or a list.


def string_buffers(strings: pa.Array) -> tuple[NDArray[np.int32], NDArray[np.uint8]]:
    """The offsets and bytes of an Arrow string or binary array, without a copy."""
    _, offsets, data = strings.buffers()
    if not len(strings):
        return np.zeros(1, np.int32), np.zeros(0, np.uint8)
    starts = np.frombuffer(offsets, np.int32, len(strings) + 1, 4 * strings.offset)
    return starts, np.frombuffer(data or b"", np.uint8)


def binary_array(offsets: NDArray[np.int32], data: bytes | NDArray[np.uint8]) -> pa.Array:
    """The reverse of `string_buffers`."""
    buffers = [None, pa.py_buffer(offsets), pa.py_buffer(data)]
    return pa.Array.from_buffers(pa.binary(), len(offsets) - 1, buffers)


def int64_array(values: NDArray[Any]) -> pa.Array:
    """`pa.array` is slower, and imports NumPy's masked arrays."""
    words = pa.py_buffer(np.ascontiguousarray(values, np.int64))
    return pa.Array.from_buffers(pa.int64(), len(values), [None, words])


def numpy_view(numbers: pa.Array, dtype: type[np.number]) -> NDArray[Any]:
    """An array without nulls. `to_numpy` imports pandas, which takes longer than a small job."""
    offset = numbers.offset * np.dtype(dtype).itemsize
    return np.frombuffer(numbers.buffers()[1] or b"", dtype, len(numbers), offset * bool(numbers))


def array_of(values: Sequence[Any], kind: pa.DataType) -> pa.Array:
    """`pa.array`, which imports pandas too, is left to the rarer types."""
    if kind == pa.float64():
        numbers = pa.py_buffer(np.array(values, np.float64))
        return pa.Array.from_buffers(kind, len(values), [None, numbers])
    if kind not in (pa.binary(), pa.string()) or None in values:
        return pa.array(values, kind)
    cells = values if kind == pa.binary() else [value.encode() for value in values]
    offsets = np.cumsum([0, *map(len, cells)], dtype=np.int32)
    return binary_array(offsets, b"".join(cells)).view(kind)


def ranges(
    lows: Column, highs: Column, names: "Column | None"
) -> tuple[NDArray[Any], NDArray[Any], NDArray[np.uint64] | None]:
    """Closed ranges and their labels' fingerprints. The first bad row raises `InputError`."""
    first, last = integers(lows, "lows"), integers(highs, "highs")
    hashes = None if names is None else fingerprints(names)
    same_length(first, last, hashes)
    wide = object in (first.dtype, last.dtype)
    for row in range(len(first)) if wide else np.flatnonzero(last < first)[:1]:
        try:
            positions.place(first[row], last[row], None if hashes is None else "any label")
        except InputError as error:
            raise InputError(f"row {row}: {error}") from None
    return first, last, hashes


def same_length(*columns: NDArray[Any] | None) -> None:
    lengths = [len(column) for column in columns if column is not None]
    if len(set(lengths)) > 1:
        raise InputError(f"the arrays must have one length, not {lengths}")


def integers(column: Column, name: str) -> NDArray[Any]:
    """The column as int64, or as Python integers if some do not fit in that."""
    if isinstance(column, pa.Array | pa.ChunkedArray):
        _refuse_nulls(column, name)
        column = column.to_numpy(zero_copy_only=False)
    elif np.ma.is_masked(column):
        raise InputError(f"{name}[{np.flatnonzero(column.mask)[0]}] is missing")
    # A list goes through objects, since NumPy turns a mix of large integers into floats.
    array = np.asarray(column, None if hasattr(column, "dtype") else object)
    if array.ndim != 1:
        raise InputError(f"{name} must have one dimension, not {array.ndim}")
    if array.dtype.kind not in "iuO" and array.size:
        raise InputError(f"{name} must hold integers, not {array.dtype}")
    if array.dtype == object:
        array = np.array(each(positions.integer, array, name), object)
    if (
        array.dtype.kind != "i"
        and array.size
        and not -(2**63) <= array.min() <= array.max() < 2**63
    ):
        return array.astype(object)
    return np.ascontiguousarray(array, np.int64)


def fingerprints(column: Column, name: str = "labels") -> NDArray[np.uint64]:
    """`labels.fingerprint` of each row. A row of an Arrow struct is a tuple."""
    if isinstance(column, str | bytes):
        raise InputError(f"{name} must be an array with one label for each row, not {column!r}")
    if isinstance(column, np.ndarray) and column.ndim == 1 and column.dtype.kind in "iuU":
        column = pa.array(column)
    if isinstance(column, pa.ChunkedArray):
        _refuse_nulls(column, name)
        return np.concatenate([np.zeros(0, np.uint64), *map(fingerprints, column.chunks)])
    if not isinstance(column, pa.Array):
        return np.array(each(labels.fingerprint, column, name), np.uint64)
    _refuse_nulls(column, name)
    kind = column.type
    if pa.types.is_dictionary(kind):
        return fingerprints(column.dictionary_decode(), name)
    if pa.types.is_struct(kind):
        return tuple_fingerprints([fingerprints(part, name) for part in column.flatten()])
    if native.compiled:
        for narrow, large, seed in (
            (pa.string(), pa.large_string(), labels.TEXT),
            (pa.binary(), pa.large_binary(), labels.BYTES),
        ):
            if kind == narrow or (kind == large and column.nbytes < 2**31):
                return native.engine.hash_strings(*string_buffers(column.cast(narrow)), seed)
        if pa.types.is_integer(kind) and (numbers := integers(column, name)).dtype == np.int64:
            return native.engine.hash_rows(numbers.view(np.uint64)[:, None], labels.INTEGER)
    return fingerprints(column.to_pylist(), name)


def tuple_fingerprints(parts: list[NDArray[np.uint64]]) -> NDArray[np.uint64]:
    """The fingerprints of tuples, from those of their parts."""
    rows = np.stack(parts, axis=1)
    if native.compiled:
        return native.engine.hash_rows(rows, labels.TUPLE)
    return np.array([labels.tuple_fingerprint(row) for row in rows.tolist()], np.uint64)


def _refuse_nulls(column: pa.Array, name: str) -> None:
    if column.null_count:
        raise InputError(f"{name}[{column.is_null().index(True).as_py()}] is missing")


def each(convert: Any, column: Column, name: str) -> list[int]:
    converted: list[int] = []
    try:
        for value in column:
            converted.append(convert(value))
    except InputError as error:
        raise InputError(f"{name}[{len(converted)}]: {error}") from None
    return converted
