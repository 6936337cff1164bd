"""Files and Arrow batches through the columnar path."""

import random
from decimal import Decimal

import apache_beam as beam
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from apache_beam.runners.portability.fn_api_runner import FnApiRunner
from apache_beam.transforms.error_handling import CollectingErrorHandler

from rangef0_beam import (
    BadRow,
    CoverageDepth,
    DistinctCount,
    DistinctSum,
    DistinctSumCombineFn,
    MaxDominance,
    RangeF0,
    ReadLabels,
    ReadRanges,
)
from tests.oracles import covered, sketch_of
from tests.running import run

pytestmark = pytest.mark.long

SETTINGS = {"epsilon": 0.3, "reproducible": True}


def generated_rows(count):
    rng = random.Random(0)
    keys = ["hot", "hot", "a key of more than eight bytes", "é", ""]
    return [
        (
            rng.choice([*keys, str(i % 300)]),
            rng.choice("xy"),
            low := rng.randrange(10**7),
            low + i % 50,
        )
        for i in range(count)
    ]


def csv(rows):
    return "k,n,a,b\n" + "".join(",".join(map(str, row)) + "\n" for row in rows)


@pytest.mark.parametrize(
    "configure",
    [
        lambda t: t,
        lambda t: t.with_table_bytes(3000),
        lambda t: t.with_hot_key_fanout(3),
    ],
    ids=["plain", "tiny table", "fanout"],
)
def test_files_match_the_sketch_to_the_last_digit(write, engine, configure):
    rows = generated_rows(4000)
    reader = ReadRanges(write(csv(rows)), key="k", label="n", start="a", end="b")
    measure = configure(RangeF0.PerKey(**SETTINGS))
    found = run(
        lambda p: p | reader.with_split_bytes(9000) | measure,
        direct_num_workers=2,
    )
    expected = {
        key: sketch_of([row[1:] for row in rows if row[0] == key], **SETTINGS).estimate()
        for key in {row[0] for row in rows}
    }
    assert (len(found), dict(found)) == (len(expected), expected)
    assert not expected["hot"].exact


def test_measures_of_labels_and_keys_of_several_columns(write, engine):
    path = write(
        "k,j,id,v\nx,1,a,5.25\nx,1,a,5.25\nx,1,a,7\nx,1,b,0\nx,2,b,1\nx,2,c,-3.5\ny,1,a,0\n"
    )

    def build(p):
        amounts = p | ReadLabels(path, key=["k", "j"], label="id", value="v", decimals=2)
        ones = p | "Ones" >> ReadLabels(path, label=["k", "id"], value="j")
        return (
            amounts | DistinctSum.PerKey(),
            amounts | DistinctCount.PerKey(),
            amounts | DistinctSum.Globally().as_sketches(),
            ones | MaxDominance.Globally(),
        )

    sums, counts, (total,), (norm,) = run(build)
    keys = ("x", "1"), ("x", "2"), ("y", "1")
    assert [dict(sums)[key].value for key in keys] == [Decimal("12.25"), Decimal("-2.5"), 0]
    assert [dict(counts)[key].value for key in keys] == [2, 2, 1]
    assert norm.value == 1 + 2 + 2 + 1
    # A record from Python is the same point as its row in a file.
    fn = DistinctSumCombineFn(decimals=2)
    assert fn.add_inputs(total, [("a", 5.25), ("c", -3.5)]).estimate().value == Decimal("9.75")


def test_wide_and_narrow_rows_meet_in_one_answer(write, engine):
    path = write(f"k,a,b\nx,0,9\nx,5,{2**100}\ny,{2**64},{2**64}\nx,-1,-1\n")
    found = run(lambda p: p | ReadRanges(path, key=1, start=2, end=3) | RangeF0.PerKey())
    assert {key: estimate.value for key, estimate in found} == {"x": 2**100 + 2, "y": 1}


