"""Runs whole jobs on Beam, as pipelines of the public transforms."""

import inspect
import pickle
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial
from typing import Any

import apache_beam as beam
import pyarrow as pa
from apache_beam.transforms.error_handling import ErrorHandler

from rangef0_beam.columns.question import Figure, options_of
from rangef0_beam.io import faults, parts, paths, results
from rangef0_beam.io.parts import Parts, Tabulate
from rangef0_beam.io.results import Results
from rangef0_beam.measures import answers
from rangef0_beam.measures.finishing import Finished, Reported
from rangef0_beam.measures.jobs import Comparing, Measuring, Merging, Outcome, Outputs
from rangef0_beam.sketches.sketch import Sketch
from rangef0_beam.transforms import launcher, of_boxes, of_labels, of_ranges, read
from rangef0_beam.transforms.combining import Collection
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
        pickled = tally | beam.Map(lambda one: (pickle.dumps(one),)).with_output_types(Any)
        tallies = self._collect("tally", pickled, _PICKLES)
        transform = _TRANSFORMS[job.measure.NAME].PerKey(**options_of(job.measure))
        if job.table_bytes:
            transform = transform.with_table_bytes(job.table_bytes)
        found = self._finish(batches | transform.in_form(Reported(job.outputs)), job.outputs)
        counted = pickle.loads(next(iter(tallies()))["pickle"][0].as_py())
        counted.check_units()
        return Outcome(found, counted, bad_rows())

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
            | MergeSketches.PerKey(compact=job.compact)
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

        def row(pair: Any, window: Any = beam.DoFn.WindowParam) -> results.Row:
            # Stores without a sketch give no pair.
            return answers.of_comparison(pair[0], window_bounds(window), pair[1], likes[0])

        return Outcome(self._run((a, b) | CompareSketches() | beam.Map(row).with_output_types(Any)))

    def _finish(self, finished: Collection, outputs: Outputs) -> Results:
        """The answers; and the store, if one is asked for."""
        with ExitStack() as tidying:
            if outputs.save:
                write = WriteSketches(outputs.save)
                tidying.callback(paths.remove_folder, write.scratch)
                _ = finished | write
            answer = beam.Map(lambda one: one.answers).with_output_types(Any)
            return self._run(finished | "Answer" >> answer)

    def _run(self, rows: Collection) -> Results:
        written = self._collect("answers", rows, results.table_of)
        launcher.run(self.pipeline, self.while_waiting)
        return Results(written(), self.scratch)

    def _collect(self, name: str, rows: Collection, tabulate: Tabulate) -> Callable[[], Parts]:
        return launcher.collect(name, rows, tabulate, self.scratch)
