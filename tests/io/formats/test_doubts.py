"""Lines with two readings give a note. Printed tables and clean files give none."""

import csv
import io
import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rangef0_beam import Dialect
from rangef0_beam.io import quoting
from tests.io.reading import notes, read


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("a 10 1000\nb 20 2000\nc d 30 3000\n", "line 3: 'c d 30 3000' is wider"),
        ("c d 30 3000\na 10 1000\nb 20 2000\n", "line 1: 'c d 30 3000' is wider"),
        ("a 1 2\n" * 20_000 + "# a b c d\n  c\td  3 4\n", "line 20002"),
        ("a 1 2 3\nb 2 3\nc 1 2 3\nd 1 2 3\n", "line 2: 'b 2 3' is narrower"),
    ],
    ids=["last", "first", "late", "narrow"],
)
def test_a_row_of_another_width(write, engine, text, said):
    assert said in notes(write(text), label=1, value=3)["uneven rows"]


def test_even_rows_and_free_text_after_the_values_are_quiet(write):
    assert not notes(write('a 1 2\n# a longer line\n\n"c d" 3 4\n'), label=1, value=3)
    assert not notes(write("1 5 ok\n2 6 took a while\n3 7 ok\n"), 1, 2)
    assert "line 2" in notes(write("1 5 ok\n2 6 000 ok\n"), 1, 2)["uneven rows"]


@pytest.mark.parametrize("delimiter", ",\t ")
@pytest.mark.parametrize("cell", ['"a"b"', r'"a\"b"', '""a""', '"a"b', '"""a"""b'])
def test_a_quote_inside_a_quoted_field(write, cell, delimiter):
    path = write(f'k,v\n"x",1\n{cell},2\n"y",3\n'.replace(",", delimiter))
    assert "line 3" in notes(path, label="k", value="v")["quote inside quotes"]
    assert not notes(path, label="k", value="v", dialect=Dialect(quotes=False))


def test_sound_quotes_are_quiet(write):
    text = 'k,v\n"a ""b""",1\n5" disk,2\n"c,"",d",3\n# so,"a"b,c\n"e\n""f",4\n'
    assert not notes(write(text), label="k", value="v")


@given(st.text('"",\na', max_size=14))
def test_early_closes_are_what_a_strict_parser_refuses(text):
    try:
        list(csv.reader(io.StringIO(text + "\n"), strict=True))
        refused = False
    except csv.Error as error:
        refused = "expected after" in str(error)
    found = quoting.early_closes(np.frombuffer(f"{text}\n".encode(), np.uint8), b",\n")
    assert bool(len(found)) == refused


TABLES = {
    "csv": "host,a,b\n----,--,--\nweb,0,9\ndb,20,29\n",
    "psql": " host | a  | b\n------+----+----\n web  |  0 |  9\n db   | 20 | 29\n(2 rows)\n\n",
    "MySQL": (
        "+------+----+----+\n| host | a  | b  |\n+------+----+----+\n| web  |  0 |  9 |\n"
        "| db   | 20 | 29 |\n+------+----+----+\n2 rows in set (0.00 sec)\n"
    ),
    "Spark": "+----+--+--+\n|host| a| b|\n+----+--+--+\n| web| 0| 9|\n|  db|20|29|\n+----+--+--+\n",
    "Markdown": "# Hosts\n\n| host | a | b |\n|:--|--:|:-:|\n| web | 0 | 9 |\n| db | 20 | 29 |\n",
    "tight Markdown": "|host|a|b|\n|-|-|-|\n|web|0|9|\n|db|20|29|\n",
    "open Markdown": "host | a | b\n--- | --- | ---\nweb | 0 | 9\ndb | 20 | 29\n",
    "SQL Server": "host a  b\n---- -- --\nweb   0  9\ndb   20 29\n\n(2 rows affected)\n",
    "sqlcmd -s,": "host ,a  ,b  \n-----,---,---\nweb  ,  0,  9\ndb   , 20, 29\n",
    "sqlcmd -W": "host,a,b\n----,-,-\nweb,0,9\ndb,20,29\n\n(2 row(s) affected)\n",
    "one rule": "host\ta\tb\n==========\nweb\t0\t9\ndb\t20\t29\n==========\n",
    "pages": "host a b\n---- - -\nweb 0 9\n\nhost a b\n---- - -\ndb 20 29\n\n2 rows selected.\n",
    "titled": "Hosts\n=====\n\nhost,a,b\n----,-,-\nweb,0,9\ndb,20,29\n",
}


