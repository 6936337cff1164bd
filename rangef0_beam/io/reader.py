"""The one way from a file to checked Arrow batches: plan its tasks, then read each."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from math import ceil

import pyarrow as pa

from rangef0_beam.columns import batches, labels
from rangef0_beam.columns.question import Question
from rangef0_beam.errors import InputError
from rangef0_beam.io import versions
from rangef0_beam.io.dialect import Dialect
from rangef0_beam.io.formats import FORMATS, REGEX, Format
from rangef0_beam.io.paths import File
from rangef0_beam.io.source import Source
from rangef0_beam.io.splits import Piece, Plan, Split
from rangef0_beam.io.tally import Tally

SMALLEST_SPLIT, LARGEST_SPLIT = 4 << 20, 64 << 20

_FEWEST_SPLITS = 8


@dataclass(frozen=True)
class Task:
    """A split for one worker. A file's first task also carries what planning counted."""

    file: File
    split: Split | None
    planned: Tally | None = None

    @property
    def path(self) -> str:
        return self.file.path

    @property
    def size(self) -> int:
        return self.split.size if self.split else 0

    def read(self, tally: Tally, tolerant: bool) -> Iterator[Piece]:
        """Counts into `tally` as it goes. Unless `tolerant`, a bad row is an error."""
        tally.merge(self.planned or Tally())
        with _naming(self.path), versions.unchanged(self.file, tally.notes):
            for piece in self.split.read() if self.split else ():
                if piece.bad and not tolerant:
                    raise InputError(str(piece.bad[0]))
                tally.merge(_tally_of(piece, self.path))
                yield piece


def plan(
    file: File, question: Question, dialect: Dialect, split_size: int | None = None
) -> list[Task]:
    """Looks at the head of a file, so that all its splits read it alike."""
    with _naming(file.path):
        file = versions.pinned(file)
    count = ceil(file.size / split_size) if split_size else _split_count(file.size)
    source = Source(file, question, dialect, max(1, count))
    with _naming(file.path), versions.unchanged(file):
        found = _format_of(source)
        planned: Plan = found.load().plan(source) if found else Plan((), len(source.head.records))
    first, others = next(iter(planned.splits), None), planned.splits[1:]
    (tally := planned.tally).notes.extend(file.notes)
    return [Task(file, first, tally), *(Task(file, split) for split in others)]


def _format_of(source: Source) -> Format | None:
    """None for a file that holds only blank lines and comments."""
    dialect = source.dialect
    for one in FORMATS.values():
        if one.binary and one.load().recognises(source):
            return one
    if not source.head.data.strip():
        return None
    if dialect.regex:
        return REGEX
    if dialect.format or dialect.delimiter:
        return FORMATS[dialect.format or "delimited"]
    texts = [one for one in FORMATS.values() if not one.binary]
    by_name = (one for one in texts if source.stream.suffix in one.suffixes)
    by_content = (one for one in texts if one.load().recognises(source))
    return next(by_name, None) or next(by_content, None)


def _tally_of(piece: Piece, path: str) -> Tally:
    used = piece.rows - len(piece.bad) - piece.skipped
    tally = Tally(0, piece.rows, used, len(piece.bad), piece.skipped)
    tally.notes.extend(piece.notes)
    tally.reasons.update(
        f"the row {row.reason}" if row.column is None else f"column {row.column} {row.reason}"
        for row in piece.bad
    )

    tally.notes.extend(note for batch in piece.batches for note in labels.notes(batch, path))
    tally.units = {batches.scale_of(batch)[0]: path for batch in piece.batches}
    return tally


@contextmanager
def _naming(path: str) -> Iterator[None]:
    """Makes sure that whatever goes wrong names the file."""
    try:
        yield
    except InputError as error:
        raise error if str(error).startswith(path) else InputError(f"{path}: {error}") from None
    except (OSError, pa.ArrowInvalid, pa.ArrowNotImplementedError) as error:
        raise InputError(f"{path} cannot be read: {error}") from None


def _split_count(size: int) -> int:
    """A seam costs megabytes of reading. Beam's in-process runner deals splits out in turn, so the
    cores should get as many each.
    """
    cores = os.cpu_count() or 1
    enough = max(_FEWEST_SPLITS, size / LARGEST_SPLIT)
    return min(ceil(size / SMALLEST_SPLIT), cores * ceil(enough / cores))
