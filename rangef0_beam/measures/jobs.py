"""Whole jobs, from files or stores to results, as values. Each engine runs all three kinds."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol

from rangef0_beam.columns.question import Question
from rangef0_beam.io import sharded_answers, sharded_store, sharding
from rangef0_beam.io.dialect import Dialect
from rangef0_beam.io.parts import Parts
from rangef0_beam.io.results import Results
from rangef0_beam.io.store import Summary
from rangef0_beam.io.tally import Tally
from rangef0_beam.measures.measure import Measure


@dataclass(frozen=True)
class Outputs:
    save: str | None = None  # The path of a store to write.
    at_least: int | None = None  # The one depth to answer for, in place of a histogram.
    zone: str | None = None  # That in which the edges of windows are written.
    shards: int | None = None  # If there are any, the workers write the answers too.
    output: str | None = None  # The path of those answers.
    plot: str | None = None  # That of a chart, which needs more of them than a table does.

    def sharded(self, scratch: str) -> list[sharding.Job[Any]]:
        """In the order of the fields of `Finished`: the answers, and any store."""
        shards = self.shards or 1
        answers = sharded_answers.job(self.output, shards, scratch, bool(self.plot))
        return [answers, sharded_store.job(self.save, shards, scratch)] if self.save else [answers]


@dataclass(frozen=True)
class Measuring:
    files: Sequence[str]
    question: Question
    dialect: Dialect
    measure: Measure[Any]
    outputs: Outputs = Outputs()
    table_bytes: int | None = None
    tolerant: bool = False  # Whether bad rows are set aside, and do not stop the job.
    fanout: int | None = None  # How many of Beam's workers share the merging of each key.


@dataclass(frozen=True)
class Merging:
    stores: Sequence[Summary]
    outputs: Outputs = Outputs()
    total: bool = False  # Whether all keys are rolled up into one.
    by_window: bool = False  # Whether stored windows stay apart.
    compact: bool = False
    fanout: int | None = None


@dataclass(frozen=True)
class Comparing:
    sides: tuple[Sequence[Summary], Sequence[Summary]]
    by_window: bool = False
    outputs: Outputs = Outputs()


@dataclass
class Outcome:
    results: Results
    tally: Tally = field(default_factory=Tally)
    bad_rows: Parts = field(default_factory=Parts)


@dataclass
class Progress:
    """An engine fills in what it knows."""

    total_bytes: int = 0
    read_bytes: int = 0
    rows: int = 0


class Engine(Protocol):
    """The parts of an outcome lie in the engine's scratch folder."""

    def measure(self, job: Measuring) -> Outcome: ...

    def merge(self, job: Merging) -> Outcome: ...

    def compare(self, job: Comparing) -> Outcome: ...
