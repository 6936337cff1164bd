"""What was assumed, guessed or left out is said: under the table, with --json, and in a log."""

import pytest

from rangef0_beam import RangeF0, ReadRanges
from tests.running import answer, command, run

AB = "--start", "a", "--end", "b"


@pytest.mark.parametrize(
    ("text", "options", "said"),
    [
        ("a,b\n20241215,20250110\n20250105,20250205\n", (), "--time-format %Y%m%d."),
        ("a,b\n20250105093000,20250105100000\n", (), "--time-format %Y%m%d%H%M%S."),
        ("k,a,b\nsda,0,9\nSDA,0,9\n", ("--key", "k"), "The keys 'SDA' and 'sda' differ only"),
        ("k,a,b\nsda,0,9\nsda ,0,9\nx,0,1\n", ("--key", "k"), "'sda ' and 'sda'"),
        ("k,a,b\ncaf\u00e9,0,9\ncafe\u0301,0,9\n", ("--key", "k", "--key", "a"), "Unicode form"),
        ("a,b\n0,9\n", ("--epsilon", "0.1", "--epsilon=0.2"), "--epsilon was given 2 times"),
        ("a,b\n0,9\n", ("--header", "--no-header", "--header"), "--header was given 3 times"),
        (
            "a,b\n0,9\n0.5,9\n1.5,9\n9,0\n",
            ("--bad-rows", "bad.csv"),
            "3 of 4 rows were set aside, so the answers are for the rest. Most often, column a has "
            "a fraction",
        ),
    ],
)
def test_each_is_said_once_in_both_forms(write, tmp_path, monkeypatch, text, options, said):
    monkeypatch.chdir(tmp_path)
    job = "union", write(text), *AB, *options
    table, lines = command(*job), command(*job, "--json")
    assert (table.status, table.out.count(said), table.err) == (0, 1, "")
    assert (lines.status, lines.err.count(said), said in lines.out) == (0, 1, False)


def test_a_clean_file_gives_none(write):
    path = write("k,j,a,b\nx,1,20250101,20259999\ny,1,5,9\n")
    assert command("union", path, *AB, "--key", "k", "--key", "j", "--json").err == ""


def test_numbers_that_look_like_dates_can_be_read_as_dates(write):
    path = write("a,b\n20241215,20250110\n20250105,20250205\n")
    assert answer("union", path, *AB) == 8991
    assert answer("union", path, *AB, "--time-format", "%Y%m%d") == 53


def test_a_pipeline_logs_each_cause_once_however_many_files_show_it(write, caplog):
    paths = [write(f"k,a,b\n{key},20250101,20250102\n", f"{i}.csv") for i, key in enumerate("aAa")]
    reader = ReadRanges(paths, key="k", start="a", end="b")
    run(lambda p: p | reader | RangeF0.PerKey(), direct_num_workers=2)
    assert caplog.text.count("look like dates") == caplog.text.count("The keys 'A' and 'a'") == 1


def test_a_range_of_bytes_in_one_cell(write):
    path = write("url,range\n/a,bytes 0-599/2000\n/a,bytes=500-999\n/b,0-9\n")
    assert answer("union", path, "--label", "url", "--start", "range") == 1010
    error = command("union", write("r\nbytes=0-5\nbytes=0-9\nbytes=500-\n"), "--start", "r").err
    assert "line 4, column r: 'bytes=500-' is not one range with both its ends" in error


def test_a_condition_that_no_row_meets_is_told_even_with_json(write):
    job = "union", write("op,a,b\nR,0,9\nW,20,29\n"), "--start", "a", "--end", "b", "--json"
    assert "No row meets --where" in command(*job, "--where", "op=R,W").err
    status, out, err = command(*job, "--where", "op~^(R|W)$")
    assert (status, '"value": 20' in out, err) == (0, True, "")


@pytest.mark.parametrize("options", ["--end b --window 1M", "--extend 1M", "--length n"])
def test_a_capital_m_is_not_taken_for_minutes(write, engine, options):
    path = write("a,b,n\n2025-01-01T00:00,2025-01-01T00:05,1M\n")
    status, out, err = command("union", path, "--start", "a", *options.split())
    assert (status != 0, out) == (True, "")
    assert "month" in err
