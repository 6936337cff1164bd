"""Workbooks, written by XlsxWriter or from XML, and generated."""

import re
import struct
import sys
from contextlib import contextmanager
from datetime import date, datetime, time, timedelta

import pytest

from rangef0_beam import Dialect, InputError, ReadRanges
from rangef0_beam.columns.question import Question
from rangef0_beam.io import paths
from rangef0_beam.io.formats import xlsx
from rangef0_beam.io.formats.xlsx import survey
from rangef0_beam.io.source import Source
from tests.io.formats.workbooks import SHEET, STRINGS, parts, zipped
from tests.io.reading import notes, read, tallied
from tests.running import answer, command, run

pytestmark = pytest.mark.extras

TABLE = [["k", "a", "b"], ["x", 0, 9], ["y", 20, 29]]
ROWS = [("x", 0, 9), ("y", 20, 29)]
FORMATS = {datetime: "d/m/yy h:mm", date: "d/m/yy", time: "h:mm", timedelta: "[h]:mm:ss"}
ONE_ROW = '<row r="1"><c r="A1"><v>0</v></c><c r="B1"><v>9</v></c></row>'


@pytest.fixture
def book(tmp_path):
    """Gives the first sheet, filled with rows, to be added to. `book.path` is the file."""
    import xlsxwriter

    def fill(workbook, name, rows, top=0, left=0):
        sheet = workbook.add_worksheet(name)
        for down, row in enumerate(rows, top):
            for across, cell in enumerate(row, left):
                style = workbook.add_format({"num_format": FORMATS.get(type(cell), "General")})
                sheet.write(down, across, cell, style)
        return sheet

    @contextmanager
    def book(rows, top=0, left=0, others=(), **options):
        with xlsxwriter.Workbook(book.path, options) as book.workbook:
            yield fill(book.workbook, "Log", rows, top, left)
            for name, more in dict(others).items():
                sheet = fill(book.workbook, name, more)
                if name == "Old":
                    sheet.hide()

    def saved(*arguments, **options):
        with book(*arguments, **options):
            return book.path

    book.path, book.saved = tmp_path / "log.xlsx", saved
    return book


def faults(found):
    return [(bad.line, bad.column, bad.reason) for bad in found.bad]


@pytest.mark.parametrize("inline", [False, True])
def test_a_title_blank_rows_and_a_repeated_header_are_skipped(book, inline):
    rows = [["Outages"], ["Printed", date(2024, 3, 1)], [], *TABLE[:2], [" "], TABLE[0], TABLE[2]]
    path = book.saved(rows, top=1, left=3, constant_memory=inline)
    for columns in {"start": "A", "end": "b", "key": "k"}, {"start": 5, "end": 6, "key": 4}:
        assert read(path, **columns) == (ROWS, [], 7)
        assert not notes(path, **columns)
    with pytest.raises(InputError, match=r"no column 'c'; .* 'k', 'a', 'b' \(sheet 'Log'\)$"):
        read(path, "a", "c")


def test_it_is_told_by_content_and_text_under_its_name_is_text(book, write):
    path = write(book.saved(TABLE).read_bytes(), "download")
    assert read(path, "a", "b", key="k").rows == ROWS
    assert xlsx.names(Source(*paths.find([str(path)]), Question(), Dialect(), 1)).own == TABLE[0]
    assert read(write("a,b\n0,9\n", "export.xlsx"), "a", "b").rows == [(0, 9)]
    with pytest.raises(InputError, match="has a password"):
        read(write(b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(99), "a.xlsx"), "a", "b")
    with pytest.raises(InputError, match="not an xlsx workbook"):
        read(write(zipped({"[Content_Types].xml": b"<Types/>"}), "a.docx"), "a", "b")


