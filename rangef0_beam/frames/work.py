"""What a function asks of an engine, and what an engine offers."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Protocol, TypeVar

import pyarrow as pa

from rangef0_beam.columns.converter import Converter
from rangef0_beam.columns.question import Column
from rangef0_beam.frames.places import Place
from rangef0_beam.io import reader
from rangef0_beam.io.handing import Chunk
from rangef0_beam.io.splits import Split
from rangef0_beam.measures.jobs import Measuring
from rangef0_beam.measures.listing import Absentees
from rangef0_beam.measures.shards import Shards
from rangef0_beam.notes import Note

T = TypeVar("T")

SplitOf = Callable[[str, Iterable[Chunk]], Split]  # From a name for the rows, and the rows.


@dataclass(frozen=True)
class Work:
    """Its functions are sent to Spark's executors.

    Results are batches with the key's parts as text, and with the columns of `schema`. An engine
    that knows all of them before it settles their types may widen those.
    """

    job: Measuring
    columns: list[Column]
    split_of: SplitOf
    finish: Callable[[Shards, bool], Iterator[pa.RecordBatch]]  # True if these are all shards.
    schema: pa.Schema
    given: reader.Given = (None, None)
    bad_rows: str | None = None
    if_no_rows: Callable[[], Iterable[pa.RecordBatch]] = tuple
    absentees: Callable[[], Absentees] | None = None  # If keys without rows have results too.
    notes: Callable[[], Iterable[Note]] = tuple  # Asked for once the rows are read.


class FrameEngine(Protocol):
    """Holds a function's data frame."""

    place: Place
    is_lazy: bool  # Whether the result's types are fixed before any row is read.

    def names(self) -> Sequence[str]:
        """Of all its columns."""

    def converter(self, job: Measuring) -> Converter | None:
        """None if neither the types nor any row show what the columns hold."""

    def type_of(self, column: Column) -> pa.DataType:
        """Of one of the question's columns."""

    def looks(
        self, columns: list[Column], look: Callable[[str, Iterable[Chunk]], T]
    ) -> Iterable[T]:
        """What `look` makes of rows ahead of the job: if `is_lazy` of all, or else of the first."""

    def run(self, work: Work) -> Any: ...
