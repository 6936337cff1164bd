"""bedGraph, BED12 and BEDPE."""

import json
import random

import pytest

from rangef0_beam import Dialect, InputError
from tests.io.reading import notes, read, tallied
from tests.running import command

GENE = "c1 100 1100 t 0 + 100 1100 0 2 50,70, 0,930,\n"
PAIRS = "chr1 0 10 chr2 0 30 a 0 + -\nchr3 0 10 chr2 20 50 b 0 + -\nchr1 5 6 . -1 -1 c 0 + .\n"
BLOCKS = Dialect(blocks=True)

pytestmark = pytest.mark.parametrize("gap", [" ", "\t"])


@pytest.mark.parametrize("name", ["x.bedGraph", "x.bg", "x.bed"])
@pytest.mark.parametrize("zero", ["0", "0.00", "-0", "0e+00"])
def test_zeros_in_bedgraph(write, gap, name, zero):
    path = write(f"1 100 150 0.3\n1 0 100 {zero}\r\n".replace(" ", gap), name)
    assert "line 2" in notes(path)["bedGraph zeros"]
    assert not notes(path, weight=4)
    assert not notes(write("c1 0 100 10\nc1 0 0 0.01\n".replace(" ", gap), name))


def test_a_zero_far_down(write, gap):
    path = write(("c1 0 100 1\n" * 20_000 + "c1 0 100 0\n").replace(" ", gap), "x.bg")
    assert "--where '4>0'" in notes(path, split_size=100_000)["bedGraph zeros"]


def test_bed12_with_and_without_its_blocks(write, gap):
    path = write(GENE.replace(" ", gap), "x.bed")
    for flags, size, told in (
        ([], 1000, True),
        (["--blocks"], 120, False),
        (["--no-blocks"], 1000, False),
    ):
        ran = command("union", str(path), "--json", *flags)
        assert (json.loads(ran.out)["value"], "--blocks" in ran.err) == (size, told)
    assert not notes(write("c1 0 9 t 0 + 0 9 0,0,0 1 9, 0,\n".replace(" ", gap), "x.bed"))


def test_blocks_against_a_loop(write, engine, gap):
    rng, lines, expected = random.Random(0), ["track name=genes"], []
    for gene in range(60):
        start, cuts = (
            rng.randrange(999),
            [0, *sorted(rng.sample(range(1, 99), rng.choice([1, 3, 7])))],
        )
        blocks = list(zip(cuts[::2], cuts[1::2], strict=True))
        sizes = ",".join(str(b - a) for a, b in blocks) + rng.choice(["", ","])
        starts = ",".join(str(a) for a, _ in blocks)
        extra = rng.choice(["", " more"])
        lines.append(
            f"c1 {start} {start + cuts[-1]} g{gene} 0 + 0 0 0 {len(blocks)} {sizes} {starts}{extra}"
        )
        expected += [(f"g{gene}", "c1", start + a, start + b - 1) for a, b in blocks]
    path = write("\n".join(lines).replace(" ", gap), "genes")
    rows, bad, tally = tallied(path, key="name", dialect=BLOCKS, split_size=500)
    assert (sorted(rows), bad) == (sorted(expected), [])
    assert (tally.rows_read, tally.rows_used, tally.lines_skipped) == (61, 60, 1)


@pytest.mark.parametrize(
    ("right", "wrong"),
    [
        (b" 2 ", b" 3 "),
        (b"50,70", b"50"),
        (b"930", b"931"),
        (b"930", b"x"),
        (b"50,", b"-5,"),
        (b"c1 100", b"c1 ."),
        (b" 0,930,", b""),
        (b"c1", b"\xff"),
        (b"930", b"9" * 30),
    ],
)
def test_a_line_with_bad_blocks_is_one_bad_row(write, gap, right, wrong):
    gene = GENE.encode()
    path = write((gene + gene.replace(right, wrong) + gene).replace(b" ", gap.encode()))
    rows, bad, tally = tallied(path, dialect=BLOCKS)
    assert rows == [("c1", 100, 149), ("c1", 1030, 1099)] * 2
    assert ([one.line for one in bad], tally.rows_used) == ([2], 2)


def test_blocks_where_there_are_none(write, gap):
    assert "no blocks" in notes(write("c1 0 9\n".replace(" ", gap)), dialect=BLOCKS)
    with pytest.raises(InputError, match="leave out --start"):
        read(write(GENE.replace(" ", gap)), 7, 8, dialect=BLOCKS)
    with pytest.raises(ValueError, match="only BED"):
        Dialect(blocks=True, format="jsonl")


@pytest.mark.parametrize("name", ["x.bedpe", "x.bed", "x.txt"])
def test_the_advice_for_bedpe_reads_each_mate(write, gap, name):
    path = str(write(PAIRS.replace(" ", gap), name))
    ran = command("union", path, "--json")
    assert json.loads(ran.out)["value"] == 20
    second, first = " ".join(ran.err.split()).split("Pass ")[1].split(" for the second mate, or ")
    for flags, size in (second, 50), (first.partition(" if ")[0], 20):
        ran = command("union", path, "--json", *flags.split())
        assert (json.loads(ran.out)["value"], ran.err) == (size, "")


def test_the_columns_of_bedpe_by_name(write, gap):
    path = write(("#chr1 x1 x2 chr2 y1 y2\n" + PAIRS).replace(" ", gap), "x.bedpe")
    for start, end in ("start2", "end2"), ("y1", "y2"):
        assert read(path, start, end, key="name").rows[0] == ("a", "chr2", 0, 29)


def test_plain_bed_with_more_columns_is_quiet(write, gap):
    for text in "chr1 0 10 peak1 5 7\n", "chr1 0 10 . 0 +\n", "chr1 0 10 0 0 10\n":
        assert not notes(write(text.replace(" ", gap), "x.bed"))
