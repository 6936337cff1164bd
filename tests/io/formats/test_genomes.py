"""GFF3, GTF and interval lists, alone and beside BED."""

import gzip
import random
import shutil
import subprocess

import pyarrow.parquet as pq
import pytest

from rangef0_beam import Dialect, InputError, ReadRanges
from tests.io.reading import notes, read, tallied
from tests.running import answer, answers, command, run

HEADER = "@HD\tVN:1.6\n@SQ\tSN:c1\tLN:9999\n"
FASTA = ">c1 a\tb\n" + "ACGTN\n" * 3


def feature(start=1, end=10, attributes="ID=a", chrom="c1", kind="gene", score="."):
    return f"{chrom}\t.\t{kind}\t{start}\t{end}\t{score}\t+\t.\t{attributes}\n"


def interval(start=1, end=10, chrom="c1"):
    return f"{chrom}\t{start}\t{end}\t+\ta\n"


SPELLINGS = {
    "x.gff3": lambda ranges: "".join(feature(a + 1, b, chrom=c) for c, a, b in ranges),
    "x.interval_list": lambda ranges: HEADER + "".join(interval(a + 1, b, c) for c, a, b in ranges),
    "x.bed": lambda ranges: "".join(f"{c}\t{a}\t{b}\n" for c, a, b in ranges),
}


def some_ranges(seed):
    rng = random.Random(seed)
    starts = (rng.randrange(300) for _ in range(40))
    return [(rng.choice(["c1", "c2"]), a, a + rng.randint(1, 9)) for a in starts]


def bases(ranges):
    return {(chrom, at) for chrom, start, end in ranges for at in range(start, end)}


@pytest.mark.parametrize("gap", ["\t", " "])
@pytest.mark.parametrize(
    ("text", "name"),
    [
        (feature() + "##FASTA\n" + FASTA, "x.gff"),
        ("##gff-version 3\n" + feature() + "###\n\n" + FASTA * 9, "x"),
        ("track name=x\n" + feature(attributes='gene_id "a b"; '), "x.txt"),
        ("\ufeff" + feature().replace("\tID=a", "").replace("\n", "\r\n"), "x.gtf"),
        ("seqid\tsource\ttype\tstart\tend\tscore\tstrand\tphase\tmore\n" + feature(), "x.gff"),
        (HEADER + interval(), "x"),
        (HEADER * 3000 + interval(), "x.intervals"),
        (interval(chrom="chr1").replace("chr1", "c1"), "x.interval_list"),
    ],
    ids=range(8),
)
def test_no_columns_are_needed(write, text, name, gap):
    rows, bad, tally = tallied(write(text.replace("\t", gap), name))
    assert (rows, bad, list(tally.notes)) == ([("c1", 0, 9)], [], [])
    assert tally.rows_read == text.count("\n")


def test_a_real_file(real_data):
    assert answer("union", real_data / "FBgn0031208.gff") == 3958


@pytest.mark.skipif(not shutil.which("bedtools"), reason="bedtools is not installed")
def test_against_bedtools(write, tmp_path):
    path = write(SPELLINGS["x.gff3"](sorted(some_ranges(0))), "x.gff3")
    merged = subprocess.run(["bedtools", "merge", "-i", path], capture_output=True, check=True)
    assert command("ranges", path, "--output", tmp_path / "out.bed", "--json").err == ""
    assert (tmp_path / "out.bed").read_bytes() == merged.stdout


@pytest.mark.parametrize("theirs", SPELLINGS)
@pytest.mark.parametrize("ours", ["x.gff3", "x.bed"])
def test_any_two_formats_line_up(write, tmp_path, ours, theirs):
    a, b = some_ranges(1), some_ranges(2)
    rows, mask = write(SPELLINGS[ours](a), f"a/{ours}"), write(SPELLINGS[theirs](b), theirs)
    assert answer("union", rows, "--within", mask) == len(bases(a) & bases(b))
    assert answer("union", mask, "--except", rows) == len(bases(b) - bases(a))
    for path, name in (rows, "A"), (mask, "B"):
        answer("union", path, "--save", tmp_path / name)
    stores = tmp_path / "A", tmp_path / "B"
    assert answer("merge", *stores) == answer("union", rows, mask) == len(bases(a) | bases(b))
    assert answers("compare", *stores)[0]["intersection"]["value"] == len(bases(a) & bases(b))


