"""Tells a file's format, and has that format plan its splits."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from math import ceil

import pyarrow as pa

from rangef0_beam.columns.names import Names, folded
from rangef0_beam.columns.question import Question
from rangef0_beam.errors import InputError
from rangef0_beam.io import partitions, versions
from rangef0_beam.io.dialect import Dialect
from rangef0_beam.io.formats import FORMATS, REGEX, Format
from rangef0_beam.io.paths import File
from rangef0_beam.io.source import Source
from rangef0_beam.io.splits import Plan
from rangef0_beam.io.table_formats import MANIFEST_MAGIC
from rangef0_beam.io.zip_members import Member

SMALLEST_SPLIT, LARGEST_SPLIT = 4 << 20, 64 << 20

_FEWEST_SPLITS = 8


def plan(file: File, question: Question, dialect: Dialect, split_size: int | None = None) -> Plan:
    """Looks at the head of a file, so that all its splits read it alike."""
    count = ceil(file.size / split_size) if split_size else _split_count(file.size)
    # A zipped file can be unpacked, and have its CRC checked, only from its start.
    source = Source(file, question, dialect, 1 if isinstance(file.path, Member) else max(1, count))

    def planner(asked: Question) -> Plan:
        source.question = asked
        return _plan(source)

    with naming(file.path), versions.unchanged(file):
        return partitions.plan(file, question, planner, partial(_names_for_counting, source))


def format_of(file: File, question: Question, dialect: Dialect) -> str | None:
    """The name of a pinned file's format in this job. None if it has no rows."""
    with naming(file.path):
        found = _format_of(Source(file, question, dialect, 1))
    return found and next((name for name, one in FORMATS.items() if one is found), "regex")


def columns_of(file: File, dialect: Dialect) -> Names:
    """A pinned file's columns, with those that its place gives it."""
    with naming(file.path):
        names = _names(Source(file, Question(), dialect, 1))
    if file.logged:
        parts = [one for one in names.own if one.rpartition(".")[0] in names.nested]
        return replace(names, own=[*file.logged.columns, *parts])
    own = set(map(folded, names.own))
    return replace(names, folders=[one for one in partitions.of(file) if folded(one) not in own])


def column_names(file: File, dialect: Dialect) -> list[str]:
    """Those of `columns_of` that have names."""
    names = columns_of(file, dialect)
    return [*names.own, *names.folders]


def _names(source: Source) -> Names:
    found = _format_of(source)
    names: Names = found.load().names(source) if found else Names()
    return names


def _names_for_counting(source: Source) -> Names:
    """A name would have a table's first row taken for a header, so its columns go by number."""
    source.question = Question()
    return Names() if _format_of(source) is FORMATS["delimited"] else _names(source)


def _plan(source: Source) -> Plan:
    found = _format_of(source)
    planned: Plan = found.load().plan(source) if found else Plan((), len(source.head.records))
    return planned


def _format_of(source: Source) -> Format | None:
    """None for a file that holds only blank lines and comments."""
    dialect = source.dialect
    for name, one in FORMATS.items():
        likely = one.binary and (name == dialect.format or _is_likely(one, source))
        if likely and one.load().recognises(source):
            return one
    if source.head.data.startswith(MANIFEST_MAGIC):
        raise InputError("it holds no rows, but lists shards: give the folder that it names")
    if not source.head.data.strip():
        return None
    if dialect.regex:
        return REGEX
    if dialect.format or dialect.delimiter:
        return FORMATS[dialect.format or "delimited"]
    texts = [one for one in FORMATS.values() if not one.binary]
    by_name = (one for one in texts if source.stream.suffix in one.suffixes)
    by_content = (one for one in texts if _is_likely(one, source) and one.load().recognises(source))
    return next(by_name, None) or next(by_content, None)


def _is_likely(one: Format, source: Source) -> bool:
    if one.binary and not one.packed:
        suffix, seen = source.file.path.lower().rpartition(".")[2], source.magic
    else:
        suffix, seen = source.stream.suffix, source.start if one.binary else source.head.data
    wanted = source.question.lacks_ranges or not one.bare
    return suffix in one.hints or (wanted and bool(re.search(one.clue, seen)))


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
