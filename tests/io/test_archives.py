"""Archives as their tools write them: whole ones are read, and cut ones are refused."""

import bz2
import gzip
import lzma
import struct
import zlib

import pytest
import zstandard

from rangef0_beam import InputError
from rangef0_beam.io import archives, paths
from tests.io.reading import read

FIRST, SECOND = b"a,b\n0,9\n", b"20,29\n"
ROWS = [(0, 9), (20, 29)]


def bgzip_block(data):
    packer = zlib.compressobj(wbits=-15)
    body = packer.compress(data) + packer.flush()
    head = b"\x1f\x8b\x08\x04\0\0\0\0\0\xff\x06\0BC\x02\0" + struct.pack("<H", len(body) + 25)
    return head + body + struct.pack("<II", zlib.crc32(data), len(data))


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
