"""The work of a function that gives one answer for each key."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import pyarrow as pa

from rangef0_beam.columns import batches, bridges, kinds
from rangef0_beam.columns.question import Figure, taken_from
from rangef0_beam.columns.terms import Terms
from rangef0_beam.frames import engines, places
from rangef0_beam.frames.options import Answers
from rangef0_beam.frames.work import Work
from rangef0_beam.io.dialect import Dialect
from rangef0_beam.measures import answer_batches, shards
from rangef0_beam.measures.answer_batches import AMOUNTS, Batches
from rangef0_beam.measures.jobs import Measuring
from rangef0_beam.measures.measure import Measure
from rangef0_beam.measures.stored import FACTS, SKETCH
from rangef0_beam.notes import Note
from rangef0_beam.sketches.scale import Scale

WINDOW = "window_start", "window_end"
OWN = (*AMOUNTS, "exact", "share", SKETCH, FACTS)


def answers(data: Any, kind: type[Measure[Any]], options: Any) -> Any:
    measure = with_bridge(taken_from(options, kind), options.dialect)
    with places.scratch() as place:
        engine = engines.engine_for(data, place)
        job = engines.job_for(engine, measure, options)
        question, converter = job.question, engine.converter(job)
        scale = measure.header.scale
        if converter:
            unit = kinds.answer_unit(converter.unit, getattr(measure, "unit", kinds.SECONDS))
            scale = Scale(scale.measure, unit, converter.decimals)
        dimensions = len(question.spans) * (question.figure is Figure.BOX)
        own = answer_fields(scale, dimensions, options, engine.is_lazy, question.may_have_whole)
        when = Terms(kinds.SECONDS, timezone=job.dialect.timezone).arrow_type(False, False)
        windows = [pa.field(name, when) for name in WINDOW if question.window is not None]
        work = Work(
            job,
            question.columns,
            engines.split_of(job, converter),
            partial(finish, job, options.sketches),
            pa.schema([*windows, *own]),
            engines.masks_for(job, converter),
            engines.bad_rows_of(options),
            partial(zeros, job, options.sketches),
            notes=partial(notes_on, job),
        )
        return engine.run(work)


def with_bridge(measure: Measure[Any], dialect: Dialect | None) -> Measure[Any]:
    """Among times that are numbers, a bridge is in their unit."""
    if (bridge := getattr(measure, "bridge", None)) is None:
        return measure
    given = bridges.read(bridge, dialect.time_format if dialect else None)
    return replace(measure, bridge=given)  # type: ignore[type-var]


def notes_on(job: Measuring) -> Iterator[Note]:
    bridge, question = getattr(job.measure, "bridge", None), job.question
    if bridge is not None and (question.within or question.except_):
        yield bridges.after_masks(bridge)


def answer_fields(
    scale: Scale, dimensions: int, options: Answers, fixed: bool, shared: bool = False
) -> list[pa.Field]:
    """If the types are `fixed` ahead, amounts that often pass 64 bits get 38 digits."""
    kind = pa.float64() if options.floats else answer_batches.amount_type(scale, dimensions)
    if fixed and kind == pa.int64() and (dimensions or scale.unit == kinds.ADDRESSES):
        kind = pa.decimal128(38, 0)
    elif fixed and pa.types.is_decimal256(kind):
        kind = pa.float64()
    columns = dict.fromkeys(AMOUNTS, kind) | {"exact": pa.bool_()}
    columns |= {"share": pa.float64()} if shared else {}
    columns |= {SKETCH: pa.binary(), FACTS: pa.string()} if options.sketches else {}
    return list(pa.schema(columns))


def finish(job: Measuring, stored: bool, some: shards.Shards, _: bool) -> Iterator[pa.RecordBatch]:
    return _with_facts(shards.finished(job, some, Batches(job.measure, stored)), stored)


def zeros(job: Measuring, stored: bool) -> Iterator[pa.RecordBatch]:
    return _with_facts(() if job.question.keys else answer_batches.of_no_rows(job, stored), stored)


def _with_facts(found: Iterable[pa.RecordBatch], stored: bool) -> Iterator[pa.RecordBatch]:
    """As a column, since pandas, Polars and Spark all drop a schema's metadata."""
    for batch in found:
        if stored:
            known = batch.schema.metadata[batches.FACTS].decode()
            batch = batch.append_column(FACTS, pa.repeat(known, len(batch)))
        yield batch
