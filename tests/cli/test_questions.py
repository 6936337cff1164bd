"""Small questions whose answers are known."""

from decimal import Decimal

import pytest

from tests.running import answer, answers, command

OUTAGES = """svc,a,b
api,2025-01-31T22:00:00,2025-02-01T03:00:00
api,2025-02-01T02:00:00,2025-02-01T04:00:00
api,2025-02-28T23:00:00,2025-03-01T00:30:00
db,2025-02-03T07:00:00,2025-02-03T10:00:00
"""
AB = "--start", "a", "--end", "b"
AN = "--start", "a", "--length", "n"
BN = "--end", "b", "--length", "n"
YEARLESS = "--time-format", "%b %d %H:%M"


@pytest.fixture
def outages(write):
    return "union", write(OUTAGES), *AB, "--key", "svc"


def listed(*arguments, fields=("key", "value")):
    return [tuple(line.get(name) for name in fields) for line in answers(*arguments)]


def shares(*arguments):
    found = answers(*arguments)
    return [(one["key"], one["value"], one["share"] and float(one["share"])) for one in found]


def test_months_and_a_period(outages):
    found = listed(*outages, "--window", "month", fields=("key", "window_start", "value"))
    assert [(key, start[:7], value) for key, start, value in found] == [
        ("api", "2025-01", 7200),
        ("api", "2025-02", 18000),
        ("api", "2025-03", 1800),
        ("db", "2025-02", 10800),
    ]
    february = shares(*outages, "--from", "2025-02-01", "--to", "2025-03-01")
    assert february == [("api", 18000, 18000 / 2419200), ("db", 10800, 10800 / 2419200)]
    quarter = "--from", "2025-01-01", "--to", "2025-04-01", "--window", "month"
    assert [value for key, value in listed(*outages, *quarter) if key == "db"] == [0, 10800, 0]
    assert listed(*outages, "--from", "2025-03-01") == [("api", 1800), ("db", 0)]
    nothing = "union", outages[1], *AB, "--where", "svc=none", *quarter
    assert shares(*nothing) == [(None, 0, 0)] * 3


def test_masks(outages, write, tmp_path):
    planned = write("a,b\n2025-02-01T01:00,2025-02-01T02:30\n", "planned.csv")
    hours = write("a,b\n2025-02-03T08:00,2025-02-03T20:00\n", "hours.csv")
    assert listed(*outages, "--except", planned) == [("api", 21600), ("db", 10800)]
    assert shares(*outages, "--within", hours) == [("api", 0, 0), ("db", 7200, 1 / 6)]
    own = write("b,svc,a\n2025-02-04,db,2025-02-03T09:00\n2025-02-04,x,2025-01-01\n", "own.csv")
    assert shares(*outages, "--within", own) == [("api", 0, None), ("db", 3600, 1 / 15)]
    holiday = write("start,end\n2025-02-01,2025-02-01\n", "holiday.csv")
    assert listed(*outages, "--except", holiday) == [("api", 12600), ("db", 10800)]
    answers("union", own, *AB, "--key", "svc", "--save", tmp_path / "store")
    assert listed(*outages, "--except", tmp_path / "store") == [("api", 27000), ("db", 7200)]
    assert "holds plain numbers" in command(*outages, "--within", write("a,b\n1,2\n", "n")).err
    assert "the columns are 'x', 'y'" in command(*outages, "--within", write("x,y\n1,2\n", "n")).err
    spoilt = write("a,b\n2025-01-01,2025-01-02\n2025-01-01,x\n", "spoilt.csv")
    assert "spoilt.csv, line 3" in command(*outages, "--within", spoilt).err


