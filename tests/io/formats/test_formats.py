"""JSON Lines, Parquet, BED, lists of addresses, access logs and regular expressions."""

import gzip
import json
import uuid
from datetime import date, datetime, timedelta, timezone
from decimal import Decimal

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rangef0_beam import Dialect, InputError
from rangef0_beam.io.blocks import Block
from rangef0_beam.io.formats.access_log import FIELDS, AccessLog
from rangef0_beam.io.formats.json_lines import NESTING_LIMIT, JsonLines
from tests.io.reading import read
from tests.oracles import python_engine

ACCESS = (
    '10.0.0.1 - - [17/May/2015:10:05:03 +0000] "GET /é?q=\\"x\\" HTTP/1.1" 200 12 "-" "A \\"b\\""\n'
    '::1 - ann lee [17/May/2015:10:05:04 +0000] "HEAD /a b HTTP/1.0" 304 -\n'
    'host - - [17/May/2015:10:05:05 +0000] "-" 408 0 "http://r" "cut off\n'
)
SAMPLES = {
    "log.jsonl": (
        '{"k": "é", "r": {"a": 1, "b": "2"}}\n{"r.b": 4, "r": {"a": 3.0}, "k": 7.50}\n',
        {"start": "r.a", "end": "r.b", "key": "k"},
        [("é", 1, 2), ("7.50", 3, 4)],
    ),
    "log.bed": (
        'browser position chr1\ntrack name="a b"\nchr1\t0\t10\t"é\ntrack7\t5\t6\n',
        {},
        [("chr1", 0, 9), ("track7", 5, 5)],
    ),
    "list.txt": (
        "0.0.0.0/30 ; é\n::1\n0.0.0.8 - 0.0.0.9  # two\n",
        {},
        [(-(2**32), 3 - 2**32), (1, 1), (8 - 2**32, 9 - 2**32)],
    ),
    "access.log": (
        ACCESS,
        {"label": "url", "value": "bytes"},
        [('/é?q=\\"x\\"', 12), ("/a b", 0), ("-", 0)],
    ),
    "debug.log": (
        "starting é\nGET 1-5\nGET 7-9\n",
        {"start": "a", "end": "b", "dialect": Dialect(regex=r"GET (?<a>\d+)-(?P<b>(\d)+)$")},
        [(1, 5), (7, 9)],
    ),
}
FORMS = {
    "clean": str.encode,
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "CRLF": lambda text: text.replace("\n", "\r\n").encode(),
    "CR": lambda text: text.replace("\n", "\r").encode(),
    "no final line end": lambda text: text.rstrip().encode(),
    "empty rows": lambda text: ("\n" + text.replace("\n", "\n \n\n")).encode(),
    "comments": lambda text: ("# made by hand\n" + text.replace("\n", "\n# note\n")).encode(),
    "gzip": lambda text: gzip.compress(text.encode()),
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("name", SAMPLES)
def test_each_format_in_each_form(write, engine, name, form):
    text, columns, rows = SAMPLES[name]
    found = read(write(FORMS[form](text), name), **columns)
    assert (sorted(found.rows), found.bad) == (sorted(rows), [])


@pytest.mark.parametrize("name", ["log.jsonl", "log.bed"])
def test_content_tells_the_format_without_a_suffix(write, name):
    text, columns, rows = SAMPLES[name]
    assert sorted(read(write(text, "data"), **columns).rows) == sorted(rows)


def test_a_table_without_columns_is_not_guessed_to_be_bed(write):
    path = write("a\t0\t10\n", "data")
    with pytest.raises(InputError, match="--start"):
        read(path)
    assert read(path, dialect=Dialect(format="bed")).rows == [("a", 0, 9)]


def test_bed_keeps_the_chromosome_as_a_label(write):
    path = write("chrom start end\nchr1 0 10 x 0 +\nchr2 0 5 y 0 -\n", "log.bed")
    assert read(path, key="strand").rows == [("+", "chr1", 0, 9), ("-", "chr2", 0, 4)]
    assert read(path, 2, 3, key="chrom").rows[0] == ("chr1", "chr1", 0, 9)


def test_access_log_fields(write):
    path = write(ACCESS + "kernel: oops\n", "log")
    fields = ["client", "time", "method", "status", "referer", "agent"]
    found = read(path, label=fields)
    assert [tuple(row[0].values()) for row in found.rows] == [
        ("10.0.0.1", "17/May/2015:10:05:03 +0000", "GET", "200", "-", 'A \\"b\\"'),
        ("::1", "17/May/2015:10:05:04 +0000", "HEAD", "304", "", ""),
        ("host", "17/May/2015:10:05:05 +0000", "-", "408", "http://r", "cut off"),
    ]
    assert [bad.line for bad in found.bad] == [4]
    with pytest.raises(InputError, match="the columns are 'client', 'time'"):
        read(path, label="size")


@pytest.mark.parametrize("regex", [r"(?<=at )(?P<a>\d+)", r"é at (?P<a>\d+)", r"[(t] (?P<a>\d+)"])
def test_a_regex_counts_the_lines_that_it_skips(write, regex):
    path = write("noise\n" * 20_000 + "é at 12\nnoise\n")
    assert read(path, "a", "a", dialect=Dialect(regex=regex)) == ([(12, 12)], [], 20_001)


def test_bad_lines_in_a_list_of_addresses(write):
    found = read(write("1.0.0.0/8\n1.0.0.0/33\n1.0.0.1 1.0.0.9\n::9-::1\n1.0.0.1-::1\n"))
    assert (len(found.rows), [bad.line for bad in found.bad]) == (1, [2, 3, 4, 5])


def test_bad_json_lines(write, engine):
    def nested(depth):
        return '{"a": 1, "b": 2, "c": ' + "[" * (depth - 1) + '"]["' + "]" * (depth - 1) + "}"

    lines = [
        '{"a": 9007199254740993, "b": 9007199254740993}',
        '{"a": 1, "b": 2',
        '{"a": 1, "b": null}',
        '{"a": 1}',
        '{"a": [1], "b": 2}',
        "[1, 2]",
        '{"a": 1, "b": 2} {"a": 3, "b": 4}',
        nested(100_000),
        nested(NESTING_LIMIT + 1),
        nested(NESTING_LIMIT),
    ]
    path = write("\n".join(lines), "log.jsonl")
    found = read(path, "a", "b")
    assert found.rows == [(2**53 + 1, 2**53 + 1), (1, 2)]
    assert [bad.line for bad in found.bad] == list(range(2, 10))
    assert "deeper than the limit" in found.bad[-1].reason
    with pytest.raises(InputError, match="no column 'start'; the columns are 'a', 'b', 'c'"):
        read(path, "start", "b")


VALUES = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text('ab"\\é\n', max_size=3),
    lambda inner: (
        st.lists(inner, max_size=2)
        | st.dictionaries(st.sampled_from(["a", "b", "a.b", "é"]), inner, max_size=3)
    ),
    max_leaves=6,
)


