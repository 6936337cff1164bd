"""Rows that go from text straight to a table or a batch count as converted ones do."""

import random

import pyarrow as pa
import pytest

from rangef0_beam import Dialect
from rangef0_beam.columns.question import Question
from rangef0_beam.io import blocks, paths, reader, text
from rangef0_beam.io.shortcut import Route
from rangef0_beam.io.streams import Stream
from rangef0_beam.io.tally import Tally
from rangef0_beam.measures.parcels import Sketcher
from tests.oracles import covered
from tests.running import answers, command

pytestmark = pytest.mark.usefixtures("compiled")

_ODD_LINES = [
    "",
    "# a comment,1,2,3",
    "k,j,a,b",
    "\ufeffk,j,a,b",
    "x,y,-5,7",
    "x,y,9,3",
    "x,y,007,9",
    "x,y,1,12345678901234567",
    "x,y,1,",
    "x,,1,2",
    "x,y,1",
    'x,"y\nz",1,2',
    '"x""y",y,1,2',
    'x"y,y,1,2',
    '"x"y,y,1,2',
    '"x,y",y,"1",2',
    "é\U0001f600,é,1,2",
    "\udcff,y,1,2",
    "x,\udced\udca0\udc80,1,2",
    "x,\udcc3,1,2",
]


@pytest.fixture
def taken(monkeypatch):
    """The rows that took the shortcut, from chunks so small that a short file has many."""
    counts, add_text, chunks = [], Sketcher.add_text, Stream.chunks

    def counting(*given):
        size, rows = add_text(*given)
        counts.append(rows)
        return size, rows

    def small(self, start=0, end=None, size=None):
        return chunks(self, start, end, size or 700)

    monkeypatch.setattr(Sketcher, "add_text", counting)
    monkeypatch.setattr(Stream, "chunks", small)
    return counts


def _rows(rng, count):
    lows = (rng.randrange(10 ** rng.randint(1, 15)) for _ in range(count))
    keys = ["a", "é", "eight by", "longer than sixteen bytes", ""]
    return [(rng.choice(keys), rng.choice("pq"), low, low + rng.randrange(50)) for low in lows]


@pytest.mark.parametrize("quoted", ["", "k", "kjab"])
@pytest.mark.parametrize(
    ("options", "high"),
    [("--end b", 0), ("--end b --half-open", 1), ("--length b", 2)],
)
def test_each_kind_of_end_gives_the_true_union(options, high, quoted, write, taken):
    rows = _rows(random.Random(1), 600)
    form = ",".join('"{}"' if name in quoted else "{}" for name in "kjab") + "\r\n"
    path = write("k,j,a,b\r\n" + "".join(form.format(*row) for row in rows))
    found = answers("union", path, "--key", "k", "--label", "j", "--start", "a", *options.split())
    assert sum(taken) > 500
    for one in found:
        own = [(j, a, (b, b - 1, a + b - 1)[high]) for k, j, a, b in rows if k == one["key"]]
        assert one["value"] == covered(own)
    assert len(found) == 5


@pytest.mark.parametrize("job", ["union --key k --label j", "depth --key j", "union"])
def test_odd_lines_are_left_to_the_usual_way(job, write, taken, monkeypatch, tmp_path):
    rng, lines = random.Random(2), ["k,j,a,b"]
    for odd in _ODD_LINES:
        lines += [*(",".join(map(str, row)) for row in _rows(rng, 70)), odd]
    path = write("\n".join(lines).encode("utf-8", "surrogateescape"))

    def outcome():
        (name, *options), bad = job.split(), tmp_path / "bad.jsonl"
        given = name, path, *options, "--start", "a", "--end", "b", "--bad-rows", bad
        return command(*given), command(*given, "--json"), bad.read_text()

    quick = outcome()
    assert 800 < sum(taken) < 2 * len(lines)
    monkeypatch.setattr(text, "route", lambda *_: None)
    assert outcome() == quick
    assert quick[0].status == 0


@pytest.mark.parametrize(
    "asked", [{"key": "k", "label": "j", "end": "b"}, {"label": "k", "length": "b"}, {"end": "b"}]
)
@pytest.mark.parametrize("chunk", [700, 40_000])
def test_batches_are_those_of_the_converter(asked, chunk, write, monkeypatch):
    rng, lines, chunks = random.Random(3), ["k,j,a,b"], Stream.chunks
    for odd in _ODD_LINES:
        rows = [(key or "z", *rest) for key, *rest in _rows(rng, chunk // 20)]
        lines += [*(",".join(map(str, row)) for row in rows), odd]
    (file,) = paths.find([write("\n".join(lines).encode("utf-8", "surrogateescape"))])
    monkeypatch.setattr(Stream, "chunks", lambda *given, size=chunk: chunks(*given, size=size))
    sizes, batch = [], Route.batch

    def counting(*given):
        sizes.append((found := batch(*given))[0])
        return found

    def outcome():
        (task,) = reader.plan(file, Question(start="a", **asked), Dialect())
        pieces = list(task.read(tally := Tally(), tolerant=True))
        rows = pa.Table.from_batches([one for piece in pieces for one in piece.batches])
        rows.validate(full=True)
        return rows.schema.metadata, rows, [piece.bad for piece in pieces if piece.bad], repr(tally)

    monkeypatch.setattr(Route, "batch", counting)
    quick = outcome()
    assert sum(sizes) > file.size / 3
    monkeypatch.setattr(text, "route", lambda *_: None)
    assert outcome() == quick


def test_a_table_that_fills_is_spilled_on_the_way(write, taken, monkeypatch):
    monkeypatch.setattr("rangef0_beam.measures.parcels.default_table_bytes", lambda _: 3000)
    path = write("k,a,b\n" + "".join(f"k{n % 90},{n * 3},{n * 3 + 1}\n" for n in range(900)))
    found = answers("union", path, "--key", "k", "--start", "a", "--end", "b")
    assert [one["value"] for one in found] == [20] * 90
    assert sum(taken) > 800


def test_blocks_go_on_where_a_skim_stops():
    def skim(data, last):
        return (0, 0) if last else (data.index(b"\n") + 1, 1)

    found = blocks.cut([b"a\nb\nc", b"\nd\n"], "log", None, 10, 5, skim)
    assert [(one.data, one.offset, one.line) for one in found] == [
        (b"b\n", 12, 6),
        (b"c\nd\n", 14, 7),
    ]
