"""The work of `merge`."""

from collections.abc import Iterable, Iterator, Sequence
from functools import partial, reduce
from itertools import islice, pairwise
from typing import Any

import pyarrow as pa

from rangef0_beam.columns import names, typed_keys
from rangef0_beam.columns.converter import Converter
from rangef0_beam.columns.question import Column, Figure, Question, several
from rangef0_beam.errors import MergeError
from rangef0_beam.frames import answering, engines, places, streams, telling
from rangef0_beam.frames.answering import OWN, WINDOW
from rangef0_beam.frames.options import Merging
from rangef0_beam.frames.threads import OfFiles, OfStream
from rangef0_beam.frames.work import FrameEngine, Work
from rangef0_beam.io import store, survey
from rangef0_beam.io.dialect import Dialect
from rangef0_beam.io.handing import Chunk
from rangef0_beam.measures.jobs import Measuring
from rangef0_beam.measures.stored import FACTS, SKETCH, Kinds, Opener, Stored, StoredSplit
from rangef0_beam.sketches import facts
from rangef0_beam.sketches.ranges.depth import checked_depth
from rangef0_beam.sketches.ranges.range_sketch import RangeSketch
from rangef0_beam.sketches.scale import Scale

_ROWS_AT_ONCE = 64


def merged(data: Any, options: Merging) -> Any:
    if options.total and options.key is not None:
        raise ValueError("total rolls up every key, so it takes no key=")
    if options.at_least is not None:
        checked_depth(options.at_least)
    with places.scratch() as place:
        engine = engines.engine_for(data, place, partial(_alike, options))
        if isinstance(engine, OfFiles):
            summaries = survey.survey(engine.files, options.by_window, options.mix_questions)
            telling.warn(survey.merging_notes(summaries, options.by_window))
            engine = OfStream(place, [_as_frame(summaries, options.total)], "the stores")
        return engine.run(_work(engine, options))


def _keys_in(present: list[str], options: Merging) -> Sequence[Column]:
    if options.key is not None or options.total:
        return several(options.key)
    # Only some results have a share or windows, so in others a key may go by such a name.
    own = set(OWN) - (set() if ("exact", "share") in pairwise(present) else {"share"})
    own |= set(WINDOW) if set(WINDOW) <= set(present) else set()
    return [name for name in present if name not in own]


def _alike(options: Merging, frames: Iterable[Any]) -> Iterator[pa.RecordBatchReader]:
    """Only the first frame's columns are read, so a later one may have no others that matter."""
    first = None
    for number, rows in enumerate(map(streams.reader_of, map(streams.checked, frames)), 1):
        own = {*_keys_in(rows.schema.names, options), *{FACTS} & {*rows.schema.names}}
        first = own if first is None else first
        if more := own - first:
            raise MergeError(
                f"frame {number} has the column {min(map(str, more))!r}, and the first has not"
            )
        yield rows


def _work(engine: FrameEngine, options: Merging) -> Work:
    present = list(engine.names())
    if SKETCH not in present:
        raise names.MissingColumn(SKETCH, names.Names(present), "; sketches=True makes one")
    keys = _keys_in(present, options)
    if options.by_window:
        if not set(WINDOW) <= set(present):
            raise MergeError("the sketches have no windows, so they cannot be taken one by one")
        keys = [*keys, *(name for name in WINDOW if name not in keys)]
    question = Question(key=keys, figure=Figure.LABEL)
    columns = [*question.columns, SKETCH, *[FACTS] * (FACTS in present)]
    opener = Opener(options.at_least, options.compact)
    look = partial(_kinds_in, opener, options.mix_questions, engine.is_lazy)
    kinds = reduce(Kinds.merge, engine.looks(columns, look), Kinds(options.mix_questions))
    measure = Stored(type(kinds.like) if kinds.like else RangeSketch)
    job = Measuring([], question, Dialect(), measure, table_bytes=engines.table_bytes_of(options))
    of_keys = Converter(question, (), job.dialect.notation(), null_key=typed_keys.NULL)
    scale = kinds.like.header.scale if kinds.like else Scale()
    return Work(
        job,
        columns,
        lambda name, chunks: StoredSplit(name, of_keys, chunks, opener, kinds),
        partial(answering.finish, job, options.sketches),
        pa.schema(answering.answer_fields(scale, kinds.dimensions, options, engine.is_lazy)),
        if_no_rows=partial(answering.zeros, job, options.sketches),
        notes=kinds.notes,
    )


def _kinds_in(opener: Opener, mix: bool, every: bool, name: str, chunks: Iterable[Chunk]) -> Kinds:
    """Unless `every` sketch is to be seen, the first that holds something will do."""
    kinds = Kinds(mix)
    for place, sketch in (row for chunk in chunks for row in opener.rows(name, chunk)):
        kinds.meet(place, sketch)
        if not every and sketch.estimate().upper:
            break
    return kinds


def _as_frame(summaries: Sequence[store.Summary], total: bool) -> pa.RecordBatchReader:
    """The rows of stores, with each part of the key in a column of its type."""
    key = {} if total else _key_types(summaries)
    own = {name: store.SCHEMA.field(name).type for name in (*WINDOW, SKETCH)}
    schema = pa.schema(key | own | {FACTS: pa.string()})

    def batches() -> Iterator[pa.RecordBatch]:
        rows = (row for one in summaries for row in store.read_all(one))
        while some := list(islice(rows, _ROWS_AT_ONCE)):
            cells = [
                (*_parts(k, len(key)), *window, one.to_bytes(), facts.to_text(one.header.facts))
                for k, window, one in some
            ]
            columns = map(pa.array, zip(*cells, strict=True), schema.types)
            yield pa.record_batch(list(columns), schema=schema)

    return pa.RecordBatchReader.from_batches(schema, batches())


def _parts(key: Any, width: int) -> tuple[Any, ...]:
    """Cut or filled to this width."""
    return (*(key if isinstance(key, tuple) else [key]), *[None] * width)[:width]


def _key_types(summaries: Sequence[store.Summary]) -> dict[str, pa.DataType]:
    keys = {repr(key): key for one in summaries for key in one.keys}.values()
    width, types = max((n for one in summaries for n in one.key_parts), default=0), []
    for part in zip(*(_parts(key, width) for key in keys), strict=True):
        kinds = {type(one) for one in part} - {type(None)}
        try:
            if len(kinds) > 1 or kinds & {tuple}:
                raise pa.ArrowInvalid(" and ".join(sorted(one.__name__ for one in kinds)))
            types.append(pa.array(part).type)
        except (pa.ArrowException, OverflowError) as error:
            raise MergeError(
                f"the stores have keys that no one column can hold ({error}): pass total=True, or "
                "merge them with rangef0 merge"
            ) from None
    titles = ["key"] if width == 1 else [f"key_{number + 1}" for number in range(width)]
    return dict(zip(titles, types, strict=True))
