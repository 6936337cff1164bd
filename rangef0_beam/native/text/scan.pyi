import numpy as np
from numpy.typing import NDArray

def count(text: NDArray[np.uint8], wanted: int) -> int: ...
def among(text: bytes, three: bytes) -> bytes: ...
def offsets_of(text: NDArray[np.uint8], wanted: int) -> NDArray[np.intp]: ...
def plain_columns(
    text: NDArray[np.uint8],
    delimiter: int,
    width: int,
    quotes: bool,
    wanted: list[int],
    numeric: list[bool],
) -> list[NDArray[np.int64] | tuple[NDArray[np.int32], NDArray[np.uint8]]] | None: ...
def numbers(
    offsets: NDArray[np.int32],
    data: NDArray[np.uint8],
    decimals: int,
    mark: int,
    certain: bool,
    rounding: int = 0,
) -> tuple[NDArray[np.int64], NDArray[np.bool_]]: ...
def durations(
    offsets: NDArray[np.int32], data: NDArray[np.uint8]
) -> tuple[NDArray[np.int64], NDArray[np.bool_]]: ...
def times(
    offsets: NDArray[np.int32], data: NDArray[np.uint8]
) -> tuple[NDArray[np.int64], NDArray[np.uint8]]: ...
def json_fields(
    offsets: NDArray[np.int32],
    data: NDArray[np.uint8],
    paths: list[bytes],
    in_document: bool = False,
) -> tuple[NDArray[np.int32], list[bytes], NDArray[np.bool_]]: ...
def access_fields(
    offsets: NDArray[np.int32], data: NDArray[np.uint8], wanted: list[int]
) -> tuple[NDArray[np.int32], list[bytes], NDArray[np.bool_]]: ...
