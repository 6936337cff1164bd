"""Finds, opens and writes files: local ones, and those on any of Beam's file systems."""

import os
import re
import shutil
import tempfile
import uuid
from collections.abc import Hashable, Iterable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from typing import BinaryIO, NamedTuple, cast

from rangef0_beam.errors import InputError
from rangef0_beam.io.file_system import FileSystem, Status
from rangef0_beam.io.listing import Listing
from rangef0_beam.io.ranged import RangedFile
from rangef0_beam.io.table_formats import Logged
from rangef0_beam.io.trees import LocalTree, RemoteTree
from rangef0_beam.io.zip_members import Member, MemberFile
from rangef0_beam.notes import Note, Notes

Path = str | os.PathLike[str]
Paths = Path | Iterable[Path]

_SCHEME = re.compile(r"\s*[a-zA-Z][-a-zA-Z0-9+.]*://")


class File(NamedTuple):
    path: str
    size: int
    version: Hashable = None  # Set by `versions.pinned`.
    notes: tuple[Note, ...] = ()  # The first file of a listing carries the notes on all of it.
    logged: Logged | None = None  # Set for a live file of a table.


def is_local(path: str) -> bool:
    """Whether the operating system can open it, which it cannot a file inside an archive."""
    return not (_SCHEME.match(path) or isinstance(path, Member))


def holder(path: str) -> str:
    """The archive that a file is in, or else the file itself."""
    return path.archive if isinstance(path, Member) else path


def patterns(files: Paths) -> list[str]:
    found = [os.fspath(one) for one in ([files] if isinstance(files, str | os.PathLike) else files)]
    if not found:
        raise ValueError("no files were given")
    return found


def find(patterns: Iterable[str]) -> list[File]:
    """Every file that the patterns name, once each. A pattern that names none is an error."""
    files: dict[str, File] = {}
    listings, notes = dict[str, Listing](), Notes()
    for pattern in map(str, patterns):
        scheme = "" if is_local(pattern) else pattern.partition(":")[0]
        try:
            if scheme not in listings:
                tree = RemoteTree(_system(pattern)) if scheme else LocalTree()
                listings[scheme] = Listing(tree, open_bytes, notes)
            found = listings[scheme].files(pattern, look=not scheme)
        except InputError:
            raise
        except (OSError, ValueError) as error:
            raise InputError(f"cannot list {pattern}: {error}") from None
        for path, size, logged in found:
            file = File(path, size, logged=logged)
            files.setdefault(path if scheme else os.path.realpath(path), file)
    listed = list(files.values())
    return [first._replace(notes=tuple(notes)) for first in listed[:1]] + listed[1:]


def status(path: str) -> Status:
    """The size and version of a remote file."""
    if (found := _system(path).status(path)) is None:
        raise FileNotFoundError(f"there is no file {path}")
    return found


def open_bytes(file: File | str) -> BinaryIO:
    """A pinned remote file is opened without a request, and gives only its own version."""
    path, size, version = (file, 0, None) if isinstance(file, str) else file[:3]
    if isinstance(path, Member):
        archive = open_bytes(File(path.archive, path.archive_size, version))
        return cast(BinaryIO, MemberFile(path, archive))
    if is_local(path):
        return open(path, "rb")
    known, closing = (
        Status(size, version) if isinstance(version, str) else status(path),
        ExitStack(),
    )
    fetch = closing.enter_context(_system(path).fetching(path, known.version))
    return cast(BinaryIO, RangedFile(path, known, fetch, closing.close))


def create(path: str) -> AbstractContextManager[BinaryIO]:
    """For scratch files, which nothing reads until they are closed."""
    if not is_local(path):
        return _uploading(path)
    os.makedirs(os.path.dirname(path) or ".", exist_ok=True)
    return open(path, "wb")


def exists(path: str) -> bool:
    return os.path.exists(path) if is_local(path) else _system(path).status(path) is not None


def join(folder: str, name: str) -> str:
    return os.path.join(folder, name) if is_local(folder) else f"{folder.rstrip('/')}/{name}"


def beside(path: str, tag: str) -> str:
    """A hidden name in the same folder, from which a rename to `path` cannot be seen half done."""
    folder, name = os.path.split(os.path.abspath(path)) if is_local(path) else path.rsplit("/", 1)
    return join(folder, f".{name}.{tag}.tmp")


def check_remote_target(path: str) -> None:
    """Refuses a folder's name, and a place that is out of reach or does not exist."""
    with _writing(path), suppress(PermissionError):  # Writing may be allowed where listing is not.
        tree = RemoteTree(_system(path))
        if path.endswith("/") or tree.is_bucket(path) or tree.sample(path + "/") is not None:
            raise IsADirectoryError("it is a folder, and a file's name is needed")


@contextmanager
def replacing(path: str) -> Iterator[BinaryIO]:
    """Writes a file whole or not at all."""
    if not is_local(path):
        check_remote_target(path)
        with _uploading(path) as file:
            yield file
        return
    draft = beside(path, uuid.uuid4().hex)
    try:
        with _writing(path):
            with create(draft) as file:
                yield file
                file.flush()
                os.fsync(file.fileno())
            os.replace(draft, path)
    except BaseException:
        with suppress(OSError):
            os.remove(draft)
        raise


def remove_folder(folder: str) -> None:
    """It never fails, so that tidying cannot hide a job's answer or its error."""
    if is_local(folder):
        shutil.rmtree(folder, ignore_errors=True)
        return
    with suppress(OSError):
        _system(folder).remove_folder(join(folder, ""))


@contextmanager
def _uploading(path: str) -> Iterator[BinaryIO]:
    """The content waits on the local disk, so that a writer that fails has uploaded nothing."""
    with _writing(path), tempfile.TemporaryFile() as spool:
        # Some writers close the file that they are given.
        with open(spool.fileno(), "wb", closefd=False) as file:
            yield file
        spool.seek(0)
        _system(path).put(path, spool, beside(path, uuid.uuid4().hex))


@contextmanager
def _writing(path: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or error}") from None


def _system(path: str) -> FileSystem:
    from rangef0_beam.io import remote

    return remote.system_of(path)
