"""A date and a time of day that stand in two columns."""

from collections.abc import Mapping

import pyarrow as pa
import pyarrow.compute as pc

from rangef0_beam.columns import missing
from rangef0_beam.columns.cells import is_text
from rangef0_beam.columns.question import Column, Span
from rangef0_beam.sketches.arrays import array_of


def ends(span: Span, columns: Mapping[Column, pa.Array]) -> dict[str, pa.Array]:
    """The cells of its start, and of its end if it has one, each as one column."""
    found = {"start": _joined(columns, span.start, span.start_clock)}
    if span.end is not None:
        found["end"] = _joined(columns, span.end, span.end_clock)
    return found


def _joined(columns: Mapping[Column, pa.Array], date: Column, clock: Column | None) -> pa.Array:
    """Without its time of day, a date is missing too, and is not taken for its midnight."""
    if clock is None:
        return columns[date]
    days, clocks = columns[date], columns[clock]
    if pa.types.is_timestamp(days.type):  # As pandas and spreadsheets keep dates.
        days = days.cast(pa.date32())
    texts = [
        (one if is_text(one.type) else one.cast(pa.string())).view(pa.binary())
        for one in (days, clocks)
    ]
    joined = pc.binary_join_element_wise(*texts, array_of([b" "], pa.binary())[0])
    gaps = missing.find(days) | missing.find(clocks)
    return pc.if_else(gaps, None, joined) if gaps.any() else joined
