"""A store: keyed sketches in Parquet, as docs/reference/stored-form.md lays it out."""

import json
from bisect import bisect_right
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field, replace
from functools import reduce
from itertools import accumulate
from operator import itemgetter
from typing import Any, BinaryIO, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from rangef0_beam.columns import keys
from rangef0_beam.columns.cells import mask
from rangef0_beam.errors import FormatError, InputError, MergeError
from rangef0_beam.io import json_tables, manifests, parts, paths, versions
from rangef0_beam.io.formats import parquet
from rangef0_beam.io.parts import Choice
from rangef0_beam.io.table_formats import MANIFEST_MAGIC
from rangef0_beam.sketches import facts
from rangef0_beam.sketches.arrays import numpy_view
from rangef0_beam.sketches.sketch import Sketch, head_of
from rangef0_beam.sketches.varint import require

VERSION = 1
_SHARD_VERSION = 2  # A release that would take one shard for a whole store refuses this.

SCHEMA = pa.schema(
    {
        "key": pa.string(),
        "key_is_json": pa.bool_(),
        "window_start": pa.timestamp("us", "UTC"),
        "window_end": pa.timestamp("us", "UTC"),
        "sketch": pa.binary(),
    }
)
# On its way to a store, a row also has its sketch's facts.
_PART_SCHEMA = SCHEMA.insert(len(SCHEMA) - 1, pa.field("facts", pa.string()))

Window = tuple[int, int] | tuple[None, None]  # In microseconds since 1970.
NO_WINDOW = None, None

_METADATA = b"rangef0.store"
_DAMAGE = ValueError, LookupError, TypeError, AttributeError, ArithmeticError, RecursionError


class _Shard(NamedTuple):
    file: paths.File
    first_group: int
    counts: tuple[int, int]  # Of its rows and its row groups.
    metadata: dict[str, Any]


class _Listed(NamedTuple):
    """What a manifest says, so that no one need go through all the shards."""

    shards: list[_Shard]
    windows: set[tuple[int, int]]
    key_parts: set[int]


@dataclass(frozen=True)
class Summary:
    file: paths.File
    rows: int
    row_groups: int
    like: Sketch | None  # An empty sketch of the store's kind and its coarsest settings.
    facts: facts.Facts  # Those of all its sketches.
    listed: _Listed | None = None

    @property
    def path(self) -> str:
        return self.file.path

    @property
    def size(self) -> int:
        return self.file.size + sum(one.file.size for one in self._shards)

    @property
    def shards(self) -> int:
        """0 for a store in one file."""
        return len(self._shards)

    @property
    def files(self) -> list[str]:
        """The Parquet files that hold its rows."""
        return [one.file.path for one in self._shards] if self.listed else [self.path]

    @property
    def _shards(self) -> list[_Shard]:
        return self.listed.shards if self.listed else []

    @property
    def windows(self) -> set[tuple[int, int]]:
        if self.listed:
            return self.listed.windows
        return {window for _, window in self._contents if window[0] is not None}

    @property
    def key_parts(self) -> set[int]:
        """The numbers of columns in its keys: 0 for no key."""
        if self.listed:
            return self.listed.key_parts
        return {len(key) if isinstance(key, tuple) else int(key is not None) for key in self.keys}

    @property
    def keys(self) -> Iterator[Any]:
        return (key for key, _ in self._contents)

    @property
    def _contents(self) -> Iterator[tuple[Any, Window]]:
        for group in range(self.row_groups):
            yield from _places(self, columns(self, group, SCHEMA.names[:-1]))


def key_fields(key: Any) -> tuple[str | None, bool]:
    """Text keys stay as they are, for other tools to read. Other keys are JSON."""
    if key is None or type(key) is str:
        return key, False
    return json.dumps(key, default=_tagged, ensure_ascii=False), True


def key_from(text: Any, is_json: bool) -> Any:
    return _frozen(json.loads(text)) if is_json else text


def row(key: Any, window: Window, sketch: Sketch) -> tuple[Any, ...]:
    """A row for `table_of`."""
    return (
        *key_fields(key),
        *window,
        facts.to_text(sketch.header.of_any_whole.facts),
        sketch.to_bytes(),
    )


def table_of(rows: list[tuple[Any, ...]]) -> pa.Table:
    return parts.table_of(rows, _PART_SCHEMA)


