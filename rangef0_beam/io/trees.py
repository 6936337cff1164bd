"""Each kind of file system as folders of names, so that one rule can list them all.

A folder's path ends with a slash here, or is empty for the working directory.
"""

import os
from itertools import islice
from typing import NamedTuple, Protocol

from rangef0_beam.errors import InputError
from rangef0_beam.io.file_system import FileSystem

MOST_DEPTH = 64  # Of folders inside an archive or a table.

_SAMPLE = 100


class Entry(NamedTuple):
    name: str
    is_folder: bool


class Tree(Protocol):
    def entries(self, folder: str, start: str = "") -> list[Entry]:
        """What is in a folder, in order: at least the names that begin with `start`."""

    def sample(self, folder: str) -> list[str] | None:
        """Some of the names in a folder, at little cost; None if there is no such folder."""

    def is_file(self, path: str) -> bool: ...

    def size(self, path: str) -> int:
        """The size of a file that `entries` or `is_file` has shown."""

    def lineage(self, folder: str) -> list[str]:
        """The folder and all those above it, from the nearest."""


class LocalTree:
    def entries(self, folder: str, start: str = "") -> list[Entry]:
        try:
            with os.scandir(folder or ".") as found:
                return sorted(Entry(one.name, os.path.isdir(one)) for one in found)
        except (FileNotFoundError, NotADirectoryError):
            return []

    def sample(self, folder: str) -> list[str] | None:
        try:
            with os.scandir(folder or ".") as found:
                return [one.name for one in islice(found, _SAMPLE)]
        except (FileNotFoundError, NotADirectoryError):
            return None

    def is_file(self, path: str) -> bool:
        return os.path.exists(path) and not os.path.isdir(path)

    def size(self, path: str) -> int:
        size = os.path.getsize(path)
        if not os.path.isfile(path):
            raise OSError(f"{path} is not a regular file")
        return size

    def lineage(self, folder: str) -> list[str]:
        return _lineage(os.path.join(os.path.realpath(folder), ""), 1)


class RemoteTree:
    """It remembers what it has listed. An object store lists all depths at once."""

    def __init__(self, system: FileSystem) -> None:
        self._system = system
        self._listed: set[str] = set()
        self._folders: dict[str, set[Entry]] = {}
        self._sizes: dict[str, int] = {}

    def entries(self, folder: str, start: str = "") -> list[Entry]:
        self._list(folder if self._system.has_folders else folder + start)
        found = self._folders.get(folder, set())
        if self._system.has_folders:
            return sorted(
                {Entry(name, inner or not self.is_file(folder + name)) for name, inner in found}
            )
        return sorted(one for one in found if one.is_folder or self.is_file(folder + one.name))

    def sample(self, folder: str) -> list[str] | None:
        if not (self._system.has_folders or self._knows(folder)):
            some = self._system.listing(folder, _SAMPLE)
            if len(some) >= _SAMPLE:
                return [path[len(folder) :].partition("/")[0] for path in some]
            self._remember(folder, some)
        self._list(folder)
        found = self._folders.get(folder)
        return None if found is None else [one.name for one in found]

    def is_file(self, path: str) -> bool:
        """An empty file with names beneath it is how HDFS, Azure and many tools show a folder."""
        if path.endswith(("/", "_$folder$")) or self.is_bucket(path):
            return False
        known = path in self._sizes or self._knows(path)
        if not known and (status := self._system.status(path)):
            self._sizes[path] = status.size
        if self._sizes.get(path) != 0:
            return path in self._sizes
        try:
            return self.sample(path + "/") is None
        except OSError:
            # It is a folder that cannot be listed, which is an error only if it is wanted.
            if self._system.has_folders:
                return False
            raise

    def size(self, path: str) -> int:
        return self._sizes[path]

    def lineage(self, folder: str) -> list[str]:
        return _lineage(folder, _slashes_in_root(folder))

    def is_bucket(self, path: str) -> bool:
        return not self._system.has_folders and path.count("/") < _slashes_in_root(path)

    def _knows(self, path: str) -> bool:
        if self._system.has_folders:
            return path in self._listed
        return any(path[:end] in self._listed for end in range(len(path) + 1))

    def _list(self, prefix: str) -> None:
        if self._knows(prefix):
            return
        absent = self._system.has_folders and not self._exists(prefix.rstrip("/"))
        self._remember(prefix, {} if absent else self._system.listing(prefix))

    def _remember(self, prefix: str, sizes: dict[str, int]) -> None:
        for path, size in sizes.items():
            self._sizes[path] = size
            folder, _, name = path.rpartition("/")
            entries = self._folders.setdefault(folder + "/", set())
            if name:
                entries.add(Entry(name, False))
            while len(folder) >= len(prefix):
                folder, _, name = folder.rpartition("/")
                self._folders.setdefault(folder + "/", set()).add(Entry(name, True))
        self._listed.add(prefix)

    def _exists(self, path: str) -> bool:
        return path in self._sizes or self._system.status(path) is not None


class KnownTree:
    """The files that an archive or a table lists, by their paths from the folder `root`."""

    def __init__(self, root: str, sizes: dict[str, int]) -> None:
        self._root, self._sizes = root, {root + name: size for name, size in sizes.items()}
        self._folders: dict[str, set[Entry]] = {root: set()}
        for name in sizes:
            if name.count("/") > MOST_DEPTH:
                raise InputError(
                    f"{root}{name[:100]}… lies deeper than the limit of {MOST_DEPTH} folders"
                )
            is_folder, known = False, False
            while not known:
                above, slash, last = name.rpartition("/")
                known = (folder := root + above + slash) in self._folders
                self._folders.setdefault(folder, set()).add(Entry(last, is_folder))
                name, is_folder = above, True

    def entries(self, folder: str, start: str = "") -> list[Entry]:
        return sorted(self._folders.get(folder, ()))

    def sample(self, folder: str) -> list[str] | None:
        found = self._folders.get(folder)
        return None if found is None else [one.name for one in islice(found, _SAMPLE)]

    def is_file(self, path: str) -> bool:
        return path in self._sizes

    def size(self, path: str) -> int:
        return self._sizes[path]

    def lineage(self, folder: str) -> list[str]:
        return _lineage(folder, self._root.count("/"))


def _slashes_in_root(path: str) -> int:
    """A path on Azure starts with an account and a container."""
    return 4 if path.startswith("azfs:") else 3


def _lineage(folder: str, fewest_slashes: int) -> list[str]:
    parts = folder.split("/")[:-1]
    return ["/".join(parts[:count]) + "/" for count in range(len(parts), fewest_slashes - 1, -1)]
