"""Records and keys of the types that pandas, NumPy and databases give; and ways out to files."""

import csv
import json
from datetime import date, datetime, timedelta, timezone
from decimal import Decimal
from ipaddress import ip_address, ip_network
from typing import NamedTuple

import apache_beam as beam
import fastavro
import numpy as np
import pyarrow.parquet as pq
import pytest
from apache_beam.transforms.error_handling import CollectingErrorHandler

import rangef0_beam as rf
from tests.running import create, run

pytestmark = pytest.mark.long

NOON, DAY = datetime(2025, 1, 1, 12), timedelta(days=1)


def told(caplog):
    return [one.getMessage() for one in caplog.records if one.name == "rangef0_beam"]


def test_lengths_of_times_and_dates():
    cases = {
        "nanoseconds": (NOON, np.timedelta64(60 * 10**9, "ns"), 60),
        "number": (np.datetime64(NOON, "ms"), 60, 60),
        "weeks": (np.datetime64("2025-01-01T00:00", "m"), np.timedelta64(1, "W"), 7 * 86400),
        "far": (np.datetime64("9000-01-01T00:00:00", "s"), 0.5, Decimal("0.5")),
        "days": (date(2025, 1, 1), 30, 30),
        "numpy days": (np.datetime64("2025-01-01"), np.timedelta64(48, "h"), 2),
    }
    rows = [{"k": name, "a": a, "n": n} for name, (a, n, _) in cases.items()]
    found = run(lambda p: create(p, rows) | rf.RangeF0.PerKey(key="k", start="a", length="n"))
    assert {row.k: row.value for row in found} == {name: case[2] for name, case in cases.items()}


def test_durations_in_the_wrong_place_are_dead_letters():
    second, month = np.timedelta64(1, "s"), np.timedelta64(1, "M")
    rows = [{"a": a, "n": n} for a, n in [(0, second), (NOON, month), (date.min, second), (0, 5)]]

    def build(p):
        with CollectingErrorHandler() as handler:
            pairs = create(p, [(second, 2 * second), (second, 0, 1), (0, 4)], "Pairs")
            plain = pairs | rf.RangeF0.Globally().with_error_handler(handler)
            measure = rf.RangeF0.Globally(start="a", length="n").with_error_handler(handler)
            named = create(p, rows) | "Named" >> measure
        return plain, named, handler.output()

    (plain,), (named,), letters = run(build)
    assert (plain.value, named.value, len(letters)) == (5, 5, 5)


def by_day(elements, cut, measure):
    def day(result, window=beam.DoFn.WindowParam):
        return window.start.to_utc_datetime().day, result.value

    measure = measure.without_defaults()
    return dict(run(lambda p: create(p, elements) | cut | measure | beam.Map(day)))


class Stay(NamedTuple):
    arrive: date
    leave: date


def test_dates_and_named_rows_are_cut_at_windows():
    stay, cut, total = (
        Stay(date(2025, 1, 2), date(2025, 1, 5)),
        rf.CutAtWindows.Globally,
        rf.RangeF0.Globally,
    )
    assert by_day([tuple(stay)], cut(3 * DAY, DAY), total()) == {1: 2, 4: 2}
    fields = {"start": "arrive", "end": "leave", "half_open": True}
    assert by_day([stay], cut(DAY, **fields), total(**fields)) == {2: 1, 3: 1, 4: 1}
    fields = {"start": "at.start", "length": "seconds"}
    for row in (
        {"at": {"start": NOON}, "seconds": 86400},
        beam.Row(at=beam.Row(start=NOON), seconds=DAY),
    ):
        assert by_day([row], cut(DAY, **fields), total(**fields)) == {1: 43200, 2: 43200}


def test_fields_that_are_read_by_position_are_told_once(caplog):
    rows = [beam.Row(offset=100, size=4096), beam.Row(offset=100, size=200)]
    assert run(lambda p: p | beam.Create(rows) | rf.RangeF0.Globally())[0].value == 3997
    (text,) = told(caplog)
    assert "offset and size were read by their position, as (low, high)" in text
    run(lambda p: p | beam.Create([beam.Row(start=0, end=9)]) | rf.RangeF0.Globally())
    assert len(told(caplog)) == 1


