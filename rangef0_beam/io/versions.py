"""Makes sure that all the splits of a file were read from one and the same content."""

import os
import platform
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import NamedTuple

from rangef0_beam.errors import InputError
from rangef0_beam.io import paths
from rangef0_beam.io.paths import File
from rangef0_beam.io.zip_members import Member
from rangef0_beam.notes import Notes

IN_MEMORY = "in memory"  # The version of rows that are in no file.

_END_BYTES = 4096


class _Local(NamedTuple):
    host: str
    inode: int
    modified: int
    ends: int  # A checksum of the first and last bytes.


def pinned(file: File) -> File:
    """The file as it is now, which may be later than its listing."""
    if isinstance(file.path, Member):
        archive = pinned(_whole(file))
        if archive.size != file.path.archive_size:
            raise _changed(archive)
        return file._replace(version=archive.version)
    if not paths.is_local(file.path):
        size, version = paths.status(file.path)
        return file._replace(size=size, version=version)
    size, local = _local(file.path)
    return file._replace(size=size, version=local)


@contextmanager
def unchanged(file: File, notes: Notes | None = None) -> Iterator[None]:
    """Checks a pinned file after reading it. A change also explains whatever else went wrong."""
    file = _whole(file)
    try:
        yield
    except Exception:
        with suppress(OSError):
            _check(file)
        raise
    if _check(file) > file.size and notes is not None:
        notes.add(
            "growing file",
            f"{file.path} grew while it was being read, so its newest rows may be missing or cut "
            "short. For an answer that can be repeated, read a copy.",
        )


def _check(file: File) -> int:
    """Gives the file's present size."""
    if file.version == IN_MEMORY:
        return file.size
    try:
        if isinstance(file.version, _Local):
            size, now = _local(file.path, file.size)
            same = _is_continued(file.version, now, size - file.size)
        else:
            size, version = paths.status(file.path)
            same = (size, version) == (file.size, file.version)
    except FileNotFoundError:
        raise InputError(f"{file.path} was removed while it was being read") from None
    if not same:
        raise _changed(file)
    return size


def _whole(file: File) -> File:
    """A file inside an archive has the archive's version."""
    if isinstance(file.path, Member):
        return File(file.path.archive, file.path.archive_size, file.version)
    return file


def _changed(file: File) -> InputError:
    return InputError(
        f"{file.path} was changed or replaced while it was being read; run the job again"
    )


def _is_continued(then: _Local, now: _Local, growth: int) -> bool:
    """A log that is only appended to still holds all that was planned."""
    if growth < 0 or now.ends != then.ends:
        return False
    # Another machine may have its own copy of the file.
    if now.host != then.host:
        return True
    return now.inode == then.inode and (growth > 0 or now.modified == then.modified)


def _local(path: str, extent: int | None = None) -> tuple[int, _Local]:
    """A file's size, and the version of its first `extent` bytes."""
    with open(path, "rb", buffering=0) as raw:
        status = os.fstat(raw.fileno())
        extent = status.st_size if extent is None else extent
        count = min(extent, _END_BYTES)
        first = raw.read(count)
        raw.seek(extent - count)
        ends = zlib.crc32(first + raw.read(count))
    return status.st_size, _Local(platform.node(), status.st_ino, status.st_mtime_ns, ends)
