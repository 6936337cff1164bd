"""Finishes shards one after another, for an engine that brings each shard's parcels together."""

from collections.abc import Iterable, Iterator
from functools import cache
from typing import Any

from rangef0_beam.columns import calendars
from rangef0_beam.io.store import NO_WINDOW, Window
from rangef0_beam.measures.finishing import BYTES_AT_ONCE, Form, WindowOf
from rangef0_beam.measures.jobs import Measuring
from rangef0_beam.measures.measure import Measure
from rangef0_beam.measures.parcels import Merger, Parcel

Shards = Iterable[Iterable[Parcel]]  # Each has all the parcels of one shard.


def finished(job: Measuring, shards: Shards, form: Form) -> Iterator[Any]:
    windows = calendars.windows_of(job.question)

    @cache
    def window_of(number: int | None) -> Window:
        return NO_WINDOW if windows is None or number is None else windows.bounds(number)

    return merged(job.measure, shards, form, window_of)


def merged(measure: Measure[Any], shards: Shards, form: Form, window_of: WindowOf) -> Iterator[Any]:
    merger = Merger(measure)
    for shard in shards:
        for parcel in shard:
            merger.add(parcel)
        if merger.nbytes > BYTES_AT_ONCE:
            yield from form(*merger.finish(form.stored), window_of)
    yield from form(*merger.finish(form.stored), window_of)
