"""Reads the longest gap that a union closes."""

from datetime import timedelta
from decimal import Decimal, InvalidOperation
from numbers import Real
from typing import TypeAlias

from rangef0_beam.columns import durations, times
from rangef0_beam.columns.cells import Unreadable
from rangef0_beam.notes import Note
from rangef0_beam.sketches.ranges.bridging import Bridge

Given: TypeAlias = int | float | Decimal | timedelta | str | Bridge

_MOST_DIGITS = 60


def read(given: Given, time_format: str | None = None) -> Bridge:
    """A number or a duration. Among times that are numbers, a number is in their unit.

    >>> str(read("15m")), str(read("1500", "epoch-ms")), str(read(0.1))
    ('900s', '1.5s', '0.1')
    """
    if isinstance(given, Bridge):
        return given
    if (nanoseconds := _duration(given)) is not None:
        bridge = Bridge(Decimal(f"{nanoseconds}e-9"), is_duration=True)
    elif (number := _number(given)) is None:
        raise ValueError(f"a bridge is a number, or a duration such as 15m, not {given!r}")
    elif time_format in times.EPOCH_FORMATS:
        bridge = Bridge(number.scaleb(times.EPOCH_FORMATS[time_format] - 9), is_duration=True)
    else:
        bridge = Bridge(number)
    if bridge.size.is_signed():
        raise ValueError(f"a bridge cannot be negative, as {given!r} is")
    return bridge


def _duration(given: object) -> int | None:
    try:
        if isinstance(given, str) and _number(given) is None:
            return durations.parse(given)
        return times.duration_of(given)
    except Unreadable as reason:
        raise ValueError(f"{given!r} cannot be a bridge: it {reason}") from None


def _number(given: object) -> Decimal | None:
    if not isinstance(given, Real | Decimal | str):
        return None
    try:
        number = Decimal(str(given))
    except InvalidOperation:
        return None
    return number if number.is_finite() and abs(number.adjusted()) < _MOST_DIGITS else None


def after_masks(bridge: Given) -> Note:
    return Note(
        "bridge after a mask",
        f"--bridge comes last, so a stretch of at most {bridge} that --within or --except left "
        "out counts as covered if both its sides are.",
    )
