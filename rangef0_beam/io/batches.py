"""The one form of Arrow batch that readers give and measures take.

A batch has the columns that its selection calls for: `key` and `label` (text, or a struct),
`low` and `high` (closed; `high` below `low` is an empty range; later axes are `low2`, `high2` ...)
and `value`. Numbers are int64, scaled by 10^decimals. Rows that need more bits come in a batch of
their own, as 256-bit decimals. The schema's metadata holds the unit and the decimals.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from rangef0_beam.io.cells import Integers
from rangef0_beam.sketches.arrays import int64_array

_WIDE = pa.decimal256(76, 0)


def axis_names(index: int) -> tuple[str, str]:
    suffix = str(index + 1) if index else ""
    return f"low{suffix}", f"high{suffix}"


def unit_and_decimals(batch: pa.RecordBatch) -> tuple[str, int] | None:
    """What a converted batch's numbers stand for. None for any other batch."""
    metadata = batch.schema.metadata or {}
    if b"rangef0.unit" not in metadata:
        return None
    return metadata[b"rangef0.unit"].decode(), int(metadata[b"rangef0.decimals"])


def build(
    texts: dict[str, pa.Array],
    amounts: dict[str, Integers],
    good: NDArray[np.bool_],
    unit: str,
    decimals: int,
) -> list[pa.RecordBatch]:
    """The good rows: a batch of the narrow ones and one of the wide, where there are any."""
    wide = np.zeros(len(good), bool)
    for values in amounts.values():
        if values.dtype == object:
            wide |= good & ((values < -(2**63)) | (values >= 2**63))
    if wide.any():
        amounts = {name: values.astype(object) for name, values in amounts.items()}

    def batch(
        chosen: NDArray[np.bool_], as_arrow: Callable[[Integers], pa.Array]
    ) -> pa.RecordBatch:
        every = chosen.all()
        arrays = {name: cells if every else cells.filter(chosen) for name, cells in texts.items()}
        for name, values in amounts.items():
            arrays[name] = as_arrow(values if every else values[chosen])
        metadata = {"rangef0.unit": unit, "rangef0.decimals": str(decimals)}
        return pa.RecordBatch.from_pydict(arrays, metadata=metadata)

    parts = (good & ~wide, int64_array), (wide, partial(pa.array, type=_WIDE))
    return [batch(chosen, as_arrow) for chosen, as_arrow in parts if chosen.any()]
