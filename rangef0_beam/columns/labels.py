"""Keys and labels from columns. They are text, so that one id is the same in every format."""

from decimal import Decimal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from rangef0_beam.columns.cells import NOT_UTF8, mask
from rangef0_beam.notes import Note
from rangef0_beam.sketches.arrays import int64_array, string_buffers

_FEW_ROWS = 1 << 12


def read(cells: pa.Array) -> tuple[pa.Array, dict[int, str]]:
    """A plain column as strings, and the rows that are none."""
    kind = cells.type
    if pa.types.is_floating(kind):
        return _floats(cells)
    if pa.types.is_decimal(kind):
        text = _without_exponents(cells.cast(pa.string()))
        if kind.scale > 0:
            text = pc.ascii_rtrim(pc.ascii_rtrim(text, "0"), ".")
        return text, {}
    if pa.types.is_timestamp(kind) or pa.types.is_time(kind) or pa.types.is_duration(kind):
        return _times(cells), {}
    if pa.types.is_integer(kind) and len(cells) > _FEW_ROWS:
        return _integers(cells), {}
    if kind != pa.binary():
        return cells.cast(pa.string()), {}
    offsets, data = string_buffers(cells)
    if data[offsets[0] : offsets[-1]].max(initial=0) < 128:
        return cells.view(pa.string()), {}
    try:
        return cells.cast(pa.string()), {}
    except pa.ArrowInvalid:
        pass
    faults = {}
    suspects = pc.invert(pc.string_is_ascii(cells.view(pa.string()))).fill_null(False)
    for row in np.flatnonzero(suspects.to_numpy(zero_copy_only=False)).tolist():
        try:
            cells[row].as_py().decode()
        except UnicodeDecodeError:
            faults[row] = NOT_UTF8
    return cells.view(pa.string()), faults


def joined(parts: list[pa.Array]) -> pa.Array:
    """Several columns make a struct, whose rows stand for tuples."""
    if len(parts) == 1:
        return parts[0]
    return pa.StructArray.from_arrays(parts, [str(i) for i in range(1, len(parts) + 1)])


def notes(batch: pa.RecordBatch, source: str) -> list[Note]:
    """What should be said about the labels of a converted batch."""
    if "label" not in batch.schema.names:
        return []
    label = batch.column("label")
    for part in label.flatten() if pa.types.is_struct(label.type) else [label]:
        offsets, _ = string_buffers(part)
        if (offsets[1:] == offsets[:-1]).any():
            text = (
                f"{source} has rows whose label is empty, and the empty text was counted as one "
                "label like any other. If it stands for a missing value, leave those rows out."
            )
            return [Note("empty label", text)]
    return []


def _integers(cells: pa.Array) -> pa.Array:
    """Keys are often a few small numbers, and to look one up is quicker than to spell it."""
    least, most = pc.min_max(cells).as_py().values()
    if least is None or least < 0 or most > len(cells) // 16:
        return cells.cast(pa.string())
    return int64_array(np.arange(most + 1)).cast(pa.string()).take(cells)


def _floats(cells: pa.Array) -> tuple[pa.Array, dict[int, str]]:
    """A whole number is spelled as an integer is, since pandas turns ids with gaps into floats."""
    values = cells.to_numpy(zero_copy_only=False)
    exact = abs(values) < 2.0 ** (np.finfo(values.dtype).nmant + 1)
    whole = exact & (values == np.trunc(values))
    text = pa.array(np.where(whole, values, 0).astype(np.int64)).cast(pa.string())
    if not whole.all():
        others = _without_exponents(cells.filter(~whole).cast(pa.string()))
        text = pc.replace_with_mask(text, ~whole, others)
    coarse = np.flatnonzero(np.isfinite(values) & ~exact).tolist()
    reason = "is a float too large to hold every digit: store ids as integers or as text"
    return text, dict.fromkeys(coarse, reason)


def _without_exponents(numbers: pa.Array) -> pa.Array:
    found = mask(pc.match_substring(numbers, "e")) | mask(pc.match_substring(numbers, "E"))
    if not found.any():
        return numbers
    distinct = numbers.filter(found).dictionary_encode()
    spelled = pa.array([f"{Decimal(text):f}" for text in distinct.dictionary.to_pylist()])
    return pc.replace_with_mask(numbers, found, spelled.take(distinct.indices))


def _times(cells: pa.Array) -> pa.Array:
    """In microseconds, which most writers use, unless a value is finer; and with a zone, in UTC."""
    kind = cells.type

    def in_unit(unit: str) -> pa.DataType:
        if pa.types.is_timestamp(kind):
            return pa.timestamp(unit, kind.tz and "UTC")
        return pa.time64(unit) if pa.types.is_time(kind) else pa.duration(unit)

    if kind.unit != "ns":
        return cells.cast(in_unit("us")).cast(pa.string())
    cells = cells.cast(in_unit("ns"))
    coarse = cells.cast(in_unit("us"), safe=False)
    same = pc.equal(coarse.cast(cells.type), cells)
    if same.false_count == 0:
        return coarse.cast(pa.string())
    fine = cells.cast(pa.string())
    if pa.types.is_duration(kind):  # It is spelled as a bare count.
        fine = pc.binary_join_element_wise(fine, "ns", "")
    return pc.if_else(same, coarse.cast(pa.string()), fine)
