"""A value means the same in a text file, in Parquet, in an Arrow batch, in a row and in a record.

Where the ways are meant to differ, nothing is generated: labels are text, since a record's keep
their type; numbers are not text, which records refuse; and both ends have a zone, or neither.
"""

import csv
import ipaddress
import os
from contextlib import suppress
from datetime import date, datetime, timedelta, timezone
from decimal import Decimal
from itertools import chain
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import Phase, given, note, settings
from hypothesis import strategies as st

from rangef0_beam import Dialect, InputError
from rangef0_beam.columns.question import Figure, Question, options_of, taken_from
from rangef0_beam.columns.rows import RowReader
from rangef0_beam.io import paths, reader
from rangef0_beam.io.tally import Tally
from rangef0_beam.measures.depth import Depth
from rangef0_beam.measures.distinct import DistinctCount
from rangef0_beam.measures.distinct_sum import DistinctSum
from rangef0_beam.measures.max_dominance import MaxDominance
from rangef0_beam.measures.parcels import Sketcher
from rangef0_beam.measures.union import Union
from rangef0_beam.measures.volume import Volume
from rangef0_beam.transforms.combine_fn import MeasureFn
from rangef0_beam.transforms.fields import Convert

EXAMPLES = int(os.environ.get("RANGEF0_EXAMPLES", 10))


class Values(NamedTuple):
    """What one column may hold. Each case starts with a row of `good` values."""

    type: pa.DataType
    good: Any
    others: st.SearchStrategy


def _near(*edges):
    return st.builds(int.__add__, st.sampled_from(edges), st.integers(-2, 2))


def _fractions(places):
    return st.builds(
        lambda digits, shift: Decimal(digits).scaleb(-shift),
        st.integers(-50, 500) | st.integers(-(10**14), 10**14),
        st.integers(0, places),
    )


def _times(zone):
    moments = st.datetimes(datetime(2024, 3, 30), datetime(2024, 4, 1)) | st.datetimes(
        datetime(1600, 1, 1) if zone in (None, timezone.utc) else datetime(1980, 1, 1),
        datetime(2400, 1, 1),
    )

    def zoned(moment):
        return moment.replace(tzinfo=timezone.utc).astimezone(zone) if zone else moment

    name = getattr(zone, "key", zone and "UTC")
    return Values(pa.timestamp("us", name), zoned(datetime(2024, 3, 31)), moments.map(zoned))


SMALL = st.integers(-3, 40)
INTEGERS = Values(pa.int64(), 1, SMALL | _near(-(2**63) + 2, 2**53, 2**63 - 3))
HUGE = Values(pa.decimal256(76), 1, SMALL | _near(-(2**63), 2**63, 2**64, 2**127, 2**128))
NUMBERS = [
    INTEGERS,
    HUGE,
    Values(pa.uint64(), 1, _near(2, 2**63, 2**64 - 3)),
    Values(pa.decimal128(30, 4), Decimal(1), _fractions(4)),
    Values(pa.float64(), 1.0, _fractions(4).map(float) | st.floats(-1e15, 1e15) | st.just(1e999)),
]
TIMES = [_times(zone) for zone in (None, timezone.utc, ZoneInfo("Europe/Paris"))]
DATES = Values(pa.date32(), date(2024, 2, 28), st.dates())
DURATIONS = Values(
    pa.duration("us"),
    timedelta(1),
    SMALL.map(timedelta) | st.timedeltas(timedelta(-1), timedelta(100_000)),
)
_IPV4 = (st.integers(0, 600) | _near(2**32 - 3)).map(ipaddress.IPv4Address)
_IP = _IPV4 | _IPV4 | _near(2, 2**63, 2**128 - 3).map(ipaddress.IPv6Address)
_NETWORK = st.builds(lambda *both: ipaddress.ip_network(both, False), _IP, st.integers(0, 32))
ADDRESSES = Values(pa.string(), ipaddress.ip_address("10.0.0.1"), _IP | _NETWORK)
LABELS = Values(
    pa.string(),
    "a",
    st.sampled_from(["a", "A", " a", "007", "7", "", "NA", 'x,"y"\nz'])
    | st.text("a0 ,;\t\"'#\\\r\né́ß😀", max_size=4),
)

