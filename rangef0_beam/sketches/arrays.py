"""NumPy and Arrow columns, checked and laid out as the kernels take them."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray
from xxhash import xxh64_intdigest

from rangef0_beam import native
from rangef0_beam.errors import InputError
from rangef0_beam.sketches import labels, positions

Column = Any  # A NumPy array, an Arrow array or chunked array, a pandas series, or a list.


_MOST_BYTES = 2**31 - 1  # That 32-bit offsets reach.
_TEXT = pa.string(), pa.large_string(), pa.string_view()
_BYTES = pa.binary(), pa.large_binary(), pa.binary_view()


def decoded(column: pa.Array | pa.ChunkedArray) -> pa.Array:
    """The same values in one piece, with no dictionary, runs or views, and every null in the mask.

    Text that may not fit under 32-bit offsets comes with 64-bit ones.
    """
    if isinstance(column, pa.ChunkedArray):
        pieces = [decoded(chunk) for chunk in column.chunks or [pa.nulls(0, column.type)]]
        return pieces[0] if len(pieces) == 1 else pa.concat_arrays(list(map(_roomy, pieces)))
    if isinstance(column, pa.DictionaryArray):
        return _roomy(decoded(column.dictionary)).take(column.indices)
    if isinstance(column, pa.RunEndEncodedArray):
        # The runs are those of the whole array, even if this is a slice of it.
        rows = np.arange(column.offset, column.offset + len(column))
        runs = np.searchsorted(numpy_view(column.run_ends, np.int64), rows, "right")
        return _roomy(decoded(column.values)).take(int64_array(runs))
    if isinstance(column, pa.StructArray) and column.type.num_fields:
        parts, names = list(map(decoded, column.flatten())), [one.name for one in column.type]
        missing = column.is_null() if column.null_count else None
        return pa.StructArray.from_arrays(parts, names, mask=missing)
    return _roomy(column) if isinstance(column, pa.StringViewArray | pa.BinaryViewArray) else column


def _roomy(column: pa.Array) -> pa.Array:
    for kinds in _TEXT, _BYTES:
        if column.type in kinds:
            try:
                return column.cast(kinds[1])
            except pa.ArrowNotImplementedError:  # Arrow 17 cannot cast its view types.
                return pa.array(column.to_pylist(), kinds[1])
    return column


def complete(column: pa.Array | pa.ChunkedArray, name: str, first_row: int = 0) -> pa.Array:
    """The column, decoded. A null raises `InputError`."""
    column = decoded(column)
    if column.null_count:
        raise InputError(f"{name}[{first_row + column.is_null().index(True).as_py()}] is missing")
    return column


def string_buffers(
    strings: pa.Array | pa.ChunkedArray,
) -> tuple[NDArray[np.int32], NDArray[np.uint8]]:
    """The offsets and bytes of text or binary in any layout. A plain array's are not copied.

    A null comes as an empty cell. Where an empty cell has a meaning, call `complete` first.
    """
    strings = decoded(strings)
    if strings.type == pa.null():
        strings = strings.cast(pa.binary())
    elif isinstance(strings.type, pa.FixedSizeBinaryType) and not pa.types.is_decimal(strings.type):
        strings = strings.cast(pa.large_binary())
    kind = strings.type
    if kind not in _TEXT and kind not in _BYTES:
        raise InputError(f"expected a column of text or bytes, not of {kind}")
    if not len(strings):
        return np.zeros(1, np.int32), np.zeros(0, np.uint8)
    if strings.null_count:
        strings = strings.fill_null("")  # Arrow allows any bytes under a null.
    _, offsets, data = strings.buffers()
    text = np.frombuffer(data or b"", np.uint8)
    if kind in (pa.string(), pa.binary()):
        return _words(offsets, np.int32, strings.offset, len(strings) + 1), text
    starts = _words(offsets, np.int64, strings.offset, len(strings) + 1)
    first, last = int(starts.min()), int(starts.max())
    if last - first > _MOST_BYTES:
        raise InputError("a column holds 2 GiB of text or more: give it in smaller batches")
    return (starts - first).astype(np.int32), text[first:last]


def binary_array(offsets: NDArray[np.int32], data: bytes | NDArray[np.uint8]) -> pa.Array:
    """The reverse of `string_buffers`."""
    starts = np.ascontiguousarray(offsets, np.int32)
    buffers = [None, pa.py_buffer(starts), pa.py_buffer(data)]
    return pa.Array.from_buffers(pa.binary(), len(offsets) - 1, buffers)


def int64_array(values: NDArray[Any], present: NDArray[np.bool_] | None = None) -> pa.Array:
    """Null where not `present`. `pa.array` is slower, and imports NumPy's masked arrays."""
    words = pa.py_buffer(np.ascontiguousarray(values, np.int64))
    return pa.Array.from_buffers(pa.int64(), len(values), [_bitmap(present), words])


