"""A store: keyed sketches in one Parquet file, as docs/reference/stored-form.md lays it out."""

import json
from collections.abc import Iterable, Iterator
from dataclasses import asdict, dataclass
from datetime import date, datetime
from typing import Any

import pyarrow as pa

from rangef0_beam.errors import FormatError, InputError, MergeError
from rangef0_beam.io import paths, versions
from rangef0_beam.io.formats import parquet
from rangef0_beam.sketches import facts
from rangef0_beam.sketches.sketch import Sketch, head_of

VERSION = 1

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
PART_SCHEMA = SCHEMA.insert(len(SCHEMA) - 1, pa.field("facts", pa.string()))

Window = tuple[int, int] | tuple[None, None]  # In microseconds since 1970.
NO_WINDOW = None, None

_METADATA = b"rangef0.store"


@dataclass(frozen=True)
class Summary:
    file: paths.File
    rows: int
    row_groups: int
    like: Sketch | None  # An empty sketch of the store's kind and its coarsest settings.
    facts: facts.Facts  # Those of all its sketches.

    @property
    def path(self) -> str:
        return self.file.path

    @property
    def size(self) -> int:
        return self.file.size

    @property
    def label_parts(self) -> int | None:
        return _label_parts(self.facts)


def key_fields(key: Any) -> tuple[str | None, bool]:
    """Text keys stay as they are, for other tools to read. Other keys are JSON."""
    if key is None or type(key) is str:
        return key, False
    return json.dumps(key, default=_tagged, ensure_ascii=False), True


def row(key: Any, window: Window, sketch: Sketch) -> tuple[Any, ...]:
    """A row of `PART_SCHEMA`."""
    return *key_fields(key), *window, facts.to_text(sketch.header.facts), sketch.to_bytes()


def write(path: str, tables: Iterable[pa.Table]) -> None:
    """Writes tables of `row`s as a store. It goes over them twice: to check, and then to write."""
    from pyarrow.parquet import ParquetWriter

    like, known = None, facts.Facts()
    for table in tables:
        for blank in _blanks(table):
            like = blank if like is None else _common(like, blank)
        for text in set(table["facts"].to_pylist()):
            known |= facts.from_text(text)
    metadata: dict[str, Any] = {"version": VERSION}
    if like is not None:
        metadata |= {**asdict(like.header.scale), "empty_sketch": like.to_bytes().hex()}
        if (label_parts := _label_parts(known)) is not None:
            metadata["label_parts"] = label_parts
    schema = SCHEMA.with_metadata({_METADATA: json.dumps(metadata)})
    options = {"write_page_checksum": True, "write_statistics": SCHEMA.names[:-1]}
    with paths.replacing(path) as file, ParquetWriter(file, schema, **options) as writer:
        for table in tables:
            writer.write_table(table.select(SCHEMA.names))


def _label_parts(known: facts.Facts) -> int | None:
    """The number of columns in every label, if there is one such number."""
    counts = facts.about(facts.LABEL_COLUMNS, known)
    return int(counts[0]) if len(counts) == 1 else None


def survey(patterns: Iterable[str]) -> list[Summary]:
    """Opens each store's footer, and checks that they could all be merged."""
    summaries = [_summary(versions.pinned(file)) for file in paths.find(patterns)]
    filled = [summary for summary in summaries if summary.like is not None]
    for other in filled[1:]:
        assert filled[0].like is not None
        assert other.like is not None
        try:
            _common(filled[0].like, other.like)
        except MergeError as error:
            raise MergeError(f"{filled[0].path} and {other.path} are unlike: {error}") from None
    _check_labels(summaries)
    return summaries


def _check_labels(summaries: Iterable[Summary]) -> None:
    """Labels of unlike shapes never match, so a merge would count the same thing twice."""
    examples = {one.label_parts: one.path for one in summaries if one.label_parts is not None}
    if len(examples) > 1:
        (ours, first), (theirs, second), *_ = examples.items()
        raise MergeError(
            f"{first} and {second} are unlike: they were saved with {ours} and {theirs} columns as "
            "their label, so nothing in one can match anything in the other"
        )


def read(store: Summary, group: int) -> Iterator[tuple[Any, Window, Sketch]]:
    path = store.path
    with versions.unchanged(store.file), parquet.opened(path) as file:
        table = file.read_row_group(group, use_threads=False)
    texts, as_json, starts, ends = (
        (column.cast(pa.int64()) if pa.types.is_timestamp(column.type) else column).to_pylist()
        for column in table.select(SCHEMA.names[:-1]).columns
    )
    for text, is_json, start, end, stored in zip(
        texts, as_json, starts, ends, table["sketch"], strict=True
    ):
        key = _frozen(json.loads(text)) if is_json else text
        try:
            yield key, (start, end), Sketch.from_bytes(stored.as_py() or b"").learn(store.facts)
        except FormatError as error:
            raise FormatError(f"{path}, key {key!r}: {error}") from None


def _blanks(table: pa.Table) -> Iterator[Sketch]:
    """An empty sketch for each distinct header among the rows."""
    examples = {head_of(stored): stored for stored in table["sketch"].to_pylist()}
    for sketch in map(Sketch.from_bytes, examples.values()):
        yield sketch.empty(sketch.header)


def _common(a: Sketch, b: Sketch) -> Sketch:
    """An empty sketch takes on any unit, so the scales are compared first."""
    if type(a) is type(b):
        a.header.common(b.header)
    return a.empty(a.common_header(b))


def _summary(file: paths.File) -> Summary:
    with paths.open_bytes(file.path) as raw:
        if raw.read(len(parquet.MAGIC)) != parquet.MAGIC:
            raise InputError(f"{file.path} is not a store of sketches; make one with --save")
    with parquet.opened(file.path) as opened:
        stored = (opened.schema_arrow.metadata or {}).get(_METADATA)
        counts = opened.metadata.num_rows, opened.metadata.num_row_groups
        if not stored or not set(SCHEMA.names) <= set(opened.schema_arrow.names):
            raise InputError(f"{file.path} is Parquet, but not a store; make one with --save")
    try:
        metadata = json.loads(stored)
        if metadata["version"] > VERSION:
            raise FormatError(f"its version, {metadata['version']}, is newer: upgrade rangef0-beam")
        like = metadata.get("empty_sketch") and Sketch.from_bytes(
            bytes.fromhex(metadata["empty_sketch"])
        )
    except (ValueError, KeyError, TypeError) as error:
        raise FormatError(f"the store {file.path} cannot be opened: {error}") from None
    parts = metadata.get("label_parts")
    known = facts.Facts() if parts is None else facts.of(facts.LABEL_COLUMNS, parts)
    return Summary(file, *counts, like, known)


def _tagged(part: Any) -> Any:
    if isinstance(part, bytes):
        return {"bytes": part.hex()}
    if isinstance(part, date):
        return {"datetime" if isinstance(part, datetime) else "date": part.isoformat()}
    if hasattr(part, "item"):
        return part.item()
    raise InputError(
        f"a stored key is made of text, numbers, bytes, dates and tuples, not {repr(part)[:200]}"
    )


def _frozen(part: Any) -> Any:
    if isinstance(part, list):
        return tuple(map(_frozen, part))
    if not isinstance(part, dict):
        return part
    ((tag, text),) = part.items()
    if tag == "bytes":
        return bytes.fromhex(text)
    return (datetime if tag == "datetime" else date).fromisoformat(text)
