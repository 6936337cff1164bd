"""Wherever a split falls, no row is lost or read twice."""

import csv
import io
import json
import random
import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rangef0_beam import Dialect, InputError
from rangef0_beam.io import blocks, paths, quoting, search, streams
from tests.io.reading import read

AWKWARD = st.text(st.sampled_from(list('a"",,\n\n\r é☃𝄞')), max_size=8)


def as_csv(rows, **options):
    out = io.StringIO()
    csv.writer(out, **options).writerows(rows)
    return out.getvalue()


@settings(max_examples=70)
@given(
    texts=st.lists(st.tuples(AWKWARD, AWKWARD), min_size=1, max_size=12),
    quoted=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    final_line_end=st.booleans(),
    split_size=st.integers(3, 40),
    mark=st.sampled_from(["", "\ufeff"]),
)
def test_any_split_of_quoted_text(
    tmp_path_factory, texts, quoted, final_line_end, split_size, mark
):
    rows = [(key, i, i + 1, note) for i, (key, note) in enumerate(texts)]
    text = mark + as_csv([("key", "start", "end", "note"), *rows], quoting=quoted)
    path = tmp_path_factory.mktemp("split") / "log.csv"
    path.write_bytes((text if final_line_end else text[:-2]).encode())
    found = read(path, "start", "end", key="key", split_size=split_size)
    assert found == ([row[:3] for row in rows], [], 1)


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("name", ["log.csv", "log.jsonl"])
def test_every_split_size(write, line_end, name):
    rows = [("é☃" * (i % 3) + "k", i, i + 1) for i in range(8)]
    if name.endswith("csv"):
        lines = ["k,a,b", *(",".join(map(str, row)) for row in rows)]
    else:
        lines = [json.dumps(dict(zip("kab", row, strict=True)), ensure_ascii=False) for row in rows]
    path = write(line_end.join([*lines[:3], "", *lines[3:]]), name)
    for size in range(2, 30):
        found = read(path, "a", "b", key="k", split_size=size)
        assert found == (rows, [], len(lines) - len(rows) + 1)


@given(st.binary(max_size=60).map(lambda raw: bytes(b'"",\na'[byte % 5] for byte in raw)))
def test_quote_state_against_a_state_machine(text):
    state, inside = "start", []
    for byte in text.decode():
        if state == "quoted":
            state = "closing" if byte == '"' else "quoted"
        elif byte == '"' and state != "plain":
            state = "quoted"
        else:
            state = "start" if byte in ",\n" else "plain"
        inside.append(state == "quoted")
    ends = np.flatnonzero(np.frombuffer(text, np.uint8) == 10)
    edges = quoting.edges(np.frombuffer(text, np.uint8), b",\n")
    assert quoting.outside(edges, ends).tolist() == [not inside[end] for end in ends]
    for end in ends:
        assert quoting.is_inside(lambda a, b: text[a:b], 0, end + 1, b",\n") == inside[end]


def test_rows_hidden_in_long_quoted_fields_are_not_rows(write):
    rng = random.Random(0)
    fakes = ["x,5,9,\n" * 150_000, '"' * 9000 + "\n", ",\n" * 5000, "\n"]
    rows = [("k", i, i, rng.choice(fakes[i % 10 > 0 :])) for i in range(40)]
    path = write(as_csv([("k", "a", "b", "note"), *rows], lineterminator="\n"))
    for size in None, 70_001:
        assert read(path, "a", "b", key="k", split_size=size).rows == [row[:3] for row in rows]


def test_a_seam_inside_quotes_far_from_the_end_of_the_file(write):
    """There a split looks ahead for a quote before it looks back."""
    field, after = "x,5,9,\n" * 400_000, f"k,2,3,{'x' * 993}\n" * 6000
    path = write(f'k,a,b,note\nk,0,1,\nk,0,1,"{field}"\n{after}')
    found = read(path, "a", "b", split_size=1 << 20)
    assert (found.rows, found.bad) == ([(0, 1)] * 2 + [(2, 3)] * 6000, [])