def table(key: list[pa.Array], windows: Choice, known: facts.Facts, stored: pa.Array) -> pa.Table:
    """The same rows from columns: the parts of text keys, their windows and the stored sketches."""
    firsts = np.zeros(len(stored), np.int64)
    texts = key[0] if key else pa.nulls(len(stored), pa.string())
    if key[1:]:
        cells = [one for part in key for one in (b'", "', json_tables.quoted(part, ascii=False))]
        texts = json_tables.concatenated(b'["', *cells[1:], b'"]').view(pa.string())
    when = SCHEMA.field("window_start").type
    columns = [
        texts,
        Choice([len(key) > 1], firsts).column(bool, pa.bool_()),
        *(windows.column(itemgetter(side), when) for side in (0, 1)),
        Choice([known], firsts).column(facts.to_text, pa.string()),
        stored,
    ]
    return pa.Table.from_arrays(columns, schema=_PART_SCHEMA)


@dataclass
class Settings:
    """What the rows of a store have in common."""

    texts: set[str] = field(default_factory=set)  # Of their facts.
    # For each head, an empty sketch, and whether all with that head have yet to meet a unit.
    blanks: dict[bytes, tuple[Sketch, bool]] = field(default_factory=dict)

    def add(self, table: pa.Table) -> None:
        self.texts.update(table["facts"].unique().to_pylist())
        for stored in _largest_of_each_head(table):
            if self._is_open(head_of(stored)):
                example = Sketch.from_bytes(stored)
                undecided = example.fits(replace(example.header.scale, unit="any"))
                self.blanks[head_of(stored)] = example.empty(example.header), undecided

    def merge(self, other: "Settings") -> None:
        self.texts |= other.texts
        self.blanks |= {head: one for head, one in other.blanks.items() if self._is_open(head)}

    def metadata(self) -> dict[str, Any]:
        """Rows that cannot share a store raise `MergeError`."""
        like, each = self._like(), list(map(facts.from_text, self.texts))
        known = facts.Facts().union(*each)
        # Each sketch is read back with the facts of all, and this one changes its answer.
        if len({tuple(facts.about(facts.BRIDGE, one)) for one in each}) > 1:
            raise MergeError("one store cannot hold sketches that were made with different bridges")
        metadata: dict[str, Any] = {"version": VERSION}
        if like is not None:
            metadata |= {**asdict(like.header.scale), "empty_sketch": like.to_bytes().hex()}
            if (label_parts := _label_parts(known)) is not None:
                metadata["label_parts"] = label_parts
            metadata["facts"] = facts.to_json(known)
        return metadata

    def _is_open(self, head: bytes) -> bool:
        return head not in self.blanks or self.blanks[head][1]

    def _like(self) -> Sketch | None:
        """An empty sketch of the rows' kind and their coarsest settings."""
        scales = [blank.header.scale for blank, _ in self.blanks.values()]
        settled = []
        for blank, undecided in self.blanks.values():
            scale = max(scales, key=lambda one: (bool(one.unit), one.decimals))
            fits = undecided and blank.fits(scale)
            settled.append(blank.empty(blank.header.with_scale(scale)) if fits else blank)
        return reduce(common, settled) if settled else None


def write(path: str, tables: Iterable[pa.Table]) -> None:
    """Writes tables of `row`s as a store. It goes over them to check, and again to write."""
    settings = Settings()
    for table in tables:
        settings.add(table)
    metadata = settings.metadata()
    with manifests.replacing(path) as file:
        _write(file, tables, metadata)


def write_shard(
    layout: manifests.Layout, number: int, tables: Iterable[pa.Table], metadata: dict[str, Any]
) -> None:
    """Each table is one row group, as the manifest will say. `metadata` is the whole store's."""
    with paths.replacing(layout.file(number)) as file:
        _write(file, tables, _of_shard(metadata, layout, number), row_group_size=1 << 26)


def _of_shard(metadata: dict[str, Any], layout: manifests.Layout, number: int) -> dict[str, Any]:
    shard = f"{layout.folder_name}/{layout.name(number)}"
    return metadata | {"version": _SHARD_VERSION, "shard": shard}


