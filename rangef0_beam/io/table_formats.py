"""Knows the folder of a table whose metadata, and not its listing, says which files count."""

import re
from contextlib import suppress
from typing import NamedTuple

from rangef0_beam.io.trees import Tree


class Table(NamedTuple):
    kind: str
    folder: str


class Logged(NamedTuple):
    """What a table's log says of one of its live files."""

    partition: tuple[tuple[str, str | None], ...]
    columns: tuple[str, ...]  # Those of the table, which an older file may not all have.


# Our own results in shards: how a manifest starts, and its folder, which holds its name.
MANIFEST_MAGIC = b"#rangef0-shards "
SHARDS_FOLDER = re.compile(r"\.([^/]+)\.[0-9a-f]{32}\.shards")

DELTA = "a Delta Lake table"
# Its stray files come only from tasks that failed, so the listing is nearly always right.
SPARK_STREAM = "the output of a Spark stream"

# A folder of metadata; and, if its name is an everyday one, the form of some name inside it.
_METADATA = {
    "_delta_log": (DELTA, None),
    ".hoodie": ("a Hudi table", None),
    "metadata": (
        "an Iceberg table",
        r"(v\d+|\d+-.*)(\.gz)?\.metadata\.json(\.gz)?|version-hint\.text|(snap-\d.*|.*-m\d+)\.avro",
    ),
    "snapshot": ("a Paimon table", r"snapshot-\d+"),
    "_versions": ("a Lance table", r"\d+\.manifest"),
    "_spark_metadata": (SPARK_STREAM, None),
}
# These keep their metadata in a database, and show only in how they name their files.
_NAMES = {
    "a transactional Hive table": re.compile(
        r"(?<![^/])(base|(delete_)?delta_\d{7,})_\d{7}(_\d{4})?(_v\d+)?/"
    ),
    "a DuckLake table": re.compile(r"(?<![^/])ducklake-[-0-9a-f]{36}(-delete)?\.parquet$"),
}


def rooted_at(tree: Tree, folder: str) -> Table | None:
    # A user may be allowed to read a folder and not those above it, so errors are passed over.
    with suppress(OSError):
        tree.sample(folder)  # On an object store, this settles a small folder in one request.
    for name, (kind, form) in _METADATA.items():
        with suppress(OSError):
            inside = tree.sample(f"{folder}{name}/")
            if inside is not None and (not form or any(re.fullmatch(form, n) for n in inside)):
                return Table(kind, folder)
    return None


def named_in(path: str) -> Table | None:
    for kind, form in _NAMES.items():
        if found := form.search(path):
            return Table(kind, path[: found.start()] or "./")
    return None
