"""One table in the forms in which people save it: the same rows, or a message with the cause."""

import bz2
import gzip
import lzma
import random
import re

import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rangef0_beam import Dialect, InputError
from rangef0_beam.io.blocks import Block
from rangef0_beam.io.formats.delimited.cutter import Cutter
from rangef0_beam.io.formats.delimited.syntax import Syntax
from tests.io.reading import read

CLEAN = "host,start,end\nwéb one,0,10\ndb,5,20\nNA,7,7\n"
ROWS = [("wéb one", 0, 10), ("db", 5, 20), ("NA", 7, 7)]
BODY = CLEAN.partition("\n")[2]
QUOTED = CLEAN.replace("wéb one", '"wéb one"')

ARCHIVES = {
    "gz": gzip.compress,
    "bz2": bz2.compress,
    "xz": lzma.compress,
    "zst": lambda data: pa.compress(data, "zstd", asbytes=True),
}

FORMS = {
    "clean": CLEAN,
    "byte-order mark": "\ufeff" + CLEAN,
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16 without a mark": CLEAN.encode("utf-16-be"),
    "UTF-32": CLEAN.encode("utf-32"),
    "UTF-16 in gzip": gzip.compress(CLEAN.encode("utf-16")),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "doubled line ends": CLEAN.replace("\n", "\r\r\n"),
    "no final line end": CLEAN.rstrip(),
    "empty rows": CLEAN.replace("db", '\n  \n,,\n"","",""\ndb') + "\n\n",
    "comments": "# made, by hand\n" + CLEAN.replace("db", "# a,1,2\n#note\n#a,b,c\ndb"),
    "title": "Outages, 2024\n\n" + CLEAN,
    "padded title": "Outages,,\nExported,2024,\n,,\n" + CLEAN,
    "header case": CLEAN.replace("host,start,end", " HOST ,Start ,End"),
    "header in a comment": "#" + CLEAN,
    "header again": CLEAN.replace("db", "\ufeffhost,start,end\ndb"),
    "semicolons": CLEAN.replace(",", ";"),
    "tabs": CLEAN.replace(",", "\t"),
    "pipes": CLEAN.replace(",", "|"),
    "spaces": QUOTED.replace(",", " "),
    "runs of blanks": "  " + QUOTED.replace(",", " \t  ").replace("\n", " \n\t"),
    "space after commas": QUOTED.replace(",", ", "),
    "aligned pipes": CLEAN.replace(",", "  | "),
    "Excel's sep line": "sep=;\n" + CLEAN.replace(",", ";"),
    "all quoted": '"' + CLEAN.replace(",", '","').replace("\n", '"\n"')[:-1],
    "trailing delimiters": CLEAN.replace("\n", ",\n"),
    "trailing delimiters in rows": "host,start,end\n" + BODY.replace("\n", ",\n"),
    "trailing delimiter in the header": "host,start,end,\n" + BODY,
    "bad bytes in an unused column": CLEAN.encode().replace(b"\n", b",\xff\n"),
}


@pytest.mark.parametrize("form", FORMS)
def test_by_name(write, engine, form):
    assert read(write(FORMS[form]), "start", "end", key="host")[:2] == (ROWS, [])


@pytest.mark.parametrize("form", [form for form in FORMS if form != "header case"])
def test_by_number(write, form):
    assert read(write(FORMS[form]), 2, 3, key=1)[:2] == (ROWS, [])


@pytest.mark.parametrize("form", FORMS)
def test_labels_alone(write, form):
    found = read(
        write(FORMS[form].replace("#a,b,c\n", "") if form == "comments" else FORMS[form]),
        label="host",
    )
    assert found[:2] == ([row[:1] for row in ROWS], [])


@pytest.mark.parametrize("title", ["", "Outages,,\n,,\n", "# host,start,end\n"])
def test_without_a_header(write, title):
    assert read(write(title + BODY), 2, 3, key=1)[:2] == (ROWS, [])
    assert read(write(title + BODY), label=1).rows == [row[:1] for row in ROWS]


