"""The one form of Arrow batch that readers give and measures take.

A batch has the columns that its question calls for: `key` and `label` (text, or a struct),
`low` and `high` (closed; `high` below `low` is an empty range; later axes are `low2`, `high2` ...)
and `value`. Numbers are int64, scaled by 10^decimals. Rows that need more bits come in a batch of
their own, as 256-bit decimals. The schema's metadata holds the unit and the decimals.
"""

import re
from collections.abc import Callable, Sequence
from functools import lru_cache
from itertools import count, takewhile

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from rangef0_beam import native
from rangef0_beam.columns.cells import Integers, rows_where
from rangef0_beam.columns.question import Column
from rangef0_beam.sketches.arrays import fingerprints, int64_array, numpy_view
from rangef0_beam.sketches.wide import ARROW_TYPE, Wide, to_arrow

TEXTS = ("key", "label")
TIME = "_time"  # A row's own time, until the period and the windows have been applied.
PART = "_part"  # A row's window and its whole, as `part_text` writes them, if either varies.

# In the schema's metadata:
FACTS = b"rangef0.facts"
IDLE = b"rangef0.idle"  # The rows only name keys and windows, which are to have an answer.
WHOLE_BY_KEY = b"rangef0.whole_by_key"


def axis_names(index: int) -> tuple[str, str]:
    suffix = str(index + 1) if index else ""
    return f"low{suffix}", f"high{suffix}"


def number_names(batch: pa.RecordBatch) -> list[str]:
    return [name for name in batch.schema.names if re.fullmatch(r"(low|high)\d*|value", name)]


def is_converted(batch: pa.RecordBatch) -> bool:
    return b"rangef0.unit" in (batch.schema.metadata or {})


def scale_of(batch: pa.RecordBatch) -> tuple[str, int]:
    """The unit and the decimals of a converted batch's numbers."""
    metadata = batch.schema.metadata or {}
    return metadata.get(b"rangef0.unit", b"").decode(), int(metadata.get(b"rangef0.decimals", 0))


def build(
    texts: dict[str, pa.Array],
    amounts: dict[str, Integers],
    good: NDArray[np.bool_] | None,
    unit: str,
    decimals: int,
) -> list[pa.RecordBatch]:
    """The good rows: a batch of the narrow ones and one of the wide, where there are any."""
    good = np.ones(len(next(iter((texts | amounts).values()))), bool) if good is None else good
    wide = np.zeros(len(good), bool)
    for values in amounts.values():
        if values.dtype == object:
            wide |= good & ((values < -(2**63)) | (values >= 2**63))

    def batch(
        chosen: NDArray[np.bool_], as_arrow: Callable[[Integers], pa.Array]
    ) -> pa.RecordBatch:
        every = chosen.all()
        arrays = {name: rows_where(cells, chosen) for name, cells in texts.items()}
        for name, values in amounts.items():
            arrays[name] = as_arrow(values if every else values[chosen])
        metadata = {"rangef0.unit": unit, "rangef0.decimals": str(decimals)}
        return pa.RecordBatch.from_pydict(arrays, metadata=metadata)

    parts = (good & ~wide, int64_array), (wide, to_arrow)
    return [batch(chosen, as_arrow) for chosen, as_arrow in parts if chosen.any()]


def numbers(batch: pa.RecordBatch, name: str) -> Integers:
    """A column as int64, or as Python integers if it is too wide for that."""
    column = batch.column(name)
    if column.type == pa.int64():
        return numpy_view(column, np.int64)
    if column.type == ARROW_TYPE and not column.null_count:
        return np.array(Wide.from_arrow(column).tolist(), object)
    return np.array([int(value) for value in column.to_pylist()], object)


def positions(batch: pa.RecordBatch, name: str) -> Integers | Wide:
    """As `numbers`, but without Python integers, for a sketch that takes `Wide`."""
    column = batch.column(name)
    in_limbs = native.compiled and column.type == ARROW_TYPE and not column.null_count
    return Wide.from_arrow(column) if in_limbs else numbers(batch, name)


def sides(batch: pa.RecordBatch) -> tuple[Integers, Integers]:
    """The lows and the highs of boxes, each of the shape (rows, dimensions)."""
    axes = takewhile(lambda ends: ends[0] in batch.schema.names, map(axis_names, count()))
    lows, highs = (
        np.column_stack([numbers(batch, name) for name in ends]) for ends in zip(*axes, strict=True)
    )
    return lows, highs


def label_fingerprints(batch: pa.RecordBatch) -> NDArray[np.uint64] | None:
    return fingerprints(batch.column("label")) if "label" in batch.schema.names else None


def parts_of(batch: pa.RecordBatch, name: str) -> int:
    """The number of columns that the batch's key or label was made of."""
    if name not in batch.schema.names:
        return 0
    kind = batch.schema.field(name).type
    return int(kind.num_fields) if pa.types.is_struct(kind) else 1


def texts_of(
    batch: pa.RecordBatch, keys: Sequence[Column], labels: Sequence[Column]
) -> dict[Column, pa.Array]:
    """The first parts of the batch's key and label, under these names."""
    texts: dict[Column, pa.Array] = {}
    for name, columns in ("label", labels), ("key", keys):
        if columns:
            cells = batch.column(name)
            parts = cells.flatten() if parts_of(batch, name) > 1 else [cells]
            texts.update(zip(columns, parts, strict=False))
    return texts


def part_text(window: int | None, whole: int | None) -> str:
    return "/".join("" if number is None else str(number) for number in (window, whole))


@lru_cache(maxsize=1 << 12)
def part_numbers(text: str) -> tuple[int | None, int | None]:
    window, whole = (int(number) if number else None for number in text.split("/"))
    return window, whole


def window_numbers(batch: pa.RecordBatch) -> Integers:
    parts = batch.column(PART)
    windows = np.array([part_numbers(text)[0] for text in parts.dictionary.to_pylist()], np.int64)
    numbers: Integers = windows[numpy_view(parts.indices, np.int32)]
    return numbers
