"""Zip archives as folders. The standard library writes them."""

import gzip
import io
import os
import random
import struct
import zipfile

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from rangef0_beam import Dialect, InputError, ReadRanges
from rangef0_beam.columns.question import Question
from rangef0_beam.io import paths, reader, zips
from rangef0_beam.io.tally import Tally
from tests.io import hdfs
from tests.io.reading import read
from tests.running import answer, answers, command, run

COLUMNS = "--start", "a", "--end", "b"
ROW = "a,b\n0,9\n"
METHODS = [zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED, zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA]


def zipped(members, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(sink := io.BytesIO(), "w", method) as archive:
        for name, content in members.items() if isinstance(members, dict) else members:
            archive.writestr(name, content)
    return sink.getvalue()


def patched(data, offset, form, value):
    """With one field of the last member's entry in the directory changed."""
    data = bytearray(data)
    struct.pack_into(form, data, data.rindex(b"PK\x01\x02") + offset, value)
    return bytes(data)


def names(root, pattern):
    return [file.path.removeprefix(f"{root}/") for file in paths.find([f"{root}/{pattern}"])]


@pytest.fixture(
    params=["local", "hdfs", pytest.param("s3", marks=[pytest.mark.extras, pytest.mark.long])]
)
def place(request, write, tmp_path):
    if request.param == "s3":
        bucket = request.getfixturevalue("bucket")
        return bucket.root, bucket.put
    return f"{hdfs.PREFIX * (request.param == 'hdfs')}{tmp_path}", write


def test_an_archive_is_a_folder(place):
    root, put = place
    pq.write_table(pa.table({"a": [40], "b": [44]}), sink := io.BytesIO())
    data = {"a.csv": ROW, "d=1/b.csv.gz": gzip.compress(b"a,b\n20,29\n"), "d=2/c": sink.getvalue()}
    junk = ["d=1/", "__MACOSX/._a.csv", "__MACOSX/d=1/x", ".DS_Store", "d=1/Thumbs.db"]
    put(zipped(data | dict.fromkeys(junk, "")), "in/x.ZIP")
    put(ROW, "in/real.zip/a.csv")
    inside, beside = [f"in/x.ZIP/{name}" for name in data], ["in/real.zip/a.csv"]
    for pattern, expected in {
        "in/x.ZIP": inside,
        "in/x.ZIP/": inside,
        "in/x.*": inside,
        "in": beside + inside,
        "in/x.ZIP/a.csv": inside[:1],
        "in/x.ZIP/d=1": inside[1:2],
        "in/x.ZIP/**/*.gz": inside[1:2],
        "**/*.ZIP/*.csv": inside[:1],
        "in/**/*.csv": beside,
    }.items():
        assert names(root, pattern) == expected, pattern
    with pytest.raises(InputError, match="there is no file"):
        names(root, "in/x.ZIP/b.csv")
    assert command("union", f"{root}/in", *COLUMNS, "--json").err == ""
    found = answers("union", f"{root}/in/x.ZIP/d=*", *COLUMNS, "--key", "d")
    assert [(line["key"], line["value"]) for line in found] == [("1", 10), ("2", 5)]


@pytest.mark.parametrize("method", METHODS)
def test_any_seek_and_read_gives_the_content(write, method):
    rng = random.Random(method)
    content = rng.randbytes(70_000) + bytes(300_000)
    archive = write(zipped({"a": content, "b": b"", "c": bytes(1 << 16)}, method), "x.zip")
    file, empty, even = paths.find([str(archive)])
    for one, expected in (file, content), (empty, b""), (even, bytes(1 << 16)):
        with paths.open_bytes(one) as raw:
            assert raw.read() == expected
    with paths.open_bytes(file.path) as raw:
        for start in [5, 90_000, 200_000, *(rng.randrange(400_000) for _ in range(9))]:
            size = rng.randrange(80_000)
            assert (raw.seek(start), raw.read(size)) == (start, content[start : start + size])


@pytest.mark.long
def test_a_pipeline_reads_members_and_places_their_bad_rows(write):
    path = write(zipped({"a.csv": ROW + "5,x\n", "b.csv": ROW}), "x.zip")
    (bad,) = read(path / "a.csv", "a", "b", split_size=4).bad
    assert (type(bad.file), bad.file, bad.line) == (str, f"{path}/a.csv", 3)
    (batch,) = run(lambda p: p | ReadRanges(path / "b*", start="a", end="b"))
    assert batch.to_pylist() == [{"low": 0, "high": 9}]


def test_odd_names_stay_inside_and_links_are_left_out(write, tmp_path):
    link = zipfile.ZipInfo("link.csv")
    link.external_attr = 0o120777 << 16
    write(zipped([("../a", ROW), ("/b", ROW), ("c\\d", ROW), ("./e", ROW), (link, "a")]), "x.zip")
    assert names(tmp_path, "x.zip") == ["x.zip/a", "x.zip/b", "x.zip/c/d", "x.zip/e"]
    assert "link.csv" in command("union", tmp_path / "x.zip", *COLUMNS, "--json").err


def test_content_tells_an_archive_from_a_spreadsheet_and_from_text(write, tmp_path):
    downloads = [str(write(zipped({"a.csv": ROW}), name)) for name in ("one", "two", "one")]
    assert [file.path for file in paths.find(downloads)] == [f"{n}/a.csv" for n in downloads[:2]]
    assert answer("union", write(ROW, "text.zip"), *COLUMNS) == 10
    sheet = zipped({"[Content_Types].xml": "", "xl/workbook.xml": ""})
    for content, name in (sheet, "a.zip"), (sheet, "b"), (zipped({"a.csv": ROW}), "c.xlsx"):
        write(content, name)
        assert names(tmp_path, name) == [name]


def test_a_changed_byte_far_down_fails_the_crc(write):
    content = zipped({"a.csv": ROW + "1,2\n" * 50_000 + "1,7\n"}, zipfile.ZIP_STORED)
    with pytest.raises(InputError, match=r"x\.zip/a\.csv is cut off or corrupt: its CRC"):
        read(write(content.replace(b"1,7", b"1,8"), "x.zip"), "a", "b", split_size=1000)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (lambda good: good[:-30], "x.zip is cut off or corrupt"),
        (lambda good: patched(good, 8, "<H", 1), "a.csv is encrypted"),
        (lambda good: patched(good, 10, "<H", 9), "compressed with Deflate64"),
        (lambda good: patched(good, 24, "<I", 5), "longer than the archive says"),
        (lambda good: patched(good, 24, "<I", 500), "shorter than the archive says"),
        (lambda good: patched(good, 24, "<I", 2**31), "limit of 200 times its size"),
        (lambda good: patched(good, 42, "<I", 1), "not where the archive says"),
        (lambda _: patched(zipped({"a": ROW, "b": ROW}), 42, "<I", 0), "members overlap"),
        (lambda _: zipped({"a.csv": ROW, "./a.csv": ROW}), "in the archive twice"),
        (lambda _: zipped({"d/" * 65 + "a": ROW}), "limit of 64 folders"),
        (lambda _: zipped({}), "x.zip holds no files"),
        (lambda good: zipped({"inner.zip": good}), "x.zip/inner.zip"),
    ],
)
def test_what_is_refused(write, content, message):
    ran = command("union", write(content(zipped({"a.csv": ROW})), "x.zip"), *COLUMNS)
    assert (ran.status, message in ran.err) == (1, True), ran.err


