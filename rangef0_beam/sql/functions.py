"""What the SQL functions do, on Python values. None is SQL's NULL."""

from collections.abc import Iterable
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Context, Decimal, InvalidOperation
from functools import reduce
from typing import Any

from rangef0_beam.errors import InputError
from rangef0_beam.measures import merging
from rangef0_beam.sketches.estimate import Estimate
from rangef0_beam.sketches.ranges.depth import DepthSketch
from rangef0_beam.sketches.sketch import Sketch

# The widest decimal that both engines have, with places for the nanoseconds of a second.
_DIGITS, _PLACES = 38, 9
AMOUNT = f"DECIMAL({_DIGITS}, {_PLACES})"
AMOUNTS = "value", "lower", "upper"

_STEP, _CONTEXT = Decimal(f"1e-{_PLACES}"), Context(_DIGITS, traps=[InvalidOperation])
_ROUNDINGS = ROUND_HALF_EVEN, ROUND_FLOOR, ROUND_CEILING

Struct = dict[str, Any]


def merge(sketches: Iterable[bytes | None] | None) -> bytes | None:
    """Like SQL's `sum`, it skips NULLs and gives NULL for nothing. It opens one at a time."""
    opened = (_opened(one) for one in (() if sketches is None else sketches) if one is not None)
    if (first := next(opened, None)) is None:
        return None
    return reduce(lambda own, other: own.merge(other), opened, first).to_bytes()


def compact(sketch: bytes | None) -> bytes | None:
    return None if sketch is None else merging.compacted(_opened(sketch)).to_bytes()


def estimate(sketch: bytes | None, *at_least: int | None) -> Struct | None:
    """Amounts with too many places are rounded, the bounds outwards, and are then not `exact`."""
    if (found := _estimate(sketch, *at_least)) is None:
        return None
    amounts = _amounts(found)
    try:
        fitted = [
            amount.quantize(_STEP, rounding, _CONTEXT)
            for amount, rounding in zip(amounts, _ROUNDINGS, strict=True)
        ]
    except InvalidOperation:
        raise InputError(
            f"the amount {max(amounts, key=Decimal.copy_abs):f} is too large for {AMOUNT}: "
            "read it with rangef0_estimate_text"
        ) from None
    return dict(zip(AMOUNTS, fitted, strict=True), exact=found.exact and fitted == amounts)


def estimate_text(sketch: bytes | None, *at_least: int | None) -> Struct | None:
    if (found := _estimate(sketch, *at_least)) is None:
        return None
    texts = (f"{amount:f}" for amount in _amounts(found))
    return dict(zip(AMOUNTS, texts, strict=True), exact=found.exact)


def _amounts(found: Estimate) -> list[Decimal]:
    amounts = found.value, found.lower, found.upper
    return [Decimal(str(one) if isinstance(one, float) else one) for one in amounts]


def _estimate(stored: bytes | None, *at_least: int | None) -> Estimate | None:
    if at_least[1:]:
        raise InputError("an estimate takes a sketch, and at most one depth")
    if stored is None or None in at_least:
        return None
    sketch = _opened(stored)
    if not isinstance(sketch, DepthSketch):
        if at_least:
            raise InputError(f"only a depth sketch takes a depth, not a {sketch.header.scale}")
        return sketch.estimate()
    # The depth that its job asked about is not in its bytes, and a guess of 1 could be wrong.
    if not at_least or at_least[0] is None:
        raise InputError(
            "a depth sketch needs the least depth to count, as in rangef0_estimate(sketch, 1)"
        )
    return sketch.at_least(at_least[0])


def _opened(stored: object) -> Sketch:
    """Spark does not check the types of a Python function's arguments."""
    if not isinstance(stored, bytes | bytearray):
        raise InputError(f"expected the bytes of a sketch, not {repr(stored)[:200]}")
    return Sketch.from_bytes(stored)
