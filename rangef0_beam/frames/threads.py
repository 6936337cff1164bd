"""Runs a function's work in this process, on files or on an Arrow stream."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import pyarrow as pa

from rangef0_beam.columns import typed_keys
from rangef0_beam.columns.converter import Converter
from rangef0_beam.columns.names import Fields
from rangef0_beam.columns.question import Column
from rangef0_beam.frames import results, telling
from rangef0_beam.frames.places import Place
from rangef0_beam.frames.results import Key
from rangef0_beam.frames.streams import Stream
from rangef0_beam.frames.work import Work
from rangef0_beam.io import faults, handing, planning, reader
from rangef0_beam.io.formats import parquet
from rangef0_beam.io.handing import Chunk
from rangef0_beam.io.tally import Tally
from rangef0_beam.local.engine import LocalEngine
from rangef0_beam.local.threads import Threads, cores
from rangef0_beam.measures import listing
from rangef0_beam.measures.jobs import Measuring, Progress

T = TypeVar("T")


class OfStream:
    is_lazy = False

    def __init__(self, place: Place, frames: Iterable[Any], name: str = "the data frame") -> None:
        self.place, self._frames, self._name = place, frames, name
        self._stream: Stream | None = None
        self._left_out = 0

    def names(self) -> Sequence[str]:
        self._stream = Stream(self._frames, None)
        names: list[str] = self._stream.schema.names
        return names

    def converter(self, job: Measuring) -> Converter | None:
        question = job.question
        with planning.naming(self._name):
            stream = self._stream = Stream(self._frames, question.columns)
            types = {column: cells.type for column, cells in stream.like.items()}
            found = handing.converter_by_types(types, question, job.dialect)
            while not found and (chunk := stream.peek()):
                if not (found := handing.converter_by_rows(chunk[1], question, job.dialect)):
                    self._left_out += stream.drop_peeked()
        return found

    def type_of(self, column: Column) -> pa.DataType:
        assert self._stream
        return self._stream.like[column].type

    def looks(self, columns: list[Column], look: Callable[[str, Iterable[Chunk]], T]) -> list[T]:
        assert self._stream
        with planning.naming(self._name):
            self._stream.select(columns)
            return [look(self._name, filter(None, [self._stream.peek()]))]

    def run(self, work: Work) -> pa.Table:
        stream, engine = self._stream, _engine(self.place)
        assert stream
        task = handing.task_of(self._name, work.split_of(self._name, stream), work.job.dialect)
        skipped = Tally(rows_read=self._left_out, rows_left_out=self._left_out)
        tasks = [replace(task, planned=skipped), *[task] * (engine.threads.count - 1)]

        def keys() -> Iterator[Key]:
            for column in work.job.question.keys:
                yield Key(_field(stream.schema, stream.fields, column), stream.like[column])

        return _run(engine, work, tasks, keys)


@dataclass
class OfFiles:
    place: Place
    files: list[str]
    is_lazy = False

    def converter(self, job: Measuring) -> Converter | None:
        return listing.first_converter(replace(job, files=self.files))

    def type_of(self, column: Column) -> None:
        return None

    def run(self, work: Work) -> pa.Table:
        engine = _engine(self.place)
        tasks = list(map(_with_null_keys, engine.plan(replace(work.job, files=self.files))))
        return _run(engine, work, tasks, lambda: _keys_of_files(tasks, work.job.question.keys))


def _engine(place: Place) -> LocalEngine:
    return LocalEngine(place.folder, Threads(cores()), Progress())


def _run(
    engine: LocalEngine, work: Work, tasks: list[reader.Task], keys: Callable[[], Iterable[Key]]
) -> pa.Table:
    shuffle, tally, bad_rows = engine.sketch(work.job, tasks)
    if work.bad_rows:
        faults.write(work.bad_rows, bad_rows, {})
    together = work.absentees is not None  # Only then is it known which keys had no row.
    found: list[pa.RecordBatch] = []

    def finish(shards: Iterator[int]) -> None:
        for batch in work.finish(map(shuffle.take, shards), together):
            engine.threads.check()
            found.append(batch)

    if together:
        finish(iter(shuffle.shards))
    else:
        engine.threads.share(shuffle.shards, finish)
    table, notes = results.sorted_table(found or [*work.if_no_rows()], [*keys()], work.schema)
    telling.warn([*telling.of_whole_read(tally, work.bad_rows), *work.notes(), *notes])
    return table


def _field(schema: pa.Schema, fields: Fields, column: Column) -> pa.Field:
    """Under its dotted path."""
    top, *inner = fields.paths[column]
    found = schema.field(top)
    for name in inner:
        found = found.type.field(name)
    return found.with_name(".".join(fields.paths[column]))


def _with_null_keys(task: reader.Task) -> reader.Task:
    return replace(task, split=task.split and parquet.with_null_key(task.split, typed_keys.NULL))


def _keys_of_files(tasks: list[reader.Task], columns: Sequence[Column]) -> Iterator[Key]:
    """A column has a type only if every file is Parquet, and gives it the same one."""
    met: dict[Column, set[pa.Field | None]] = {column: set() for column in columns}
    splits = {task.path: task.split for task in tasks if task.split} if columns else {}
    for split in splits.values():
        own: dict[Column, pa.Field] = {}
        if isinstance(split, parquet.ParquetSplit):
            with parquet.opened(split.path) as file:
                schema, fields = file.schema_arrow, split.fields
            own = {one: _field(schema, fields, one) for one in columns if one in fields.paths}
        for column in columns:
            met[column].add(own.get(column))
    for column in columns:
        field = next(iter(met[column])) if len(met[column]) == 1 else None
        if field is None or pa.types.is_nested(field.type):
            name = f"column_{column}" if isinstance(column, int) else column
            yield Key.of(name, pa.string())
        else:
            yield Key.of(field.name, field.type)