def test_masks_in_their_own_formats(write, tmp_path):
    reads = write("chr1\t0\t100\nchr2\t0\t100\nchr3\t0\t5\n", "reads.bed")
    targets = write("chr1\t50\t150\nchr2\t0\t10\nchr9\t0\t90\n", "targets.bed")
    assert shares("union", reads, "--within", targets) == [(None, 60, 0.3)]
    by_chromosome = [("chr1", 50, 0.5), ("chr2", 10, 1), ("chr3", 0, None)]
    assert shares("union", reads, "--within", targets, "--key", "chrom") == by_chromosome
    table = "union", write("c,a,b\nchr1,0,100\nchr2,0,100\nchr3,0,5\n"), *AB, "--half-open"
    assert shares(*table, "--within", targets, "--key", "c") == by_chromosome
    assert "give the rows the same --key and --label" in command(*table, "--within", targets).err
    answers("union", targets, "--save", tmp_path / "store")
    assert shares("union", reads, "--within", tmp_path / "store") == [(None, 60, 0.3)]
    listing, allowed = write("10.0.0.0/8\n::/0\n", "a.txt"), write("10.0.0.0/9\n::/1\n", "b.txt")
    assert answer("union", listing, "--except", allowed) == 2**23 + 2**127


def test_a_mask_has_blocks_and_notes_as_the_rows_have(write):
    genes = write("c1\t100\t1100\tt\t0\t+\t100\t1100\t0\t2\t50,70,\t0,930,\n", "genes.bed")
    job = "union", write("c1\t0\t2000\n", "reads.bed"), "--within", genes
    assert [answer(*job, flag) for flag in ("--blocks", "--no-blocks")] == [120, 1000]
    assert f"In the mask: {genes}, line 1" in command(*job).out
    assert "In the mask" not in command(*job, "--no-blocks").out


@pytest.mark.parametrize("flag", ["--within", "--except"])
def test_a_mask_that_shares_no_label_with_the_rows_is_noted(write, flag):
    mask, noted = write("chr1\t0\t50\n", "mask.bed"), f"that the mask of {flag} has"
    plain, prefixed = write("1\t0\t99\n", "a.bed"), write("chr1\t60\t99\n", "b.bed")
    assert noted in command("union", plain, flag, mask).out
    assert noted not in command("union", plain, prefixed, flag, mask).out


def test_a_weight_of_six_digits_counts_when_rounded(write):
    job = "depth", write("c1\t0\t10\t1.23457e+06\n", "a.bedGraph"), "--weight", "value"
    assert "pass --round" in command(*job).err
    assert answer(*job, "--round", "--at-least", 1_234_570) == 10


