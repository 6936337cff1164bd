"""Reads a file through the product's reader, without a pipeline."""

from typing import NamedTuple

from rangef0_beam import Dialect
from rangef0_beam.columns.question import Figure, Question
from rangef0_beam.io import paths, reader
from rangef0_beam.io.tally import Tally


class Read(NamedTuple):
    rows: list
    bad: list
    skipped: int

    @property
    def reasons(self):
        return [str(row) for row in self.bad]


def read(*arguments, **options):
    """Rows come as tuples of key, label, low, high and value, or those of them that there are."""
    rows, bad, tally = tallied(*arguments, **options)
    assert tally.rows_read == len(rows) + len(bad) + tally.lines_skipped
    return Read(rows, bad, tally.lines_skipped)


def notes(*arguments, **options):
    """The text of each note, by its cause."""
    return dict(tallied(*arguments, **options)[2].notes)


def tallied(path, start=None, end=None, length=None, *, dialect=None, split_size=None, **roles):
    ranges = start is not None or not roles.get("label")
    figure = Figure.RANGE if ranges else Figure.LABEL
    question = Question(start=start, end=end, length=length, figure=figure, **roles)
    (file,) = paths.find([str(path)])
    rows, bad, tally = [], [], Tally()
    for task in reader.plan(file, question, dialect or Dialect(), split_size):
        for piece in task.read(tally, tolerant=True):
            rows += [tuple(row.values()) for batch in piece.batches for row in batch.to_pylist()]
            bad += piece.bad
    return rows, bad, tally
