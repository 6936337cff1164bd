"""The command's answers in shards. Its table and its chart are made from a few rows of each."""

import tempfile
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from rangef0_beam.io import key_columns, output, paths, results, sharding
from rangef0_beam.io.json_tables import Record
from rangef0_beam.io.manifests import Layout
from rangef0_beam.io.parts import Parts
from rangef0_beam.io.results import Digest, Results
from rangef0_beam.notes import Note
from rangef0_beam.sketches.arrays import numpy_view
from rangef0_beam.sketches.header import Header


class _Summary(NamedTuple):
    digest: Digest
    shape: output.Shape


def job(path: str | None, shards: int, scratch: str, series: bool = False) -> sharding.Job[Any]:
    """With no path, the answers are only summed up. With `series`, that includes the largest."""
    return sharding.Job(_Answers(path, series), _layout(path or "", shards), scratch)


def gathered(plan: sharding.Plan[Any]) -> Results:
    """Once its tasks have run. Without a row it is left to `write`, since zeros may be due."""
    digest: Digest = plan.summary.digest
    if not digest.rows:
        return Results([])
    parts = Parts([part for held in plan.shards for part in held.parts])
    found = ShardedResults(parts, plan.job.scratch, digest)
    _ = found.header  # It refuses answers in different units.
    if plan.job.layout.path:
        plan.commit()
    return found


def write(path: str, shards: int, few: Results, blank: Record) -> None:
    """For answers that this process holds."""
    with tempfile.TemporaryDirectory(prefix="rangef0-") as scratch:
        own = sharding.Job(_Answers(path, blank=blank), _layout(path, shards), scratch)
        dealer = sharding.Dealer(own)
        dealt = [one for part in few.parts for one in dealer.add(part)] + list(dealer.take())
        plan = own.plan(own.pile(n, [one[n] for one in dealt if n in one]) for n in range(shards))
        for task in plan.tasks():
            task.run()
        plan.commit()


def _layout(path: str, shards: int) -> Layout:
    return Layout.fresh(path, shards, "." + path.rpartition(".")[2])


class ShardedResults(Results):
    """Only `json_lines` and `flat` go over all the answers."""

    def __init__(self, parts: Parts, scratch: str, digest: Digest) -> None:
        super().__init__(parts, scratch)
        self._digest, self._leaders = digest, Results(digest.leaders)

    def __len__(self) -> int:
        return self._digest.rows

    @property
    def header(self) -> Header | None:
        return results.common_header(self._digest.headers)

    def notes(self) -> Iterator[Note]:
        return iter(self._digest.notes)

    def first(self, count: int) -> list[Record]:
        return self._leaders.first(count)

    def largest(self, count: int) -> list[Record]:
        return self._leaders.largest(count)

    def window_count(self) -> int:
        return 0 if None in self._digest.starts else len(self._digest.starts)

    def earliest(self, count: int) -> list[Record]:
        return self._leaders.earliest(count)

    def largest_series(self, count: int) -> tuple[list[list[Record]], int]:
        return self._leaders.largest_series(count)[0], self._digest.keys


@dataclass(frozen=True)
class _Answers:
    path: str | None
    series: bool = False
    blank: Record | None = None

    def tabulate(self, rows: list[Any]) -> pa.Table:
        return results.table_of(rows)

    def hashes(self, table: pa.Table) -> NDArray[np.uint64]:
        """Keys that only look alike meet in one shard, which can so tell of them."""
        return numpy_view(table[key_columns.LIKENESS], np.int64).view(np.uint64)

    def summary(self, parts: Parts, scratch: str) -> _Summary:
        own = Results(parts, scratch)
        shape = output.Shape.of(self.path, own) if self.path else output.Shape()
        return _Summary(own.digest(self.series), shape)

    def merged(self, a: _Summary, b: _Summary) -> _Summary:
        ours, theirs = a.digest, b.digest
        ours.starts.update(theirs.starts)
        digest = replace(
            ours,
            rows=ours.rows + theirs.rows,
            keys=ours.keys + theirs.keys,
            headers=ours.headers | theirs.headers,
            notes=sorted([*ours.notes, *theirs.notes], key=lambda note: note.text)[:1],
            leaders=Results(ours.leaders + theirs.leaders).leaders(self.series),
        )
        return _Summary(digest, a.shape.merge(b.shape))

    def common(self, summary: _Summary) -> output.Shape | None:
        if not self.path or not (summary.digest.rows or self.blank):
            return None
        return summary.shape.or_blank(self.blank or {})

    def write(self, task: sharding.Task) -> None:
        path = task.layout.file(task.number)
        with paths.replacing(path) as file:
            output.write_to(file, path, Results(task.parts, task.scratch), task.common)

    def described(self, summary: _Summary, shards: list[sharding.Held]) -> None:
        return None
