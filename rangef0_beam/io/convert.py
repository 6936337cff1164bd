"""From a file's columns to checked batches, and the faults of the rows left out."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from rangef0_beam.errors import InputError
from rangef0_beam.io import addresses, batches, numbers, times
from rangef0_beam.io.cells import NOT_UTF8, Cells, Integers, narrowed
from rangef0_beam.io.kinds import ADDRESSES, DAYS, NUMBERS, SECONDS, first_texts, span_kind
from rangef0_beam.io.numbers import NumberStyle
from rangef0_beam.io.options import Column, Dialect, Selection, Span
from rangef0_beam.io.times import TimeStyle
from rangef0_beam.sketches.arrays import binary_array, string_buffers

Faults = dict[int, tuple[Column, str]]


class Converted(NamedTuple):
    batches: list[pa.RecordBatch]
    faults: Faults


@dataclass(frozen=True)
class Converter:
    """How one file's cells are read. It is fixed before the file is split, so splits agree."""

    selection: Selection
    kinds: tuple[str, ...]  # One for each span.
    numbers: NumberStyle
    times: TimeStyle

    @staticmethod
    def for_sample(
        sample: Mapping[Column, pa.Array],
        selection: Selection,
        dialect: Dialect,
        style: NumberStyle,
    ) -> "Converter":
        sample = {column: _simplified(cells, column) for column, cells in sample.items()}
        texts = {column: first_texts(sample[column]) for column in selection.measured}
        spans = selection.spans or ()
        kinds = tuple(span_kind(span, sample, texts, dialect) for span in spans)
        every = [text for found in texts.values() for text in found]
        mark = dialect.decimal_mark or style.mark
        if not mark:
            shown = numbers.marks_shown(every)
            style = NumberStyle(doubt_points=style.doubt_points or len(shown) > 1)
            mark = shown.pop() if len(shown) == 1 else None
        day_first = times.day_first_shown(every) if {DAYS, SECONDS} & set(kinds) else None
        return Converter(
            selection,
            kinds,
            NumberStyle(mark, style.doubt_points),
            TimeStyle(dialect.timezone, dialect.time_format, day_first),
        )

    @property
    def numeric(self) -> set[Column]:
        """The columns that are read as numbers and as nothing else."""
        selection = self.selection
        found = set(selection.measured) - {*selection.key, *selection.label}
        for span, kind in zip(selection.spans or (), self.kinds, strict=True):
            if kind != NUMBERS:
                found -= set(span.columns)
        return found

    @property
    def unit(self) -> str:
        return " x ".join(kind or "units" for kind in self.kinds) if any(self.kinds) else ""

    def describe_ends(self) -> list[str]:
        """How each span's ends are read, in words."""
        spans = zip(self.selection.spans or (), self.kinds, strict=True)
        return list(dict.fromkeys(self._describe(span, kind) for span, kind in spans))

    def convert(self, columns: Mapping[Column, pa.Array]) -> Converted:
        selection = self.selection
        columns = {column: _simplified(cells, column) for column, cells in columns.items()}
        faults: Faults = {}
        for column, cells in columns.items():
            if cells.null_count:
                for row in np.flatnonzero(cells.is_null().to_numpy(zero_copy_only=False)).tolist():
                    faults.setdefault(row, (column, "is missing"))
        texts = {
            role: _joined([_text(columns[column], column, faults) for column in parts])
            for role, parts in (("key", selection.key), ("label", selection.label))
            if parts
        }
        amounts: dict[str, Integers] = {}
        for index, span in enumerate(selection.spans or ()):
            ends = self._span(span, self.kinds[index], columns, faults)
            amounts.update(zip(batches.axis_names(index), ends, strict=True))
        if selection.value is not None:
            amounts["value"] = self._value(selection.value, columns[selection.value], faults)
        good = np.ones(len(next(iter(columns.values()))), bool)
        good[list(faults)] = False
        decimals = selection.decimals if not self.kinds or NUMBERS in self.kinds else 0
        return Converted(batches.build(texts, amounts, good, self.unit, decimals), faults)

    def _is_half_open(self, kind: str) -> bool:
        """Times and fractions are continuous, so the end of such a range has no extent."""
        fractional = kind == NUMBERS and self.selection.decimals > 0
        return self.selection.half_open or kind == SECONDS or fractional

    def _describe(self, span: Span, kind: str) -> str:
        what = {NUMBERS: "ranges", SECONDS: "times", DAYS: "dates", ADDRESSES: "addresses"}[kind]
        if span.length is not None:
            return f"{what} are half-open, [start, start + length)"
        if span.end is None:
            return "networks and ranges of addresses are closed: both ends count"
        if self._is_half_open(kind):
            return f"{what} are half-open, [start, end): the end does not count"
        return f"{what} are closed, [start, end]: both ends count (see --half-open)"

    def _read(self, kind: str, column: pa.Array) -> tuple[Cells, Cells]:
        """The first and the last position that each cell names. They differ only for networks."""
        if kind == ADDRESSES:
            return addresses.read(column)
        if kind == SECONDS:
            cells = self.times.read_instants(column, self.numbers)
        elif kind == DAYS:
            cells = self.times.read_days(column)
        else:
            cells = self.numbers.read(column, self.selection.decimals)
        return cells, cells

    def _length(self, kind: str, column: pa.Array) -> Cells:
        if pa.types.is_duration(column.type) and kind in (SECONDS, DAYS):
            ticks = column.cast(pa.int64()).fill_null(0).to_numpy()
            cells = Cells(numbers.scaled(ticks, times.TICKS[column.type.unit]))
            if kind == DAYS:
                cells.refuse(cells.values % times.DAY != 0, "is not a whole number of days")
                cells.values = narrowed(cells.values // times.DAY)
        else:
            # The length of an epoch time is in that time's own unit.
            seconds = times.EPOCH_FORMATS.get(self.times.format or "", 9)
            places = {NUMBERS: self.selection.decimals, SECONDS: seconds}.get(kind, 0)
            cells = self.numbers.read(column, places)
            if kind in (DAYS, ADDRESSES):
                cells.faults = dict.fromkeys(cells.faults, f"is not a whole number of {kind}")
        cells.refuse(cells.values < 0, "is a negative length")
        return cells

    def _span(
        self, span: Span, kind: str, columns: Mapping[Column, pa.Array], faults: Faults
    ) -> tuple[Integers, Integers]:
        first, last = self._read(kind, columns[span.start])
        _report(first, span.start, faults)
        low, half_open, checked = first.values, False, Cells(first.values)
        if span.length is not None:
            checked, half_open = self._length(kind, columns[span.length]), True
            end = _sum(low, checked.values)
        elif span.end is not None:
            half_open = self._is_half_open(kind)
            checked, last = self._read(kind, columns[span.end])
            end = checked.values if half_open else last.values
            checked.refuse(end < low, "is before the start")
        else:
            end = last.values
        high = end - 1 if half_open else end
        if half_open and (bottom := end == -(2**63)).any():
            low, high = np.where(bottom, 0, low), np.where(bottom, -1, high)
        if kind == ADDRESSES:
            checked.refuse((low < 0) & (high >= 0), "is past the end of the start's address family")
        if object in (low.dtype, high.dtype):
            narrow = bool(self.selection.label) or self.selection.boxes
            top, reason = 2**63 if narrow else 2**128, _out_of_range(kind, narrow)
            first.refuse((low < -(2**63)) | (low >= top), reason)
            _report(first, span.start, faults)
            checked.refuse(high >= top, reason)
        _report(checked, span.columns[-1], faults)
        return low, high

    def _value(self, column: Column, texts: pa.Array, faults: Faults) -> Integers:
        cells = self.numbers.read(texts, 0 if self.kinds else self.selection.decimals)
        if not self.selection.negative_values:
            cells.refuse(cells.values < 0, "is negative, which this measure does not allow")
        beyond = (cells.values >= 2**63) if cells.values.dtype == object else False
        cells.refuse(
            beyond | (cells.values <= -(2**63)), "does not fit in 63 bits, with its decimals"
        )
        _report(cells, column, faults)
        return cells.values


def _report(cells: Cells, column: Column, faults: Faults) -> None:
    for row, reason in cells.faults.items():
        faults.setdefault(row, (column, reason))


def _out_of_range(kind: str, narrow: bool) -> str:
    if kind == ADDRESSES:
        return "is out of range: IPv6 takes no label, and is no side of a box"
    if kind == SECONDS:
        return "is out of range: times start in 1678, and under a label they end in 2262"
    reach = "2**63 - 1 under a label or in a box" if narrow else "2**128 - 1"
    return f"is out of range: positions run from -2**63 to {reach}"


def _sum(starts: Integers, lengths: Integers) -> Integers:
    if len(starts) and int(starts.max()) + int(lengths.max()) >= 2**63:
        return narrowed(starts.astype(object) + lengths)
    total: Integers = starts + lengths
    return total


def _simplified(cells: pa.Array, column: Column) -> pa.Array:
    """The column in one piece, and in one of the types that the readers know."""
    if isinstance(cells, pa.ChunkedArray):
        cells = cells.combine_chunks()
    if pa.types.is_dictionary(cells.type):
        cells = cells.dictionary_decode()
    if isinstance(cells, pa.ExtensionArray):
        uuids = cells.type.extension_name == "arrow.uuid"
        cells = _hexadecimal(cells.storage, [8, 12, 16, 20]) if uuids else cells.storage
    kind = cells.type
    if pa.types.is_fixed_size_binary(kind):
        return _hexadecimal(cells, [])
    if pa.types.is_nested(kind):
        raise InputError(f"column {column} holds a {kind}, not one value; use a dotted path")
    if kind in (pa.large_binary(), pa.binary_view()):
        return cells.cast(pa.binary())
    if kind in (pa.large_string(), pa.string_view(), pa.null()):
        return cells.cast(pa.string())
    return cells


def _hexadecimal(ids: pa.Array, dashes: list[int]) -> pa.Array:
    """Binary ids of one length, as text files spell them."""
    size = ids.type.byte_width
    raw = ids.buffers()[1][size * ids.offset : size * (ids.offset + len(ids))]
    digits = np.frombuffer(raw.to_pybytes().hex().encode(), np.uint8).reshape(len(ids), 2 * size)
    text = np.ascontiguousarray(np.insert(digits, dashes, ord("-"), axis=1))
    spelled = binary_array(np.arange(len(ids) + 1, dtype=np.int32) * text.shape[1], text.ravel())
    return pc.if_else(ids.is_valid(), spelled, None)


def _text(cells: pa.Array, column: Column, faults: Faults) -> pa.Array:
    """Keys and labels are text, so that one label is the same in every format."""
    if cells.type != pa.binary():
        return cells.cast(pa.string())
    offsets, data = string_buffers(cells)
    if data[offsets[0] : offsets[-1]].max(initial=0) < 128:
        return cells.view(pa.string())
    try:
        return cells.cast(pa.string())
    except pa.ArrowInvalid:
        pass
    suspects = pc.invert(pc.string_is_ascii(cells.view(pa.string()))).fill_null(False)
    for row in np.flatnonzero(suspects.to_numpy(zero_copy_only=False)).tolist():
        try:
            cells[row].as_py().decode()
        except UnicodeDecodeError:
            faults.setdefault(row, (column, NOT_UTF8))
    return cells.view(pa.string())


def _joined(parts: list[pa.Array]) -> pa.Array:
    if len(parts) == 1:
        return parts[0]
    return pa.StructArray.from_arrays(parts, [str(i) for i in range(1, len(parts) + 1)])