def test_bad_rows_in_later_splits_have_their_offset(write):
    text = "a,b\n" + "1,2\n" * 50 + "3,x\n" + "1,2\n" * 50
    (bad,) = read(write(text), "a", "b", split_size=64).bad
    assert (bad.line, bad.offset) == (None, text.index("3,x"))
    assert f"byte offset {bad.offset}, column b: 'x'" in str(bad)


def test_line_numbers_run_on_through_blocks_and_quoted_line_ends(write):
    text = "a,b,c\r\n" + '1,2,"x\r\ny"\r\n' * 400_000 + "3,x,\r\n"
    assert len(text) > 2 * streams.CHUNK
    assert [bad.line for bad in read(write(text), "a", "b", split_size=1 << 30).bad] == [800_002]


@given(st.lists(st.sampled_from([b"\n", b"\r", b"\r\n", b"\0", b"x" * 21]), max_size=30))
def test_lines_end_where_python_says_they_do(engine, pieces):
    block = blocks.Block(b"".join(pieces) + b"\r")
    ends = np.cumsum([len(line) for line in block.data.splitlines(keepends=True)]).tolist()
    assert (block.line_ends.tolist(), block.line_count) == (ends, len(ends))


@pytest.mark.parametrize("rare", [b'"', b"\r", b"#", b'"\r#'])
def test_a_rare_byte_is_found_wherever_it_is(engine, rare):
    assert search.rare_bytes(b"x" * 130) == search.rare_bytes(b"") == b""
    for at in range(131):
        assert search.rare_bytes(b"x" * at + rare + b"x" * (130 - at)) == rare


@pytest.mark.parametrize("line", ["1,2\n", "1,2\r\n", "1,2\r", "x" * 9000 + "\n"], ids=len)
def test_chunks_hold_every_byte_and_end_with_a_line_that_ends_near(write, line):
    text = (line * (100_000 // len(line))).encode()
    stream = streams.Stream(paths.File(str(write(text)), len(text)), None, "utf-8")
    chunks = list(stream.chunks(3, size=10_007))
    assert b"".join(chunks) == text[3:]
    assert all(chunk.endswith(b"\n") or b"\n" not in chunk[-4096:] for chunk in chunks)
    assert all(5000 < len(chunk) <= 10_007 for chunk in chunks[:-1])


@pytest.mark.parametrize("split_size", [None, 1 << 30])
def test_an_endless_quote_is_refused(write, split_size):
    path = write('a,b,c\n1,2,"oops\n' + "3,4,x\n" * 1_000_000)
    with pytest.raises(InputError, match=r"log\.csv.*never closed.*--no-quotes"):
        read(path, "a", "b", split_size=split_size)


def test_quotes_can_be_plain_text(write):
    path = write('a\tb\tc\n1\t2\t"oops\n3\t4\t"again" twice\n5\t6\tx\n')
    found = read(path, "a", "b")
    assert found.rows == [(5, 6)]
    assert [bad.record for bad in found.bad] == ['1\t2\t"oops\n3\t4\t"again" twice']
    assert read(path, "a", "b", dialect=Dialect(quotes=False)).rows == [(1, 2), (3, 4), (5, 6)]


@pytest.mark.parametrize("before", [0, 100_000])
def test_line_length_limit(write, before):
    def lines(size):
        return write("a,b,c\n" + "1,2,x\n" * before + "3,4," + "x" * size + "\n5,6,x\n")

    assert read(lines(blocks.LINE_LIMIT - 10), "a", "b").rows[-2:] == [(3, 4), (5, 6)]
    with pytest.raises(InputError, match="longer than the limit of 16 MiB"):
        read(lines(blocks.LINE_LIMIT + 10), "a", "b")


def test_blocks_hold_a_bounded_amount():
    chunks = (b"1,2\n" * (1 << 18) for _ in range(100))
    tracemalloc.start()
    total = sum(len(block.data) for block in blocks.cut(chunks, "log", b",\n", 0, 1))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert total == 100 << 20
    assert peak < 10 << 20
