"""Text cut into blocks of whole records, and where records start when a file is split."""

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from rangef0_beam.columns.cells import excerpt
from rangef0_beam.errors import InputError
from rangef0_beam.io import quoting, search
from rangef0_beam.io.quoting import QUOTE, QUOTED_LIMIT
from rangef0_beam.io.search import Offsets
from rangef0_beam.io.streams import Stream
from rangef0_beam.sketches.arrays import binary_array

LINE_LIMIT = 16 << 20

# Takes the first lines of some text, which may be the last, and gives their bytes and their number.
Skim = Callable[[bytes, bool], tuple[int, int]]

LF, CR = b"\n\r"
_LINE_END = re.compile(rb"\r\n?|\n")


@dataclass(frozen=True)
class Block:
    """Whole records, the last of them with a line end. Their bounds are found only if asked for."""

    data: bytes
    openers: bytes | None = None  # The bytes after which a quote opens a field, if any does.
    offset: int = 0
    line: int | None = None
    ends_file: bool = False
    path: str = ""

    @cached_property
    def text(self) -> NDArray[np.uint8]:
        return np.frombuffer(self.data, np.uint8)

    @cached_property
    def rare_bytes(self) -> bytes:
        return search.rare_bytes(self.data)

    @property
    def has_quotes(self) -> bool:
        return self.openers is not None and QUOTE in self.rare_bytes

    @cached_property
    def quote_edges(self) -> Offsets:
        if self.openers is None or not self.has_quotes:
            return np.zeros(0, np.intp)
        return quoting.edges(self.text, self.openers)

    @cached_property
    def line_count(self) -> int:
        return search.count(self.text, LF) + len(self._lone_returns)

    @cached_property
    def line_ends(self) -> Offsets:
        """The offset just past each line, inside quotes or not."""
        ends = search.offsets_of(self.text, LF)
        return (np.union1d(ends, self._lone_returns) if len(self._lone_returns) else ends) + 1

    @cached_property
    def record_ends(self) -> Offsets:
        """The same for the lines that end outside quotes."""
        if not len(self.quote_edges):
            return self.line_ends
        return self.line_ends[quoting.outside(self.quote_edges, self.line_ends - 1)]

    @cached_property
    def bounds(self) -> NDArray[np.int32]:
        """Record i is data[bounds[i]:bounds[i + 1]]. A quote left open runs to the end."""
        unclosed = [len(self.data)] * (len(self.quote_edges) % 2)
        return np.concatenate([[0], self.record_ends, unclosed]).astype(np.int32)

    @cached_property
    def records(self) -> pa.Array:
        """The records with their line ends, as an Arrow array over the same bytes."""
        return binary_array(self.bounds, self.data)

    def after(self, size: int, lines: int) -> "Block":
        """Without its first records."""
        line = self.line and self.line + lines
        return replace(self, data=self.data[size:], offset=self.offset + size, line=line)

    def record(self, index: int) -> bytes:
        return self.data[self.bounds[index] : self.bounds[index + 1]].rstrip(b"\r\n")

    def place(self, index: int) -> tuple[int | None, int]:
        """A record's line number, if known, and its offset."""
        start = int(self.bounds[index])
        before = int(np.searchsorted(self.line_ends, start, "right"))
        return self.line and self.line + before, self.offset + start

    def cite(self, index: int) -> str:
        """A record with its place, as the subject of a note."""
        line, offset = self.place(index)
        place = f"line {line}" if line else f"byte offset {offset}"
        text = self.record(index).decode("utf-8", "backslashreplace")
        return f"{self.path}, {place}: {excerpt(text, 60)}"

    @cached_property
    def _lone_returns(self) -> Offsets:
        """Carriage returns that end a line by themselves."""
        if CR not in self.rare_bytes:
            return np.zeros(0, np.intp)
        returns = search.offsets_of(self.text, CR)
        lone: Offsets = returns[self.text.take(returns + 1, mode="clip") != LF]
        return lone


