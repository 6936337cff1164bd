"""The command's answers."""

import gzip
from decimal import Decimal

import pytest

from tests.running import answer, answers, command

AB = "--start", "a", "--end", "b"


def by_key(*arguments):
    return {str(line["key"]): line["value"] for line in answers(*arguments)}


@pytest.mark.parametrize(
    ("rows", "options", "expected"),
    [
        ("1,10 2,5 5,12 41,50", [], 22),
        ("0,100 10,20 30,40 90,110", ["--half-open"], 110),
        ("3,8 8,8 50,50", ["--half-open"], 5),
        ("0,3000000000 4294967295,4294967297", ["--half-open"], 3_000_000_002),
        (f"{-(2**63)},{2**63 - 1}", [], 2**64),
        ("9007199254740993,9007199254740995", ["--half-open"], 2),
        ("1.5,3", ["--decimals", 1], Decimal("1.5")),
        ("2024-01-01T00:00:00.25Z,2024-01-01T00:01:00Z", [], Decimal("59.75")),
        ("2024-02-28,2024-03-01", [], 3),
        ("1,10", ["--sampler", "affine", "--reproducible", "--seed", 9, "--delta", 0.1], 10),
        ("", [], 0),
    ],
)
def test_union(write, rows, options, expected):
    path = write(rows.replace(" ", "\n"))
    assert answer("union", path, "--start", 1, "--end", 2, *options) == expected


def test_json_lines_have_just_their_fields_in_order_of_key(write):
    keys = ["NA", "007", "7", "null", "track7"]
    path = write("k,a,b\n" + "".join(f"{key},1,2\n" for key in keys))
    status, out, err = command("union", path, *AB, "--key", "k", "--json")
    line = '{{"key": "{}", "value": 2, "lower": 2, "upper": 2, "exact": true}}\n'
    assert (status, out, err) == (0, "".join(map(line.format, sorted(keys))), "")
    assert answers("union", path, *AB)[0]["key"] is None
    assert answers("union", path, *AB, "--key", "k", "--key", 2)[0]["key"] == ["007", "1"]


def test_the_other_measures(write):
    path = write("k,id,v\nx,a,5\nx,a,7\nx,a,5\ny,a,1.5\n")
    columns = "--label", "id", "--value", "v", "--key", "k", "--decimals", 1
    assert by_key("max-dominance", path, *columns) == {"x": 7, "y": Decimal("1.5")}
    assert by_key("distinct-sum", path, *columns) == {"x": 12, "y": Decimal("1.5")}
    assert answer("distinct", path, "--label", "id", "--label", "v") == 3


def test_each_file_has_its_own_header_and_format(write, tmp_path):
    write("\ufeffa,b\r\n0,10\r\n", "logs/1.csv")
    write("\ufeffb\ta\r\n20\t5\r\n", "logs/2.tsv")
    assert answer("union", tmp_path / "logs", *AB, "--half-open") == 20
    extra = write('{"b": 31, "a": 30}', "3.jsonl")
    assert answer("union", tmp_path / "logs/*sv", *AB, extra, "--half-open") == 21