@pytest.mark.parametrize(
    "first", ["1.5,3", "$5,$6", ".,.", "#N/A,#N/A", "x,3", "NA,NA", "3,", "9", "5,1"]
)
def test_a_bad_first_row_is_not_taken_for_a_header(write, first):
    found = read(write(f"{first}\n1,2\n3,4\n"), 1, 2)
    assert (found.rows, [bad.line for bad in found.bad]) == ([(1, 2), (3, 4)], [1])


def test_a_bad_row_under_the_header_is_not_taken_for_one(write):
    assert [bad.line for bad in read(write("start,end\nfoo,bar\n1,2\n"), 1, 2).bad] == [2]


def test_one_column_of_text(write):
    path = write("New York\nSan Jose\nRome\n\nNew York\n", "cities.txt")
    assert read(path, label=1) == ([("New York",), ("San Jose",), ("Rome",), ("New York",)], [], 1)
    assert read(write("name\nname\nb\n"), label="name").rows == [("name",), ("b",)]
    path = write("user_id\nann\nbob\n")
    with pytest.raises(InputError, match="--header or --no-header"):
        read(path, label=1)
    assert len(read(path, label=1, dialect=Dialect(header=True)).rows) == 2
    assert len(read(path, label=1, dialect=Dialect(header=False)).rows) == 3


def test_keys_stay_as_typed(write):
    keys = ["NA", "007", "7", "null", "track7", "7.0", " 7", "", "e\u0301", "é", "total"]
    path = write("k,a,b\n" + "".join(f"{key},1,2\n" for key in keys))
    assert [row[0] for row in read(path, "a", "b", key="k").rows] == keys


def test_a_key_that_starts_like_a_comment(write):
    path = write("k,a,b\n#general,1,2\nx,3,4\n")
    assert "--comments or --no-comments" in read(path, "a", "b", key="k").reasons[0]
    for comments, keys in (True, ["x"]), (False, ["#general", "x"]):
        found = read(path, "a", "b", key="k", dialect=Dialect(comments=comments))
        assert [row[0] for row in found.rows] == keys


def test_logs_with_free_text_at_the_end(write):
    path = write("1 5 ok\n2 6 took a while\n3 7 ok\n4 8", "trace")
    found = read(path, 1, 2)
    assert sorted(found.rows) == [(1, 5), (2, 6), (3, 7)]
    assert [bad.record for bad in found.bad] == ["4 8"]


def test_each_kind_of_bad_row_has_its_facts(write):
    text = b'k,a,b\nx,1,2\nx,1\nx,1,2,3\nx,9,3\nx,,3\n\xe9,1,2\nx,4,5\n"x,1,2\n'
    found = read(write(text), "a", "b", key="k")
    assert found.rows == [("x", 1, 2), ("x", 4, 5)]
    facts = [(bad.line, bad.column, bad.text, bad.reason.split(":")[0]) for bad in found.bad]
    assert facts[:5] == [
        (3, None, "x,1", "has the wrong number of fields"),
        (4, None, "x,1,2,3", "has the wrong number of fields"),
        (5, "b", "3", "is before the start"),
        (6, "a", "", "is missing"),
        (7, "k", "\\xe9", "is not UTF-8"),
    ]
    assert "quote that is not closed" in found.bad[5].reason
    assert [text[bad.offset :][:3] for bad in found.bad[:3]] == [b"x,1", b"x,1", b"x,9"]


@pytest.mark.parametrize("delimiter", ",\t")
def test_a_row_of_totals_is_not_data(write, delimiter):
    found = read(
        write((CLEAN + "Total,12,37\n").replace(",", delimiter)), "start", "end", key="host"
    )
    assert found.rows == ROWS
    assert "totals" in found.reasons[0]