@pytest.mark.parametrize("from_1904", [False, True])
def test_real_dates_and_times_read_as_their_text_does(book, write, from_1904):
    first, second = datetime(2024, 3, 1), datetime(2024, 3, 2, 8, 30, 1, 250000)
    rows = [
        ["in", "out", "day", "clock", "long", "last"],
        [first, first + timedelta(1), first.date(), time(9, 15), timedelta(1.5), date(2024, 3, 9)],
        [second, "2024-03-03 01:00", second.date(), time(0, 0, 7), time(0, 30), date(2024, 3, 9)],
    ]
    path = book.saved(rows, date_1904=from_1904)
    text = write("".join('"' + '","'.join(map(str, row)) + '"\n' for row in rows))
    for columns in (
        {"start": "in", "end": "out"},
        {"start": "day", "end": "last"},
        {"start": ("day", "clock"), "length": "long"},
    ):
        options = {**columns, "dialect": Dialect(timezone="Europe/Paris")}
        assert read(path, **options) == read(text, **options)
        assert len(read(path, **options).rows) == 2


def test_serial_numbers_count_from_the_workbooks_own_epoch(book):
    path = book.saved([["a", "b"], [43890, datetime(2024, 3, 1, 0, 0, 1)]], date_1904=True)
    start = (date(2024, 3, 1) - date(1970, 1, 1)).days * 86400 * 10**9
    found = read(path, "a", "b", dialect=Dialect(time_format="excel"))
    assert found.rows == [(start, start + 10**9 - 1)]


def test_options_for_typed_text_do_not_spoil_real_values(book):
    path = book.saved([["a", "b"], [1.234, "2,5"]])
    for dialect in Dialect(), Dialect(decimal_mark=","):
        assert read(path, "a", "b", decimals=3, dialect=dialect).rows == [(1234, 2499)]
    told = Dialect(time_format="%d/%m/%Y")
    for end in date(1970, 2, 1), "01/02/1970":
        path = book.saved([["a", "b"], [date(1970, 1, 2), end]])
        assert read(path, "a", "b", dialect=told).rows == [(1, 31)]


def test_numbers_as_labels_and_long_ids(book):
    ids = [
        7,
        "007",
        0.1 + 0.2,
        1e-7,
        True,
        10**15 - 1,
        "12345678901234567891",
        12345678901234567891,
    ]
    found = read(book.saved([["id"], *([one] for one in ids)]), label="id")
    spelled = ["7", "007", "0.3", "0.0000001", "true", "9" * 15, "12345678901234567891"]
    assert found.rows == [(one,) for one in spelled]
    assert faults(found) == [(9, "id", "is too long for a spreadsheet's number: store ids as text")]
    assert "rounded ids" in notes(book.saved([["id"], [4111111111111110]]), label="id")
    assert not notes(book.saved([["id"], [4111111111111110], [4111111111111111]]), label="id")


def test_formulas_and_errors(book):
    with book([*TABLE, ["z", 1], ["z", 1], [None, 1, 2], ["z", 1]]) as sheet:
        sheet.write_formula("C4", "=B4+1", None, 2)
        sheet.write_formula("C5", "=B5+1")
        sheet.write_formula("A6", "=1/0", None, "#DIV/0!")
        sheet.write_formula("C7", "=B7+1", None, "")
        sheet.write_formula("E2", "=NA()", None, "#N/A")
    found = read(book.path, "a", "b", key="k")
    assert found.rows == [*ROWS, ("z", 1, 2)]
    never, error = survey.UNCALCULATED.reason, "is an error in the spreadsheet"
    assert faults(found) == [(5, "b", never), (6, "k", error), (7, "b", never)]
    assert str(found.bad[1]).endswith(f"row 6, column k: '#DIV/0!' {error}")
    _, bad, tally = tallied(book.path, "a", "b", where=["k!=#DIV/0!", "b>5"])
    assert ([one.line for one in bad], tally.rows_left_out, tally.rows_used) == ([5, 7], 2, 2)


