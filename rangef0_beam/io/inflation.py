"""Unpacks gzip with ISA-L, which is over twice as fast as zlib, or with zlib where there is none.

Damaged data raises `OSError`.
"""

import io
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from importlib import import_module
from typing import Any

_EXTRA, _NAME, _COMMENT = 4, 8, 16


@cache
def _isal() -> Any:
    try:
        from isal import igzip_lib
    except ImportError:
        return None
    return igzip_lib


def start(data: bytes) -> Any:
    """A decompressor for the member that `data` starts with.

    ISA-L passes over flags that the format forbids, and loses its place in a header that comes in
    two pieces. zlib takes those members.
    """
    if _isal() and _has_usual_header(data):
        return _isal().IgzipDecompressor(flag=_isal().DECOMP_GZIP)
    return zlib.decompressobj(wbits=31)


def feed(member: Any, data: bytes, size: int) -> Iterator[bytes]:
    """All that the member gives for this data, in pieces of at most `size` bytes."""
    with _as_os_error():
        yield (piece := member.decompress(data, size))
        while len(piece) == size and not member.eof:
            # zlib hands back the data that it has not used, and ISA-L keeps it.
            yield (piece := member.decompress(getattr(member, "unconsumed_tail", b""), size))


def content(members: bytes, most: int) -> bytes:
    """At most so many bytes. ISA-L goes from one member to the next without taking the GIL."""
    library = import_module("isal.igzip" if _isal() else "gzip")
    with _as_os_error(), library.GzipFile(fileobj=io.BytesIO(members)) as text:
        found: bytes = text.read(most)
    return found


@contextmanager
def _as_os_error() -> Iterator[None]:
    damage = _isal().IsalError if _isal() else zlib.error
    try:
        yield
    except (damage, zlib.error, EOFError) as error:
        raise OSError(str(error)) from None


def _has_usual_header(data: bytes) -> bool:
    if len(data) < 12 or data[3] & ~(_EXTRA | _NAME | _COMMENT):
        return False
    end = 12 + int.from_bytes(data[10:12], "little") if data[3] & _EXTRA else 10
    for text in _NAME, _COMMENT:
        if data[3] & text:
            end = data.find(0, end) + 1 or len(data)
    return end < len(data)
