"""Tells from a file's first rows whether a range is of numbers, times, dates or addresses."""

from collections import Counter
from collections.abc import Mapping

import pyarrow as pa

from rangef0_beam.columns import addresses, byte_ranges, numbers, times
from rangef0_beam.columns.cells import is_text
from rangef0_beam.columns.question import Column, Span
from rangef0_beam.columns.times import Form
from rangef0_beam.errors import InputError

# Each kind is named for the unit of its answers.
NUMBERS, SECONDS, DAYS, ADDRESSES = "", "seconds", "days", "addresses"

_SAMPLE_ROWS = 1000


def kind_of(text: str, mark: str | None = None) -> str | None:
    """What a cell looks like, if it looks like anything that can be measured.

    192.168.100.200 is an address, unless the decimal `mark` is known to be a comma.
    """
    text = text.strip()
    is_number = numbers.is_number(text)
    if not (is_number and mark == ",") and addresses.is_address(text):
        return ADDRESSES
    if is_number:
        return NUMBERS
    return {Form.DATE: DAYS, Form.LOCAL: SECONDS}.get(times.form_of(text))


def first_texts(cells: pa.Array) -> list[str]:
    """The first cells of a text column."""
    if not is_text(cells.type):
        return []
    raw = cells[:_SAMPLE_ROWS].view(pa.binary()).to_pylist()
    return [cell.decode("utf-8", "replace").strip() for cell in raw if cell is not None]


def span_kind(
    span: Span,
    sample: Mapping[Column, pa.Array],
    texts: dict[Column, list[str]],
    time_format: str | None,
    mark: str | None,
) -> str | None:
    """None for a lone column that shows no kind."""
    ends = [column for column in (span.start, span.end) if column is not None]
    seen: Counter[str | None] = Counter()
    for column in ends:
        kind = sample[column].type
        if len(sample[column]) == sample[column].null_count > 0:
            continue
        if pa.types.is_timestamp(kind) or pa.types.is_date(kind):
            seen[SECONDS if pa.types.is_timestamp(kind) else DAYS] += _SAMPLE_ROWS
        elif not is_text(kind):
            seen[NUMBERS] += _SAMPLE_ROWS
        seen.update(NUMBERS if text.isdigit() else kind_of(text, mark) for text in texts[column])
    settled = seen[ADDRESSES] or pa.types.is_temporal(sample[span.start].type)
    if time_format and not settled:
        found = SECONDS if times.has_clock(time_format) else DAYS
    else:
        # Spreadsheets leave out the time at midnight, so one timestamp makes dates timestamps.
        if seen[SECONDS]:
            seen[SECONDS] += seen.pop(DAYS, 0)
        found = max((NUMBERS, SECONDS, DAYS, ADDRESSES), key=seen.__getitem__)
    return found if seen[found] or len(span.columns) > 1 or time_format else None


def holds_ranges(texts: list[str]) -> bool:
    """Whether cells hold ranges of numbers, such as 0-599."""
    return 2 * sum(map(byte_ranges.is_range, texts)) > len(texts)


def answer_unit(kind: str, time_unit: str) -> str:
    """The unit of an answer: its kind's own, or for times the one that is asked for."""
    if kind != SECONDS and time_unit != SECONDS:
        raise InputError(f"unit={time_unit!r} is for times, not for {kind or 'plain numbers'}")
    return time_unit if kind == SECONDS else kind


def in_words(kind: str) -> str:
    """What columns of this kind hold, for messages."""
    return {SECONDS: "times", DAYS: "dates"}.get(kind, kind or "plain numbers")
