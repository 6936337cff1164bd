"""Lets a caller in the same process follow a read, balance it and stop it.

Beam's metrics come too late.
"""

import uuid
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import count
from queue import Empty, PriorityQueue
from typing import Any
from weakref import WeakValueDictionary

from rangef0_beam.errors import InputError

_WATCHES: "WeakValueDictionary[str, Watch]" = WeakValueDictionary()


class Stopped(Exception):
    """Ends a worker whose job has failed elsewhere, or was interrupted."""


class Pool:
    """Splits, which threads take as they come free, the largest first.

    The in-process runner deals splits out in turn, whatever they weigh. With a pool, a split that
    is dealt only starts its thread. So no bundle may ever be run twice.
    """

    def __init__(self) -> None:
        self._waiting: PriorityQueue[tuple[int, int, Any]] = PriorityQueue()
        self._arrivals = count()

    def put(self, splits: Iterable[tuple[Any, int]]) -> None:
        for split in splits:
            self._waiting.put((-(split[1] >> 20), next(self._arrivals), split))

    def drain(self) -> Iterator[tuple[Any, int]]:
        with suppress(Empty):
            while True:
                yield self._waiting.get_nowait()[2]


@dataclass
class Watch:
    """Pickles by name: a worker in this process gets the same watch, and any other a spare."""

    name: str = field(default_factory=lambda: uuid.uuid4().hex)
    total_bytes: int = 0
    read_bytes: int = 0
    rows: int = 0
    stopped: bool = False
    failure: Exception | None = None
    pool: Pool | None = None
    units: dict[str, str] | None = None  # A file for each, if all files must have the same one.
    label_parts: set[int] = field(default_factory=set)  # The numbers of columns in the labels.

    def __post_init__(self) -> None:
        _WATCHES[self.name] = self

    def __reduce__(self) -> tuple[object, tuple[str]]:
        return _named, (self.name,)

    def advance(self, rows: int, size: int) -> None:
        self.rows += rows
        self.read_bytes += size
        if self.stopped:
            raise Stopped

    def meet(self, path: str, unit: str) -> None:
        """The merge would refuse such files as well, but only at the end, and with no names."""
        if self.units is None:
            return
        self.units.setdefault(unit, path)
        if len(self.units) > 1:
            holdings = [
                f"{file} holds {one or 'plain numbers'}" for one, file in [*self.units.items()]
            ]
            raise InputError(f"the files are unlike: {', and '.join(sorted(holdings))}")

    def fail(self, error: Exception) -> None:
        self.failure = self.failure or error


def _named(name: str) -> Watch:
    return _WATCHES.get(name) or Watch()
