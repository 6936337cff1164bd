"""An answer's part of its whole, where the question gave it one."""

from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from rangef0_beam.io.parts import Choice
from rangef0_beam.sketches.estimate import Estimate, EstimateWithShare
from rangef0_beam.sketches.header import Header


def with_share(estimate: Estimate, header: Header) -> Estimate:
    """Of a whole of nothing, the share is None."""
    if header.of_any_whole is header or len(header.wholes) != 1:
        return estimate
    ((_, points),) = header.wholes
    if not (whole := header.scale.estimate(int(points), 0, 0, True).value):
        return EstimateWithShare(estimate, None)
    share = float(Fraction(estimate.value) / Fraction(whole))
    return EstimateWithShare(estimate, share if estimate.exact else min(1.0, share))


def of_points(points: NDArray[np.int64], header: Header, tags: Choice) -> list[float | None] | None:
    """The same for exact answers, or None without a whole. A tag's outranks the header's."""
    own = [int(whole) for _, whole in header.wholes]
    wholes = [own[0] if whole is None and len(own) == 1 else whole for _, whole in tags.values]
    if None in wholes:
        return None
    # Python divides integers of any size with one rounding.
    pairs = zip(points.tolist(), np.array(wholes, object)[tags.codes], strict=True)
    return [part / whole if whole else None for part, whole in pairs]
