import numpy as np
from numpy.typing import NDArray

_Offsets = NDArray[np.int32]
_Bytes = NDArray[np.uint8]

def narrow_addresses(
    offsets: _Offsets, data: _Bytes
) -> tuple[NDArray[np.int64], NDArray[np.int64], NDArray[np.bool_]] | None:
    """As `addresses`, in a quarter of the memory. None as soon as a position needs more."""

def addresses(
    offsets: _Offsets, data: _Bytes
) -> tuple[NDArray[np.uint64], NDArray[np.uint64], NDArray[np.bool_]]:
    """The limbs of each cell's first and last position, and the cells that were declined."""

def listed_addresses(offsets: _Offsets, data: _Bytes) -> tuple[_Offsets, _Bytes]:
    """Each line without its comment and its end. A line that is declined comes back empty."""

def known_times(
    offsets: _Offsets,
    data: _Bytes,
    day_first: bool | None,
    values: NDArray[np.int64],
    forms: _Bytes,
) -> None:
    """Fills in those that it can of the rows whose form is still unread."""

def formatted_times(
    offsets: _Offsets, data: _Bytes, pattern: bytes, timed: bool
) -> tuple[NDArray[np.int64], _Bytes]:
    """Nanoseconds and forms. A directive that it does not know leaves every row unread."""
