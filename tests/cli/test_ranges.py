"""`rangef0 ranges`, against sets of points and against bedtools."""

import csv
import os
import random
import shutil
import subprocess
from collections import defaultdict
from datetime import date, datetime, timezone
from decimal import Decimal

import pyarrow.parquet as pq
import pytest

from tests.oracles import bridged
from tests.running import answers, command

BEAM = "--runner", "FnApiRunner"
AB = "--start", "a", "--end", "b"
GENOME = {"chr1": 3000, "chr10": 2000, "chr2": 2500, "chrEmpty": 70}


def listed(*arguments):
    return [tuple(one.values()) for one in answers("ranges", *arguments)]


def runs(points):
    return bridged((point, point) for point in points)


def generated(rng, count, longest):
    lows = (rng.randrange(-400, 400) for _ in range(count))
    return [(rng.choice("xy"), rng.choice("pq"), low, low + rng.randrange(longest)) for low in lows]


def points_of(rows, longest=0):
    ranges = defaultdict(list)
    for *key, low, high in rows:
        ranges[tuple(key)].append((low, high))
    return {
        key: {point for low, high in bridged(own, longest) for point in range(low, high + 1)}
        for key, own in ranges.items()
    }


def as_csv(header, rows):
    return "".join(",".join(map(str, row)) + "\n" for row in [header, *rows])


