import numpy as np
from numpy.typing import NDArray

def ends(text: NDArray[np.uint8], loose: bool, deepest: int) -> tuple[NDArray[np.int32], int]: ...
