"""A Python value as the text that a file would hold for it."""

from datetime import date, datetime, time
from decimal import Decimal
from typing import Any

import numpy as np

from rangef0_beam.columns import times
from rangef0_beam.columns.cells import Unreadable


def spelled(value: Any) -> str | None:
    """None for a missing value, which pandas and NumPy write as NaN or NaT.

    >>> from datetime import timedelta
    >>> spelled(timedelta(minutes=1)), spelled(date(2025, 1, 2)), spelled(1e-7), spelled(7.0)
    ('60000000000ns', '2025-01-02', '0.0000001', '7')
    """
    if type(value) is str or value is None:
        return value
    if value != value:
        return None
    if isinstance(value, bool | np.bool_):
        return str(value).lower()
    if isinstance(value, float | np.floating | Decimal):
        coarse = not isinstance(value, Decimal) and abs(float(value)) >= 2.0**53
        text = f"{value:E}" if coarse else f"{Decimal(str(value)):f}"
        return text.rstrip("0").rstrip(".") if "." in text and not coarse else text
    if isinstance(value, datetime | date | time):
        return value.isoformat()
    if hasattr(value, "to_utc_datetime"):
        return str(value.to_utc_datetime(has_tz=True).isoformat())
    if isinstance(value, bytes):
        return value.decode("utf-8", "backslashreplace")
    try:
        nanoseconds = times.duration_of(value)
    except Unreadable:
        nanoseconds = None
    return str(value) if nanoseconds is None else f"{nanoseconds}ns"
