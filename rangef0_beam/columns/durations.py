"""Lengths of time that are written out: `01:30:00`, `PT90M`, `1h30m`, `2 days, 0:00:05`."""

import re
from contextlib import suppress
from fractions import Fraction

import numpy as np
import pyarrow as pa

from rangef0_beam import native
from rangef0_beam.columns.cells import Cells, Unreadable, read_singly, rows_where
from rangef0_beam.columns.numbers import NumberStyle, is_number
from rangef0_beam.columns.times import DAY, SECOND
from rangef0_beam.sketches.arrays import string_buffers

_NUMBER = r"\d{1,18}(?:[.,]\d{1,18})?"
_UNITS = {"w": 7 * DAY, "d": DAY, "h": 3600 * SECOND, "m": 60 * SECOND, "s": SECOND}
_UNITS |= {"ms": 10**6, "us": 10**3, "ns": 1}
_PARTS = {unit: rf"(?:(?P<{unit}>{_NUMBER}){unit} ?)?" for unit in _UNITS}
_FORMS = [
    re.compile(pattern, re.ASCII)
    for pattern in (
        r"(?:(?P<d>\d{1,9})(?:-| days?,? ))?"
        r"(?P<h>\d{1,9}):(?P<m>[0-5]\d):(?P<s>[0-5]\d(?:[.,]\d{1,18})?)",
        "p{w}{d}(?:t(?=.){h}{m}{s})?".format_map(_PARTS),
        "".join(_PARTS.values()),
    )
]


def parse(text: str) -> int:
    """In nanoseconds.

    >>> parse("01:30:00") == parse("PT90M") == parse("1h30m") == 5400 * SECOND
    True
    """
    if re.fullmatch(rf"{_NUMBER}M", text.strip()):
        raise Unreadable("may be months or minutes: write a small m for minutes")
    plain = text.strip().lower().replace("µ", "u")  # As Go writes microseconds.
    match = next(filter(None, (form.fullmatch(plain) for form in _FORMS)), None)
    parts = {unit: part for unit, part in match.groupdict().items() if part} if match else {}
    if not parts:
        if re.fullmatch(r"\d+:\d\d", text.strip()):
            raise Unreadable("may be hours and minutes, or minutes and seconds: write all three")
        if re.match(r"(?i)p[\d.]+[ym]", text.strip()):
            raise Unreadable("is in months or years, which have no fixed length")
        raise Unreadable("is not a number, nor a length of time such as 01:30:00, PT90M or 90m")
    total = sum(Fraction(part.replace(",", ".")) * _UNITS[unit] for unit, part in parts.items())
    if total != int(total):
        raise Unreadable("is finer than a nanosecond")
    return int(total)


def is_duration(text: str) -> bool:
    with suppress(Unreadable):
        return parse(text) >= 0
    return False


def read(column: pa.Array, style: NumberStyle, places: int, tick: int) -> Cells:
    """Text as lengths: a number times 10^places, or a length of time in `tick`s of nanoseconds."""
    if native.compiled:
        values, unread = native.scan.durations(*string_buffers(column))
    else:
        values, unread = np.zeros(len(column), np.int64), np.ones(len(column), bool)
    whole = f"is not a whole number of {'days' if tick == DAY else 'nanoseconds'}"
    cells = Cells(values // tick if tick > 1 else values)
    cells.refuse(tick > 1 and values % tick != 0, whole)
    if not unread.any():
        return cells

    def singly(text: str) -> tuple[int]:
        if is_number(text):
            try:
                return (style.parse(text, places),)
            except Unreadable as reason:
                raise Unreadable(whole if tick > 1 else str(reason)) from None
        ticks, rest = divmod(parse(text), tick)
        if rest:
            raise Unreadable(whole)
        return (ticks,)

    rows = np.flatnonzero(unread)
    plain, unread[rows] = style.scan(rows_where(column, unread), places)
    cells.values[rows] = plain
    read_singly(column, unread, singly, cells)
    return cells
