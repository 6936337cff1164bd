"""Strategies that lay the same values out in each of the ways that Arrow allows."""

from itertools import groupby, pairwise

import numpy as np
import pyarrow as pa
from hypothesis import strategies as st

INTEGER_TYPES = [np.int8, np.uint8, np.int16, np.uint16, np.int32, np.uint32, np.int64, np.uint64]


def _types_for(values, example):
    if isinstance(example, str):
        return [pa.string(), pa.large_string(), pa.string_view()]
    if isinstance(example, bytes):
        return [pa.binary(), pa.large_binary(), pa.binary_view()]
    known = [value for value in values if value is not None] or [0]
    fitting = [
        t for t in INTEGER_TYPES if np.iinfo(t).min <= min(known) <= max(known) <= np.iinfo(t).max
    ]
    return list(map(pa.from_numpy_dtype, fitting))


def _flat(values, kind, example):
    """The example lies hidden under each null."""
    if not isinstance(kind, pa.StructType):
        full = pa.array([example if value is None else value for value in values], kind)
        if None not in values:
            return full
        if kind in (pa.string_view(), pa.binary_view()):
            return pa.array(values, kind)
        valid = np.packbits([value is not None for value in values], bitorder="little")
        return pa.Array.from_buffers(kind, len(values), [pa.py_buffer(valid), *full.buffers()[1:]])
    rows = [example if value is None else value for value in values]
    parts = [_flat([row[i] for row in rows], one.type, example[i]) for i, one in enumerate(kind)]
    missing = pa.array([value is None for value in values], pa.bool_())
    return pa.StructArray.from_arrays(parts, [one.name for one in kind], mask=missing)


def _encoded(values, kind, example, encoding):
    if encoding == "flat":
        return _flat(values, kind, example)
    if encoding == "runs":
        runs = [(value, len(list(rows))) for value, rows in groupby(values)]
        ends = pa.array(np.cumsum([length for _, length in runs], dtype=np.int16))
        return pa.RunEndEncodedArray.from_arrays(ends, _flat([v for v, _ in runs], kind, example))
    # The dictionary has a null of its own, which only some layouts use.
    distinct = list(dict.fromkeys([None, example, *reversed(values)]))
    codes = [None if v is None and encoding == "codes" else distinct.index(v) for v in values]
    return pa.DictionaryArray.from_arrays(
        pa.array(codes, pa.int8()), _flat(distinct, kind, example)
    )


@st.composite
def _kinds(draw, values, example):
    if not isinstance(example, tuple):
        return draw(st.sampled_from(_types_for([*values, example], example)))
    rows = [value for value in values if value is not None]
    parts = [draw(_kinds([row[i] for row in rows], part)) for i, part in enumerate(example)]
    return pa.struct([(str(i), part) for i, part in enumerate(parts)])


@st.composite
def layouts(draw, values, example):
    """An array of the values. `example` is one more of their kind, which pads slices."""
    kind = draw(_kinds(values, example))
    encoding = draw(st.sampled_from(["flat", "runs", "codes", "dictionary"]))

    def piece(own):
        before, after = (draw(st.lists(st.sampled_from([example, None]), max_size=9)) for _ in "ab")
        return _encoded([*before, *own, *after], kind, example, encoding).slice(
            len(before), len(own)
        )

    if draw(st.booleans()):
        return piece(values)
    cuts = sorted(draw(st.lists(st.integers(0, len(values)), max_size=3)))
    pieces = [piece(values[start:end]) for start, end in pairwise([0, *cuts, len(values)])]
    return pa.chunked_array(pieces if values else [], pieces[0].type)
