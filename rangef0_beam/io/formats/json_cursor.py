"""Walks through a JSON document of any size, a chunk at a time.

It checks the syntax of all that it passes over. The records that it hands out are only cut apart,
and whoever reads them checks them.
"""

import codecs
import json
import re
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from itertools import accumulate, count, islice

import numpy as np
from numpy.typing import NDArray

from rangef0_beam import native
from rangef0_beam.columns.cells import excerpt
from rangef0_beam.columns.names import INDEX, MissingColumn
from rangef0_beam.errors import InputError
from rangef0_beam.io import search
from rangef0_beam.io.blocks import LF, LINE_LIMIT, Block
from rangef0_beam.io.formats.json_records import DECODER, NESTING_LIMIT

RECORD_LIMIT = LINE_LIMIT
COMMENTS = re.compile(rb"(?:(?:#|//)[^\r\n]*[\r\n][ \t\r\n]*){1,1000}")  # Above a document.

Ends = NDArray[np.int32]
Arrays = list[tuple[str, int | None]]  # The path of each, and its length if its end was read.

_BLANK = b" \t\r\n"
_BLANKS = re.compile(rb"[ \t\r\n]*")
_STRING = rb'"[^"\\]*(?:\\.[^"\\]*)*"?'
_MARK = re.compile(rb"\\.|%b|[][{},]" % _STRING, re.DOTALL)
_WORD = re.compile(rb'[^][{},:" \t\r\n]*')
_SHORT_STRING = re.compile(rb'"[^"\\]*"')
_CLOSERS = {b"[": b"]", b"{": b"}"}
_LISTED_ARRAYS, _SEARCHED_NAMES = 20, 20_000
_EXPLAINED_BYTES = _SMALL_BYTES = 1 << 20
_MOST_PARTS = 4096


class NoArray(InputError):
    """The document has no array at the path."""


class Enough(Exception):
    """The chunks raise it to end a search for arrays."""


def member_ends(text: NDArray[np.uint8], loose: bool, deepest: int) -> tuple[Ends, int]:
    """As `member_ends` in native/documents/members.h, whose twin this is."""
    if native.compiled:
        return native.members.ends(text, loose, deepest)
    ends, depth, stop = [], 0, len(text)
    for mark in _MARK.finditer(text.data):
        step = (mark[0] in (b"[", b"{")) - (mark[0] in (b"]", b"}"))
        if not 0 <= (depth := depth + step) <= deepest:
            stop = mark.start()
            break
        if not depth and (step if loose else mark[0] == b","):
            ends.append(mark.end())
    return np.array(ends, np.int32), stop


def in_words(arrays: Arrays) -> str:
    def size(length: int | None) -> str:
        return "not read to its end" if length is None else f"{length:,} item{'s' * (length != 1)}"

    some = arrays[:_LISTED_ARRAYS]
    listed = ", ".join(f"{excerpt(path or '.', 60)} ({size(length)})" for path, length in some)
    return listed + " and more" * (len(arrays) > _LISTED_ARRAYS)


def with_arrays(error: InputError, arrays: Arrays, likely: bool) -> InputError:
    """The error, with the arrays that may hold the rows: ahead of it if that is `likely`."""
    if not arrays:
        return error
    listed = in_words(arrays)
    if isinstance(error, NoArray):
        return InputError(f"{error}; the arrays are {listed}")
    if not likely:
        advice = f". If the rows are in an array, name it with --records: {listed}"
        if isinstance(error, MissingColumn):
            return MissingColumn(error.column, error.names, advice)
        return InputError(f"{error}{advice}")
    return InputError(
        f"say with --records which array holds the rows; the arrays are {listed}. (If the whole is "
        f"one row: {error})"
    )


def _syntax_error(text: bytes) -> json.JSONDecodeError | None:
    try:
        DECODER.decode(text.decode("latin-1"))  # Its positions are then those of bytes.
    except json.JSONDecodeError as error:
        return error
    return None


def _malformed(block: Block, at: int, reason: str) -> InputError:
    near = block.data[at : at + 30].decode("utf-8", "replace")
    # In some code pages, the second byte of a character may be a backslash.
    foreign = "escape" in reason and not block.data[max(0, at - 1) : at].isascii()
    line = block.line and block.line + block.data.count(LF, 0, at)
    return InputError(
        f"{block.path}, line {line}, byte offset {block.offset + at}: it is not valid JSON: "
        f"{reason[0].lower()}{reason[1:].removesuffix(' at')}{f' at {near!r}' if near else ''}"
        + "; if it is not UTF-8, name its code page with --encoding"
        * foreign
    )


