"""Which files a path, a folder or a glob stands for. The rule is the same on every file system."""

import glob
import re
from collections.abc import Iterator
from fnmatch import fnmatchcase

from rangef0_beam.errors import InputError
from rangef0_beam.io import table_formats
from rangef0_beam.io.table_formats import Table
from rangef0_beam.io.trees import Entry, Tree
from rangef0_beam.notes import Notes

# What is left out without a word: markers, checksums, tools' own folders and our drafts.
_NEVER_DATA = re.compile(
    r"_(SUCCESS|(common_|spark_)?metadata|(started|committed)_.*|\$folder\$)"
    r"|\.(.*\.(crc|swp|tmp)|DS_Store|_.*|git.*|keep|ipynb_checkpoints)"
)
_TABLE_SUFFIXES = (".parquet", ".orc", ".avro")


class Listing:
    """Finds files in one tree, and gathers notes on what it left out."""

    def __init__(self, tree: Tree, notes: Notes) -> None:
        self._tree, self._notes = tree, notes
        self._tables: dict[str, Table | None] = {}

    def files(self, pattern: str) -> dict[str, int]:
        """Their sizes by path. A name that exists is taken as it is, whatever brackets it holds."""
        folder, denied = pattern.removesuffix("/") + "/", None
        try:
            if self._tree.is_file(pattern):
                if pattern.endswith(_TABLE_SUFFIXES):
                    self._check_table(pattern, named=True)
                return {pattern: self._tree.size(pattern)}
        except PermissionError as error:
            denied = error  # S3 answers so for a missing object, unless all the bucket is listable.
        if pattern and self._is_folder(folder):
            found = list(self._inside(folder))
            if not found:
                raise InputError(f"the directory {pattern} holds no files")
        else:
            found = list(self._globbed(pattern)) if glob.has_magic(pattern) else []
        if not found:
            problem = "no file matches" if glob.has_magic(pattern) else "there is no file"
            raise denied or InputError(f"{problem} {pattern}")
        for path in found:
            self._check_table(path, named=False)
        return {path: self._tree.size(path) for path in found}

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
            if not rest and self._tree.is_file(folder + part):
                yield folder + part
            else:
                yield from self._matches(f"{folder}{part}/", rest)
        else:
            for entry in self._tree.entries(folder, re.split(r"[*?[]", part)[0]):
                path = folder + entry.name
                if not fnmatchcase(entry.name, part) or (rest and not entry.is_folder):
                    continue
                if _is_hidden(entry, part):
                    self._leave_out(path, entry)
                elif entry.is_folder:
                    yield from self._search(path + "/", rest) if rest else self._inside(path + "/")
                else:
                    yield path

    def _search(self, folder: str, parts: list[str]) -> Iterator[str]:
        """A wildcard may lead through folders that were never meant, such as lost+found."""
        try:
            yield from self._matches(folder, parts)
        except PermissionError as error:
            self._notes.add(
                "closed folder", f"Files under {folder} may have been left out: {error}."
            )

    def _leave_out(self, path: str, entry: Entry) -> None:
        if not _NEVER_DATA.fullmatch(entry.name):
            self._notes.add(
                "hidden names",
                f"Names that start with . or _ were left out, such as {path}. "
                "To read one, give it as an input.",
            )

    def _check_table(self, path: str, named: bool) -> None:
        """Files that are named one by one may be just the live ones, so they are not refused."""
        table = table_formats.named_in(path) or self._table_around(path[: path.rfind("/") + 1])
        if table is None:
            return
        problem = (
            f"{table.folder} is {table.kind}: it may hold files and rows that were removed or "
            "never committed"
        )
        cure = "the live rows with a tool that reads its metadata"
        if not named and table.kind != table_formats.SPARK_STREAM:
            raise InputError(f"{problem}. Export {cure}, or name each live file")
        self._notes.add(
            "table format",
            f"{problem}. The files were read as they are. To be sure, export {cure}.",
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


def _is_hidden(entry: Entry, part: str) -> bool:
    """Whether the wildcards of `part` pass over a name that they match."""
    first = entry.name[:1]
    if first not in (".", "_") or part.startswith(first):
        return False
    if first == ".":
        return True
    # `_day=1` is a partition, and `*.csv` says enough about `_old.csv`.
    return "=" not in entry.name if entry.is_folder else part == "*"