def test_a_cut_off_archive(write):
    whole = gzip.compress("".join(f"{10 * i},{10 * i + 5}\n" for i in range(50_000)).encode())
    columns = "--start", 1, "--end", 2, "--half-open"
    assert answer("union", write(whole, "whole.gz"), *columns) == 250_000
    status, out, err = command("union", write(whole[: len(whole) // 2], "half.gz"), *columns)
    assert (status, out) == (1, "")
    assert "half.gz is cut off" in err


def test_windows(write):
    path = write("k,a,b\nweb,2024-01-01T23:00Z,2024-01-02T00:30Z\n")
    found = answers("union", path, *AB, "--key", "k", "--window", "1d")
    assert [(line["window_start"], line["window_end"], line["value"]) for line in found] == [
        ("2024-01-01T00:00:00Z", "2024-01-02T00:00:00Z", 3600),
        ("2024-01-02T00:00:00Z", "2024-01-03T00:00:00Z", 1800),
    ]
    assert (
        "only ranges of times" in command("union", write("a,b\n1,2\n"), *AB, "--window", "1d").err
    )


def test_save_merge_inspect_and_compare(write, tmp_path):
    monday, tuesday, week = (tmp_path / name for name in ("monday", "tuesday", "week"))
    answers("union", write("k,a,b\np,0,9\nq,5,14\n"), *AB, "--key", "k", "--save", monday)
    answers("union", write("k,a,b\np,5,19\n"), *AB, "--key", "k", "--save", tuesday)
    assert by_key("merge", monday, tuesday, "--save", week) == {"p": 20, "q": 10}
    assert by_key("merge", week, monday, week, "--save", week) == {"p": 20, "q": 10}
    assert answer("merge", week, "--total") == 20
    assert (
        answers("inspect", week)[0].items() >= {"key": "p", "measure": "union", "seed": 0}.items()
    )
    assert "measure union, unit none, decimals 0" in command("inspect", week).out
    p, q = answers("compare", monday, tuesday)
    assert list(p) == ["key", "a", "b", "intersection", "only_a", "only_b", "jaccard"]
    assert [p[name]["value"] for name in list(p)[1:]] == [10, 15, 5, 5, 10, Decimal("0.25")]
    assert q["b"] == q["jaccard"] == {"value": 0, "lower": 0, "upper": 0, "exact": True}
    assert "0.25" in command("compare", monday, tuesday).out
    answers("distinct", write("k\nx\n"), "--label", "k", "--save", tuesday)
    for job in "merge", "compare":
        assert (
            "cannot combine a union of plain numbers with a distinct"
            in command(job, monday, tuesday).err
        )


def test_stores_whose_labels_cannot_match_are_refused(write, tmp_path):
    log = write("d,e,a,b\np,p,0,9\n")
    labels = {"none": (), "d": ("--label", "d"), "e": ("--label", "e")}
    for name, options in labels.items():
        answers("union", log, *AB, *options, "--save", tmp_path / name)
    assert answer("merge", tmp_path / "d", tmp_path / "e", "--save", tmp_path / "merged") == 10
    for job, other in ("merge", "d"), ("compare", "merged"):
        error = command(job, tmp_path / "none", tmp_path / other).err
        assert f"{tmp_path / other} are unlike: they were saved with 0 and 1 columns" in error


def test_a_bed_files_chromosome_counts_as_its_label(write, tmp_path):
    bed, log = write("chr1\t0\t10\n", "reads.bed"), write("c,a,b\nchr1,5,14\n")
    answers("union", bed, "--save", tmp_path / "bed")
    answers("union", log, *AB, "--label", "c", "--save", tmp_path / "labelled")
    answers("union", log, *AB, "--save", tmp_path / "bare")
    assert answer("merge", tmp_path / "bed", tmp_path / "labelled") == 15
    assert "are unlike" in command("merge", tmp_path / "bed", tmp_path / "bare").err


def test_a_store_of_nothing(write, tmp_path):
    answers("union", write(""), *AB, "--save", tmp_path / "s")
    assert (answers("inspect", tmp_path / "s"), answer("merge", tmp_path / "s", "--total")) == (
        [],
        0,
    )
    assert answers("compare", tmp_path / "s", tmp_path / "s") == []


REAL = [
    ("union arc_P3.lis.zst --start 1 --length 2", 762_543),
    ("union arc_P12.lis.zst --start 1 --length 2", 3_153_310),
    ("union mqsim_tpcc-small.trace --key 2 --start 3 --length 4", 116_038),
    ("max-dominance apache_combined.log.gz --label url --value bytes", 561_464_640),
    ("distinct apache_combined.log.gz --label url", 1498),
    ("distinct apache_combined.log.gz --label client", 1753),
    (
        r"union s3range_ros3.log --regex GET:.Bytes.(?P<a>\d+).-.(?P<b>\d+) --start a --end b",
        7_676_261,
    ),
    ("union refseq.chr1.exons.bed.gz", 7_262_582),
    ("union pyranges_chipseq.bed", 247_956),
    ("union pyranges_chipseq_background.bed --key chrom", 232_705),
    ("union microsoft_ipv4.txt", 87_403_750),
    ("union microsoft_ipv6.txt", 20704026170746412683165398204448),
    ("union github_downtime_windows.csv --start downtime_start --end downtime_end", 10_688_160),
    ("union github_downtime_windows.csv --start 2 --end 3 --window 7d", 10_688_160),
    ("max-dominance plotly_stocks.csv --label Date --value Volume", 29_917_690_796),
    (
        "max-dominance nyc_airport_weather_2013.csv --label time_hour --value precip --decimals 2",
        Decimal("66.30"),
    ),
]


@pytest.mark.parametrize(("line", "expected"), REAL, ids=[line[:40] for line, _ in REAL])
def test_real_files(compiled, real_data, line, expected):
    job, name, *options = line.split()
    found = answers(job, real_data / name, *options)
    assert all(one["exact"] for one in found)
    assert sum(one["value"] for one in found) == expected


@pytest.mark.parametrize(("line", "expected"), REAL[:2])
def test_real_traces_as_estimates(compiled, real_data, line, expected):
    job, name, *options = line.split()
    (found,) = answers(job, real_data / name, *options, "--epsilon", 0.1)
    assert not found["exact"]
    assert found["lower"] <= expected <= found["upper"]


def test_real_jaccard(real_data, tmp_path):
    for side, name in ("a", "pyranges_chipseq.bed"), ("b", "pyranges_chipseq_background.bed"):
        answers("union", real_data / name, "--save", tmp_path / side)
    (found,) = answers("compare", tmp_path / "a", tmp_path / "b")
    assert found["intersection"]["value"] == 32
    assert (float(found["jaccard"]["value"]), found["jaccard"]["exact"]) == (32 / 480_629, True)
