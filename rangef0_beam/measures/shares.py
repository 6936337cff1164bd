"""An answer's part of its whole, where the question gave it one."""

from fractions import Fraction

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
