"""Cuts intervals of time at window edges, so that each window counts only its own share."""

from collections.abc import Callable, Iterator
from datetime import timedelta, timezone
from typing import Any

import apache_beam as beam
import numpy as np
import pyarrow as pa
from apache_beam.transforms.window import FixedWindows, TimestampedValue
from apache_beam.utils.timestamp import Duration, Timestamp

from rangef0_beam.columns import batches, records, times
from rangef0_beam.columns.kinds import SECONDS
from rangef0_beam.columns.windows import Windows
from rangef0_beam.errors import InputError
from rangef0_beam.measures.measure import bad_record
from rangef0_beam.transforms import columnar, combining
from rangef0_beam.transforms.combining import Collection
from rangef0_beam.transforms.dead_letters import TakesRecords


class _Cut(TakesRecords):
    _KEYED: bool

    def __init__(
        self, size: timedelta | float, offset: timedelta | float = 0, **window_options: Any
    ) -> None:
        """Windows are aligned to 1970 in UTC, plus `offset`. Numbers are seconds.

        `window_options` go to `beam.WindowInto`: a trigger, an allowed lateness and so on.
        """
        super().__init__()
        self._windows, self._window_options = Windows.of(size, offset), window_options

    def display_data(self) -> dict[str, Any]:
        windows = self._windows
        return {"size_seconds": windows.size / 1e9, "offset_seconds": windows.offset / 1e9}

    def expand(self, elements: Collection) -> Collection:
        windows = self._windows
        if columnar.holds_batches(elements):
            hint = pa.RecordBatch
            pieces = elements | "Cut" >> beam.FlatMap(_cut_batch, windows).with_output_types(hint)
        else:
            hint = beam.typehints.KV[combining.key_type(elements), Any] if self._KEYED else Any
            pieces = self._guarded(elements, "Cut", _cutter(windows, self._KEYED), hint)
        size, offset = Duration(micros=windows.size // 1000), _timestamp(windows.offset)
        placed = pieces | beam.WindowInto(FixedWindows(size, offset), **self._window_options)
        return combining.typed(placed, hint)


class CutAtWindows:
    """Cuts `(start, end)` or `(label, start, end)` of datetimes into fixed windows.

    Each piece is stamped with its own start and put in its window. It also takes the batches of
    `ReadRanges`. An interval of no length stays in the window that it starts in.

    Cut before any grouping: that stamps rows with the end of time, and runners drop them as late.
    """

    class PerKey(_Cut):
        """For `(key, record)`."""

        _KEYED = True

    class Globally(_Cut):
        """For records alone."""

        _KEYED = False


def _timestamp(nanoseconds: int) -> Timestamp:
    return Timestamp(micros=nanoseconds // 1000)


def _cutter(windows: Windows, keyed: bool) -> Callable[[Any], list[Any]]:
    def cut(element: Any) -> list[Any]:
        try:
            key, record = (
                records.fields(element, (2,), "(key, record)") if keyed else (None, element)
            )
            pieces = list(_cut_record(record, windows))
        except InputError as error:
            raise bad_record(element, error) from None
        return [
            TimestampedValue((key, piece) if keyed else piece, _timestamp(start))
            for start, piece in pieces
        ]

    return cut


def _cut_record(record: Any, windows: Windows) -> Iterator[tuple[int, tuple[Any, ...]]]:
    *label, start, end = records.fields(record, (2, 3), "(start, end) or (label, start, end)")
    unit, low, high = records.extent(start, end, half_open=True, decimals=0)
    if unit != SECONDS:
        raise InputError("only datetimes can be cut at window edges")
    first, count = windows.touched(low, high)
    epoch = times.EPOCH.replace(tzinfo=timezone.utc if times.has_zone(start) else None)
    for edge in map(windows.start_of, range(first + 1, first + count)):
        moment = epoch + timedelta(microseconds=edge // 1000)
        yield low, (*label, start, moment)
        low, start = edge, moment
    yield low, (*label, start, end)


def _cut_batch(batch: pa.RecordBatch, windows: Windows) -> Iterator[Any]:
    for pieces in windows.cut(batch):
        numbers = batches.numbers(pieces, "window")
        ordered = pieces.drop_columns("window").take(np.argsort(numbers, kind="stable"))
        found, sizes = np.unique(numbers, return_counts=True)
        for number, size, end in zip(found.tolist(), sizes, np.cumsum(sizes), strict=True):
            own = ordered.slice(end - size, size)
            yield TimestampedValue(own, _timestamp(windows.start_of(number)))