def cut(
    chunks: Iterable[bytes],
    path: str,
    openers: bytes | None,
    offset: int,
    line: int | None,
    skim: Skim | None = None,
) -> Iterator[Block]:
    """Regroups chunks, the first of which starts a record. The last block is marked as such.

    What `skim` takes is in no block.
    """
    rest, arrived, waiting = b"", [], 0
    for chunk in chain(chunks, [b""]):
        # A long record is looked at again only when it has grown by half, to keep this linear.
        arrived.append(chunk)
        if chunk and 2 * (waiting := waiting + len(chunk)) < len(rest):
            continue
        if skim and rest:
            size, lines = skim(rest, not chunk)
            rest, offset, line = rest[size:], offset + size, line and line + lines
        whole = Block(rest, openers, offset, line, path=path)
        if waiting and (end := _last_record_end(whole)):
            block = whole if end == len(rest) else replace(whole, data=rest[:end])
            yield block
            rest, offset, line = rest[end:], offset + end, line and line + block.line_count
        rest, arrived, waiting = b"".join(filter(None, [rest, *arrived])), [], 0
        _check_length(rest, path, openers, f"line {line}" if line else f"byte offset {offset}")
    if rest:
        rest = rest if rest[-1] in b"\r\n" else rest + b"\n"
        yield Block(rest, openers, offset, line, True, path)


def _last_record_end(block: Block) -> int:
    data, openers = block.data, block.openers
    # A carriage return at the very end may be the first half of a line end.
    end = data.rfind(b"\n") + 1
    end = max(end, data.rfind(b"\r", end, -1) + 1)
    if not end or openers is None or not block.has_quotes:
        return end
    if not quoting.is_inside(lambda start, stop: data[start:stop], 0, end, openers):
        return end
    return int(Block(data[:end], openers).record_ends.max(initial=0))


def _check_length(data: bytes, path: str, openers: bytes | None, place: str) -> None:
    """Only the first record can be long, since all but one are cut off before each new chunk."""
    if len(data) <= QUOTED_LIMIT:
        return
    block = Block(data, openers)
    first_line, first_record = (
        ends.min(initial=len(data)) for ends in (block.line_ends, block.record_ends)
    )
    if first_line > LINE_LIMIT:
        raise InputError(
            f"{path}, {place}: a line is longer than the limit of {LINE_LIMIT >> 20} MiB"
        )
    if first_record > max(first_line, QUOTED_LIMIT):
        raise unclosed_quote(path, place)


def unclosed_quote(path: str, place: str) -> InputError:
    return InputError(
        f"{path}, {place}: a quote is never closed, or a row of several lines is longer than the "
        f"limit of {QUOTED_LIMIT >> 20} MiB; if quotes are plain text here, pass --no-quotes"
    )


def record_start(
    stream: Stream, floor: int, offset: int, openers: bytes | None, opening: bool = False
) -> int:
    """The first record start at or after `offset`, given that one is at `floor`.

    It depends on the file alone, so neighbouring splits agree on it. The split that is `opening`
    here looks first at its own bytes: if no quote could close a field, none is open, or else the
    split before it fails.
    """
    size = stream.file.size
    if offset <= floor or offset >= size:
        return min(max(offset, floor), size)

    def read(start: int, stop: int) -> bytes:
        return b"".join(stream.chunks(start, min(stop, size), stop - start))

    for window in 1 << 16, LINE_LIMIT + 2:
        data = read(offset - 1, offset + window)
        found = _LINE_END.search(data)
        if found and found.end() < len(data):
            break
        if offset + window >= size:
            return size
    else:
        raise InputError(
            f"{stream.file.path}, byte offset {offset}: a line is longer than the limit of "
            f"{LINE_LIMIT >> 20} MiB"
        )
    start = offset - 1 + found.end()
    if opening and openers and start + QUOTED_LIMIT < size and quoting.none_ahead(read, start):
        return start
    if openers is None or not quoting.is_inside(read, floor, start, openers):
        return start
    resumed = b'"\n' + read(start, start + QUOTED_LIMIT + 2)
    ends = Block(resumed, openers).record_ends
    if len(ends):
        return start + int(ends[0]) - 2
    if start + QUOTED_LIMIT >= size:
        return size
    raise unclosed_quote(stream.file.path, f"before byte offset {start}")
