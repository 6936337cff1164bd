"""Cuts intervals of time at window edges, so that each window counts only its own share."""

from collections.abc import Callable, Iterator
from datetime import timedelta
from typing import Any

import apache_beam as beam
import numpy as np
import pyarrow as pa
from apache_beam.transforms.window import TimestampedValue

from rangef0_beam.columns import batches, calendars, handed, records
from rangef0_beam.columns.pieces import Pieces
from rangef0_beam.columns.question import Question, nanoseconds_of
from rangef0_beam.columns.windows import Windows
from rangef0_beam.errors import InputError
from rangef0_beam.measures.measure import bad_record
from rangef0_beam.sketches import facts
from rangef0_beam.sketches.arrays import int64_array
from rangef0_beam.transforms import columnar, combining, cutting, fields, placing
from rangef0_beam.transforms.combining import Collection
from rangef0_beam.transforms.dead_letters import TakesRecords


class _Cut(TakesRecords):
    _KEYED: bool

    def __init__(
        self,
        size: timedelta | float | str,
        offset: timedelta | float = 0,
        *,
        start: str | None = None,
        end: str | None = None,
        length: str | None = None,
        half_open: bool = False,
        timezone: str = "UTC",
        **window_options: Any,
    ) -> None:
        """Windows are aligned to 1970 in UTC, plus `offset`. Numbers are seconds.

        A `size` of "day", "week", "month", "quarter" or "year" follows the clocks of `timezone`.

        With `start`, and `end` or `length`, it takes rows and gives them with those fields cut.
        `half_open` matters only to dates. `window_options` go to `beam.WindowInto`: a trigger, an
        allowed lateness and so on.
        """
        super().__init__()
        shift = nanoseconds_of(offset)
        windows = calendars.windows_of(Question(window=size, timezone=timezone), shift)
        if windows is None or shift % 10**6 or (shift and isinstance(windows, calendars.Calendar)):
            raise ValueError(
                "an offset is a whole number of milliseconds, for windows of a fixed size"
            )
        self._windows, self._window_options = windows, window_options
        self._question = Question(start=start, end=end, length=length, half_open=half_open)
        if len(self._question.columns) == 1:
            raise ValueError("a start needs an end or a length")
        if self._question.runs_back:
            raise ValueError("rows to be cut need a start, and an end or a length, not both")

    def display_data(self) -> dict[str, Any]:
        return {"windows": repr(self._windows)}

    def expand(self, elements: Collection) -> Collection:
        windows, question = self._windows, self._question
        if columnar.holds_batches(elements):
            if question.spans:
                raise ValueError("for Arrow batches of your own, give the measure window=")
            hint = pa.RecordBatch
            pieces = elements | "Cut" >> beam.FlatMap(_cut_batch, windows).with_output_types(hint)
        else:
            hint = beam.typehints.KV[combining.key_type(elements), Any] if self._KEYED else Any
            if question.spans:
                fields.check_names(question, elements.element_type)
                # A piece of a whole number of seconds need not be one.
                hint = Any if question.length else elements.element_type
            pieces = self._guarded(elements, "Cut", _cutter(windows, question, self._KEYED), hint)
        placed = pieces | beam.WindowInto(placing.window_fn(windows), **self._window_options)
        return combining.typed(placed, hint)


class CutAtWindows:
    """Cuts `(start, end)` or `(label, start, end)` of datetimes or dates into windows.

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


def _cutter(windows: Windows, question: Question, keyed: bool) -> Callable[[Any], list[Any]]:
    def pieces(element: Any) -> cutting.Pieces:
        if question.spans:
            return cutting.of_row(element, windows, question)
        if not keyed:
            return cutting.of_record(element, windows, question.half_open)
        key, record = records.fields(element, (2,), "(key, record)")
        own = cutting.of_record(record, windows, question.half_open)
        return ((start, (key, piece)) for start, piece in own)

    def cut(element: Any) -> list[Any]:
        try:
            return [TimestampedValue(piece, placing.timestamp(at)) for at, piece in pieces(element)]
        except InputError as error:
            raise bad_record(element, error) from None

    return cut


def _cut_batch(element: pa.RecordBatch, windows: Windows) -> Iterator[Any]:
    for batch in handed.checked(element):
        own = windows.in_unit(batches.scale_of(batch)[0])
        ends = (batches.numbers(batch, name) for name in ("low", "high"))
        for pieces in own.cut(Pieces(np.arange(len(batch)), *ends)):
            cut = {"low": int64_array(pieces.lows), "high": int64_array(pieces.highs)}
            taken = batch.take(int64_array(pieces.rows))
            columns = {name: cut.get(name, taken.column(name)) for name in batch.schema.names}
            # A whole that the reader found is that of the period, and not of this window.
            known = facts.from_text(batch.schema.metadata.get(batches.FACTS, b"{}").decode())
            known = frozenset(fact for fact in known if fact[0] != facts.WHOLE)
            metadata = batch.schema.metadata | {batches.FACTS: facts.to_text(known)}
            columns.pop(batches.PART, None)
            if batches.IDLE not in metadata:
                done = pa.RecordBatch.from_pydict(columns, metadata=metadata)
                yield from placing.by_window(done, pieces.windows, windows)
