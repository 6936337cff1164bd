"""The work of `ranges`."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from tempfile import SpooledTemporaryFile
from typing import Any

import pyarrow as pa

from rangef0_beam.columns.kinds import ADDRESSES, SECONDS, in_words
from rangef0_beam.columns.masks import Masks
from rangef0_beam.errors import InputError
from rangef0_beam.frames import answering, engines, places
from rangef0_beam.frames.options import Reading
from rangef0_beam.frames.work import Work
from rangef0_beam.io import key_columns
from rangef0_beam.io.lists import Chunk, Form, RangeList
from rangef0_beam.measures import shards
from rangef0_beam.measures.finishing import Others, WindowOf
from rangef0_beam.measures.listing import Lister, Sketches
from rangef0_beam.measures.measure import Measure
from rangef0_beam.measures.parcels import Exact
from rangef0_beam.notes import Note
from rangef0_beam.sketches.arrays import array_of, int64_array
from rangef0_beam.sketches.sketch import Sketch

_HELD_BYTES = 64 << 20


def ranges(data: Any, measure: Measure[Any], options: Reading, gaps: bool, networks: bool) -> Any:
    with places.scratch() as place:
        engine = engines.engine_for(data, place)
        job = engines.job_for(engine, answering.with_bridge(measure, options.dialect), options)
        lister = Lister(job, shown := engine.converter(job))
        job, form = lister.job, lister.form(job.dialect.timezone, networks)
        if networks and form.terms.kind != ADDRESSES:
            raise InputError(f"networks is for addresses, not {in_words(form.terms.kind)}")
        given = engines.masks_for(job, lister.converter)
        kind = form.terms.arrow_type(wide=False, fine=False)
        if shown and form.terms.kind == SECONDS:
            kind = _as_in(engine.type_of(shown.question.spans[0].start), kind)
        notes = [Note("gaps without rows", one) for one in lister.remarks_on_gaps(form) if gaps]
        notes += answering.notes_on(job)
        work = Work(
            job,
            job.question.columns,
            engines.split_of(job, shown and lister.converter),
            _Finish(lister, form, given, gaps),
            pa.schema(dict.fromkeys(form.names, kind)),
            given,
            engines.bad_rows_of(options),
            absentees=partial(lister.absentees, given) if gaps and lister.knows_kind else None,
            notes=partial(list, notes),
        )
        return engine.run(work)


def _as_in(start: pa.DataType | None, listed: pa.DataType) -> pa.DataType:
    """Times are listed in the zone of the input's own. In UTC, they are as naive as those are."""
    if start is None or not pa.types.is_timestamp(start) or not (start.tz or listed.tz == "UTC"):
        return listed
    return pa.timestamp(listed.unit, start.tz)


class _Sketches:
    """A `finishing.Form` that gives each key with its sketch."""

    stored = True

    def __call__(self, exact: Exact | None, others: Others, window_of: WindowOf) -> Sketches:
        if exact:
            parts = (part.to_pylist() for part in exact.groups.key)
            for stored, *key in zip(exact.readout.stored, *parts, strict=True):
                yield tuple(key), Sketch.from_bytes(stored.as_py())
        yield from ((group.key, sketch) for group, sketch in others)


@dataclass(frozen=True)
class _Finish:
    lister: Lister
    form: Form
    given: Masks
    gaps: bool

    def __call__(self, some: shards.Shards, every: bool) -> Iterator[pa.RecordBatch]:
        lister = self.lister
        sketches = shards.finished(lister.job, some, _Sketches())
        with SpooledTemporaryFile(_HELD_BYTES) as spool:
            found = RangeList(spool)
            for key, own in (
                lister.gaps_of(sketches, self.given, every)
                if self.gaps
                else lister.ranges_of(sketches)
            ):
                found.add(key, own)
            yield from (self._batch(chunk, found.wide) for chunk in found.chunks())

    def _batch(self, chunk: Chunk, wide: bool) -> pa.RecordBatch:
        form, terms = self.form, self.form.terms
        if form.networks:
            chunk, cells = form.cells(chunk)
        else:
            ends = form.ends(chunk)
            fine = terms.kind == SECONDS and any((one % 1000).any() for one in ends)
            cells = [terms.column(one, terms.arrow_type(wide, fine)) for one in ends]
        owners, parts = int64_array(chunk.owners), zip(*chunk.keys, strict=True)
        key = key_columns.named([array_of(one, pa.string()).take(owners) for one in parts])
        return pa.RecordBatch.from_pydict(key | dict(zip(form.names, cells, strict=True)))
