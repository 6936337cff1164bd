"""Keys of any type: their one spelling for shuffles and stores, and keys that only look alike."""

import unicodedata
from collections.abc import Callable
from datetime import date, datetime, time, timedelta, timezone
from decimal import Decimal
from ipaddress import IPv4Network, IPv6Network, ip_address, ip_interface, ip_network
from typing import Any
from uuid import UUID

import numpy as np

from rangef0_beam.columns import addresses
from rangef0_beam.errors import InputError
from rangef0_beam.notes import Note

_READERS: dict[str, Callable[[str], Any]] = {
    "bytes": bytes.fromhex,
    "date": date.fromisoformat,
    "datetime": datetime.fromisoformat,
    "time": time.fromisoformat,
    "duration": lambda text: timedelta(microseconds=int(text)),
    "decimal": Decimal,
    "address": lambda text: ip_interface(text) if "/" in text else ip_address(text),
    "network": ip_network,
    "uuid": UUID,
}


def python_value(part: Any) -> Any:
    """NumPy's scalars as Python's. Its own `item` turns a time in nanoseconds into an integer."""
    if isinstance(part, np.datetime64 | np.timedelta64) and type(part.item()) is int:
        coarser = part.astype(f"{part.dtype.kind}8[us]")
        if coarser != part:
            raise InputError(f"a key cannot be finer than a microsecond, as {part!r} is")
        part = coarser
    return part.item() if isinstance(part, np.generic) else part


def tagged(part: Any) -> tuple[str, str] | None:
    """A type's name and a text that all equal values share. None for a type that has no name here.

    >>> tagged(Decimal("1.50")), untagged("decimal", "1.5")
    (('decimal', '1.5'), Decimal('1.5'))
    """
    if isinstance(part, datetime):
        if getattr(part, "nanosecond", 0):
            raise InputError(f"a key cannot be finer than a microsecond, as {part!r} is")
        return "datetime", (part.astimezone(timezone.utc) if part.tzinfo else part).isoformat()
    if isinstance(part, date | time):
        return "date" if isinstance(part, date) else "time", part.isoformat()
    if isinstance(part, timedelta):
        return "duration", str(part // timedelta(microseconds=1))
    if isinstance(part, Decimal):
        text = f"{part if part else abs(part):f}"
        return "decimal", text.rstrip("0").rstrip(".") if "." in text else text
    if isinstance(part, addresses.PLACES):
        return "network" if isinstance(part, IPv4Network | IPv6Network) else "address", str(part)
    if isinstance(part, UUID):
        return "uuid", str(part)
    return ("bytes", part.hex()) if isinstance(part, bytes) else None


def untagged(tag: str, text: str) -> Any:
    return _READERS[tag](text)


def likeness(key: Any) -> str:
    """What is left of a key without its type, case, padding and Unicode form.

    >>> likeness(" Cafe\\u0301") == likeness("café"), likeness(7) == likeness("7")
    (True, True)
    """
    if isinstance(key, tuple | list):
        return "\0".join(map(likeness, key))
    text = key.decode("utf-8", "replace") if isinstance(key, bytes) else str(key)
    return (text if text.isascii() else unicodedata.normalize("NFKC", text)).strip().casefold()


def lookalike_note(one: Any, other: Any) -> Note:
    first, second = sorted(ascii(key)[:80] for key in (one, other))
    return Note(
        "keys that look alike",
        f"The keys {first} and {second} differ only in type, case, padding or Unicode form, and "
        "each has an answer of its own. If they are one key, write them alike first.",
    )
