"""Archives as their tools write them: whole ones are read, and cut ones are refused."""

import bz2
import gzip
import lzma
import random
import struct
import threading
import zlib

import pytest
import zstandard

from rangef0_beam import InputError
from rangef0_beam.io import archives, bgzip, inflation, paths, streams
from tests.io.reading import read

FIRST, SECOND = b"a,b\n0,9\n", b"20,29\n"
ROWS = [(0, 9), (20, 29)]


def bgzip_block(data):
    packer = zlib.compressobj(wbits=-15)
    body = packer.compress(data) + packer.flush()
    head = b"\x1f\x8b\x08\x04\0\0\0\0\0\xff\x06\0BC\x02\0" + struct.pack("<H", len(body) + 25)
    return head + body + struct.pack("<II", zlib.crc32(data), len(data))


def gzip_member(data, flags, room=5):
    """With the optional fields that `flags` asks for, each of about `room` bytes."""
    head = b"\x1f\x8b\x08" + bytes([flags]) + bytes(6)
    head += (struct.pack("<H", room) + bytes(room)) * bool(flags & 4)
    head += (b"n" * room + b"\0") * (bool(flags & 8) + bool(flags & 16))
    head += struct.pack("<H", zlib.crc32(head) & 0xFFFF) * bool(flags & 2)
    return head + gzip.compress(data)[10:]


def long_zstd(data):
    """A frame that asks for a window of 2 GiB, as `zstd --long=31` writes from a pipe."""
    packer = zstandard.ZstdCompressor().compressobj()
    frame = packer.compress(data) + packer.flush(zstandard.COMPRESSOBJ_FLUSH_BLOCK) + packer.flush()
    frame = frame[:5] + bytes([(31 - 10) << 3]) + frame[6:]
    assert zstandard.get_frame_parameters(frame).window_size == 2**31
    return frame


PACKERS = [gzip.compress, bz2.compress, lzma.compress, zstandard.compress, long_zstd]


@pytest.mark.parametrize("pack", PACKERS)
@pytest.mark.parametrize("padding", [0, 1, 512, 300_000])
def test_empty_members_and_padding(write, pack, padding):
    data = pack(b"") + pack(FIRST) + pack(b"") + pack(SECOND) + pack(b"") + bytes(padding)
    assert read(write(data), "a", "b").rows == ROWS


@pytest.mark.parametrize("pack", PACKERS)
def test_a_cut_or_garbage_after_padding_is_refused(write, pack):
    whole = pack(FIRST) + pack(SECOND)
    for data in whole[:-1], whole + bytes(9) + b"30,39\n" * 9, whole + bytes(9) + whole[:7]:
        with pytest.raises(InputError, match=r"log\.csv is cut off or corrupt"):
            read(write(data), "a", "b")


def test_a_long_window_in_a_later_frame(write):
    first = b"".join(b"%d\n" % number for number in range(20_000))
    path = write(zstandard.compress(first) + long_zstd(SECOND))
    assert b"".join(archives.unpack(*paths.find([str(path)]), "zstd", 1000)) == first + SECOND


@pytest.mark.parametrize(("pack", "name"), [(gzip.compress, "gzip"), (bz2.compress, "bz2")])
def test_chunks_stay_small_however_well_the_text_packs(write, pack, name):
    chunks = list(archives.unpack(*paths.find([str(write(pack(b"0" * 1_000_000)))]), name, 1000))
    assert (sum(map(len, chunks)), max(map(len, chunks))) == (1_000_000, 1000)


@pytest.mark.parametrize("step", [1, 7, 40, 1 << 18])
def test_bgzip_needs_its_end_marker(write, monkeypatch, step):
    monkeypatch.setattr(archives, "_STEP", step)
    first, second, marker = map(bgzip_block, (FIRST, SECOND, b""))
    for data in first + second + marker, first + marker + second + marker + bytes(5):
        assert read(write(data), "a", "b").rows == ROWS
    for data in first, first + second, first + marker + second, first + bytes(99):
        with pytest.raises(InputError, match=r"log\.csv is cut off.*end marker.*missing"):
            read(write(data), "a", "b")


@pytest.fixture(params=["isal", "zlib"])
def library(request, monkeypatch):
    if request.param == "zlib":
        monkeypatch.setattr(inflation, "_isal", lambda: None)
    else:
        pytest.importorskip("isal", reason="it has no wheel for this processor")


def unpacked(path, size=streams.CHUNK):
    try:
        return b"".join(archives.unpack(paths.File(str(path), 0), "gzip", size))
    except InputError:
        return None


