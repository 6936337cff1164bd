"""`exact` and `bridge` in pipelines."""

import logging
import random
from datetime import date, datetime, timedelta, timezone
from decimal import Decimal
from ipaddress import ip_address, ip_network

import apache_beam as beam
import numpy as np
import pytest

import rangef0_beam as rf
from rangef0_beam import InputError, MergeError, RangeF0, RangeF0CombineFn
from tests.oracles import bridged, covered
from tests.running import create, run

NOON = datetime(2025, 1, 1, 12)
MINUTE = timedelta(minutes=1)


def sketch(records, **options):
    """By the CombineFn's own steps."""
    fn = RangeF0CombineFn(**options)
    return fn.add_inputs(fn.create_accumulator(), records)


def test_every_measure_that_can_be_exact_is(caplog):
    pairs = [(f"u{n}", n % 7 + 1) for n in range(1500)]
    ranges = [(3 * n, 3 * n + 1) for n in range(1500)]
    total = sum(value for _, value in pairs)
    cases = {
        "RangeF0": (ranges, 3000),
        "CoverageDepth": (ranges, 3000),
        "MaxDominance": (pairs, total),
        "DistinctSum": (pairs, total),
        "DistinctCount": (pairs, 1500),
        "DistinctSample": (pairs, 1500),
        "BoxVolume": ([[one, (0, 1)] for one in ranges], 6000),
    }
    for name, (records, truth) in cases.items():
        fn = getattr(rf, f"{name}CombineFn")(epsilon=0.5, exact=True)
        found = fn.add_inputs(fn.create_accumulator(), records).estimate()
        assert (found.value, found.exact) == (truth, True), name
        assert getattr(rf, name).PerKey(exact=True).display_data()["exact"]
    assert [one for one in caplog.records if one.levelno >= logging.WARNING] == []


def test_the_others_refuse():
    with pytest.raises(ValueError, match="KmvSketch cannot be exact: only the algorithm 'range'"):
        rf.DistinctCount.PerKey(algorithm="kmv", exact=True)
    with pytest.raises(TypeError, match="unexpected keyword argument 'exact'"):
        rf.BoxWeights.PerKey(exact=True)
    with pytest.raises(ValueError, match="exact must be True or False"):
        RangeF0.PerKey(exact="no")


@pytest.mark.parametrize(
    ("records", "options", "expected"),
    [
        ([(0, 9), (15, 19), (26, 29)], {"bridge": 5}, 24),
        ([(0, 9), (11, 19)], {"bridge": 0}, 19),
        ([(-9, -3), (2, 5)], {"bridge": 4}, 15),
        ([(-(2**63), -(2**63)), (2**63 - 1, 2**63 - 1)], {"bridge": 2**64 - 3}, 2),
        ([(-(2**63), -(2**63)), (2**63 - 1, 2**63 - 1)], {"bridge": 2**64 - 2}, 2**64),
        ([(-2, -2), (2**100, 2**100), (2**102, 2**102)], {"bridge": 2**101}, 2**100 + 4),
        ([("a", 0, 9), ("b", 12, 19), ("b", 22, 29), (11, 11)], {"bridge": 2**70}, 29),
        (
            [(0, 1), (Decimal("1.25"), 2), (Decimal("2.26"), 3)],
            {"bridge": 0.25, "decimals": 2},
            Decimal("2.74"),
        ),
        ([(NOON, NOON + MINUTE), (NOON + 3 * MINUTE, NOON + 4 * MINUTE)], {"bridge": 120}, 240),
        ([(NOON, NOON + MINUTE), (NOON + 3 * MINUTE, NOON + 4 * MINUTE)], {"bridge": 119.9}, 120),
        (
            [(NOON, NOON + MINUTE), (NOON + 3 * MINUTE, NOON + 4 * MINUTE)],
            {"bridge": 2 * MINUTE, "unit": "minutes"},
            4,
        ),
        ([(date(2025, 1, n), date(2025, 1, n)) for n in (1, 4, 8)], {"bridge": 2}, 5),
        ([(date(2025, 1, n), date(2025, 1, n)) for n in (1, 4, 8)], {"bridge": timedelta(2.9)}, 5),
        ([ip_network(one) for one in ("255.255.255.250", "::3", "::5")], {"bridge": 99}, 4),
    ],
)
def test_what_a_bridge_closes(records, options, expected, engine):
    found = sketch(records, **options).estimate()
    assert (found.value, found.exact) == (expected, True)


@pytest.mark.parametrize("bridge", [-1, "soon", float("nan"), True, [5], -MINUTE])
def test_what_is_no_bridge(bridge):
    with pytest.raises(ValueError, match="a bridge"):
        RangeF0.PerKey(bridge=bridge)


def test_what_a_bridge_cannot_do(tmp_path):
    with pytest.raises(InputError, match=r"bridge 60s is a length of time.*plain numbers"):
        sketch([(0, 1)], bridge=MINUTE).estimate()
    with pytest.raises(MergeError, match="bridges 5 and 6"):
        sketch([(0, 1)], bridge=5).merge(sketch([(0, 1)], bridge=6))
    with pytest.raises(MergeError, match="one that is not exact"):
        sketch([(0, 1)]).merge(sketch([(0, 1)], bridge=6))
    mixed = [("a", sketch([(0, 1)], bridge=5)), ("b", sketch([(0, 1)], exact=True))]
    with pytest.raises(Exception, match="different bridges"):
        run(lambda p: create(p, mixed) | rf.WriteSketches(tmp_path / "store"))


