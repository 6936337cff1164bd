"""Numbers, read exactly. No integer passes through a float, and nothing is rounded unasked."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass, replace
from decimal import Decimal
from enum import IntEnum
from fractions import Fraction
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from rangef0_beam import native
from rangef0_beam.columns.cells import Cells, Unreadable, is_text, narrowed, read_each, read_singly
from rangef0_beam.sketches.arrays import numpy_view, string_buffers
from rangef0_beam.sketches.labels import is_integer

_LONGEST = 400
_SERIAL_DAYS = range(25569, 73051)  # From 1970 to 2100, as a spreadsheet counts days.
_SIGNS = str.maketrans("−－＋．，", "--+.,")
_HEXADECIMAL = re.compile(r"[+-]?0[xX][0-9a-fA-F]+")
_AMBIGUOUS = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")


def _syntax(mark: str, other: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?P<gap>[{other} '’_])\d{{3}}(?:(?P=gap)\d{{3}})*"
    return re.compile(
        rf"(?P<sign>[+-]?)(?=[{mark}]?\d)(?P<whole>{grouped}|\d*)(?:[{mark}](?P<fraction>\d*))?"
        r"(?:[eE](?P<exponent>[+-]?\d{1,3}))?",
        re.ASCII,
    )


_SYNTAX = {".": _syntax(".", ","), ",": _syntax(",", ".")}


def _plain(text: str) -> str:
    """Full-width digits, no-break spaces and the minus sign, as ASCII."""
    if text.isascii():
        return text
    plain = text.translate(_SIGNS)
    return "".join(" " if c.isspace() else str(unicodedata.decimal(c, c)) for c in plain)


def is_number(text: str) -> bool:
    text = _plain(text)
    return any(syntax.fullmatch(text) for syntax in (*_SYNTAX.values(), _HEXADECIMAL))


def marks_shown(texts: Iterable[str]) -> set[str]:
    """The decimal marks under which alone some of these texts are numbers."""
    shown = set()
    for text in texts:
        if "." in text or "," in text:
            fitting = [mark for mark, syntax in _SYNTAX.items() if syntax.fullmatch(_plain(text))]
            shown.update(fitting if len(fitting) == 1 else [])
    return shown


class Rounding(IntEnum):
    """What becomes of more decimals than were asked for. native/text/values.h has these numbers."""

    NONE = 0  # They are a fault.
    HALF_UP = 1  # Halves go away from zero, as in SQL and spreadsheets.
    TO_ODD = (
        2  # The last digit is made odd, so that it still compares rightly with a shorter number.
    )

    def divide(self, number: int, divisor: int, decimals: int) -> int:
        whole, rest = divmod(abs(number), divisor)
        if rest and not self:
            raise too_fine(decimals, number // divisor // 10**decimals)
        if rest:
            whole = whole | 1 if self is Rounding.TO_ODD else whole + (2 * rest >= divisor)
        return -whole if number < 0 else whole


@dataclass(frozen=True)
class NumberStyle:
    """The decimal mark if it is known, and otherwise whether a lone point is taken to be one."""

    mark: str | None = None
    doubt_points: bool = False
    rounding: Rounding = Rounding.NONE

    def parse(self, text: str, decimals: int, trust_exponents: bool = False) -> int:
        """The number times 10^decimals.

        >>> NumberStyle().parse("1,234.50", decimals=2), NumberStyle().parse("0x10", decimals=0)
        (123450, 16)
        """
        if len(text) > _LONGEST:
            raise Unreadable("is not a number")
        text = _plain(text)
        if _HEXADECIMAL.fullmatch(text):
            return int(text, 16) * int(10**decimals)
        if not self.mark and _AMBIGUOUS.fullmatch(text) and (self.doubt_points or "," in text):
            raise Unreadable("may hold thousands or a fraction: say which with --decimal-mark")
        match = next(
            filter(None, (_SYNTAX[mark].fullmatch(text) for mark in self.mark or ".,")), None
        )
        if not match:
            other_mark = self.mark and is_number(text)
            raise Unreadable(
                f"is not a number with the decimal mark {self.mark!r}; see --decimal-mark"
                if other_mark
                else "is not a number"
            )
        fraction = match["fraction"] or ""
        digits = match["whole"].replace(match["gap"] or " ", "") + fraction
        shift = int(match["exponent"] or 0) - len(fraction)
        if shift > 0 and not trust_exponents and _is_cut_short(text, digits, shift):
            raise Unreadable("has lost digits, as when a spreadsheet saves a long number")
        number, shift = int(match["sign"] + digits), shift + decimals
        if shift >= 0:
            return int(number * 10**shift)
        return self.rounding.divide(number, 10**-shift, decimals)

    def read(self, column: pa.Array, decimals: int, trust_exponents: bool = False) -> Cells:
        """A column of text or of any numeric type, times 10^decimals."""
        if pa.types.is_integer(column.type):
            cells = Cells(scaled(_zero_filled(column), 10**decimals))
        elif pa.types.is_floating(column.type):
            cells = _read_floats(_zero_filled(column), decimals, self.rounding)
        elif pa.types.is_temporal(column.type):
            cells = Cells(np.zeros(len(column), np.int64))
            cells.refuse(True, f"is a {column.type}, not a number")
        elif is_text(column.type):
            cells = self._read_text(column, decimals, trust_exponents)
        else:
            texts = column.cast(pa.string())
            cells = replace(self, mark=".")._read_text(texts, decimals, trust_exponents=True)
        return cells

    def scan(self, column: pa.Array, decimals: int) -> tuple[NDArray[np.int64], NDArray[np.bool_]]:
        """The numbers in the commonest spellings, and which rows are left to `parse`."""
        if not native.compiled:
            return np.zeros(len(column), np.int64), np.ones(len(column), bool)
        mark, certain = ord(self.mark or "."), bool(self.mark) or not self.doubt_points
        return native.scan.numbers(*string_buffers(column), decimals, mark, certain, self.rounding)

    def _read_text(self, column: pa.Array, decimals: int, trust_exponents: bool) -> Cells:
        values, unread = self.scan(column, decimals)
        trust_exponents = trust_exponents or self.rounding is Rounding.TO_ODD
        cells = Cells(values)
        read_singly(column, unread, lambda t: (self.parse(t, decimals, trust_exponents),), cells)
        return cells


def exactly(value: object, decimals: int, rounding: Rounding = Rounding.NONE) -> int:
    """A Python or NumPy number times 10^decimals. A float stands for the number that it prints as.

    >>> exactly(0.1, decimals=2)
    10
    """
    if is_integer(value):
        return int(value) * int(10**decimals)
    if isinstance(value, float | np.floating):
        if 2.0 ** (np.finfo(type(value)).nmant + 1) <= abs(float(value)) < float("inf"):
            raise Unreadable("is a float too large to hold every digit, so it is too coarse")
        value = Decimal(str(value))
    if not (isinstance(value, Fraction) or (isinstance(value, Decimal) and value.is_finite())):
        raise Unreadable("is not a number")
    points = Fraction(value) * 10**decimals
    return rounding.divide(points.numerator, points.denominator, decimals)


def too_fine(decimals: int, whole: int) -> Unreadable:
    reason = "has a fraction: raise --decimals to the number of places to keep"
    if decimals:
        reason = f"has more than {decimals} decimals: raise --decimals, or pass --round"
    if whole in _SERIAL_DAYS:
        reason += "; if it is a spreadsheet's date and time, pass --time-format excel"
    return Unreadable(reason)


def scaled(integers: NDArray[np.integer], factor: int) -> NDArray[np.int64]:
    """The products, as Python integers if any would overflow."""
    if factor == 1 and integers.dtype == np.int64:
        return integers.astype(np.int64, copy=False)
    if not len(integers) or max(-int(integers.min()), int(integers.max())) * factor < 2**63:
        return integers.astype(np.int64, copy=False) * factor
    return narrowed(integers.astype(object) * factor)


def _zero_filled(column: pa.Array) -> NDArray[Any]:
    if column.type == pa.int64() and not column.null_count:
        return numpy_view(column, np.int64)
    values: NDArray[Any] = column.fill_null(0).to_numpy()
    return values


def _is_cut_short(text: str, digits: str, zeros: int) -> bool:
    """Whether the zeros that an exponent adds may stand for lost digits.

    Formatters keep six digits or more, and sign the exponent; people write 1.25e6 by hand.
    Spreadsheets write "E+" from twelve digits on, however few of those they keep.
    """
    written = len(digits.lstrip("0"))
    if written + zeros <= (6 if "+" in text[1:] else 15) or not written:
        return False
    return written > 2 or ("E+" in text and written + zeros >= 12)


def _read_floats(floats: NDArray[np.floating], decimals: int, rounding: Rounding) -> Cells:
    """A short enough number that a float is nearest to is what it prints as. `exactly` takes the
    others, each distinct one once.
    """
    limits = np.finfo(floats.dtype)
    short = 10.0**limits.precision if decimals else 2.0 ** (limits.nmant + 1)
    with np.errstate(all="ignore"):
        points = np.round(near := floats.astype(np.float64) * 10**decimals)
        plain = (points / 10**decimals).astype(floats.dtype) == floats
        if rounding is Rounding.HALF_UP:  # Only near a half could its last digits matter.
            plain |= 0.5 - abs(near - points) > 4 * limits.eps * abs(near)
        plain &= abs(points) < short
    cells, rows = Cells(np.where(plain, points, 0).astype(np.int64)), np.flatnonzero(~plain)
    if len(rows):
        distinct, codes = np.unique(floats[rows], return_inverse=True)
        read_each(distinct, codes, rows, lambda value: (exactly(value, decimals, rounding),), cells)
    return cells
