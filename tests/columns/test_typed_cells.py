"""Columns that have a type of their own, as in Parquet and in data frames."""

from datetime import date, datetime, time, timedelta
from decimal import Decimal

import pyarrow as pa
import pytest

from rangef0_beam import InputError, frames

NOON = datetime(2025, 1, 1, 12)


@pytest.mark.parametrize(
    ("cells", "spellings"),
    [
        ([True, False], ["true", "True", "TRUE", "1"]),
        ([7, 8], ["7", "7.0", "+7"]),
        ([1.0, 1.5], ["1", "1.0", "1e0"]),
        (pa.array([0.1, 0.2, None], pa.float32()), ["0.1", "0.10"]),
        ([Decimal("1.50"), Decimal("1.51")], ["1.5", "1.50", "1.500"]),
        ([NOON, NOON + timedelta(microseconds=1)], ["2025-01-01T12:00", "2025-01-01 13:00+01:00"]),
        ([date(2025, 1, 1), date(2025, 1, 2)], ["2025-01-01", "2025-01-01 00:00:00"]),
        ([time(12), time(13)], ["12:00:00"]),
        ([timedelta(minutes=90), timedelta(0)], ["01:30:00", "90m"]),
    ],
)
def test_equality_goes_by_the_value_and_not_by_its_spelling(cells, spellings):
    cells = cells if isinstance(cells, pa.Array) else pa.array([*cells, None])
    rows = pa.table({"c": cells, "id": ["a", "b", "c"], "v": [1, 2, 4]})

    def total(where):
        return frames.distinct_sum(rows, label="id", value="v", where=where)["value"][0].as_py()

    for one in spellings:
        assert (total(f"c={one}"), total(f"c!={one}")) == (1, 6), one
    assert (total("c="), total("c!=other")) == (4, 7)


@pytest.mark.parametrize(
    ("kind", "words", "most"),
    [(pa.timestamp("us"), pa.int64(), 2**63 - 1), (pa.date32(), pa.int32(), 2**31 - 1)],
)
def test_an_infinite_time_is_no_position(kind, words, most):
    def union(start, end, **options):
        ends = (pa.array([one], words).view(kind) for one in (start, end))
        return frames.union(pa.table(list(ends), ["a", "b"]), start="a", end="b", **options)

    with pytest.raises(InputError, match=r"column b: 'infinity' is missing.*--open-until"):
        union(0, most)
    for least in -most, -most - 1:
        with pytest.raises(InputError, match="column a: '-infinity' is not a date or time"):
            union(least, 0)
    assert union(0, most, open_until="1970-01-02")["value"][0].as_py() in (86400, 2)