# For each kind of position: its columns, and those of its lengths.
KINDS = {
    "numbers": (NUMBERS, NUMBERS),
    "times": (TIMES, [DURATIONS, *NUMBERS]),
    "dates": ([DATES], [DURATIONS, *NUMBERS]),
    "addresses": ([ADDRESSES], NUMBERS),
}


# What befalls a row: its ends are put in order, or left as drawn, or the named cell goes missing.
# A missing label cannot be written in a delimited file.
_FATES = st.sampled_from([*["rising"] * 8, "as drawn", "as drawn", *"abdv"])


class Case(NamedTuple):
    measure: Any
    question: Question
    types: dict
    rows: list

    def __repr__(self):
        asked = {name: value for name, value in options_of(self.question).items() if value}
        return f"{self.measure.NAME} of {asked} in {self.types}: {self.rows}"


@st.composite
def cases(draw, measure, kind):
    def one_of(columns):
        return draw(st.sampled_from(columns))

    fewest = int(measure.FIGURE is Figure.LABEL)
    columns = dict.fromkeys(["x", "y"][: draw(st.integers(fewest, 2))], LABELS)
    asked = {"label": list(columns) or None}
    places, lengths = KINDS[kind]
    if kind == "numbers" and measure is not DistinctCount:
        asked["decimals"] = one_of([0, 0, 2, 3])
    if measure.FIGURE is not Figure.LABEL:
        asked["half_open"] = draw(st.booleans())
        columns["a"] = one_of(places)
        ends = [columns["a"]] if kind == "times" else places
    if measure.FIGURE is Figure.BOX:
        columns["b"] = one_of(ends)
        columns["c"] = columns["d"] = one_of(NUMBERS)
        asked["axes"] = [("a", "b"), ("c", "d")]
    elif measure.FIGURE is Figure.RANGE:
        asked["start"] = "a"
        other = one_of(["end", "length", *([None] if kind == "addresses" else [])])
        if other:
            asked[other] = "b"
            columns["b"] = one_of(ends if other == "end" else lengths)
    if "value" in measure.ROLES or (measure is Depth and draw(st.booleans())):
        columns["v"] = one_of(NUMBERS)
        asked["weight" if measure is Depth else "value"] = "v"

    rows = [{name: one.good for name, one in columns.items()}]
    for _ in range(draw(st.integers(3, 8))):
        rows.append(row := {name: draw(one.others) for name, one in columns.items()})
        fate = draw(_FATES)
        if fate in row:
            row[fate] = None
        elif fate == "rising" and "length" not in asked:
            for low, high in "ab", "cd":
                if high in row and columns[low] is columns[high]:
                    with suppress(TypeError):  # Addresses of two families have no order.
                        row[low], row[high] = sorted((row[low], row[high]))
    question = Question(figure=measure.FIGURE, allow_negative=measure.ALLOWS_NEGATIVE, **asked)
    types = {name: one.type for name, one in columns.items()}
    return Case(taken_from(question, measure).for_fields(question), question, types, rows)


class Found(NamedTuple):
    bad: list  # The numbers of the bad rows, from 0.
    sketch: bytes
    beyond: frozenset = frozenset()  # The bad rows of a file that lie out of range.
    empty: frozenset = frozenset()  # The records that cover nothing.


def _of_batches(case, batches, bad):
    sketcher = Sketcher(case.measure, keyed=False, budget=2**30)
    assert not [full for batch in batches for full in sketcher.add(batch)]
    (filled,) = sketcher.take()
    ((_, sketch),) = filled.sketches()
    return Found(sorted(bad), sketch.to_bytes())


def _of_file(case, path, number_of):
    (file,) = paths.find([str(path)])
    tasks = reader.plan(file, case.question, Dialect())
    pieces = [piece for task in tasks for piece in task.read(Tally(), tolerant=True)]
    bad = [number_of(row) for piece in pieces for row in piece.bad]
    beyond = {number_of(r) for piece in pieces for r in piece.bad if "out of range" in r.reason}
    found = _of_batches(case, chain(*(piece.batches for piece in pieces)), bad)
    return found._replace(beyond=beyond)