def test_keys_of_many_types_are_shuffled_stored_merged_and_compared(tmp_path):
    paris = timezone(timedelta(hours=1))
    keys = [NOON.date(), NOON, NOON.replace(tzinfo=paris), Decimal("1.50"), ip_address("::1")]
    keys += [ip_network("10.0.0.0/8"), ("a", NOON.date()), DAY]
    twins = [
        np.datetime64(NOON, "ns"),
        Decimal("1.5"),
        datetime(2025, 1, 1, 11, tzinfo=timezone.utc),
    ]
    pairs = [(key, (0, 9)) for key in keys] + [(key, (5, 9)) for key in twins]
    store = tmp_path / "store"
    run(lambda p: create(p, pairs) | rf.RangeF0.PerKey().as_sketches() | rf.WriteSketches(store))

    def build(p):
        sketches = p | rf.ReadSketches(store)
        merged = sketches | rf.MergeSketches.PerKey()
        return merged | rf.ExtractEstimates.PerKey(), (sketches, merged) | rf.CompareSketches()

    estimates, comparisons = run(build)
    assert len(estimates) == len(comparisons) == len(keys)
    assert {key: one.value for key, one in estimates} == dict.fromkeys(keys, 10)
    assert {key: one.intersection.value for key, one in comparisons} == dict.fromkeys(keys, 10)


def read_avro(path):
    with open(path, "rb") as file:
        return list(fastavro.reader(file))


@pytest.mark.extras
@pytest.mark.parametrize("kind", [int, float, str])
def test_rows_of_results_go_into_beams_writers(tmp_path, kind):
    with beam.Pipeline("FnApiRunner", argv=[]) as pipeline:
        rows = pipeline | beam.Create([beam.Row(disk="sda", offset=0, size=4096)])
        measure = rf.RangeF0.PerKey(key="disk", start="offset", length="size")
        found = rows | measure.with_amounts_as(kind)
        _ = found | beam.io.WriteToParquet(str(tmp_path / "parquet"))
        _ = found | beam.io.WriteToAvro(str(tmp_path / "avro"))
        _ = found | beam.io.WriteToJson(str(tmp_path / "json"), lines=True)
        _ = found | beam.io.WriteToCsv(str(tmp_path / "csv"))
    parquet, avro, lines, table = (
        next(tmp_path.glob(f"{name}-*")) for name in ("parquet", "avro", "json", "csv")
    )
    expected = {
        "disk": "sda",
        **dict.fromkeys(("value", "lower", "upper"), kind(4096)),
        "exact": True,
    }
    assert pq.read_table(parquet).to_pylist() == read_avro(avro) == [expected]
    assert json.loads(lines.read_text()) == expected
    assert next(csv.DictReader(table.read_text().splitlines()))["value"] == str(kind(4096))


def test_integer_amounts_lose_nothing():
    measure = rf.RangeF0.Globally(start="a", end="b", decimals=1).with_amounts_as(int)
    with pytest.raises(Exception, match=r"0\.5 is no 64-bit integer"):
        run(lambda p: create(p, [{"a": 0, "b": 0.5}]) | measure)


def test_a_precision_too_fine_for_one_element_is_told_when_the_pipeline_is_built(caplog):
    records = create(beam.Pipeline("FnApiRunner", argv=[]), [])
    for index, fine in enumerate([rf.RangeF0.Globally(), rf.RangeF0.Globally(sampler="affine")]):
        _ = records | f"{index}" >> fine
    assert not told(caplog)
    _ = records | rf.RangeF0.Globally(epsilon=0.001)
    _ = records | rf.DistinctCount.Globally(epsilon=0.0005, algorithm="kmv")
    _ = records | beam.CombineGlobally(rf.CoverageDepthCombineFn(0.01, sampler="affine"))
    assert ["shuffled as one element" in text for text in told(caplog)] == [True] * 3
