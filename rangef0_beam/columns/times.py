"""Timestamps as nanoseconds since 1970 in UTC, and dates as days since then."""

import locale
import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta, timezone, tzinfo
from enum import IntEnum
from functools import lru_cache
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from rangef0_beam import native
from rangef0_beam.columns import missing
from rangef0_beam.columns.cells import Cells, Unreadable, is_text, narrowed, read_singly
from rangef0_beam.columns.numbers import NumberStyle, Rounding, is_number, scaled
from rangef0_beam.sketches.arrays import string_buffers

SECOND = 10**9
DAY = 86400 * SECOND
EPOCH = datetime(1970, 1, 1)

# The decimals that turn each kind of number into nanoseconds.
EPOCH_FORMATS = {"epoch": 9, "epoch-ms": 6, "epoch-us": 3, "epoch-ns": 0}
EXCEL = "excel"
TICKS = {"s": SECOND, "ms": 10**6, "us": 10**3, "ns": 1}
TICKS |= {"m": 60 * SECOND, "h": 3600 * SECOND, "D": DAY, "W": 7 * DAY}

_MONTHS = "january february march april may june july august september october november december"
_MONTH_NUMBERS = {
    spelling: number
    for number, name in enumerate(_MONTHS.split(), 1)
    for spelling in (name, name[:3], name[:4])
}
_OFFSET = r"(?P<sign>[+-])(?P<hours>[01]\d|2[0-3]):?(?P<minutes>[0-5]\d)?"
_CLOCK = re.compile(
    r"(?:(?<=\d)t|(?<=\d{4}):|,? +(?:at )?)(?P<hour>\d\d?):(?P<minute>\d\d)"
    r"(?::(?P<second>\d\d)(?:[.,](?P<fraction>\d+))?)?(?: ?(?P<half>[ap])\.?m\.?)?"
    rf"(?: ?(?P<utc>z|utc|gmt))?(?: ?{_OFFSET}(?: ?(?:\(.*\)|\[.*\]|[a-z]{{3,5}}))?)?"
    r"(?= \d{4}$|$)",
    re.ASCII,
)
_COMPACT = re.compile(r"^(\d{4})(\d\d)(\d\d)t(\d\d)(\d\d)(\d\d)", re.ASCII)
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +")
_DATE = re.compile(r"([a-z]+|\d{1,4})[-/. ]+([a-z]+|\d\d?)[-/., ]+(\d{1,4})", re.ASCII)
_UTC = re.compile(r"\d ?Z\b|\b(UTC|GMT)\b")
_NOT_A_TIME = "is not a date or time in a known spelling: describe it with --time-format"
_KNOWN_DAYS = -719_162, 2_932_896  # The years 1 to 9999, in days since 1970.
_DAYS_AT_ONCE = 64
_DIRECTIVE = re.compile("%.?", re.DOTALL)
_SHORTHANDS = {"%c": "%a %b %d %H:%M:%S %Y", "%x": "%m/%d/%y", "%X": "%H:%M:%S"}
_IN_ANY_LOCALE = {f"%{letter}" for letter in "YymdHIMSfzZ"}
_IN_ENGLISH = {f"%{letter}" for letter in "aAbBp"}


class Form(IntEnum):
    """What a cell turned out to be. The numbers are those of native/text/values.h."""

    UNREAD = 0
    ZONED = 1
    LOCAL = 2
    DATE = 3


def zone(name: str) -> tzinfo:
    if name.upper() in ("UTC", "Z"):
        return timezone.utc
    if match := re.fullmatch(_OFFSET, name):
        return timezone(timedelta(seconds=_seconds_east(match)))
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise ValueError(
            f"there is no time zone called {name!r}: use a name like Europe/Paris, or +05:30"
        ) from None


def nanoseconds(moment: datetime) -> int:
    """Since 1970. A naive datetime is taken to be in UTC."""
    since = moment - (EPOCH if moment.utcoffset() is None else EPOCH.replace(tzinfo=timezone.utc))
    return duration_of(since) or 0


class Moment(NamedTuple):
    position: int  # Nanoseconds since 1970, or for a date days.
    is_date: bool


def moment_of(value: Any) -> Moment | None:
    """A time or a date of Python, NumPy, pandas or Beam. None for any other value."""
    if isinstance(value, datetime):
        return Moment(nanoseconds(value), False) if value == value else None  # NaT is a datetime.
    if isinstance(value, date):
        return Moment((value - EPOCH.date()).days, True)
    if isinstance(value, np.datetime64) and not np.isnat(value):
        if np.datetime_data(value.dtype)[0] in ("Y", "M", "W", "D"):
            return Moment(int(value.astype("datetime64[D]").astype(np.int64)), True)
        return Moment(_numpy_nanoseconds(value), False)
    return Moment(value.micros * 1000, False) if hasattr(value, "to_utc_datetime") else None


