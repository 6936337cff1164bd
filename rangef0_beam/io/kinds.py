"""Tells from a file's first rows whether a range is of numbers, times, dates or addresses."""

from collections import Counter
from collections.abc import Mapping

import pyarrow as pa

from rangef0_beam.errors import InputError
from rangef0_beam.io import addresses, numbers, times
from rangef0_beam.io.cells import is_text
from rangef0_beam.io.options import Column, Dialect, Span
from rangef0_beam.io.times import Form

# Each kind is named for the unit of its answers.
NUMBERS, SECONDS, DAYS, ADDRESSES = "", "seconds", "days", "addresses"

_SAMPLE_ROWS = 1000


def kind_of(text: str) -> str | None:
    """What a cell looks like, if it looks like anything that can be measured."""
    text = text.strip()
    if numbers.is_number(text):
        return NUMBERS
    if addresses.is_address(text):
        return ADDRESSES
    return {Form.DATE: DAYS, Form.LOCAL: SECONDS}.get(times.form_of(text))


def first_texts(cells: pa.Array) -> list[str]:
    """The first cells of a text column."""
    if not is_text(cells.type):
        return []
    raw = cells[:_SAMPLE_ROWS].view(pa.binary()).to_pylist()
    return [cell.decode("utf-8", "replace").strip() for cell in raw if cell is not None]


def span_kind(
    span: Span, sample: Mapping[Column, pa.Array], texts: dict[Column, list[str]], dialect: Dialect
) -> str:
    ends = [column for column in (span.start, span.end) if column is not None]
    seen: Counter[str | None] = Counter()
    for column in ends:
        kind = sample[column].type
        if pa.types.is_timestamp(kind) or pa.types.is_date(kind):
            seen[SECONDS if pa.types.is_timestamp(kind) else DAYS] += _SAMPLE_ROWS
        elif not is_text(kind):
            seen[NUMBERS] += _SAMPLE_ROWS
        seen.update(NUMBERS if text.isdigit() else kind_of(text) for text in texts[column])
    settled = seen[ADDRESSES] or pa.types.is_temporal(sample[span.start].type)
    if dialect.time_format and not settled:
        found = SECONDS if times.has_clock(dialect.time_format) else DAYS
    else:
        # Spreadsheets leave out the time at midnight, so one timestamp makes dates timestamps.
        if seen[SECONDS]:
            seen[SECONDS] += seen.pop(DAYS, 0)
        found = max((NUMBERS, SECONDS, DAYS, ADDRESSES), key=seen.__getitem__)
    if len(span.columns) > 1 or found == ADDRESSES:
        return found
    if seen[found]:
        raise InputError(f"column {span.start} holds no addresses, so it needs --end or --length")
    return ADDRESSES
