"""A remote file that is read by requests for byte ranges, so that little is fetched twice.

A reader looks at a file's head and around each seam several times, each time through a new handle,
and then reads the same bytes in earnest. So what those looks fetch is kept for a while.
"""

import io
import os
import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from itertools import groupby
from typing import Any

from rangef0_beam.errors import InputError
from rangef0_beam.io.file_system import Fetch, Status

_BLOCK = 1 << 16
_LARGE_READ = 1 << 20
_MOST_AHEAD = 4 << 20


class _Cache:
    """The blocks that were fetched last."""

    def __init__(self, nbytes: int) -> None:
        self._blocks: OrderedDict[Hashable, bytes] = OrderedDict()
        self._capacity, self._lock = nbytes // _BLOCK, threading.Lock()

    def get(self, key: Hashable) -> bytes | None:
        return self._blocks.get(key)

    def put(self, key: Hashable, block: bytes) -> None:
        with self._lock:
            self._blocks[key] = block
            if len(self._blocks) > self._capacity:
                self._blocks.popitem(last=False)


# A thread looks at up to 4 MiB at each end of its split.
_CACHE = _Cache(max(64, 10 * (os.cpu_count() or 1)) << 20)


class RangedFile(io.RawIOBase):
    """One version of a file. A read is short only at the file's end."""

    def __init__(self, path: str, status: Status, fetch: Fetch, close: Callable[[], None]) -> None:
        self._path, self._status, self._fetch, self._close = path, status, fetch, close
        self._position = 0
        self._last_stop: int | None = None
        self._streak = 0  # The bytes in the latest run of small reads, each where the last ended.

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self._position = max(0, offset + (0, self._position, self._status.size)[whence])
        return self._position

    def close(self) -> None:
        self._close()
        super().close()

    def readall(self) -> bytes:
        return self.read()

    def readinto(self, buffer: Any) -> int:
        view = memoryview(buffer).cast("B")
        data = self.read(len(view))
        view[: len(data)] = data
        return len(data)

    def read(self, size: int | None = -1) -> bytes:
        start, end = self._position, self._status.size
        stop = end if size is None or size < 0 else min(start + size, end)
        if start >= stop:
            return b""
        small = stop - start < _LARGE_READ
        self._streak = self._streak + stop - start if small and start == self._last_stop else 0
        # A stream's large reads are not read again, and would push the looks out of the cache.
        blocks = self._blocks(start, stop, keep=small or self._last_stop is None)
        self._position = self._last_stop = stop
        return b"".join(blocks)[start % _BLOCK :][: stop - start]

    def _blocks(self, start: int, stop: int, keep: bool) -> list[bytes]:
        """The blocks that hold these bytes, with one request for each run of missing ones."""
        wanted = range(start // _BLOCK, (stop - 1) // _BLOCK + 1)
        held = {index: _CACHE.get((self._path, self._status, index)) for index in wanted}
        blocks: list[bytes] = []
        for missing, group in groupby(wanted, lambda index: held[index] is None):
            run = list(group)
            if not missing:
                blocks += filter(None, map(held.get, run))
                continue
            # A decompressor makes many small reads. At most an eighth more is fetched in vain.
            ahead = min(self._streak // 8, _MOST_AHEAD) // _BLOCK if run[-1] == wanted[-1] else 0
            fetched = self._request(run[0], run[-1] + 1 + ahead)
            for index, block in enumerate(fetched, run[0]):
                if keep or index in (wanted[0], wanted[-1]):
                    _CACHE.put((self._path, self._status, index), block)
            blocks += fetched[: len(run)]
        return blocks

    def _request(self, first: int, last: int) -> list[bytes]:
        start, stop = first * _BLOCK, min(last * _BLOCK, self._status.size)
        try:
            data = self._fetch(start, stop)
            if len(data) != stop - start:
                raise OSError(f"{stop - start:,} bytes were asked for, and {len(data):,} came")
        except OSError as error:
            # A decompressor would take an OSError for damage to the file.
            raise InputError(f"{self._path} cannot be read: {error}") from None
        return [data[at : at + _BLOCK] for at in range(0, len(data), _BLOCK)]
