"""From paths, globs and directories to a list of files, on any of Beam's file systems."""

import glob
import os
import re
import shutil
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from types import ModuleType
from typing import BinaryIO, NamedTuple

from rangef0_beam.errors import InputError

Path = str | os.PathLike[str]
Paths = Path | Iterable[Path]

_SCHEME = re.compile(r"\s*[a-zA-Z][-a-zA-Z0-9+.]*://")


class File(NamedTuple):
    path: str
    size: int


def is_local(path: str) -> bool:
    return not _SCHEME.match(path)


def patterns(files: Paths) -> list[str]:
    found = [os.fspath(one) for one in ([files] if isinstance(files, str | os.PathLike) else files)]
    if not found:
        raise ValueError("no files were given")
    return found


def find(patterns: Iterable[str]) -> list[File]:
    """Every file that the patterns name, once each. A pattern that names none is an error."""
    files: dict[str, File] = {}
    for pattern in patterns:
        try:
            found = _find_local(pattern) if is_local(pattern) else _find_remote(pattern)
        except (OSError, ValueError) as error:
            raise InputError(f"cannot list {pattern}: {error}") from None
        if not found:
            if os.path.isdir(pattern):
                raise InputError(f"the directory {pattern} holds no files")
            problem = "no file matches" if glob.has_magic(pattern) else "there is no file"
            raise InputError(f"{problem} {pattern}")
        for file in found:
            files.setdefault(os.path.realpath(file.path) if is_local(pattern) else file.path, file)
    return list(files.values())


def open_bytes(path: str) -> BinaryIO:
    return open(path, "rb") if is_local(path) else _remote().open_bytes(path)


def create(path: str) -> BinaryIO:
    if not is_local(path):
        file: BinaryIO = _remote().create(path)
        return file
    os.makedirs(os.path.dirname(path) or ".", exist_ok=True)
    return open(path, "wb")


def exists(path: str) -> bool:
    return os.path.exists(path) if is_local(path) else _remote().exists(path)


def join(folder: str, name: str) -> str:
    return os.path.join(folder, name) if is_local(folder) else f"{folder.rstrip('/')}/{name}"


def beside(path: str, tag: str) -> str:
    """A hidden name in the same folder, from which a rename to `path` cannot be seen half done."""
    folder, name = os.path.split(os.path.abspath(path)) if is_local(path) else path.rsplit("/", 1)
    return join(folder, f".{name}.{tag}.tmp")


@contextmanager
def replacing(path: str) -> Iterator[BinaryIO]:
    """Writes a file whole or not at all."""
    draft = beside(path, uuid.uuid4().hex)
    try:
        with create(draft) as file:
            yield file
            if is_local(path):
                file.flush()
                os.fsync(file.fileno())
        if is_local(path):
            os.replace(draft, path)
        else:
            _remote().rename(draft, path)
    except BaseException as error:
        with suppress(OSError):
            os.remove(draft) if is_local(path) else _remote().delete([draft])
        if isinstance(error, OSError):
            raise InputError(f"cannot write {path}: {error.strerror or error}") from None
        raise


def remove_folder(folder: str) -> None:
    if is_local(folder):
        shutil.rmtree(folder, ignore_errors=True)
    elif files := _find_remote(folder):
        _remote().delete([file.path for file in files])


def _remote() -> ModuleType:
    from rangef0_beam.io import remote

    return remote


def _is_data(name: str) -> bool:
    """Inside a directory, dot files and markers such as _SUCCESS are not data."""
    return not name.startswith((".", "_"))


def _find_local(pattern: str) -> list[File]:
    # A name that exists is taken as it is, whatever brackets it holds.
    matches = [pattern] if os.path.exists(pattern) else sorted(glob.glob(pattern, recursive=True))
    return [file for match in matches for file in _walk(match)]


def _walk(path: str) -> list[File]:
    if os.path.isdir(path):
        names = filter(_is_data, sorted(os.listdir(path)))
        return [file for name in names for file in _walk(os.path.join(path, name))]
    size = os.path.getsize(path)
    if not os.path.isfile(path):
        raise OSError(f"{path} is not a regular file")
    return [File(path, size)]


def _find_remote(pattern: str) -> list[File]:
    def match(wanted: str) -> list[File]:
        return list(map(File._make, _remote().listing(wanted)))

    folder = pattern.rstrip("/") + "/"
    named = [] if pattern.endswith("/") else match(pattern)
    return named or [
        file
        for file in match(folder + "**")
        if all(map(_is_data, file.path.removeprefix(folder).split("/")))
    ]
