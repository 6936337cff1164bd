"""Puts batches that are already cut into Beam's windows, which may be those of a calendar."""

from collections.abc import Iterator
from typing import Any

import apache_beam as beam
import numpy as np
import pyarrow as pa
from apache_beam.transforms import window as beam_windows
from apache_beam.utils.timestamp import Duration, Timestamp

from rangef0_beam.columns import batches
from rangef0_beam.columns.calendars import Calendar
from rangef0_beam.columns.windows import Fixed, Windows
from rangef0_beam.sketches.arrays import int64_array
from rangef0_beam.transforms.combining import Collection, typed


class CalendarWindows(beam_windows.NonMergingWindowFn):
    """Days, weeks from Monday, months, quarters or years, as a time zone's clocks have them.

    >>> day = CalendarWindows("day", "America/New_York")
    >>> noon = Timestamp.from_rfc3339("2025-03-09T12:00:00Z")
    >>> (window,) = day.assign(beam_windows.WindowFn.AssignContext(noon))
    >>> (int(window.end) - int(window.start)) // 3600
    23
    """

    def __init__(self, unit: str, timezone: str = "UTC") -> None:
        self._calendar = Calendar(unit, timezone)
        self._last = beam_windows.IntervalWindow(0, 0)

    def assign(self, assign_context: Any) -> list[beam_windows.IntervalWindow]:
        at, last = assign_context.timestamp, self._last
        if not last.start <= at < last.end:
            start, end = self._calendar.bounds(int(self._calendar.number_of(at.micros * 1000)))
            last = self._last = beam_windows.IntervalWindow(
                Timestamp(micros=start), Timestamp(micros=end)
            )
        return [last]

    def get_window_coder(self) -> Any:
        return beam.coders.coders.IntervalWindowCoder()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, CalendarWindows) and other.__reduce__() == self.__reduce__()

    def __hash__(self) -> int:
        return hash(self._calendar)

    def __reduce__(self) -> tuple[type, tuple[str, str]]:
        return CalendarWindows, (self._calendar.unit, self._calendar.timezone)


def window_fn(windows: Windows) -> Any:
    if isinstance(windows, Fixed):
        return beam_windows.FixedWindows(
            Duration(micros=windows.size // 1000), timestamp(windows.offset)
        )
    assert isinstance(windows, Calendar)
    return CalendarWindows(windows.unit, windows.timezone)


def timestamp(nanoseconds: int) -> Timestamp:
    return Timestamp(micros=nanoseconds // 1000)


def placed(cut: Collection, windows: Windows | None) -> Collection:
    if windows is None:
        return cut
    stamp = beam.FlatMap(_stamped, windows).with_output_types(pa.RecordBatch)
    return typed(cut | "Stamp" >> stamp | beam.WindowInto(window_fn(windows)), pa.RecordBatch)


def by_window(batch: pa.RecordBatch, numbers: Any, windows: Windows) -> Iterator[Any]:
    """A batch for each window among its rows' numbers, stamped with the window's start."""
    order = np.argsort(numbers, kind="stable")
    found, sizes = np.unique(numbers, return_counts=True)
    for number, rows in zip(found.tolist(), np.split(order, np.cumsum(sizes)[:-1]), strict=False):
        start = timestamp(windows.start_of(number))
        yield beam_windows.TimestampedValue(batch.take(int64_array(rows)), start)


def _stamped(batch: pa.RecordBatch, windows: Windows) -> Iterator[Any]:
    return by_window(batch, batches.window_numbers(batch), windows)
