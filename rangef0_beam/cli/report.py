"""Delivers a job's results: the files that were asked for, then the table or the JSON Lines."""

import sys
from argparse import Namespace
from dataclasses import dataclass, field

from rangef0_beam.cli import table, text
from rangef0_beam.columns import bridges
from rangef0_beam.columns.question import CALENDAR_UNITS
from rangef0_beam.io import manifests, output, sharded_answers, survey
from rangef0_beam.io.results import Results
from rangef0_beam.io.store import Summary
from rangef0_beam.io.tally import Tally

_BLANK = {"value": 0, "lower": 0, "upper": 0, "exact": True}
_COMPARED = ("a", "b", "intersection", "only_a", "only_b", "jaccard")


@dataclass
class Remarks:
    """Lines to print under the table. With --json, only the warnings show, on standard error."""

    plain: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def deliver(results: Results, options: Namespace, notes: Remarks) -> None:
    header = results.header
    notes.warnings += [note.text for note in (*options.notes, *results.notes())]
    if options.output:
        blank = dict.fromkeys(_COMPARED, _BLANK) if options.command == "compare" else _BLANK
        if not options.shards:
            output.write(options.output, results, {"key": None, **blank})
        elif not isinstance(results, sharded_answers.ShardedResults):
            sharded_answers.write(options.output, options.shards, results, {"key": None, **blank})
    if options.plot:
        from rangef0_beam.cli import plot

        plot.draw(results, options.plot, options.at_least)
    if options.json:
        for block in results.json_lines():
            print(block.decode(), end="")
        for warning in notes.warnings:
            print(f"rangef0: {text.harmless(warning)}", file=sys.stderr)
        return
    shown, remarks = table.render(results, header, options.at_least)
    answers, sketches = (_place(path, options.shards) for path in (options.output, options.save))
    written = (("answers", answers), ("sketches", sketches), ("chart", options.plot))
    remarks += notes.plain + notes.warnings
    remarks += [f"Wrote the {what} to {path}." for what, path in written if path]
    print(*shown, "", *map(text.harmless, remarks), sep="\n")


def _place(path: str | None, shards: int | None) -> str | None:
    if not (path and shards and (manifest := manifests.read(path))):
        return path
    return f"{path}, which lists {text.count(shards, 'shard')} in {manifest.layout.folder}"


def of_reading(options: Namespace, tally: Tally) -> Remarks:
    files, read, aside = tally.files_read, tally.rows_read, tally.rows_set_aside
    notes = Remarks(warnings=[note.text for note in tally.notes])
    for way, alike in sorted(tally.ways.items(), key=lambda one: (one[0].startswith("read"), one)):
        share = "" if alike == files else f" ({alike:,} of {text.count(files, 'file')})"
        notes.plain.append(f"{way[0].upper()}{way[1:]}{share}.")
    if options.window:
        zone = options.timezone if options.window in CALENDAR_UNITS else "UTC"
        placed = "rows go by their time" if options.time else "ranges are cut at their edges"
        notes.plain.append(f"Windows are aligned to {zone}, and {placed}.")
    left_out = f"{tally.rows_left_out:,} left out by --where, " if options.where else ""
    notes.plain.append(
        f"{text.count(read, 'row')} in {text.count(files, 'file')}: {tally.rows_used:,} used, "
        f"{left_out}{aside:,} set aside, {tally.lines_skipped:,} skipped (headers, comments and "
        "other lines)."
    )
    if unread := tally.files_left_out:
        notes.plain.append(
            f"{text.count(unread, 'file')} skipped unread, by --where on partitions."
        )
    if options.command == "depth" and options.weight is None:
        from rangef0_beam.io.formats.bed.relatives import DEPTH_NOTE, UNWEIGHTED

        notes.warnings += [DEPTH_NOTE.text] * (UNWEIGHTED in tally.ways)
    if options.regex and (skipped := tally.lines_skipped):
        notes.warnings.append(f"{skipped:,} of {text.count(read, 'line')} did not match --regex.")
    if getattr(options, "bridge", None) and (options.within or options.except_):
        notes.warnings.append(bridges.after_masks(options.bridge).text)
    if aside:
        notes.warnings.append(f"{text.count(aside, 'bad row')} set aside in {options.bad_rows}.")
    return notes


def of_merging(summaries: list[Summary], by_window: bool) -> Remarks:
    sketches = sum(summary.rows for summary in summaries)
    stores = text.count(len(summaries), "store")
    notes = Remarks([f"Merged {sketches:,} stored sketches from {stores}."])
    notes.warnings += [note.text for note in survey.merging_notes(summaries, by_window)]
    if len(summaries) > 1 and any(s.like and not s.like.IDEMPOTENT for s in summaries):
        notes.warnings.append(
            "Unlike a union, this measure counts repeats: a row in two of the stores counts twice."
        )
    return notes


def of_stores(summaries: list[Summary]) -> Remarks:
    notes = Remarks(warnings=[note.text for note in survey.listing_notes(summaries)])
    for summary in summaries:
        shards = f" in {text.count(summary.shards, 'shard')}" if summary.shards else ""
        notes.plain.append(
            f"{summary.path}: {text.count(summary.rows, 'row')}, {summary.size:,} bytes{shards}."
        )
        if like := summary.like:
            facts = {
                **vars(like.header.scale),
                "unit": like.unit or "none",
                **like.header.parameters.shown,
            }
            listed = ", ".join(f"{name} {value}" for name, value in facts.items())
            notes.plain.append(f"Each is a {type(like).__name__}: {listed}.")
    return notes