@pytest.mark.parametrize("encoding", ["cp1252", "cp1251", "shift_jis"])
def test_legacy_code_pages(write, encoding):
    key = {"cp1252": "café", "cp1251": "сервер", "shift_jis": "表ソ"}[encoding]
    path = write(f"k,a,b\n{key},1,2\n".encode(encoding))
    assert "--encoding" in read(path, "a", "b", key="k").reasons[0]
    assert read(path, "a", "b", key="k", dialect=Dialect(encoding=encoding)).rows == [(key, 1, 2)]


@pytest.mark.parametrize("suffix", ARCHIVES)
def test_archives(write, suffix):
    pack = ARCHIVES[suffix]
    first, second = (
        pack(CLEAN.encode()),
        pack("".join(f"k,{i},{i}\n" for i in range(9000)).encode()),
    )
    for name in f"log.csv.{suffix}", "no-suffix":
        assert len(read(write(first + second, name), "start", "end").rows) == 9003
    whole = first + second
    middle = len(first) + len(second) // 2
    damaged = [whole[:cut] for cut in (0, 1, 5, len(first) - 1, len(first) + 3, middle, -1)]
    damaged += [whole[:at] + b"\xff\x00\xff\x00" + whole[at + 4 :] for at in (0, len(first))]
    if suffix != "zst":  # Arrow writes zstd without a checksum.
        damaged.append(whole[:middle] + b"\xff\x00\xff\x00" + whole[middle + 4 :])
    for data in damaged:
        with pytest.raises(InputError, match=rf"log\.{suffix}"):
            read(write(data, f"log.{suffix}"), "start", "end")


@pytest.mark.parametrize(
    "content",
    ["", "\n\n", "\ufeff", "# nothing\n", "host,start,end\n", gzip.compress(b"", mtime=0)],
)
def test_files_without_rows(write, content):
    assert read(write(content), "start", "end")[:2] == ([], [])


@pytest.mark.parametrize(
    ("content", "start", "message"),
    [
        (CLEAN, "begin", "no column 'begin'; the columns are 'host', 'start', 'end'"),
        ("Report\n\n" + CLEAN, "begin", "the columns are 'host', 'start', 'end'"),
        (CLEAN, 4, "no column 4"),
        ("1,2,3\n", "start", "no header, and the columns are 1 to 3"),
        ("start,start,end\n1,2,3\n", "start", "columns 1 and 2 are both called 'start'"),
        ("x,1,2\n" + CLEAN, "start", "line 1 is data, but the header is on line 2"),
        (b"PK\x03\x04....", "start", "spreadsheet"),
        (bytes(range(8)) * 100, "start", "not text"),
        (CLEAN.encode("utf-16")[:-1], "start", "cut off"),
    ],
)
def test_faults_of_a_whole_file(write, content, start, message):
    with pytest.raises(InputError, match=message) as error:
        read(write(content), start, 3)
    assert "log.csv" in str(error.value)


CELLS = st.text("a1 é", max_size=40) | st.sampled_from([",", "\n", "\r", "\r\n"])


@settings(max_examples=300)
@given(
    st.lists(st.tuples(CELLS, CELLS, CELLS), min_size=1, max_size=9),
    st.sampled_from(["\n", "\r\n"]),
)
def test_the_plain_splitter_agrees_with_arrow_or_declines(compiled, rows, line_end):
    block = Block("".join(",".join(row) + line_end for row in rows).encode())
    cutter = Cutter(Syntax(","), [2, 0, 2])
    found = cutter.even(block, 3)
    if all(set(cell).isdisjoint(",\r\n") for row in rows for cell in row):
        assert found is not None
    assert found is None or found == cutter.general(block, 3)


DIGITS = st.integers(1, 18).flatmap(lambda size: st.integers(0, 10**size - 1)).map(str)
NEAR_DIGITS = st.text("019/:- é", max_size=17)


