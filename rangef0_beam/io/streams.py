"""A file's text as chunks of UTF-8, through whatever compression and encoding it has."""

import codecs
from collections import deque
from collections.abc import Generator, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import BinaryIO

from rangef0_beam.errors import InputError
from rangef0_beam.io import archives
from rangef0_beam.io.paths import File, is_local, open_bytes

CHUNK = 1 << 21
_PEEK = 1 << 12
_AHEAD = 4  # With fewer, unpacking stalls whenever a sketch stops to sort.

Chunks = Generator[bytes, None, None]

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}


@dataclass(frozen=True)
class Stream:
    file: File
    compression: str | None
    encoding: str

    @staticmethod
    def detect(file: File, encoding: str | None) -> "Stream":
        """Goes by the first bytes. A byte-order mark outranks the encoding that was asked for."""
        with open_bytes(file) as raw:
            head = raw.read(4096)
        compression = archives.compression_of(head, file.path)
        if compression:
            head = next(Stream(file, compression, "utf-8").chunks(size=4096), b"")
        if head.startswith(b"PK\x03\x04"):
            raise InputError(f"{file.path} is a zip archive or a spreadsheet: unpack or export it")
        marked = next((name for mark, name in _MARKS.items() if head.startswith(mark)), None)
        return Stream(file, compression, marked or encoding or _unmarked_encoding(head))

    @property
    def splittable(self) -> bool:
        return not self.compression and self.encoding == "utf-8"

    @property
    def suffix(self) -> str:
        """The name's last suffix, leaving aside that of the compression."""
        name = self.file.path.lower()
        name = name.rpartition(".")[0] if name.endswith(archives.SUFFIXES) else name
        return name.rpartition(".")[2]

    def chunks(self, start: int = 0, end: int | None = None, size: int = CHUNK) -> Chunks:
        """The text from byte `start`. Only a splittable stream can stop at `end`."""
        if self.splittable:
            with open_bytes(self.file) as raw:
                yield from self._slices(raw, start, self.file.size if end is None else end, size)
            return
        for chunk in self._recoded(self._unpacked(size)):
            if start < len(chunk):
                yield chunk[start:]
            start = max(0, start - len(chunk))

    def _slices(self, raw: BinaryIO, start: int, end: int, size: int) -> Iterator[bytes]:
        """A local file's chunks end with a line if one ends near, which spares `cut` two copies."""
        peeks = size > _PEEK and is_local(self.file.path)
        raw.seek(start)
        while start < end:
            stop = min(start + size, end)
            if peeks and stop < end:
                raw.seek(stop - _PEEK)
                stop -= (_PEEK - 1 - raw.read(_PEEK).rfind(b"\n")) % _PEEK
                raw.seek(start)
            if not (chunk := raw.read(stop - start)):
                raise InputError(f"{self.file.path} became shorter while it was being read")
            start += len(chunk)
            yield chunk

    def _unpacked(self, size: int) -> Iterator[bytes]:
        if self.compression:
            yield from archives.unpack(self.file, self.compression, size)
            return
        with open_bytes(self.file) as raw:
            while chunk := raw.read(size):
                yield chunk

    def _recoded(self, chunks: Iterator[bytes]) -> Iterator[bytes]:
        if self.encoding == "utf-8":
            yield from chunks
            return
        decoder, line = codecs.getincrementaldecoder(self.encoding)(), 1
        try:
            for chunk in chunks:
                text = decoder.decode(chunk)
                line += text.count("\n")
                yield text.encode()
            yield decoder.decode(b"", final=True).encode()
        except UnicodeError as error:
            raise InputError(
                f"{self.file.path} is cut off or is not {self.encoding} text, at or after line "
                f"{line} ({error}); name its encoding with --encoding"
            ) from None


def read_ahead(chunks: Chunks) -> Iterator[bytes]:
    """Unpacks the next few chunks on another core while this one is parsed.

    They are made to end with a line if one ends near, which takes one copy and spares `cut` two.
    """
    pool = ThreadPoolExecutor(1)
    try:
        pending = deque(pool.submit(next, chunks, b"") for _ in range(_AHEAD))
        rest = b""
        while chunk := pending.popleft().result():
            pending.append(pool.submit(next, chunks, b""))
            end = chunk.rfind(b"\n", -_PEEK) + 1 or len(chunk)
            yield b"".join([rest, memoryview(chunk)[:end]])
            rest = chunk[end:]
        yield from filter(None, [rest])
    finally:
        pool.shutdown(cancel_futures=True)
        chunks.close()


def _unmarked_encoding(head: bytes) -> str:
    """UTF-16 of mostly ASCII text shows as a zero in every other byte."""
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 16:
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8"
