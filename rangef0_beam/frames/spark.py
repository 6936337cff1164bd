"""Runs a function's work on Spark: partitions are sketched in place, and parcels are shuffled."""

import pickle
import tempfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, groupby
from operator import itemgetter
from typing import Any, TypeVar

import pyarrow as pa
from pyspark import AccumulatorParam, TaskContext
from pyspark.sql import DataFrame, functions, types
from pyspark.sql.pandas.types import from_arrow_type

from rangef0_beam import notes
from rangef0_beam.columns import typed_keys
from rangef0_beam.columns.converter import Converter
from rangef0_beam.columns.question import Column
from rangef0_beam.errors import FormatError, InputError, MergeError
from rangef0_beam.frames import results, streams, telling
from rangef0_beam.frames.places import Place
from rangef0_beam.frames.work import Work
from rangef0_beam.io import faults, handing, key_columns, paths, planning
from rangef0_beam.io.handing import Chunk
from rangef0_beam.io.parts import Parts, PartWriter
from rangef0_beam.io.tally import Tally
from rangef0_beam.measures import parcels
from rangef0_beam.measures.jobs import Measuring
from rangef0_beam.measures.parcels import Filled, Parcel, Sketcher
from rangef0_beam.notes import Note

T = TypeVar("T")
Batches = Iterable[pa.RecordBatch]
Tell = Callable[[list[Note]], None]

_NAME = "the DataFrame"
_SHUFFLED = "shard int, parcel binary"
_TALLIES = -1  # The shard of the counts of rows, which so are right under retries too.
_REFUSALS = InputError, MergeError, FormatError


class OfSpark:
    is_lazy = True

    def __init__(self, place: Place, frame: DataFrame) -> None:
        self.place, self._frame = place, frame
        self._types: dict[Column, pa.DataType] = {}

    def names(self) -> Sequence[str]:
        return self._frame.columns

    def converter(self, job: Measuring) -> Converter | None:
        question, dialect, columns = job.question, job.dialect, job.question.columns
        self._select(columns)
        with planning.naming(_NAME):
            found = handing.converter_by_types(self._types, question, dialect)

        def first(name: str, chunks: Iterable[Chunk]) -> Converter | None:
            with planning.naming(name):
                shown = (handing.converter_by_rows(one, question, dialect) for _, one in chunks)
                return next(filter(None, shown), None)

        return found or next(map(_opened, self._looking(columns, first).take(1)), None)

    def type_of(self, column: Column) -> pa.DataType:
        return self._types[column]

    def looks(self, columns: list[Column], look: Callable[[str, Iterable[Chunk]], T]) -> list[T]:
        self._select(columns)
        return list(map(_opened, self._looking(columns, look).collect()))

    def run(self, work: Work) -> DataFrame:
        session, keys = self._frame.sparkSession, work.job.question.keys
        names, said = results.key_names([self._names[one] for one in keys], work.schema.names)
        tell = _teller(session, [*said, *work.notes()])
        given = dict(zip(self._types, self._rows.schema, strict=True))
        schema = types.StructType()
        for name, column in zip(names, keys, strict=True):
            schema.add(name, given[column].dataType)
        for own in work.schema:
            schema.add(own.name, from_arrow_type(own.type, prefer_timestamp_ntz=True))
        steps = _Steps(work, list(self._types), [self._types[one] for one in keys], names, tell)
        # A frame may have no partition at all, and its zeros must still come from some task.
        seed = session.range(0, 1, 1, 1).mapInArrow(lambda _: steps.sketch([]), _SHUFFLED)
        sketched = self._rows.mapInArrow(steps.sketch, _SHUFFLED).union(seed)
        by_shard = sketched.repartition("shard").sortWithinPartitions("shard")
        return by_shard.mapInArrow(steps.finish, schema)

    def _select(self, columns: list[Column]) -> None:
        """Only these columns are read, and turned into Arrow."""
        with planning.naming(_NAME):
            found = handing.fields_in(pa.schema(_outline(self._frame.schema)), columns).paths
        quoted = (".".join(f"`{one.replace('`', '``')}`" for one in at) for at in found.values())
        picked = (functions.col(path).alias(f"c{at}") for at, path in enumerate(quoted))
        self._rows = self._frame.select(*picked)
        self._names = {column: ".".join(path) for column, path in found.items()}
        self._types = dict(zip(found, self._rows.limit(0).toArrow().schema.types, strict=True))
        for column, kind in self._types.items():
            typed_keys.plain_type(kind, column)  # It refuses a column of lists or of maps.

    def _looking(
        self, columns: list[Column], look: Callable[[str, Iterable[Chunk]], Any]
    ) -> DataFrame:
        """What `look` makes of each partition, unless that is None; or why it is refused."""

        def step(batches: Batches) -> Iterator[pa.RecordBatch]:
            try:
                found = look(_partition(), _chunks(columns, batches))
            except _REFUSALS as error:
                found = error
            if found is not None:
                yield _shuffled({0: found})

        return self._rows.mapInArrow(step, _SHUFFLED)


