"""The one way from a file to checked Arrow batches: plan its tasks, then read each."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from itertools import chain
from typing import Any

from rangef0_beam.columns import batches, labels
from rangef0_beam.columns.converter import Converter
from rangef0_beam.columns.masks import Mask, Masks
from rangef0_beam.columns.question import Question
from rangef0_beam.columns.scope import Scope
from rangef0_beam.columns.steps import Met, Steps
from rangef0_beam.errors import InputError
from rangef0_beam.io import masks, partitions, planning, versions
from rangef0_beam.io.dialect import Dialect
from rangef0_beam.io.paths import File
from rangef0_beam.io.shortcut import Route, Shortcut
from rangef0_beam.io.splits import Piece, Split
from rangef0_beam.io.tally import Tally
from rangef0_beam.io.text import TextSplit
from rangef0_beam.notes import Notes

# For `within` and `except_`: a mask that was read elsewhere, or the elements of a collection.
Given = tuple[Mask | Iterable[Any] | None, Mask | Iterable[Any] | None]


@dataclass(frozen=True)
class Task:
    """A split for one worker. A file's first task also carries what planning counted."""

    file: File
    split: Split | None
    dialect: Dialect
    planned: Tally | None = None

    @property
    def path(self) -> str:
        return str(self.file.path)  # Plain text, even for a file inside an archive.

    @property
    def size(self) -> int:
        return self.split.size if self.split else 0

    def read(
        self,
        tally: Tally,
        tolerant: bool,
        given: Given = (None, None),
        shortcut: Shortcut | None = None,
    ) -> Iterator[Piece]:
        """Counts into `tally` as it goes. Unless `tolerant`, a bad row is an error.

        Rows that take the `shortcut` are counted, but are in no piece.
        """
        tally.merge(self.planned or Tally())
        if not self.split:
            return
        with planning.naming(self.path), versions.unchanged(self.file, tally.notes):
            steps, met = steps_of(self.split.converter, self.dialect, given), Met(tally.masks_met)
            tally.notes.extend(steps.notes if steps else ())
            split = self.split
            shortcut = shortcut and partial(_counted, shortcut, tally)
            for piece in split.read(shortcut) if isinstance(split, TextSplit) else split.read():
                if piece.bad and not tolerant:
                    raise InputError(str(piece.bad[0]))
                if self.path is not self.file.path:
                    piece.bad = [replace(row, file=self.path) for row in piece.bad]
                tally.merge(_tally_of(piece, self.path))
                if steps:  # One row can become very many, so they are made as they are taken.
                    piece.batches = chain.from_iterable(
                        steps.apply(one, met) for one in piece.batches
                    )
                yield piece


def plan(
    file: File, question: Question, dialect: Dialect, split_size: int | None = None
) -> list[Task]:
    with planning.naming(file.path):
        if partitions.rules_out(file, question, dialect):
            return [Task(file, None, dialect, Tally(files_left_out=1, notes=Notes(file.notes)))]
        file = versions.pinned(file)
    planned = planning.plan(file, question, dialect, split_size)
    first, others = next(iter(planned.splits), None), planned.splits[1:]
    (tally := planned.tally).notes.extend(file.notes)
    if first and (steps := steps_of(first.converter, dialect, ((), ()))):
        tally.ways.update(steps.describe())
    return [Task(file, first, dialect, tally), *(Task(file, split, dialect) for split in others)]


def steps_of(converter: Converter, dialect: Dialect, given: Given) -> Steps | None:
    """None if there is nothing to do between converting rows and sketching them."""
    question = converter.question
    if question.is_plain or not converter.sampled:
        return None

    def mask(source: Any, elements: Mask | Iterable[Any] | None) -> Mask | None:
        if isinstance(elements, Mask):
            return elements
        if isinstance(source, str):
            return masks.from_files(source, converter, dialect)
        return None if source is None else masks.from_elements(elements or (), converter)

    # The files of all folders share their steps.
    converter = replace(converter, question=replace(question, constants=(), outranked=()))
    return _steps(converter, Masks(*map(mask, (question.within, question.except_), given)))


def steps_for(file: File, question: Question, dialect: Dialect) -> Scope | None:
    """The question's period and masks, in the terms of this file. None if it has no rows."""
    if partitions.rules_out(file, question, dialect):
        return None
    splits = planning.plan(versions.pinned(file), question, dialect).splits
    if not splits or not splits[0].converter.sampled:
        return None
    steps = steps_of(splits[0].converter, dialect, (None, None))
    return steps.scope if steps else Scope(splits[0].converter)


# Splits share their steps, which keep the wholes that they have worked out.
_steps = lru_cache(maxsize=2)(Steps)


def _counted(shortcut: Shortcut, tally: Tally, route: Route, text: memoryview) -> tuple[int, int]:
    size, rows = shortcut(route, text)
    tally.rows_read += rows
    tally.rows_used += rows
    return size, rows


def _tally_of(piece: Piece, path: str) -> Tally:
    used = piece.rows - len(piece.bad) - piece.skipped - piece.left_out
    tally = Tally(0, piece.rows, used, len(piece.bad), piece.skipped, piece.left_out)
    tally.notes.extend(piece.notes)
    tally.reasons.update(
        f"the row {row.reason}" if row.column is None else f"column {row.column} {row.reason}"
        for row in piece.bad
    )

    tally.notes.extend(note for batch in piece.batches for note in labels.notes(batch, path))
    tally.units = {batches.scale_of(batch)[0]: path for batch in piece.batches}
    return tally
