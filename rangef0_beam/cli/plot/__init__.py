"""Results as a chart. Matplotlib is an optional extra."""

from rangef0_beam.cli.plot.answers import draw
from rangef0_beam.cli.plot.ranges import timeline

__all__ = ["draw", "timeline"]
