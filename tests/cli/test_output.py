"""What the command prints and writes, and how it fails."""

import csv
import json
import os
import pty
import signal
import subprocess
import sys
from decimal import Decimal

import pyarrow.parquet as pq
import pytest

from tests.running import answer, answers, command

AB = "--start", "a", "--end", "b"
RANGEF0 = sys.executable, "-m", "rangef0_beam"


def test_the_table_says_how_ends_were_read(write):
    path = write("a,b\n1,1000\n")
    assert command("union", path, *AB).out.split()[:6] == [
        "covered",
        "bounds",
        "-------",
        "------",
        "1,000",
        "exact",
    ]
    assert "closed, [start, end]" in command("union", path, *AB).out
    assert "half-open, [start, end)" in command("union", path, *AB, "--half-open").out
    times = command("union", write("a,b\n2024-01-01 00:00,2024-01-02 01:00:01.5\n"), *AB).out
    assert "90,001.5  1d 1h 1.5s" in times


def test_many_keys_show_the_largest_and_the_way_to_the_rest(write):
    path = write("k,a,b\n" + "".join(f"key{i},1,{i}\n" for i in range(1, 200)))
    out = command("union", path, *AB, "--key", "k").out
    assert out.splitlines()[2].split()[:2] == ["key199", "199"]
    assert "key100 " not in out
    assert "20 largest of 199" in out
    assert "--json or --output" in out


@pytest.mark.extras
def test_users_text_stays_text(write, tmp_path):
    keys = ["=1+1", "@x", "+cmd", "-5", "[bold]b[/bold]", "\x1b[31mred", "$\\frac$", "\u202eé"]
    keys += ["'tis", "'-5"]
    path = write("k,a,b\n" + "".join(f"{key},1,2\n" for key in [*keys, "'@x"]))
    files = "--output", tmp_path / "out.csv", "--plot", tmp_path / "out.png"
    status, out, _ = command("union", path, *AB, "--key", "k", *files)
    assert status == 0
    assert all(shown in out for shown in ("[bold]b[/bold]", "\\x1b[31mred", "\\u202eé"))
    with open(tmp_path / "out.csv", encoding="utf-8") as file:
        written = {row["key"] for row in csv.DictReader(file)}
    assert written == {"'=1+1", "'@x", "'+cmd", "''@x", *keys[3:]}
    assert (tmp_path / "out.png").read_bytes().startswith(b"\x89PNG")
    assert "\x1b" not in command("union", write("a,b\n\x1b[2J,1\n"), *AB).err


def test_output_formats_keep_every_digit(write, tmp_path):
    path = write(f"k,j,a,b\nx,1,0,{10**30}.25\ny,2,0,1\n")
    for name in "out.jsonl", "out.csv", "new/out.parquet":
        keys = "--key", "k", "--key", "j"
        printed = command(
            "union", path, *AB, *keys, "--decimals", 2, "--json", "--output", tmp_path / name
        )
    big = Decimal(f"{10**30}.25")
    assert (tmp_path / "out.jsonl").read_text() == printed.out
    assert (tmp_path / "out.csv").read_text().splitlines()[:2] == [
        "key_1,key_2,value,lower,upper,exact",
        f"x,1,{big},{big},{big},true",
    ]
    assert pq.read_table(tmp_path / "new/out.parquet")["value"].to_pylist() == [big, 1]
    answers("union", write(""), *AB, "--key", "k", "--output", tmp_path / "none.parquet")
    assert pq.read_table(tmp_path / "none.parquet").shape == (0, 5)


@pytest.mark.parametrize("name", ["bad.jsonl", "bad.csv", "bad.parquet"])
def test_bad_rows_are_set_aside_and_counted(write, tmp_path, name):
    path, bad = write("a,b\n10,5\n0,2\n\n3,null\n"), tmp_path / name
    out = command("union", path, *AB, "--bad-rows", bad).out
    assert "5 rows in 1 file: 1 used, 2 set aside, 2 skipped" in out
    status, out, err = command("union", path, *AB, "--bad-rows", bad, "--json")
    assert (status, json.loads(out)["value"]) == (0, 3)
    assert "2 bad rows set aside" in err
    if name.endswith("parquet"):
        rows = pq.read_table(bad).to_pylist()
    else:
        lines = bad.read_text().splitlines()
        rows = list(csv.DictReader(lines) if name.endswith("csv") else map(json.loads, lines))
    assert [str(value) for value in rows[1].values()] == [
        str(path),
        "5",
        "14",
        "b",
        "null",
        "is not a number",
        "3,null",
    ]
    assert len(rows) == 2


def test_lines_that_a_regex_skips_are_reported(write):
    status, _, err = command(
        "union", write("x\n1-2\n"), *AB, "--regex", r"(?P<a>\d)-(?P<b>\d)", "--json"
    )
    assert (status, err) == (0, "rangef0: 1 of 2 lines did not match --regex.\n")