def _write(
    file: BinaryIO, tables: Iterable[pa.Table], metadata: dict[str, Any], **how: int
) -> None:
    from pyarrow.parquet import ParquetWriter

    schema = SCHEMA.with_metadata({_METADATA: json.dumps(metadata)})
    options = {"write_page_checksum": True, "write_statistics": SCHEMA.names[:-1]}
    options["use_dictionary"] = SCHEMA.names[2:-1]
    with ParquetWriter(file, schema, **options) as writer:
        for table in tables:
            writer.write_table(table.select(SCHEMA.names), **how)


def _label_parts(known: facts.Facts) -> int | None:
    """The number of columns in every label, if there is one such number."""
    counts = facts.about(facts.LABEL_COLUMNS, known)
    return int(counts[0]) if len(counts) == 1 else None


def is_store(file: paths.File) -> bool:
    if (start := _start(file)) == MANIFEST_MAGIC:
        return bool((manifest := manifests.read(file.path)) and manifest.store)
    if not start.startswith(parquet.MAGIC):
        return False
    with _opened(file.path) as opened:
        return _METADATA in (opened.schema_arrow.metadata or {})


def summary(file: paths.File) -> Summary:
    file = versions.pinned(file)
    if (start := _start(file)) == MANIFEST_MAGIC:
        with versions.unchanged(file):
            if (manifest := manifests.read(file)) and manifest.store:
                return _of_manifest(file, manifest)
    if not start.startswith(parquet.MAGIC):
        raise InputError(f"{file.path} is not a store of sketches; make one with --save")
    with _opened(file.path) as opened:
        schema, footer = opened.schema_arrow, opened.metadata
        stored = (schema.metadata or {}).get(_METADATA)
        if not stored or not set(SCHEMA.names) <= set(schema.names):
            raise InputError(f"{file.path} is Parquet, but not a store; make one with --save")
        metadata = json.loads(stored)
        if "shard" in metadata:
            raise InputError(
                f"{file.path} is only one shard of a store, and may be stale or unfinished: give "
                "the path that the store was saved to"
            )
        described = _described(metadata)
        groups = [footer.row_group(group).num_rows for group in range(footer.num_row_groups)]
        require(sum(groups) == footer.num_rows, "its counts of rows do not add up")
    return Summary(file, sum(groups), len(groups), *described)


def _start(file: paths.File) -> bytes:
    with paths.open_bytes(file.path) as raw:
        return raw.read(len(MANIFEST_MAGIC))


def _described(metadata: dict[str, Any]) -> tuple[Sketch | None, facts.Facts]:
    if metadata["version"] > VERSION:
        raise FormatError(f"its version, {metadata['version']}, is newer: upgrade rangef0-beam")
    like = metadata.get("empty_sketch") and Sketch.from_bytes(
        bytes.fromhex(metadata["empty_sketch"])
    )
    known = facts.from_json(metadata.get("facts", {}))
    if (parts := metadata.get("label_parts")) is not None:
        known |= facts.of(facts.LABEL_COLUMNS, int(parts))
    return like, known


def _of_manifest(file: paths.File, manifest: manifests.Manifest) -> Summary:
    files, said = manifest.files(), manifest.store
    with _undamaged(file.path):
        rows, groups = (list(map(int, said[name])) for name in ("rows", "row_groups"))
        counts = list(zip(rows, groups, strict=True))
        require(all(0 <= g <= r and bool(g) == bool(r) for r, g in counts), "its counts are wrong")
        firsts = [0, *accumulate(groups)][:-1]
        shards = [
            _Shard(*one, _of_shard(said["metadata"], manifest.layout, number))
            for number, one in enumerate(zip(files, firsts, counts, strict=True))
        ]
        windows = {(int(start), int(end)) for start, end in said["windows"]}
        listed = _Listed(shards, windows, set(map(int, said["key_parts"])))
        return Summary(file, sum(rows), sum(groups), *_described(said["metadata"]), listed)


def groups(store: Summary) -> Iterator[tuple[Summary, int]]:
    """Arguments for `read` that are small enough to send: each knows only its own shard."""
    for group in range(store.row_groups):
        own = _Listed([_shard_with(store.listed, group)], set(), set()) if store.listed else None
        yield replace(store, listed=own), group


