"""Finds bytes in a block of text."""

import numpy as np
from numpy.typing import NDArray

from rangef0_beam import native

Offsets = NDArray[np.intp]

_RARE = b'"\r#'


def rare_bytes(data: bytes) -> bytes:
    """Which of the bytes that need a closer look are there: a quote, a return and a #."""
    if native.compiled:
        return native.scan.among(data, _RARE)
    return bytes(byte for byte in _RARE if byte in data)


def count(text: NDArray[np.uint8], byte: int) -> int:
    if native.compiled and byte:
        return native.scan.count(text, byte)
    return int(np.count_nonzero(text == byte))


def offsets_of(text: NDArray[np.uint8], byte: int) -> Offsets:
    if native.compiled and byte:
        return native.scan.offsets_of(text, byte)
    return np.flatnonzero(text == byte)
