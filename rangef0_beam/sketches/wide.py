"""A column of integers too wide for int64, such as IPv6 addresses, without an object for each."""

from typing import Any

import numpy as np
import pyarrow as pa
from numpy.lib.mixins import NDArrayOperatorsMixin
from numpy.typing import DTypeLike, NDArray

from rangef0_beam import native

ARROW_TYPE = pa.decimal256(76, 0)

Limbs = NDArray[np.uint64]  # Rows of four, the least first, in two's complement.

_LIMBS = 4
_LARGEST = 2**192  # No sum of a few such numbers can overflow.


class Wide(NDArrayOperatorsMixin):
    """Stands in for a NumPy array of Python integers, where the compiled engine is in use.

    Comparisons, sums, minima and maxima stay on the limbs. For anything else it becomes that array.
    """

    dtype = np.dtype(object)

    def __init__(self, limbs: Limbs) -> None:
        self.limbs = limbs

    @staticmethod
    def from_arrow(column: pa.Array) -> "Wide":
        """The column is of `ARROW_TYPE`, and has no nulls."""
        words = np.frombuffer(
            column.buffers()[1] or b"", np.uint64, _LIMBS * len(column), 32 * column.offset
        )
        return Wide(np.require(words.reshape(-1, _LIMBS), requirements="A"))

    def narrowed(self) -> Any:
        """As int64, if all fit."""
        fit = native.limbs.fit_int64(self.limbs)
        return self.limbs[:, 0].astype(np.int64) if fit else self

    def __len__(self) -> int:
        return len(self.limbs)

    def __getitem__(self, rows: Any) -> Any:
        if isinstance(rows, int | np.integer):
            return int.from_bytes(self.limbs[rows].tobytes(), "little", signed=True)
        # NumPy moves rows several times as fast when each is one item.
        return Wide(
            np.ascontiguousarray(self.limbs.view("V32")[:, 0][rows])
            .view(np.uint64)
            .reshape(-1, _LIMBS)
        )

    def tolist(self) -> list[int]:
        rows = self.limbs.view("V32")[:, 0].tolist()
        return [int.from_bytes(row, "little", signed=True) for row in rows]

    def astype(self, dtype: DTypeLike) -> NDArray[Any]:
        narrow = self.narrowed()
        return np.array(self.tolist() if narrow is self else narrow, dtype)

    def copy(self) -> NDArray[Any]:
        """One that can be written to."""
        return self.astype(object)

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> NDArray[Any]:
        return self.astype(object if dtype is None else dtype)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *given: Any, **options: Any) -> Any:
        if method == "__call__" and not options and len(given) == 2:
            left, right = map(_operand, given)
            if left is not None and right is not None:
                found = _reckoned(ufunc, left, right)
                if found is not None:
                    return found
        plain = (one.astype(object) if isinstance(one, Wide) else one for one in given)
        return getattr(ufunc, method)(*plain, **options)


def packed(numbers: "NDArray[Any] | Wide") -> Limbs:
    if isinstance(numbers, Wide):
        return numbers.limbs
    if numbers.dtype == np.int64:
        return np.column_stack([numbers, *[numbers >> 63] * (_LIMBS - 1)]).view(np.uint64)
    rows = (int(one).to_bytes(8 * _LIMBS, "little", signed=True) for one in numbers.tolist())
    return np.frombuffer(b"".join(rows), np.uint64).reshape(-1, _LIMBS)


def to_arrow(numbers: "NDArray[Any] | Wide") -> pa.Array:
    """`pa.array` is many times slower, and imports pandas."""
    if (limbs := _operand(numbers)) is None:
        return pa.array(numbers.astype(object), ARROW_TYPE)
    return pa.Array.from_buffers(ARROW_TYPE, len(limbs), [None, pa.py_buffer(limbs)])


def add_to(engine: object, lows: object, highs: object) -> bool:
    """Adds closed ranges without a label to a range sketch's engine, if it can take them so."""
    if not (isinstance(lows, Wide) and isinstance(highs, Wide)):
        return False
    return isinstance(engine, native.engine.Engine) and engine.add_wide(lows.limbs, highs.limbs)


def _operand(given: Any) -> Limbs | None:
    """A column of integers, or one as a single row. None for anything else, or if too large."""
    given = np.array([given], object) if isinstance(given, int) else given
    if isinstance(given, Wide):
        return given.limbs
    if not isinstance(given, np.ndarray) or given.ndim != 1:
        return None
    small = (isinstance(one, int) and abs(one) < _LARGEST for one in given)
    return packed(given) if given.dtype == np.int64 or all(small) else None


def _reckoned(ufunc: np.ufunc, left: Limbs, right: Limbs) -> Any:
    below = native.limbs.below
    match ufunc:
        case np.add:
            return Wide(native.limbs.plus(left, right))
        case np.less:
            return below(left, right)
        case np.greater:
            return below(right, left)
        case np.less_equal:
            return ~below(right, left)
        case np.greater_equal:
            return ~below(left, right)
        case np.minimum:
            return Wide(np.where(below(left, right)[:, None], left, right))
        case np.maximum:
            return Wide(np.where(below(left, right)[:, None], right, left))
    return None
