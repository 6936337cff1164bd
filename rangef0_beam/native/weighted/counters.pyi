import numpy as np
from numpy.typing import NDArray

def count(
    words: NDArray[np.uint64],
    lows: NDArray[np.int64],
    highs: NDArray[np.int64],
    weights: NDArray[np.int64],
    buckets: int,
    levelled: bool,
) -> NDArray[np.int64]: ...