def has_zone(moment: Any) -> bool:
    """Beam's times are in UTC, and NumPy's name no zone."""
    return hasattr(moment, "to_utc_datetime") or getattr(moment, "tzinfo", None) is not None


def duration_of(value: Any) -> int | None:
    """A duration of Python, NumPy, pandas or Beam, in nanoseconds. None for any other value.

    >>> duration_of(np.timedelta64(2, "m")) == duration_of(timedelta(minutes=2)) == 120 * SECOND
    True
    """
    if isinstance(value, timedelta):
        whole = (value.days * 86400 + value.seconds) * SECOND + value.microseconds * 1000
        return whole + int(getattr(value, "nanoseconds", 0))
    if isinstance(value, np.timedelta64):
        if np.isnat(value) or np.datetime_data(value.dtype)[0] in ("Y", "M", "generic"):
            raise Unreadable("is not a fixed length of time")
        return _numpy_nanoseconds(value)
    is_beams = hasattr(value, "micros") and not hasattr(value, "to_utc_datetime")
    return int(value.micros) * 1000 if is_beams else None


def read_durations(column: pa.Array) -> Cells:
    """A column of durations, or of times of day that stand for them."""
    words = column.view(pa.int32()) if pa.types.is_time32(column.type) else column
    ticks = words.cast(pa.int64()).fill_null(0).to_numpy()
    return Cells(scaled(ticks, TICKS[column.type.unit]))


def _numpy_nanoseconds(value: np.datetime64 | np.timedelta64) -> int:
    """NumPy's own change of unit wraps round without a word."""
    unit, step = np.datetime_data(value.dtype)
    ticks = int(value.astype(np.int64)) * step
    if unit in TICKS:
        return ticks * TICKS[unit]
    return ticks // {"ps": 10**3, "fs": 10**6, "as": 10**9}[unit]


def _seconds_east(match: re.Match[str]) -> int:
    seconds = int(match["hours"]) * 3600 + int(match["minutes"] or 0) * 60
    return -seconds if match["sign"] == "-" else seconds


def _why_no_time(text: str) -> str:
    if is_number(text):
        return "is a number among times: if all are, pass --time-format epoch, or excel"
    if not any(map(str.isdigit, text)):
        return "is not a date or time: leave such rows out with --where, or see --bad-rows"
    return _NOT_A_TIME


def _take_apart(text: str) -> tuple[re.Match[str] | None, re.Match[str] | None]:
    """The date and the time of day, wherever the one stands in the other."""
    text = " ".join(text.lower().removeprefix("[").split())
    text = text.removesuffix("]") if "[" not in text else text
    text = _COMPACT.sub(r"\1-\2-\3t\4:\5:\6", _WEEKDAY.sub("", text))
    clock = _CLOCK.search(text)
    return _DATE.fullmatch(text[: clock.start()] + text[clock.end() :] if clock else text), clock


def form_of(text: str) -> Form:
    """Judges by shape alone, to tell what a column holds."""
    day, clock = _take_apart(text[:100])
    if not day or (day[1].isalpha() and day[1] not in _MONTH_NUMBERS):
        return Form.LOCAL if re.search(r"\d:\d\d\b", text) else Form.UNREAD
    return Form.LOCAL if clock else Form.DATE


def day_first_shown(texts: Iterable[str]) -> bool | None:
    """Whether these dates put the day first, if they prove it one way and not the other."""
    shown = set()
    for text in texts:
        day, _ = _take_apart(text[:100])
        if day and day[1].isdigit() and day[2].isdigit() and len(day[1]) <= 2:
            first, second = int(day[1]), int(day[2])
            shown.update([first > 12] if (first > 12) != (second > 12) else [])
    return shown.pop() if len(shown) == 1 else None


