"""The command, on a job server that Beam starts for it, prints and writes what it does alone."""

import json
import os
import signal
import socket
import subprocess
import sys

import pytest
from apache_beam.utils.subprocess_server import pick_port

from tests.runners import choices, jobs
from tests.running import Outcome, answers, command

RANGEF0 = sys.executable, "-m", "rangef0_beam"


def union(path):
    accuracy = f"--epsilon={jobs.ACCURACY['epsilon']}", "--reproducible"
    return "union", path, "--key=key", "--start=start", "--end=end", *accuracy


def launch(*arguments):
    """As a process of its own, since servers are stopped, and may print, at exit."""
    words = [*RANGEF0, *map(str, arguments)]
    done = subprocess.run(words, capture_output=True, encoding="utf-8", timeout=600)
    return Outcome(done.returncode, done.stdout, done.stderr)


@pytest.fixture
def flags(runner):
    """Workers as threads of the command, which is Beam's default for a local server."""
    return choices.flags(runner, workers_apart=False)


def test_answers_counters_bad_rows_and_the_store(runner, log, tmp_path):
    output, bad_rows, store = (tmp_path / name for name in ("a.jsonl", "bad.jsonl", "s.parquet"))
    job = *union(log.path), "--output", output, "--bad-rows", bad_rows, "--save", store

    def written():
        contents = output.read_text(), bad_rows.read_text(), answers("merge", store)
        for file in output, bad_rows, store:
            file.unlink()
        return contents

    here, files = command(*job), written()
    there = launch(*job, *choices.flags(runner))
    assert there.status == 0, there.err
    assert there.out == here.out
    assert "4,002 rows in 1 file: 4,000 used, 1 set aside, 1 skipped" in there.out
    assert written() == files
    assert not list(tmp_path.iterdir())


def test_a_bad_row_is_named_in_the_last_line(runner, log, tmp_path):
    """Workers in other processes write their own logs above it."""
    job = *union(log.path), "--save", tmp_path / "s.parquet"
    here, there = command(*job), launch(*job, *choices.flags(runner))
    assert (there.status, there.out) == (1, "")
    assert "column start" in here.err
    assert there.err.splitlines()[-1:] == here.err.splitlines()
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("rows", ["", "a,1,5\n"], ids=["no rows", "one row"])
def test_counters_of_zero_are_reported_and_nothing_else_is_printed(flags, rows, tmp_path):
    (file := tmp_path / "few.csv").write_text(f"key,start,end\n{rows}")
    there = launch(*union(file), *flags)
    assert there == command(*union(file))
    assert (there.status, there.err) == (0, "")
    assert "0 set aside" in there.out


def test_a_bad_row_is_one_line(flags, log):
    there = launch(*union(log.path), *flags)
    assert there == command(*union(log.path))
    assert (there.status, there.err.count("\n")) == (1, 1)


@pytest.mark.parametrize("window", ["1d", "day"])
def test_rows_put_into_windows_are_not_late(flags, window, tmp_path):
    """The in-process runner keeps late rows, so only a real one can tell."""
    (file := tmp_path / "outages.csv").write_text(
        "key,start,end\n"
        "a,2024-01-01T23:00:00,2024-01-02T01:00:00\n"
        "a,2024-01-02T00:30:00,2024-01-02T02:00:00\n"
    )
    there = launch(*union(file), f"--window={window}", "--json", *flags)
    assert [json.loads(line)["value"] for line in there.out.splitlines()] == [3600, 7200]


@pytest.fixture(scope="module")
def stores(log, tmp_path_factory):
    """Two stores of overlapping parts of the log."""
    folder = tmp_path_factory.mktemp("stores")
    for name, records in ("a", log.records[:3000]), ("b", log.records[1000:]):
        rows = [{"key": key, "start": low, "end": high} for key, (low, high) in records]
        (file := folder / f"{name}.jsonl").write_text("\n".join(map(json.dumps, rows)))
        assert command(*union(file), "--save", folder / f"{name}.parquet").status == 0
    return folder


@pytest.mark.parametrize(
    ("verb", "names"),
    [("merge", "ab"), ("compare", "ab"), ("compare", "aa")],
)
def test_stores_are_merged_and_compared(flags, stores, verb, names):
    job = verb, *(stores / f"{name}.parquet" for name in names), "--json"
    there = launch(*job, *flags)
    assert there == command(*job)
    assert there.status == 0
    assert '"exact": false' in there.out


def test_no_other_runner_stands_in_for_a_server_that_is_missing(runner, flags, log, tmp_path):
    missing = f"{choices.server_flag(runner)}={tmp_path / 'missing'}"
    there = launch(*union(log.path), "--bad-rows", tmp_path / "bad.jsonl", *flags, missing)
    assert (there.status, there.out, there.err.count("\n")) == (1, "", 1)
    assert str(tmp_path / "missing") in there.err


def test_ctrl_c_stops_the_job_and_its_server(flags, tmp_path):
    # Far more than the Python engine can finish before the signal comes.
    rows = "".join(f"{i % 1000},{3 * i},{3 * i}\n" for i in range(10**6))
    (file := tmp_path / "long.csv").write_text(f"key,start,end\n{rows}")
    (port,) = pick_port(None)
    words = [*RANGEF0, *map(str, union(file)), *flags, f"--job_port={port}", "--verbose"]
    slow = {**os.environ, "RANGEF0_ENGINE": "python"}
    with subprocess.Popen(words, env=slow, stderr=subprocess.PIPE, encoding="utf-8") as process:
        said = ""
        while "RUNNING" not in said and (line := process.stderr.readline()):
            said += line
        socket.create_connection(("127.0.0.1", port)).close()
        process.send_signal(signal.SIGINT)
        said += process.stderr.read()
    assert process.returncode == 130, said
    assert "rangef0: stopped" in said
    with pytest.raises(ConnectionRefusedError):
        socket.create_connection(("127.0.0.1", port))
