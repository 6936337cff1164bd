"""Axes and labels that read as a person would say them: dates, hours and days, thousands."""

from datetime import tzinfo
from decimal import Decimal
from math import ceil

import numpy as np
from matplotlib import dates, ticker
from matplotlib.axis import Axis

from rangef0_beam.cli import text
from rangef0_beam.io.json_tables import Record
from rangef0_beam.sketches.scale import NANOSECONDS

DAY = 86_400

_TICKS = 6
_SECONDS_IN = {unit: Decimal(size) / 10**9 for unit, size in NANOSECONDS.items()}
_DAY_STEPS: list[float] = [DAY * n * 10**power for power in range(9) for n in (2, 5, 10)]
_CLOCK_STEPS: list[float] = [
    *(size * n for size in (1, 60) for n in (1, 2, 5, 10, 15, 30)),
    *(3600 * n for n in (1, 2, 3, 6, 12, 24)),
]
_CLOCK_DECADES = [
    *(10.0**n for n in range(-9, 2)),
    *(60, 600, 3600, 6 * 3600),
    *(DAY * 10**n for n in range(12)),
]
# Matplotlib's calendar has the years 1 to 9999, and looks some way past an axis for its ticks.
_CALENDAR = -350_000, 2_000_000


def amount(record: Record, unit: str) -> list[str]:
    """An answer in a few characters, then its share if it has one."""
    value = record["value"]
    if unit in _SECONDS_IN:
        seconds = value * _SECONDS_IN[unit]
        said = text.duration(seconds if record["exact"] or seconds < 60 else round(seconds))
    else:
        said = text.number(value)
    parts = "~" * (not record["exact"]) + said, text.share(record)
    return list(filter(None, parts))


def title(heading: str, unit: str) -> str:
    """On an axis of hours and days, "seconds covered" would mislead."""
    return (heading.replace(unit, "time", 1) if unit in _SECONDS_IN else heading).capitalize()


def of_amounts(axis: Axis, unit: str) -> None:
    """Marks an axis whose limits are settled."""
    low, high = sorted(axis.get_view_interval())
    if unit in _SECONDS_IN:
        size = float(_SECONDS_IN[unit])
        ticks = _durations(low * size, high * size, axis.get_scale() == "log")
        labels = [text.duration(Decimal(f"{tick:.12g}")) for tick in ticks]
        axis.set_ticks([tick / size for tick in ticks], labels)
        axis.set_minor_locator(ticker.NullLocator())
    elif axis.get_scale() != "log":
        axis.set_major_locator(ticker.MaxNLocator(_TICKS, steps=[1, 2, 5, 10], integer=True))
        if max(-low, high) >= 10**4:
            axis.set_major_formatter(ticker.EngFormatter())


def of_times(axis: Axis, zone: tzinfo, whole_days: bool) -> None:
    """Marks an axis of days since 1970, whose limits are settled."""
    low, high = axis.get_view_interval()
    if low < _CALENDAR[0] or high > _CALENDAR[1] or (whole_days and high - low < 8):
        axis.set_major_locator(ticker.MaxNLocator(_TICKS, integer=True))
        axis.set_major_formatter(lambda day, _: str(np.datetime64(int(day), "D")))
        return
    locator = dates.AutoDateLocator(zone, minticks=4, maxticks=14)
    # Its own choices put the 29th or the 31st hard against the 1st, and leave some spans out.
    locator.intervald[dates.DAILY] = [1, 7, 14]
    locator.maxticks[dates.DAILY] = 28
    axis.set_major_locator(locator)
    # The corner names the day only where no tick does.
    day = "%Y" if high - low > 1 else "%Y-%m-%d"
    axis.set_major_formatter(
        dates.ConciseDateFormatter(
            locator,
            zone,
            formats=["%Y", "%b", "%b %d", "%H:%M", "%H:%M", "%S.%f"],
            zero_formats=["", "%b\n%Y", "%b %d", "%b %d", "%H:%M", "%H:%M"],
            offset_formats=["", "%Y", "%Y", day, "%Y-%m-%d", "%Y-%m-%d %H:%M"],
        )
    )


def _durations(low: float, high: float, logarithmic: bool) -> list[float]:
    """Round numbers of seconds, minutes, hours or days."""
    for marks in (_CLOCK_DECADES, _CLOCK_STEPS + _DAY_STEPS) if logarithmic else ():
        if len(found := [one for one in marks if low <= one <= high]) > 2:
            return found
    least = (high - low) / _TICKS
    if 1 <= least <= DAY:
        step = next(one for one in _CLOCK_STEPS if one >= least)
    else:
        size = DAY if least > DAY else 1
        decade = size * 10 ** float(np.floor(np.log10(least / size)))
        step = next(decade * n for n in (1, 2, 5, 10, 20) if decade * n >= least)
    return [n * step for n in range(max(0, ceil(low / step)), int(high / step) + 1)]