@dataclass(frozen=True)
class Records(Block):
    """Whole records of a document. Each has the blanks before it, and any comma after it."""

    ends: Ends = field(default_factory=lambda: np.zeros(0, np.int32))
    opens_array: bool = False  # Whether its first record is its array's first.
    opens_line: bool = False

    @cached_property
    def bounds(self) -> Ends:
        return np.insert(self.ends, 0, 0)

    def record(self, index: int) -> bytes:
        whole = self.data[self.bounds[index] : self.bounds[index + 1]]
        return whole.removesuffix(b",").strip(_BLANK)

    def place(self, index: int) -> tuple[int | None, int]:
        """A line's number is given only to the first record on it."""
        after, start = int(self.bounds[index]), self._start(index)
        if not (LF in self.data[after:start] or (self.opens_line and not index)):
            return None, self.offset + start
        before = int(np.searchsorted(self._feeds, start))
        return self.line and self.line + before, self.offset + start

    def malformed(self, index: int) -> InputError:
        """For a record that is not JSON. Where it and the next ones end cannot then be trusted."""
        error = _syntax_error(self.record(index))
        assert error
        return _malformed(self, self._start(index) + error.pos, error.msg)

    def _start(self, index: int) -> int:
        whole = self.data[self.bounds[index] : self.bounds[index + 1]]
        return int(self.bounds[index + 1]) - len(whole.lstrip(_BLANK))

    @cached_property
    def _feeds(self) -> search.Offsets:
        return search.offsets_of(self.text, LF)


@dataclass(frozen=True)
class _Joined(Records):
    """Records that do not follow one another in the file."""

    parts: Sequence[Records] = ()

    def place(self, index: int) -> tuple[int | None, int]:
        part, index = self._find(index)
        return part.place(index)

    def malformed(self, index: int) -> InputError:
        part, index = self._find(index)
        return part.malformed(index)

    def _find(self, index: int) -> tuple[Records, int]:
        at = bisect_right(self._firsts, index) - 1
        return self.parts[at], index - self._firsts[at]

    @cached_property
    def _firsts(self) -> list[int]:
        return [0, *accumulate(len(part.ends) for part in self.parts)]


def gathered(blocks: Iterator[Records]) -> Iterator[Records]:
    """Joins the small arrays of a file of many documents, since each block has a fixed cost."""
    for first in blocks:
        parts, starts = [first], [0, len(first.data)]
        while starts[-1] < _SMALL_BYTES and len(parts) < _MOST_PARTS:
            if (part := next(blocks, None)) is None:
                break
            parts.append(part)
            starts.append(starts[-1] + len(part.data))
        ends = np.concatenate([part.ends + at for part, at in zip(parts, starts, strict=False)])
        data = b"".join(part.data for part in parts)
        yield _Joined(data, path=first.path, ends=ends, parts=parts)


