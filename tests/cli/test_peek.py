import gzip
import json
import subprocess

import pytest

from rangef0_beam.io import streams
from rangef0_beam.io.formats.json_document import reading
from tests.io.formats.samples import SAMPLES
from tests.io.formats.test_every_format import EACH
from tests.io.formats.workbooks import zipped
from tests.running import answers, command


@pytest.fixture
def write(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def write(content, name="t.csv"):
        (path := tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return name

    return write


def peek(*words):
    """The JSON, and the answer of the last line of the text, as a shell takes that apart."""
    status, out, err = command("peek", *words)
    assert status == 0, err
    assert all(line.isprintable() for line in out.split("\n"))
    script = "rangef0() { printf '%s\\0' \"$@\"; }\n" + out.splitlines()[-1]
    split = subprocess.run(["bash", "-c", script], capture_output=True, check=True).stdout
    (seen,) = answers("peek", *words)
    assert split.decode().split("\0")[:-1] == seen["arguments"]
    return seen, answers(*seen["arguments"])[0]["value"]


def kinds(seen):
    return {one["column"]: one["kind"] for one in seen["columns"]}


@pytest.mark.parametrize("name", EACH)
def test_each_format_is_shown_with_a_command_that_runs(write, name):
    sample = SAMPLES[name]
    seen, value = peek(write(sample.content, f"it's [a] $x/{sample.name}"))
    assert (seen["format"], len(seen["rows"]), seen["notes"]) == (name, 2, [])
    assert sample.column in kinds(seen)
    assert value in ((1, 2, 20, 29) if sample.ends else (20,))


def test_the_text(write):
    path = write("host,began,ended,ip\ndb,2025-01-01 10:00,2025-01-01 10:01,::1\n", "day=3/t.csv")
    assert command("peek", path).out.splitlines() == [
        "File:   day=3/t.csv",
        "Format: delimited (text separated by commas, with a header)",
        "",
        "column  kind              row 1",
        "host    text              db",
        "began   times             2025-01-01 10:00",
        "ended   times             2025-01-01 10:01",
        "ip      addresses         ::1",
        "day     numbers (folder)  3",
        "",
        "A command to start from, for how much is covered from began to ended:",
        "  rangef0 union day=3/t.csv --start began --end ended",
    ]


@pytest.mark.parametrize(
    ("text", "flags", "value"),
    [
        ("x 10 19\ny 30 39\n", (), 20),
        ("offset,bytes\n0,5\n3,5\n", (), 8),
        ("start,end\n0.5,2\n1,\n3,NA\n", (), 1.5),
        ("start;end\n0,5;2\n", ("--decimal-mark", ","), 1.5),
        ("start:end\n0:9\n", ("--delimiter", ":"), 10),
        ("user,url\nann,/a\nbob,/a\n", (), 2),
        ("user,url\nann,/a\nbob,/a\n", ("--no-header",), 3),
        ("who,what\nann,/a\nbob,/a\n", (), 2),
        ("#start,end\n0,9\n", (), 10),
        ("x,x,n,\na,b,1,2\nc,b,3,1\n", (), 2),
        ("-a b,n\nx,1\ny,2\n", (), 2),
        ('\x1b[2J\'!,n\n\x07\u202e,1\n"a\nb",2\n', (), 2),
        ("got '5' to 9\nother\n", ("--regex", r"'(?P<start>\d+)' to (?P<end>\d+)"), 5),
        ("in,out\n01/02/25,03/02/25\n", ("--time-format", "%d/%m/%y"), 3),
        ("note this a=1 and more words\n", ("--format", "logfmt"), 1),
        ("#separator \\x09\n#fields\tts\tduration\n17.5\t2.5\n18\t-\n", (), 2.5),
        ("ip\n10.0.0.0/30\n10.0.0.9\n", (), 5),
        ("10.0.0.1 500\n10.0.0.2 7\n", (), 2),
        ("[[10, 19], [30, 39]]", (), 20),
        ('[["start", "end"], [0, 9]]', (), 10),
        ('{"k": "a", "n": 1}\n{"n": 2}\n{"k": null}\n', (), 1),
    ],
)
def test_the_command_fits_the_file(write, text, flags, value):
    seen, found = peek(write(text, "t.txt"), *flags)
    assert found == value
    assert "--bad-rows" not in seen["arguments"]


def test_bad_rows_are_named_and_set_aside(write):
    seen, value = peek(write("start,end\n0,9\n1,2,3\n20,29\n"))
    assert value == 20
    assert "line 3" in seen["notes"][0]


@pytest.mark.parametrize("indent", [None, 1])
def test_the_longest_array_of_a_document_is_shown(write, indent):
    rows = [{"start": 0, "end": 9, "box": [1, 2]}] * 2
    whole = {"ids": [1, 2, 3], "few": [{"x": 1}], "data": {"all rows": rows}}
    path = write(json.dumps(whole, indent=indent), "t.json")
    seen, value = peek(path)
    assert (value, seen["arguments"][-2:]) == (10, ["--records", "data.all rows"])
    assert (kinds(seen)["box"], seen["rows"][0]) == ("lists", ["0", "9", None, "1", "2"])
    assert "'few' (1 item)" in seen["notes"][0]
    assert kinds(peek(path, "--records", "few")[0]) == {"x": "numbers"}


@pytest.mark.parametrize(
    ("head", "row"),
    [
        ("start,end,note\n", "0,9,{}\n"),
        ("#Fields: start end note\n", "0 9 {}\n"),
        ("[", '{{"start": 0, "end": 9, "note": "{}"}},'),
        ('{"rows": [\n', '{{"start": 0, "end": 9, "note": "{}"}},\n'),
    ],
)
@pytest.mark.long
def test_only_the_head_is_read(write, monkeypatch, head, row):
    """The file is cut off, which a reader that reached its end would refuse."""
    monkeypatch.setattr(reading, "_SEARCHED_BYTES", 2 * streams.CHUNK)
    rows = row.format("x" * 1000) * (20 * streams.CHUNK // 1000)
    (seen,) = answers("peek", write(gzip.compress((head + rows).encode(), 1)[:-9], "t.gz"))
    assert seen["arguments"][2:6] == ["--start", "start", "--end", "end"]


@pytest.mark.extras
def test_a_workbook_of_several_sheets(write):
    import xlsxwriter

    with xlsxwriter.Workbook("t.xlsx") as book:
        book.add_worksheet().write(0, 0, "Read me first.")
        for name, end in ("May 1", 9), ("June", 19):
            sheet = book.add_worksheet(name)
            for at, row in enumerate([["Shifts"], [], ["start", "end"], [0, end]]):
                sheet.write_row(at, 0, row)
    seen, value = peek("t.xlsx")
    assert (value, seen["arguments"][-1]) == (10, "May 1")
    assert "'June'" in seen["notes"][0]
    assert peek("t.xlsx", "--sheet", "June")[1] == 20


def test_folders_globs_and_archives(write):
    members = {"d=1/a.csv": b"start,end\n0,9\n", "d=2/b.csv": b"start,end\n20,29\n"}
    for name, content in members.items():
        write(content, f"-t/{name}")
    for given in "./-t", "./-t/*/*.csv", write(zipped(members), "t.zip"):
        seen, value = peek(given)
        assert (value, seen["files"], seen["rows"]) == (20, 2, [["20", "29", "2"]])
    seen, value = peek(write(zipped(members | {"README": b"Hello.\n"}), "mixed.zip"))
    assert (value, seen["arguments"][1]) == (10, "mixed.zip/d=2/b.csv")
    assert "README" in seen["notes"][0]


@pytest.mark.parametrize("text", ["", "# Nothing yet.\n", "[]"])
def test_a_file_without_rows(write, text):
    assert "no rows" in command("peek", write(text, "t.txt")).out
    assert answers("peek", "t.txt")[0]["command"] is None


def test_guesses_that_would_run_and_mislead(write):
    ranges = "#Fields: cs-uri-stem sc-range-start sc-range-end\n/a 0 99\n/b 0 99\n"
    assert peek(write(ranges, "ranges.log"))[1] == 200
    assert peek(write("at=info path=/a\nat=info path=/b\n", "app.log"))[1] == 2
    assert peek(write('{"ts":1700000000.5,"duration":2.0000000001}\n', "conn.json"))[1] == 2
    (seen,) = answers("peek", write('{"start":{"0":0,"1":20},"end":{"0":9,"1":29}}', "t.json"))
    assert seen["command"] is None
    assert "orient='records'" in seen["notes"][-1]
