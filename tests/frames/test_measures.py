import inspect
import json
import pydoc
import subprocess
import sys
from collections import Counter
from datetime import timedelta
from decimal import Decimal

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from rangef0_beam import Dialect, InputError, frames
from rangef0_beam.frames import streams
from tests.frames.rows import (
    MARCH,
    MEASURES,
    OUTAGES,
    READS,
    covered,
    estimates,
    outages,
    reads,
    sizes,
    values,
)
from tests.running import answers

pytestmark = pytest.mark.filterwarnings("error::rangef0_beam.frames.InputWarning")


@pytest.fixture(autouse=True)
def _small_chunks(monkeypatch):
    monkeypatch.setattr(streams, "CHUNK_ROWS", 256)


def test_a_union_has_its_key_and_is_sorted(engine):
    found = frames.union(rows := reads(), key="disk", **READS)
    assert found.schema == pa.schema(
        dict.fromkeys(["disk", "value", "lower", "upper"], pa.int64()) | {"exact": pa.bool_()}
    )
    assert list(values(found).items()) == sorted(sizes(rows).items())


def test_each_measure_against_its_definition():
    listed = (rows := reads(keys=1)).to_pylist()
    depths = Counter(p for r in listed for p in range(r["offset"], r["offset"] + r["bytes"]))
    pairs = {(one["file"], one["bytes"]) for one in listed}
    boxes = {
        (x, y)
        for one in listed[:40]
        for x in range(one["offset"], one["offset"] + one["bytes"])
        for y in range(one["bytes"], 2 * one["bytes"])
    }
    amounts = {"label": "file", "value": "bytes"}
    for found, truth in (
        (frames.depth(rows, at_least=3, **READS), sum(n >= 3 for n in depths.values())),
        (frames.max_dominance(rows, **amounts), sum(dict(sorted(pairs)).values())),
        (frames.distinct_sum(rows, **amounts), sum(size for _, size in pairs)),
        (frames.distinct(rows, label="file", algorithm="kmv"), len(dict(pairs))),
        (frames.volume(rows[:40], axes=["offset+bytes", "bytes+bytes"]), len(boxes)),
    ):
        assert values(found, None) == {None: truth}


@pytest.mark.parametrize(("name", "options", "words"), MEASURES)
def test_reproducible_answers_are_the_commands(name, options, words, tmp_path):
    pq.write_table(rows := reads(3000, keys=2, space=10**6), path := tmp_path / "reads.parquet")
    lines = answers(*words.split(), path, "--key", "disk", "--reproducible", "--epsilon", 0.4)
    assert not any(line["exact"] for line in lines)
    for data in rows, path:
        found = getattr(frames, name)(
            data, key="disk", reproducible=True, epsilon=0.4, table_bytes=20_000, **options
        )
        assert estimates(found.to_pylist()) == estimates(lines)
        assert found["disk"].type == pa.int64()


def test_windows_periods_and_shares_are_the_commands(tmp_path):
    pq.write_table(rows := outages(), path := tmp_path / "outages.parquet")
    period = {"from_": "2025-03-02", "to": "2025-03-09", "timezone": "Asia/Tokyo"}
    found = frames.union(rows, key="service", window="day", **OUTAGES, **period)
    words = "--key service --start began --end ended --window day --timezone Asia/Tokyo"
    lines = answers("union", path, *words.split(), "--from", "2025-03-02", "--to", "2025-03-09")
    assert found["value"].type == pa.decimal128(38, 9)
    assert len(lines) == 14
    assert [
        (one["service"], one["window_start"].isoformat(), one["value"], one["share"])
        for one in found.to_pylist()
    ] == [(one["key"], one["window_start"], one["value"], float(one["share"])) for one in lines]


def test_amounts_keep_every_digit_unless_floats_are_asked_for():
    wide = pa.table({"k": [1, 2], "net": ["10.0.0.0/8", "::/0"]})
    assert values(frames.union(wide, key="k", start="net"), "k") == {1: 2**24, 2: 2**128}
    prices = pa.table({"id": [1, 2], "price": [0.1, 0.2]})
    asked = {"label": "id", "value": "price", "decimals": 2}
    assert frames.distinct_sum(prices, **asked)["value"].to_pylist() == [Decimal("0.30")]
    assert frames.distinct_sum(prices, floats=True, **asked)["value"].to_pylist() == [0.3]
    hour = pa.table({"began": [MARCH], "ended": [MARCH + timedelta(minutes=90)]})
    assert frames.union(hour, unit="hours", **OUTAGES)["value"].to_pylist() == [1.5]
    area = frames.volume(prices, axes=["id+price", "id+price"], decimals=1)["value"]
    assert (area.to_pylist(), area.type) == ([Decimal("0.05")], pa.decimal128(38, 2))


@pytest.mark.parametrize("key", [None, "service"])
def test_no_rows_give_the_same_columns(key):
    full, empty = (
        frames.union(rows, key=key, sketches=True, **OUTAGES) for rows in (outages(), outages()[:0])
    )
    assert empty.schema == full.schema
    assert empty["value"].to_pylist() == ([] if key else [0])


def test_no_rows_give_a_zero_for_each_window_of_a_period():
    period = {"from_": MARCH, "to": MARCH + timedelta(days=2), "window": "day"}
    found = frames.union(outages()[:0], **OUTAGES, **period)
    assert found["window_end"].to_pylist() == [MARCH + timedelta(days=n) for n in (1, 2)]
    assert found["share"].to_pylist() == [0, 0]