@pytest.mark.parametrize(
    ("content", "options", "status", "message"),
    [
        ("a,b\n0,2\n10,5\n", AB, 1, "log.csv, line 3, column b: '5' is before the start"),
        ("a,b\n1.5,3\n", AB, 1, "--decimals"),
        ("a,b\n1,2\n", ("--start", "x", "--end", "b"), 1, "the columns are 'a', 'b'"),
        ("a,b\n1,2\n", ("--start", "a"), 1, "needs --end or --length"),
        ("a,b\n1,2\n", (*AB, "missing.csv"), 1, "there is no file missing.csv"),
        ("a,b\n1,2\n", (*AB, "--epsilom", "0.1"), 2, "did you mean --epsilon?"),
        ("a,b\n1,2\n", (*AB, "--half"), 2, "no option --half"),
        ("a,b\n1,2\n", (*AB, "--direct_num_worker=2"), 2, "did you mean --direct_num_workers?"),
        ("a,b\n1,2\n", (*AB, "--direct_num_workers", "x"), 2, "invalid int value"),
        ("a,b\n1,2\n", (*AB, "--table-mb", "0"), 2, "at least 1"),
        ("a,b\n1,2\n", (*AB, "--epsilon", "5"), 2, "epsilon must be"),
        ("a,b\n1,2\n", (*AB, "--length", "b"), 2, "not both"),
        ("a,b\n1,2\n", ("--start", 0, "--end", 1), 2, "numbered from 1"),
        ("a,b\n1,2\n", (*AB, "--timezone", "Mars"), 2, "no time zone"),
        ("a,b\n1,2\n", (*AB, "--regex", "("), 2, "regex is not valid"),
        ("a,b\n1,2\n", (*AB, "--output", "x.xlsx"), 2, "by suffix"),
        ("a,b\n1,2\n", (*AB, "--output", "log.csv"), 2, "would overwrite the input"),
        ("a,b\n1,2\n", (*AB, "--runner", "NoSuchRunner"), 2, "NoSuchRunner"),
    ],
)
def test_one_clear_message(write, tmp_path, monkeypatch, content, options, status, message):
    monkeypatch.chdir(tmp_path)
    outcome = command("union", write(content), *options, "--save", "store")
    assert outcome[:2] == (status, "")
    assert message in outcome.err
    assert outcome.err.count("\n") == 1
    assert os.listdir(tmp_path) == ["log.csv"]


def test_a_negative_value_in_a_norm_has_its_place(write):
    err = command("max-dominance", write("k,v\na,-1\n"), "--label", "k", "--value", "v").err
    assert "line 2, column v: '-1' is negative" in err


def test_files_in_different_units_are_refused(write):
    numbers, days = write("k,a,b\nx,1,2\n"), write("k,a,b\ny,2024-01-01,2024-01-02\n", "days.csv")
    job = "union", *AB, "--key", "k", days
    assert answer(*job, write("k,a,b\n", "empty.csv")) == 2
    assert f"{days} holds days, and {numbers} holds plain numbers" in command(*job, numbers).err


def test_beams_options_pass_through_wherever_they_stand(write):
    beam = (
        "--direct_running_mode",
        "multi_threading",
        "--direct_num_workers=2",
        "--no_pipeline_type_check",
    )
    assert answer("union", *beam, write("a,b,n\n1,2,x\n"), *AB, "--label", "n") == 2


def test_standard_input_with_nothing_extra_when_piped():
    def piped(text):
        line = [*RANGEF0, "union", "-", *AB, "--json"]
        return subprocess.run(line, input=text, capture_output=True, text=True, check=False)

    good, bad = piped("a,b\n1,10\n"), piped("a,b\n1,x\n")
    assert (good.returncode, json.loads(good.stdout)["value"], good.stderr) == (0, 10, "")
    message = "rangef0: error: standard input, line 2, column b: 'x' is not a number\n"
    assert (bad.returncode, bad.stdout, bad.stderr) == (1, "", message)


def test_progress_on_a_terminal_and_a_clean_stop(write, tmp_path):
    path = write("a,b\n" + "".join(f"{i}0,{i}5\n" for i in range(600_000)))
    (tmp_path / "scratch").mkdir()
    terminal, child = pty.openpty()
    slow = {"RANGEF0_ENGINE": "python", "TMPDIR": str(tmp_path / "scratch"), "TERM": "xterm"}
    line = [*RANGEF0, "union", path, *AB, "--output", tmp_path / "out.csv"]
    with subprocess.Popen(line, stdout=subprocess.PIPE, stderr=child, env=os.environ | slow) as job:
        os.close(child)
        seen = b""
        while b" rows" not in seen:
            seen += os.read(terminal, 4096)
        job.send_signal(signal.SIGINT)
        while b"rangef0: stopped" not in seen:
            seen += os.read(terminal, 4096)
        assert (job.wait(), job.stdout.read()) == (130, b"")
    os.close(terminal)
    assert b"Traceback" not in seen
    assert sorted(os.listdir(tmp_path)) == ["log.csv", "scratch"]
    assert os.listdir(tmp_path / "scratch") == []


@pytest.mark.extras
def test_help_and_version(compiled):
    assert "compiled engine" in command("--version").out
    assert command("union", "--help").status == 0
    assert "invalid choice" in command("onion").err


@pytest.mark.parametrize(
    ("text", "warns"),
    [
        ("country,city\nFR,Paris\nDE,Bonn\n", True),
        ("deadbeef\n1234\n5678\n", True),
        ("New York\nNew Delhi\n", True),
        ("a\nb\na\n", False),
        ("a,1\nb,2\n", False),
        ("user,n\na,1\n", False),
    ],
)
def test_a_guess_about_the_first_row_is_reported_even_with_json(write, text, warns):
    status, _, err = command("distinct", write(text, "list.txt"), "--label", 1, "--json")
    assert (status, "by a guess" in err) == (0, warns)
