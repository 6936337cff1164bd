"""Zip archives as folders: `logs.zip/2025/a.csv` is a file inside `logs.zip`."""

import re
import stat
from collections.abc import Callable
from contextlib import suppress
from typing import TYPE_CHECKING, Any, BinaryIO, cast

from rangef0_beam.errors import InputError
from rangef0_beam.io.trees import Entry, KnownTree, Tree
from rangef0_beam.io.zip_members import MAGIC, Member, Packing
from rangef0_beam.notes import Notes

if TYPE_CHECKING:
    from zipfile import ZipInfo

SUFFIX = ".zip"
MOST_MEMBERS = 200_000
MOST_DIRECTORY_BYTES = 64 << 20
MOST_EXPANSION = 200
FREE_BYTES = 256 << 20  # An archive may unpack to this much, however small it is.

_STARTS = (MAGIC, b"PK\x05\x06", b"PK\x07\x08")  # A member, an empty archive, and a split one.
_DIRECTORY_ENTRY = b"PK\x01\x02"
_SPREADSHEETS = (".xlsx", ".xlsm")
_JUNK = re.compile(r"(?<![^/])(__MACOSX/|(?i:thumbs\.db|desktop\.ini)$)")
_INSIDE = re.compile(r"(?i)\.zip/")

Opener = Callable[[str], BinaryIO]


class ZipTree:
    """Another tree, in which an archive is still a file, but has paths beneath it."""

    def __init__(self, outer: Tree, open_bytes: Opener, notes: Notes) -> None:
        self._outer, self._open, self._notes = outer, open_bytes, notes
        self._archives: dict[str, _Archive | None] = {}
        self._unnamed: list[str] = []  # The last file of which only the content could tell.

    def is_archive(self, path: str, look: bool = False) -> bool:
        """For a file. Unless told to `look` at its content, only its name can make it one."""
        name = path.lower()
        if name.endswith(_SPREADSHEETS) or self._around(path):
            return False
        if name.endswith(SUFFIX):
            return bool(self._archive(path))
        if look:
            self._unnamed = [path]
        return look and bool(self._archive(path))

    def entries(self, folder: str, start: str = "") -> list[Entry]:
        return (self._around(folder) or self._outer).entries(folder, start)

    def sample(self, folder: str) -> list[str] | None:
        return (self._around(folder) or self._outer).sample(folder)

    def is_file(self, path: str) -> bool:
        return (self._around(path) or self._outer).is_file(path)

    def size(self, path: str) -> int:
        return (self._around(path) or self._outer).size(path)

    def lineage(self, folder: str) -> list[str]:
        return (self._around(folder) or self._outer).lineage(folder)

    def located(self, path: str) -> str:
        """A file's path in the form that `paths.open_bytes` takes."""
        return archive.member(path) if (archive := self._around(path)) else path

    def _around(self, path: str) -> "_Archive | None":
        named = (path[: found.end() - 1] for found in _INSIDE.finditer(path))
        unnamed = (one for one in self._unnamed if path.startswith(one + "/"))
        return next(filter(None, map(self._archive, (*unnamed, *named))), None)

    def _archive(self, path: str) -> "_Archive | None":
        if path not in self._archives:
            self._archives[path], size = None, 0
            with suppress(PermissionError):  # It may be a folder's name, or a glob.
                size = self._outer.size(path) if self._outer.is_file(path) else 0
            if size:
                with self._open(path) as raw:
                    listed = _directory(path, raw)
                if listed is not None:
                    self._archives[path] = _Archive(path, size, listed, self._notes)
        return self._archives[path]


class _Archive(KnownTree):
    def __init__(self, path: str, size: int, listed: list["ZipInfo"], notes: Notes) -> None:
        _check_sizes(path, size, listed)
        self._members: dict[str, Member] = {}
        self._doubled: set[str] = set()
        for one in listed:
            # Nothing is written to disk, so a name that climbs out is only an odd name.
            parts = re.split(r"[/\\]", one.filename)
            name = "/".join(part for part in parts if part not in ("", ".", ".."))
            if not (name and parts[-1]) or _JUNK.search(name):
                continue
            if stat.S_ISLNK(one.external_attr >> 16):
                notes.add("zipped links", f"Links in zip archives were left out: {path}/{name}.")
                continue
            sizes = one.header_offset, one.compress_size, one.file_size
            packing = Packing(*sizes, one.CRC, one.compress_type, bool(one.flag_bits & 1))
            member = Member.of(path, size, name, packing)
            if self._members.setdefault(member, member) is not member:
                self._doubled.add(member)
        super().__init__(
            path + "/", {one.entry: one.packing.size for one in self._members.values()}
        )

    def member(self, path: str) -> Member:
        if path in self._doubled:
            raise InputError(f"{path} is in the archive twice: unpack the one that you want")
        self._members[path].check_readable()
        return self._members[path]


def _directory(path: str, raw: BinaryIO) -> list["ZipInfo"] | None:
    """None for a file that is no archive, or is a document that happens to be zipped."""
    if raw.read(len(MAGIC)) not in _STARTS:
        return None
    import zipfile

    named = path.lower().endswith(SUFFIX)
    try:
        listed = zipfile.ZipFile(cast(BinaryIO, _Limited(path, raw))).infolist()
    except InputError:
        raise
    except (zipfile.BadZipFile, NotImplementedError, OSError, ValueError, OverflowError) as error:
        if not named:
            return None
        raise InputError(
            f"{path} is cut off or corrupt, or is one part of a split archive: {error}"
        ) from None
    marks = {"[Content_Types].xml"} if named else {"[Content_Types].xml", "mimetype"}
    return None if any(one.filename in marks for one in listed) else listed


def _check_sizes(path: str, size: int, listed: list["ZipInfo"]) -> None:
    """The sizes can be relied on, since a member is refused as soon as it outgrows its own."""
    unpacked = sum(one.file_size for one in listed)
    if unpacked > max(FREE_BYTES, MOST_EXPANSION * size):
        raise InputError(
            f"{path} would unpack to {unpacked:,} bytes, which is more than the limit of "
            f"{MOST_EXPANSION} times its size; if you trust it, unpack it first"
        )
    end = 0
    for one in sorted(listed, key=lambda one: one.header_offset):
        if one.header_offset < end or one.header_offset + one.compress_size > size:
            raise InputError(f"{path} is cut off or corrupt: its members overlap or lie outside it")
        end = one.header_offset + one.compress_size + 1


class _Limited:
    """`zipfile` takes the directory in one read, and spends seconds on it only afterwards."""

    def __init__(self, path: str, raw: BinaryIO) -> None:
        self._path, self._raw = path, raw

    def __getattr__(self, name: str) -> Any:
        return getattr(self._raw, name)

    def read(self, size: int = -1) -> bytes:
        if size > MOST_DIRECTORY_BYTES:
            problem = f"a directory larger than the limit of {MOST_DIRECTORY_BYTES >> 20} MiB"
        elif (data := self._raw.read(size)).count(_DIRECTORY_ENTRY) > MOST_MEMBERS:
            problem = f"more than the limit of {MOST_MEMBERS:,} members"
        else:
            return data
        raise InputError(f"{self._path} has {problem}: unpack it first")
