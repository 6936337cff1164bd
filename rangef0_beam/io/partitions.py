"""Columns that a file's place gives it: Hive's `name=value` folders, or a table's log.

No format knows of them. A format reads `Question.columns`, and the converter adds the others.
"""

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from urllib.parse import unquote

from rangef0_beam.columns import filters
from rangef0_beam.columns.converter import repeated
from rangef0_beam.columns.names import INDEX, MissingColumn, Names, folded, locate
from rangef0_beam.columns.question import Column, Question
from rangef0_beam.errors import InputError
from rangef0_beam.io.dialect import Dialect
from rangef0_beam.io.paths import File
from rangef0_beam.io.splits import Plan
from rangef0_beam.io.zip_members import Member

Values = dict[Column, str | None]
Planner = Callable[[Question], Plan]
Lister = Callable[[], Names]

_NULL = "__HIVE_DEFAULT_PARTITION__"
_FOLDER = re.compile(r"(?<![^/])([^/=]+)=([^/]*)/")


def of(file: File) -> dict[str, str | None]:
    """The values by name. Of two folders with one name, the inner one counts.

    >>> of(File("logs/day=1/url=a%2Fb/user=__HIVE_DEFAULT_PARTITION__/x=1.csv", 0))
    {'day': '1', 'url': 'a/b', 'user': None}
    """
    if file.logged:
        return dict(file.logged.partition)
    path = file.path
    parts = (path.archive, path.entry) if isinstance(path, Member) else (path,)
    return {
        _unescaped(name): None if value == _NULL else _unescaped(value)
        for part in parts
        for name, value in _FOLDER.findall(part)
    }


def rules_out(file: File, question: Question, dialect: Dialect) -> bool:
    """Whether a condition fails for the whole file. The file is not opened."""
    values = _asked(of(file), (one.column for one in question.conditions))
    tests = [one for one in question.conditions if one.column in values]
    if not tests:
        return False
    kept, _ = filters.matching(tests, repeated(values.items(), 1), dialect.notation())
    return not kept[0]


def plan(file: File, question: Question, planner: Planner, lister: Lister) -> Plan:
    """Has the planner read from the file what its place does not give."""
    if file.logged:
        return _plan_in_table(file, file.logged.columns, question, planner, lister)
    folders = of(file)
    offered, taken = _asked(folders, question.columns), Values()
    # A column of the file's own comes first, and only its format can tell whether it has one.
    while True:
        own = tuple((column, offered[column]) for column in offered if column not in taken)
        try:
            return _plan_with(taken, replace(question, outranked=own), planner, lister)
        except MissingColumn as error:
            if not own:
                raise error.with_folders(list(folders)) from None
            held = set(map(folded, error.names.own))
            taken |= {one: text for one, text in own if folded(str(one)) not in held} or offered
        except InputError:
            if not own:
                raise
            taken = offered


def _plan_in_table(
    file: File, names: tuple[str, ...], question: Question, planner: Planner, lister: Lister
) -> Plan:
    if any(isinstance(column, int) for column in question.columns):
        raise InputError(
            "the files of a table may order its columns differently, so choose them by name"
            f"{Names(names)}"
        )
    if question.lacks_ranges:
        raise MissingColumn(None, Names(names))
    # What lies inside a list is not in the table's schema by name.
    steps = {one: re.split(rf"\.(?:{INDEX.pattern})(?:\.|$)", str(one)) for one in question.columns}
    locate([one for one, (top, *_) in steps.items() if top not in names], names)
    taken = _asked(of(file), question.columns)
    while True:
        try:
            return _plan_with(taken, question, planner, lister)
        except MissingColumn as error:
            if error.column is None or error.column in taken:
                raise
            taken[error.column] = None  # It was added to the table after this file was written.


def _plan_with(values: Values, question: Question, planner: Planner, lister: Lister) -> Plan:
    question = replace(question, constants=tuple(values.items()))
    if question.columns or question.lacks_ranges:
        return planner(question)
    # Only the number of rows is wanted, which any column shows.
    names = lister()
    return planner(
        replace(question, counted_by=next((one for one in names.own if one not in names.nested), 1))
    )


def _asked(values: Mapping[str, str | None], columns: Iterable[Column]) -> Values:
    loosely = {folded(name): value for name, value in values.items()}
    return {
        column: values.get(column, loosely[folded(column)])
        for column in columns
        if isinstance(column, str) and folded(column) in loosely
    }


def _unescaped(text: str) -> str:
    return unquote(text, errors="surrogateescape")
