"""A question's period, masks and windows, in the positions of one converter's rows."""

from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa

from rangef0_beam.columns import calendars, literals, masks
from rangef0_beam.columns.cells import Integers
from rangef0_beam.columns.converter import Converter
from rangef0_beam.columns.masks import Ids, Mask, Masks
from rangef0_beam.columns.pieces import Pieces
from rangef0_beam.columns.question import NOW, Column
from rangef0_beam.columns.windows import fitting
from rangef0_beam.errors import InputError
from rangef0_beam.sketches.arrays import array_of

_INT64 = np.iinfo(np.int64)


class Scope:
    def __init__(self, converter: Converter, given: Masks = Masks()) -> None:  # noqa: B008
        self.converter, self.masks = converter, given
        question = self._question = converter.question
        # Periods and windows go by the time column if there is one, and else by the ranges.
        self._rule = converter.time_rule or next(iter(converter.rules), None)
        windows = calendars.windows_of(question)
        self.windows = windows.in_unit(self._rule.kind) if windows and self._rule else None
        self.cuts_ranges = bool(self.windows) and not converter.time_rule
        self.limits = self._limits()
        self.drops_rows = self.limits != (None, None) or any(given)
        self.changes_rows = self.drops_rows or bool(self.windows)

    @cached_property
    def every_window(self) -> Integers | None:
        """The numbers of the period's windows, if it has both its ends."""
        first, last = self.limits
        if not self.windows or first is None or last is None:
            return None
        start, count = self.windows.touched(first, last)
        numbers = np.arange(start, start + count + 1)
        starts = self.windows.start_of(numbers)
        return numbers[:-1].compress(starts[:-1] < starts[1:])

    def describe(self) -> Iterator[str]:
        start, end = (text and text.removeprefix(f"{NOW} ") for text in self._question.period)
        if self._rule and (start or end):
            closing = "but not including" if self._rule.excludes_end else "and including"
            ends = [f"from {start}"] * bool(start) + [f"up to {closing} {end}"] * bool(end)
            yield f"the period runs {' '.join(ends)}"

    def clip(self, pieces: Pieces) -> Pieces:
        """An empty range stays if it lies in the period, so that its window is listed."""
        if self.limits == (None, None) or self.converter.time_rule:
            return pieces
        lows, highs = pieces.lows, pieces.highs
        first, last = _ends_for(lows, *self.limits)
        return pieces.take((lows <= last) & (np.maximum(lows, highs) >= first)).within(first, last)

    def place(self, pieces: Pieces, times: Integers) -> Pieces:
        """The rows whose own time is in the period, each in the window of that time."""
        first, last = _ends_for(times, *self.limits)
        pieces = pieces.take((times >= first) & (times <= last))
        if not self.windows:
            return pieces
        return pieces._replace(windows=self.windows.number_of(fitting(times[pieces.rows])))

    def cut(self, pieces: Pieces) -> Iterator[Pieces]:
        assert self.windows
        return self.windows.cut(pieces)

    def masked(self, found: Iterable[Pieces], one: Mask, groups: Ids) -> Iterator[Pieces]:
        """`groups` has that of each row to which the pieces point."""
        side = one.inside if one is self.masks.within else one.outside
        for pieces in map(one.fit, found):
            yield from side(pieces, *one.overlaps(pieces, groups[pieces.rows]))

    def restrict(
        self, values: Mapping[Column, str], lows: Integers, highs: Integers
    ) -> tuple[Integers, Integers]:
        """What the period and the masks leave of some ranges of one key and label, in order."""
        if object in (lows.dtype, highs.dtype):
            lows, highs = lows.astype(object), highs.astype(object)
        found: Iterable[Pieces] = [self.clip(Pieces(np.zeros(len(lows), np.intp), lows, highs))]
        for one in filter(None, self.masks):
            ids = (id_of(columns, values) for columns in one.matching)
            found = self.masked(found, one, masks.group_of(*ids))
        ends = [
            (lows[:0], highs[:0]),
            *((some.lows, some.highs) for some in map(Pieces.solid, found)),
        ]
        lows, highs = (np.concatenate(side) for side in zip(*ends, strict=True))
        order = np.argsort(lows, kind="stable")
        return lows[order], highs[order]

    def within_groups(self) -> list[dict[Column, str]] | None:
        """The values of keys and labels that the mask names. None if there is no such mask."""
        if not (one := self.masks.within):
            return None
        columns = {column: cells.to_pylist() for column, cells in one.names.items()}
        rows = zip(*columns.values(), strict=True) if columns else [()] * (not one.matching)
        return [dict(zip(columns, row, strict=True)) for row in rows]

    def _limits(self) -> tuple[int | None, int | None]:
        question, rule, notation = self._question, self._rule, self.converter.notation
        first = last = None
        if rule and question.period[0] is not None:
            first = literals.places("--from", question.period[0], rule, notation)[0]
        if rule and question.period[1] is not None:
            stop, last = literals.places("--to", question.period[1], rule, notation)
            last = stop - 1 if rule.excludes_end else last
        if first is not None and last is not None and last < first:
            raise InputError(
                f"the period from {question.period[0]} to {question.period[1]} holds nothing"
            )
        origin = 0 if self.converter.time_rule else question.origin
        return None if first is None else first - origin, None if last is None else last - origin


def id_of(columns: Iterable[Column], values: Mapping[Column, Any]) -> Ids:
    texts = {column: array_of([str(values[column])], pa.string()) for column in columns}
    return masks.ids_of(list(texts), texts, 1)


def _ends_for(positions: Integers, first: int | None, last: int | None) -> tuple[Any, Any]:
    """A period's ends, in a form that can be compared with these positions."""
    if positions.dtype == object:
        ends = -(2**64) if first is None else first, 2**129 if last is None else last
        return np.array(ends[0], object), np.array(ends[1], object)
    first, last = _INT64.min if first is None else first, _INT64.max if last is None else last
    if first > _INT64.max or last < _INT64.min:
        return _INT64.max, _INT64.min
    return max(first, _INT64.min), min(last, _INT64.max)
