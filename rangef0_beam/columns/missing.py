"""Cells that say that there is no value, as the end of what is still going on does."""

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from rangef0_beam.columns.cells import is_text, mask, rows_where
from rangef0_beam.sketches.arrays import numpy_view, string_buffers

OPEN_WORDS = frozenset(["", "-", "unknown", "infinity", "+infinity", "inf"])
WORDS = OPEN_WORDS | {"null", "none", "nan", "nat", "na", "n/a", "\\n"}


def find(cells: pa.Array, words: frozenset[str] = WORDS) -> NDArray[np.bool_]:
    found = mask(cells.is_null()) if cells.null_count else np.zeros(len(cells), bool)
    if pa.types.is_floating(cells.type):
        floats = cells.to_numpy(zero_copy_only=False)
        found |= np.isnan(floats) | (floats == np.inf)
    elif pa.types.is_temporal(cells.type):
        found |= infinities(cells) > 0
    elif is_text(cells.type) and len(cells):
        offsets, data = string_buffers(cells)
        firsts = data.take(offsets[:-1], mode="clip") if len(data) else np.zeros(1, np.uint8)
        lasts = data.take(offsets[1:] - 1, mode="clip") if len(data) else firsts
        # No such word starts or ends with a digit, which rules out nearly every value.
        wordy = (offsets[1:] == offsets[:-1]) | ((firsts - 48 > 9) & (lasts - 48 > 9))
        if wordy.any():
            distinct = rows_where(cells.view(pa.binary()), wordy & ~found).dictionary_encode()
            texts = (
                one.decode("latin-1").strip().lower() for one in distinct.dictionary.to_pylist()
            )
            verdicts = np.array([text in words for text in texts], bool)
            found[wordy & ~found] = verdicts[numpy_view(distinct.indices, np.int32)]
    return found


def infinities(cells: pa.Array) -> NDArray[np.int8]:
    """1 or -1 for a time or a date that is infinite, and otherwise 0.

    PostgreSQL and DuckDB write those as the numbers at the two ends of the type.
    """
    if not (pa.types.is_timestamp(cells.type) or cells.type == pa.date32()):
        return np.zeros(len(cells), np.int8)
    kind, same = (np.int32, pa.int32()) if cells.type == pa.date32() else (np.int64, pa.int64())
    ticks, most = numpy_view(cells.view(same).fill_null(0), kind), np.iinfo(kind).max
    signs: NDArray[np.int8] = np.subtract(ticks == most, ticks <= -most, dtype=np.int8)
    return signs


def nulls(cells: pa.Array) -> dict[int, str]:
    """The faults of a column in which every row needs a value."""
    rows = np.flatnonzero(mask(cells.is_null())).tolist() if cells.null_count else []
    return dict.fromkeys(rows, "is missing")
