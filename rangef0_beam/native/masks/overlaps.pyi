import numpy as np
from numpy.typing import NDArray

def find(
    lows: NDArray[np.int64],
    highs: NDArray[np.int64],
    piece_lows: NDArray[np.int64],
    piece_highs: NDArray[np.int64],
    firsts: NDArray[np.int64],
    counts: NDArray[np.int64],
) -> None: ...
