"""bgzip's blocks, which each say how long they are, and so can be unpacked on several cores."""

import os
import re
from collections import deque
from collections.abc import Generator, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import BinaryIO, NamedTuple

from rangef0_beam.io import inflation

HEADER = re.compile(rb"\x1f\x8b\x08\x04.{8}BC\x02\0", re.DOTALL)

_SMALLEST_BLOCK, _LARGEST_BLOCK = 28, 1 << 16
_MOST_THREADS = 4  # More would outrun the one thread that parses.


class _Run(NamedTuple):
    """Blocks in a row, as they are stored."""

    offset: int
    data: bytes
    size: int  # That of their content, by their own account.


def leading(raw: BinaryIO, size: int) -> Generator[bytes, None, None]:
    """The content of the blocks that the file starts with, in chunks of about `size` bytes.

    It stops short of the last block, and of anything amiss, and leaves the file at the start of a
    member. So the reader of any gzip file still checks the end marker, and words every fault.
    """
    threads = min(os.cpu_count() or 1, _MOST_THREADS)
    pending: deque[tuple[int, Future[bytes | None]]] = deque()
    runs, end = _runs(raw, size), 0
    with ThreadPoolExecutor(threads) as pool:
        while True:
            while len(pending) <= threads and (run := next(runs, None)):
                pending.append((run.offset, pool.submit(_content, run)))
                end = run.offset + len(run.data)
            if not pending:
                break
            offset, unpacking = pending.popleft()
            if (content := unpacking.result()) is None:
                end = offset
                break
            yield content
    raw.seek(end)


def _runs(raw: BinaryIO, size: int) -> Iterator[_Run]:
    """Each block in them is followed by the header of another."""
    data, offset = raw.read(_SMALLEST_BLOCK), 0
    if not HEADER.match(data):
        return
    while True:
        at = total = 0
        while total < size and at < size:
            if len(data) - at < 2 * _LARGEST_BLOCK:
                data += raw.read(max(size // 2, 2 * _LARGEST_BLOCK))
            end = at + int.from_bytes(data[at + 16 : at + 18], "little") + 1
            content = int.from_bytes(data[end - 4 : end], "little")
            sound = end - at >= _SMALLEST_BLOCK and content <= _LARGEST_BLOCK
            if not (sound and HEADER.match(data, at) and HEADER.match(data, end)):
                break
            at, total = end, total + content
        if not at:
            return
        yield _Run(offset, data[:at], total)
        data, offset = data[at:], offset + at


def _content(run: _Run) -> bytes | None:
    """None unless the blocks are whole, and hold as much as they say."""
    try:
        content = inflation.content(run.data, run.size + 1)
    except OSError:
        return None
    return content if len(content) == run.size else None
