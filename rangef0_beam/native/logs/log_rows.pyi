import numpy as np
from numpy.typing import NDArray

_Offsets = NDArray[np.int32]
_Bytes = NDArray[np.uint8]
_Found = tuple[list[tuple[_Offsets, bytes, NDArray[np.bool_]]], NDArray[np.bool_]]

def w3c(
    offsets: _Offsets,
    data: _Bytes,
    limit: int,
    width: int,
    wanted: list[int],
    tabbed: bool,
    quotes: bool,
) -> _Found: ...
def zeek(
    offsets: _Offsets,
    data: _Bytes,
    limit: int,
    width: int,
    wanted: list[int],
    separator: int,
    unset: bytes,
    empty: bytes,
) -> _Found: ...
def aws(
    offsets: _Offsets,
    data: _Bytes,
    limit: int,
    kinds: bytes,
    least: int,
    spare: int,
    wanted: list[int],
) -> _Found: ...
def logfmt(offsets: _Offsets, data: _Bytes, limit: int, keys: list[bytes]) -> _Found: ...