def _bitmap(flags: NDArray[np.bool_] | None) -> pa.Buffer | None:
    return None if flags is None else pa.py_buffer(np.packbits(flags, bitorder="little"))


def numpy_view(numbers: pa.Array | pa.ChunkedArray, dtype: type[np.number]) -> NDArray[Any]:
    """Numbers in any layout, as `dtype`. A null, or a value that would change, raises `InputError`.

    A plain array of that type is not copied. `to_numpy` imports pandas, which takes longer than a
    small job.
    """
    numbers, wanted = complete(numbers, "values"), pa.from_numpy_dtype(dtype)
    if not len(numbers):
        return np.zeros(0, dtype)
    if (kind := numbers.type) != wanted:
        fault = f"expected a column of {np.dtype(dtype)}, not of {kind}"
        widens = pa.types.is_floating(kind) and wanted == pa.float64()
        if not (pa.types.is_integer(kind) or widens):
            raise InputError(fault)
        try:
            numbers = numbers.cast(wanted)
        except pa.ArrowInvalid as error:
            raise InputError(f"{fault}: {error}") from None
    return _words(numbers.buffers()[1], dtype, numbers.offset, len(numbers))


def _words(buffer: pa.Buffer, dtype: type[np.number], first: int, count: int) -> NDArray[Any]:
    return _aligned(np.frombuffer(buffer, dtype, count, first * np.dtype(dtype).itemsize))


def _aligned(array: NDArray[Any]) -> NDArray[Any]:
    """Memory that was read from a stream may start at any byte."""
    return array if array.flags.aligned else array.copy()


def array_of(values: Sequence[Any] | NDArray[Any], kind: pa.DataType) -> pa.Array:
    """`pa.array`, which imports pandas too, is left to the rarer types."""
    if kind == pa.float64():
        numbers = pa.py_buffer(np.array(values, np.float64))
        return pa.Array.from_buffers(kind, len(values), [None, numbers])
    present = np.array([one is not None for one in values]) if None in values else None
    if kind == pa.bool_():
        bits = _bitmap(np.array(values, bool))
        return pa.Array.from_buffers(kind, len(values), [_bitmap(present), bits])
    if kind == pa.int64() or pa.types.is_timestamp(kind):
        return int64_array(np.array([one or 0 for one in values], np.int64), present).view(kind)
    if kind not in (pa.binary(), pa.string()):
        return pa.array(values, kind)
    cells = [b"" if one is None else one if kind == pa.binary() else one.encode() for one in values]
    offsets = np.cumsum([0, *map(len, cells)], dtype=np.int32)
    buffers = [_bitmap(present), pa.py_buffer(offsets), pa.py_buffer(b"".join(cells))]
    return pa.Array.from_buffers(kind, len(values), buffers)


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
        column = complete(column, name)
        if pa.types.is_integer(column.type):
            column = numpy_view(column, np.uint64 if column.type == pa.uint64() else np.int64)
        elif pa.types.is_nested(column.type):
            raise InputError(f"{name} must hold integers, not {column.type}")
        else:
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
        and not -(2**63) <= array.min() <= int(array.max()) < 2**63
    ):
        return array.astype(object)
    return _aligned(np.ascontiguousarray(array, np.int64))


