"""Stores on their way into SQL and out of it, where their facts cannot follow the sketches."""

import os
import tempfile
from collections.abc import Iterator, Sequence
from typing import Any

import pyarrow as pa

from rangef0_beam import notes
from rangef0_beam.errors import InputError, MergeError
from rangef0_beam.io import paths, store, survey
from rangef0_beam.io.parts import Parts, PartWriter
from rangef0_beam.sketches import facts
from rangef0_beam.sketches.sketch import Sketch


def files(wanted: paths.Paths, mix_questions: bool) -> list[str]:
    """The files of stores whose sketches can be merged from their bytes alone."""
    summaries = _surveyed(wanted, mix_questions)
    notes.log(survey.merging_notes(summaries, by_window=False))
    found = (file for one in summaries for file in one.files)
    return [file if "://" in file else os.path.abspath(file) for file in found]


def write(rows: Any, path: paths.Path, made_from: paths.Paths | None) -> None:
    if not hasattr(rows, "__arrow_c_stream__"):
        raise TypeError(
            "expected a DuckDB relation, a Spark DataFrame or an Arrow table, "
            f"not a {type(rows).__name__}"
        )
    (target,) = paths.patterns(path)
    sources = [] if made_from is None else _surveyed(made_from, mix_questions=True)
    known = facts.Facts().union(*(one.facts for one in sources))
    with pa.RecordBatchReader.from_stream(rows) as batches, tempfile.TemporaryDirectory() as folder:
        _check_columns(batches.schema)
        parts = PartWriter(folder, store.table_of)
        for batch in batches:
            for row in _rows(batch, known):
                parts.add(row)
        store.write(target, Parts(parts.close()))


def _surveyed(wanted: paths.Paths, mix_questions: bool) -> Sequence[store.Summary]:
    summaries = survey.survey(paths.patterns(wanted), mix=mix_questions)
    for one in summaries:
        if bridges := facts.about(facts.BRIDGE, one.facts):
            raise MergeError(
                f"{one.path} was saved with the bridge {bridges[0]}, and SQL would leave the gaps "
                "between its sketches open: merge it with rangef0 merge or MergeSketches"
            )
    return summaries


def _check_columns(schema: pa.Schema) -> None:
    names, allowed = schema.names, store.SCHEMA.names
    # A column that was dropped might be what tells two rows apart.
    if "sketch" not in names or len(set(names) & set(allowed)) < len(names):
        raise InputError(
            f"a store has the column sketch, and may have {', '.join(allowed[:-1])}; "
            f"but these rows have {', '.join(names)}"
        )
    for field in schema:
        kind = field.type
        if field.name == "sketch" and "binary" not in str(kind):
            raise InputError(f"the column sketch holds {kind}, not bytes")
        if field.name == "key_is_json" and kind != pa.bool_():
            raise InputError(f"the column key_is_json holds {kind}, not booleans")
        if field.name.startswith("window") and not getattr(kind, "tz", None):
            raise InputError(f"the column {field.name} holds {kind}, not timestamps with a zone")


def _rows(batch: pa.RecordBatch, known: facts.Facts) -> Iterator[tuple[Any, ...]]:
    def cells(name: str) -> list[Any]:
        if name not in batch.schema.names:
            return [None] * len(batch)
        column = batch[name]
        if name.startswith("window"):
            column = column.cast(store.SCHEMA.field(name).type).cast(pa.int64())
        return list(column.to_pylist())

    places = zip(*map(cells, store.SCHEMA.names[:-1]), strict=True)
    for (key, is_json, start, end), cell in zip(places, batch["sketch"], strict=True):
        if not cell.is_valid:
            continue
        if (start, end) != store.NO_WINDOW and (None in (start, end) or start >= end):
            raise InputError(f"key {key!r}: a window needs a window_start and a later window_end")
        sketch = Sketch.from_bytes(cell.as_py()).learn(known)
        yield store.row(_key(key, is_json), (start, end), sketch)


def _key(key: Any, is_json: bool | None) -> Any:
    if is_json is None and isinstance(key, str) and key.startswith(("[", "{")):
        raise InputError(
            f"the key {key} may be JSON, as a key of several columns is: select key_is_json too"
        )
    try:
        return store.key_from(key, bool(is_json) and key is not None)
    except (ValueError, TypeError) as error:
        raise InputError(f"the key {key!r} is not a stored key in JSON: {error}") from None
