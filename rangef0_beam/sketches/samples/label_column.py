"""A column of labels that makes Python objects of only the rows that a sample keeps."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from rangef0_beam.sketches import arrays
from rangef0_beam.sketches.labels import Label
from rangef0_beam.sketches.points.packing import Words


@dataclass(frozen=True, slots=True)
class LabelColumn:
    """Some rows of a checked column. It is indexed as a NumPy array is."""

    source: arrays.Column
    rows: NDArray[np.intp]
    fingerprints: Words

    @staticmethod
    def of(column: arrays.Column) -> "LabelColumn":
        """Raises `InputError` if any row is not a label."""
        # Text is left as it is, to be refused: it is one label, not a column of letters.
        if not isinstance(column, pa.Array | pa.ChunkedArray | np.ndarray | str | bytes):
            column = list(column)
        elif isinstance(column, pa.Array | pa.ChunkedArray):
            column = arrays.decoded(column)
        fingerprints = arrays.fingerprints(column)
        return LabelColumn(column, np.arange(len(fingerprints)), fingerprints)

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, rows: NDArray[np.intp] | slice) -> "LabelColumn":
        return LabelColumn(self.source, self.rows[rows], self.fingerprints[rows])

    def objects(self) -> list[Label]:
        """The labels. A row of an Arrow struct is a tuple."""
        if isinstance(self.source, list | np.ndarray):
            return [self.source[row] for row in self.rows.tolist()]
        return _from_arrow(self.source, self.rows)


def _from_arrow(column: pa.Array, rows: NDArray[np.intp]) -> list[Label]:
    if pa.types.is_struct(column.type):
        return list(zip(*(_from_arrow(part, rows) for part in column.flatten()), strict=True))
    labels: list[Label] = column.take(rows).to_pylist()
    return labels
