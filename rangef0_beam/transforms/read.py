"""The transforms that read files into Arrow batches for the measures."""

import os
from collections.abc import Iterable, Iterator
from typing import Any

import apache_beam as beam
import pyarrow as pa
from apache_beam.metrics import Metrics

from rangef0_beam.errors import InputError
from rangef0_beam.io import paths, reader
from rangef0_beam.io.options import Column, Columns, Dialect, Selection, one_span, several
from rangef0_beam.transforms import dead_letters
from rangef0_beam.transforms.combining import Collection
from rangef0_beam.transforms.watch import Watch

COUNTERS = "rangef0"
NOTES = "rangef0.files"  # A counter of files for each way in which they were read.

_FEW_FILES = 8  # One worker plans these sooner than a shuffle could spread them.

Path = str | os.PathLike[str]
Paths = Path | Iterable[Path]


def patterns(files: Paths) -> list[str]:
    found = [os.fspath(one) for one in ([files] if isinstance(files, str | os.PathLike) else files)]
    if not found:
        raise ValueError("no files were given")
    return found


def _count(**amounts: int) -> None:
    for name, amount in amounts.items():
        Metrics.counter(COUNTERS, name).inc(amount)


class Read(dead_letters.TakesRecords):
    """Lists the files, looks at the head of each, and reads their byte ranges in parallel."""

    _watch: Watch | None = None
    _split_size: int | None = None

    def __init__(self, files: Paths, selection: Selection, dialect: Dialect | None) -> None:
        super().__init__()
        self._patterns, self._selection = patterns(files), selection
        self._dialect = dialect or Dialect()

    def display_data(self) -> dict[str, Any]:
        return {"files": ", ".join(self._patterns), "columns": repr(self._selection.columns)}

    def expand(self, begin: Collection) -> Collection:
        watch, wanted = self._watch or Watch(), self._patterns
        plan = _Plan(self._selection, self._dialect, self._split_size, watch)
        listing = beam.FlatMap(lambda _: paths.find(wanted)).with_output_types(Any)
        files = begin | beam.Impulse() | "List" >> listing
        if len(wanted) > _FEW_FILES or not all(map(os.path.isfile, wanted)):
            files = files | "SpreadFiles" >> beam.Reshuffle()
        # Ranges are cut ahead, not by a splittable DoFn, which some runners read on one worker.
        # A bare GroupByKey would be lighter than Reshuffle, but stamps them with the end of time:
        # rows that a later step puts into windows would be late, and be dropped.
        splits = (
            files
            | "Plan" >> beam.ParDo(plan).with_output_types(Any)
            | "SpreadSplits" >> beam.Reshuffle()
        )
        read = beam.ParDo(_ReadSplit(self._error_handler is not None, watch))
        return self._routed(splits, "Read", read, pa.RecordBatch)


class ReadRanges(Read):
    """Reads ranges for `RangeF0`. BED files and lists of addresses need no columns.

    A column is a header's name or a number from 1. Ends are closed unless `half_open`; times, and
    numbers with `decimals`, are always half-open. docs/files.md has the formats and the faults.
    """

    def __init__(
        self,
        files: Paths,
        *,
        start: Column | None = None,
        end: Column | None = None,
        length: Column | None = None,
        key: Columns = None,
        label: Columns = None,
        weight: Column | None = None,
        half_open: bool = False,
        decimals: int = 0,
        dialect: Dialect | None = None,
    ) -> None:
        selection = Selection(
            key=several(key),
            label=several(label),
            spans=one_span(start, end, length),
            value=weight,
            negative_values=False,
            half_open=half_open,
            decimals=decimals,
        )
        super().__init__(files, selection, dialect)


class ReadLabels(Read):
    """Reads labels for `DistinctCount`; with a `value`, for `MaxDominance` and `DistinctSum`."""

    def __init__(
        self,
        files: Paths,
        *,
        label: Columns,
        value: Column | None = None,
        key: Columns = None,
        decimals: int = 0,
        allow_negative: bool = True,
        dialect: Dialect | None = None,
    ) -> None:
        if not several(label):
            raise ValueError("a label needs at least one column")
        selection = Selection(
            key=several(key),
            label=several(label),
            value=value,
            negative_values=allow_negative,
            decimals=decimals,
        )
        super().__init__(files, selection, dialect)


class _Plan(beam.DoFn):
    def __init__(
        self, selection: Selection, dialect: Dialect, split_size: int | None, watch: Watch
    ) -> None:
        self._settings, self._watch = (selection, dialect, split_size), watch

    def process(self, file: tuple[str, int]) -> Iterable[tuple[reader.Split, int]]:
        self._watch.advance(0, 0)
        plan = reader.plan(paths.File(*file), *self._settings)
        _count(files_read=1, rows_read=plan.skipped, lines_skipped=plan.skipped)
        for note in plan.notes:
            Metrics.counter(NOTES, note).inc()
        self._watch.total_bytes += sum(size for _, size in plan.splits)
        if self._watch.pool is not None:
            self._watch.pool.put(plan.splits)
        return plan.splits


class _ReadSplit(beam.DoFn):
    def __init__(self, tolerant: bool, watch: Watch) -> None:
        self._tolerant, self._watch = tolerant, watch

    def process(self, element: tuple[reader.Split, int]) -> Iterator[Any]:
        pool = self._watch.pool
        for split, size in [element] if pool is None else pool.drain():
            yield from self._read(split, size)

    def _read(self, split: reader.Split, left: int) -> Iterator[Any]:
        try:
            for piece in split.read():
                if piece.bad and not self._tolerant:
                    raise InputError(str(piece.bad[0]))
                if piece.batches:
                    self._watch.meet(split.path, split.converter.unit)
                    self._watch.label_parts.add(len(split.converter.selection.label))
                _count(
                    rows_read=piece.rows,
                    rows_used=sum(batch.num_rows for batch in piece.batches),
                    rows_set_aside=len(piece.bad),
                    lines_skipped=piece.skipped,
                )
                self._watch.advance(piece.rows, piece.size)
                left -= piece.size
                yield from (dead_letters.letter(row, str(row)) for row in piece.bad)
                yield from piece.batches
        except InputError as error:
            self._watch.fail(error)
            raise
        self._watch.advance(0, left)