@pytest.mark.parametrize("line_end", ["\n", "\r\n"])
@pytest.mark.parametrize("style", TABLES)
def test_printed_tables(write, style, line_end):
    path = write(TABLES[style].replace("\n", line_end), "table.txt")
    for key, start, end in ("host", "a", "b"), (1, 2, 3):
        found = read(path, start, end, key=key, split_size=20)
        assert found[:2] == ([("web", 0, 9), ("db", 20, 29)], [])
        assert read(path, label=key)[:2] == ([("web",), ("db",)], [])
        assert not notes(path, start, end, key=key)
        assert not notes(path, label=key)


@pytest.mark.parametrize(
    "text",
    [
        "   city\n----------\n New York\n -\n(2 rows)\n",
        "+----------+\n| city     |\n+----------+\n| New York |\n| -        |\n+----------+\n",
        "city,land\n----,----\nNew York,US\n-,-\n",
    ],
)
def test_printed_tables_of_text_alone(write, text):
    for label in "city", 1:
        assert read(write(text), label=label)[:2] == ([("New York",), ("-",)], [])


def test_a_frame_without_a_header(write):
    path = write("+---+---+\n| 0 | 9 |\n| 2 | 3 |\n+---+---+\n")
    assert read(path, 1, 2) == ([(0, 9), (2, 3)], [], 2)


def test_dashes_that_are_no_rule(write):
    assert read(write("referer\n-\nx\n---\n"), label="referer").rows == [("-",), ("x",), ("---",)]
    assert read(write("-\n-\n"), label=1).rows == [("-",), ("-",)]
    assert [bad.line for bad in read(write("start,end\n-,-\n1,2\n---,---\n"), 1, 2).bad] == [2, 4]
    quoted = write('k,a,b\n"see\n| x | y |\n|---|---|\n| 1 | 2 |\n",0,9\n')
    assert read(quoted, "a", "b").rows == [(0, 9)]


@pytest.mark.parametrize(
    "text",
    [
        "k,a,b\nx,0,9\n# of items,20,29\n",
        "# of items,20,29\nx,0,9\n",
        "# of items,20,29\n",
        "k\ta\tb\nx\t0\t9\n##\t20\t29\n",
        "x 0 9\n# 20 29\n",
    ],
)
def test_a_comment_with_the_shape_of_a_row(write, text):
    path = write(text)
    assert "--no-comments" in notes(path, 2, 3)["comment like a row"]
    assert (20, 29) in read(path, 2, 3, dialect=Dialect(comments=False)).rows
    for comments in True, False:
        assert not notes(path, 2, 3, dialect=Dialect(comments=comments))


def test_comments_among_labels(write):
    assert "comment like a row" in notes(write("k,a\nx,0\n# of items,20\n"), label="k")
    assert "comment like a row" in notes(write("k,a\nx,y\n# of items,z\n"), label="k")
    assert not notes(write("# by hand, today\nk,a\nx,0\n# by hand, today\n# end\n"), label="k")


@pytest.mark.parametrize(
    "regex",
    [
        r"(?P<a>\d+)",
        r"(?<!x)(?P<a>\d+)",
        r"^(?P<a>\d)",
        r"(?P<a>\d+).*",
        r"\b(?P<a>\d)",
        r"^x|(?P<a>\d)",
    ],
)
@pytest.mark.parametrize("line", ["12", "1 2", "é 12", "é 1 2"])
def test_several_matches_on_a_line(write, regex, line):
    found = notes(write(f"noise\n7\n{line}\n"), "a", "a", dialect=Dialect(regex=regex))
    assert bool(found) == (len(re.findall(regex, line)) > 1)
    assert all(f"line 3: '{line}' matches" in text for text in found.values())


def test_an_empty_match_is_no_second_one(write):
    assert not notes(write("a b\n"), label="a", dialect=Dialect(regex="(?P<a>.*)"))


def test_empty_labels(write):
    path = write("k,j,v\na,,1\nb,c,2\n")
    for label in "j", ["k", "j"]:
        assert "log.csv has rows whose label is empty" in notes(path, label=label)["empty label"]
    assert not notes(path, label="k")


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("mqsim_tpcc-small.trace", {"start": 3, "length": 4, "key": 2}),
        ("apache_combined.log.gz", {"label": "url", "value": "bytes"}),
        (
            "s3range_ros3.log",
            {
                "start": "a",
                "end": "b",
                "dialect": Dialect(regex=r"GET: Bytes (?P<a>\d+) - (?P<b>\d+)"),
            },
        ),
        ("refseq.chr1.exons.bed.gz", {}),
        ("pyranges_chipseq.bed", {}),
        ("microsoft_ipv4.txt", {}),
        ("github_downtime_windows.csv", {"start": "downtime_start", "end": "downtime_end"}),
        ("plotly_stocks.csv", {"label": "Date", "value": "Volume"}),
    ],
)
def test_real_files_are_quiet(real_data, name, options):
    assert not notes(real_data / name, **options)
