"""What is needed of a file system that a path's scheme names. Its failures are `OSError`s."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import BinaryIO, NamedTuple, Protocol

Fetch = Callable[[int, int], bytes]  # Gives the bytes in [start, stop).


class Status(NamedTuple):
    size: int
    version: str  # It changes whenever the content does.


class FileSystem(Protocol):
    @property
    def has_folders(self) -> bool:
        """An object store has none: it has only names with slashes in them."""

    def status(self, path: str) -> Status | None:
        """None if nothing has this name."""

    def listing(self, prefix: str, limit: int | None = None) -> dict[str, int]:
        """The sizes of the paths that start with `prefix`, in which nothing is a wildcard.

        A path that ends with a slash is a folder. Where there are folders, the prefix must end so;
        it is listed itself if it is one, and those inside it may show as empty files.
        """

    def fetching(self, path: str, version: str) -> AbstractContextManager[Fetch]: ...

    def put(self, path: str, content: BinaryIO, draft: str) -> None:
        """Writes a file whole or not at all, by way of the unused name `draft` if it must."""

    def remove_folder(self, folder: str) -> None: ...
