"""The base class of `RangeSketch`, which the compiled engine replaces with a quicker one."""

from enum import IntEnum
from typing import TYPE_CHECKING

from rangef0_beam import native
from rangef0_beam.sketches.estimate import Estimate
from rangef0_beam.sketches.header import Header
from rangef0_beam.sketches.labels import Label
from rangef0_beam.sketches.ranges.plan import Engine


class Shape(IntEnum):
    """What a record handed to `try_record` means."""

    CLOSED = 0  # (low, high) or (label, low, high)
    HALF_OPEN = 1  # The same, without `high` itself.
    LARGEST = 2  # (label, value) of a max-dominance norm
    SUMMED = 3  # (label, value) of a distinct sum
    ITEM = 4  # A label alone.


class Intake:
    __slots__ = ("_engine", "_estimate", "_unitless", "header")

    _engine: Engine
    _estimate: Estimate | None
    header: Header
    _unitless: bool

    def add(self, low: int, high: int, label: "Label | None" = None) -> None:
        """Adds the closed range [low, high], under a label if given. O(1) amortised."""
        self._add(low, high, label)

    def _add(self, low: object, high: object, label: object) -> None:
        """Checks and adds any range. `RangeSketch` provides it."""
        raise NotImplementedError

    def try_record(self, record: object, shape: int) -> bool:
        """See `Sketch.try_record`."""
        return False


if not TYPE_CHECKING and native.compiled:
    Intake = native.engine.Intake
