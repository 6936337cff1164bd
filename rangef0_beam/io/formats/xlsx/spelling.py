"""A sheet's cells as text, so that a column may mix numbers, real dates and typed text."""

from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from typing import Any

from rangef0_beam.columns import times
from rangef0_beam.columns.cells import Unreadable

_DIGITS = 15  # That a spreadsheet keeps of what is typed, and shows of a result.
_FIRST_DAY, _SERIAL_ZERO = datetime(1900, 3, 1), datetime(1899, 12, 30)
_DAYS_TO_1904 = 1462


@dataclass(frozen=True)
class Speller:
    """Spells one column's cells as their reader will expect them."""

    timed: bool = False  # Whether any date has a time of day, so that the others are midnights.
    mark: str = "."
    time_format: str | None = None
    from_1904: bool = False

    def spell(self, cell: Any) -> str:
        """
        >>> Speller().spell(0.1 + 0.2), Speller().spell(7.0), Speller().spell(timedelta(1.5))
        ('0.3', '7', '36:00:00')
        """
        kind = type(cell)
        if kind is str:
            return str(cell)
        if kind is float or kind is int:
            shifted = self.from_1904 and self.time_format == times.EXCEL
            return self._number(float(cell + _DAYS_TO_1904 * shifted))
        if kind is datetime or kind is date:
            return self._moment(cell if kind is datetime else datetime.combine(cell, time()))
        if kind is timedelta:
            minutes, rest = divmod(abs(cell), timedelta(minutes=1))
            seconds = (datetime.min + rest).time().isoformat()[5:]
            return f"{'-' * (cell.days < 0)}{minutes // 60:02}:{minutes % 60:02}{seconds}"
        return str(cell).lower()  # A time of day, true or false.

    def _number(self, number: float) -> str:
        if number.is_integer():
            if abs(number) >= 2**53:
                raise Unreadable("is too long for a spreadsheet's number: store ids as text")
            return str(int(number))
        # The digits after the 15th are the noise of arithmetic, except in an epoch's microseconds.
        text = f"{number:.{_DIGITS}g}" if abs(number) < 1e9 else repr(number)
        return (f"{Decimal(text):f}" if "e" in text else text).replace(".", self.mark)

    def _moment(self, moment: datetime) -> str:
        if moment < _FIRST_DAY:
            raise Unreadable("is before March 1900: give a length of time the format [h]:mm:ss")
        pattern = self.time_format
        if not pattern:
            return moment.isoformat(" ", "microseconds") if self.timed else str(moment.date())
        if pattern == times.EXCEL:
            return f"{(moment - _SERIAL_ZERO) / timedelta(1):.10f}".replace(".", self.mark)
        if pattern not in times.EPOCH_FORMATS:
            text = moment.strftime(pattern)
            try:
                if datetime.strptime(text, pattern) == moment:
                    return text
            except ValueError:
                pass
        raise Unreadable(f"is a real date, which the --time-format {pattern!r} cannot hold")


def may_be_rounded(cells: list[Any]) -> bool:
    """Whether there are numbers of 16 digits, and all end in the 0 that typing one leaves."""
    long = [cell for cell in cells if type(cell) is float and 10**_DIGITS <= abs(cell) < 2**53]
    return bool(long) and not any(cell % 10 for cell in long)


def shown(cell: Any) -> str:
    """For names and messages, which no cell is unfit for."""
    try:
        return Speller(type(cell) is datetime).spell(cell)
    except Unreadable:
        return str(cell)