def test_text_is_read_by_the_first_rows_that_count():
    rows = pa.table({"n": range(600), "a": ["x"] * 599 + ["2025-03-01"], "b": ["2025-03-03"] * 600})
    assert values(frames.union(rows, start="a", end="b", where="n=599"), None) == {None: 3}
    with pytest.warns(frames.InputWarning, match="No row meets"):
        assert values(frames.union(rows, start="a", end="b", where="n<0"), None) == {None: 0}


def test_a_dialect_says_how_times_are_written():
    rows = pa.table({"a": [0, 2500], "b": [2000, 3000]})
    found = frames.union(
        rows, start="a", end="b", bridge=500, dialect=Dialect(time_format="epoch-ms")
    )
    assert values(found, None) == {None: 3}


def test_notes_are_warnings_at_the_callers_line():
    rows = pa.table({"k": ["db", "DB "], "a": [20250301, 20250302], "b": [20250305, 20250306]})
    with pytest.warns(frames.InputWarning) as caught:
        frames.union(rows, key="k", start="a", end="b")
    assert {one.filename for one in caught} == {__file__}
    for words, warning in zip(("differ only in", "look like dates"), caught, strict=True):
        assert words in str(warning.message)


def test_bad_rows_stop_the_job_or_are_set_aside(tmp_path):
    good = reads()
    rows = pa.concat_tables([good, good[:1].set_column(3, "bytes", pa.array([-4]))])
    with pytest.raises(InputError, match="the data frame, row 601, column bytes: '-4' is a neg"):
        frames.union(rows, **READS)
    with pytest.warns(frames.InputWarning, match="1 bad row was set aside"):
        found = frames.union(rows, key="disk", bad_rows=tmp_path / "bad.jsonl", **READS)
    assert values(found) == sizes(good)
    assert json.loads((tmp_path / "bad.jsonl").read_text())["line"] == 601


@pytest.mark.parametrize("as_path", [False, True])
def test_masks_go_by_the_key(as_path, tmp_path):
    rows, mask, holes = reads(), reads(40, seed=1), reads(40, seed=2)
    mask = mask.set_column(0, "disk", mask["disk"].dictionary_encode())
    masks = {"within": mask, "except_": holes.drop_columns("disk")}
    for name in masks if as_path else ():
        pq.write_table(masks[name], tmp_path / name)
        masks[name] = tmp_path / name
    found = frames.union(rows, key="disk", **masks, **READS)
    allowed = {key: own - covered(holes, None)[None] for key, own in covered(mask).items()}
    truth = {key: len(own & allowed[key]) for key, own in covered(rows).items()}
    assert values(found) == truth
    assert found["share"].to_pylist() == [truth[key] / len(allowed[key]) for key in sorted(truth)]


def test_a_masks_fault_names_the_mask():
    with pytest.raises(
        InputError, match=r"^the data frame: the mask given as within|^the mask giv"
    ):
        frames.union(reads(), within=pa.table({"x": [1]}), **READS)


@pytest.mark.parametrize(
    ("data", "options", "error", "words"),
    [
        ({"offset": [1]}, READS, TypeError, "data is a path"),
        ([], READS, ValueError, "no files and no data frames"),
        (reads(), {}, ValueError, "say where the ranges are"),
        (reads(), READS | {"key": "dsik"}, InputError, "no column 'dsik'; the columns are 'disk'"),
        (reads(), READS | {"vectors": True}, TypeError, r"union\(\) got an unexpected"),
        (reads(), READS | {"within": [1]}, TypeError, "within is a path or a data frame"),
        (reads(), READS | {"bad_rows": "bad"}, ValueError, "goes by suffix"),
        (reads(), READS | {"table_bytes": 0}, ValueError, "positive whole number"),
        (reads().rename_columns(["bytes", "f", "offset", "bytes"]), READS, InputError, "several"),
        ([reads(), outages()], READS, InputError, "no column 'offset'"),
        ([reads(), 3], READS, TypeError, "one more data frame"),
        (
            [reads(), reads().rename_columns(["file", "disk", "offset", "bytes"])],
            READS | {"key": "disk"},
            InputError,
            "int64 in the first frame, and a string in frame 2",
        ),
    ],
)
def test_what_is_refused(data, options, error, words):
    with pytest.raises(error, match=words):
        frames.union(data, **options)


def test_bad_rows_never_overwrite_the_input(write):
    path = write("a,b\n1,2\n")
    with pytest.raises(ValueError, match="would overwrite"):
        frames.union(path, start="a", end="b", bad_rows=path)


def test_help_shows_every_option():
    assert "bridge:" in pydoc.plain(pydoc.render_doc(frames.union))
    label = inspect.signature(frames.distinct).parameters["label"]
    assert (label.kind, label.default) == (label.KEYWORD_ONLY, label.empty)
    assert "window" not in inspect.signature(frames.ranges).parameters


@pytest.mark.long
def test_neither_beam_nor_spark_is_imported():
    program = """
import sys, pyarrow
from rangef0_beam import frames
rows = pyarrow.table({"a": [1]})
frames.merge(frames.union(rows, start="a", end="a", sketches=True))
frames.ranges(rows, start="a", end="a")
assert not {"apache_beam", "pyspark"} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", program], check=True)