def test_options_lists_and_plain_masks_count_as_the_file_does(write, tmp_path):
    path = write(feature(1, 10) + feature(21, 30), "x.gff")

    def listed(*words):
        return [(line["start"], line["end"]) for line in answers("ranges", *words)]

    assert listed(path, "--from", 2, "--to", 21) == [(2, 10), (21, 21)]
    assert listed(path, "--where", "start>=21", "--half-open") == [(21, 30)]
    assert listed(path, "--gaps", "--within", write("c1 0 40\n", "m.bed")) == [(11, 20), (31, 40)]
    assert listed(path, "--gaps", "--where", "type=x", "--within", path) == [(1, 10), (21, 30)]
    assert listed(path, "--within", write("start,end\n10,21\n")) == [(10, 10), (21, 21)]
    hits = write("a,b,c\n10,21,c1\n"), "--start", "a", "--end", "b", "--label", "c"
    assert listed(*hits, "--within", path) == [(10, 10), (21, 21)]
    assert listed(*hits, "--within", path, "--half-open") == [(20, 21)]
    answers("ranges", path, "--output", tmp_path / "out.parquet")
    assert pq.read_table(tmp_path / "out.parquet")["start"].to_pylist() == [1, 21]


@pytest.mark.parametrize("name", ["x.gff3", "x.interval_list"])
def test_a_chromosome_has_its_share_by_any_name(write, name):
    path = write(SPELLINGS[name]([("c1", 0, 5), ("c2", 0, 5)]), name)
    mask = write("c1 0 10\nc2 0 20\n", "m.bed")
    for key in "chrom", 1, "seqid" if name == "x.gff3" else "CHROM":
        found = answers("union", path, "--key", key, "--within", mask)
        assert [float(line["share"]) for line in found] == [0.5, 0.25]
        assert [line["key"] for line in answers("ranges", path, "--key", key)] == ["c1", "c2"]


def test_columns_by_number_or_by_a_header_are_a_plain_tables(write):
    text = feature() + feature(chrom="c2")
    assert read(write(text, "x.gff"), 4, 5).rows == [(1, 10)] * 2
    assert read(write(text, "x.gff"), 4, 5, dialect=Dialect(format="gff")).rows[1] == ("c2", 0, 9)
    headed = write("#seqid\tsource\ttype\tstart\tend\ta\tb\tc\td\n" + text, "x.gff")
    assert read(headed, "start", "end").rows == [(1, 10)] * 2
    assert read(write(interval(), "x.interval_list"), 2, 3).rows == [(1, 10)]
    assert read(write("chr1\t10\t20\t5\t6\t0\t+\t0\n", "x")).rows == [("chr1", 10, 19)]


@pytest.mark.parametrize(
    ("attributes", "value"),
    [
        ("id=x;Name=y", "x"),
        ("my_id=1; id=a%3Bb%2Cc+d %zz%4", "a;b,c+d %zz%4"),
        ('Note=5" long;id="x";', '"x"'),
        ("id=", ""),
        ("id=a,b", "a,b"),
        ('id "x"; other "y";', "x"),
        ('note "a; id=1; id b"; id2 "z";  id  "50%25; x=y"', "50%25; x=y"),
        ("level 2; id 7 ; # A comment", "7"),
        ('id "a"; id "b";', "a,b"),
        ("ID=x;valid=y", None),
        (".", None),
    ],
)
def test_attributes(write, engine, attributes, value):
    path = write(feature(attributes=attributes) + feature(attributes="id=last"), "x.gff")
    rows, bad, tally = tallied(path, key="attributes.id")
    assert [row[0] for row in rows] == [value, "last"][value is None :]
    assert [row.reason for row in bad] == ["is missing"] * (value is None)
    assert ("attribute with several values" in dict(tally.notes)) == (value == "a,b")


