"""The sizes and samplers that parameters call for, and the engine that carries them out."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from rangef0_beam import native
from rangef0_beam.sketches import bounds
from rangef0_beam.sketches.header import Header
from rangef0_beam.sketches.parameters import EXACT_CAPACITY, Parameters
from rangef0_beam.sketches.positions import Range
from rangef0_beam.sketches.ranges.affine import AffineSampler
from rangef0_beam.sketches.ranges.compact_engine import CompactEngine
from rangef0_beam.sketches.ranges.matrix import Grid
from rangef0_beam.sketches.ranges.python_engine import PythonEngine, Sampler
from rangef0_beam.sketches.ranges.stratified import StratifiedSampler


class Engine(Protocol):
    """The state of a range sketch. `PythonEngine` documents each method."""

    @property
    def nbytes(self) -> int: ...
    @property
    def raw(self) -> bool: ...
    def level(self, copy: int) -> int: ...
    def add(self, low: int, high: int) -> None: ...
    def add_columns(
        self,
        lows: NDArray[np.int64],
        highs: NDArray[np.int64],
        fingerprints: NDArray[np.uint64] | None,
        zone: int,
    ) -> None: ...
    def add_sampled(self, copy: int, level: int, points: Iterable[int]) -> None: ...
    def merge(self, other: Any) -> None: ...
    def tally(self, copy: int, level: int) -> tuple[int, int, int, int]: ...
    def ranges(self, copy: int) -> list[Range]: ...
    def words(self, zone: int) -> NDArray[np.uint64]: ...
    def bit_counts(self) -> tuple[int, list[list[int]]] | None: ...
    def dump(self) -> bytes: ...
    def load(self, payload: memoryview) -> None: ...


@dataclass(frozen=True)
class Plan:
    parameters: Parameters
    capacity: int
    signed: bool  # Whether the input may hold refunds, even if the sample shows none.
    grid: Grid | None  # The shape of a compact sketch's matrix.

    @staticmethod
    @lru_cache(maxsize=256)
    def of(header: Header) -> "Plan":
        parameters = header.parameters
        if parameters.exact:
            # Its answer depends on no order anyway, so it need not keep records as they came.
            parameters, capacity = replace(parameters, reproducible=False), EXACT_CAPACITY
        elif parameters.sampler == "affine":
            capacity = bounds.affine_capacity(parameters.epsilon)
        else:
            capacity = bounds.stratified_capacity(parameters.epsilon, parameters.delta)
        grid = Grid.of(capacity, parameters.reproducible) if parameters.compact else None
        return Plan(parameters, capacity, header.scale.measure == "distinct-sum", grid)

    @cached_property
    def affine(self) -> list[AffineSampler]:
        """One sampler for each copy, or none if the sampler is stratified."""
        if self.parameters.sampler != "affine":
            return []
        copies = bounds.median_copies(self.parameters.delta)
        return [AffineSampler(self.parameters.seed, copy) for copy in range(copies)]

    @cached_property
    def samplers(self) -> Sequence[Sampler]:
        return self.affine or [StratifiedSampler(self.parameters.seed)]

    @cached_property
    def compiled(self) -> "native.engine.Plan":
        hashes = [sampler.packed() for sampler in self.affine]
        parameters = self.parameters
        return native.engine.Plan(
            self.capacity, parameters.reproducible, parameters.seed, hashes, *self.grid or ()
        )

    @property
    def full_bytes(self) -> int:
        """A compiled range takes up to 32 bytes, and its pending buffer half as many again.

        An exact sketch is never full, so there is no size to make room for or to warn of.
        """
        return 0 if self.parameters.exact else 48 * self.capacity * len(self.samplers)

    @cached_property
    def unbounded(self) -> "Plan":
        """The same samplers with room for any two sketches."""
        return replace(self, capacity=2 * self.capacity)

    def engine(self) -> Engine:
        if native.compiled:
            return native.engine.Engine(self.compiled)
        if self.grid:
            return CompactEngine(self.parameters, self.capacity, self.grid)
        return PythonEngine(self.samplers, self.capacity, self.parameters.reproducible)
