"""The compiled parts of the steps, and their twins, against plain arithmetic."""

import random
from decimal import ROUND_HALF_UP, Decimal

import pytest

from tests.running import answers


def values(path, *options):
    return {
        int(line["key"]): line["value"] for line in answers("union", path, "--key", "k", *options)
    }


def test_durations(write, engine):
    rng, lines, expected = random.Random(1), ["k,a,n"], {}
    for key in range(600):
        d, h, m, s = rng.randrange(400), rng.randrange(24), rng.randrange(60), rng.randrange(60)
        part = rng.choice(["", ".5", ".250", ".000000001"])
        text = rng.choice(
            [
                f"{d}-{h:02}:{m:02}:{s:02}{part}",
                f"{d * 24 + h}:{m:02}:{s:02}{part}",
                f"P{d}DT{h}H{m}M{s}{part}S",
                f"PT{(d * 24 + h) * 60 + m}M{s}{part}S",
                f"{d}d{h}h{m}m{s}{part}s",
                f"{((d * 24 + h) * 60 + m) * 60 + s}{part}",
            ]
        )
        lines.append(f"{key},2025-01-01T00:00:00,{text}")
        expected[key] = Decimal(f"{((d * 24 + h) * 60 + m) * 60 + s}{part}")
    assert values(write("\n".join(lines)), "--start", "a", "--length", "n") == expected


@pytest.mark.parametrize("places", [0, 2])
def test_rounding(write, engine, places):
    rng, lines, expected = random.Random(places), ["k,a,b"], {}
    for key in range(600):
        low, high = (
            f"{whole}.{rng.choice(['5', '005', '995', '4' + '9' * 21, rng.randrange(999)])}"
            for whole in (-rng.randrange(2, 99), rng.randrange(10**9))
        )
        lines.append(f"{key},{low},{high}")
        a, b = (Decimal(one).quantize(Decimal(10) ** -places, ROUND_HALF_UP) for one in (low, high))
        expected[key] = b - a
    options = "--start", "a", "--end", "b", "--half-open", "--round", "--decimals", places
    assert values(write("\n".join(lines)), *options) == expected


@pytest.mark.parametrize("base", [0, -(2**63), 2**63 - 3000, 2**64 - 1500])
@pytest.mark.parametrize("longest", [9, 900])
def test_masks_at_the_ends_of_the_integers(write, engine, base, longest):
    """Long ranges over many short ones take another path than short ones do."""
    rng = random.Random(longest)

    def ranges(count, longest):
        starts = (base + rng.randrange(2000) for _ in range(count))
        return [(rng.randrange(3), a, a + rng.randrange(longest)) for a in starts]

    def points(rows, key):
        return {point for k, a, b in set(rows) if k == key for point in range(a, b + 1)}

    rows = ranges(1500 if longest > 9 else 300, longest)
    within, outside = ranges(1500, 2), ranges(500, 2)
    log, *masks = (
        write("k,a,b\n" + "".join(f"{k},{a},{b}\n" for k, a, b in one), f"{number}.csv")
        for number, one in enumerate((rows, within, outside))
    )
    found = values(log, "--start", "a", "--end", "b", "--within", masks[0], "--except", masks[1])
    assert found == {
        key: len(points(rows, key) & points(within, key) - points(outside, key)) for key in range(3)
    }