def test_an_attribute_may_first_occur_far_down(write):
    path = write(feature() * 12_000 + feature(5, 6, "late=x"), "x.gff")
    assert tallied(path, where="attributes.late=x")[0] == [("c1", 4, 5)]
    for column in "attributes.lat", "gene":
        with pytest.raises(InputError, match=r"'phase', 'attributes', 'attributes\.ID'$"):
            read(path, key=column)
    assert "no column 'gene'" in command("distinct", path, "--label", "gene").err
    with pytest.raises(InputError, match="the columns are 'chrom', 'start', 'end', 'strand'"):
        read(write(HEADER + interval()), key="type")


def test_escapes_and_missing_scores(write):
    path = write(feature(chrom="c%201", score="7.5") + feature(score="."), "x.gff")
    assert tallied(path, where="score>5")[:2] == ([("c 1", 0, 9)], [])


def test_bad_rows(write):
    lines = [feature(), feature(0), feature(11), feature("x"), "c1\t.\tgene\t5\n", "ACGT\n"]
    lines += [feature().strip() + feature()]
    found = read(write("".join(lines), "x.gff"))
    assert [(row.line, row.column) for row in found.bad] == [
        *[(2, "start"), (3, "end"), (4, "start")],
        *[(5, None), (6, None), (7, None)],
    ]
    found = read(write(HEADER + interval(11, 10) + interval(12, 10) + "c1\t1\t2\n" + interval()))
    assert (found.rows[0], [row.line for row in found.bad]) == (("c1", 10, 9), [4, 5])
    with pytest.raises(InputError, match="leave out --decimals"):
        read(write(feature(), "x.gff"), decimals=1)


@pytest.mark.parametrize("mark", ["##FASTA\n", ""])
@pytest.mark.parametrize("split_size", [None, 97, 5000])
def test_sequences_end_the_rows_however_the_file_is_split(write, mark, split_size):
    text = "".join(feature(n, n) + "###\n" for n in range(1, 60)) + mark + FASTA * 40
    text += feature(500, 600) + FASTA
    for path in write(text, "x.gff"), write(gzip.compress(text.encode()), "x.gff.gz"):
        rows, bad, tally = tallied(path, split_size=split_size)
        assert (rows, bad) == ([("c1", n, n) for n in range(59)], [])
        assert (tally.rows_read, tally.rows_used) == (text.count("\n"), 59)
        assert "500" in dict(tally.notes)["rows after sequences"]


def test_sequences_in_the_middle_of_a_split_file_are_refused(write):
    path = write(feature() + FASTA + feature() * 3000, "x.gff")
    with pytest.raises(InputError, match="more rows follow"):
        read(path, split_size=50_000)


@pytest.mark.long
def test_a_pipeline(write):
    path = write((feature(kind="exon") + feature(5, 20)) * 9 + "##FASTA\n" + FASTA * 20, "x.gff")
    reader = ReadRanges(path, key="attributes.ID", where="type=exon").with_split_bytes(300)
    rows = [row for batch in run(lambda p: p | reader) for row in batch.to_pylist()]
    assert rows == [{"key": "a", "label": "c1", "low": 0, "high": 9}] * 9


def test_a_bedgraphs_value_is_a_weight_on_request(write):
    path = write("c1\t0\t10\t3\nc1\t10\t15\t1\n", "x.bedGraph")
    assert "--weight value" in command("depth", path, "--json").err
    assert command("union", path, "--json").err == ""
    assert "as many times as its value" in command("depth", path, "--weight", 4).out
    assert answer("depth", path, "--weight", "value", "--at-least", 3) == 10
    assert not notes(path, weight="value", key="name")
    path = write("c1\t0\t10\t2.5\n", "x.bg")
    assert "pass --round" in command("depth", path, "--weight", "value").err
    assert answer("depth", path, "--weight", "value", "--round", "--at-least", 3) == 10