@settings(max_examples=300)
@given(
    st.lists(st.tuples(DIGITS, DIGITS | DIGITS | NEAR_DIGITS), min_size=1, max_size=4),
    st.sampled_from(["\n", "\r\n"]),
)
def test_a_column_comes_as_integers_only_if_they_print_as_its_cells(compiled, rows, line_end):
    block = Block("".join(",".join(row) + line_end for row in rows).encode())
    found = Cutter(Syntax(","), [0, 1]).even(block, 2, numeric=[0, 1])
    for column, cells in zip(found, zip(*rows, strict=True), strict=True):
        plain = all(re.fullmatch("0|[1-9][0-9]{0,15}", cell) for cell in cells)
        assert column.to_pylist() == [int(cell) if plain else cell.encode() for cell in cells]


@pytest.mark.parametrize(
    "odd", ["0", "00", "07", "", "1:", "/1", "±1", "9" * 16, "1" * 17, "1" * 33]
)
def test_one_odd_cell_is_seen_in_every_place_of_a_long_column(compiled, odd):
    """Long columns are read several rows at a time."""
    numbers = [str(7**row)[: row % 16 + 1] for row in range(16, 47)]
    cutter = Cutter(Syntax(","), [0])
    read_as = int if odd in ("0", "9" * 16) else str.encode
    for place in range(len(numbers)):
        cells = [*numbers[:place], odd, *numbers[place + 1 :]]
        (column,) = cutter.even(Block("".join(f"{cell},0\n" for cell in cells).encode()), 2, [0])
        assert column.to_pylist() == list(map(read_as, cells))


@pytest.mark.parametrize("width", [1, 2, 17, 40, 70])
def test_fields_are_found_however_dense_they_are(compiled, width):
    rng = random.Random(width)
    rows = [[rng.choice(["", "", "", "x"]) for _ in range(width)] for _ in range(200)]
    block = Block("".join(",".join(row) + "\n" for row in rows).encode())
    columns = Cutter(Syntax(","), list(range(width))).even(block, width)
    found = zip(*(column.cast("string").to_pylist() for column in columns), strict=True)
    assert list(map(list, found)) == rows


def test_integer_columns_keep_their_other_roles_and_their_faults(write, engine):
    assert read(write("a,b\n7,9\n"), "a", "b", key="a", label="b").rows == [("7", "9", 7, 9)]
    (bad,) = read(write("a,b\n1,2\n9,3\n"), "a", "b").bad
    assert (bad.line, bad.column, bad.reason) == (3, "b", "is before the start")
    repeated = write("2023,2024\n1,5\n2023,2024\n")
    assert read(repeated, 1, 2, dialect=Dialect(header=True)) == ([(1, 5)], [], 2)


@pytest.mark.parametrize("row", ["#N/A,10", "#VALUE!,#REF!", "#12,NA", "#x,"])
def test_a_spreadsheet_error_is_no_comment(write, row):
    found = read(write(f"a,b\n{row}\n20,30\n"), "a", "b")
    assert (found.rows, [bad.record for bad in found.bad]) == ([(20, 30)], [row])


@pytest.mark.parametrize(
    ("text", "bad"),
    [
        ("d,id,v\nx,a,1\nx,b,2\n,Total,3\n", 1),
        ("v,id\n1,a\n2,b\n3,Total\n", 1),
        ("id,v\na,1\nb,2\nTotal,3\nExported 2024,\n", 2),
        ("id,v\nadd,1\nmul,2\nsum,50\n", 0),
    ],
)
def test_totals_go_by_their_sum_wherever_their_name_is(write, text, bad):
    found = read(write(text), label="id", value="v")
    assert (len(found.rows), len(found.bad)) == (2 if bad else 3, bad)


def test_names_that_are_digits(write):
    assert read(write("2023,2024\n1,5\n"), 2023, 2024, dialect=Dialect(header=True)).rows == [
        (1, 5)
    ]


def test_a_title_above_a_trace(write):
    assert read(write("Trace of disk one\n1 5\n2 6\n", "trace"), 1, 2) == ([(1, 5), (2, 6)], [], 1)
