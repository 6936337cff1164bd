"""`rangef0 peek`: how a file would be read, and a command that has been tried on its first rows."""

import json
import shlex
from argparse import Namespace
from collections.abc import Callable, Iterator
from dataclasses import dataclass, fields, replace
from itertools import islice

from rich.cells import cell_len, set_cell_size

from rangef0_beam.cli import arguments, guesses, text
from rangef0_beam.cli.failures import UsageError
from rangef0_beam.cli.guesses import Flag, Guess
from rangef0_beam.cli.workplace import Workplace
from rangef0_beam.columns.question import taken_from
from rangef0_beam.errors import InputError
from rangef0_beam.io import paths, planning, preview, reader, versions
from rangef0_beam.io.dialect import Dialect
from rangef0_beam.io.paths import File
from rangef0_beam.io.preview import Preview
from rangef0_beam.io.tally import Tally
from rangef0_beam.measures.jobs import Measuring
from rangef0_beam.notes import Note, Notes

JobOf = Callable[[Namespace, list[str]], Measuring]

_ROWS, _WIDEST_CELL, _WIDEST_NAME = 3, 28, 60
_MOST_GUESSES, _OTHER_FILES = 8, 5
_SET_ASIDE = "--bad-rows", "bad-rows.jsonl"


@dataclass(frozen=True)
class _Trial:
    """A guess, with what the job made of a file's first rows."""

    guess: Guess
    tally: Tally
    fault: str | None


def show(place: Workplace, options: Namespace, job_of: JobOf) -> None:
    (given,) = options.inputs
    try:
        dialect = taken_from(options, Dialect)
    except ValueError as error:
        raise UsageError(str(error)) from None
    files = paths.find([place.readable(given)])
    # The small files beside a table are often about it.
    with planning.naming((file := max(files, key=lambda one: one.size)).path):
        file = versions.pinned(file)
    seen = preview.of(file, dialect)
    notes = Notes([*options.notes, *files[0].notes, *seen.notes])
    if file.logged:
        notes.add("Delta", f"{given} is a Delta table, and only its live files are read.")
    if trial := _first_that_runs(seen, file, job_of, notes):
        notes.extend(trial.tally.notes)
        if unlike := _unlike(trial.guess, [one for one in files if one.path != file.path], job_of):
            said = f"The command names one file, since it fails on another: {unlike}"
            notes.add("unlike files", said)
            given = file.path
    if trial and options.beam_flags:
        notes.add("Beam's options", "Add Beam's options to the command. They may hold secrets.")
    said_notes = [place.named(note.text) for note in notes]
    words = ["rangef0", *_words(trial.guess, given)] if trial else None
    path = place.named(str(file.path))
    if options.json:
        print(json.dumps(_record(seen, path, len(files), words, said_notes)))
        return
    lines = [*_heading(seen, path, len(files)), *_table(seen)]
    lines += [line for note in said_notes for line in ("", note)]
    if trial and words:
        lines += ["", f"A command to start from, for {trial.guess.about}:", f"  {_line(words)}"]
    print("\n".join(map(text.harmless, lines)))


def _first_that_runs(seen: Preview, file: File, job_of: JobOf, notes: Notes) -> _Trial | None:
    """Failing one with no bad row, the one that can use most rows, with the others set aside."""
    if guesses.is_transposed(seen):
        cure = "write it again with orient='records', which gives an object for each row"
        notes.add("no command", f"It looks like a table that pandas wrote by columns: {cure}.")
        return None
    flawed, refusals = list[_Trial](), list[str]()
    for guess in islice(guesses.of(seen), _MOST_GUESSES):
        guess = guess._replace(flags=[*guess.flags, *_flags_of(seen.dialect)])
        try:
            job = _job(guess, file, job_of)
            if seen.format != planning.format_of(file, job.question, job.dialect):
                guess = guess._replace(flags=[*guess.flags, ("--format", seen.format)])
            trial = _try(guess, file, job_of)
        except (InputError, UsageError) as error:
            refusals.append(str(error))
            continue
        if not trial.fault:
            if flawed:
                said = f"It may be better to ask for {flawed[0].guess.about}, but {flawed[0].fault}"
                notes.add("bad rows", said)
            return trial
        flawed.append(trial)
    if not flawed:
        notes.extend(Note("no command", f"No command was found: {one}") for one in refusals[:1])
        return None
    best = max(flawed, key=lambda one: one.tally.rows_used)
    notes.add("bad rows", f"Some of its first rows are bad, as in {best.fault}")
    return replace(best, guess=best.guess._replace(flags=[*best.guess.flags, _SET_ASIDE]))


