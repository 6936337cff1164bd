"""Each fault that the fuzzer has found, and its siblings, in the smallest form."""

import copy

import pytest

from rangef0_beam import (
    DepthSketch,
    DistinctSampleSketch,
    FormatError,
    MergeError,
    RangeSketch,
    Sketch,
)
from rangef0_beam.io import paths, store
from rangef0_beam.measures.union import Union
from rangef0_beam.sketches import varint
from rangef0_beam.sketches.sketch import head_of
from tests.fuzz.stored import sealed
from tests.io.reading import read

pytestmark = pytest.mark.usefixtures("engine")


def opened(like, *numbers):
    return Sketch.from_bytes(sealed(head_of(like.to_bytes()) + varint.encode(*numbers)))


@pytest.mark.parametrize("again", ["2", "null", "{}", '{"c": 1}', "[]"])
def test_a_repeated_json_name_hides_the_fields_under_the_first(write, again):
    lines = ['{"a": 1, "n": {"b": 2}}', f'{{"a": 3, "n": {{"b": 4}}, "n": {again}}}']
    found = read(write("\n".join(lines), "rows.jsonl"), "a", "n.b")
    assert found.rows == [(1, 2)]
    assert ["missing" in reason for reason in found.reasons] == [True]


@pytest.mark.parametrize("parcel", [b"\x05a", b"\x01a\x01\x07"])
def test_a_damaged_parcel_is_a_format_error(parcel):
    measure = Union()
    table = measure.table(measure.header)
    with pytest.raises(FormatError, match="parcel"):
        table.unpack(parcel) or list(table.drain())


def test_depth_totals_stay_small_enough_to_be_stored():
    for records, weight in (2**128 - 1, 1), (1, 2**126):
        with pytest.raises(FormatError, match="total is too large"):
            opened(DepthSketch(), records, weight, 1, 3, 0, 0, 0)
    sketch = DepthSketch()
    sketch.add(0, 9, weight=2**62)
    for _ in range(63):
        sketch.merge(sketch)
    with pytest.raises(MergeError, match=r"2\*\*126"):
        sketch.merge(sketch)
    assert int(Sketch.from_bytes(sketch.to_bytes()).max_depth()) == 2**125


def test_a_distinct_sample_s_totals_stay_small_enough_to_be_stored():
    with pytest.raises(FormatError, match="total is too large"):
        opened(DistinctSampleSketch(), 1, 2**128 - 1, 2, 0, 2, 2, 0)
    sample = DistinctSampleSketch()
    sample.add("a", -(2**62))
    for _ in range(63):
        sample.merge(sample)
    with pytest.raises(MergeError, match=r"2\*\*126"):
        sample.merge(sample)
    assert Sketch.from_bytes(sample.to_bytes()).labels()[0].sum == -(2**125)


@pytest.mark.parametrize(
    "key", ["{}", '{"bytes": "61", "date": "x"}', "[" * 10**5], ids=["no type", "two", "deep"]
)
def test_a_stored_key_that_makes_no_sense_names_the_file(tmp_path, key):
    row = key, True, *store.row("", store.NO_WINDOW, RangeSketch())[2:]
    path = str(tmp_path / "day.parquet")
    store.write(path, [store.table_of([row])])
    with pytest.raises(FormatError, match=r"day\.parquet"):
        list(store.read_all(store.summary(*paths.find([path]))))


def test_a_stored_depth_cannot_pass_the_weight_of_all_ranges():
    steps = 0, 2, 0, varint.zigzag(5), 10, varint.zigzag(-5), 0
    assert int(opened(DepthSketch(), 1, 5, 1, len(steps), *steps).at_least(5)) == 10
    with pytest.raises(FormatError, match="depth is out of bounds"):
        opened(DepthSketch(), 1, 4, 1, len(steps), *steps)


def test_both_engines_store_opened_steps_as_they_came():
    """Even steps with no sampled point between them, which only damage leaves."""
    sketch = opened(DepthSketch(), 1, 1, 1, 7, 100, 2, 0, 2, 10, 1, 0)
    assert sketch.to_payload() == varint.encode(1, 1, 1, 7, 100, 2, 0, 2, 10, 1, 0)


def test_a_damaged_sample_cannot_push_the_level_past_the_top():
    like = RangeSketch(0.9, 0.4)
    points = [2, 0] * like.capacity
    full = opened(like, 1, 128, like.capacity, *points, 0, 0)
    whole_line = copy.copy(like)
    whole_line.add(2**20, 2**128 - 1)
    merged = full.merge(whole_line)
    assert Sketch.from_bytes(merged.to_bytes()).estimate().value == 2**128