@pytest.mark.parametrize(
    ("days", "mark"), [(-0.75, survey.NEGATIVE), (1 - 1e-12, survey.WHOLE_DAY)]
)
def test_a_time_is_not_wrapped_round_midnight(book, days, mark):
    with book([["a", "n"], [datetime(2024, 3, 1, 22)]]) as sheet:
        sheet.write("B2", days, book.workbook.add_format({"num_format": "h:mm"}))
    assert faults(read(book.path, "a", length="n")) == [(2, "n", mark.reason)]


def test_rows_of_totals_are_bad_rows(book):
    with book([*TABLE, ["both"], ["z", 1, 2]]) as sheet:
        sheet.write_formula("B4", "=SUBTOTAL(9,B2:B3)", None, 20)
        sheet.write_formula("C4", "=SUM(C2:C3)", None, 38)
        sheet.write_formula("D3", "=SUM(C$2:C3)", None, 38)  # A running total.
        sheet.write_formula("F5", "=SUM(F1:F4)", None, 1)  # Beside the table.
        sheet.write("D1", "so far")
    assert faults(read(book.path, label="k")) == [(4, None, survey.SUM.reason)]
    found = read(book.saved([*TABLE, ["Total", 20, 38]]), "a", "b", key="k")
    assert (found.rows, faults(found)) == (ROWS, [(4, None, survey.SUM.reason)])


def test_merged_cells(book):
    with book(
        [[], [None, "a", "b"], [None, 0, 9], [None, 20, 29], [], ["y", 1], ["z", 2]]
    ) as sheet:
        ranges = {"A1:A2": "k", "B1:C1": "range", "A3:A4": "x", "A5:C5": "April", "C6:C7": 5}
        for cells, value in ranges.items():
            sheet.merge_range(cells, value)
    found = read(book.path, "a", "b", key="k")
    assert found.rows == [("x", 0, 9), ("x", 20, 29), ("y", 1, 5), ("z", 2, 5)]
    assert [bad.line for bad in found.bad] == [5]
    assert "such as A3" in notes(book.path, "a", "b", key="k")["merged cells"]
    assert read(book.path, label="k").rows == [("x",), ("x",), ("y",), ("z",)]
    assert [bad.line for bad in read(book.path, label="k", value="b").bad] == [5, 7]


def test_hidden_rows_are_read_with_a_note(book):
    with book(TABLE) as sheet:
        sheet.set_row(1, options={"hidden": True})
    assert read(book.path, "a", "b", key="k").rows == ROWS
    assert list(notes(book.path, "a", "b")) == ["hidden rows"]


def test_a_sheet_is_chosen_only_if_no_other_could_be_meant(book):
    other = [["a", "b"], [1, 2]]
    assert not notes(book.saved(TABLE, others={"Blank": []}), "a", "b")
    path = book.saved([["About this file"]], others={"Old": other, "Data": TABLE})
    assert read(path, "a", "b", key="k").rows == ROWS
    assert "and not 'Log', 'Old' (hidden)" in notes(path, "a", "b")["other sheets"]
    with pytest.raises(InputError, match=r"no sheet has .*'Data' has 'k', 'a', 'b'"):
        read(path, "a", "c")
    path = book.saved(TABLE, others={"Old": TABLE, "May": other, "1": other})
    with pytest.raises(InputError, match=r"--sheet; the sheets are 'Log', 'Old' \(hidden\), 'May'"):
        read(path, "a", "b")
    for sheet, count in ("old", 2), ("May", 1), ("2", 1), (1, 2), ("1", 1):
        assert len(read(path, "a", "b", dialect=Dialect(sheet=sheet)).rows) == count
    with pytest.raises(InputError, match="there is no sheet 'June'; the sheets are 'Log'"):
        read(path, "a", "b", dialect=Dialect(sheet="June"))
    assert read(book.saved([]), "a", "b") == ([], [], 0)


def test_the_search_of_sheets_is_bounded(book):
    path = book.saved(TABLE, others={f"S{number}": [] for number in range(200)})
    with pytest.raises(InputError, match=r"choose a sheet with --sheet.* and 181 more"):
        read(path, "a", "b")


