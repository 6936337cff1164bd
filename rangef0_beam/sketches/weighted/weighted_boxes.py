"""Weighted boxes: how they are checked, how a batch is laid out, and how a side is cut up."""

from collections.abc import Iterator, Sequence
from math import prod
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from rangef0_beam.errors import InputError
from rangef0_beam.sketches import arrays
from rangef0_beam.sketches.labels import is_integer

Integers = NDArray[np.int64]
Box = Sequence[Sequence[int]]

MOST_DIMENSIONS = 4

# Mass is the sum of |weight| x volume. No counter can pass twice the mass, so int64 holds them all.
MASS_LIMIT = 2**62
TOO_MASSIVE = "the sum of |weight| x volume would reach 2**62: use coarser coordinates or weights"


class Boxes(NamedTuple):
    """Closed boxes, none of them empty or weightless. The ends are (rows, dimensions)."""

    lows: Integers
    highs: Integers
    weights: Integers

    @staticmethod
    def of_rows(numbers: Any, dimensions: int) -> "Boxes":
        """From int64 rows of lows, highs and weight. It copies them."""
        rows = np.asarray(numbers, np.int64).reshape(-1, 2 * dimensions + 1)
        return Boxes(rows[:, :dimensions].copy(), rows[:, dimensions:-1].copy(), rows[:, -1].copy())

    @property
    def rows(self) -> Integers:
        return np.column_stack(self)

    @property
    def dimensions(self) -> int:
        return int(self.lows.shape[1])

    @property
    def masses(self) -> Integers:
        masses: Integers = (self.highs - self.lows + 1).prod(axis=1) * np.abs(self.weights)
        return masses

    def take(self, rows: Any) -> "Boxes":
        return Boxes(self.lows[rows], self.highs[rows], self.weights[rows])

    def mass(self) -> int:
        """Exact if it is below `MASS_LIMIT`, and otherwise no less than that."""
        sides = (self.highs.view(np.uint64) - self.lows.view(np.uint64)).astype(float) + 1
        roughly = (sides.prod(axis=1) * np.abs(self.weights.astype(float))).sum()
        return int(self.masses.sum()) if roughly < 1.5 * MASS_LIMIT else MASS_LIMIT


class Row(NamedTuple):
    """One checked box. Its mass is 0 if it is empty or weightless."""

    numbers: list[int]  # Lows, highs and weight.
    mass: int


def whole(value: Any, name: str) -> int:
    if not is_integer(value):
        raise InputError(f"{name} must be an integer, not {value!r}")
    if not -(2**63) <= (number := int(value)) < 2**63:
        raise InputError(f"{name} must be from -2**63 to 2**63 - 1, not {number}")
    return number


def check_dimensions(dimensions: int) -> None:
    if not 1 <= dimensions <= MOST_DIMENSIONS:
        raise InputError(
            f"a weighted box has from 1 to {MOST_DIMENSIONS} dimensions, not {dimensions}"
        )


def checked_box(box: Any, weight: Any, signed: bool) -> Row:
    if not _is_sequence(box) or not all(_is_sequence(side) and len(side) == 2 for side in box):
        raise InputError("a box is a sequence of (low, high) pairs, one for each dimension")
    lows, highs = [], []
    for side in box:
        low, high = whole(side[0], "a coordinate"), whole(side[1], "a coordinate")
        if high < low:
            raise InputError(f"the side ({low}, {high}) ends before it starts")
        lows.append(low)
        highs.append(high)
    check_dimensions(len(lows))
    weight = whole(weight, "a weight")
    if weight < 0 and not signed:
        raise InputError(f"the weight {weight} is negative, and a sample takes no deletions")
    mass = abs(weight) * prod(high - low + 1 for low, high in zip(lows, highs, strict=True))
    if mass >= MASS_LIMIT:
        raise InputError(TOO_MASSIVE)
    return Row([*lows, *highs, weight], mass)


def checked_arrays(lows: Any, highs: Any, weights: Any, signed: bool) -> Boxes:
    first, last = _matrix(lows, "lows"), _matrix(highs, "highs")
    amounts = np.ones(len(first), np.int64) if weights is None else narrow(weights, "weights")
    if first.shape != last.shape or len(amounts) != len(first):
        raise InputError(
            f"lows, highs and weights must agree in shape, not {first.shape}, {last.shape} and "
            f"{amounts.shape}"
        )
    for row in np.flatnonzero((last < first).any(axis=1) | ((amounts < 0) & (not signed)))[:1]:
        try:
            checked_box(np.column_stack([first[row], last[row]]), amounts[row], signed)
        except InputError as error:
            raise InputError(f"row {row}: {error}") from None
    return Boxes(first, last, amounts).take(amounts != 0)


def narrow(column: arrays.Column, name: str) -> Integers:
    numbers = arrays.integers(column, name)
    if numbers.dtype == object:
        for row, number in enumerate(numbers):
            whole(number, f"{name}[{row}]")
    return numbers


def dyadic_pieces(lows: Integers, highs: Integers) -> Iterator[tuple[Integers, Integers]]:
    """Cuts closed intervals into aligned pieces: those of length 1, then 2, 4 and so on.

    For each length it gives the pieces' rows, and their starts divided by that length.

    >>> [starts.tolist() for _, starts in dyadic_pieces(np.array([3]), np.array([10]))]
    [[3, 10], [4], [1]]
    """
    rows = np.arange(len(lows))
    while (left := lows <= highs).any():
        rows, lows, highs = rows[left], lows[left], highs[left]
        first, last = lows & 1 == 1, highs & 1 == 0
        yield np.concatenate([rows[first], rows[last]]), np.concatenate([lows[first], highs[last]])
        lows, highs = (lows >> 1) + first, (highs >> 1) - last


def _is_sequence(value: object) -> bool:
    return isinstance(value, tuple | list) or (isinstance(value, np.ndarray) and value.ndim > 0)


def _matrix(ends: Any, name: str) -> Integers:
    if isinstance(ends, pa.Table | pa.RecordBatch):
        axes = ends.columns
    else:
        # A list goes through objects, since NumPy turns a mix of large integers into floats.
        matrix = np.asanyarray(ends, object if isinstance(ends, list | tuple) else None)
        if matrix.ndim != 2:
            raise InputError(f"{name} must have the shape (rows, dimensions), not {matrix.shape}")
        axes = list(matrix.T)
    check_dimensions(len(axes))
    return np.column_stack([narrow(axis, f"{name}[:, {i}]") for i, axis in enumerate(axes)])
