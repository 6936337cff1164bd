"""JSON documents, and indexes in dotted paths. Python's own parser is the oracle."""

import gzip
import json
import random
import tracemalloc
from decimal import Decimal

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from rangef0_beam import Dialect, InputError, ReadRanges
from rangef0_beam.columns.question import Question
from rangef0_beam.io import paths, reader
from rangef0_beam.io.formats import json_cursor, json_document
from rangef0_beam.io.formats.json_cursor import Cursor
from rangef0_beam.io.source import Source
from tests.io.reading import notes, read
from tests.running import answer, answers, command, run

ROWS = [{"a": 0, "b": 9}, {"a": 20, "b": 29}]
RANGES = [(0, 9), (20, 29)]
ONE_A_LINE = ",\n".join(map(json.dumps, ROWS))


def at(path):
    return Dialect(records=path)


@pytest.mark.parametrize("name", ["rows.json", "rows"])
@pytest.mark.parametrize(
    ("content", "path"),
    [
        (json.dumps(ROWS), None),
        (json.dumps(ROWS, indent=2), None),
        (json.dumps(ROWS, indent="\t").replace("\n", "\r\n").encode("utf-8-sig"), "."),
        (json.dumps(ROWS).encode("utf-16"), None),
        (gzip.compress(json.dumps(ROWS).encode()), None),
        (f"\n[\n{ONE_A_LINE}\n]\n", None),
        ("".join(json.dumps([row]) + "\n" for row in ROWS), None),
        ("".join(json.dumps(row, indent=2) + "\n" for row in ROWS), None),
        (f'{{"n": [1, "]"], "items": [\n{ONE_A_LINE}\n], "z": null}}', "items"),
        (json.dumps({"x.y": [{}, {"é": ROWS}, 7]}), "$.x.y.1.é"),
        ("".join(json.dumps({"items": page}) + "\n" for page in (ROWS[:1], [], ROWS[1:])), "items"),
    ],
)
def test_every_layout_gives_the_same_rows(write, name, content, path):
    for size in None, 9:
        assert read(write(content, name), "a", "b", dialect=at(path), split_size=size) == (
            RANGES,
            [],
            0,
        )


def test_comments_above_a_document_are_passed_over(write):
    path = write(f"// Exported\n# by [me]\n[\n{ONE_A_LINE}\n]", "a.json")
    assert read(path, "a", "b").rows == RANGES


def test_a_code_page_that_hides_backslashes_is_named_as_the_cause(write):
    path = write('[{"k": "表x"}]'.encode("cp932"), "a.json")
    with pytest.raises(InputError, match="--encoding"):
        read(path, label="k")
    assert read(path, label="k", dialect=Dialect(encoding="cp932")).rows == [("表x",)]