@pytest.mark.parametrize(
    ("limit", "message"), [("MEMBERS", "2 members"), ("DIRECTORY_BYTES", "MiB")]
)
def test_a_large_directory_is_refused(write, monkeypatch, limit, message):
    monkeypatch.setattr(zips, f"MOST_{limit}", 2 if limit == "MEMBERS" else 100)
    assert answer("union", write(zipped(dict.fromkeys("ab", ROW)), "x.zip"), *COLUMNS) == 10
    with pytest.raises(InputError, match=f"limit of .*{message}"):
        paths.find([str(write(zipped(dict.fromkeys("abc", ROW)), "x.zip"))])


def test_an_archive_is_not_written_over_and_may_not_change(write):
    path = write(zipped({"a.csv": ROW}), "x.zip")
    assert "would overwrite" in command("union", path, *COLUMNS, "--save", path).err
    os.utime(path, (1, 1))
    (task,) = reader.plan(*paths.find([str(path)]), Question(start="a", end="b"), Dialect())
    write(zipped({"a.csv": "a,b\n0,8\n"}), "x.zip")
    with pytest.raises(InputError, match=r"x\.zip was changed or replaced"):
        list(task.read(Tally(), False))


def test_stores_and_masks_may_be_zipped(write, tmp_path):
    answer("union", write(ROW), *COLUMNS, "--save", tmp_path / "store")
    path = write(zipped({"store": (tmp_path / "store").read_bytes()}), "x.zip")
    assert answer("merge", path) == 10
    assert answer("union", write("a,b\n5,20\n"), *COLUMNS, "--within", path) == 5