def test_times_in_another_unit_and_an_empty_file(write):
    path = write("a,b\n2024-01-01T00:00Z,2024-01-01T01:30Z\n")

    def build(p):
        times = p | ReadRanges(path, start="a", end="b")
        nothing = p | "Empty" >> ReadRanges(write("", "empty.csv"), start="a", end="b")
        return times | RangeF0.Globally(unit="minutes"), nothing | "Zero" >> RangeF0.Globally()

    assert [found[0].value for found in run(build)] == [90, 0]


def test_one_key_in_two_units_is_refused(write):
    measure = RangeF0.Globally()
    paths = [write("a,b\n1,2\n"), write("a,b\n2024-01-01,2024-01-02\n", "dates.csv")]
    with pytest.raises(Exception, match=r"cannot combine a union of (days|plain numbers) with"):
        run(lambda p: p | ReadRanges(paths, start="a", end="b") | measure)


def test_counters_add_up_and_bad_rows_reach_the_handler(write):
    rows = generated_rows(3000)
    path = write("# note\n" + csv(rows) + "\nx,x,9,3\nragged\n")
    reader = ReadRanges(path, start="a", end="b").with_split_bytes(20_000)

    def build(p):
        with CollectingErrorHandler() as handler:
            batches = p | reader.with_error_handler(handler)
        return batches | RangeF0.Globally(), handler.output()

    (estimate,), letters = run(build)
    assert estimate.value == covered(row[2:] for row in rows)
    assert all(isinstance(row, BadRow) for row, _ in letters)
    assert {row.record for row, _ in letters} == {"x,x,9,3", "ragged"}
    pipeline = beam.Pipeline(FnApiRunner())
    build(pipeline)
    counts = {}
    for counter in pipeline.run().metrics().query()["counters"]:
        counts[counter.key.metric.name] = counts.get(counter.key.metric.name, 0) + counter.result
    names = "rows_read", "rows_used", "rows_set_aside", "lines_skipped"
    assert [counts[name] for name in names] == [3005, 3000, 2, 3]
    with pytest.raises(Exception, match=r"log\.csv, byte offset \d+"):
        run(lambda p: p | reader)


def test_a_callers_own_batches_by_column_name():
    table = pa.table({"disk": ["a", "a", "b", "b"], "at": [0, 5, 0, None], "size": [10, 10, 1, 1]})

    def build(p):
        with CollectingErrorHandler() as handler:
            measure = RangeF0.PerKey(key="disk", start="at", length="size")
            found = p | beam.Create([table]) | measure.with_error_handler(handler)
        return found, handler.output()

    found, ((bad, _),) = run(build)
    assert {key: estimate.value for key, estimate in found} == {"a": 15, "b": 1}
    assert (bad.line, bad.column, bad.reason) == (4, "at", "is missing")


def test_settings_that_would_be_ignored_are_refused(write):
    def reader():
        return ReadRanges(write("a,b\n1,2\n"), start="a", end="b")

    batch = pa.record_batch({"low": [1], "high": [2]})
    for build, message in (
        (lambda p: p | reader() | RangeF0.PerKey(half_open=True), "give half_open to the reader"),
        (lambda p: p | reader() | RangeF0.PerKey(decimals=2), "read with decimals=0"),
        (lambda p: p | reader() | MaxDominance.PerKey(), "cannot use a batch"),
        (lambda p: p | beam.Create([batch]) | RangeF0.Globally(), "cannot use a batch"),
        (
            lambda p: (
                p
                | reader()
                | beam.Map(lambda b: [b][0]).with_output_types(beam.typehints.Any)
                | RangeF0.Globally()
            ),
            "type hint",
        ),
    ):
        with pytest.raises(Exception, match=message):
            run(build)


def test_batches_from_beams_parquet_reader(tmp_path):
    pq.write_table(pa.table({"s": [0, 5], "e": [9, 19]}), tmp_path / "p")
    measure = CoverageDepth.Globally(at_least=2, start="s", end="e")

    def tables(p):
        return p | beam.io.ReadFromParquetBatched(str(tmp_path / "p"))

    hint = beam.Map(lambda table: table).with_output_types(pa.Table)
    assert run(lambda p: tables(p) | hint | measure)[0].value == 5
    with pytest.raises(Exception, match="needs a type hint"):
        run(lambda p: tables(p) | measure)