@given(
    VALUES,
    VALUES,
    st.booleans(),
    st.integers(0, 60),
    st.sampled_from(['"', ",", "}", "0", "\\", ""]),
)
def test_the_compiled_json_reader_agrees_with_python(compiled, a, b, escape, at, typo):
    line = json.dumps({"a": {"b": a}, "b": 1, "c": b}, ensure_ascii=escape)
    block = Block(f"{line}\n{line[:at]}{typo}{line[at + 1 :]}\n{json.dumps(b)}\n".encode())
    for layout in JsonLines({"x": "a.b", "y": "b"}), JsonLines({"y": "b"}):
        fast = layout.parse(block)
        with python_engine():
            slow = layout.parse(block)
        assert (fast.columns, fast.rejected) == (slow.columns, slow.rejected)


@pytest.fixture
def parquet(tmp_path):
    def parquet(name="log.parquet", **columns):
        pq.write_table(pa.table(columns), tmp_path / name, row_group_size=2)
        return tmp_path / name

    return parquet


def test_parquet_by_row_group_with_nested_fields(parquet):
    spans = [{"a": i, "b": i + 1 if i != 5 else None} for i in range(7)]
    path = parquet("data", k=pa.array(list("abcdefg")).dictionary_encode(), r=spans, big=[[0]] * 7)
    for size in None, 100:
        found = read(path, "r.a", "r.b", key="k", split_size=size)
        assert found.rows == [(k, i, i + 1) for i, k in enumerate("abcdefg") if i != 5]
        (reason,) = found.reasons
        assert reason.startswith(f"{path}, row 6, column r.b: '' is missing: if the range is still")
    with pytest.raises(InputError, match="column big holds a list"):
        read(path, label="big")


