"""What each command runs."""

import json
from argparse import Namespace
from collections.abc import Callable, Iterator
from dataclasses import fields, replace
from typing import Any

import apache_beam as beam
import pyarrow as pa
from apache_beam.transforms.error_handling import ErrorHandler

from rangef0_beam.cli import answers, destinations, measures, report, results
from rangef0_beam.cli.failures import UsageError, explain
from rangef0_beam.cli.job import Job
from rangef0_beam.cli.results import Results
from rangef0_beam.errors import InputError
from rangef0_beam.io import output, paths, store
from rangef0_beam.io.faults import BadRow
from rangef0_beam.transforms import read
from rangef0_beam.transforms.combining import Collection
from rangef0_beam.transforms.sketches import CompareSketches, MergeSketches
from rangef0_beam.transforms.stores import ReadSketches, WriteSketches
from rangef0_beam.transforms.windows import CutAtWindows

_BAD_ROWS = pa.schema({"file": pa.string(), "place": pa.int64(), "line": pa.string()})

Tables = Callable[[], Iterator[pa.Table]]


def run(options: Namespace) -> None:
    destinations.check(options)
    if options.command == "inspect":
        return _inspect(options)
    try:
        job = Job(options.beam_flags)
    except ValueError as error:
        raise UsageError(str(error)) from None
    with job:
        try:
            {"merge": _merge, "compare": _compare}.get(options.command, _measure)(job, options)
        except Exception as error:
            message = explain(error)[0]
            for spool, name in job.aliases.items():
                if spool in message:
                    raise InputError(message.replace(spool, name)) from None
            raise


def _measure(job: Job, options: Namespace) -> None:
    inputs = [job.readable(name) for name in dict.fromkeys(options.inputs)]
    try:
        reader, transform = measures.transforms(options, inputs)
    except ValueError as error:
        raise UsageError(str(error)) from None
    destinations.keep_apart(options, paths.find(inputs))
    if options.table_mb:
        transform = transform.with_table_bytes(options.table_mb << 20)
    reader, transform = reader._with(_watch=job.watch), transform._with(_spool=job.spool)
    bad_rows = None
    if options.bad_rows:
        as_rows = beam.Map(_bad_row, job.aliases).with_output_types(Any)
        with ErrorHandler(as_rows) as handler:
            batches = job.pipeline | reader.with_error_handler(handler)
        bad_rows = job.collect("bad rows", handler.output(), _BAD_ROWS)
    else:
        batches = job.pipeline | reader
    if options.window:
        batches = batches | CutAtWindows.PerKey(options.window)
    found = _answer(job, options, batches | transform.as_sketches())
    if not len(found) and not (options.key or options.window):
        nothing = transform._measure.empty(transform._measure.header)
        found = _in_memory([answers.of_sketch(None, answers.NO_WINDOW, nothing, options.at_least)])
    counts = job.counters(read.COUNTERS)
    if bad_rows:
        counts["rows_set_aside"] = _write_bad_rows(options.bad_rows, bad_rows)
    report.deliver(found, options, report.reading_notes(options, counts, job.counters(read.NOTES)))


def _merge(job: Job, options: Namespace) -> None:
    summaries = store.survey(options.inputs)
    destinations.keep_apart(options, summaries, may_replace="save")
    if options.at_least and any(s.like and s.like.measure != "depth" for s in summaries):
        raise UsageError("--at-least is for stores that rangef0 depth saved")
    sketches = job.pipeline | ReadSketches([summary.path for summary in summaries])
    if options.total:
        sketches = sketches | beam.MapTuple(lambda _, sketch: (None, sketch))
    job.watch.label_parts.update(s.label_parts for s in summaries if s.label_parts is not None)
    found = _answer(job, options, sketches | MergeSketches.PerKey())
    if not len(found) and options.total:
        found = _in_memory([answers.of_nothing()])
    report.deliver(found, options, report.merging_notes(summaries))


def _compare(job: Job, options: Namespace) -> None:
    summaries = store.survey(options.inputs)
    destinations.keep_apart(options, summaries)
    a, b = (
        job.pipeline | side >> ReadSketches(name)
        for side, name in zip("AB", options.inputs, strict=True)
    )
    like = next(filter(None, (summary.like for summary in summaries)), None)
    rows = (a, b) | CompareSketches() | beam.Map(answers.of_comparison, like)
    tables = job.collect("answers", rows, results.SCHEMA)
    job.run()
    notes = [f"A is {options.inputs[0]}, and B is {options.inputs[1]}."]
    report.deliver(_gathered(tables), options, report.Notes(notes))


def _inspect(options: Namespace) -> None:
    summaries = store.survey(options.inputs)
    destinations.keep_apart(options, summaries)
    rows = [
        answers.of_stored(*stored)
        for summary in summaries
        for group in range(summary.row_groups)
        for stored in store.read(summary.path, group)
    ]
    report.deliver(_in_memory(rows), options, report.store_notes(summaries))


def _answer(job: Job, options: Namespace, sketches: Collection) -> Results:
    """Runs the job to its end: the answers, and the store if one is asked for."""
    if options.save:
        write = WriteSketches(options.save)
        write._watch = job.watch
        job.callback(paths.remove_folder, write._scratch)
        _ = sketches | write
    tables = job.collect("answers", answers.of_sketches(sketches, options.at_least), results.SCHEMA)
    job.run()
    return _gathered(tables)


def _gathered(tables: Tables) -> Results:
    return Results(pa.concat_tables([results.SCHEMA.empty_table(), *tables()]))


def _in_memory(rows: list[results.Row]) -> Results:
    named = [dict(zip(results.SCHEMA.names, row, strict=True)) for row in rows]
    return Results(pa.Table.from_pylist(named, results.SCHEMA))


def _bad_row(letter: tuple[BadRow, Any], aliases: dict[str, str]) -> tuple[str, int, str]:
    row = replace(letter[0], file=aliases.get(letter[0].file, letter[0].file))
    return ascii(row.file), row.offset or row.line or 0, json.dumps(vars(row))


def _write_bad_rows(path: str, tables: Tables) -> int:
    """In order within each part, which is all of them unless there are very many."""

    def lines() -> Iterator[list[str]]:
        held: list[pa.Table] = []
        for table in tables():
            held.append(table)
            if sum(one.nbytes for one in held) > 32 << 20:
                yield _sorted_lines(held)
                held = []
        yield _sorted_lines(held)

    output.write(path, lines, {field.name: None for field in fields(BadRow)})
    return sum(table.num_rows for table in tables())


def _sorted_lines(tables: list[pa.Table]) -> list[str]:
    table = pa.concat_tables([_BAD_ROWS.empty_table(), *tables])
    lines: list[str] = table.sort_by([("file", "ascending"), ("place", "ascending")])[
        "line"
    ].to_pylist()
    return lines
