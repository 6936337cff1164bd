"""However Arrow lays a column out, the kernels get its values, or the column is refused."""

from itertools import pairwise

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rangef0_beam import (
    BoxMomentSketch,
    BoxSketch,
    DepthSketch,
    DistinctSampleSketch,
    InputError,
    KmvSketch,
    RangeSketch,
)
from rangef0_beam.measures.keys import rows_by_key
from rangef0_beam.sketches import arrays
from rangef0_beam.sketches.labels import fingerprint
from tests.layouts import layouts

TEXTS = st.sampled_from(["", "a", "sda", "é\0b", "longer than a view can hold"])
INTEGERS = st.integers(-3, 100) | st.sampled_from([-(2**63), 2**31, 2**63 - 1])
UNSIGNED = st.sampled_from([0, 255, 2**63, 2**64 - 1])
LABELS = st.sampled_from(
    [
        (TEXTS, "pad"),
        (TEXTS.map(str.encode), b"pad"),
        (INTEGERS, 7),
        (UNSIGNED, 7),
        (st.tuples(TEXTS, INTEGERS), ("pad", 7)),
    ]
)
few = settings(max_examples=25)


def draw_column(data, elements, example, size=None):
    values = data.draw(st.lists(elements, min_size=size or 0, max_size=8 if size is None else size))
    return values, data.draw(layouts(values, example))


@few
@given(st.data())
def test_string_buffers_hold_each_cell_and_nothing_for_a_null(data):
    elements, example = data.draw(st.sampled_from([(TEXTS, "x"), (TEXTS.map(str.encode), b"x")]))
    values, column = draw_column(data, elements | st.none(), example)
    offsets, text = arrays.string_buffers(column)
    assert offsets.dtype == np.int32
    assert [text[start:end].tobytes() for start, end in pairwise(offsets)] == [
        value.encode() if isinstance(value, str) else value or b"" for value in values
    ]


@few
@given(st.data())
def test_integers_keep_their_values(data):
    values, column = draw_column(data, data.draw(st.sampled_from([INTEGERS, UNSIGNED])), 7)
    assert arrays.integers(column, "lows").tolist() == values
    if max(values, default=0) < 2**63:
        assert arrays.numpy_view(column, np.int64).tolist() == values
    else:
        with pytest.raises(InputError, match="int64"):
            arrays.numpy_view(column, np.int64)


@few
@given(st.data())
def test_fingerprints_are_those_of_the_values(engine, data):
    values, column = draw_column(data, *data.draw(LABELS))
    assert arrays.fingerprints(column).tolist() == list(map(fingerprint, values))


@few
@given(st.data())
def test_a_null_is_refused_with_its_row(data):
    elements, example = data.draw(LABELS)
    values = data.draw(st.lists(elements, max_size=6))
    row = data.draw(st.integers(0, len(values)))
    column = data.draw(layouts([*values[:row], None, *values[row:]], example))
    takers = [arrays.fingerprints, KmvSketch().add_arrays, DistinctSampleSketch().add_arrays]
    if isinstance(example, int):
        takers += [lambda c: arrays.integers(c, "lows"), lambda c: arrays.numpy_view(c, np.int64)]
    elif not isinstance(example, tuple):
        takers.append(lambda c: list(rows_by_key(c)))
    for take in takers:
        with pytest.raises(InputError, match=rf"\[{row}\] is missing"):
            take(column)


@few
@given(st.data())
def test_keys_are_grouped_by_their_values(engine, data):
    values, column = draw_column(data, TEXTS, "pad")
    assert {key.decode(): rows.tolist() for key, rows in rows_by_key(column)} == {
        key: [row for row, value in enumerate(values) if value == key] for key in values
    }


@few
@given(st.data())
def test_every_sketch_takes_arrays_as_it_takes_records(data):
    size = data.draw(st.integers(1, 5))
    lows, low_column = draw_column(data, st.integers(-9, 9), 0, size)
    highs, high_column = draw_column(data, st.integers(9, 300), 0, size)
    weights, weight_column = draw_column(data, st.integers(1, 3), 0, size)
    names, name_column = draw_column(data, *data.draw(LABELS), size)
    boxes = [[side] for side in zip(lows, highs, strict=True)]
    corners = pa.table({"x": low_column}), pa.table({"x": high_column})
    for kind, columns, fields in [
        (RangeSketch, (low_column, high_column, name_column), (lows, highs, names)),
        (
            DepthSketch,
            (low_column, high_column, name_column, weight_column),
            (lows, highs, names, weights),
        ),
        (KmvSketch, (name_column,), (names,)),
        (DistinctSampleSketch, (name_column, low_column), (names, lows)),
        (BoxSketch, (*corners, name_column), (boxes, names)),
        (lambda: BoxMomentSketch(k=2), (*corners, weight_column), (boxes, weights)),
    ]:
        whole, singly = kind(), kind()
        whole.add_arrays(*columns)
        for record in zip(*fields, strict=True):
            singly.add(*record)
        assert whole.to_bytes() == singly.to_bytes()


@pytest.mark.parametrize(
    "column",
    [
        pa.array([1.0]),
        pa.array([True]),
        pa.array([1], pa.timestamp("s")),
        pa.array([1], pa.decimal128(9)),
        pa.array([[1]]),
        pa.array([{"a": 1}]),
    ],
    ids=lambda column: str(column.type),
)
def test_other_types_are_refused(column):
    with pytest.raises(InputError, match="text or bytes"):
        arrays.string_buffers(column)
    with pytest.raises(InputError, match="int64"):
        arrays.numpy_view(column, np.int64)
    with pytest.raises(InputError, match="integer"):
        arrays.integers(column, "lows")


def test_bytes_of_one_length_and_a_column_of_no_type():
    offsets, text = arrays.string_buffers(pa.array([b"ab", None, b"cd"], pa.binary(2))[1:])
    assert [text[start:end].tobytes() for start, end in pairwise(offsets)] == [b"", b"cd"]
    assert arrays.string_buffers(pa.nulls(2))[0].tolist() == [0, 0, 0]


def test_memory_that_is_not_aligned_is_copied():
    raw = pa.py_buffer(b"\0" + np.array([3, 4], np.int64).tobytes()).slice(1)
    for column in pa.Array.from_buffers(pa.int64(), 2, [None, raw]), np.frombuffer(raw, np.int64):
        sketch = RangeSketch()
        sketch.add_arrays(column, column, column)
        assert int(sketch.estimate()) == 2


def test_text_is_split_or_refused_where_32_bit_offsets_end(engine, monkeypatch):
    monkeypatch.setattr(arrays, "_MOST_BYTES", 10)
    values = ["four", "five5", "sixsix", ""]
    column = pa.array(values, pa.large_string())
    assert arrays.fingerprints(column).tolist() == list(map(fingerprint, values))
    with pytest.raises(InputError, match="smaller batches"):
        arrays.string_buffers(column)


@pytest.mark.parametrize(
    "column",
    [
        np.array(["a\0b", "a\0c", "a"]),
        np.array(["\udc80", "a"]),
        np.array(["ab", "c"], ">U2"),
        np.array(["ab", "c", "d"])[::2],
        np.array([], str),
        np.array([1, 258], ">i4"),
        np.array([1, 2**64 - 1], np.uint64),
    ],
    ids=ascii,
)
def test_numpy_labels_keep_their_values(engine, column):
    assert arrays.fingerprints(column).tolist() == list(map(fingerprint, column.tolist()))
