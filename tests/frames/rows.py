"""Generated rows, and exact answers for them by plain sets."""

from datetime import datetime, timedelta, timezone

import numpy as np
import pyarrow as pa

MARCH = datetime(2025, 3, 1, tzinfo=timezone.utc)


def reads(count=600, keys=5, space=3000, seed=0):
    rng = np.random.default_rng(seed)
    return pa.table(
        {
            "disk": rng.integers(0, keys, count) * 7,
            "file": [f"f{one}" for one in rng.integers(0, 9, count)],
            "offset": rng.integers(0, space, count),
            "bytes": rng.integers(1, 30, count),
        }
    )


def outages(count=60, seed=0):
    rng = np.random.default_rng(seed)
    began = [MARCH + timedelta(minutes=int(one)) for one in rng.integers(0, 5000, count)]
    ended = [one + timedelta(seconds=int(rng.integers(1, 9000))) for one in began]
    return pa.table({"service": rng.choice(["api", "db"], count), "began": began, "ended": ended})


def covered(table, key="disk"):
    """The set of offsets that each key's reads cover."""
    found = {}
    for row in table.to_pylist():
        points = range(row["offset"], row["offset"] + row["bytes"])
        found.setdefault(row[key] if key else None, set()).update(points)
    return found


def sizes(table, key="disk"):
    return {key: len(points) for key, points in covered(table, key).items()}


def values(result, key="disk"):
    rows = result.to_pylist()
    found = {row[key] if key else None: row["value"] for row in rows}
    assert len(found) == len(rows)
    return found


READS = {"start": "offset", "length": "bytes"}
OUTAGES = {"start": "began", "end": "ended"}

# The function, its options, and the same for the command.
MEASURES = [
    ("union", READS, "union --start offset --length bytes"),
    ("depth", READS | {"at_least": 2}, "depth --start offset --length bytes --at-least 2"),
    (
        "max_dominance",
        {"label": "offset", "value": "bytes"},
        "max-dominance --label offset --value bytes",
    ),
    (
        "distinct_sum",
        {"label": "offset", "value": "bytes"},
        "distinct-sum --label offset --value bytes",
    ),
    ("distinct", {"label": ["offset", "file"]}, "distinct --label offset --label file"),
]


def estimates(rows, key="disk"):
    """Of a result's rows, or of the command's lines."""
    names = "value", "lower", "upper", "exact"
    return {str(row.get(key, row.get("key"))): [row[name] for name in names] for row in rows}
