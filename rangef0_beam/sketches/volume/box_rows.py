"""Boxes and points as rows of unsigned 64-bit words: how they are checked, ordered and stored.

A box is its label's fingerprint (0 for none), its lows and its highs. A point is a fingerprint and
coordinates. Coordinates are raised by 2^63, which keeps their order.
"""

from functools import lru_cache
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from rangef0_beam import native
from rangef0_beam.errors import InputError
from rangef0_beam.sketches import arrays, positions, varint
from rangef0_beam.sketches.labels import fingerprint
from rangef0_beam.sketches.positions import BIAS
from rangef0_beam.sketches.volume.box_plan import MOST_DIMENSIONS

Rows = NDArray[np.uint64]

SEQUENCES = (tuple, list, np.ndarray)


def check_dimensions(dimensions: int) -> None:
    if not 1 <= dimensions <= MOST_DIMENSIONS:
        raise InputError(f"a box has from 1 to {MOST_DIMENSIONS} dimensions, not {dimensions}")


def sides(box: Any) -> list[tuple[Any, Any]]:
    """The box's pairs of ends, of whatever kind."""
    try:
        pairs = [(low, high) for low, high in box]
    except (TypeError, ValueError):
        pairs = None
    # Strings and sets of two would unpack as well.
    if pairs is None or not all(isinstance(part, SEQUENCES) for part in (box, *box)):
        raise InputError("a box is a sequence of (low, high) pairs, one for each dimension")
    check_dimensions(len(pairs))
    return pairs


def of_box(box: object, label: object) -> list[int]:
    """Checks a closed box, and gives its row."""
    lows, highs = [], []
    for axis, (low, high) in enumerate(sides(box), 1):
        if type(low) is not int or type(high) is not int:
            low, high = positions.integer(low), positions.integer(high)
        if not -BIAS <= low <= high < BIAS:
            fault = (
                "ends before it starts"
                if high < low
                else "is out of range: coordinates run from -2**63 to 2**63 - 1, so IPv6 "
                "addresses and times after 2262 do not fit"
            )
            raise InputError(f"the side [{low}, {high}] on axis {axis} {fault}")
        lows.append(low + BIAS)
        highs.append(high + BIAS)
    return [0 if label is None else fingerprint(label), *lows, *highs]


def corners(given: Any, name: str) -> NDArray[Any]:
    """A table of shape (rows, dimensions) as int64, or as Python integers if it is too wide."""
    if isinstance(given, pa.Table | pa.RecordBatch):
        columns = given.columns
    else:
        # A list goes through objects, since NumPy turns a mix of large integers into floats.
        table = np.asanyarray(given, None if hasattr(given, "shape") else object)
        if table.ndim != 2:
            raise InputError(f"{name} must have the shape (rows, dimensions), not {table.shape}")
        if table.dtype == np.int64 and type(table) is np.ndarray:
            return table
        columns = list(table.T)
    check_dimensions(len(columns))
    checked = [arrays.integers(column, f"{name}[:, {at}]") for at, column in enumerate(columns)]
    return np.stack(checked, axis=1)


def check_arrays(lows: NDArray[Any], highs: NDArray[Any]) -> None:
    """Refuses the first row that is not a closed box."""
    check_dimensions(lows.shape[1])
    bad = highs < lows
    if object in (lows.dtype, highs.dtype):
        bad |= (lows < -BIAS) | (highs >= BIAS)
    if bad.any():
        row = int(bad.any(axis=1).argmax())
        try:
            of_box(list(zip(lows[row], highs[row], strict=True)), None)
        except InputError as error:
            raise InputError(f"row {row}: {error}") from None


def of_arrays(lows: NDArray[Any], highs: NDArray[Any], fingerprints: Rows | None) -> Rows:
    """The rows of checked boxes."""
    count, dimensions = lows.shape
    rows = np.empty((count, 2 * dimensions + 1), np.int64)
    rows[:, 1 : dimensions + 1], rows[:, dimensions + 1 :] = lows, highs
    rows ^= -BIAS
    words = rows.view(np.uint64)
    words[:, 0] = 0 if fingerprints is None else fingerprints
    return words


def ends(boxes: Rows) -> tuple[Rows, Rows]:
    """Views of the lows and of the highs."""
    middle = boxes.shape[1] // 2 + 1
    return boxes[:, 1:middle], boxes[:, middle:]


def distinct(rows: Rows) -> Rows:
    """The distinct rows, in lexicographic order, as a new array."""
    if native.compiled:
        return native.box_volume.distinct(rows)
    rows = rows[np.lexsort(rows.T[::-1])]
    first = np.ones(len(rows), bool)
    first[1:] = (rows[1:] != rows[:-1]).any(axis=1)
    return rows[first]


def pack(rows: Rows) -> bytes:
    """Each column is stored as its excess over its least value, in as few bytes as hold them all.

    >>> pack(np.array([[7, 1], [7, 300]], np.uint64)).hex()
    '0207000000000000000100000000000000000200002b01'
    """
    if not len(rows):
        return varint.encode(0)
    least = rows.min(axis=0).astype("<u8", copy=False)
    excess = (rows - least).astype("<u8", copy=False)
    widths = bytes((most.bit_length() + 7) // 8 for most in excess.max(axis=0).tolist())
    cells = excess.view(np.uint8).take(_used(widths), axis=1)
    return b"".join([varint.encode(len(rows)), least.tobytes(), widths, cells.tobytes()])


def unpack(reader: varint.Reader, columns: int, most: int) -> Rows:
    """Reads up to `most` distinct rows."""
    count = reader.number()
    if not count:
        return np.zeros((0, columns), np.uint64)
    least, widths = np.frombuffer(reader.take(8 * columns), "<u8"), bytes(reader.take(columns))
    varint.require(max(widths) <= 8, "a column is too wide")
    width = sum(widths)
    varint.require(count <= min(most, 256**width), "it has too many rows")
    stored = np.frombuffer(reader.take(count * width), np.uint8)
    cells = np.zeros((count, 8 * columns), np.uint8)
    cells[:, _used(widths)] = stored.reshape(count, width)
    rows: Rows = cells.view("<u8") + least
    varint.require(not np.count_nonzero(rows < least), "a coordinate is out of range")
    return rows


@lru_cache(maxsize=1024)
def _used(widths: bytes) -> NDArray[np.intp]:
    """The places in a row of the bytes that are stored."""
    return np.flatnonzero(np.greater.outer(list(widths), np.arange(8)))
