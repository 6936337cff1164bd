import numpy as np
from numpy.typing import NDArray

def find(
    offsets: NDArray[np.int32], data: NDArray[np.uint8], tag: bytes
) -> tuple[NDArray[np.int32], NDArray[np.uint8], NDArray[np.uint8]]: ...