def test_local_days(write):
    path = write("a,b\n2025-03-10 17:00,2025-03-10 23:00\n2025-03-11 09:00,2025-03-11 10:00\n")
    job = "union", path, *AB, "--timezone", "America/New_York"
    assert listed(*job, "--window", "day", fields=("window_start", "value")) == [
        ("2025-03-10T00:00:00-04:00", 6 * 3600),
        ("2025-03-11T00:00:00-04:00", 3600),
    ]
    job = "union", write("a,b\n2025-03-01,2025-03-20 12:00\n"), *job[2:]
    period = "--from", "2025-03-09", "--to", "2025-03-10"
    assert shares(*job, "--window", "day", *period) == [(None, 23 * 3600, 1)]
    assert answers(*job, "--window", "week")[1]["window_start"] == "2025-03-03T00:00:00-05:00"
    assert "pass --window day" in command(*job, "--window", "1d", "--json").err


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        (
            "a,b\n2025-01-01T10:00,2025-01-01T11:00\n2025-01-01T22:00,\n",
            (*AB, "--open-until", "2025-01-02"),
            10800,
        ),
        ("a,b\n0,-\n5,Unknown\n20,infinity\n50,null\n", (*AB, "--open-until", "29"), 30),
        ('{"a": 0, "n": 5}\n{"a": 8, "n": null}\n', (*AN, "--open-until", "9"), 7),
        (
            "a,n\n2025-01-01,30\n2025-01-25,30\n2025-03-20,30\n",
            (*AN, "--from", "2025-01-01", "--to", "2025-03-31"),
            66,
        ),
        ("op,a,n\nR,0,10\nW,5,20\nR,x,1\n", (*AN, "--where", "op=W"), 20),
        ("op,a,n\nR,2025-01-01,1\nR,2025-01-01,1\n,5,20\n", (*AN, "--where", "op="), 20),
        ("op,a,n\nWS,0,10\nRA,20,5\nw,40,1\n", (*AN, "--where", "op ~ ^W", "--where", "op!~X"), 10),
        ("q,a,n\n0.30001,0,1\n0.3,1,2\n,3,4\n-1,7,8\n1e3,20,16\n", (*AN, "--where", "q>0.3"), 17),
        ("t,a,n\n2025-01-02,0,1\n2025-01-01T23:59,1,2\n", (*AN, "--where", "t>=2025-01-02"), 1),
        (
            "2025-04-07,09:00,12:00\n2025-04-08,09:00,12:00\n",
            ("--start", 1, "--start", 2, "--end", 1, "--end", 3),
            21600,
        ),
        ("a,n\n2025-01-01T09:00,03:00:00\n2025-01-01T11:00,PT2H\n", AN, 14400),
        ("a,n\n2025-01-01T09:00,1-00:00:01\n2025-02-01T00:00,90\n2025-03-01,1h30m\n", AN, 91891),
        (
            "t\n2025-01-01 09:00\n2025-01-01 09:02\n2025-01-01 09:05\n2025-01-01 11:00\n",
            ("--start", "t", "--extend", 300),
            900,
        ),
        ("a,b\n0,9\n12,19\n", (*AB, "--extend", 2), 22),
        ("b,n\n10,10\n10,1\n5,1\n", BN, 10),
        ("b,n\n10,10\n30,5\n", (*BN, "--from", 8, "--to", 26), 4),
        ("b,n\n10,-5\n12,2\n", (*BN, "--either-order"), 5),
        ("b,n\n2025-01-02T00:10,1h\n", (*BN, "--to", "2025-01-02"), 3000),
        ("a,n\nJan 05 10:00,1h\n", (*AN, *YEARLESS, "--from", "Jan 05 10:45"), 900),
        ("0,1024\n1,512\n", ("--start", 1, "--length", 2, "--start-scale", 512), 1024),
        ("a,b\n0.30000000000000004,100.5\n", (*AB, "--decimals", 3, "--round"), Decimal("100.2")),
        ("a,b\n-0.5,2.5\n", (*AB, "--round"), 5),
        ("a,b\n1,100\n300,201\n90,150\n", (*AB, "--either-order"), 250),
        ("a,b\n46095.375,46095.5006944444\n", (*AB, "--time-format", "excel"), 10860),
        (
            "t,a,b\n2025-01-01,0,9\n2025-01-02,20,24\n",
            (*AB, "--time", "t", "--to", "2025-01-01"),
            10,
        ),
    ],
)
def test_one_answer(write, engine, text, options, expected):
    assert answer("union", write(text, "log"), *options) == expected


def test_other_measures(write):
    path = write("ts,u,v\n2025-01-01T01:00,a,1\n2025-01-01T02:00,b,2\n2025-01-02T03:00,a,4\n")
    days = "--label", "u", "--time", "ts", "--window", "day"
    assert [value for _, value in listed("distinct", path, *days)] == [2, 1]
    period = "--from", "2025-01-02", "--to", "2025-01-04"
    for algorithm in "range", "kmv":
        found = listed("distinct", path, *days, *period, "--algorithm", algorithm, "--key", "v")
        assert found == [("1", 0), ("1", 0), ("2", 0), ("2", 0), ("4", 1), ("4", 0)]
    assert answer("max-dominance", path, "--label", "u", "--value", "v", "--where", "v<4") == 3
    boxes = write("x,y,w,h\n1,1,10,10\n")
    assert answer("volume", boxes, "--axis", "x+w", "--axis", "2+4") == 100
    assert answer("volume", boxes, "--axis", "w:x", "--either-order") == 10


def test_rows_left_out_are_counted(write):
    out = command("union", write("op,a,n\nR,0,10\nW,5,20\nR,x,1\n"), *AN, "--where", "op=W").out
    assert "4 rows in 1 file: 1 used, 2 left out by --where, 0 set aside, 1 skipped" in out


