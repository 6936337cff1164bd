"""Numbers, read exactly. No integer passes through a float, and nothing is rounded."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal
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


@dataclass(frozen=True)
class NumberStyle:
    """The decimal mark if it is known, and otherwise whether a lone point is taken to be one."""

    mark: str | None = None
    doubt_points: bool = False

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
        scaled, rest = (number * 10**shift, 0) if shift >= 0 else divmod(number, 10**-shift)
        if rest:
            raise too_fine(decimals)
        return int(scaled)

    def read(self, column: pa.Array, decimals: int) -> Cells:
        """A column of text or of any numeric type, times 10^decimals."""
        if pa.types.is_integer(column.type):
            cells = Cells(scaled(_zero_filled(column), 10**decimals))
        elif pa.types.is_floating(column.type):
            cells = _read_floats(_zero_filled(column), decimals)
        elif pa.types.is_temporal(column.type):
            cells = Cells(np.zeros(len(column), np.int64))
            cells.refuse(True, f"is a {column.type}, not a number")
        elif is_text(column.type):
            cells = self._read_text(column, decimals, trust_exponents=False)
        else:
            texts = column.cast(pa.string())
            cells = NumberStyle(".")._read_text(texts, decimals, trust_exponents=True)
        return cells

    def _read_text(self, column: pa.Array, decimals: int, trust_exponents: bool) -> Cells:
        if native.compiled:
            certain = bool(self.mark) or not self.doubt_points
            mark = ord(self.mark or ".")
            values, unread = native.scan.numbers(*string_buffers(column), decimals, mark, certain)
        else:
            values, unread = np.zeros(len(column), np.int64), np.ones(len(column), bool)
        cells = Cells(values)
        read_singly(column, unread, lambda t: (self.parse(t, decimals, trust_exponents),), cells)
        return cells


def exactly(value: object, decimals: int) -> int:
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
    if points.denominator != 1:
        raise too_fine(decimals)
    return int(points)


def too_fine(decimals: int) -> Unreadable:
    if decimals:
        return Unreadable(f"has more than {decimals} decimals: raise --decimals")
    return Unreadable("has a fraction: raise --decimals to the number of places to keep")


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


def _read_floats(floats: NDArray[np.floating], decimals: int) -> Cells:
    """A short enough number that a float is nearest to is what it prints as. `exactly` takes the
    others, each distinct one once.
    """
    limits = np.finfo(floats.dtype)
    short = 10.0**limits.precision if decimals else 2.0 ** (limits.nmant + 1)
    with np.errstate(all="ignore"):
        points = np.round(floats.astype(np.float64) * 10**decimals)
        plain = (abs(points) < short) & ((points / 10**decimals).astype(floats.dtype) == floats)
    cells, rows = Cells(np.where(plain, points, 0).astype(np.int64)), np.flatnonzero(~plain)
    if len(rows):
        distinct, codes = np.unique(floats[rows], return_inverse=True)
        read_each(distinct, codes, rows, lambda value: (exactly(value, decimals),), cells)
    return cells
