"""One file inside a zip archive, read without the archive's directory.

`zipfile` would read the directory again for each member, and does not limit what one read of
bzip2 or LZMA may unpack to.
"""

import bz2
import io
import lzma
import os
import struct
import tempfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack
from typing import IO, Any, BinaryIO, NamedTuple

from rangef0_beam.errors import InputError

MAGIC = b"PK\x03\x04"

_STORED, _DEFLATE, _BZIP2, _LZMA = 0, 8, 12, 14
_OTHER_METHODS = {9: "Deflate64", 93: "Zstandard", 95: "XZ", 98: "PPMd"}
_HEADER = struct.Struct("<4s22xHH")
_LEAST_STEP, _MOST_STEP = 1 << 16, 1 << 20
_FARTHEST_SKIP = 16 << 20
_HELD_BYTES = 8 << 20
_LZMA_MEMORY = 1 << 30


class Packing(NamedTuple):
    """What the archive's directory says of a member."""

    offset: int
    packed_size: int
    size: int
    crc: int
    method: int
    encrypted: bool


class Member(str):
    """The path `ARCHIVE/ENTRY`. It says where the member lies, wherever a path is handed on."""

    archive: str
    archive_size: int
    packing: Packing

    @staticmethod
    def of(archive: str, archive_size: int, entry: str, packing: Packing) -> "Member":
        path = Member(f"{archive}/{entry}")
        path.archive, path.archive_size, path.packing = archive, archive_size, packing
        return path

    @property
    def entry(self) -> str:
        return self[len(self.archive) + 1 :]

    def check_readable(self) -> None:
        if self.packing.encrypted:
            raise InputError(f"{self} is encrypted: unpack the archive with its password first")
        if (method := self.packing.method) not in (_STORED, _DEFLATE, _BZIP2, _LZMA):
            name = _OTHER_METHODS.get(method, f"method {method}")
            raise InputError(
                f"{self} is compressed with {name}, which cannot be read: unpack the archive first"
            )


class MemberFile(io.RawIOBase):
    """Whoever reads the last byte has had the size and the CRC checked.

    A reader that jumps about, as Parquet's does, is served from a temporary copy.
    """

    def __init__(self, member: Member, archive: BinaryIO) -> None:
        self._member, self._archive = member, archive
        self._pieces, self._held = self._checked(), memoryview(b"")
        self._position = self._unpacked = 0
        self._copy: IO[bytes] | None = None

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self._position = max(0, offset + (0, self._position, self._member.packing.size)[whence])
        return self._position

    def close(self) -> None:
        self._archive.close()
        if self._copy:
            self._copy.close()
        super().close()

    def readall(self) -> bytes:
        return self.read()

    def readinto(self, buffer: Any) -> int:
        view = memoryview(buffer).cast("B")
        data = self.read(len(view))
        view[: len(data)] = data
        return len(data)

    def read(self, size: int | None = -1) -> bytes:
        size = self._member.packing.size if size is None or size < 0 else size
        if not self._copy and not 0 <= self._position - self._unpacked <= _FARTHEST_SKIP:
            self._copy = self._copied()
        if self._copy:
            self._copy.seek(self._position)
            data = self._copy.read(size)
        else:
            self._take(self._position - self._unpacked)
            data = b"".join(self._take(size))
        self._position += len(data)
        return data

    def _copied(self) -> IO[bytes]:
        with ExitStack() as failing:
            copy = failing.enter_context(tempfile.SpooledTemporaryFile(_HELD_BYTES))
            for piece in self._checked():
                copy.write(piece)
            failing.pop_all()
        return copy

    def _take(self, size: int) -> list[memoryview]:
        parts = []
        while size and (held := self._held or memoryview(next(self._pieces, b""))):
            parts.append(part := held[:size])
            self._held, size = held[size:], size - len(part)
            self._unpacked += len(part)
        return parts

    def _checked(self) -> Iterator[bytes]:
        """The last piece waits until all has been checked."""
        packing, crc, size, last = self._member.packing, 0, 0, b""
        try:
            for piece in filter(None, _unpacked(_packed(self._archive, packing), packing)):
                crc, size = zlib.crc32(piece, crc), size + len(piece)
                if size > packing.size:
                    raise EOFError("it is longer than the archive says")
                if size < packing.size:
                    yield piece
                else:
                    last = piece
            if size < packing.size:
                raise EOFError("it is shorter than the archive says")
            if crc != packing.crc:
                raise EOFError("its CRC does not match")
        except (OSError, EOFError, lzma.LZMAError, zlib.error) as error:
            raise InputError(f"{self._member} is cut off or corrupt: {error}") from None
        yield last


def _packed(archive: BinaryIO, packing: Packing) -> Iterator[bytes]:
    """Steps start small, since most readers want only the first lines."""
    archive.seek(packing.offset)
    header = archive.read(_HEADER.size)
    if len(header) < _HEADER.size or not header.startswith(MAGIC):
        raise EOFError("it is not where the archive says")
    archive.seek(packing.offset + _HEADER.size + sum(_HEADER.unpack(header)[1:]))
    left, step = packing.packed_size, _LEAST_STEP
    while left and (data := archive.read(min(left, step))):
        left, step = left - len(data), min(2 * step, _MOST_STEP)
        yield data


def _unpacked(packed: Iterator[bytes], packing: Packing) -> Iterator[bytes]:
    if packing.method == _STORED:
        yield from packed
        return
    state: Any
    if packing.method == _LZMA:
        # Zip has four bytes before LZMA's properties, and lacks the size that should follow them.
        state, data = lzma.LZMADecompressor(lzma.FORMAT_ALONE, _LZMA_MEMORY), next(packed, b"")
        data = data[4:9] + b"\xff" * 8 + data[9:]
    else:
        state = zlib.decompressobj(-15) if packing.method == _DEFLATE else bz2.BZ2Decompressor()
        data = b""
    step, left = _LEAST_STEP, packing.size
    while not state.eof:
        # LZMA may have no end marker, and what it makes of the last bits is no content.
        if not (most := min(step, left) if packing.method == _LZMA else step):
            return
        yield (piece := state.decompress(data, most))
        data, left = getattr(state, "unconsumed_tail", b""), left - len(piece)
        if len(piece) == most:
            step = min(2 * step, _MOST_STEP)
        elif not (state.eof or data or (data := next(packed, b""))):
            return
