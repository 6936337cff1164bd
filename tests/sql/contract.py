"""What holds of the SQL functions in every engine, in the same SQL."""

import random
import re
from datetime import datetime, timezone
from decimal import Decimal
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from rangef0_beam import (
    DepthSketch,
    InputError,
    MergeError,
    RangeF0,
    RangeSketch,
    ReadSketches,
    Sketch,
    WriteSketches,
    sql,
)
from tests.running import answer, answers, command, create, run

ROOT = Path(__file__).parents[2]
GOLDEN = ROOT / "tests/golden"
ROLLUP = "SELECT key, rangef0_estimate(rangef0_merge(sketch)) AS e FROM days GROUP BY key"


def stored(*ranges, kind=RangeSketch, **parameters):
    sketch = kind(**parameters)
    for one in ranges:
        sketch.add(*one)
    return sketch.to_bytes()


def exactly(amount):
    return {"value": amount, "lower": amount, "upper": amount, "exact": True}


class SqlContract:
    """A subclass gives the fixture `session`, and the two methods that engines spell apart."""

    OF_NO_ROWS = [(None,)]

    def arrow(self, result):
        raise NotImplementedError

    def parquet(self, path):
        raise NotImplementedError

    @pytest.fixture(autouse=True)
    def _ready(self, session, tmp_path):
        self.session, self.folder = session, tmp_path

    def rows(self, query):
        table = self.arrow(self.session.sql(query))
        return list(zip(*(column.to_pylist() for column in table.columns), strict=True))

    def table(self, *sketches, keys=None):
        """The SQL for a table of `key` and `sketch`."""
        sql.register(self.session)
        path = self.folder / f"{len(list(self.folder.iterdir()))}.parquet"
        columns = {"key": keys or range(len(sketches)), "sketch": pa.array(sketches, pa.binary())}
        pq.write_table(pa.table(columns), path)
        return self.parquet(path)

    def saved(self, name, rows, *options, measure="union", header="k,a,b"):
        log, path = self.folder / "log.csv", self.folder / "days" / name
        log.write_text("\n".join([header, *(",".join(map(str, row)) for row in rows)]) + "\n")
        answers(measure, log, "--start", "a", "--end", "b", "--key", "k", "--save", path, *options)
        return path

    def view(self, **options):
        sql.register(self.session, {"days": self.folder / "days"}, **options)

    def test_stores_of_every_origin_roll_up_together(self):
        rng = random.Random(1)
        starts = [[(rng.choice("xyz"), rng.randrange(3000)) for _ in range(60)] for _ in range(4)]
        days = [[(key, at, at + rng.randrange(1, 40)) for key, at in day] for day in starts]
        self.saved("plain.parquet", days[0], "--half-open")
        self.saved("compact.parquet", days[1], "--half-open", "--compact")
        self.saved("key=it's [exact].parquet", days[2], "--half-open", "--exact")
        self.saved("empty.parquet", [])
        records = [(key, (low, end - 1)) for key, low, end in days[3]]
        write = WriteSketches(self.folder / "days/key=beam/beam.parquet")
        run(lambda p: create(p, records) | RangeF0.PerKey().as_sketches() | write)
        self.view()
        points = {(key, at) for day in days for key, low, end in day for at in range(low, end)}
        expected = {key: exactly(sum(key == own for own, _ in points)) for key in "xyz"}
        assert dict(self.rows(ROLLUP)) == expected
        assert self.rows("SELECT count(DISTINCT store) FROM days") == [(4,)]

    def test_every_golden_sketch_reads_and_merges_as_in_python(self):
        golden = [path.read_bytes() for path in sorted(GOLDEN.glob("*.bin"))]
        sketches = list(map(Sketch.from_bytes, golden))
        depths = ", ".join(str(n) for n, one in enumerate(sketches) if one.measure == "depth")
        merged = f"SELECT key, rangef0_merge(sketch) AS s FROM {self.table(*golden)} GROUP BY key"
        found = self.rows(
            f"SELECT s, rangef0_estimate_text(s) FROM ({merged}) t "
            f"WHERE key NOT IN ({depths}) ORDER BY key"
        )
        others = [one for one in sketches if one.measure != "depth"]
        assert len(others) > 30
        for sketch, (again, texts) in zip(others, found, strict=True):
            assert again == sketch.to_bytes()
            for name in "value", "lower", "upper":
                amount = getattr(sketch.estimate(), name)
                assert Decimal(texts[name]) == Decimal(str(amount))

    def test_a_golden_store_agrees_with_the_command(self):
        sql.register(self.session, {"days": GOLDEN / "v1-store.parquet"})
        ((found,),) = self.rows("SELECT rangef0_estimate(rangef0_merge(sketch)) FROM days")
        (expected,) = answers("merge", GOLDEN / "v1-store.parquet", "--total")
        assert found == {name: expected[name] for name in found}

    def test_sampled_sketches_merge_with_compact_ones(self):
        halves = [RangeSketch(epsilon=0.1), RangeSketch(epsilon=0.1)]
        for at in range(12_000):
            halves[at % 2].add(1000 * at, 1000 * at + 99)
        table = self.table(halves[0].to_bytes(), halves[1].compact().to_bytes())
        merged = f"SELECT rangef0_merge(rangef0_compact(sketch)) AS s FROM {table}"
        ((data, found),) = self.rows(f"SELECT s, rangef0_estimate(s) FROM ({merged}) t")
        assert data == halves[0].compact().merge(halves[1].compact()).to_bytes()
        assert found["lower"] < 1_200_000 < found["upper"] < 1_500_000
        assert not found["exact"]

    def test_nulls_are_skipped_and_nothing_gives_null(self):
        table = self.table(None, stored((1, 5)), None, stored(), keys=["a", "a", "b", "c"])
        total = f"rangef0_estimate(rangef0_merge(rangef0_compact(sketch))) FROM {table}"
        found = dict(self.rows(f"SELECT key, {total} GROUP BY key"))
        assert found == {"a": exactly(5), "b": None, "c": exactly(0)}
        assert self.rows(f"SELECT {total} WHERE key = 'none'") == self.OF_NO_ROWS

    def test_arrays_merge_beside_other_aggregates(self):
        table = self.table(stored((1, 5)), stored((4, 9)), None, stored((20, 20)))
        total = "rangef0_estimate(rangef0_merge_array(array_agg(sketch){})).value"
        parts = (total.format(f" FILTER (WHERE key {test})") for test in ("< 2", "> 0", "> 9"))
        assert self.rows(f"SELECT count(*), {', '.join(parts)} FROM {table}") == [(4, 9, 7, None)]

    def test_subtotals_and_running_totals(self):
        table = self.table(stored((1, 5)), stored((4, 9)), stored((20, 20)))
        query = f"SELECT key, rangef0_estimate(rangef0_merge(sketch)).value FROM {table}"
        assert dict(self.rows(f"{query} GROUP BY ROLLUP (key)")) == {0: 5, 1: 6, 2: 1, None: 10}
        so_far = "rangef0_merge_array(array_agg(sketch) OVER (ORDER BY key))"
        query = f"SELECT key, rangef0_estimate({so_far}).value FROM {table}"
        assert dict(self.rows(query)) == {0: 5, 1: 9, 2: 10}

    def test_large_amounts_are_whole_or_refused(self):
        table = self.table(stored((1, 10**29 - 1)))
        assert self.rows(f"SELECT rangef0_estimate(sketch) FROM {table}") == [
            (exactly(10**29 - 1),)
        ]
        table = self.table(stored((0, 2**128 - 1)))
        with pytest.raises(Exception, match=f"{2**128} is too large .* rangef0_estimate_text"):
            self.rows(f"SELECT rangef0_estimate(sketch) FROM {table}")
        found = self.rows(f"SELECT rangef0_estimate_text(sketch) FROM {table}")
        assert found == [(exactly(str(2**128)),)]

    def test_a_rounded_amount_is_not_exact_and_its_bounds_hold_it(self):
        rows = [("x", "0.5", "0.750000001"), ("y", "0.5", "1.5000000007")]
        self.saved("a.parquet", rows, "--decimals", 10, "--half-open")
        self.view()
        above = Decimal("1.000000001")
        assert dict(self.rows(ROLLUP)) == {
            "x": exactly(Decimal("0.250000001")),
            "y": {"value": above, "lower": 1, "upper": above, "exact": False},
        }
        found = dict(self.rows("SELECT key, rangef0_estimate_text(sketch) FROM days"))
        assert found["y"] == exactly("1.0000000007")

    def test_depths_add_up(self):
        table = self.table(stored((1, 10), kind=DepthSketch), stored((7, 20), kind=DepthSketch))
        amounts = [f"rangef0_estimate(s, {depth}).value" for depth in (1, 2, 3, "NULL")]
        merged = f"(SELECT rangef0_merge(sketch) AS s FROM {table}) t"
        found = self.rows(f"SELECT {', '.join(amounts)}, rangef0_estimate_text(s, 2) FROM {merged}")
        assert found == [(20, 4, 0, None, exactly("4"))]

    @pytest.mark.parametrize(
        ("call", "sketches", "message"),
        [
            ("rangef0_merge(sketch)", [stored(), stored(seed=1)], "they sample different points"),
            ("rangef0_merge(sketch)", [stored(), stored(kind=DepthSketch)], "cannot combine a"),
            ("rangef0_merge(sketch)", [stored((1, 2))[:-1]], "damaged or cut off"),
            ("rangef0_estimate(sketch)", [stored(kind=DepthSketch)], "needs the least depth"),
            ("rangef0_estimate(sketch, 0)", [stored(kind=DepthSketch)], "depth .* not 0"),
            ("rangef0_estimate(sketch, 2)", [stored()], "only a depth sketch takes a depth"),
            ("rangef0_compact(sketch)", [stored(kind=DepthSketch)], "has no compact form"),
        ],
        ids=["seeds", "kinds", "damage", "no depth", "depth 0", "union's depth", "compact depth"],
    )
    def test_the_librarys_errors_come_through(self, call, sketches, message):
        with pytest.raises(Exception, match=message):
            self.rows(f"SELECT {call} FROM {self.table(*sketches)}")

    def test_a_view_refuses_unlike_questions(self):
        self.saved("a.parquet", [("x", 1, 5)], "--half-open")
        self.saved("b.parquet", [("x", 5, 7)], "--half-open", "--where", "k=x")
        with pytest.raises(MergeError, match=r"a\.parquet and .*b\.parquet are unlike"):
            self.view()
        self.view(mix_questions=True)
        assert self.rows(ROLLUP) == [("x", exactly(6))]

    def test_a_view_reads_a_store_in_shards(self):
        self.saved("a.parquet", [("x", 1, 5), ("y", 1, 2)], "--shards", 3)
        self.saved("b.parquet", [("x", 5, 7)])
        self.view()
        assert self.rows(ROLLUP) == [("x", exactly(7)), ("y", exactly(2))]

    def test_a_view_checks_labels(self, caplog):
        self.saved("a.parquet", [("x", 1, 5)], "--label", "k")
        write = WriteSketches(self.folder / "days/b.parquet")
        run(lambda p: create(p, [("x", (7, 1, 5))]) | RangeF0.PerKey().as_sketches() | write)
        self.view()
        assert "labels of different types: integer and text" in caplog.text
        self.saved("c.parquet", [("x", 1, 5)], "--label", "k", "--label", "a")
        with pytest.raises(MergeError, match="1 and 2 columns as their label"):
            self.view()

    def test_a_view_refuses_a_bridge(self):
        self.saved("a.parquet", [("x", 1, 5)], "--bridge", 3)
        with pytest.raises(MergeError, match=r"a\.parquet was saved with the bridge 3"):
            self.view()

    def test_a_saved_rollup_is_a_store_like_its_sources(self):
        options = "--half-open", "--key", "j", "--where", "j=p"
        for day, row in enumerate([("x", "p", 1, 5), ("x", "p", 3, 9)]):
            self.saved(f"{day}.parquet", [row], *options, header="k,j,a,b")
        self.view()
        path, days = self.folder / "week.parquet", self.folder / "days"
        query = "SELECT {0}, rangef0_merge(sketch) AS sketch FROM days GROUP BY {0}"
        with pytest.raises(InputError, match="select key_is_json too"):
            sql.save(self.session.sql(query.format("key")), path)
        assert not path.exists()
        week = query.format("key, key_is_json")
        sql.save(self.session.sql(week), path)
        assert "--mix-questions" in command("merge", path, days).err
        sql.save(self.session.sql(week), path, made_from=days)
        assert answer("merge", path, days) == 8
        ((key, sketch),) = run(lambda p: p | ReadSketches(path))
        assert (key, int(sketch.estimate())) == (("x", "p"), 8)

    def test_windows_are_instants_and_are_saved(self):
        rows = [("x", "2024-03-01T23:00:00Z", "2024-03-02T02:00:00Z")]
        source = self.saved("a.parquet", rows, "--window", "1d")
        self.view()
        found = dict(self.rows("SELECT window_start, rangef0_estimate(sketch).value FROM days"))
        first, second = (datetime(2024, 3, day, tzinfo=timezone.utc) for day in (1, 2))
        assert found == {first: 3600, second: 7200}
        path = self.folder / "again.parquet"
        sql.save(self.session.sql("SELECT key, window_start, window_end, sketch FROM days"), path)
        assert answers("merge", path, "--by-window") == answers("merge", source, "--by-window")

    def test_the_guides_queries_run(self):
        self.saved("a.parquet", [("x", 1, 5)])
        self.view()
        guide = (ROOT / "docs/guides/sql.md").read_text()
        blocks = "".join(re.findall(r"```sql\n(.*?)```", guide, re.DOTALL))
        queries = [query for query in blocks.split(";") if query.strip()]
        assert queries
        assert all(map(self.rows, queries))