@pytest.mark.parametrize(
    ("text", "options", "status", "message"),
    [
        ("a,b\n2025-01-01T10:00,Unknown\n", AB, 1, "--open-until"),
        ("a,b\n1,\n", AB, 1, "--open-until"),
        ("b,n\n1,-1\n", BN, 1, "is a negative length"),
        ("b,n\n1,1\n", (*BN, "--open-until", 5), 2, "need a --start"),
        ("a,n\nJan 05 10:00,1h\n", (*AN, *YEARLESS, "--from", "2025-01-01"), 1, "has no year"),
        ("a,n\nJan 05 10:00,\n", (*AN, *YEARLESS, "--open-until", "now"), 1, "has no year"),
        ("a,n\nJan 05 10:00,1\n", (*AN, *YEARLESS, "--where", "a<2025-01-01"), 1, "has no year"),
        ("a,n\n2025-01-01T10:00,0.0000000001\n", AN, 1, "finer than a nanosecond: pass --round"),
        ("a,b\n2025-01-01T10:00,2025-01-02\nUnknown,2025-01-02\n", AB, 1, "--where"),
        ("a,b\n46095.375,46095.5\n", AB, 1, "--time-format excel"),
        ("a,n\n2025-01-01T10:00,01:30\n", AN, 1, "write all three"),
        ("a,n\n2025-01-01T10:00,P1M\n", AN, 1, "no fixed length"),
        ("a,b\n1,2\n", (*AB, "--from", "2025-01-01"), 1, "plain numbers, and --from '2025-01-01'"),
        ("a,b\n1,2\n", (*AB, "--from", "5", "--to", "1"), 1, "holds nothing"),
        (
            "q,a,b\nmany,1,2\n",
            (*AB, "--where", "q>1"),
            1,
            "line 2, column q: 'many' is not a number",
        ),
        ("a,b\n1,2\n", (*AB, "--where", "z=1"), 1, "there is no column 'z'"),
        ("a,b\n1,2\n", (*AB, "--where", "a"), 2, "is not a condition"),
        ("a,b\n1,2\n", (*AB, "--where", "a>x"), 2, "no number or time"),
        ("a,b\n1,2\n", (*AB, "--where", "a~("), 2, "regular expression"),
        ("a,b\n1,2\n", (*AB, "--window", "fortnight"), 2, "nor one of day, week"),
        ("a,b\n1,2\n", (*AB, "--time", "a"), 2, "does nothing without"),
        ("a,b\n1,2\n", (*AB, "--start-scale", "2"), 2, "goes with --length"),
    ],
)
def test_one_clear_message(write, text, options, status, message):
    outcome = command("union", write(text), *options)
    assert (outcome.status, message in outcome.err) == (status, True), outcome.err


def test_stores_of_unlike_questions_are_not_merged_by_mistake(write, tmp_path):
    job = "union", write("op,a,b\nR,0,9\nW,5,19\n"), *AB
    asked = {
        "all": (),
        "early": ("--to", 7),
        "w": ("--where", "op=W"),
        "w2": ("--where", "op == W"),
    }
    asked |= {"masked": ("--except", write("a,b\n0,1\n", "mask.csv")), "long": ("--extend", 1)}
    for name, options in asked.items():
        answers(*job, *options, "--save", tmp_path / name)
    assert answers("merge", tmp_path / "all", tmp_path / "early") == answers(*job)
    assert answer("merge", tmp_path / "w", tmp_path / "w2") == 15
    for name in "w", "masked", "long":
        assert "--mix-questions" in command("merge", tmp_path / "all", tmp_path / name).err
    assert answer("merge", tmp_path / "all", tmp_path / "w", "--mix-questions") == 20
    status, _, err = command("compare", tmp_path / "all", tmp_path / "w", "--json")
    assert (status, "--where op=W" in err) == (0, True)


def test_help_opens_with_examples_and_keeps_rare_options_for_later():
    brief, whole = command("union", "--help").out, command("union", "--help-all").out
    assert (
        brief.index("rangef0 union reads.csv") < brief.index("--key COL") < brief.index("--where")
    )
    assert ("--sampler" in brief, "--sampler" in whole, "--help-all" in brief) == (
        False,
        True,
        True,
    )


def test_a_year_of_real_outages(real_data):
    job = "union", real_data / "github_downtime_windows.csv", "--start", "downtime_start"
    job += "--end", "downtime_end", "--where", "impact!=maintenance"
    job += "--from", "2025-01-01", "--to", "2026-01-01"
    months = [value for _, value in listed(*job, "--window", "month")]
    assert (sum(months), months[0], months[9], months[11]) == (1957080, 103260, 268260, 148860)
    assert round(shares(*job)[0][2], 5) == 0.06206
