"""The examples, against answers worked out point by point from their samples."""

import csv
import json
import runpy
import subprocess
import sys
from collections import Counter, defaultdict
from datetime import datetime
from decimal import Decimal
from itertools import pairwise
from pathlib import Path
from zoneinfo import ZoneInfo

import pyarrow.parquet as pq
import pytest

from tests.oracles import covered
from tests.running import answers

pytestmark = pytest.mark.long

PIPELINES = Path(__file__).parents[2] / "pipelines"
RUNNER = "--runner=apache_beam.runners.portability.fn_api_runner.fn_runner.FnApiRunner"


def example(name, *arguments):
    runpy.run_path(str(PIPELINES / f"{name}.py"))["main"]([*map(str, arguments), RUNNER])


def rows(path):
    return list(csv.reader(Path(path).read_text().splitlines()))[1:]


def by_key(sample):
    groups = defaultdict(list)
    for key, *rest in rows(PIPELINES / "samples" / sample):
        groups[key].append(tuple(rest))
    return groups


def results(name, tmp_path, *arguments):
    example(name, "--output", tmp_path / "out.csv", *arguments)
    return {key: Decimal(value) for key, value, _, _ in rows(tmp_path / "out.csv")}


def test_disk_coverage(tmp_path, write):
    assert results("disk_coverage", tmp_path) == {
        disk: covered((int(at), int(at) + int(size) - 1) for at, size in reads)
        for disk, reads in by_key("disk_reads.csv").items()
    }
    own = write("disk,offset,bytes\nx,0,7\n")
    assert results("disk_coverage", tmp_path, "--input", own) == {"x": 7}


def test_peak_memory(tmp_path):
    assert results("peak_memory", tmp_path) == {
        region: sum(dict(sorted((name, int(size)) for name, size in readings)).values())
        for region, readings in by_key("memory_use.csv").items()
    }


def test_revenue(tmp_path):
    assert results("revenue", tmp_path) == {
        shop: sum(Decimal(amount) for _, amount in set(payments))
        for shop, payments in by_key("payments.csv").items()
    }


def test_downtime_report(tmp_path):
    example("downtime_report", "--output", tmp_path)
    outages = by_key("probes.csv")
    outages["api"].pop()
    for line in (PIPELINES / "samples/tickets.jsonl").read_text().splitlines()[:-1]:
        service, *times = json.loads(line).values()
        outages[service].append(times)

    def second(text):
        return int(datetime.strptime(text, "%Y-%m-%dT%H:%M:%S%z").timestamp())

    teams = dict(rows(PIPELINES / "samples/owners.csv"))
    expected = {
        name: covered((second(a), second(b) - 1) for a, b in outages[name]) for name in teams
    }
    report = sorted((tmp_path / "report.csv").read_text().splitlines())
    assert report == [f"{name},{teams[name]},{expected[name]},True" for name in sorted(teams)]
    assert len((tmp_path / "dead_letters.txt").read_text().splitlines()) == 2
    assert len(set(pq.read_table(tmp_path / "daily.parquet")["window_start"].to_pylist())) >= 7
    assert {
        line["key"]: line["value"] for line in answers("merge", tmp_path / "daily.parquet")
    } == expected


def test_monthly_downtime(tmp_path):
    zone = ZoneInfo("America/New_York")
    example("monthly_downtime", "--output", tmp_path / "out.csv", "--timezone", zone.key)

    def second(text):
        return int(datetime.strptime(text, "%Y-%m-%dT%H:%M%z").timestamp()) if text else 2**40

    outages = [(second(a), second(b)) for _, a, b, _ in rows(PIPELINES / "samples/outages.csv")]
    edges = [
        int(datetime(2025 + n // 12, n % 12 + 1, 1, tzinfo=zone).timestamp()) for n in range(13)
    ]
    expected = []
    for month, (start, stop) in enumerate(pairwise(edges), 1):
        minutes = (range(max(a, start), min(b, stop), 60) for a, b in outages)
        down = 60 * len(set().union(*minutes))
        expected.append([f"2025-{month:02}", str(down), f"{down / (stop - start):.6f}", "True"])
    assert rows(tmp_path / "out.csv") == expected


def test_monthly_downtime_of_a_real_service(tmp_path, real_data):
    columns = "--start", "downtime_start", "--end", "downtime_end"
    log = real_data / "github_downtime_windows.csv"
    example("monthly_downtime", "--output", tmp_path / "out.csv", "--input", log, *columns)
    down = [int(seconds) for _, seconds, *_ in rows(tmp_path / "out.csv")]
    assert (len(down), sum(down)) == (12, 1_957_080)
    assert (down[0], down[9], down[11]) == (103_260, 268_260, 148_860)


def test_start_stop_events(tmp_path):
    example("start_stop_events", "--output", tmp_path, "--open-until", 31)
    lines = set((PIPELINES / "samples/fault_events.jsonl").read_text().splitlines())
    events = [json.loads(line, parse_float=Decimal) for line in lines]
    expected = Counter()
    for now in (Decimal(tick) / 100 for tick in range(3100)):
        still_open = Counter()
        for node, fault, time, kind in map(dict.values, events):
            still_open[node, fault] += (time <= now) * (1 if kind == "fault_start" else -1)
        expected.update({node: Decimal("0.01") for node, _ in +still_open})
    assert {node: Decimal(down) for node, down, *_ in rows(tmp_path / "down.csv")} == expected
    unpaired = map(json.loads, (tmp_path / "unpaired.jsonl").read_text().splitlines())
    assert sorted(event["event_time"] for event in unpaired) == [0.25, 29.5]


def test_start_stop_events_of_a_real_cluster(tmp_path, real_data):
    example(
        "start_stop_events", "--output", tmp_path, "--input", real_data / "gpu_fault_trace.json"
    )
    days = [Decimal(down) for _, down, *_ in rows(tmp_path / "down.csv")]
    assert (len(days), sum(days)) == (231, Decimal("3231.3222"))
    assert (tmp_path / "unpaired.jsonl").read_text() == ""


@pytest.mark.extras
def test_beam_yaml(tmp_path):
    line = [
        *(sys.executable, "-m", "apache_beam.yaml.main", RUNNER),
        f"--yaml_pipeline_file={PIPELINES / 'disk_coverage.yaml'}",
        f"--jinja_variables={json.dumps({'output': str(tmp_path / 'touched')})}",
    ]
    done = subprocess.run(line, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    found = sorted(row for path in tmp_path.glob("touched.csv*") for row in rows(path))
    assert [row[:2] for row in found] == [["nvme0", "512"], ["sda", "6144"]]
    (errors,) = tmp_path.glob("touched-errors.txt*")
    assert "ends before it starts" in errors.read_text()
