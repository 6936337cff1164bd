"""Numbers, durations and users' own text, as a terminal should show them."""

import unicodedata
from decimal import Decimal
from typing import Any


def harmless(text: str) -> str:
    """Spells out control and direction characters, so that data cannot steer the terminal."""
    if text.isprintable():
        return text
    hidden = ("Cc", "Cf", "Cs", "Zl", "Zp")
    return "".join(
        ascii(c)[1:-1] if unicodedata.category(c) in hidden and c != "\u200d" else c for c in text
    )


def key(value: Any) -> str:
    if isinstance(value, list):
        return " / ".join(map(key, value))
    return "(all)" if value is None else harmless(str(value)) or '""'


def number(value: int | Decimal) -> str:
    return f"{value:,}" if isinstance(value, int) else f"{value:,f}"


def count(amount: int, noun: str) -> str:
    return f"{amount:,} {noun}{'s' * (amount != 1)}"


def duration(seconds: int | Decimal) -> str:
    """Days, hours, minutes and seconds.

    >>> duration(Decimal("90061.5"))
    '1d 1h 1m 1.5s'
    """
    minutes, rest = divmod(seconds, 60)
    hours, minutes = divmod(int(minutes), 60)
    days, hours = divmod(hours, 24)
    if isinstance(rest, Decimal):
        rest = rest.normalize()
    parts = (days, "d"), (hours, "h"), (minutes, "m"), (rest, "s")
    return " ".join(f"{number(amount)}{unit}" for amount, unit in parts if amount) or "0s"


def share(answer: dict[str, Any]) -> str:
    """An answer's share as a percentage, if it has one. Only none is 0%, and only all is 100%.

    >>> [share({"share": Decimal(part), "exact": True}) for part in ("0.062059", "1e-9", "1")]
    ['6.206%', '<0.001%', '100.000%']
    """
    if (part := answer.get("share")) is None:
        return ""
    percent = f"{100 * part:.3f}"
    if 0 < part < 1:
        percent = {"0.000": "<0.001", "100.000": ">99.999"}.get(percent, percent)
    return "~" * (not answer["exact"]) + percent + "%"