@pytest.mark.parametrize(
    ("values", "decimals", "expected"),
    [
        (pa.array([2**64 - 1], pa.uint64()), 0, 2**64 - 1),
        (pa.array([7], pa.int8()), 2, 700),
        ([4096.0], 0, 4096),
        ([0.07], 2, 7),
        (pa.array([0.1], pa.float32()), 1, 1),
        ([Decimal("12345678901234567.10")], 1, 123456789012345671),
        (pa.array(["0x10"], pa.large_string()), 0, 16),
        ([date(1970, 1, 3)], 0, 2),
        ([datetime(1970, 1, 1, 0, 0, 1, tzinfo=timezone.utc)], 0, 10**9),
        (pa.array([1], pa.timestamp("ms")), 0, 10**6),
        ([1.5], 0, "--decimals"),
        ([2.0**53], 0, "too coarse"),
        ([float("nan")], 0, "not a number"),
        ([True], 0, "not a number"),
    ],
)
def test_parquet_types(parquet, values, decimals, expected):
    found = read(parquet(a=values), "a", "a", decimals=decimals)
    if isinstance(expected, str):
        assert expected in found.reasons[0]
    else:
        assert found.rows[0][0] == expected


def test_a_label_is_the_same_in_every_format(parquet, write):
    paths = (
        parquet(k=[7]),
        write("k,x\n7,1\n"),
        write('{"k": 7}', "a.jsonl"),
        write('{"k": "7"}', "b.json"),
    )
    assert [read(path, label="k").rows for path in paths] == [[("7",)]] * 4


def test_cut_off_parquet(parquet, write):
    whole = parquet(a=list(range(100))).read_bytes()
    with pytest.raises(InputError, match=r"half\.bin is cut off or corrupt"):
        read(write(whole[: len(whole) // 2], "half.bin"), "a", "a")


@settings(max_examples=60)
@given(st.lists(st.tuples(st.integers(0, 250), st.sampled_from([*' "\\[]-#7\t', ""])), max_size=3))
def test_the_compiled_access_log_reader_agrees_with_the_regex(compiled, typos):
    lines = []
    for shift in range(40):
        text = ACCESS
        for at, typo in typos:
            text = text[: at + shift] + typo + text[at + shift + shift % 2 :]
        lines.append(text.rstrip("\n") + "\r\n")
    layout, block = AccessLog.of(list(FIELDS)), Block("".join(lines).encode())
    fast = layout.parse(block)
    with python_engine():
        slow = layout.parse(block)
    assert (fast.columns, fast.rejected, fast.skipped) == (
        slow.columns,
        slow.rejected,
        slow.skipped,
    )


def test_a_regex_matches_letters_not_bytes(write):
    path = write("user josé;\nnoise é\nuser ann;\nuser josè;\n")
    found = read(path, label="name", dialect=Dialect(regex=r"user (?P<name>\w+)"))
    assert found == ([("josé",), ("ann",), ("josè",)], [], 1)


def test_lines_that_only_look_like_their_format_are_bad(write):
    line = ACCESS.splitlines()[0]
    log = write(f"{line}\n{line}\nexample.com:80 {line}\n9.9.9.9, {line}\n", "log")
    assert [bad.line for bad in read(log, label="client").bad] == [3, 4]
    assert len(read(write("10.0.0.1;10.0.0.50\n10.0.1.1 ; 10.0.1.50\n")).bad) == 2
    assert len(read(write("chr1\t.\t.\nchr1\t0\t10\n", "x.bed")).bad) == 1


def test_python_syntax_that_arrow_reads_differently(write):
    dialect = Dialect(regex=r"(?P<a>\d+)-(?P<b>\d{,3})")
    assert read(write("1-5\n"), "a", "b", dialect=dialect).rows == [(1, 5)]


def test_parquet_durations_are_never_raw_ticks(parquet):
    path = parquet(day=[date(1970, 1, 1)] * 2, long=[timedelta(days=3), timedelta(hours=1)])
    found = read(path, "day", None, "long")
    assert (found.rows, found.bad[0].reason) == ([(0, 2)], "is not a whole number of days")
    assert read(path, "long", "long").rows == read(path, label="day", value="long").rows == []


def test_binary_ids_are_spelled_as_in_text(parquet):
    ids = [uuid.UUID(int=7**40 + i) for i in range(3)]
    storage = pa.array([one.bytes for one in ids] + [None], pa.binary(16))
    assert read(parquet(k=storage), label="k").rows == [(one.hex,) for one in ids]
    if hasattr(pa, "uuid"):
        typed = pa.ExtensionArray.from_storage(pa.uuid(), storage)
        assert read(parquet(k=typed), label="k").rows == [(str(one),) for one in ids]
