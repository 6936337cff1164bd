"""The live files of a Delta Lake table, as the `deltalake` library finds them in its log."""

import os
import re
import shutil
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, BinaryIO
from urllib.parse import unquote

import pyarrow as pa

from rangef0_beam.columns import labels, layouts
from rangef0_beam.columns.names import leaves
from rangef0_beam.errors import InputError
from rangef0_beam.io.table_formats import Logged
from rangef0_beam.io.trees import KnownTree, Tree

_LOG = "_delta_log/"
_READER_VERSION = 3
# Files that use these read as any Parquet does. The last two are refused only where they are used.
_HONOURED = {
    *("timestampNtz", "v2Checkpoint", "vacuumProtocolCheck", "variantType", "variantType-preview"),
    *("columnMapping", "deletionVectors"),
}
_CURE = "Export the live rows with a tool that can, such as Spark or DuckDB"
_CHECKPOINT = re.compile(r"(\d{20})\.checkpoint\.(?:\d{10}\.(\d{10})\.|[-0-9a-f]{36}\.)?\w+")


class Snapshot(KnownTree):
    """The table's latest version. Paths are relative to its folder."""

    def __init__(self, folder: str, tree: Tree, open_bytes: Callable[[str], BinaryIO]) -> None:
        with _local_log(folder, tree, open_bytes) as root:
            added, schema = _read_log(folder, root)
        names = [_relative(folder, path) for path in added["path"].to_pylist()]
        super().__init__("", dict(zip(names, added["size_bytes"].to_pylist(), strict=True)))
        columns, parted = tuple(leaves(schema)), "partition" in added.column_names
        fields = added.select(["partition"] * parted).flatten()
        values = {name.partition(".")[2]: _texts(fields[name]) for name in fields.column_names}
        self.logged = {
            name: Logged(tuple((key, one[row]) for key, one in values.items()), columns)
            for row, name in enumerate(names)
        }


def _read_log(folder: str, root: str) -> tuple[pa.Table, pa.Schema]:
    try:
        from deltalake import DeltaTable
    except ImportError:
        raise InputError(
            f"{folder} is a Delta Lake table, which needs the delta extra: "
            "pip install 'rangef0-beam[delta]'"
        ) from None
    try:
        table = DeltaTable(root)
        if problem := _beyond_us(table):
            raise InputError(
                f"{folder} is a Delta Lake table with {problem}, which cannot be read. {_CURE}"
            )
        return pa.table(table.get_add_actions()), pa.schema(table.schema().to_arrow())
    except (InputError, KeyboardInterrupt, SystemExit, MemoryError):
        raise
    except BaseException as error:  # The library raises bare exceptions, and Rust's panics.
        said = " ".join(re.sub(r"\x1b\[[\d;]*m", "", str(error)).replace(root, folder).split())
        raise InputError(
            f"{folder} is a Delta Lake table whose log is damaged, or needs a newer reader. "
            f"deltalake says: {said[:500]}"
        ) from None


def _beyond_us(table: Any) -> str | None:
    protocol = table.protocol()
    features = set(protocol.reader_features or ())
    if protocol.min_reader_version > _READER_VERSION:
        return f"reader version {protocol.min_reader_version}"
    if unknown := sorted(features - _HONOURED):
        return f"the reader feature {' and '.join(unknown)}"
    if table.metadata().configuration.get("delta.columnMapping.mode", "none").lower() != "none":
        return "column mapping"
    try:
        if "deletionVectors" in features and any(map(len, table.deletion_vectors())):
            return "deletion vectors"
    except Exception:  # Their own files are not beside a copy of the log.
        return "deletion vectors"
    return None


@contextmanager
def _local_log(folder: str, tree: Tree, open_bytes: Callable[[str], BinaryIO]) -> Iterator[str]:
    """A folder with a copy of as much of the log as its latest version needs.

    So the library never reaches a store itself, with settings other than the job's own.
    """
    names = [one.name for one in tree.entries(folder + _LOG) if not one.is_folder]
    first = _last_checkpoint(names)
    names = [name for name in names if re.match(r"\d{20}\.", name) and name >= first]
    names += [f"_sidecars/{one.name}" for one in tree.entries(f"{folder}{_LOG}_sidecars/")]
    with tempfile.TemporaryDirectory(prefix="rangef0-") as root:
        os.makedirs(os.path.join(root, _LOG, "_sidecars"))
        for name in names:
            with (
                open_bytes(folder + _LOG + name) as raw,
                open(f"{root}/{_LOG}{name}", "wb") as copy,
            ):
                shutil.copyfileobj(raw, copy, 1 << 20)
        yield root + "/"


def _last_checkpoint(names: list[str]) -> str:
    """The version of the last one that has all its parts, or nothing."""
    missing: dict[tuple[str, str], int] = {}
    for found in filter(None, map(_CHECKPOINT.fullmatch, names)):
        version, parts = found.groups("1")
        missing[version, parts] = missing.get((version, parts), int(parts)) - 1
    return max((version for (version, _), count in missing.items() if count <= 0), default="")


def _relative(folder: str, uri: str) -> str:
    path = unquote(uri)
    if re.match(r"/|[a-zA-Z][-a-zA-Z0-9+.]*:/", uri):
        # One store goes by several schemes, such as s3 and s3a.
        bare, root = (re.sub(r"^([^/]*:)?/+", "/", one) for one in (path, folder))
        path = bare[len(root) :] if bare.startswith(root) else "../"
    if ".." in path.split("/"):
        raise InputError(
            f"{folder} is a Delta Lake table with files outside its folder, as a shallow clone "
            f"has, such as {uri}, which cannot be read. {_CURE}"
        )
    return "/".join(part for part in path.split("/") if part not in ("", "."))


def _texts(values: pa.ChunkedArray) -> list[str | None]:
    """As a column of this type in a file would be spelled."""
    cells = layouts.plain(values, "of partition values")
    spelled = cells.cast(pa.string()) if pa.types.is_floating(cells.type) else labels.read(cells)[0]
    return [
        None if raw is None else raw.decode("utf-8", "surrogateescape")
        for raw in spelled.view(pa.binary()).to_pylist()
    ]
