"""The measures as functions of data frames: paths, Arrow streams and Spark's DataFrames.

docs/guides/frames.md and docs/guides/spark.md describe them. None of them imports Beam.
"""

from rangef0_beam.frames.functions import (
    depth,
    distinct,
    distinct_sum,
    max_dominance,
    merge,
    ranges,
    union,
    volume,
)
from rangef0_beam.frames.telling import InputWarning

__all__ = [
    "InputWarning",
    "depth",
    "distinct",
    "distinct_sum",
    "max_dominance",
    "merge",
    "ranges",
    "union",
    "volume",
]