def fingerprints(column: Column, name: str = "labels") -> NDArray[np.uint64]:
    """`labels.fingerprint` of each row. A row of an Arrow struct is a tuple."""
    if isinstance(column, str | bytes):
        raise InputError(f"{name} must be an array with one label for each row, not {column!r}")
    if isinstance(column, pa.Array | pa.ChunkedArray):
        found, row = [], 0
        for chunk in column.chunks if isinstance(column, pa.ChunkedArray) else [column]:
            found.append(_arrow_fingerprints(chunk, name, row))
            row += len(chunk)
        return found[0] if len(found) == 1 else np.concatenate([np.zeros(0, np.uint64), *found])
    if isinstance(column, np.ndarray) and column.ndim == 1:
        if column.dtype.kind in "iu":
            return _integer_fingerprints(integers(column, name))
        if column.dtype.kind == "U" and _suits_arrow(column):
            return fingerprints(pa.array(column), name)
    return np.array(each(labels.fingerprint, column, name), np.uint64)


def _suits_arrow(texts: NDArray[np.str_]) -> bool:
    """Arrow cuts NumPy's text at the first NUL, and refuses surrogates and swapped bytes."""
    if not (texts.dtype.isnative and texts.size and texts.itemsize):
        return False
    codes = np.ascontiguousarray(texts).view(np.uint32).reshape(len(texts), -1)
    cut = (codes[:, :-1] == 0) & (codes[:, 1:] != 0)
    return not (cut.any() or (codes >> 11 == 0xD800 >> 11).any())


def _arrow_fingerprints(chunk: pa.Array, name: str, first_row: int) -> NDArray[np.uint64]:
    column = complete(chunk, name, first_row)
    kind = column.type
    if pa.types.is_struct(kind) and kind.num_fields:
        parts = [_arrow_fingerprints(part, name, first_row) for part in column.flatten()]
        return tuple_fingerprints(parts)
    if pa.types.is_integer(kind):
        return _integer_fingerprints(integers(column, name))
    if kind in _TEXT or kind in _BYTES:
        return _string_fingerprints(column, labels.TEXT if kind in _TEXT else labels.BYTES)
    return np.array(each(labels.fingerprint, column.to_pylist(), name, first_row), np.uint64)


def _integer_fingerprints(numbers: NDArray[Any]) -> NDArray[np.uint64]:
    if native.compiled and numbers.dtype == np.int64:
        return native.engine.hash_rows(numbers.view(np.uint64)[:, None], labels.INTEGER)
    return np.array([labels.fingerprint(number) for number in numbers.tolist()], np.uint64)


def _string_fingerprints(strings: pa.Array, seed: int) -> NDArray[np.uint64]:
    if len(strings) > 1 and strings.nbytes > _MOST_BYTES:
        halves = strings[: len(strings) // 2], strings[len(strings) // 2 :]
        return np.concatenate([_string_fingerprints(half, seed) for half in halves])
    offsets, data = string_buffers(strings)
    if native.compiled:
        return native.engine.hash_strings(offsets, data, seed)
    cells = (data.data[start:end] for start, end in pairwise(offsets.tolist()))
    return np.array([xxh64_intdigest(cell, seed) for cell in cells], np.uint64)


def tuple_fingerprints(parts: list[NDArray[np.uint64]]) -> NDArray[np.uint64]:
    """The fingerprints of tuples, from those of their parts."""
    rows = np.stack(parts, axis=1)
    if native.compiled:
        return native.engine.hash_rows(rows, labels.TUPLE)
    return np.array([labels.tuple_fingerprint(row) for row in rows.tolist()], np.uint64)


def each(convert: Any, column: Column, name: str, first_row: int = 0) -> list[int]:
    converted: list[int] = []
    try:
        for value in column:
            converted.append(convert(value))
    except InputError as error:
        raise InputError(f"{name}[{first_row + len(converted)}]: {error}") from None
    return converted
