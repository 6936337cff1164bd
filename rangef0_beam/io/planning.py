"""Tells a file's format, and has that format plan its splits."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from math import ceil

import pyarrow as pa

from rangef0_beam.columns.names import MissingColumn
from rangef0_beam.columns.question import Figure, Question
from rangef0_beam.errors import InputError
from rangef0_beam.io import partitions, versions
from rangef0_beam.io.dialect import Dialect
from rangef0_beam.io.formats import FORMATS, REGEX, Format
from rangef0_beam.io.paths import File
from rangef0_beam.io.source import Source
from rangef0_beam.io.splits import Plan
from rangef0_beam.io.zip_members import Member

SMALLEST_SPLIT, LARGEST_SPLIT = 4 << 20, 64 << 20

_FEWEST_SPLITS = 8


def plan(file: File, question: Question, dialect: Dialect, split_size: int | None = None) -> Plan:
    """Looks at the head of a file, so that all its splits read it alike."""
    count = ceil(file.size / split_size) if split_size else _split_count(file.size)
    # A zipped file can be unpacked, and have its CRC checked, only from its start.
    source = Source(file, question, dialect, 1 if isinstance(file.path, Member) else max(1, count))

    with naming(file.path), versions.unchanged(file):
        return partitions.plan(file, question, partial(_plan_as, source))


def column_names(file: File, dialect: Dialect) -> list[str]:
    """A pinned file's own names, if it has any, and then those that its place gives it."""
    if file.logged:
        return list(file.logged.columns)
    source, names = Source(file, Question(), dialect, 1), list[str]()
    with naming(file.path):
        try:
            try:  # Some formats are recognised only where no ranges are named.
                _plan_as(source, Question(key=partitions.ANY_COLUMN))
            except MissingColumn:
                raise
            except InputError:
                _plan_as(source, Question(figure=Figure.LABEL, label=partitions.ANY_COLUMN))
        except MissingColumn as error:
            names = list(error.names)
    return list(dict.fromkeys([*names, *partitions.of(file)]))


def _plan_as(source: Source, question: Question) -> Plan:
    source.question = question
    found = _format_of(source)
    # A name would have a table's first row taken for a header.
    if found is FORMATS["delimited"] and question.counted_by == partitions.ANY_COLUMN:
        source.question = replace(question, counted_by=1)
    planned: Plan = found.load().plan(source) if found else Plan((), len(source.head.records))
    return planned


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
    likely = (one for one in texts if re.search(one.clue, source.head.data))
    by_content = (one for one in likely if one.load().recognises(source))
    return next(by_name, None) or next(by_content, None)


@contextmanager
def naming(path: str) -> Iterator[None]:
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
