"""Finds a byte in a block of text."""

import numpy as np
from numpy.typing import NDArray

from rangef0_beam import native

Offsets = NDArray[np.intp]


def count(text: NDArray[np.uint8], byte: int) -> int:
    if native.compiled and byte:
        return native.scan.count(text, byte)
    return int(np.count_nonzero(text == byte))


def offsets_of(text: NDArray[np.uint8], byte: int) -> Offsets:
    if native.compiled and byte:
        return native.scan.offsets_of(text, byte)
    return np.flatnonzero(text == byte)
