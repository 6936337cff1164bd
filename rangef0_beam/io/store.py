"""A store: keyed sketches in one Parquet file, as docs/format.md lays it out."""

import json
from collections.abc import Callable, Iterable, Iterator
from dataclasses import asdict, dataclass
from datetime import date, datetime
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from rangef0_beam.errors import FormatError, InputError, MergeError
from rangef0_beam.io import parquet, paths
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

Window = tuple[int, int] | tuple[None, None]  # In microseconds since 1970.

_METADATA = b"rangef0.store"


@dataclass(frozen=True)
class Summary:
    path: str
    size: int
    rows: int
    row_groups: int
    like: Sketch | None  # An empty sketch of the store's kind and its coarsest settings.
    label_parts: int | None  # The number of columns in its labels, if that was recorded.


def row(key: Any, window: Window, sketch: Sketch) -> tuple[Any, ...]:
    """Text keys stay as they are, for other tools to read. Other keys are JSON."""
    plain = key is None or type(key) is str
    text = key if plain else json.dumps(key, default=_tagged, ensure_ascii=False)
    return text, not plain, *window, sketch.to_bytes()


def write(path: str, tables: Callable[[], Iterable[pa.Table]], label_parts: int | None) -> None:
    """Writes tables of `row`s as a store. It goes over them twice: to check, and then to write."""
    like = None
    for table in tables():
        for blank in _blanks(table):
            like = blank if like is None else _common(like, blank)
    metadata: dict[str, Any] = {"version": VERSION}
    if like is not None:
        metadata |= {**asdict(like._header.scale), "empty_sketch": like.to_bytes().hex()}
        if label_parts is not None:
            metadata["label_parts"] = label_parts
    schema = SCHEMA.with_metadata({_METADATA: json.dumps(metadata)})
    options = {"write_page_checksum": True, "write_statistics": SCHEMA.names[:-1]}
    with paths.replacing(path) as file, pq.ParquetWriter(file, schema, **options) as writer:
        for table in tables():
            writer.write_table(table)


def survey(patterns: Iterable[str]) -> list[Summary]:
    """Opens each store's footer, and checks that they could all be merged."""
    summaries = [_summary(file) for file in paths.find(patterns)]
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


def read(path: str, group: int) -> Iterator[tuple[Any, Window, Sketch]]:
    with parquet.opened(path) as file:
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
            yield key, (start, end), Sketch.from_bytes(stored.as_py() or b"")
        except FormatError as error:
            raise FormatError(f"{path}, key {key!r}: {error}") from None


def _blanks(table: pa.Table) -> Iterator[Sketch]:
    """An empty sketch for each distinct header among the rows."""
    examples = {head_of(stored): stored for stored in table["sketch"].to_pylist()}
    for sketch in map(Sketch.from_bytes, examples.values()):
        yield sketch._empty(sketch._header)


def _common(a: Sketch, b: Sketch) -> Sketch:
    """An empty sketch takes on any unit, so the scales are compared first."""
    if type(a) is type(b):
        a._header.common(b._header)
    return a._empty(a._common_header(b))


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
    return Summary(file.path, file.size, *counts, like, metadata.get("label_parts"))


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
