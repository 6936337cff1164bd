"""A result in shards: files in a hidden folder, and a manifest that has the result's own name.

Each run has a folder of its own, and writes the manifest last. That is one file, so the result
appears, or replaces another, whole or not at all, and no folder is ever renamed. The manifest is
neither Parquet nor JSON, so that a tool that does not know it fails, and does not read too little.
"""

import glob
import json
import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, BinaryIO, NamedTuple

from rangef0_beam.errors import FormatError, InputError
from rangef0_beam.io import paths
from rangef0_beam.io.table_formats import MANIFEST_MAGIC, SHARDS_FOLDER

VERSION = 1
MOST_SHARDS = 10_000


class Layout(NamedTuple):
    """Where the shards of one run lie."""

    path: str  # The manifest's.
    folder_name: str
    shards: int
    suffix: str

    @staticmethod
    def fresh(path: str, shards: int, suffix: str) -> "Layout":
        return Layout(path, f".{_split(path)[1]}.{uuid.uuid4().hex}.shards", shards, suffix)

    @property
    def folder(self) -> str:
        return paths.join(_split(self.path)[0], self.folder_name)

    def name(self, number: int) -> str:
        return f"{number:05}-of-{self.shards:05}{self.suffix}"

    def file(self, number: int) -> str:
        return paths.join(self.folder, self.name(number))


class Manifest(NamedTuple):
    layout: Layout
    sizes: list[int]
    replaces: list[str]  # The folders that it made stale, in case its job died before they went.
    store: Any  # What `store` says of its shards. It is None for answers.

    def files(self) -> list[paths.File]:
        """Its shards, if all are there and whole."""
        found = _found(self.layout)
        for number, (file, size) in enumerate(zip(found, self.sizes, strict=True)):
            if not file or file.size != size:
                fault = f"has {file.size:,} bytes, not {size:,}" if file else "is missing"
                raise InputError(
                    f"{self.layout.path} is incomplete: its shard {self.layout.file(number)} "
                    f"{fault}. A copy of it needs the folder {self.layout.folder_name} beside it"
                )
        return [paths.File(file.path, file.size) for file in found if file]

    def to_bytes(self) -> bytes:
        layout = self.layout
        head = {"version": VERSION, "folder": layout.folder_name, "suffix": layout.suffix}
        head |= {"bytes": self.sizes, "replaces": self.replaces, "store": self.store}
        names = "".join(f"{layout.folder_name}/{layout.name(n)}\n" for n in range(layout.shards))
        return MANIFEST_MAGIC + f"{json.dumps(head)}\n{names}".encode("utf-8", "surrogateescape")


def check_count(shards: object) -> None:
    if type(shards) is not int or not 1 <= shards <= MOST_SHARDS:
        raise ValueError(f"shards must be a whole number from 1 to {MOST_SHARDS:,}, not {shards!r}")


def read(file: paths.File | str) -> Manifest | None:
    """None for a file of any other kind."""
    with paths.open_bytes(file) as raw:
        if raw.read(len(MANIFEST_MAGIC)) != MANIFEST_MAGIC:
            return None
        text = raw.read()
    path = file if isinstance(file, str) else file.path
    try:
        head = json.loads(text.partition(b"\n")[0])
        if head["version"] > VERSION:
            raise FormatError(f"its version, {head['version']}, is newer: upgrade rangef0-beam")
        sizes, replaces = list(map(int, head["bytes"])), list(head["replaces"])
        check_count(len(sizes))
        # A link's shards lie beside the file that it leads to.
        own = os.path.realpath(path) if paths.is_local(path) and os.path.islink(path) else path
        layout = Layout(own, head["folder"], len(sizes), head["suffix"])
        found = Manifest(layout, sizes, replaces, head["store"])
        named = all(map(SHARDS_FOLDER.fullmatch, [layout.folder_name, *replaces]))
        if not named or found.to_bytes() != MANIFEST_MAGIC + text:
            raise FormatError("it is cut short or damaged")
    except (ValueError, LookupError, TypeError, ArithmeticError, RecursionError) as error:
        raise FormatError(f"the manifest {path} cannot be opened: {error}") from None
    return found


def commit(layout: Layout, store: Any = None) -> None:
    """Makes the shards count, and removes those that they replace. It may be run again."""
    found = _found(layout)
    if None in found:
        raise InputError(
            f"cannot write {layout.path}: its shard {layout.file(found.index(None))} is missing. "
            "Give a path that all the workers share"
        )
    sizes = [file.size for file in found if file]
    stale = [name for name in _folders_of(layout.path) if name != layout.folder_name]
    with paths.replacing(layout.path) as file:
        file.write(Manifest(layout, sizes, stale[:2], store).to_bytes())
    _remove(layout.path, stale)


def abandon(layout: Layout) -> None:
    """Removes the shards of a run, unless they may count. It never fails."""
    with suppress(OSError, ValueError):
        found = read(layout.path) if paths.exists(layout.path) else None
        if not found or found.layout.folder_name != layout.folder_name:
            paths.remove_folder(layout.folder)


@contextmanager
def replacing(path: str) -> Iterator[BinaryIO]:
    """Writes a result as one file, and then removes the shards of any that it replaced."""
    stale = _folders_of(path)
    with paths.replacing(path) as file:
        yield file
    _remove(path, stale)


def refuse_unfinished(path: str) -> None:
    """For a path at which nothing was found."""
    if "/" not in path.partition("://")[2] and not paths.is_local(path):
        return
    folder, name = _split(path)
    try:
        found = paths.find([paths.join(glob.escape(folder), f".{glob.escape(name)}.*.shards")])
    except InputError:
        return
    raise InputError(
        f"{path} is unfinished: it has shards in {found[0].path.rpartition('/')[0]}, but the job "
        "that writes them has failed or is still running"
    ) from None


def _found(layout: Layout) -> list[paths.File | None]:
    """From one listing, since a request for each shard would be slow."""
    try:
        found = paths.find([layout.folder + "/"])
    except InputError as error:
        if str(error).startswith("cannot list"):
            raise
        found = []
    named = {file.path.rpartition("/")[2]: file for file in found}
    return [named.get(layout.name(number)) for number in range(layout.shards)]


def _folders_of(path: str) -> list[str]:
    """Those that go when this file is replaced. A copy of a manifest does not own its shards."""
    with suppress(OSError, ValueError):
        if (not paths.is_local(path) or os.path.isfile(path)) and (found := read(path)):
            names = map(SHARDS_FOLDER.fullmatch, [found.layout.folder_name, *found.replaces])
            return [name[0] for name in names if name and name[1] == _split(path)[1]]
    return []


def _remove(path: str, names: list[str]) -> None:
    for name in names:
        paths.remove_folder(paths.join(_split(path)[0], name))


def _split(path: str) -> tuple[str, str]:
    folder, slash, name = path.rpartition("/")
    return folder or slash, name
