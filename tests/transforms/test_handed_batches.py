"""A reader's batches after a user's own steps, and in panes and windows of every kind."""

import logging

import apache_beam as beam
import pyarrow as pa
import pyarrow.compute as pc
import pytest
from apache_beam.testing.test_stream import TestStream as Stream
from apache_beam.transforms import trigger
from apache_beam.transforms.window import FixedWindows, TimestampCombiner, TimestampedValue

from rangef0_beam import CoverageDepth, DistinctCount, InputError, RangeF0, ReadRanges
from rangef0_beam.columns import handed
from rangef0_beam.measures.parcels import Sketcher
from rangef0_beam.measures.union import Union
from tests.running import run

CONVERTED = {"rangef0.unit": "", "rangef0.decimals": "0"}
KEYS, LOWS, HIGHS = ["sda", "sdb", "sda", "sdb"], [0, 0, 5, 50], [9, 99, 9, 60]


def answers(element):
    sketcher = Sketcher(Union(), True, 1 << 30)
    for batch in handed.checked(element):
        assert not list(sketcher.add(batch))
    found = {}
    for filled in sketcher.take():
        for group, sketch in filled.sketches():
            found[group.key] = found[group.key].merge(sketch) if group.key in found else sketch
    return {key: sketch.estimate().value for key, sketch in found.items()}


def table(**changes):
    return pa.table({"key": KEYS, "low": LOWS, "high": HIGHS} | changes, metadata=CONVERTED)


def layouts(values, kinds):
    for kind in kinds:
        array = pa.array(values, kind) if kind == pa.string_view() else pa.array(values).cast(kind)
        yield array
        yield pa.concat_arrays([array, array])[len(array) :]
        yield pa.chunked_array([array[:1], array[1:]])
    yield pa.array(values).dictionary_encode()
    yield pc.run_end_encode(pa.array(values))


def test_every_layout_of_every_column():
    texts = pa.string(), pa.large_string(), pa.string_view(), pa.binary(), pa.large_binary()
    numbers = pa.int64(), pa.int8(), pa.uint32(), pa.uint64(), pa.float64(), pa.decimal128(20, 0)
    changes = [{"key": one} for one in layouts(KEYS, texts)]
    changes += [{"label": one} for one in layouts(["x"] * 4, texts)]
    changes += [{"low": one} for one in layouts(LOWS, numbers)]
    changes += [{"high": one} for one in layouts(HIGHS, numbers)]
    for change in changes:
        assert answers(table(**change)) == {"sda": 10, "sdb": 100}, change
    pairs = pa.StructArray.from_arrays([pa.array(KEYS, pa.large_string()), [1] * 4], ["1", "2"])
    assert answers(table(key=pairs)) == {("sda", "1"): 10, ("sdb", "1"): 100}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"key": ["a", None, "a", "a"]}, "row 2, column key: its value is missing"),
        ({"high": [9, 9, None, 9]}, "row 3, column high: its value is missing"),
        ({"low": [0, 0.5, 0, 0]}, "row 2, column low: its value has a fraction"),
        ({"label": KEYS, "high": pa.array([2**63] * 4, pa.uint64())}, "out of range"),
    ],
)
def test_what_a_reader_would_never_give_is_refused(change, message):
    with pytest.raises(InputError, match=message):
        answers(table(**change))


def test_large_strings_in_a_pipeline_and_a_filter_of_whole_batches(write, caplog):
    def reader():
        return ReadRanges(write("sda,0,9\nsdb,0,99\n"), key=1, start=2, end=3)

    def enlarged(batch):
        return batch.cast(batch.schema.set(0, pa.field("key", pa.large_string())))

    def step():
        return beam.Map(enlarged).with_output_types(pa.RecordBatch)

    with caplog.at_level(logging.WARNING, "rangef0_beam"):
        found = run(lambda p: p | reader() | step() | RangeF0.PerKey())
        assert {key: estimate.value for key, estimate in found} == {"sda": 10, "sdb": 100}
        assert not [one for one in caplog.records if one.name == "rangef0_beam"]
        only_a = "Only a" >> beam.Filter(lambda rows: rows["key"] == "sda")
        run(lambda p: p | reader() | only_a | step() | RangeF0.PerKey())
    assert caplog.text.count("'Only a' keeps or drops whole Arrow batches") == 1


@pytest.mark.parametrize(
    "measure",
    [
        CoverageDepth.PerKey(seed=5),
        RangeF0.PerKey(seed=5),
        DistinctCount.PerKey(seed=5, algorithm="kmv"),
    ],
)
def test_a_pane_with_nothing_new_has_an_empty_sketch_of_the_same_kind(measure):
    stream = Stream().add_elements([TimestampedValue(0, 1)]).advance_watermark_to_infinity()
    early = beam.WindowInto(
        FixedWindows(10),
        trigger=trigger.AfterWatermark(early=trigger.AfterCount(1)),
        accumulation_mode=trigger.AccumulationMode.DISCARDING,
    )
    batch = beam.Map(lambda _: table(label=KEYS).to_batches()[0]).with_output_types(pa.RecordBatch)
    found = run(
        lambda p: p | stream | batch | early | measure.as_sketches(),
        "BundleBasedDirectRunner",
        streaming=True,
    )
    sketches = [sketch for key, sketch in found if key == "sda"]
    assert sorted(bool(sketch.estimate().value) for sketch in sketches) == [False, True]
    assert len({(type(sketch), sketch.seed, sketch.measure) for sketch in sketches}) == 1


@pytest.mark.parametrize(
    "combiner", [TimestampCombiner.OUTPUT_AT_EARLIEST, TimestampCombiner.OUTPUT_AT_LATEST]
)
def test_batches_are_stamped_as_records_are(combiner):
    events = [("a", 3), ("b", 5), ("a", 7), ("b", 6)]

    def stamps(make, hint):
        def build(p):
            stamped = beam.MapTuple(lambda key, at: TimestampedValue(make(key), at))
            elements = p | beam.Create(events) | stamped.with_output_types(hint)
            windowed = elements | beam.WindowInto(FixedWindows(10), timestamp_combiner=combiner)
            when = beam.Map(lambda pair, at=beam.DoFn.TimestampParam: (pair[0], int(at)))
            return windowed | RangeF0.PerKey() | when

        return dict(run(build))

    earliest = combiner == TimestampCombiner.OUTPUT_AT_EARLIEST
    expected = {"a": 3, "b": 5} if earliest else {"a": 7, "b": 6}
    assert stamps(lambda key: (key, (0, 1)), beam.typehints.Any) == expected
    assert stamps(lambda key: table(key=[key] * 4).to_batches()[0], pa.RecordBatch) == expected
