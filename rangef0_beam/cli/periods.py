"""An answer's window, as a person would write it."""

from datetime import datetime, time, timedelta

from rangef0_beam.io.json_tables import Record


def clock_times(record: Record) -> tuple[datetime, datetime]:
    """The window's start and end, as the clocks of its own zone show them."""
    start, end = (
        datetime.fromisoformat(record[edge].removesuffix("Z")).replace(tzinfo=None)
        for edge in ("window_start", "window_end")
    )
    return start, end


def name(record: Record) -> str:
    """Empty, if the answer has no window. A run of days is named by its first and its last.

    >>> name({"window_start": "2025-02-01T00:00:00Z", "window_end": "2025-03-01T00:00:00Z"})
    '2025-02'
    """
    if "window_start" not in record:
        return ""
    start, end = clock_times(record)
    # Only calendar windows have an offset. Where the clocks skip midnight, a day starts later.
    calendar = not all(record[edge].endswith("Z") for edge in ("window_start", "window_end"))
    if not (calendar or start.time() == end.time() == time()):
        return _of_times(start, end)
    first, last = start.date(), end.date() - timedelta(days=1)
    if start.day == end.day == 1:
        months = 12 * (end.year - start.year) + end.month - start.month
        if months == 1:
            return first.isoformat()[:7]
        if months == 3 and start.month % 3 == 1:
            return f"{start.year}-Q{start.month // 3 + 1}"
        if months == 12 and start.month == 1:
            return str(start.year)
    return str(first) if first == last else f"{first} to {last}"


def _of_times(start: datetime, end: datetime) -> str:
    digits = "minutes"
    if start.microsecond or end.microsecond:
        digits = (
            "microseconds" if start.microsecond % 1000 or end.microsecond % 1000 else "milliseconds"
        )
    elif start.second or end.second:
        digits = "seconds"
    brief = end - start < timedelta(days=1)
    until = end.time().isoformat(digits) if brief else end.isoformat(" ", digits)
    return f"{start.isoformat(' ', digits)} to {until} UTC"
