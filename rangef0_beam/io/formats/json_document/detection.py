"""Tells a JSON document from JSON Lines, and from other lines that start with a bracket."""

import codecs
import json
import re

import numpy as np

from rangef0_beam.io import streams
from rangef0_beam.io.blocks import LF, LINE_LIMIT
from rangef0_beam.io.formats.json_cursor import (
    COMMENTS,
    member_ends,
)
from rangef0_beam.io.formats.json_records import DECODER, NESTING_LIMIT
from rangef0_beam.io.source import Source

_HEAD_BYTES, _HEAD_LINES = 1 << 16, 20
_ARRAY = re.compile(rb'\[\s*(?:\{\s*["}]|\[\s*[-\d"[{ntf]|\]\s*$)')
_OBJECT = re.compile(rb'\{\s*"')
_LINE = re.compile(rb"^(?!#|//)[^\S\r\n]*\S[^\r\n]*", re.MULTILINE)


def is_document(source: Source) -> bool:
    head, suffix = _head(source, _HEAD_BYTES), source.stream.suffix
    if source.dialect.format:
        return bool(head)
    if head.startswith(b"["):
        return _is_array(head, named=suffix == "json")
    return bool(_OBJECT.match(head)) and not _is_lines(source, head, suffix in ("jsonl", "ndjson"))


def starts_with_array(source: Source) -> bool:
    return _head(source, _HEAD_BYTES).startswith(b"[")


def _head(source: Source, size: int) -> bytes:
    """More than half so many bytes, if there are so many, after any blanks and comments."""
    data, seen, chunks = b"", 0, source.stream.chunks(size=min(size, streams.CHUNK))
    for chunk in chunks:
        data, seen = (data + chunk).removeprefix(codecs.BOM_UTF8).lstrip(), seen + len(chunk)
        if source.stream.suffix == "json" and (comments := COMMENTS.match(data)):
            data = data[comments.end() :]
        if 2 * len(data) > size or seen > size + LINE_LIMIT:
            break
    chunks.close()
    return data


def _is_array(head: bytes, named: bool) -> bool:
    """Logs and tables may start with a bracket too, but go on after it is closed."""
    ends, _ = member_ends(np.frombuffer(head, np.uint8), True, NESTING_LIMIT)
    on_one_line = len(ends) and LF not in head[: ends[0]]
    following = head[ends[0] :].lstrip()[:1] if on_one_line else b""
    if named:
        return following != b"{"  # Such a file is JSON Lines, with a bad first line.
    objects = head[1:].lstrip().startswith(b"{")
    return bool(_ARRAY.match(head)) and following in b"[" and (objects or _starts_well(head))


def _starts_well(head: bytes) -> bool:
    """Whether the first two lines could start a document."""
    lines = head[:_HEAD_BYTES].splitlines(keepends=True)[:2]
    start = b"".join(lines).decode("latin-1")
    try:
        DECODER.raw_decode(start)
    except json.JSONDecodeError as error:
        # A line that is cut here may end in half a word or half a string.
        cut = not start.endswith(("\n", "\r"))
        return error.pos >= len(start) - 10 * cut or error.msg.startswith("Unterminated")
    except RecursionError:
        pass
    return True


def _is_lines(source: Source, head: bytes, named: bool) -> bool:
    """A first line that is cut short does not make a document of JSON Lines."""
    if not re.search(rb"[\r\n]", head):
        head = _head(source, 2 * LINE_LIMIT + 2)
    first, *others = [line.rstrip() for line in _LINE.findall(head.replace(b"\r", b"\n"))]
    if first == b"{" or len(first) > LINE_LIMIT:
        return False
    lines = [first, *others[: _HEAD_LINES - 1]]
    whole = sum(line.startswith(b"{") and line.endswith(b"}") for line in lines)
    ends, _ = member_ends(np.frombuffer(first, np.uint8), True, len(first))
    if named or not others or len(ends) or 2 * whole >= len(lines):
        return True
    return not _starts_well(head)
