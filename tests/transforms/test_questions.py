"""The steps in every mixture, against a count of quarter hours, by every way in."""

import random
from collections import defaultdict
from datetime import datetime, timedelta, timezone
from typing import NamedTuple
from zoneinfo import ZoneInfo

import apache_beam as beam
import pyarrow as pa
import pytest
from apache_beam.transforms.window import GlobalWindow, TimestampedValue

from rangef0_beam import CalendarWindows, DistinctCount, RangeF0, ReadLabels, ReadRanges
from tests.running import answers, create, run

TICK = 900
# Each span holds a change of the zone's clocks, and the start of a month.
PLACES = [
    ("Europe/Berlin", datetime(2025, 3, 27, tzinfo=timezone.utc)),
    ("America/New_York", datetime(2025, 10, 29, tzinfo=timezone.utc)),
    ("Australia/Lord_Howe", datetime(2025, 9, 30, tzinfo=timezone.utc)),
]
TICKS = 8 * 96
COLUMNS = {"key": "svc", "start": "a", "end": "b"}


class Outage(NamedTuple):
    svc: str
    impact: int
    a: str | None
    b: str | None


class Case:
    def __init__(self, seed):
        self.rng = rng = random.Random(seed)
        self.zone, self.origin = rng.choice(PLACES)
        first = rng.randrange(TICKS // 2)
        self.period = (first, first + rng.randrange(1, TICKS)) if rng.random() < 0.6 else None
        self.window = rng.choice([None, "day", "day", "week", "month", "6h"])
        self.least, self.extra = rng.choice([0, 2]), rng.choice([0, 0, 3])
        self.swaps, self.until = rng.random() < 0.5, rng.choice([None, TICKS + 60])
        self.rows = [(rng.choice("xyz"), rng.randrange(4), *self._range(50)) for _ in range(30)]
        self.rows += [("y", 3, TICKS - 9, None)] * bool(self.until)
        self.masks = {}
        for name in "within", "except_":
            if keys := rng.choice([None, [None], ["x", "y", "w"]]):
                self.masks[name] = [(rng.choice(keys), *self._range(90)) for _ in range(12)]

    def _range(self, longest):
        start = self.rng.randrange(TICKS)
        return start, start + self.rng.randrange(1, longest)

    def time(self, tick):
        return self.origin + timedelta(seconds=tick * TICK)

    def outages(self):
        for number, (key, impact, *ends) in enumerate(self.rows):
            texts = [None if one is None else self.time(one).isoformat() for one in ends]
            swapped = self.swaps and number % 3 == 1 and None not in texts
            yield Outage(key, impact, *(reversed(texts) if swapped else texts))
        if self.least:
            yield Outage("x", 0, "never", "checked")

    def text(self):
        lines = (",".join(str("" if v is None else v) for v in row) for row in self.outages())
        return "\n".join(["svc,impact,a,b", *lines]) + "\n"

    def options(self, write):
        found = {"window": self.window, "timezone": self.zone, "either_order": self.swaps}
        found["where"] = self.least and f"impact >= {self.least}"
        found["extend"] = self.extra and f"{self.extra * 15}m"
        found["open_until"] = self.until and self.time(self.until).isoformat()
        for name, tick in zip(("from_", "to"), self.period or (), strict=False):
            found[name] = self.time(tick).isoformat()
        for name, ranges in self.masks.items():
            lines = [f"{self.time(a)},{self.time(b)},{key or ''}" for key, a, b in ranges]
            header = "a,b,svc" if ranges[0][0] else "a,b,remark"
            found[name] = str(write("\n".join([header, *lines]) + "\n", f"{name}.csv"))
        return {name: value for name, value in found.items() if value}

    def window_of(self, tick):
        at = self.time(tick)
        if self.window in (None, "6h"):
            return self.window and at.replace(hour=at.hour // 6 * 6, minute=0).timestamp()
        local = at.astimezone(ZoneInfo(self.zone))
        back = {"day": 0, "week": local.weekday(), "month": local.day - 1}[self.window]
        return (local.replace(hour=0, minute=0, fold=0) - timedelta(days=back)).timestamp()

    def counts(self, key, tick):
        def holds(name):
            return any(one in (None, key) and a <= tick < b for one, a, b in self.masks[name])

        return (
            (not self.period or self.period[0] <= tick < self.period[1])
            and ("within" not in self.masks or holds("within"))
            and not ("except_" in self.masks and holds("except_"))
        )

    def expected(self):
        """By key and window: seconds, and their share."""
        covered, wholes = defaultdict(set), defaultdict(int)
        kept = [row for row in self.rows if row[1] >= self.least]
        for key, _, start, end in kept:
            for tick in range(start, (end or self.until) + self.extra):
                if self.counts(key, tick):
                    covered[key, self.window_of(tick)].add(tick)
        for key in {row[0] for row in kept}:
            if self.period or not self.window:
                for tick in range(*self.period or (0, 1)):
                    covered.setdefault((key, self.window_of(tick)), set())
            for tick in range(-32 * 96, TICKS + 40 * 96):
                if self.counts(key, tick):
                    wholes[key, self.window_of(tick)] += 1
        bounded = self.period or self.window or "within" in self.masks
        return {
            place: (len(ticks) * TICK, len(ticks) / whole if bounded and whole else None)
            for place, ticks in covered.items()
            for whole in [wholes[place]]
        }


def by_command(path, options, *more):
    flags = []
    for name, value in (COLUMNS | options).items():
        flags += ["--" + name.strip("_").replace("_", "-"), *([] if value is True else [value])]
    return {
        (line["key"], start and datetime.fromisoformat(start.replace("Z", "+00:00")).timestamp()): (
            line["value"],
            None if line.get("share") is None else float(line["share"]),
        )
        for line in answers("union", path, *flags, *more)
        for start in [line.get("window_start")]
    }


def placed(result, window=beam.DoFn.WindowParam):
    key, estimate = (result.svc, result) if hasattr(result, "svc") else result
    start = None if isinstance(window, GlobalWindow) else float(window.start)
    return (key, start), (estimate.value, getattr(estimate, "share", None))


@pytest.mark.parametrize("seed", range(30))
def test_the_command(seed, write):
    case = Case(seed)
    more = ["--exact"] * (seed % 3 == 0)
    assert by_command(write(case.text()), case.options(write), *more) == case.expected()


@pytest.mark.parametrize("seed", range(30, 34))
def test_the_command_on_each_engine_and_on_beam(seed, write, engine):
    case, more = Case(seed), ["--runner", "FnApiRunner"] * (engine == "compiled")
    assert by_command(write(case.text()), case.options(write), *more) == case.expected()


def ways(pipeline, case, path, options):
    rows = list(case.outages())
    table = pa.Table.from_pylist([row._asdict() for row in rows])
    own = pipeline | "Own" >> beam.Create(table.to_batches(7)).with_output_types(pa.RecordBatch)
    named = pipeline | "Named" >> beam.Create(rows).with_output_types(Outage)
    given = dict(options)
    for name, ranges in case.masks.items():
        if name == "within":
            keyed = {"key": "svc"} if ranges[0][0] else {}
            given[name] = pipeline | name >> ReadRanges(options[name], start="a", end="b", **keyed)
        else:
            records = [(key, (case.time(a), case.time(b))) for key, a, b in ranges]
            given[name] = create(pipeline, [one if one[0] else one[1] for one in records], name)
    results = (
        pipeline | "File" >> ReadRanges(path, **COLUMNS, **options) | "A" >> RangeF0.PerKey(),
        pipeline | "Side" >> ReadRanges(path, **COLUMNS, **given) | "B" >> RangeF0.PerKey(),
        own | "C" >> RangeF0.PerKey(**COLUMNS, **options),
        named | "D" >> RangeF0.PerKey(**COLUMNS, **given),
    )
    return tuple(one | f"Place{n}" >> beam.Map(placed) for n, one in enumerate(results))


@pytest.mark.parametrize("seed", [41, 43, 44])
def test_the_transforms(seed, write):
    case = Case(seed)
    path, options, expected = str(write(case.text())), case.options(write), case.expected()
    for found in run(lambda pipeline: ways(pipeline, case, path, options)):
        assert sorted(found) == sorted(expected.items())


@pytest.mark.extras
def test_yaml(write):
    from apache_beam.yaml import yaml_transform

    from rangef0_beam import yaml

    planned = write("a,b\n4,5\n")
    spec = f"""
    type: chain
    transforms:
      - type: Create
        config:
          elements: [{{k: x, a: 0, b: 9}}, {{k: x, a: 20, b: 29}}, {{k: w, a: 50, b: 59}},
                     {{k: z, a: 0, b: 99}}]
      - type: RangeF0
        config: {{key: k, start: a, end: b, where: "k != z", from: 2, to: 23, except: "{planned}"}}
    """
    providers = {"RangeF0": yaml.RangeF0}
    found = run(lambda pipeline: pipeline | yaml_transform.YamlTransform(spec, providers))
    assert sorted((row.k, row.value, row.share) for row in found) == [("w", 0, 0), ("x", 10, 0.5)]


def with_hours(element, window=beam.DoFn.WindowParam):
    return (int(window.end) - int(window.start)) // 3600, getattr(element, "value", element)


def test_distinct_labels_by_a_time_of_their_own(write):
    path = write("user,at\na,2025-03-29T22:59Z\na,2025-03-29T23:00Z\nb,2025-03-30T21:59Z\n")
    read = ReadLabels(str(path), label="user", time="at", window="day", timezone="Europe/Berlin")
    hours = beam.Map(with_hours)
    found = run(lambda p: p | read | DistinctCount.Globally().without_defaults() | hours)
    assert sorted(found) == [(23, 2), (24, 1)]


def test_calendar_windows_of_stamped_elements():
    stamps = [datetime(2024, 2, day, 20, tzinfo=timezone.utc).timestamp() for day in (1, 28, 29)]
    found = run(
        lambda pipeline: (
            pipeline
            | beam.Create(stamps)
            | beam.Map(lambda at: TimestampedValue(1, at))
            | beam.WindowInto(CalendarWindows("month", "Asia/Tokyo"))
            | beam.CombineGlobally(sum).without_defaults()
            | beam.Map(with_hours)
        )
    )
    assert sorted(found) == [(29 * 24, 2), (31 * 24, 1)]
