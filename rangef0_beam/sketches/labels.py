"""Labels and their 64-bit fingerprints, which are part of the stored format.

A fingerprint is XXH64 of the label's bytes, seeded with the label's kind. So 7, "7" and b"7" are
three labels, as they are in a Python set.
"""

import struct
from numbers import Integral
from typing import SupportsInt, TypeAlias, TypeGuard

import numpy as np
from xxhash import xxh64_intdigest

from rangef0_beam.errors import InputError

Label: TypeAlias = "str | bytes | int | tuple[Label, ...]"

TEXT, BYTES, INTEGER, TUPLE = 1, 2, 3, 4


def fingerprint(label: object) -> int:
    """The same number in every process, on every machine.

    >>> hex(fingerprint("chr1"))
    '0x7c51cde6459ea4fb'
    """
    if isinstance(label, str):
        return xxh64_intdigest(label.encode("utf-8", "surrogatepass"), TEXT)
    if isinstance(label, bytes):
        return xxh64_intdigest(label, BYTES)
    if is_integer(label):
        number = int(label)
        words = (number if number >= 0 else ~number).bit_length() // 64 + 1
        return xxh64_intdigest(number.to_bytes(8 * words, "little", signed=True), INTEGER)
    if isinstance(label, tuple):
        return tuple_fingerprint([fingerprint(part) for part in label])
    raise InputError(
        f"a label must be a string, bytes, an integer or a tuple of those, not {label!r}"
    )


def is_integer(value: object) -> TypeGuard[SupportsInt]:
    """Python takes a bool for an integer, and NumPy a length of time."""
    return type(value) is int or (
        isinstance(value, Integral) and not isinstance(value, bool | np.timedelta64)
    )


def tuple_fingerprint(parts: list[int]) -> int:
    return xxh64_intdigest(struct.pack(f"<{len(parts)}Q", *parts), TUPLE)
