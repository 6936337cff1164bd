import numpy as np
from numpy.typing import NDArray

def distinct(rows: NDArray[np.uint64]) -> NDArray[np.uint64]: ...
def volume(boxes: NDArray[np.uint64]) -> int: ...
def sample(
    matrix: NDArray[np.uint64],
    coins: int,
    level: int,
    capacity: int,
    points: NDArray[np.uint64],
    boxes: NDArray[np.uint64],
) -> tuple[int, NDArray[np.uint64]]: ...
