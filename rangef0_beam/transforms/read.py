"""The transforms that read files into Arrow batches for the measures."""

import os
from collections.abc import Iterable, Iterator
from dataclasses import KW_ONLY, dataclass
from functools import reduce
from typing import Any, TypeVar

import apache_beam as beam
import pyarrow as pa
from apache_beam.metrics import Metrics

from rangef0_beam import notes
from rangef0_beam.columns import calendars
from rangef0_beam.columns.question import (
    Decimals,
    Figure,
    Labels,
    Question,
    Ranges,
    Sides,
    Values,
    Weights,
    taken_from,
)
from rangef0_beam.io import handing, paths, reader
from rangef0_beam.io.dialect import Dialect
from rangef0_beam.io.tally import COUNTS, OF_CONDITIONS, Tally
from rangef0_beam.transforms import dead_letters, masks, placing
from rangef0_beam.transforms.combining import Collection, typed
from rangef0_beam.transforms.file_options import FileOptions
from rangef0_beam.transforms.parameters import parameters_of

COUNTERS = "rangef0"
WAYS = "rangef0.files"  # A counter of files for each way in which they were read.

_FEW_FILES = 8  # One worker plans these sooner than a shuffle could spread them.
_TALLY = "tally"

R = TypeVar("R", bound="Read")


@dataclass(frozen=True)
class _Files:
    files: paths.Paths
    _: KW_ONLY
    dialect: Dialect | None = None


class Read(dead_letters.TakesRecords):
    """Lists the files, looks at the head of each, and reads their byte ranges in parallel."""

    _tallied = False
    _split_bytes: int | None = None

    def __init__(self, given: _Files, question: Question) -> None:
        super().__init__()
        self._patterns = paths.patterns(given.files)
        question, self._dialect = handing.in_one_zone(question, given.dialect)
        self._question, self._masks = masks.split(question)

    def with_tally(self: R) -> R:
        """Gives `(batches, tally)`. The second holds one `Tally`, which retries do not inflate."""
        return self._changed(_tallied=True)

    def with_split_bytes(self: R, size: int) -> R:
        """Gives each worker about this much of a file at a time, in place of 4 to 64 MiB."""
        if size < 1:
            raise ValueError(f"a split must have a positive number of bytes, not {size!r}")
        return self._changed(_split_bytes=size)

    def default_label(self) -> str:
        return type(self).__name__

    def display_data(self) -> dict[str, Any]:
        return {"files": ", ".join(self._patterns), "columns": repr(self._question.columns)}

    def expand(self, begin: Collection) -> Collection:
        wanted, settings = self._patterns, (self._question, self._dialect, self._split_bytes)
        around = FileOptions(begin.pipeline).around
        listing = beam.FlatMap(around(lambda _: paths.find(wanted))).with_output_types(Any)
        files = begin | beam.Impulse() | "List" >> listing
        if len(wanted) > _FEW_FILES or not all(map(os.path.isfile, wanted)):
            files = files | "SpreadFiles" >> beam.Reshuffle()
        # Ranges are cut ahead, not by a splittable DoFn, which some runners read on one worker.
        # A bare GroupByKey would be lighter than Reshuffle, but stamps them with the end of time:
        # rows that a later step puts into windows would be late, and be dropped.
        plan = beam.FlatMap(around(lambda file: reader.plan(file, *settings)))
        tasks = files | "Plan" >> plan.with_output_types(Any) | "SpreadSplits" >> beam.Reshuffle()
        read = beam.FlatMap(
            around(_read), self._error_handler is not None, *masks.side_inputs(self._masks)
        )
        read = read.with_output_types(pa.RecordBatch)
        outputs = tasks | "Read" >> read.with_outputs(dead_letters.TAG, _TALLY, main="batches")
        self._hand_over(outputs[dead_letters.TAG])
        windows = calendars.windows_of(self._question)
        batches = placing.placed(typed(outputs.batches, pa.RecordBatch), windows)
        add_up = beam.CombineGlobally(_added).without_defaults()
        tally = typed(outputs[_TALLY], Any) | "Tally" >> add_up | "Report" >> beam.Map(_report)
        return (batches, tally) if self._tallied else batches


@dataclass(frozen=True)
class _RangeParameters(_Files, Weights, Ranges): ...


@dataclass(frozen=True, kw_only=True)
class _LabelParameters(_Files, Values):
    allow_negative: bool = True


@dataclass(frozen=True)
class _BoxParameters(_Files, Weights, Decimals, Sides, Labels): ...


class ReadRanges(Read):
    """Reads ranges for `RangeF0`. BED files and lists of addresses need no columns.

    A column is a header's name or a number from 1. Ends are closed unless `half_open`; times, and
    numbers with `decimals`, are always half-open. docs/reference/files.md has the formats.
    """

    @parameters_of(_RangeParameters)
    def __init__(self, given: _RangeParameters) -> None:
        super().__init__(given, taken_from(given, Question, allow_negative=False))


class ReadLabels(Read):
    """Reads labels for `DistinctCount`; with a `value`, for `MaxDominance` and `DistinctSum`."""

    @parameters_of(_LabelParameters)
    def __init__(self, given: _LabelParameters) -> None:
        super().__init__(given, taken_from(given, Question, figure=Figure.LABEL))
        if not self._question.labels:
            raise ValueError("a label needs at least one column")


class ReadBoxes(Read):
    """Reads boxes for `BoxVolume`; with a `weight`, for the measures of weighted boxes.

    `axes` has the columns of the low and high ends of each side, which count as for `ReadRanges`.
    """

    @parameters_of(_BoxParameters)
    def __init__(self, given: _BoxParameters) -> None:
        super().__init__(given, taken_from(given, Question, figure=Figure.BOX))
        if not self._question.spans:
            raise ValueError("axes must be pairs of columns, as in [('xmin', 'xmax')]")


def _read(task: reader.Task, tolerant: bool, within: Any, outside: Any) -> Iterator[Any]:
    tally = Tally()
    for piece in task.read(tally, tolerant, (within, outside)):
        yield from (dead_letters.letter(row, str(row)) for row in piece.bad)
        yield from piece.batches
    for name in COUNTS:
        if (count := getattr(tally, name)) or name not in OF_CONDITIONS:
            Metrics.counter(COUNTERS, name).inc(count)
    for way, files in tally.ways.items():
        Metrics.counter(WAYS, way).inc(files)
    yield beam.pvalue.TaggedOutput(_TALLY, tally)


def _added(tallies: Iterable[Tally]) -> Tally:
    return reduce(Tally.merge, tallies, Tally())


def _report(tally: Tally) -> Tally:
    notes.log(tally.conclude().notes)
    return tally