@pytest.mark.parametrize(
    "flags",
    [
        "",
        "--gaps",
        "--bridge 5",
        "--gaps --bridge 5",
        "--gaps --from=-500",
        "--gaps --to 100",
        "--from=-90 --to 450 --except out.csv",
        "--gaps --except out.csv",
        "--gaps --within in.csv",
        "--gaps --within in.csv --except out.csv --from=-90 --to 450",
        "--gaps --within in.csv --except out.csv --from=-90 --to 450 --runner FnApiRunner",
    ],
)
def test_against_sets_of_points(flags, write, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rng = random.Random(7)
    rows = generated(rng, 200, 12)
    inside = [row[1:] for row in generated(rng, 12, 200)] + [("unmet", 5, 9)]
    outside = [row[2:] for row in generated(rng, 20, 9)]
    write(as_csv("kuab", rows)), write(as_csv("uab", inside), "in.csv")
    write(as_csv("ab", outside), "out.csv")
    first = -500 if "=-500" in flags else -90 if "--from" in flags else None
    last = 100 if "--to 100" in flags else 450 if "--to" in flags else None
    covered, expected = points_of(rows, 5 * ("--bridge" in flags)), []
    for key, label in sorted({*covered, ("x", "unmet"), ("y", "unmet")}):
        whole = set(range(first or -999, (last or 999) + 1))
        whole -= points_of(outside)[()] if "--except" in flags else set()
        whole &= points_of(inside)[label,] if "--within" in flags else whole
        points = covered.get((key, label), set()) & whole
        if "--gaps" in flags and "--within" in flags:
            points = whole - points
        elif "--gaps" in flags and points:
            points = whole & set(range(first or min(points), (last or max(points)) + 1)) - points
        expected += [([key, label], *ends) for ends in runs(points)]
    assert listed("log.csv", "--key", "k", "--label", "u", *AB, *flags.split()) == expected != []


@pytest.fixture
def peaks(write):
    """Generated, and sorted as bedtools needs."""
    rng = random.Random(8)
    starts = [(name, rng.randrange(1900)) for name in [*GENOME][:3] for _ in range(60)]
    rows = sorted([("chr1", 0, 5), *((c, s, s + rng.randrange(1, 40)) for c, s in starts)])
    write("".join(f"{name}\t0\t{size}\n" for name, size in GENOME.items()), "genome.bed")
    write("".join(f"{name}\t{size}\n" for name, size in GENOME.items()), "genome.txt")
    write("".join("\t".join(map(str, row)) + "\n" for row in rows), "peaks.bed")
    return rows


@pytest.mark.parametrize("oracle", ["sets", "bedtools"])
@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        ("", "merge"),
        ("--key 1", "merge"),
        ("--key chrom --bridge 12", "merge -d 12"),
        ("--gaps --within genome.bed", "complement -g genome.txt"),
    ],
)
def test_it_agrees_with_bedtools(oracle, ours, theirs, peaks, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    if oracle == "sets":
        held = points_of([(name, a, b - 1) for name, a, b in peaks], 12 * ("-d" in theirs))
        if "complement" in theirs:
            held = {(c,): set(range(size)) - held.get((c,), set()) for c, size in GENOME.items()}
        expected = "".join(
            f"{c}\t{a}\t{b + 1}\n" for (c,), own in held.items() for a, b in runs(own)
        )
    elif shutil.which("bedtools") or os.environ.get("CI"):
        expected = subprocess.check_output(
            ["bedtools", *theirs.split(), "-i", "peaks.bed"], text=True
        )
    else:
        pytest.skip("bedtools is not installed")
    answers("ranges", "peaks.bed", *ours.split(), "--output", "found.bed")
    assert (tmp_path / "found.bed").read_text() == expected


def test_near_peaks(write):
    peaks = write("chr1\t0\t100\nchr1\t105\t200\nchr1\t300\t310\n", "peaks.bed")
    assert listed(peaks, "--bridge", 10, *BEAM) == [("chr1", 0, 200), ("chr1", 300, 310)]
    assert listed(peaks, "--bridge", 10, "--gaps") == [("chr1", 200, 300)]
    shown = command("ranges", peaks, "--bridge", 10).out.splitlines()
    assert [line.split() for line in shown[2:4]] == [["chr1", "0", "200"], ["chr1", "300", "310"]]
    assert shown[5] == "2 ranges, listed half-open, [start, end): the end does not count."


@pytest.mark.parametrize(
    ("rows", "flags", "ranges", "gaps"),
    [
        ("1,3 7,9", "--end b", "1,3 7,9", "4,6"),
        ("1,3 7,9", "--end b --half-open", "1,3 7,9", "3,7"),
        ("1,3 7,9", "--length b", "1,4 7,16", "4,7"),
        ("-0.5,0.25 1,2", "--end b --decimals 2", "-0.50,0.25 1.00,2.00", "0.25,1.00"),
        (f"0,1 3,{2**100}", "--end b", f"0,1 3,{2**100}", "2,2"),
        (
            "2025-01-01,3 2025-01-09,1",
            "--length b",
            "2025-01-01,2025-01-03 2025-01-09,2025-01-09",
            "2025-01-04,2025-01-08",
        ),
        (
            "2025-03-09T01:00:00,3600 2025-03-09T12:00:00Z,0.5",
            "--length b --timezone America/New_York",
            "2025-03-09T01:00:00-05:00,2025-03-09T03:00:00-04:00 "
            "2025-03-09T08:00:00-04:00,2025-03-09T08:00:00.5-04:00",
            "2025-03-09T03:00:00-04:00,2025-03-09T08:00:00-04:00",
        ),
        (
            "10.0.0.0/25,x 10.0.1.0/24,x ::5,x ::7,x",
            "",
            "10.0.0.0,10.0.0.127 10.0.1.0,10.0.1.255 ::5,::5 ::7,::7",
            "10.0.0.128,10.0.0.255 ::6,::6",
        ),
    ],
)
def test_the_inputs_own_terms(rows, flags, ranges, gaps, write):
    log = write("\n".join(["a,b", *rows.split()]))
    for more, expected in ([], ranges), (["--gaps"], gaps):
        found = listed(log, "--start", "a", *flags.split(), *more)
        assert [f"{start},{end}" for _, start, end in found] == expected.split()


def test_networks(write):
    log = write("who,net\na,10.0.0.0/25\na,10.0.0.128-10.0.1.0\nb,::/127\nb,::2/127\nb,::8\n")
    asked = log, "--label", "who", "--start", "net", "--networks"
    assert listed(*asked) == [
        ("a", "10.0.0.0/24"),
        ("a", "10.0.1.0/32"),
        ("b", "::/126"),
        ("b", "::8/128"),
    ]
    assert listed(*asked, "--gaps") == [("b", "::4/126")]
    bounded = listed(*asked, "--gaps", "--from", "10.0.0.0", "--to", "10.0.1.1")
    assert bounded == [("a", "10.0.1.1/32"), ("b", "10.0.0.0/24"), ("b", "10.0.1.0/31")]


def test_with_no_rows_everything_is_a_gap(write, peaks, tmp_path):
    period = "--from", "2025-01-01", "--to", "2025-01-31"
    assert listed(write("a,b\n"), *AB, "--gaps", *period) == [(None, *period[1::2])]
    assert listed(write("a,b\n"), *AB, *period) == []
    assert "No row counted" in command("ranges", write("a,b\n"), *AB, "--gaps", *period).out
    found = listed(write("", "none.bed"), "--gaps", "--within", tmp_path / "genome.bed")
    assert found == [(name, 0, size) for name, size in GENOME.items()]


@pytest.mark.parametrize(
    ("cells", "flags", "typed"),
    [
        ("1,5", [], (1, 5)),
        ("1.5,5.0", ["--decimals", 1], (Decimal("1.5"), 5)),
        ("2025-01-01,2025-01-02", [], (date(2025, 1, 1), date(2025, 1, 2))),
        (
            "2025-01-01T00:00:00Z,9999-01-01T00:00:00Z",
            [],
            tuple(datetime(year, 1, 1, tzinfo=timezone.utc) for year in (2025, 9999)),
        ),
    ],
)
def test_every_kind_of_file(cells, flags, typed, write, tmp_path):
    log = write(f'k,u,a,b\n"x,""y""\té",=1+1,{cells}\n')
    for suffix in "csv", "tsv", "jsonl", "parquet":
        output = tmp_path / f"found.{suffix}"
        job = "ranges", log, "--key", "k", "--key", "u", *AB, *flags, "--json", "--output", output
        printed = command(*job).out
        if suffix == "jsonl":
            assert output.read_text() == printed
        elif suffix == "parquet":
            (row,) = pq.read_table(output).to_pylist()
            assert tuple(row.values()) == ('x,"y"\té', "=1+1", *typed)
        else:
            with output.open(newline="", encoding="utf-8") as file:
                rows = list(csv.reader(file, delimiter="," if suffix == "csv" else "\t"))
            assert rows[0] == ["key_1", "key_2", "start", "end"]
            assert rows[1:] == [['x,"y"\té', "'=1+1", *cells.split(",")]]


def test_parquet_keeps_nanoseconds(write, tmp_path):
    job = "ranges", write("a,b\n1000,2001\n"), *AB, "--time-format", "epoch-ns"
    answers(*job, "--output", tmp_path / "found.parquet")
    assert pq.read_table(tmp_path / "found.parquet")["end"][0].value == 2001


def test_a_long_list_is_whole_in_a_file_and_cut_in_the_table(write, tmp_path):
    rows = [
        (key, 3 * n, 3 * n + 1) for key, count in (("a", 9), ("b", 70_000)) for n in range(count)
    ]
    output = tmp_path / "found.csv"
    job = "ranges", write(as_csv("kab", rows[::-1])), "--key", "k", *AB, "--output", output
    shown = command(*job).out
    assert output.read_text() == as_csv(("key", "start", "end"), rows)
    assert shown.splitlines().index("") == 52
    assert "70,009 ranges" in shown
    assert "These are the first 50" in shown


def test_closed_ranges_go_to_bed_with_a_note(write, tmp_path):
    asked = write("k,c,a,b\nx,c1,1,10\n"), "--key", "k", "--label", "c", *AB
    done = command("ranges", *asked, "--json", "--output", tmp_path / "found.bed")
    assert (tmp_path / "found.bed").read_text() == "c1\t1\t11\tx\n"
    assert "BED is half-open" in done.err


@pytest.mark.parametrize(
    ("row", "flags", "reason"),
    [
        ("x,1,2", "--networks", "--networks is for addresses"),
        ("x,1,2", "--output found.bed", "needs a chromosome"),
        ("x,-1,2", "--key k --output found.bed", "no negative position"),
        ("#x,1,2", "--key k --no-comments --output found.bed", "cannot hold the key"),
        ("x,2025-01-01,2025-01-02", "--key k --output found.bed", "only ranges of whole numbers"),
        ("x,1,2", "--epsilon 0.1", "no option --epsilon"),
    ],
)
def test_refusals(row, flags, reason, write, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    done = command("ranges", write(f"k,a,b\n{row}\n"), *AB, *flags.split())
    assert done.status
    assert reason in done.err
    assert not (tmp_path / "found.bed").exists()


@pytest.mark.extras
def test_the_timeline(write, tmp_path, monkeypatch):
    from rangef0_beam.cli import plot

    drawn, timeline = [], plot.timeline
    monkeypatch.setattr(plot, "timeline", lambda *a, **k: drawn.extend(a[2]) or timeline(*a, **k))
    log = write("k,a,b\nx,1970-01-01T00:01:00,1970-01-01T00:02:00\n")
    answers("ranges", log, "--key", "k", *AB, "--plot", tmp_path / "chart.png")
    assert [(name, *starts, *ends, unit) for name, starts, ends, unit in drawn] == [
        ("x", 60, 120, "seconds")
    ]
    assert (tmp_path / "chart.png").read_bytes().startswith(b"\x89PNG")