def test_the_command_and_the_reader_take_the_sheet(book):
    path = book.saved([["a", "b"], [1, 2]], others={"May": TABLE})
    assert answer("union", path, "--sheet", "May", "--start", "a", "--end", "b") == 20
    told = Dialect(sheet="May")
    batches = run(lambda p: p | ReadRanges(str(path), start="a", end="b", key="k", dialect=told))
    assert [tuple(row.values()) for one in batches for row in one.to_pylist()] == ROWS


def test_cells_with_a_prefix_and_without_places(write):
    rows = "<row/><row><c/><c><v>0</v></c><c><v>9</v></c></row><row><c/><c><v>1</v></c>"
    content = parts(rows + '<c t="e"><v>#REF!</v></c></row>')
    content[SHEET] = re.sub(rb"<(/?)", rb"<\1x:", content[SHEET]).replace(b"xmlns", b"xmlns:x")
    found = read(write(zipped(content), "a.xlsx"), 2, 3)
    assert (found.rows, [(bad.line, bad.text) for bad in found.bad]) == ([(0, 9)], [(3, "#REF!")])


def _claiming(size):
    data = bytearray(zipped(parts(ONE_ROW)))
    struct.pack_into("<I", data, data.rindex(b"PK\x01\x02") + 24, size)
    return bytes(data)


def _with(name, old, new):
    content = parts(ONE_ROW)
    return zipped(content | {name: content[name].replace(old, new)})


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: zipped(parts(ONE_ROW))[:-30], "cut off or corrupt"),
        (lambda: _with(SHEET, b"</sheetData></worksheet>", b""), "cut off or corrupt"),
        (lambda: _with(SHEET, b"<row", b"</sheetData><row"), "cut off or corrupt"),
        (lambda: _claiming(99), "corrupt"),
        (lambda: _claiming(2**31), "unpacks to 2,048 MiB"),
        (lambda: _claiming(2**26), "200 times its size"),
        (lambda: _with(SHEET, b"B1", b"XFD1048576"), "from A1 to XFD1048576, past the limit"),
        (lambda: _with(SHEET, b'r="B1"', b"r = 'XFD99999'"), "past the limit"),
        (lambda: _with(SHEET, b"B1", b"B4000000"), "no cell B4000000"),
        (lambda: _with(SHEET, b"<worksheet", b"<!DOCTYPE a><worksheet"), "document type"),
        (lambda: _with(STRINGS, b'"0"', b'"99999999999"'), "limit of 25,000,000 strings"),
        (lambda: zipped(parts("<a>" * 999)), "deeper than the limit"),
        (
            lambda: zipped(parts('<c r="A1" t="s"><v>0</v></c>' * 2000, ["x" * 2**20])),
            "hold more than the limit of 1 GiB",
        ),
    ],
)
def test_damage_and_what_is_past_a_limit_are_refused(write, make, message):
    with pytest.raises(InputError, match=message):
        read(write(make(), "a.xlsx"), 1, 2)


def test_without_the_extra_the_error_names_it(write, monkeypatch):
    monkeypatch.setitem(sys.modules, "python_calamine", None)
    with pytest.raises(InputError, match=r"rangef0-beam\[xlsx\]"):
        read(write(zipped(parts(ONE_ROW)), "a.xlsx"), 1, 2)


def test_midnights_that_are_shown_as_times_are_days_with_a_note(book):
    def job(kind, *options):
        path = book.saved([["a", "b"], [kind(2025, 3, 1), kind(2025, 3, 2)]])
        return "union", path, "--start", "a", "--end", "b", *options

    assert (answer(*job(datetime)), answer(*job(date))) == (2, 2)
    assert "at midnight" in command(*job(datetime)).out
    assert "at midnight" not in command(*job(date)).out
    assert answer(*job(datetime, "--time-format", "%Y-%m-%d %H:%M")) == 86400
