"""Times that are written as plain numbers, and would be measured as such without a word."""

from collections.abc import Iterator
from datetime import datetime

import pyarrow as pa

from rangef0_beam.columns.cells import is_text
from rangef0_beam.columns.question import Span
from rangef0_beam.notes import Note

_FORMATS = {8: "%Y%m%d", 10: "%Y%m%d%H", 12: "%Y%m%d%H%M", 14: "%Y%m%d%H%M%S"}
_YEARS = range(1950, 2100)
_SAMPLE_ROWS = 200


def notes(span: Span, ends: list[pa.Array]) -> Iterator[Note]:
    """`ends` are the first cells of a span that is read as numbers."""
    texts = [text for cells in ends for text in _digits(cells)]
    pattern = _FORMATS.get(len(texts[0])) if texts else None
    if pattern and all(len(text) == len(texts[0]) and _fits(text, pattern) for text in texts):
        yield Note(
            "numbers that look like dates",
            f"Column {span.start} holds numbers such as {texts[0]} that look like dates, but they "
            f"were measured as plain numbers. To read them as dates, pass --time-format {pattern}.",
        )


def _digits(cells: pa.Array) -> list[str]:
    if not (is_text(cells.type) or pa.types.is_integer(cells.type) or cells.type == pa.float64()):
        return []
    head = cells[:_SAMPLE_ROWS]
    values = (head.view(pa.binary()) if is_text(head.type) else head).to_pylist()
    texts = (one.decode("latin-1") if isinstance(one, bytes) else str(one) for one in values)
    return [bare for text in texts if (bare := text.strip().removesuffix(".0")).isdigit()]


def _fits(text: str, pattern: str) -> bool:
    if not text.isascii() or int(text[:4]) not in _YEARS:
        return False
    try:
        return datetime.strptime(text, pattern).strftime(pattern) == text
    except ValueError:
        return False