def by_zlib(data):
    content = b""
    while data := data.lstrip(b"\0"):
        member = zlib.decompressobj(wbits=31)
        try:
            content += member.decompress(data)
        except zlib.error:
            return None
        if not member.eof:
            return None
        data = member.unused_data
    return content


@pytest.mark.long
@pytest.mark.usefixtures("library")
@pytest.mark.parametrize(
    "pack", [bgzip_block, lambda text: gzip_member(text, 8)], ids=["bgzip", "gzip"]
)
def test_each_flipped_bit_is_judged_as_zlib_judges_it(write, pack):
    whole = pack(b"".join(b"%d\n" % (number**3) for number in range(24))) + pack(b"")
    for bit in range(8 * len(whole)):
        data = bytearray(whole)
        data[bit // 8] ^= 1 << bit % 8
        assert unpacked(write(bytes(data))) == by_zlib(data), bit


@pytest.mark.usefixtures("library")
def test_forbidden_flags_and_wrong_checksums_are_refused(write):
    for member in gzip_member(FIRST, 0), gzip_member(FIRST, 2), bgzip_block(FIRST):
        for place, change in (3, 32), (3, 128), (10, 1), (-8, 1), (-1, 1):
            data = bytearray(member)
            data[place] ^= change
            assert unpacked(write(bytes(data) + bgzip_block(b""))) is None


@pytest.mark.usefixtures("library")
def test_a_header_may_end_anywhere_in_a_step(write, monkeypatch):
    path = write(b"".join(gzip_member(SECOND, flags, 9) for flags in range(32)))
    for step in range(1, 90, 3):
        monkeypatch.setattr(archives, "_STEP", step)
        assert unpacked(path, 4) == SECOND * 32


@pytest.mark.usefixtures("library")
def test_blocks_are_given_in_order_up_to_the_last_or_to_other_gzip(write):
    rng = random.Random(0)
    texts = [rng.randbytes(rng.choice([0, 1, 700, 65_000])) for _ in range(60)]
    blocks = list(map(bgzip_block, texts))
    for after in b"", gzip.compress(SECOND) + blocks[0], bytes(3) + blocks[0]:
        with open(write(b"".join(blocks) + after), "rb") as raw:
            chunks = list(bgzip.leading(raw, 50_000))
            assert (b"".join(chunks), raw.read()) == (b"".join(texts[:-1]), blocks[-1] + after)
        assert len(chunks) > 5
        assert max(map(len, chunks)) <= 50_000 + 65_000


@pytest.mark.usefixtures("library")
def test_bgzip_is_refused_wherever_it_is_cut(write):
    whole = b"".join(map(bgzip_block, [FIRST, SECOND, SECOND, b""]))
    found = [unpacked(write(whole[:size])) for size in range(1, len(whole) + 1)]
    assert found == [None] * (len(whole) - 1) + [FIRST + SECOND + SECOND]


def test_a_block_that_understates_its_content_is_not_unpacked_in_full(write):
    lying = bgzip_block(bytes(10**7))[:-4] + struct.pack("<I", 5)
    with open(write(lying + bgzip_block(b"")), "rb") as raw:
        assert (list(bgzip.leading(raw, 1000)), raw.tell()) == ([], 0)


@pytest.mark.parametrize("blocked", [False, True])
def test_rows_and_their_lines_are_those_of_the_plain_file(write, blocked):
    rows = (
        b'%d,%s,"%s\n"\r\n' % (n, b"9999" if n % 997 else b"x", b"." * 900) for n in range(7000)
    )
    text = b"a,b,c\r\n" + b"".join(rows)[:-2]
    blocks = (bgzip_block(text[at : at + 65_280]) for at in range(0, len(text) + 65_280, 65_280))
    plain = read(write(text), "a", "b", split_size=len(text))
    assert read(write(b"".join(blocks) if blocked else gzip.compress(text, 1)), "a", "b") == plain
    assert [row.line for row in plain.bad] == list(range(2, 14_000, 2 * 997))


def test_a_reader_that_stops_early_leaves_no_thread(write):
    (file,) = paths.find([str(write(bgzip_block(b"1\n" * 32_000) * 700 + bgzip_block(b"")))])
    before = set(threading.enumerate())
    chunks = streams.read_ahead(streams.Stream.detect(file, None).chunks())
    next(chunks)
    assert set(threading.enumerate()) - before
    chunks.close()
    assert not set(threading.enumerate()) - before