@pytest.mark.extras
def test_bridges_hold_through_records_rows_yaml_and_merges():
    from rangef0_beam import yaml

    rng = random.Random(5)
    rows = [
        beam.Row(k=rng.choice("ab"), a=(low := rng.randrange(-900, 900)), b=low + rng.randrange(9))
        for _ in range(200)
    ]
    own = {key: [(row.a, row.b) for row in rows if row.k == key] for key in "ab"}
    expected = {key: covered(bridged(ranges, 7)) for key, ranges in own.items()}

    def build(pipeline):
        given = pipeline | beam.Create(rows)
        pairs = given | beam.Map(lambda row: (row.k, (row.a, row.b)))
        sketches = pairs | RangeF0.PerKey(bridge=7).with_hot_key_fanout(3).as_sketches()
        return (
            sketches | rf.ExtractEstimates.PerKey(),
            given | yaml.RangeF0(key="k", start="a", end="b", bridge="7"),
            sketches | beam.Values() | rf.MergeSketches.Globally(),
        )

    estimates, results, (total,) = run(build)
    assert {key: one.value for key, one in estimates} == expected
    assert {row.k: row.value for row in results} == expected
    assert total.estimate().value == covered(bridged(own["a"] + own["b"], 7))


def extracted(sketches, **options):
    pairs = list(enumerate(sketches))
    found = run(lambda p: create(p, pairs) | rf.ExtractRanges.PerKey(**options))
    return [sorted((ends for key, ends in found if key == n), key=str) for n, _ in pairs]


def test_ranges_and_gaps_come_out_in_python_values():
    noon, address = NOON.replace(tzinfo=timezone.utc), ip_address
    sketches = [
        sketch([(-5, 3), (2, 4), (7, 2**70)], exact=True),
        sketch([(0, Decimal("0.5")), (1, 2)], exact=True, decimals=1),
        sketch(
            [(NOON + n * MINUTE, NOON + (n + 1) * MINUTE) for n in (0, 2, 9)],
            bridge=60,
            unit="hours",
        ),
        sketch([(date(2025, 1, n), date(2025, 1, n + 1)) for n in (1, 5)], exact=True),
        sketch(map(ip_network, ("255.255.255.0/24", "::/127", "::4")), exact=True),
        rf.RangeSketch(),
    ]
    assert extracted(sketches) == [
        [(-5, 4), (7, 2**70)],
        [(0, Decimal("0.5")), (1, 2)],
        [(noon, noon + 3 * MINUTE), (noon + 9 * MINUTE, noon + 10 * MINUTE)],
        [(date(2025, 1, 1), date(2025, 1, 2)), (date(2025, 1, 5), date(2025, 1, 6))],
        [
            (address("255.255.255.0"), address("255.255.255.255")),
            (address("::"), address("::1")),
            (address("::4"), address("::4")),
        ],
        [],
    ]
    assert extracted(sketches, gaps=True, half_open=True) == [
        [(5, 7)],
        [(Decimal("0.5"), 1)],
        [(noon + 3 * MINUTE, noon + 9 * MINUTE)],
        [(date(2025, 1, 3), date(2025, 1, 5))],
        [(address("::2"), address("::4"))],
        [],
    ]


def test_ranges_of_a_whole_collection():
    rng = random.Random(6)
    ranges = [(low := rng.randrange(-999, 999), low + rng.randrange(9)) for _ in range(200)]
    union = RangeF0.Globally(exact=True).as_sketches()
    found = run(lambda p: create(p, ranges) | union | rf.ExtractRanges.Globally())
    assert sorted(found) == bridged(ranges)


@pytest.mark.parametrize(
    ("given", "reason"),
    [
        (lambda: sketch([(0, 1)]), "only an exact sketch"),
        (lambda: sketch([("a", 0, 1)], exact=True), "make the label a part of the key"),
        (lambda: rf.DepthSketch(exact=True), "expected the sketch of a union"),
        (lambda: rf.DistinctCountCombineFn(exact=True).create_accumulator(), "only a union"),
        (lambda: sketch([(np.datetime64(0, "ns"), np.datetime64(5, "ns"))], exact=True), "finer"),
    ],
)
def test_what_cannot_be_extracted(given, reason):
    with pytest.raises(Exception, match=reason):
        extracted([given()])


def test_gaps_under_a_mask_are_refused(write):
    log, mask = write("a,b\n0,9\n"), write("a,b\n3,4\n", "mask.csv")

    def listed(**options):
        reader = rf.ReadRanges(log, start="a", end="b", except_=mask)
        union = RangeF0.Globally(exact=True).as_sketches()
        return sorted(run(lambda p: p | reader | union | rf.ExtractRanges.Globally(**options)))

    assert listed() == [(0, 2), (5, 9)]
    with pytest.raises(Exception, match="made under a mask"):
        listed(gaps=True)


@pytest.mark.parametrize("masked", [False, True])
def test_a_bridge_over_what_a_mask_left_out_is_told(write, caplog, masked):
    mask = write("a,b\n3,4\n", "mask.csv") if masked else None
    reader = rf.ReadRanges(write("a,b\n0,9\n"), start="a", end="b", except_=mask)
    with caplog.at_level(logging.WARNING, "rangef0_beam"):
        (found,) = run(lambda p: p | reader | RangeF0.Globally(bridge=2))
    assert (found.value, caplog.text.count("--bridge comes last")) == (10, masked)
