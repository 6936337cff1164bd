"""Sketches that are tables of counters, linear in the weights, so that they also subtract."""

import copy
from abc import abstractmethod
from array import array
from collections.abc import Callable
from enum import IntEnum
from math import ceil
from typing import Any, NamedTuple, TypeVar

import numpy as np

from rangef0_beam.sketches import varint
from rangef0_beam.sketches.weighted import signed_arrays
from rangef0_beam.sketches.weighted.affine_counters import AffineHash
from rangef0_beam.sketches.weighted.weighted_boxes import Boxes, Integers
from rangef0_beam.sketches.weighted.weighted_sketch import BATCH, WeightedSketch, check_memory

T = TypeVar("T")
L = TypeVar("L", bound="LinearSketch")


class Role(IntEnum):
    """What a table is for. The numbers key the hashes, so they are part of the stored form."""

    LEVELS = 1
    POINTS = 2
    TREE = 3


class Name(NamedTuple):
    role: Role
    copy: int


class Size(NamedTuple):
    most_rows: int
    buckets: int


def power_of_two(least: float) -> int:
    """The number of buckets for a row that needs `least`."""
    return max(64, 1 << (ceil(least) - 1).bit_length())


def checked_layout(layout: dict[Name, Size], remedy: str) -> dict[Name, Size]:
    check_memory(sum(8 * rows * buckets for rows, buckets in layout.values()), remedy)
    return layout


class LinearSketch(WeightedSketch):
    """Rows of zeros at the end of a table are left off, so equal inputs give equal tables."""

    _layout: dict[Name, Size]
    _tables: dict[Name, Integers]

    @abstractmethod
    def _count(self, name: Name, boxes: Boxes, buckets: int) -> Integers:
        """The table of these boxes alone."""

    def subtract(self: L, other: L) -> L:
        """Takes `other`'s boxes away from this sketch, and returns it. `a - b` makes a new one.

        It has the rules and the cost of `merge`, which `a + b` does on a copy.
        """
        self.common_header(other)
        return self.merge(copy.copy(other)._negate())

    def _negate(self: L) -> L:
        boxes = self._waiting_boxes()
        self._waiting = array("q", boxes._replace(weights=-boxes.weights).rows.tobytes())
        self._tables = {name: -table for name, table in self._tables.items()}
        return self

    def __add__(self: L, other: L) -> L:
        return copy.copy(self).merge(other)

    def __sub__(self: L, other: L) -> L:
        return copy.copy(self).subtract(other)

    def _lay_out(self, layout: dict[Name, Size]) -> None:
        finer = self._tables if self._summarised else {}
        self._layout, self._tables = layout, {}
        self._remembered: tuple[int, dict[str, Any]] = 0, {}
        for name in layout.keys() & finer.keys():
            self._add_table(name, finer[name])

    def _hash(self, name: Name) -> AffineHash:
        return AffineHash.random((self.seed, *name), self._dimensions)

    @property
    def most_words(self) -> int:
        return sum(rows * buckets for rows, buckets in self._layout.values())

    @property
    def _most_listed(self) -> int:
        """A list this long is still smaller than the tables, and far quicker to merge."""
        buckets = next(iter(self._layout.values())).buckets
        return max(super()._most_listed, min(4 * buckets, BATCH))

    def _remember(self, what: str, work_out: Callable[[], T]) -> T:
        """Keeps a result until the next input, which always raises the mass."""
        if self._remembered[0] != self._mass:
            self._remembered = self._mass, {}
        known: dict[str, T] = self._remembered[1]
        if what not in known:
            known[what] = work_out()
        return known[what]

    def _copies(self, role: Role) -> dict[Name, Integers]:
        """The tables of one role, once the sketch is settled. Reading leaves a list a list."""
        tables = self._tables if self._summarised else self._remember("tables", self._tabulate)
        return {name: tables[name] for name in self._layout if name.role == role}

    def _tabulate(self) -> dict[Name, Integers]:
        twin = self.empty(self.header, self._settings)
        return twin._fill(self._waiting_boxes(), self._dimensions)

    def _fill(self, boxes: Boxes, dimensions: int) -> dict[Name, Integers]:
        """Gives the tables of an empty sketch, once it has counted these boxes."""
        self._dimensions = dimensions
        self._summarise(boxes)
        return self._tables

    def _summarise(self, boxes: Boxes) -> None:
        for name, size in self._layout.items():
            self._add_table(name, self._count(name, boxes, size.buckets))

    def _absorb_summary(self: L, other: L) -> None:
        for name in self._layout:
            self._add_table(name, other._tables[name])

    def _add_table(self, name: Name, table: Integers) -> None:
        """Never changes an array, so sketches may share them."""
        if table.shape[1] > (buckets := self._layout[name].buckets):
            # Fewer buckets read fewer bits of the same hash.
            table = table.reshape(len(table), -1, buckets).sum(axis=1)
        if name in self._tables:
            shorter, longer = sorted((table, self._tables[name]), key=len)
            table = longer.copy()
            table[: len(shorter)] += shorter
        rows = 1 + np.flatnonzero(table.any(axis=1)).max(initial=0)
        self._tables[name] = table if rows == len(table) else table[:rows].copy()

    def _dump_summary(self) -> bytes:
        tables = (self._tables[name] for name in self._layout)
        return b"".join(varint.encode(len(table)) + signed_arrays.encode(table) for table in tables)

    def _load_summary(self, reader: varint.Reader) -> None:
        for name, size in self._layout.items():
            rows = reader.number()
            varint.require(1 <= rows <= size.most_rows, "a table has the wrong number of rows")
            table = signed_arrays.decode(reader, rows, size.buckets)
            # Sums of counters are safe from overflow only because the mass bounds them.
            most = self._mass * (2 if name.role == Role.TREE else 1)
            bounded = -most <= table.min() and table.max() <= most
            varint.require(bounded, "a counter is larger than its boxes allow")
            self._add_table(name, table)

    @property
    def nbytes(self) -> int:
        return super().nbytes + sum(table.nbytes for table in self._tables.values())