class Cursor:
    """A place in a document, which only moves on. It holds a chunk, or one long record."""

    def __init__(self, chunks: Iterator[bytes], path: str, offset: int = 0, line: int = 1) -> None:
        self._chunks, self._path = chunks, path
        self._data, self._text = b"", np.zeros(0, np.uint8)
        self._at, self._offset = 0, offset  # The place in the data, and the data's in the file.
        self._line, self._counted = line, 0  # The line at some earlier place in the data.
        self._line_opened = -1  # The offset of the last value that was first on its line.

    def records(self, path: str) -> Iterator[Records]:
        """Those in the array at the path, in each document of the file."""
        while self._next_document():
            found, start = False, self._offset + self._at
            for _ in self._seek(path, 0):
                if found:
                    raise self._fault(f"there is a second array at {path!r}")
                found = True
                yield from self._elements()
            if not found:
                later = f" in the value at byte offset {start}" * (start > len(codecs.BOM_UTF8))
                raise NoArray(f"there is no array at {path or '.'!r}{later}")

    def loose_records(self) -> Iterator[Records]:
        """Objects that follow one another with no array round them, as jq prints them."""
        while mark := self._next_document():
            if mark != b"{":
                raise self._unexpected("an object")
            yield self._whole_records(loose=True)

    def arrays(self) -> Arrays:
        """Those that lie under the first document's objects. A long search is cut short."""
        found: Arrays = []
        with suppress(Enough):
            self._next_document()
            found.extend(islice(self._arrays("", 0, count()), _LISTED_ARRAYS + 1))
        return found

    def _arrays(
        self, path: str, depth: int, searched: Iterator[int]
    ) -> Iterator[tuple[str, int | None]]:
        if (mark := self._peek()) != b"{":
            try:
                length = self._skip(depth)
            except Enough:
                yield from [(path[:-1], None)] * (mark == b"[")
                raise
            yield from [(path[:-1], length)] * (mark == b"[")
            return
        for _ in self._members(depth):
            yield from self._arrays(f"{path}{self._name()[:200]}.", depth + 1, searched)
            if next(searched) > _SEARCHED_NAMES:
                return

    def _next_document(self) -> bytes:
        if self._peek() == codecs.BOM_UTF8[:1]:
            while len(self._data) - self._at < 3 and self._more():
                pass
            self._at += 3 * self._data.startswith(codecs.BOM_UTF8, self._at)
        if self._peek() in (b"#", b"/"):
            self._at += self._matched(COMMENTS)
        if (mark := self._peek()) not in (b"", *_CLOSERS):
            raise self._unexpected("an array, an object or the end of the file")
        return mark

    def _seek(self, path: str, depth: int) -> Iterator[None]:
        """Passes over one value, but stops before each array at the path, to have it read."""
        mark = self._peek()
        if mark == b"[" and not path:
            yield
        elif path and (mark == b"{" or (mark == b"[" and INDEX.fullmatch(path.split(".")[0]))):
            for index in self._members(depth):
                name = self._name() if mark == b"{" else str(index)
                if path == name or path.startswith(name + "."):
                    yield from self._seek(path[len(name) + 1 :], depth + 1)
                else:
                    self._skip(depth + 1)
        else:
            self._skip(depth)

    def _members(self, depth: int) -> Iterator[int]:
        """Enters an array or object, and stops before each member that has not been read yet."""
        if depth >= NESTING_LIMIT:
            raise self._too_deep()
        closer = _CLOSERS[self._peek()]
        self._at += 1
        if self._peek() != closer:
            for index in count():
                yield index
                if self._peek() != b",":
                    break
                self._at += 1
        if self._peek() != closer:
            raise self._unexpected(f"',' or {closer.decode()!r}")
        self._at += 1

    def _elements(self) -> Iterator[Records]:
        for index in self._members(0):
            yield self._whole_records(loose=False, opens_array=not index)

    def _whole_records(self, loose: bool, opens_array: bool = False) -> Records:
        """All that the data holds, and at least one. A comma after the last is left."""
        if self._peek() in b",]}":
            raise self._unexpected("a value")
        while not len(ends := self._whole_members(loose, NESTING_LIMIT)):
            if len(self._data) - self._at > RECORD_LIMIT:
                raise self._unfinished(too_long=True)
            if not self._more():
                raise self._unfinished(too_long=False)
        if ends[-1] > RECORD_LIMIT and (long := np.diff(ends, prepend=0) > RECORD_LIMIT).any():
            self._at += int(ends[long.argmax() - 1]) if long.argmax() else 0
            raise self._unfinished(too_long=True)
        start, line = self._at, self._line_here()
        self._at += int(ends[-1])
        offset = self._offset + start
        return Records(
            self._data[start : self._at],
            offset=offset,
            line=line,
            path=self._path,
            ends=ends,
            opens_array=opens_array,
            opens_line=offset == self._line_opened,
        )

    def _whole_members(self, loose: bool, deepest: int) -> Ends:
        ends, stop = member_ends(self._text[self._at :], loose, deepest)
        if self._data[self._at + stop : self._at + stop + 1] in _CLOSERS:
            self._at += stop
            raise self._too_deep()
        if loose:
            return ends
        closed, after = self._at + stop < len(self._data), int(ends[-1]) if len(ends) else 0
        if closed and self._data[self._at + after : self._at + stop].strip(_BLANK):
            return np.append(ends, np.int32(stop))
        ends[-1:] -= 1
        return ends

    def _skip(self, depth: int) -> int:
        """Passes over one value, and gives the number of its members."""
        if (opener := self._peek()) not in _CLOSERS:
            self._scalar()
            return 0
        length = 0
        for _ in self._members(depth):
            if self._peek() in b",]}":
                raise self._unexpected("a value")
            ends = self._whole_members(False, NESTING_LIMIT - depth - 1)
            length += len(ends) or 1
            if len(ends):
                self._check(opener, int(ends[-1]), _CLOSERS[opener])
                continue
            if opener == b"{":  # This member runs past the data, so it is taken apart.
                self._name()
            self._skip(depth + 1)
        return length

    def _check(self, before: bytes, size: int, after: bytes) -> None:
        """Passes over bytes that must be JSON when they are wrapped so."""
        text = b"".join([before, self._text.data[self._at : self._at + size], after])
        unread = True
        if native.compiled and before:
            whole, data = np.array([0, len(text)], np.int32), np.frombuffer(text, np.uint8)
            unread = native.scan.json_fields(whole, data, [], True)[2][0]
        if unread and (error := _syntax_error(text)):
            raise _malformed(self._rest(), error.pos - len(before), error.msg)
        self._at += size

    def _scalar(self) -> bytes:
        if self._peek() in b",:[]{}":
            raise self._unexpected("a value")
        while True:
            quoted = self._data[self._at] == ord('"')
            size = self._string_size() if quoted else self._matched(_WORD)
            if size > RECORD_LIMIT:
                raise self._unfinished(too_long=True)
            if self._at + size < len(self._data):
                break
            if not self._more():
                raise self._cut_off()
        self._check(b"", size, b"")
        return self._data[self._at - size : self._at]

    def _string_size(self) -> int:
        """A regular expression would keep a record of each escape."""
        if size := self._matched(_SHORT_STRING):
            return size
        for reach in 1 << 10, 1 << 16, RECORD_LIMIT + 1:
            some = self._data[self._at + 1 : self._at + reach]
            end = some.replace(b"\\\\", b"..").replace(b'\\"', b"..").find(b'"')
            if end >= 0:
                return end + 2
        return len(some) + 1

    def _matched(self, pattern: re.Pattern[bytes]) -> int:
        found = pattern.match(self._data, self._at)
        return found.end() - self._at if found else 0

    def _name(self) -> str:
        if self._peek() != b'"':
            raise self._unexpected("a name in double quotes")
        name: str = DECODER.decode(self._scalar().decode("utf-8", "surrogateescape"))
        if self._peek() != b":":
            raise self._unexpected("':'")
        self._at += 1
        return name

    def _peek(self) -> bytes:
        """Passes over blanks, and gives the next byte. It is empty at the end of the file."""
        fed = False
        while True:
            start, self._at = self._at, self._at + self._matched(_BLANKS)
            fed = fed or self._data.find(LF, start, self._at) >= 0
            if self._at < len(self._data) or not self._more():
                break
        if fed:
            self._line_opened = self._offset + self._at
        return self._data[self._at : self._at + 1]

    def _more(self) -> bool:
        """Drops what has been read. A long record at least doubles, to keep this linear."""
        self._line_here()
        parts, size = [self._data[self._at :]], 0
        for chunk in self._chunks:
            parts.append(chunk)
            if (size := size + len(chunk)) > len(parts[0]):
                break
        self._data, self._offset = b"".join(filter(None, parts)), self._offset + self._at
        self._text, self._at, self._counted = np.frombuffer(self._data, np.uint8), 0, 0
        return size > 0

    def _line_here(self) -> int:
        if self._at > self._counted:
            self._line += search.count(self._text[self._counted : self._at], LF)
            self._counted = self._at
        return self._line

    def _rest(self) -> Block:
        offset = self._offset + self._at
        return Block(self._data[self._at :], None, offset, self._line_here(), path=self._path)

    def _fault(self, reason: str) -> InputError:
        place = f"line {self._line_here()}, byte offset {self._offset + self._at}"
        return InputError(f"{self._path}, {place}: {reason}")

    def _too_deep(self) -> InputError:
        return self._fault(f"it is nested deeper than the limit of {NESTING_LIMIT} levels")

    def _cut_off(self) -> InputError:
        self._at = len(self._data)
        return self._fault("it is cut off: the file ends before the JSON document does")

    def _unexpected(self, wanted: str) -> InputError:
        if not self._peek():
            return self._cut_off()
        return _malformed(self._rest(), 0, f"expecting {wanted}")

    def _unfinished(self, too_long: bool) -> InputError:
        """A lost quote or bracket makes one record of all that follows, so that is looked for."""
        some = self._data[self._at : self._at + _EXPLAINED_BYTES]
        error = _syntax_error(some)
        # A word or an escape that is merely cut short is an error near the end.
        if error and error.pos < len(some) - 10 and not error.msg.startswith("Unterminated"):
            return _malformed(self._rest(), error.pos, error.msg)
        if not too_long:
            return self._cut_off()
        return self._fault(f"a record is longer than the limit of {RECORD_LIMIT >> 20} MiB")
