"""Compressed files. Each is a series of members, perhaps padded with zeros, and all must be whole.

The standard library's `open` functions take a damaged later member for trailing garbage, and
Arrow's streams refuse padding, an empty bzip2 member and a long zstd window.
"""

import bz2
import lzma
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, BinaryIO

import pyarrow as pa

from rangef0_beam.errors import InputError
from rangef0_beam.io import bgzip, inflation
from rangef0_beam.io.paths import File, open_bytes

SUFFIXES = (".gz", ".bgz", ".zst", ".zstd", ".bz2", ".xz")

_MAGIC = {b"\x1f\x8b": "gzip", b"\x28\xb5\x2f\xfd": "zstd", b"\xfd7zXZ\0": "xz"}
_HEADER_BYTES = 16
_STEP = 1 << 18  # What is left of a step is copied after each member, and bgzip's are small.
_PARALLEL_FROM = 1 << 21  # Smaller chunks are asked for only to look at a file's head.

# The decompressors of zlib, bz2, lzma and zstandard are alike, but share no type.
Decompressor = Any
Start = Callable[[bytes], Decompressor]  # Given the first of its data.
Feed = Callable[[Decompressor, bytes], Iterator[bytes]]

_STARTS: dict[str, Start] = {
    "gzip": inflation.start,
    "bz2": lambda _: bz2.BZ2Decompressor(),
    "xz": lambda _: lzma.LZMADecompressor(lzma.FORMAT_XZ),
}


def compression_of(head: bytes, path: str) -> str | None:
    for magic, name in _MAGIC.items():
        if head.startswith(magic):
            return name
    if head[:3] == b"BZh" and head[4:10] in (b"1AY&SY", b"\x17rE8P\x90"):
        return "bz2"
    if head[1:4] == b"\x2a\x4d\x18" and head[0] >> 4 == 5:  # The skippable frame of pzstd.
        return "zstd"
    # Browsers unpack downloads and keep the name, so plain lines under such a name are accepted.
    is_text = b"\n" in head and b"\0" not in head and not head.startswith(b"BZh")
    if path.lower().endswith(SUFFIXES) and not is_text:
        raise InputError(f"{path} is cut off or corrupt: it does not start as an archive does")
    return None


def unpack(file: File, compression: str, size: int) -> Iterator[bytes]:
    """The content, in chunks of about `size` bytes."""
    try:
        if compression == "zstd":
            yield from _zstd(file, size)
            return
        start, feed = (
            _STARTS[compression],
            inflation.feed if compression == "gzip" else _feed_buffering,
        )
        with open_bytes(file) as raw:
            if compression == "gzip" and size >= _PARALLEL_FROM:
                yield from bgzip.leading(raw, size)
            yield from _gathered(_members(raw, start, partial(feed, size=size), _STEP, size), size)
    except (OSError, EOFError, lzma.LZMAError) as error:
        raise InputError(
            f"{file.path} is cut off or corrupt: {compression} says: {error}"
        ) from None


def _members(raw: BinaryIO, start: Start, feed: Feed, step: int, most: int = 0) -> Iterator[bytes]:
    """A long member is read in growing steps, of up to `most` bytes."""
    data, marker_due = b"", False
    while data := data or raw.read(step):
        if not (data := data.lstrip(b"\0")):
            continue
        if len(data) < _HEADER_BYTES:
            data += raw.read(_HEADER_BYTES)
        member, blocked, filled = start(data), bool(bgzip.HEADER.match(data)), False
        taken = 0
        while not member.eof:
            if not data:
                raise EOFError("the data ends before its end marker")
            for piece in feed(member, data):
                filled |= bool(piece)
                yield piece
            taken += len(data)
            data = member.unused_data if member.eof else raw.read(max(step, min(taken // 8, most)))
        # Each block of bgzip is a whole gzip file, so only the empty one at the end shows a cut.
        marker_due = blocked and filled
    if marker_due:
        raise EOFError("the end marker that bgzip writes is missing")


def _feed_buffering(member: Decompressor, data: bytes, size: int) -> Iterator[bytes]:
    yield member.decompress(data, size)
    while not (member.needs_input or member.eof):
        yield member.decompress(b"", size)


def _gathered(pieces: Iterator[bytes], size: int) -> Iterator[bytes]:
    held, total = list[bytes](), 0
    for piece in pieces:
        if total and len(piece) == size:  # Joining it to the others would copy it.
            yield b"".join(held)
            held, total = [], 0
        held += [piece] * bool(piece)
        if 2 * (total := total + len(piece)) > size:
            yield b"".join(held)
            held, total = [], 0
    yield b"".join(held)


def _zstd(file: File, size: int) -> Iterator[bytes]:
    """Arrow reads as far as it can, since it alone both limits its output and notices a cut."""
    given = 0
    try:
        with open_bytes(file) as raw:
            stream = pa.input_stream(raw, compression="zstd", buffer_size=size)
            while chunk := stream.read(size):
                given += len(chunk)
                yield chunk
    except (OSError, pa.ArrowException):
        for chunk in _gathered(_any_zstd(file), size):
            yield chunk[given:]
            given = max(0, given - len(chunk))


def _any_zstd(file: File) -> Iterator[bytes]:
    import zstandard

    library = zstandard.ZstdDecompressor(max_window_size=1 << zstandard.WINDOWLOG_MAX)
    try:
        with open_bytes(file) as raw:
            # Only a small step limits the output: four bytes may stand for 128 KiB.
            yield from _members(
                raw,
                lambda _: library.decompressobj(),
                lambda one, data: iter([one.decompress(data)]),
                512,
            )
    except zstandard.ZstdError as error:
        raise OSError(str(error)) from None