def _job(guess: Guess, file: File, job_of: JobOf) -> Measuring:
    """By way of the words, so that what is tried is what is printed."""
    try:
        return job_of(arguments.parse(_words(guess, "FILE")), [file.path])
    except ValueError as error:
        raise UsageError(str(error)) from None


def _try(guess: Guess, file: File, job_of: JobOf) -> _Trial:
    job, tally = _job(guess, file, job_of), Tally()
    (task,) = reader.plan(file, job.question, job.dialect, split_size=max(1, file.size))
    pieces = islice(task.read(tally, tolerant=True), 2)  # The first block may come as two.
    return _Trial(guess, tally, next((str(one.bad[0]) for one in pieces if one.bad), None))


def _unlike(guess: Guess, others: list[File], job_of: JobOf) -> str | None:
    """Why the job fails on one of a few other files, which are of each suffix if they can be."""
    by_suffix = {one.path.rpartition(".")[2]: one for one in others}
    for file in islice(dict.fromkeys([*by_suffix.values(), *others]), _OTHER_FILES):
        try:
            if (fault := _try(guess, file, job_of).fault) and _SET_ASIDE not in guess.flags:
                return fault
        except InputError as error:
            return str(error)
    return None


def _flags_of(dialect: Dialect) -> Iterator[Flag]:
    implied = dialect.blocks or dialect.records is not None or dialect.sheet is not None
    for field in fields(dialect):
        value, flag = getattr(dialect, field.name), field.name.replace("_", "-")
        if value == field.default or (field.name == "format" and implied):
            continue
        if isinstance(value, bool):
            yield f"--{'no-' * (not value)}{flag}", None
        else:
            yield f"--{flag}", "tab" if (flag, value) == ("delimiter", "\t") else value


def _words(guess: Guess, path: str) -> list[str]:
    words = [guess.command, f"./{path}" if path.startswith("-") and path != "-" else str(path)]
    for flag, value in guess.flags:
        if value is None:
            words.append(flag)
        else:
            words += [f"{flag}={value}"] if value.startswith("-") else [flag, value]
    return words


def _line(words: list[str]) -> str:
    r"""For a shell. What a terminal would act on is spelled out, as bash and zsh read it.

    >>> print(_line(["a b", "c\x1b'"]))
    'a b' $'c\x1b\x27'
    """

    def quoted(word: str) -> str:
        if text.harmless(word) == word:
            return shlex.quote(word)
        raw = word.encode("utf-8", "surrogateescape")
        spelled = (chr(b) if 32 <= b < 127 and b not in b"\\'!" else f"\\x{b:02x}" for b in raw)
        return f"$'{''.join(spelled)}'"

    return " ".join(map(quoted, words))


def _record(
    seen: Preview, path: str, file_count: int, words: list[str] | None, notes: list[str]
) -> dict[str, object]:
    return {
        "file": path,
        "files": file_count,
        "format": seen.format,
        "description": seen.description,
        "columns": [
            {"column": one.column, "name": one.name, "kind": one.kind, "folder": one.from_folder}
            for one in seen.columns
        ],
        "rows": [
            [one.cells[row] if one.cells else None for one in seen.columns]
            for row in range(min(_ROWS, seen.row_count))
        ],
        "command": words and _line(words),
        "arguments": words and words[1:],
        "notes": notes,
    }


def _heading(seen: Preview, path: str, file_count: int) -> Iterator[str]:
    yield f"File:   {path}" + f" (the largest of {file_count:,})" * (file_count > 1)
    if seen.format:
        yield f"Format: {seen.format}" + f" ({seen.description})" * bool(seen.description)
    if not seen.row_count:
        yield "It has no rows that can be read."


def _table(seen: Preview) -> list[str]:
    """A line for each column, so that a wide file fits."""
    rows = range(min(_ROWS, seen.row_count))
    table = [["column", "kind", *(f"row {row + 1}" for row in rows)]]
    for one in seen.columns:
        name = str(one.column) + f" ({one.name})" * (one.name not in ("", one.column))
        cells = [one.cells[row] if one.cells else "" for row in rows]
        table.append(
            [
                _fitted(name, _WIDEST_NAME),
                one.kind + " (folder)" * one.from_folder,
                *(_fitted("(none)" if cell is None else cell, _WIDEST_CELL) for cell in cells),
            ]
        )
    widths = [max(map(cell_len, column)) for column in zip(*table, strict=True)]
    lines = ["  ".join(map(set_cell_size, row, widths)).rstrip() for row in table]
    return ["", *lines] if seen.columns else []


def _fitted(cell: str, width: int) -> str:
    cell = text.harmless(cell[: 4 * width])
    return cell if cell_len(cell) <= width else set_cell_size(cell, width - 1) + "…"