@dataclass(frozen=True)
class TimeStyle:
    timezone: str = "UTC"
    format: str | None = None
    day_first: bool | None = None

    def parse(self, text: str) -> tuple[int, Form]:
        """Nanoseconds since 1970 on the text's own clock, or in UTC if it names a zone.

        >>> TimeStyle().parse("02/Jan/1970:01:00:00 +0100")
        (86400000000000, <Form.ZONED: 1>)
        """
        if self.format:
            return self._parse_formatted(text, self.format)
        day, clock = _take_apart(text[:100])
        if not day:
            raise Unreadable(_why_no_time(text))
        midnight = (self._date(*day.groups()) - EPOCH.date()).days * DAY
        if not clock:
            return midnight, Form.DATE
        local = midnight + _time_of_day(clock)
        if clock["sign"]:
            return local - _seconds_east(clock) * SECOND, Form.ZONED
        return local, Form.ZONED if clock["utc"] else Form.LOCAL

    def read_instants(self, column: pa.Array, numbers: NumberStyle) -> Cells:
        if self.format in EPOCH_FORMATS and not pa.types.is_temporal(column.type):
            cells = numbers.read(column, EPOCH_FORMATS[self.format])
            cells.faults = dict.fromkeys(cells.faults, f"is not a time in {self.format}")
            return cells
        if self.format == EXCEL and not pa.types.is_temporal(column.type):
            cells, forms = (
                _read_serials(column, numbers),
                np.full(len(column), Form.LOCAL, np.uint8),
            )
        else:
            cells, forms = self._read(column)
        if (local := zone(self.timezone)) is not timezone.utc:
            _to_utc(cells, np.flatnonzero(forms >= Form.LOCAL), local)
        return cells

    def read_days(self, column: pa.Array) -> Cells:
        cells, forms = self._read(column)
        cells.refuse(forms != Form.DATE, "has a time of day, among dates that have none")
        return Cells(narrowed(cells.values // DAY), cells.faults)

    def _read(self, column: pa.Array) -> tuple[Cells, NDArray[np.uint8]]:
        kind = column.type
        if pa.types.is_timestamp(kind) or pa.types.is_date(kind):
            dated = pa.types.is_date(kind)
            ticks = column.cast(pa.date64() if dated else kind).cast(pa.int64()).fill_null(0)
            form = Form.DATE if dated else Form.ZONED if kind.tz else Form.LOCAL
            endless = missing.infinities(column) != 0
            counts = np.where(endless, 0, ticks.to_numpy()) if endless.any() else ticks.to_numpy()
            cells = Cells(scaled(counts, TICKS["ms" if dated else kind.unit]))
            cells.refuse(endless, "is not a date or time")
            return cells, np.full(len(column), form, np.uint8)
        column = column if is_text(kind) else column.cast(pa.string())
        if native.compiled and not self.format:
            values, forms = native.scan.times(*(buffers := string_buffers(column)))
            if not forms.all():
                native.spellings.known_times(*buffers, self.day_first, values, forms)
        elif native.compiled and self.format and (pattern := _for_kernel(self.format)):
            timed = has_clock(self.format)
            values, forms = native.spellings.formatted_times(
                *string_buffers(column), pattern, timed
            )
        else:
            values, forms = np.zeros(len(column), np.int64), np.zeros(len(column), np.uint8)
        cells = Cells(values)
        read_singly(column, forms == Form.UNREAD, self.parse, cells, Cells(forms))
        return cells, forms

    def _date(self, first: str, second: str, third: str) -> date:
        if len(first) == 4 and first.isdigit():
            year, month, day = first, second, third
        elif len(third) != 4:
            raise Unreadable("has no four-digit year: describe it with --time-format")
        elif first.isalpha() or second.isalpha() or self.day_first is not None:
            day_first = second.isalpha() or (bool(self.day_first) and not first.isalpha())
            year, month, day = (third, second, first) if day_first else (third, first, second)
        elif int(first) == int(second):
            year, month, day = third, first, second
        else:
            raise Unreadable(
                "may have the day or the month first: say which with --time-format, "
                "such as '%d/%m/%Y %H:%M'"
            )
        try:
            return date(int(year), _MONTH_NUMBERS.get(month) or int(month), int(day))
        except ValueError:
            raise Unreadable("is not a date in the calendar; see --time-format") from None

    @staticmethod
    def _parse_formatted(text: str, pattern: str) -> tuple[int, Form]:
        try:
            moment = datetime.strptime(text, pattern)
        except (ValueError, re.error):
            raise Unreadable(f"does not match the --time-format {pattern!r}") from None
        timed = Form.LOCAL if has_clock(pattern) else Form.DATE
        # strptime gives no zone for %Z, nor for a Z, UTC or GMT that the format spells out.
        if "%Z" in pattern and not (moment.tzinfo or _UTC.search(text)):
            raise Unreadable("names a zone: spell it out in --time-format, and give --timezone")
        zoned = moment.tzinfo or (timed == Form.LOCAL and _UTC.search(text))
        return nanoseconds(moment), Form.ZONED if zoned else timed


def has_clock(pattern: str) -> bool:
    return pattern in (*EPOCH_FORMATS, EXCEL) or bool(re.search("%[HIMSXcf]", pattern))


def has_year(pattern: str) -> bool:
    """Without one, strptime puts a time in 1900."""
    return bool(re.search("%[YyGcx]", pattern))


def _for_kernel(pattern: str) -> bytes | None:
    """The format as native/values/formatted_times.h takes it. None if only strptime can read it."""
    known = _IN_ANY_LOCALE
    if locale.setlocale(locale.LC_TIME).partition(".")[0] in ("C", "POSIX"):
        known = known | _IN_ENGLISH
        pattern = _DIRECTIVE.sub(lambda one: _SHORTHANDS.get(one[0], one[0]), pattern)
    used = [one for one in _DIRECTIVE.findall(pattern) if one != "%%"]
    pattern = re.sub(r"\s+", " ", pattern)
    # strptime refuses a directive that comes twice, and takes the digits of any script.
    odd = not pattern.isprintable() or re.search(r"(?![0-9])\d", pattern)
    return None if odd or len(known.intersection(used)) < len(used) else pattern.encode()


def _read_serials(column: pa.Array, numbers: NumberStyle) -> Cells:
    """A spreadsheet's days since 30 December 1899, to the millisecond that it keeps."""
    cells = replace(numbers, rounding=Rounding.HALF_UP).read(column, 10)
    cells.faults = dict.fromkeys(cells.faults, "is not a spreadsheet's number for a date")
    cells.refuse(cells.values < 61 * 10**10, "is before March 1900, where spreadsheets disagree")
    milliseconds = (scaled(cells.values - 25569 * 10**10, 864) + 50_000) // 100_000
    return Cells(scaled(milliseconds, 10**6), cells.faults)


def _time_of_day(clock: re.Match[str]) -> int:
    hour, minute, second = (int(clock[part] or 0) for part in ("hour", "minute", "second"))
    fraction = (clock["fraction"] or "").rstrip("0")
    if len(fraction) > 9:
        raise Unreadable("is finer than a nanosecond")
    if clock["half"] and 1 <= hour <= 12:
        hour = hour % 12 + 12 * (clock["half"] == "p")
    elif clock["half"] or minute > 59 or second > 60 or (hour, minute, second) > (24, 0, 0):
        raise Unreadable("is not a time of day")
    return (hour * 3600 + minute * 60 + second) * SECOND + int(fraction.ljust(9, "0"))


def _offsets(local: tzinfo, instant: int) -> set[int]:
    """There are two for a reading of the clocks that is skipped or repeated."""
    first, last = _KNOWN_DAYS
    moment = EPOCH + timedelta(seconds=min(max(instant, first * DAY), last * DAY) // SECOND)
    readings = (local.utcoffset(moment.replace(fold=fold)) for fold in (0, 1))
    return {int(offset.total_seconds()) * SECOND for offset in readings if offset is not None}


@lru_cache(maxsize=4096)
def _offsets_by_day(local: tzinfo, block: int) -> NDArray[np.int64]:
    """For a run of days: the offset of each, and whether it changes on that day."""
    days = range(block * _DAYS_AT_ONCE, (block + 1) * _DAYS_AT_ONCE)
    found = [_offsets(local, day * DAY) | _offsets(local, (day + 1) * DAY - 1) for day in days]
    return np.array([[min(one) for one in found], [len(one) > 1 for one in found]], np.int64)


def _to_utc(cells: Cells, rows: NDArray[np.intp], local: tzinfo) -> None:
    """Shifts rows from the zone's clocks. Only days on which those change go row by row."""
    days = np.clip(cells.values[rows] // DAY, *_KNOWN_DAYS).astype(np.int64)
    first = int(days.min(initial=_KNOWN_DAYS[1])) // _DAYS_AT_ONCE
    days -= first * _DAYS_AT_ONCE
    present = np.bincount(days // _DAYS_AT_ONCE)
    table = np.zeros((2, len(present), _DAYS_AT_ONCE), np.int64)
    for block in np.flatnonzero(present).tolist():
        table[:, block] = _offsets_by_day(local, first + block)
    shifts, changing = (column.ravel()[days] for column in table)
    for index in np.flatnonzero(changing):
        found = _offsets(local, int(cells.values[rows[index]]))
        shifts[index] = min(found)
        if len(found) > 1:
            reason = f"is skipped or repeated when the clocks change in {local}: it needs an offset"
            cells.faults[int(rows[index])] = reason
    cells.values = cells.values.copy()
    cells.values[rows] -= shifts
