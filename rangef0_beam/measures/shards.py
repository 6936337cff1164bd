"""Finishes shards one after another, for an engine that brings each shard's parcels together."""

from collections.abc import Iterable, Iterator
from functools import cache
from typing import Any

from rangef0_beam.columns import calendars
from rangef0_beam.io.store import NO_WINDOW, Window
from rangef0_beam.measures.finishing import BYTES_AT_ONCE, Form
from rangef0_beam.measures.jobs import Measuring
from rangef0_beam.measures.parcels import Merger, Parcel

Shards = Iterable[Iterable[Parcel]]  # Each has all the parcels of one shard.


def finished(job: Measuring, shards: Shards, form: Form) -> Iterator[Any]:
    merger, windows = Merger(job.measure), calendars.windows_of(job.question)

    @cache
    def window_of(number: int | None) -> Window:
        return NO_WINDOW if windows is None or number is None else windows.bounds(number)

    for shard in shards:
        for parcel in shard:
            merger.add(parcel)
        if merger.nbytes > BYTES_AT_ONCE:
            yield from form(*merger.finish(form.stored), window_of)
    yield from form(*merger.finish(form.stored), window_of)