def test_splits_share_out_the_records_whatever_their_text(write, engine):
    rng = random.Random(1)
    texts = ["x", '"},{"a":1,"b":1},{"', "\\", "]", "\\" * 64 + '"', "é" * 40]
    rows = [
        {"k": rng.choice(texts), "in": [{"a": 5, "b": 5}] * rng.randrange(3), "a": i, "b": i + 1}
        for i in range(200)
    ]
    rows[150]["b"] = "soon"
    text = json.dumps({"before": rows[:9], "rows": rows}, indent=1, ensure_ascii=False)
    path = write(text, "rows.json")
    (file,) = paths.find([str(path)])
    assert len(reader.plan(file, Question(start="a", end="b"), at("rows"), file.size // 9)) > 7
    for size in None, file.size // 9:
        found = read(path, "a", "b", key="k", dialect=at("rows"), split_size=size)
        assert found.rows == [(one["k"], one["a"], one["b"]) for one in rows[:150] + rows[151:]]
        (bad,) = found.bad
        assert (json.loads(bad.record), bad.column, bad.text) == (rows[150], "b", "soon")
        assert text.encode()[bad.offset :].startswith(bad.record.encode())
        assert bad.line == text.encode().count(b"\n", 0, bad.offset) + 1


def test_bad_rows_on_one_line_are_placed_by_offset(write, engine):
    found = read(write('[{"a":0,"b":9},null,{"a":1},{"a":[1],"b":2}]', "a.json"), "a", "b")
    assert found.rows == [(0, 9)]
    assert [(bad.line, bad.offset) for bad in found.bad] == [(None, 15), (None, 20), (None, 28)]


def test_rows_of_later_documents_keep_their_places(write):
    pages = '{"r":[{"a":0,"b":9}]}\n{"r":[\n{"a":1,"b":2},\n{"a":1}]}\n{"r":[{"b":1}]}'
    found = read(write(pages, "a.json"), "a", "b", dialect=at("r"))
    assert [(bad.line, bad.offset) for bad in found.bad] == [
        (4, pages.index('{"a":1}')),
        (None, pages.index('{"b":1}')),
    ]


def test_no_cut_gives_a_smaller_number(write):
    text = json.dumps({"n": 1, "items": ROWS, "next": {"page": "2\\", "more": True}}, indent=1)
    for size in range(1, len(text)):
        with pytest.raises(InputError, match="cut off"):
            read(write(text[:size], "a.json"), "a", "b", dialect=at("items"))


@pytest.mark.parametrize("size", [None, 10])
@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"r":[R,R,]}', "offset 34: it is not valid JSON: expecting a value"),
        ('{"r":[R,,R]}', "offset 20: it is not valid JSON: expecting value"),
        ('{"r":[R R]}', "offset 20: it is not valid JSON: extra data"),
        ('{"r":[R,\n{"a:1,"b":2},R]}', "line 2, byte offset 28: it is not valid JSON"),
        ('{"r":[R],R]}', "expecting a name in double quotes"),
        ('{"r":[R}}', "expecting ',' or ']'"),
        ('{"r":[R]} and so on', "expecting an array, an object or the end of the file"),
        ('{"x":[1 2],"r":[R]}', "offset 8: it is not valid JSON"),
        ('{"r":[R],"x":tru}', "offset 25: it is not valid JSON"),
        ('{"r":[R],"r":[R]}', "a second array at 'r'"),
        ('{"r":[R]}\n{"error":"busy"}', "no array at 'r' in the value at byte offset 22"),
        ('{"r":[R,' + "[" * 200 + "]" * 200 + "]}", "deeper than the limit of 128"),
        ('{"r":[R],"x":' + "[" * 100_000, "deeper than the limit of 128"),
    ],
)
def test_a_malformed_document_is_an_error_even_with_bad_rows(write, engine, text, message, size):
    path = write(text.replace("R", '{"a":0,"b":9}'), "a.json")
    with pytest.raises(InputError, match=message):
        read(path, "a", "b", dialect=at("r"), split_size=size and max(size, len(text) // 5))


@pytest.mark.parametrize("indent", [None, 1])
def test_errors_list_the_arrays_and_the_columns(write, indent):
    path = write(json.dumps({"n": 1, "data": {"rows": ROWS}, "tags": [1]}, indent=indent), "a.json")
    arrays = r"the arrays are 'data.rows' \(2 items\), 'tags' \(1 item\)"
    with pytest.raises(InputError, match=f"say with --records .*{arrays}"):
        read(path, "a", "b")
    with pytest.raises(InputError, match=f"there is no array at 'data'; {arrays}"):
        read(path, "a", "b", dialect=at("data"))
    with pytest.raises(InputError, match=r"no column 'c'; the columns are 'a', 'b'$"):
        read(path, "a", "c", dialect=at("data.rows"))
    (file,) = paths.find([str(path)])
    assert json_document.names(Source(file, Question(), at("data.rows"), 1)).own == ["a", "b"]


@pytest.mark.parametrize("indent", [None, 1])
def test_a_wrapper_that_has_the_columns_is_one_row_with_a_note(write, indent):
    path = write(json.dumps({"a": 0, "b": 99, "items": ROWS}, indent=indent), "a.json")
    assert read(path, "a", "b").rows == [(0, 99)]
    assert "--records items" in notes(path, "a", "b")["one object"]
    assert not notes(path, "a", "b", dialect=at("items"))


def test_rows_that_are_arrays_go_by_number_or_by_their_header(write, engine):
    assert read(write(json.dumps(RANGES), "a.json"), 1, 2) == (RANGES, [], 0)
    headed = write(json.dumps([["from", "to"], *RANGES]), "b.json")
    for columns in (1, 2), ("from", "to"):
        assert read(headed, *columns, split_size=5) == (RANGES, [], 1)
    words = write('[["user"], ["ann"]]', "c.json")
    assert "guessed header" in notes(words, label=1)
    assert read(words, label=1, dialect=Dialect(header=True)).rows == [("ann",)]


@pytest.mark.parametrize(
    ("text", "name", "columns", "bad"),
    [
        ("[x] 0 9\n[y] 20 29\n", "log", (2, 3), 0),
        ("[[1 0 9\n[[2 20 29\n", "log", (2, 3), 0),
        ('[{"x":1}]\t0\t9\n[]\t20\t29\n', "log", (2, 3), 0),
        ('[1]\n{"a":0,"b":9}\n{"a":20,"b":29}\n', "log.json", ("a", "b"), 1),
        ('{"a":[\n{"a":0,"b":9}\n{"a":20,"b":29}\n', "log.json", ("a", "b"), 1),
    ],
)
def test_lines_that_start_with_a_bracket_are_still_lines(write, text, name, columns, bad):
    found = read(write(text, name), *columns)
    assert (found.rows, len(found.bad)) == (RANGES, bad)


def test_memory_does_not_grow_with_the_document(compiled):
    def chunks():
        some = b'{"a":0,"b":[9]},' * 4096
        yield from (b'{"skipped":{"x":[', *[some] * 200, b'0]},"r":[', *[some] * 200, b"{}]}")

    tracemalloc.start()
    try:
        count = sum(len(block.ends) for block in Cursor(chunks(), "file").records("r"))
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert (count, peak < 1 << 20) == (200 * 4096 + 1, True)


@pytest.mark.parametrize("start", [b'{"r":[{"a":"', b'{"x":"', b'{"x":1'])
def test_an_endless_value_is_refused(monkeypatch, start):
    monkeypatch.setattr(json_cursor, "RECORD_LIMIT", 1 << 20)
    chunks = iter([start, *[b"1" * (1 << 16)] * 100])
    with pytest.raises(InputError, match="longer than the limit of 1 MiB"):
        list(Cursor(chunks, "file").records("r"))
    assert len(list(chunks)) > 50


LISTS = [
    {"box": [1, 2], "at": [{"x": [7]}]},
    {"box": [3], "at": []},
    {"box": None, "at": None},
    {"box": [4, 5, 6], "at": [{"x": [8, 0]}, {"x": []}]},
]


@pytest.mark.parametrize("name", ["a.json", "a.jsonl", "a.parquet"])
def test_a_number_in_a_path_is_an_index(write, engine, name):
    lines = "\n".join(map(json.dumps, LISTS))
    path = write(lines if name == "a.jsonl" else json.dumps(LISTS), name)
    if name == "a.parquet":
        pq.write_table(pa.Table.from_pylist(LISTS), path, row_group_size=3)
    found = read(path, "box.0", "box.1", key="at.0.x.0")
    assert (found.rows, len(found.bad)) == ([("7", 1, 2), ("8", 4, 5)], 2)
    for absent in "box.01", "at.0.y":
        with pytest.raises(InputError, match=f"no column '{absent}'"):
            read(path, "box.0", absent)


def test_a_name_outranks_an_index(write, engine):
    path = write('{"a.0": 1, "a": [5]}\n{"a": [5], "a.0": 2}\n{"a": {"0": 3}}\n', "a.jsonl")
    assert read(path, label="a.0").rows == [("1",), ("2",), ("3",)]


def test_the_command_and_the_reader_take_the_path(write):
    path = write(json.dumps({"items": ROWS}), "a.json")
    assert answer("union", path, "--records", "items", "--start", "a", "--end", "b") == 20
    wrong = command("union", path, "--records", "items", "--format", "bed")
    assert "--records is for the format json" in wrong.err
    batches = run(lambda p: p | ReadRanges(str(path), start="a", end="b", dialect=at("items")))
    assert [tuple(row.values()) for one in batches for row in one.to_pylist()] == RANGES


def test_real_documents(real_data):
    assert answer("distinct", real_data / "gpu_fault_trace.json", "--label", "node_id") == 231
    pages = answers(
        *("volume", real_data / "publaynet_samples.json", "--records", "annotations"),
        *("--key", "image_id", "--axis", "bbox.0+bbox.2", "--axis", "bbox.1+bbox.3"),
        *("--decimals", 2),
    )
    assert (len(pages), round(sum(one["value"] for one in pages), 2)) == (20, Decimal("5654241.93"))
