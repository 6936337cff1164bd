"""What each command runs."""

from argparse import Namespace
from dataclasses import replace
from importlib import import_module
from typing import Any

from rangef0_beam.cli import destinations, report
from rangef0_beam.cli.failures import UsageError, explain
from rangef0_beam.cli.workplace import Workplace
from rangef0_beam.columns import bridges
from rangef0_beam.columns.question import taken_from
from rangef0_beam.errors import InputError
from rangef0_beam.io import faults, paths, results, store, survey
from rangef0_beam.io.dialect import Dialect
from rangef0_beam.io.parts import Parts, PartWriter
from rangef0_beam.io.results import Results
from rangef0_beam.measures import answers, merging
from rangef0_beam.measures.jobs import Comparing, Measuring, Merging, Outputs
from rangef0_beam.measures.measure import Measure
from rangef0_beam.sketches.ranges.range_sketch import RangeSketch

# Only the one that is asked for is imported.
_MEASURES = {
    "union": ("union", "Union"),
    "ranges": ("union", "Union"),
    "depth": ("depth", "Depth"),
    "max-dominance": ("max_dominance", "MaxDominance"),
    "distinct-sum": ("distinct_sum", "DistinctSum"),
    "distinct": ("distinct", "DistinctCount"),
    "volume": ("volume", "Volume"),
}


def run(options: Namespace) -> None:
    destinations.check(options)
    with Workplace(options.beam_flags) as place:
        try:
            others = {"ranges": _list, "merge": _merge, "compare": _compare, "inspect": _inspect}
            others["peek"] = _peek
            others.get(options.command, _measure)(place, options)
        except Exception as error:
            message = explain(error)[0]
            if place.named(message) != message:
                raise InputError(place.named(message)) from None
            raise


def _measure(place: Workplace, options: Namespace) -> None:
    job = _job(place, options)
    found, remarks = _run(place, options, job)
    if not len(found) and not options.key:
        found = Results.of_rows(list(answers.of_no_rows(job)))
    report.deliver(found, options, remarks)


def _list(place: Workplace, options: Namespace) -> None:
    from rangef0_beam.cli import ranges  # Other jobs start sooner without Arrow's functions.

    if options.compact:
        raise UsageError("a list of ranges needs an exact sketch, which cannot be --compact")
    saved = Outputs(save=options.save or place.scratch_path("ranges.parquet"))
    listing = ranges.Listing(replace(_job(place, options), outputs=saved), options)
    found, remarks = _run(place, options, listing.job)
    remarks.warnings += [note.text for note in (*options.notes, *found.notes())]
    listing.deliver(remarks)


def _peek(place: Workplace, options: Namespace) -> None:
    from rangef0_beam.cli import peek

    peek.show(place, options, _measuring)


def _job(place: Workplace, options: Namespace) -> Measuring:
    inputs = [place.readable(name) for name in dict.fromkeys(options.inputs)]
    for name in "within", "except_":
        if path := getattr(options, name, None):
            setattr(options, name, place.readable(path))
    try:
        job = _measuring(options, inputs)
    except ValueError as error:
        raise UsageError(str(error)) from None
    masks = [one for one in (job.question.within, job.question.except_) if one]
    destinations.keep_apart(options, paths.find([*inputs, *masks]))
    return job


def _run(place: Workplace, options: Namespace, job: Measuring) -> tuple[Results, report.Remarks]:
    with place.engine() as engine:
        outcome = engine.measure(job)
    if options.bad_rows:
        faults.write(options.bad_rows, outcome.bad_rows, place.aliases)
    remarks = report.of_reading(options, outcome.tally.conclude())
    for lines in remarks.plain, remarks.warnings:
        lines[:] = map(place.named, lines)
    return outcome.results, remarks


def _measuring(options: Namespace, inputs: list[str]) -> Measuring:
    module, name = _MEASURES[options.command]
    kind = getattr(import_module(f"rangef0_beam.measures.{module}"), name)
    # Reading closes the ranges.
    settings = vars(options) | {"half_open": False, "at_least": options.at_least or 1}
    if settings.get("bridge") is not None:
        settings["bridge"] = bridges.read(options.bridge, options.time_format)
    measure: Measure[Any] = taken_from(Namespace(**settings), kind)
    zone = options.timezone if options.window else None
    question = measure.question(Namespace(**vars(options) | {"timezone": zone}))
    return Measuring(
        inputs,
        question,
        taken_from(options, Dialect),
        measure,
        taken_from(options, Outputs, zone=zone if isinstance(question.window_size, str) else None),
        options.table_mb and options.table_mb << 20,
        tolerant=bool(options.bad_rows),
        fanout=options.fanout,
    )


def _merge(place: Workplace, options: Namespace) -> None:
    summaries = survey.survey(options.inputs, options.by_window, options.mix_questions)
    destinations.keep_apart(options, summaries, may_replace="save")
    if options.at_least and any(s.like and s.like.measure != "depth" for s in summaries):
        raise UsageError("--at-least is for stores that rangef0 depth saved")
    for one in summaries if options.compact else ():
        if one.like is not None:
            merging.compacted(one.like.learn(one.facts))  # Any refusal comes before the work.
    with place.engine() as engine:
        job = Merging(
            summaries,
            taken_from(options, Outputs),
            options.total,
            options.by_window,
            options.compact,
            options.fanout,
        )
        found = engine.merge(job).results
    if not len(found) and options.total:
        nothing = answers.of_sketch(None, store.NO_WINDOW, RangeSketch(), options.at_least)
        found = Results.of_rows([nothing])
    report.deliver(found, options, report.of_merging(summaries, options.by_window))


def _compare(place: Workplace, options: Namespace) -> None:
    both = {one.path: one for one in survey.survey(options.inputs, options.by_window)}
    destinations.keep_apart(options, both.values())
    a, b = ([both.get(one.path, one) for one in survey.survey([name])] for name in options.inputs)
    with place.engine() as engine:
        job = Comparing((a, b), options.by_window, taken_from(options, Outputs))
        found = engine.compare(job).results
    sides = f"A is {options.inputs[0]}, and B is {options.inputs[1]}."
    warnings = [note.text for note in survey.comparing_notes((a, b), options.by_window)]
    report.deliver(found, options, report.Remarks([sides], warnings))


def _inspect(place: Workplace, options: Namespace) -> None:
    summaries = survey.survey(options.inputs)
    destinations.keep_apart(options, summaries)
    rows = PartWriter(scratch := place.scratch_path("answers"), results.table_of)
    for stored in (stored for one in summaries for stored in store.read_all(one)):
        rows.add(answers.of_stored(*stored))
    report.deliver(Results(Parts(rows.close()), scratch), options, report.of_stores(summaries))
