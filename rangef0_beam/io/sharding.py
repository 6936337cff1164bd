"""The steps that write a result in shards. An engine only moves their values between workers.

1. Each worker deals its rows out by a hash of their keys: `Dealer`.
2. One worker for each shard puts its rows aside as parts, and sums them up: `Job.pile`.
3. One worker adds those summaries up, so that all shards get one schema: `Job.plan`.
4. One worker for each shard writes it: `Task.run`. A retry writes the same bytes again.
5. One worker writes the manifest: `Plan.commit`.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, Generic, NamedTuple, Protocol, TypeVar

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from rangef0_beam.io import manifests
from rangef0_beam.io.manifests import Layout
from rangef0_beam.io.parts import Gatherer, Parts, PartWriter
from rangef0_beam.sketches.arrays import int64_array

D = TypeVar("D")


class Held(NamedTuple):
    """The rows of one shard."""

    parts: tuple[str, ...] = ()
    rows: int = 0


class Kind(Protocol[D]):
    """A kind of result. `D` is its summary of some rows, which is far smaller than they are."""

    def tabulate(self, rows: list[Any]) -> pa.Table: ...

    def hashes(self, table: pa.Table) -> NDArray[np.uint64]: ...

    def summary(self, parts: Parts, scratch: str) -> D: ...

    def merged(self, a: D, b: D) -> D: ...

    def common(self, summary: D) -> Any:
        """What each shard must know of all. If it is None, none is written."""

    def write(self, task: "Task") -> None: ...

    def described(self, summary: D, shards: list[Held]) -> Any:
        """For the manifest."""


class Pile(NamedTuple):
    number: int
    held: Held
    summary: Any


class Task(NamedTuple):
    kind: Kind[Any]
    layout: Layout
    number: int
    parts: Parts
    common: Any
    scratch: str

    def run(self) -> int:
        self.kind.write(self)
        return self.number


@dataclass(frozen=True)
class Job(Generic[D]):
    kind: Kind[D]
    layout: Layout
    scratch: str

    def pile(self, number: int, tables: Iterable[pa.Table]) -> Pile:
        writer, rows = PartWriter(self.scratch), 0
        for table in tables:
            writer.add(table)
            rows += len(table)
        held = Held(tuple(writer.close()), rows)
        return Pile(number, held, self.kind.summary(Parts(held.parts), self.scratch))

    def plan(self, piles: Iterable[Pile]) -> "Plan[D]":
        shards, summary = [Held()] * self.layout.shards, self.kind.summary(Parts(), self.scratch)
        for pile in piles:
            shards[pile.number], summary = pile.held, self.kind.merged(summary, pile.summary)
        return Plan(self, shards, summary)


@dataclass(frozen=True)
class Plan(Generic[D]):
    job: Job[D]
    shards: list[Held]
    summary: D

    def tasks(self) -> Iterator[Task]:
        job, common = self.job, self.job.kind.common(self.summary)
        for number, held in enumerate(self.shards if common is not None else ()):
            yield Task(job.kind, job.layout, number, Parts(held.parts), common, job.scratch)

    def commit(self) -> str:
        """Once all the tasks have run."""
        manifests.commit(self.job.layout, self.job.kind.described(self.summary, self.shards))
        return self.job.layout.path


class Dealer:
    """Takes what a `PartWriter` does, and gives each shard's rows whenever it has enough."""

    def __init__(self, job: Job[Any]) -> None:
        self._job, self._gathered = job, Gatherer(job.kind.tabulate)

    def add(self, rows: tuple[Any, ...] | pa.Table) -> Iterable[dict[int, pa.Table]]:
        return self.take() if self._gathered.add(rows) else ()

    def take(self) -> Iterable[dict[int, pa.Table]]:
        return map(self._dealt, self._gathered.take())

    def _dealt(self, table: pa.Table) -> dict[int, pa.Table]:
        count = self._job.layout.shards
        owners = (self._job.kind.hashes(table) % np.uint64(count)).astype(np.uint16)
        order = np.argsort(owners, kind="stable")
        edges = np.searchsorted(owners[order], np.arange(count + 1)).tolist()
        # A slice would be pickled with all the rows around it.
        return {
            number: table.take(int64_array(order[start:end]))
            for number, (start, end) in enumerate(pairwise(edges))
            if end > start
        }
