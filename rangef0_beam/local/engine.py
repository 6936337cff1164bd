"""Runs whole jobs on threads."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import reduce
from itertools import chain, starmap
from typing import Any

from rangef0_beam.io import faults, paths, reader, results, store
from rangef0_beam.io.parts import Parts, PartWriter
from rangef0_beam.io.results import Results
from rangef0_beam.io.shortcut import Route
from rangef0_beam.io.store import NO_WINDOW, Summary, Window
from rangef0_beam.io.tally import Tally
from rangef0_beam.local import writing
from rangef0_beam.local.shuffle import Shuffle
from rangef0_beam.local.threads import Threads
from rangef0_beam.measures import answers, merging, parcels
from rangef0_beam.measures.finishing import Finished, Reported
from rangef0_beam.measures.jobs import Comparing, Measuring, Merging, Outcome, Outputs, Progress
from rangef0_beam.measures.parcels import Filled, Parcel, Sketcher
from rangef0_beam.measures.rollups import Rollup, Unsuited
from rangef0_beam.measures.shards import finished, merged
from rangef0_beam.measures.tables import Levels
from rangef0_beam.sketches.sketch import Sketch

# Stored sketches by window and key, and by side. A key's stored fields keep 1, 1.0 and True apart.
Stored = dict[tuple[Any, int], tuple[Any, Window, Sketch]]


@dataclass
class LocalEngine:
    scratch: str
    threads: Threads
    progress: Progress

    def measure(self, job: Measuring) -> Outcome:
        shuffle, tally, bad_rows = self.sketch(job, self.plan(job))

        def finish(shards: Iterator[int]) -> Iterator[Finished]:
            return finished(job, map(shuffle.take, shards), Reported(job.outputs))

        return Outcome(self._finish(shuffle.shards, finish, job.outputs), tally, bad_rows)

    def sketch(
        self, job: Measuring, tasks: Iterable[reader.Task]
    ) -> tuple[Shuffle[Parcel], Tally, Parts]:
        """The parcels of all tasks, what was counted, and the bad rows."""
        shuffle, tally = Shuffle[Parcel](self.scratch), Tally()
        levels: dict[Any, Levels] = {}
        read = self.threads.share(tasks, lambda own: self._sketch(job, own, shuffle, levels))
        reduce(Tally.merge, (one for one, _ in read), tally).check_units()
        return shuffle, tally, Parts([path for _, written in read for path in written])

    def merge(self, job: Merging) -> Outcome:
        try:
            return self._merge_columns(Rollup.of(job))
        except Unsuited:
            return self._merge_rows(job)

    def _merge_columns(self, rollup: Rollup) -> Outcome:
        shuffle, outputs = Shuffle[Parcel](self.scratch), rollup.job.outputs

        def read(groups: Iterator[tuple[Summary, int]]) -> None:
            tables = starmap(store.columns, groups)
            if last := rollup.filled(tables, lambda full: shuffle.spill(full.parcels())):
                shuffle.hold(last.parcels())

        def finish(shards: Iterator[int]) -> Iterator[Finished]:
            taken = map(shuffle.take, shards)
            return merged(rollup.measure, taken, Reported(outputs), rollup.window_of)

        self.threads.share(chain.from_iterable(map(store.groups, rollup.job.stores)), read)
        return Outcome(self._finish(shuffle.shards, finish, outputs))

    def _merge_rows(self, job: Merging) -> Outcome:
        shuffle = self._read_stores([job.stores], job.total, job.by_window, job.compact)

        def finish(shards: Iterator[int]) -> Iterator[Finished]:
            for shard in shards:
                for found in _merged(shuffle.take(shard)).values():
                    yield Reported(job.outputs).of_sketch(*found)

        return Outcome(self._finish(shuffle.shards, finish, job.outputs))

    def compare(self, job: Comparing) -> Outcome:
        shuffle = self._read_stores(job.sides, False, job.by_window)

        def compare(shards: Iterator[int]) -> Iterator[Finished]:
            for shard in shards:
                held = _merged(shuffle.take(shard))
                for name, (key, window, one) in {
                    name: both for (name, _), both in held.items()
                }.items():
                    sides = ([held[name, n][2]] if (name, n) in held else [] for n in (0, 1))
                    found = merging.compared(sides)
                    yield Finished(answers.of_comparison(key, window, found, one.header), None)

        return Outcome(self._finish(shuffle.shards, compare, job.outputs))

    def plan(self, job: Measuring) -> list[reader.Task]:
        """The largest tasks come first, so that no thread is left with one at the end."""

        def plan(files: Iterator[paths.File]) -> list[reader.Task]:
            return [task for file in files for task in reader.plan(file, job.question, job.dialect)]

        tasks = [*chain(*self.threads.share(paths.find(job.files), plan))]
        self.progress.total_bytes = sum(task.size for task in tasks)
        return sorted(tasks, key=lambda task: (-(task.size >> 20), task.path))

    def _sketch(
        self,
        job: Measuring,
        tasks: Iterator[reader.Task],
        shuffle: Shuffle[Parcel],
        levels: dict[Any, Levels],
    ) -> tuple[Tally, list[str]]:
        """Gives what one thread counted, and the parts that hold its bad rows."""
        budget = job.table_bytes or parcels.default_table_bytes(job.measure)
        sketcher, tally = Sketcher(job.measure, True, budget, levels), Tally()
        bad_rows = PartWriter(self.scratch, faults.table_of)

        unreported = 0

        def spill(full: Filled) -> None:
            shuffle.spill(full.parcels())

        def advance(size: int, rows: int) -> tuple[int, int]:
            nonlocal unreported
            self.threads.check()
            self.progress.rows += rows
            self.progress.read_bytes += (shown := min(size, unreported))
            unreported -= shown
            return size, rows

        def shortcut(route: Route, text: memoryview) -> tuple[int, int]:
            return advance(*sketcher.add_text(route, text, spill))

        for task in tasks:
            unreported = task.size
            for piece in task.read(tally, job.tolerant, shortcut=shortcut):
                tally.check_units()
                advance(piece.size, piece.rows)
                for row in piece.bad:
                    bad_rows.add(faults.part_row(row))
                for full in chain.from_iterable(map(sketcher.add, piece.batches)):
                    spill(full)
            advance(unreported, 0)
        for filled in sketcher.take():
            shuffle.hold(filled.parcels())
        return tally, bad_rows.close()

    def _read_stores(
        self,
        sides: Sequence[Sequence[Summary]],
        total: bool,
        by_window: bool,
        compact: bool = False,
    ) -> Shuffle[Stored]:
        shuffle = Shuffle[Stored](self.scratch)

        def read(groups: Iterator[tuple[int, Summary, int]]) -> None:
            held: Stored = {}
            nbytes = 0
            for side, summary, group in groups:
                for key, window, sketch in store.read(summary, group):
                    key, window = None if total else key, window if by_window else NO_WINDOW
                    name = (store.key_fields(key), window), side
                    sketch = merging.compacted(sketch) if compact and name not in held else sketch
                    nbytes += _put(held, name, key, window, sketch)
                if nbytes > parcels.TABLE_BYTES:
                    shuffle.spill(_by_shard(held))
                    held, nbytes = {}, 0
            shuffle.hold(_by_shard(held))

        numbered = ((side, one) for side, stores in enumerate(sides) for one in stores)
        groups = [(side, one, group) for side, one in numbered for group in range(one.row_groups)]
        self.threads.share(groups, read)
        return shuffle

    def _finish(
        self, shards: list[int], finish: Callable[[Iterator[int]], Iterator[Finished]], to: Outputs
    ) -> Results:
        """The answers of all shards; and the store, if one is asked for."""
        if to.shards:
            return writing.in_shards(self.threads, self.scratch, shards, finish, to)

        def write(own: Iterator[int]) -> tuple[list[str], list[str]]:
            rows = PartWriter(self.scratch, results.table_of)
            saved = PartWriter(self.scratch, store.table_of)
            for found in finish(own):
                rows.add(found.answers)
                if to.save:
                    saved.add(found.stored)
            return rows.close(), saved.close()

        written = self.threads.share(shards, write)
        if to.save:
            store.write(to.save, Parts([path for _, saved in written for path in saved]))
        return Results(Parts([path for rows, _ in written for path in rows]), self.scratch)


def _put(held: Stored, name: tuple[Any, int], key: Any, window: Window, sketch: Sketch) -> int:
    """Gives by how much the sketches have grown."""
    if name not in held:
        held[name] = key, window, sketch
        return sketch.nbytes
    before = held[name][2].nbytes
    return held[name][2].merge(sketch).nbytes - before


def _by_shard(held: Stored) -> dict[int, Stored]:
    shards: dict[int, Stored] = {}
    for name, entry in held.items():
        shards.setdefault(hash(name[0]) % parcels.SHARDS, {})[name] = entry
    return shards


def _merged(parts: Iterable[Stored]) -> Stored:
    held: Stored = {}
    for part in parts:
        for name, entry in part.items():
            _put(held, name, *entry)
    return held