def _shard_with(listed: _Listed, group: int) -> _Shard:
    return listed.shards[bisect_right(listed.shards, group, key=lambda one: one.first_group) - 1]


def columns(store: Summary, group: int, names: list[str] = SCHEMA.names) -> pa.Table:
    """A row group as it is stored."""
    shard = _shard_with(store.listed, group) if store.listed else None
    with versions.unchanged(store.file), _opened(shard.file.path if shard else store.path) as file:
        if shard:
            own = json.loads(file.schema_arrow.metadata[_METADATA])
            counts = file.metadata.num_rows, file.metadata.num_row_groups
            require((own, counts) == (shard.metadata, shard.counts), "it does not fit its manifest")
            group -= shard.first_group
        return _row_group(file, group, names)


def read(store: Summary, group: int) -> Iterator[tuple[Any, Window, Sketch]]:
    table = columns(store, group)
    for (key, window), stored in zip(_places(store, table), table["sketch"], strict=True):
        try:
            sketch = Sketch.from_bytes(stored.as_py() or b"").learn(store.facts)
        except FormatError as error:
            raise FormatError(f"{store.path}, key {key!r}: {error}") from None
        # An empty sketch takes on the unit of those around it.
        scale = (store.like or sketch).header.scale
        if sketch.fits(scale):
            sketch = sketch.empty(sketch.header.with_scale(scale))
        yield key, window, sketch


def read_all(store: Summary) -> Iterator[tuple[Any, Window, Sketch]]:
    return (row for group in range(store.row_groups) for row in read(store, group))


def common(a: Sketch, b: Sketch) -> Sketch:
    """Of two empty sketches that stand for full ones. So their units must agree."""
    if type(a) is type(b):
        a.header.common(b.header)
    return a.empty(a.common_header(b))


@contextmanager
def _opened(path: str) -> Iterator[Any]:
    """Parquet has no checksum for its footer, which can so be wrong in any way."""
    with _undamaged(path), parquet.opened(path) as file:
        yield file


@contextmanager
def _undamaged(path: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except _DAMAGE as error:
        raise FormatError(f"the store {path} cannot be opened: {error}") from None


def _row_group(file: Any, group: int, names: list[str]) -> pa.Table:
    table = file.read_row_group(group, names, use_threads=False)
    table.validate(full=True)
    require(len(table) == file.metadata.row_group(group).num_rows, "rows are missing")
    for name in names:
        kind, wanted = table.schema.field(name).type, SCHEMA.field(name).type
        alike = str(kind).removeprefix("large_") == str(wanted)
        require(alike, f"its column {name} holds {kind}, not {wanted}")
    return table


def _places(store: Summary, table: pa.Table) -> list[tuple[Any, Window]]:
    """Each row's key and window."""
    with _undamaged(store.path):
        texts, as_json, starts, ends = (
            (column.cast(pa.int64()) if pa.types.is_timestamp(column.type) else column).to_pylist()
            for column in table.select(SCHEMA.names[:-1]).columns
        )
        require(None not in as_json, "it does not say how a key is written")
        windows: list[Any] = list(zip(starts, ends, strict=True))
        require(all(w == NO_WINDOW or w[0] < w[1] for w in windows), "a window is empty")
        return list(zip(map(key_from, texts, as_json), windows, strict=True))


def _largest_of_each_head(table: pa.Table) -> Iterator[bytes]:
    sketches = table["sketch"]
    while len(sketches):
        alike = pc.starts_with(sketches, head_of(sketches[0].as_py()))
        sizes = numpy_view(pc.binary_length(sketches), np.int32) * mask(alike.combine_chunks())
        yield sketches[int(sizes.argmax())].as_py()
        sketches = sketches.filter(pc.invert(alike))


def _tagged(part: Any) -> Any:
    if (plain := keys.python_value(part)) is not part:
        return plain
    if spelling := keys.tagged(part):
        return dict([spelling])
    raise InputError(
        "a stored key is made of text, numbers, bytes, dates, times, addresses and tuples, "
        f"not {repr(part)[:200]}"
    )


def _frozen(part: Any) -> Any:
    if isinstance(part, list):
        return tuple(map(_frozen, part))
    if not isinstance(part, dict):
        return part
    require(len(part) == 1, "a part of a key does not name one type")
    return keys.untagged(*part.popitem())
