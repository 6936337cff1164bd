"""A file that is about to be read, with what is asked of it. Formats look at it through this."""

import codecs
import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

from rangef0_beam.columns.names import MissingColumn, Names
from rangef0_beam.columns.question import Question
from rangef0_beam.errors import InputError
from rangef0_beam.io import blocks, paths
from rangef0_beam.io.blocks import Block
from rangef0_beam.io.dialect import Dialect
from rangef0_beam.io.streams import Stream

_HEAD_BYTES = 1 << 16
_HEAD_LINES = 20
_CONTENT = re.compile(rb"(?:^|(?<=[\r\n]))[ \t]*(?!#|//|track |browser )([^\s;][^\r\n]*)")


@dataclass
class Source:
    file: paths.File
    question: Question
    dialect: Dialect
    split_count: int  # How many splits it should have, if it can be split.

    @cached_property
    def magic(self) -> bytes:
        """Its first bytes, as they are stored."""
        with paths.open_bytes(self.file) as raw:
            return raw.read(16)

    @cached_property
    def start(self) -> bytes:
        """The same, but unpacked."""
        stream = self.stream
        return next(stream.chunks(size=4096), b"") if stream.compression else self.magic

    @cached_property
    def stream(self) -> Stream:
        return Stream.detect(self.file, self.dialect.encoding)

    @cached_property
    def head(self) -> Block:
        """The first whole lines of its text, after any byte-order mark."""
        data = self._first_lines[0]
        if data.strip() and data.count(0) > len(data) / 50 + 8:
            raise InputError("it is not text, nor Parquet, nor text in an archive of a known kind")
        text = data.removeprefix(codecs.BOM_UTF8)
        return Block(text, offset=len(data) - len(text), line=1, path=self.file.path)

    @property
    def lines(self) -> list[bytes]:
        """The first lines that are not blank or comments."""
        return self._first_lines[1]

    def require_ranges(self, names: Callable[["Source"], Names]) -> None:
        """For a format that has no ranges of its own. `names` is that format's function."""
        if self.question.lacks_ranges:
            raise MissingColumn(None, names(self))

    def most_lines(self, fit: Callable[[bytes], object]) -> bool:
        return 2 * sum(bool(fit(line)) for line in self.lines) >= max(1, len(self.lines))

    @cached_property
    def _first_lines(self) -> tuple[bytes, list[bytes]]:
        data, content = b"", []
        chunks = self.stream.chunks(size=_HEAD_BYTES)
        for block in blocks.cut(chunks, self.file.path, None, 0, 1):
            data += block.data
            content += _CONTENT.findall(block.data.removeprefix(codecs.BOM_UTF8))
            if len(content) >= _HEAD_LINES or (content and len(data) > 16 * _HEAD_BYTES):
                break
            if len(data) > blocks.LINE_LIMIT:
                raise InputError(f"it has no row in its first {blocks.LINE_LIMIT >> 20} MiB")
        chunks.close()
        return data, content[:_HEAD_LINES]
