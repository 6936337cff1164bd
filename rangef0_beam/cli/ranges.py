"""Delivers the list of `rangef0 ranges`: the files that were asked for, then the table or JSON."""

import sys
from argparse import Namespace
from itertools import islice
from operator import itemgetter
from tempfile import SpooledTemporaryFile
from typing import Any

import numpy as np

from rangef0_beam.cli import table, text
from rangef0_beam.cli.failures import UsageError
from rangef0_beam.cli.report import Remarks
from rangef0_beam.columns import times
from rangef0_beam.columns.kinds import ADDRESSES, NUMBERS, SECONDS
from rangef0_beam.io import lists, paths, store
from rangef0_beam.io.lists import Form, RangeList
from rangef0_beam.measures.jobs import Measuring
from rangef0_beam.measures.listing import Lister

_SHOWN, _PLOTTED = 50, 40
_HELD_BYTES = 64 << 20


class Listing:
    """Once `job` has run and saved its store, `deliver` lists what that holds."""

    def __init__(self, job: Measuring, options: Namespace) -> None:
        self._lister, self._options = Lister(job), options
        self._form = self._lister.form(options.timezone, options.networks)
        if self._lister.knows_kind:
            _check(self._form, options)
        self.job = self._lister.job

    def deliver(self, notes: Remarks) -> None:
        lister, options = self._lister, self._options
        notes.warnings += lister.remarks_on_gaps(self._form) if options.gaps else ()
        (stored,) = map(store.summary, paths.find([str(self.job.outputs.save)]))
        with SpooledTemporaryFile(_HELD_BYTES) as spool:
            found = RangeList(spool)
            for key, ranges in (lister.gaps if options.gaps else lister.ranges)(stored):
                found.add(key, ranges)
            _deliver(found, self._form, options, notes)


def _check(form: Form, options: Namespace) -> None:
    """Refuses what could not be delivered, before the job spends any time."""
    if form.networks and form.terms.kind != ADDRESSES:
        raise UsageError(f"--networks is for addresses, not {form.terms.kind or 'plain numbers'}")
    if not _writes_bed(options):
        return
    if (form.terms.kind, form.terms.decimals) != (NUMBERS, 0):
        raise UsageError("a BED file holds only ranges of whole numbers")
    if not form.key_parts:
        raise UsageError("a BED file needs a chromosome: name its column with --label or --key")


def _deliver(found: RangeList, form: Form, options: Namespace, notes: Remarks) -> None:
    what = "gap" if options.gaps else "range"
    if options.output:
        lists.write(options.output, found, form)
    if _writes_bed(options) and found.count and not (form.terms.half_open or form.origin):
        notes.warnings.append(
            f"BED is half-open, so each end in {options.output} is one past the last position. "
            "The starts are as in the input, and BED takes them to count from 0."
        )
    if options.plot:
        _plot(found, form, options.plot, f"{what}s".capitalize())
    if options.json:
        for block in lists.json_lines(found, form):
            print(block.decode(), end="")
        for warning in notes.warnings:
            print(f"rangef0: {text.harmless(warning)}", file=sys.stderr)
        return
    shown, remarks = _table(found, form, what) if found.count else ([f"There are no {what}s."], [])
    written = ((f"{what}s", options.output), ("sketches", options.save), ("chart", options.plot))
    remarks += notes.plain + notes.warnings
    remarks += [f"Wrote the {name} to {path}." for name, path in written if path]
    print(*shown, "", *map(text.harmless, remarks), sep="\n")


def _writes_bed(options: Namespace) -> bool:
    return bool(options.output and options.output.lower().endswith(".bed"))


def _table(found: RangeList, form: Form, what: str) -> tuple[list[str], list[str]]:
    chunk, cells = form.cells(next(found.chunks(_SHOWN + 1)))
    keys = [table.shortened(_name(chunk.keys[owner])) for owner in chunk.owners[:_SHOWN]]
    rows = zip(keys, *(one[:_SHOWN].to_pylist() for one in cells), strict=True)
    records = [dict(zip(("key", *form.names), row, strict=True)) for row in rows]
    left: dict[str, Any] = {"key": itemgetter("key")} if form.key_parts else {}
    right: dict[str, Any] = {}
    (right if form.terms.kind == NUMBERS else left).update({n: itemgetter(n) for n in form.names})
    total = text.count(found.count, what)
    if form.networks:
        remarks = [f"{total}, as the fewest networks."]
    else:
        remarks = [f"{total}, listed {form.terms.describe()}."]
    if len(chunk.owners) > _SHOWN:
        remarks.append(f"These are the first {_SHOWN}. For all, pass --json or --output FILE.csv.")
    return table.aligned(records, left, right), remarks


def _name(key: lists.Key) -> str:
    return text.key(list(key) or None)


def _plot(found: RangeList, form: Form, path: str, title: str) -> None:
    from rangef0_beam.cli import plot

    terms = form.terms
    tick = times.SECOND if terms.kind == SECONDS else 10**terms.decimals
    rows = []
    for key, (lows, highs) in islice(found, _PLOTTED):
        # Each family of addresses counts from 0, so each has a row of its own.
        families = [("", lows == lows, form.origin)]
        if terms.kind == ADDRESSES:
            families = [(" IPv4", lows < 0, 2**32), (" IPv6", lows >= 0, 0)]
        for family, own, shift in families:
            if own.any():
                starts, lasts = (np.asarray(ends[own], float) + shift for ends in (lows, highs))
                rows.append((_name(key) + family, starts / tick, (lasts + 1) / tick, terms.kind))
    total = len(rows) + max(0, found.key_count - _PLOTTED)
    plot.timeline(path, title, rows, timezone=terms.timezone, total_rows=total)
