"""Runs whole jobs on Beam, as pipelines of the public transforms."""

import inspect
import pickle
from collections.abc import Callable, Hashable
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from functools import cache, partial
from operator import itemgetter
from typing import Any

import apache_beam as beam
import pyarrow as pa
from apache_beam.transforms.error_handling import ErrorHandler

from rangef0_beam.columns.question import Figure, options_of
from rangef0_beam.errors import InputError
from rangef0_beam.io import faults, manifests, parts, paths, results, sharded_answers, versions
from rangef0_beam.io.parts import Parts, Tabulate
from rangef0_beam.io.results import Results
from rangef0_beam.measures import answers
from rangef0_beam.measures.finishing import Finished, Reported
from rangef0_beam.measures.jobs import Comparing, Measuring, Merging, Outcome, Outputs
from rangef0_beam.sketches.sketch import Sketch
from rangef0_beam.transforms import launcher, of_boxes, of_labels, of_ranges, read
from rangef0_beam.transforms.combining import Collection
from rangef0_beam.transforms.shards import WriteShards
from rangef0_beam.transforms.sketches import CompareSketches, MergeSketches
from rangef0_beam.transforms.stores import ReadSketches, WriteSketches, window_bounds

_READERS: dict[Figure, Any] = {
    Figure.RANGE: read.ReadRanges,
    Figure.LABEL: read.ReadLabels,
    Figure.BOX: read.ReadBoxes,
}
_TRANSFORMS: dict[str, Any] = {
    "union": of_ranges.RangeF0,
    "depth": of_ranges.CoverageDepth,
    "max-dominance": of_labels.MaxDominance,
    "distinct-sum": of_labels.DistinctSum,
    "distinct": of_labels.DistinctCount,
    "volume": of_boxes.BoxVolume,
}
_PICKLES = partial(parts.table_of, schema=pa.schema({"pickle": pa.binary()}))


@dataclass
class BeamEngine:
    scratch: str
    pipeline: beam.Pipeline
    while_waiting: Callable[[], None]

    def measure(self, job: Measuring) -> Outcome:
        kind = _READERS[job.question.figure]
        taken = inspect.signature(kind).parameters
        asked = {name: value for name, value in options_of(job.question).items() if name in taken}
        reader = kind(job.files, dialect=job.dialect, **asked).with_tally()
        bad_rows: Callable[[], Parts] = Parts
        if job.tolerant:
            as_rows = beam.MapTuple(lambda row, _: faults.part_row(row)).with_output_types(Any)
            with ErrorHandler(as_rows) as handler:
                batches, tally = self.pipeline | reader.with_error_handler(handler)
            bad_rows = self._collect("bad rows", handler.output(), faults.table_of)
        else:
            batches, tally = self.pipeline | reader
        counted = self._fetch("tally", tally)
        transform = _TRANSFORMS[job.measure.NAME].PerKey(**options_of(job.measure))
        if job.table_bytes:
            transform = transform.with_table_bytes(job.table_bytes)
        finished = batches | transform.with_hot_key_fanout(job.fanout).in_form(
            Reported(job.outputs)
        )
        found = self._finish(finished, job.outputs, lambda: counted().check_units())
        return Outcome(found, counted(), bad_rows())

    def merge(self, job: Merging) -> Outcome:
        sketches = self.pipeline | ReadSketches(
            [one.path for one in job.stores], by_window=job.by_window, mix_questions=True
        )
        if job.total:
            sketches = sketches | beam.MapTuple(lambda _, sketch: (None, sketch))
        form = Reported(job.outputs)

        def finish(pair: tuple[Any, Sketch], window: Any = beam.DoFn.WindowParam) -> Finished:
            return form.of_sketch(pair[0], window_bounds(window), pair[1])

        finished = (
            sketches
            | MergeSketches.PerKey(compact=job.compact).with_hot_key_fanout(job.fanout)
            | beam.Map(finish).with_output_types(Any)
        )
        return Outcome(self._finish(finished, job.outputs))

    def compare(self, job: Comparing) -> Outcome:
        a, b = (
            self.pipeline
            | name
            >> ReadSketches(
                [one.path for one in stores], by_window=job.by_window, mix_questions=True
            )
            for name, stores in zip("AB", job.sides, strict=True)
        )
        likes = [one.like.header for stores in job.sides for one in stores if one.like]

        def row(pair: Any, window: Any = beam.DoFn.WindowParam) -> Finished:
            # Stores without a sketch give no pair.
            found = answers.of_comparison(pair[0], window_bounds(window), pair[1], likes[0])
            return Finished(found, None)

        compared = (a, b) | CompareSketches() | beam.Map(row).with_output_types(Any)
        return Outcome(self._finish(compared, job.outputs))

    def _finish(
        self, finished: Collection, outputs: Outputs, check: Callable[[], None] = lambda: None
    ) -> Results:
        """Runs the pipeline, and then `check`. Gives the answers, and writes any store."""
        if outputs.shards:
            return self._finish_in_shards(finished, outputs, check)
        with ExitStack() as tidying:
            if outputs.save:
                write, before = WriteSketches(outputs.save), _local_version(outputs.save)
                tidying.callback(paths.remove_folder, write.scratch)
                _ = finished | write
            answer = beam.Map(lambda one: one.answers).with_output_types(Any)
            written = self._collect("answers", finished | "Answer" >> answer, results.table_of)
            launcher.run(self.pipeline, self.while_waiting)
        found = Results(written(), self.scratch)
        check()
        if outputs.save and paths.is_local(outputs.save) and _local_version(outputs.save) == before:
            raise InputError(
                f"a worker saved {outputs.save} on its own disk: give a path that the workers share"
            )
        return found

    def _finish_in_shards(
        self, finished: Collection, outputs: Outputs, check: Callable[[], None]
    ) -> Results:
        """The workers write the shards, and this process writes their manifests."""
        with ExitStack() as tidying:
            plans = []
            for field, job in enumerate(outputs.sharded(self.scratch)):
                tidying.callback(manifests.abandon, job.layout)
                name, own = Finished._fields[field], beam.Map(itemgetter(field))
                rows = finished | f"Take {name}" >> own.with_output_types(Any)
                plans.append(self._fetch(name, rows | f"Write {name}" >> WriteShards(job)))
            launcher.run(self.pipeline, self.while_waiting)
            check()
            for plan in plans[1:]:
                plan().commit()
            return sharded_answers.gathered(plans[0]())

    def _fetch(self, name: str, single: Collection) -> Callable[[], Any]:
        """Gives what finds the collection's one element, once the pipeline has run."""
        pickling = beam.Map(lambda one: (pickle.dumps(one),)).with_output_types(Any)
        written = self._collect(name, single | f"Pickle {name}" >> pickling, _PICKLES)
        return cache(lambda: pickle.loads(next(iter(written()))["pickle"][0].as_py()))

    def _collect(self, name: str, rows: Collection, tabulate: Tabulate) -> Callable[[], Parts]:
        return launcher.collect(name, rows, tabulate, self.scratch)


def _local_version(path: str) -> Hashable:
    with suppress(OSError):
        return versions.pinned(paths.File(path, 0)).version if paths.is_local(path) else None
    return None