def _of_records(case, record_of):
    fn, bad, empty = MeasureFn(case.measure), [], set()
    sketch = fn.create_accumulator()
    for number, row in enumerate(case.rows):
        try:
            fn.add_input(sketch, record_of(row))
        except InputError:
            bad.append(number)
        else:
            if not fn.add_input(fn.create_accumulator(), record_of(row)).estimate().value:
                empty.add(number)
    return Found(bad, sketch.to_bytes(), empty=empty)


def _table(case):
    def column(name, kind):
        cells = (row[name] for row in case.rows)
        as_stored = str if kind == pa.string() else Decimal if pa.types.is_decimal(kind) else None
        return pa.array([as_stored(c) if as_stored and c is not None else c for c in cells], kind)

    return pa.table({name: column(name, kind) for name, kind in case.types.items()})


def by_text(case, folder):
    unit = timedelta(1) if case.types.get("a") == DATES.type else timedelta(seconds=1)

    def text(value):
        if isinstance(value, timedelta):
            value = Decimal(value // timedelta.resolution) / (unit // timedelta.resolution)
        return f"{value:f}" if isinstance(value, Decimal) else value

    with open(path := folder / "rows.csv", "w", encoding="utf-8", newline="") as file:
        lines = (
            [number, *map(text, map(row.get, case.types))] for number, row in enumerate(case.rows)
        )
        csv.writer(file).writerows([["row", *case.types], *lines])
    return _of_file(case, path, lambda bad: int(bad.record.partition(",")[0]))


def by_parquet(case, folder):
    pq.write_table(_table(case), path := folder / "rows.parquet")
    return _of_file(case, path, lambda bad: bad.line - 1)


def by_batch(case):
    convert = Convert(case.question, tolerant=True)
    convert.start_bundle()
    given = list(convert.process(_table(case), None, None))
    batches = [one for one in given if isinstance(one, pa.RecordBatch)]
    letters = [one for one in given if not isinstance(one, pa.RecordBatch)]
    return _of_batches(case, batches, [letter.value[0].line - 1 for letter in letters])


def by_plain_records(case):
    def record(row):
        label = tuple(row[name] for name in case.question.labels)
        parts = [label[0] if len(label) == 1 else label] if label else []
        if not label and case.question.end and row["a"] is None:
            parts.append(None)  # As a pair, `(None, address)` is an address without a label.
        if case.question.axes:
            parts.append([(row["a"], row["b"]), (row["c"], row["d"])])
        else:
            parts += [row[name] for name in "abv" if name in row]
        return parts[0] if len(parts) == 1 else tuple(parts)

    return _of_records(case, record)


@pytest.mark.parametrize(
    ("measure", "kind"),
    [
        *((measure, kind) for measure in (Union, Depth, Volume) for kind in KINDS),
        *((measure, "numbers") for measure in (MaxDominance, DistinctSum, DistinctCount)),
    ],
)
@settings(max_examples=EXAMPLES, phases=[Phase.generate])  # Shrinking would take minutes.
@given(data=st.data())
def test_every_way_in_gives_the_same_sketch_and_bad_rows(tmp_path, measure, kind, data):
    case = data.draw(cases(measure, kind))
    note(repr(case))
    found = {
        "text": by_text(case, tmp_path),
        "parquet": by_parquet(case, tmp_path),
        "batch": by_batch(case),
        "rows": _of_records(case, RowReader(case.question).record),
    }
    if case.question.length is None:  # A plain record has no place for a length.
        found["records"] = by_plain_records(case)
    # A record that covers nothing may lie anywhere. A file's row must be in range even then.
    beyond = found["text"].beyond
    bad = {way: sorted({*one.bad, *(one.empty & beyond)}) for way, one in found.items()}
    assert bad == dict.fromkeys(found, bad["text"])
    assert 0 not in bad["text"]
    assert [way for way, one in found.items() if one.sketch != found["text"].sketch] == []