@dataclass(frozen=True)
class _Steps:
    """What the executors run."""

    work: Work
    columns: list[Column]
    key_types: list[pa.DataType]
    key_names: list[str]
    tell: Tell

    def sketch(self, batches: Batches) -> Iterator[pa.RecordBatch]:
        work, job, name, tally = self.work, self.work.job, _partition(), Tally()
        budget = job.table_bytes or parcels.default_table_bytes(job.measure)
        sketcher, absentees = (
            Sketcher(job.measure, True, budget),
            work.absentees and work.absentees(),
        )
        split = work.split_of(name, _chunks(self.columns, batches))
        task = handing.task_of(name, split, job.dialect)

        def converted(bad_rows: PartWriter) -> Iterator[pa.RecordBatch]:
            for piece in task.read(tally, job.tolerant, work.given):
                for row in piece.bad:
                    bad_rows.add(faults.part_row(row))
                yield from map(absentees.meet, piece.batches) if absentees else piece.batches
            yield from absentees.batches() if absentees else ()

        with tempfile.TemporaryDirectory(prefix="rangef0-") as scratch:
            bad_rows = PartWriter(scratch, faults.table_of)
            yield from map(_packed, chain.from_iterable(map(sketcher.add, converted(bad_rows))))
            yield from map(_packed, sketcher.take())
            if work.bad_rows and (written := bad_rows.close()):
                # Named for its partition, so that a retry replaces it.
                path = paths.join(work.bad_rows, f"{name.replace(' ', '-')}.jsonl")
                faults.write(path, Parts(written), {})
        self.tell(list(tally.notes))
        yield _shuffled({_TALLIES: tally})

    def finish(self, batches: Batches) -> Iterator[pa.RecordBatch]:
        work, tallies = self.work, list[Tally]()

        def shards() -> Iterator[Iterator[Parcel]]:
            rows = (zip(one.column(0).to_pylist(), one.column(1), strict=True) for one in batches)
            last = _TALLIES - 1
            for shard, own in groupby(chain.from_iterable(rows), itemgetter(0)):
                if shard <= last:  # Its keys would each get several partial answers.
                    raise RuntimeError("Spark did not keep the parcels sorted by shard")
                last = shard
                opened = (pickle.loads(cell.as_py()) for _, cell in own)
                if shard == _TALLIES:
                    tallies.append(whole := Tally())
                    for one in opened:
                        whole.merge(one)
                    self.tell(list(telling.of_whole_read(whole, work.bad_rows)))
                else:
                    yield opened

        yield from map(self._typed, work.finish(shards(), False))
        if tallies and not tallies[0].rows_used:
            yield from map(self._typed, work.if_no_rows())

    def _typed(self, batch: pa.RecordBatch) -> pa.RecordBatch:
        keys = map(typed_keys.values, key_columns.parts_in(batch), self.key_types)
        own = results.conformed(batch, self.work.schema)
        return pa.record_batch([*keys, *own], [*self.key_names, *self.work.schema.names])


def _outline(struct: types.StructType) -> list[pa.Field]:
    """Only the names, since a column that is not read may be of a type that Arrow lacks."""

    def kind(own: types.DataType) -> pa.DataType:
        return pa.struct(_outline(own)) if isinstance(own, types.StructType) else pa.null()

    return [pa.field(one.name, kind(one.dataType)) for one in struct.fields]


def _partition() -> str:
    context = TaskContext.get()
    assert context
    return f"partition {context.partitionId()}"


def _chunks(columns: list[Column], batches: Batches) -> Iterator[Chunk]:
    parts = (dict(zip(columns, one.columns, strict=True)) for one in batches if len(one))
    return streams.chunks_of(parts)


def _packed(filled: Filled) -> pa.RecordBatch:
    return _shuffled(filled.parcels())


def _shuffled(by_shard: dict[int, Any]) -> pa.RecordBatch:
    contents = pa.array(map(pickle.dumps, by_shard.values()), pa.binary())
    return pa.record_batch([pa.array(by_shard, pa.int32()), contents], ["shard", "parcel"])


def _opened(row: Any) -> Any:
    if isinstance(found := pickle.loads(row.parcel), _REFUSALS):
        raise found
    return found


class _Warnings(AccumulatorParam[list[Note]]):
    """Gathers a task's notes. On the driver, it gives each new cause as a warning."""

    def zero(self, value: list[Note]) -> list[Note]:
        return []

    def addInPlace(self, value1: list[Note], value2: list[Note]) -> list[Note]:
        known = {note.cause for note in value1}
        fresh = [note for note in value2 if note.cause not in known]
        if TaskContext.get() is None:
            try:
                telling.warn(fresh)
            except Warning:  # As an error, it would only end the thread that Spark calls this on.
                notes.log(fresh)
        return value1 + fresh


def _teller(session: Any, said: list[Note]) -> Tell:
    """Says these now, and gives what takes an executor's notes to the driver."""
    telling.warn(said)
    if type(session).__module__.startswith("pyspark.sql.connect"):
        return notes.Log().tell  # Spark Connect has no accumulators.
    accumulator = session.sparkContext.accumulator(said, _Warnings())
    return lambda found: accumulator.add(found)
