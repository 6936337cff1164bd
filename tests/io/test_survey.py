"""Stores that cannot be of one set, that hold nothing, or that are damaged."""

from datetime import datetime

import apache_beam as beam
import pytest
from apache_beam.transforms.window import SlidingWindows, TimestampedValue

import rangef0_beam as rf
from rangef0_beam.io import store, survey
from tests.oracles import sketch_of
from tests.running import answer, answers, command, create, run

pytestmark = pytest.mark.long

AB = "--start", "a", "--end", "b"


def save(path, pairs, window=store.NO_WINDOW):
    rows = [store.row(key, window, sketch) for key, sketch in pairs]
    store.write(str(path), [store.table_of(rows)])
    return path


def test_labels_of_other_types_are_told_whoever_wrote_the_store(write, tmp_path, engine, caplog):
    file, records, by_hand, text = (tmp_path / name for name in ("file", "records", "hand", "text"))
    answers("union", write("n,a,b\n1,0,9\n2,0,9\n"), *AB, "--label", "n", "--save", file)
    for path, labels in (records, [1, 2]), (text, ["1", "2"]):
        measure = rf.RangeF0.Globally().as_sketches()
        rows = [(label, 0, 9) for label in labels]
        run(lambda p, r=rows, m=measure, s=path: create(p, r) | m | rf.WriteSketches(s))
    save(by_hand, [(None, sketch_of([(("1", 1), 0, 9)]))])
    for job in "merge", "compare":
        assert "different types: integer and text" in command(job, file, records, "--json").err
        assert "(text, integer) and text" in command(job, file, by_hand, "--json").err
        assert command(job, file, text, "--json").err == ""
    assert answer("merge", file, text) == 20
    run(lambda p: p | rf.ReadSketches([file, records]))
    assert caplog.text.count("labels of different types") == 1


@pytest.mark.parametrize("kind", [rf.KmvSketch, rf.DistinctSampleSketch])
def test_the_items_of_other_sketches_have_types_too(tmp_path, kind):
    numbers, texts = kind(), kind()
    numbers.add(1)
    texts.add_arrays(["1"])
    stores = save(tmp_path / "a", [("k", numbers)]), save(tmp_path / "b", [("k", texts)])
    assert "integer and text" in command("merge", *stores, "--json").err


def test_keys_that_print_alike_are_told(tmp_path, caplog):
    path = save(tmp_path / "s", [(7, sketch_of([(0, 9)])), ("7", sketch_of([(0, 9)]))])
    assert "The keys '7' and 7 differ only in type" in command("merge", path, "--json").err
    assert len(run(lambda p: p | rf.ReadSketches(path) | rf.MergeSketches.PerKey())) == 2
    assert caplog.text.count("The keys '7' and 7") == 1


def test_a_day_without_rows_merges_with_a_day_of_times(tmp_path):
    hour = datetime(2025, 1, 1, 0), datetime(2025, 1, 1, 1)
    for name, records in ("1", []), ("2", [hour]):
        measure, path = rf.RangeF0.Globally().as_sketches(), tmp_path / "days" / name
        run(lambda p, r=records, m=measure, s=path: create(p, r) | m | rf.WriteSketches(s))
    assert answer("merge", tmp_path / "days") == 3600
    (found,) = answers("compare", tmp_path / "days/1", tmp_path / "days/2")
    assert found["only_b"]["value"] == 3600
    ((_, timed),) = run(
        lambda p: p | rf.ReadSketches(tmp_path / "days") | rf.MergeSketches.PerKey()
    )
    mixed = save(tmp_path / "mixed", [("idle", rf.RangeSketch()), ("busy", timed)])
    assert [one["value"] for one in answers("merge", mixed)] == [3600, 0]
    numbers = save(tmp_path / "numbers", [("k", sketch_of([(0, 9)]))])
    assert "are unlike" in command("merge", numbers, tmp_path / "days").err


@pytest.mark.parametrize("flags", [(), ("--runner", "FnApiRunner")], ids=["threads", "beam"])
def test_keys_and_windows_in_a_comparison(write, tmp_path, flags):
    keyed, bare, early, late = (tmp_path / name for name in ("keyed", "bare", "early", "late"))
    log = write("k,a,b\nx,2025-01-01T23:00,2025-01-02T01:00\n")
    answers("union", log, *AB, "--key", "k", "--save", keyed)
    answers("union", log, *AB, "--save", bare)
    answers("union", log, *AB, "--window", "1d", "--save", early)
    log = write("a,b\n2025-01-02T00:30,2025-01-02T02:00\n")
    answers("union", log, *AB, "--window", "1d", "--save", late)
    assert (
        "A has keys of 1 column and B has no keys" in command("compare", keyed, bare, "--json").err
    )
    assert "--by-window" in command("compare", early, late, "--json").err
    found = answers("compare", early, late, "--by-window", *flags)
    assert [(one["window_start"][:10], one["intersection"]["value"]) for one in found] == [
        ("2025-01-01", 0),
        ("2025-01-02", 1800),
    ]
    merged = answers("merge", early, late, "--by-window", *flags)
    assert [one["value"] for one in merged] == [3600, 7200]
    assert "has no windows" in command("compare", early, bare, "--by-window").err


def test_depths_in_sliding_windows_and_the_depth_that_was_asked(tmp_path):
    def build(p):
        stamped = create(p, [(0, 9), (5, 9)]) | beam.Map(lambda one: TimestampedValue(one, 100))
        measure = rf.CoverageDepth.Globally(at_least=2).without_defaults().as_sketches()
        sketches = stamped | beam.WindowInto(SlidingWindows(30, 10)) | measure
        _ = sketches | rf.WriteSketches(tmp_path / "s")
        return sketches | rf.ExtractEstimates.Globally()

    assert [one.value for one in run(build)] == [5] * 3
    stored = run(lambda p: p | rf.ReadSketches(tmp_path / "s") | rf.ExtractEstimates.PerKey())
    assert [one.value for _, one in stored] == [5] * 3
    assert "windows overlap" in command("merge", tmp_path / "s", "--json").err
    assert command("merge", tmp_path / "s", "--by-window", "--json").err == ""


def test_a_changed_bit_in_the_footer_changes_nothing_or_names_the_file(tmp_path):
    def contents(path):
        (summary,) = survey.survey([str(path)])
        return [(key, window, one.to_bytes()) for key, window, one in store.read_all(summary)]

    pairs = [("text", sketch_of([(0, 9)])), (7, sketch_of([(0, 4)]))]
    path = save(tmp_path / "store", pairs, (0, 10**6))
    whole, expected, refused = path.read_bytes(), contents(path), 0
    footer = int.from_bytes(whole[-8:-4], "little") + 8
    for at in range(len(whole) - footer, len(whole)):
        path.write_bytes(whole[:at] + bytes([whole[at] ^ 1 << at % 8]) + whole[at + 1 :])
        try:
            found = contents(path)
        except (rf.InputError, rf.FormatError) as error:
            found, refused = str(path) in str(error) and expected, refused + 1
        assert found == expected, at
    assert refused > footer / 10
