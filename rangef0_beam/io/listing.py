"""Which files a path, a folder or a glob stands for. The rule is the same on every file system."""

import glob
import re
from collections.abc import Iterator
from fnmatch import fnmatchcase
from typing import TYPE_CHECKING, BinaryIO, NamedTuple

from rangef0_beam.errors import InputError
from rangef0_beam.io import table_formats, zips
from rangef0_beam.io.table_formats import Logged, Table
from rangef0_beam.io.trees import Entry, Tree
from rangef0_beam.notes import Notes

if TYPE_CHECKING:
    from rangef0_beam.io.delta import Snapshot

# What is left out without a word: markers, checksums, tools' own folders and our drafts.
_NEVER_DATA = re.compile(
    r"_(SUCCESS|(common_|spark_)?metadata|(started|committed)_.*|\$folder\$)"
    r"|_(delta_log|change_data|symlink_format_manifest)|__MACOSX"
    r"|\.(.*\.(crc|swp|tmp)|DS_Store|_.*|git.*|keep|ipynb_checkpoints)"
)
_TABLE_SUFFIXES = (".parquet", ".orc", ".avro")


class Found(NamedTuple):
    path: str
    size: int
    logged: Logged | None = None


class Listing:
    """Finds files in one tree, and gathers notes on what it left out."""

    def __init__(self, tree: Tree, open_bytes: zips.Opener, notes: Notes) -> None:
        self._tree, self._open_bytes = zips.ZipTree(tree, open_bytes, notes), open_bytes
        self._notes = notes
        self._tables: dict[str, Table | None] = {}
        self._snapshots: dict[
            Table, Snapshot
        ] = {}  # Of the Delta tables in which files were found.
        self._places: dict[str, str] = {}  # Each folder's path from that of its table.

    def files(self, pattern: str, look: bool = False) -> list[Found]:
        """A name that exists is taken as it is, whatever brackets it holds.

        With `look`, a file that is named is opened to see whether it is an archive.
        """
        denied = None
        try:
            if self._tree.is_file(pattern) and not self._tree.is_archive(pattern, look):
                if pattern.endswith(_TABLE_SUFFIXES):
                    self._check_table(pattern, named=True)
                return [Found(self._tree.located(pattern), self._tree.size(pattern))]
        except PermissionError as error:
            denied = error  # S3 answers so for a missing object, unless all the bucket is listable.
        folder = pattern.removesuffix("/") + "/"
        whole = bool(pattern) and self._is_folder(folder)

        def search() -> list[str]:
            if whole:
                return list(self._inside(folder))
            return list(self._globbed(pattern)) if glob.has_magic(pattern) else []

        found = search()
        if self._read_logs(found) and not (found := search()):
            raise InputError(f"{pattern} has no live files: its Delta Lake table has removed them")
        if whole and not found:
            kind = "archive" if self._tree.is_file(folder[:-1]) else "directory"
            raise InputError(f"the {kind} {pattern} holds no files")
        if not found:
            problem = "no file matches" if glob.has_magic(pattern) else "there is no file"
            raise denied or InputError(f"{problem} {pattern}")
        return list(map(self._found, dict.fromkeys(found)))

    def _found(self, path: str) -> Found:
        if not (live := self._live(path)):
            self._check_table(path, named=False)
            return Found(self._tree.located(path), self._tree.size(path))
        snapshot, name = live
        if not self._tree.is_file(path) or self._tree.size(path) != snapshot.size(name):
            raise InputError(
                f"{path} is missing or damaged: its table's log lists it with "
                f"{snapshot.size(name):,} bytes"
            )
        return Found(self._tree.located(path), snapshot.size(name), snapshot.logged[name])

    def _read_logs(self, found: list[str]) -> bool:
        """Says whether some files are of Delta tables that were not known to be wanted.

        From then on, such a table's folders are listed by its log and not by what lies in them.
        """
        tables = dict.fromkeys(self._table_around(_folder_of(path)) for path in found)
        delta = [one for one in tables if one and one.kind == table_formats.DELTA]
        if not (fresh := [one for one in delta if one not in self._snapshots]):
            return False
        from rangef0_beam.io.delta import Snapshot

        for table in fresh:
            self._snapshots[table] = Snapshot(table.folder, self._tree, self._open)
        return True

    def _open(self, path: str) -> BinaryIO:
        return self._open_bytes(self._tree.located(path))

    def _live(self, path: str) -> tuple["Snapshot", str] | None:
        """The log that lists a file or a folder, and its path there."""
        folder = _folder_of(path)
        table = self._table_around(folder) if self._snapshots else None
        if not table or table not in self._snapshots:
            return None
        if folder not in self._places:
            self._places[folder] = self._tree.lineage(folder)[0][len(table.folder) :]
        return self._snapshots[table], self._places[folder] + path[len(folder) :]

    def _is_folder(self, folder: str) -> bool:
        try:
            return self._tree.sample(folder) is not None
        except OSError:
            if glob.has_magic(folder):
                return False
            raise

    def _globbed(self, pattern: str) -> Iterator[str]:
        fixed = re.split(r"[*?[]", pattern)[0]
        folder = fixed[: fixed.rfind("/") + 1]
        if folder.endswith("://"):
            raise InputError(f"cannot list {pattern}: a bucket's name cannot hold a wildcard")
        return self._matches(folder, pattern[len(folder) :].split("/"))

    def _inside(self, folder: str) -> Iterator[str]:
        return self._matches(folder, ["*"])

    def _matches(self, folder: str, parts: list[str]) -> Iterator[str]:
        """The files that the rest of a glob finds from here. A folder that it finds is read."""
        part, *rest = parts or ["*"]
        if part == "**" and not any(rest):
            yield from self._inside(folder)
        elif part == "**":
            yield from self._matches(folder, rest)
            yield from self._matches(folder, ["*", *parts])
        elif "**" in part:
            # As in Beam, two stars cross folders even inside a name, as in `logs/**.csv`.
            before, after = re.split(r"\*\*+", part, maxsplit=1)
            yield from self._matches(folder, [f"{before}*{after}", *rest])
            yield from self._matches(folder, [f"{before}*", "**", f"*{after}", *rest])
        elif not part:
            yield from self._matches(folder, rest)
        elif not glob.has_magic(part):
            tree, name = self._live(folder + part) or (self._tree, folder + part)
            if not rest and tree.is_file(name):
                yield from self._opened(folder + part)
            else:
                yield from self._matches(f"{folder}{part}/", rest)
        else:
            tree, name = self._live(folder) or (self._tree, folder)
            # An archive may be a copy of what is beside it, so a glob must say that it leads in.
            enters = part.lower().endswith(zips.SUFFIX)
            for entry in tree.entries(name, re.split(r"[*?[]", part)[0]):
                path = folder + entry.name
                if not fnmatchcase(entry.name, part) or (rest and not (entry.is_folder or enters)):
                    continue
                if _is_hidden(entry, part):
                    self._leave_out(path, entry)
                elif entry.is_folder or rest:
                    yield from self._search(path + "/", rest) if rest else self._inside(path + "/")
                else:
                    yield from self._opened(path)

    def _opened(self, path: str) -> Iterator[str]:
        """A file, or the files in it if it is an archive."""
        return self._inside(path + "/") if self._tree.is_archive(path) else iter([path])

    def _search(self, folder: str, parts: list[str]) -> Iterator[str]:
        """A wildcard may lead through folders that were never meant, such as lost+found."""
        try:
            yield from self._matches(folder, parts)
        except PermissionError as error:
            self._notes.add(
                "closed folder", f"Files under {folder} may have been left out: {error}."
            )

    def _leave_out(self, path: str, entry: Entry) -> None:
        if shards := table_formats.SHARDS_FOLDER.fullmatch(entry.name):
            if not self._tree.is_file(owner := _folder_of(path) + shards[1]):
                self._notes.add(
                    "unfinished shards",
                    f"{owner} was left out: it has shards in {path}, but no manifest. Its job "
                    "has failed or is still running, or the manifest was moved.",
                )
        elif not _NEVER_DATA.fullmatch(entry.name):
            self._notes.add(
                "hidden names",
                f"Names that start with . or _ were left out, such as {path}. "
                "To read one, give it as an input.",
            )

    def _check_table(self, path: str, named: bool) -> None:
        """Files that are named one by one may be just the live ones, so they are not refused."""
        table = table_formats.named_in(path) or self._table_around(_folder_of(path))
        if table is None:
            return
        problem = (
            f"{table.folder} is {table.kind}: it may hold files and rows that were removed or "
            "never committed"
        )
        cure = "the live rows with a tool that reads its metadata"
        if not named and table.kind != table_formats.SPARK_STREAM:
            raise InputError(f"{problem}. Export {cure}, or name each live file")
        cure = "give the table's folder" if table.kind == table_formats.DELTA else f"export {cure}"
        self._notes.add(
            "table format", f"{problem}. The files were read as they are. To be sure, {cure}."
        )

    def _table_around(self, folder: str) -> Table | None:
        if folder not in self._tables:
            self._tables[folder] = self._nearest_table(self._tree.lineage(folder))
        return self._tables[folder]

    def _nearest_table(self, lineage: list[str]) -> Table | None:
        if not lineage:
            return None
        folder, *above = lineage
        if folder not in self._tables:
            table = table_formats.rooted_at(self._tree, folder)
            # A hidden folder, such as the table's own log, is no part of a table above it.
            apart = _is_hidden(Entry(folder.split("/")[-2], True), "*")
            self._tables[folder] = table or (None if apart else self._nearest_table(above))
        return self._tables[folder]


def _folder_of(path: str) -> str:
    return path[: path.rfind("/") + 1]


def _is_hidden(entry: Entry, part: str) -> bool:
    """Whether the wildcards of `part` pass over a name that they match."""
    first = entry.name[:1]
    if first not in (".", "_") or part.startswith(first):
        return False
    if first == ".":
        return True
    # `_day=1` is a partition, and `*.csv` says enough about `_old.csv`.
    return "=" not in entry.name if entry.is_folder else part == "*"
