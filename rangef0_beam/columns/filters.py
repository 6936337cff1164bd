"""Which rows meet a question's conditions."""

import operator
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from decimal import Decimal
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from rangef0_beam.columns import durations, labels, literals, missing, numbers, times
from rangef0_beam.columns.cells import Cells, is_text, mask, rows_where
from rangef0_beam.columns.conditions import Condition
from rangef0_beam.columns.kinds import SECONDS
from rangef0_beam.columns.notation import Notation
from rangef0_beam.columns.numbers import NumberStyle, Rounding
from rangef0_beam.columns.question import Column
from rangef0_beam.columns.spans import SpanRule
from rangef0_beam.sketches.arrays import array_of, numpy_view

Flags = NDArray[np.bool_]

_ORDERS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_TRUTHS = {"true": True, "1": True, "false": False, "0": False}


def matching(
    conditions: Sequence[Condition], columns: Mapping[Column, pa.Array], notation: Notation
) -> tuple[Flags, dict[int, tuple[Column, str]]]:
    """The rows that no condition leaves out, and those among them on which one cannot be told."""
    kept = np.ones(len(next(iter(columns.values()))), bool)
    doubts: dict[int, tuple[Column, str]] = {}
    for condition in sorted(conditions, key=lambda one: one.orders):
        cells = columns[condition.column]
        if not condition.orders:
            found = _matches(condition, cells)
            if "=" in condition.operator and not is_text(cells.type):
                found |= _equal_by_type(condition.value, cells, notation)
            kept &= found != condition.operator.startswith("!")
            continue
        # As in SQL, a missing value is neither less nor more than anything.
        kept &= ~missing.find(cells)
        rows = np.flatnonzero(kept)
        compare, own = _ORDERS[condition.operator], rows_where(cells, kept)
        kept[rows], faults = _compared(own, compare, condition.value, notation)
        for row, reason in faults.items():
            kept[rows[row]] = True
            why = f"{reason}, so --where {str(condition)!r} cannot be told"
            doubts.setdefault(int(rows[row]), (condition.column, why))
    return kept, {row: doubt for row, doubt in doubts.items() if kept[row]}


def _matches(condition: Condition, cells: pa.Array) -> Flags:
    texts = (cells if is_text(cells.type) else labels.read(cells)[0]).view(pa.binary())
    texts = texts.fill_null(b"") if texts.null_count else texts
    if "=" in condition.operator:
        wanted = array_of([condition.value.encode("utf-8", "surrogateescape")], pa.binary())
        return mask(pc.equal(texts, wanted[0]))
    # The syntax is Python's, as for --regex. Arrow's differs, and is used where the two agree.
    distinct = texts.dictionary_encode()
    values, pattern = distinct.dictionary, condition.value
    found, singly = np.zeros(len(values), bool), np.ones(len(values), bool)
    if pattern.isascii() and "{," not in pattern and "[[:" not in pattern:
        try:
            found = mask(pc.match_substring_regex(values, pattern))
            singly = ~mask(pc.string_is_ascii(values.view(pa.string())))
        except pa.ArrowInvalid:
            pass
    search = re.compile(pattern).search
    others = rows_where(values, singly).to_pylist()
    found[singly] = [bool(search(one.decode("utf-8", "surrogateescape"))) for one in others]
    return found.take(numpy_view(distinct.indices, np.int32))


def _equal_by_type(value: str, cells: pa.Array, notation: Notation) -> Flags:
    """A value of a type has many spellings, and the user cannot know which one is ours."""
    kind, found = cells.type, np.zeros(len(cells), bool)
    present = ~missing.find(cells)
    cells, numeric = rows_where(cells, present), numbers.is_number(value)
    comparable = (not numeric and times.form_of(value)) if pa.types.is_temporal(kind) else numeric
    if pa.types.is_boolean(kind):
        found[present] = mask(cells) == _TRUTHS.get(value.lower())
    elif pa.types.is_time(kind) or pa.types.is_duration(kind):
        if durations.is_duration(value):
            found[present] = times.read_durations(cells).values == durations.parse(value)
    elif comparable:
        equal, faults = _compared(cells, operator.eq, value, notation)
        equal[list(faults)] = False
        found[present] = equal
    return found


def _compared(
    cells: pa.Array, compare: Callable[[Any, Any], Flags], value: str, notation: Notation
) -> tuple[Flags, dict[int, str]]:
    style = notation.numbers
    if not numbers.is_number(value):
        if not len(cells):  # Then nothing shows which notation is theirs.
            return np.zeros(0, bool), {}
        found, notation = _instants(cells, notation)
        limit = literals.places("--where", value, SpanRule(SECONDS), notation)[0]
    elif pa.types.is_floating(cells.type):
        floats = cells.to_numpy()
        return compare(floats, floats.dtype.type(_decimal(value))), {}
    else:
        # At one more place than the limit has, a number rounded to odd stays on its side of it.
        exact = _decimal(value)
        places = max(0, -int(exact.as_tuple().exponent))
        places += places > 0 or not pa.types.is_integer(cells.type)
        found = replace(style, rounding=Rounding.TO_ODD).read(cells, places)
        limit = NumberStyle(".").parse(f"{exact:f}", places)
    values = found.values if abs(limit) < 2**63 else found.values.astype(object)
    return compare(values, limit), found.faults


def _decimal(text: str) -> Decimal:
    scaled = NumberStyle(".").parse(text, 40, trust_exponents=True)
    plain = f"{Decimal(f'{scaled}e-40'):f}"
    return Decimal(plain.rstrip("0").rstrip("."))


def _instants(cells: pa.Array, notation: Notation) -> tuple[Cells, Notation]:
    """With the notation that read them. A time format is the measured columns', and may not fit."""
    found = notation.times.read_instants(cells, notation.numbers)
    if notation.times.format and len(found.faults) == len(cells):
        usual = replace(notation, times=replace(notation.times, format=None))
        found = usual.times.read_instants(cells, notation.numbers)
        return found, usual if len(found.faults) < len(cells) else notation
    return found, notation
