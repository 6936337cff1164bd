"""A compact range sketch in plain Python. It is the specification of the compiled one.

Ranges stay the working form, since a long one would cost O(buckets) each time that it was put into
the matrix. They are *folded* into it when they overflow, and when the sketch is read or stored.
"""

from rangef0_beam.sketches import varint
from rangef0_beam.sketches.parameters import Parameters
from rangef0_beam.sketches.positions import REFUNDS, ZONE_SHIFT
from rangef0_beam.sketches.ranges.matrix import Grid, Matrix
from rangef0_beam.sketches.ranges.python_engine import PythonEngine, Sample
from rangef0_beam.sketches.ranges.stratified import StratifiedSampler

_MATRIX_MARK = b"\2"  # It stands for the number of samples.


class CompactEngine(PythonEngine):
    def __init__(self, parameters: Parameters, capacity: int, grid: Grid) -> None:
        self._sampler, self._grid = StratifiedSampler(parameters.seed), grid
        super().__init__([self._sampler], capacity, parameters.reproducible)
        self._matrix: Matrix | None = None

    @property
    def nbytes(self) -> int:
        return super().nbytes + 2 * self._grid.buckets * (self._matrix is not None)

    def merge(self, other: PythonEngine) -> None:
        if isinstance(other, CompactEngine) and other._matrix:
            self._own_matrix().merge(other._matrix)
        if not other.level(0):
            super().merge(other)
            return
        self._own_matrix().add(self._sampler, other.level(0), other.ranges(0))
        self._fold()

    def bit_counts(self) -> tuple[int, list[list[int]]] | None:
        matrix = self._sealed()
        return (matrix.floor, matrix.counts) if matrix else None

    def dump(self) -> bytes:
        return _MATRIX_MARK + matrix.dump() if (matrix := self._sealed()) else super().dump()

    def load(self, stored: memoryview) -> None:
        if (reader := varint.Reader(stored)).number() == _MATRIX_MARK[0]:
            self._own_matrix().load(reader)
            self._fold()
        else:
            super().load(stored)
            varint.require(not self.level(0), "the level is too high")

    def _sealed(self) -> Matrix | None:
        """None for a short exact list. Whether a reproducible one is short goes by its records."""
        listed = not self._matrix and self.raw == self._reproducible
        signs = {low >> ZONE_SHIFT == REFUNDS for low, _ in self.ranges(0)}
        if not (listed and len(super().dump()) <= self._grid.list_bytes * max(1, len(signs))):
            self._fold()
        return self._matrix

    def _own_matrix(self) -> Matrix:
        self._matrix = self._matrix or Matrix(self._grid)
        return self._matrix

    def _fold(self) -> None:
        (sample,), matrix = self._samples, self._own_matrix()
        matrix.add(self._sampler, sample.level, list(sample.ranges))
        self._records, self._samples = None, [Sample(self._sampler, matrix.floor)]

    def _overflow(self) -> None:
        if len(self._samples[0].ranges) > self._capacity:
            self._fold()
