"""Parquet: only the needed columns, a few row groups at a time."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from rangef0_beam.columns import intervals
from rangef0_beam.columns.converter import Converter, wanted_rows
from rangef0_beam.columns.names import INDEX, LISTED_ELEMENTS, Fields, Names, leaves
from rangef0_beam.columns.question import Column, Question
from rangef0_beam.errors import InputError
from rangef0_beam.io.paths import is_local, open_bytes
from rangef0_beam.io.source import Source
from rangef0_beam.io.splits import Piece, Plan, Split, typed_piece

if TYPE_CHECKING:
    from pyarrow.parquet import ParquetFile

MAGIC = b"PAR1"

_BATCH_ROWS = 1 << 16

Columns = dict[Column, pa.Array]


def recognises(source: Source) -> bool:
    named = source.dialect.format == "parquet" or source.file.path.lower().endswith(".parquet")
    if named and len(source.magic) > len(MAGIC) and not source.magic.startswith(MAGIC):
        raise InputError("it is not a Parquet file")
    return source.magic.startswith(MAGIC + b"\x15") or (named and source.file.size > 0)


def names(source: Source) -> Names:
    """With the first elements of lists of values, as far as the first rows have them."""
    with opened(source.file.path) as file:
        paths = leaves(file.schema_arrow)
        every = Fields(dict(paths.items()))
        kinds = every.pick(pa.RecordBatch.from_pylist([], file.schema_arrow))
        nested = [name for name in paths if pa.types.is_nested(kinds[name].type)]
        lists = Fields({name: paths[name] for name in nested if _is_flat_list(kinds[name])})
        groups = range(file.metadata.num_row_groups if lists.paths else 0)
        first = next(_batches(file, lists, groups), {})
    elements = [
        f"{name}.{index}"
        for name, cells in first.items()
        for index in range(min(LISTED_ELEMENTS, pc.max(pc.list_value_length(cells)).as_py() or 0))
    ]
    return Names([*paths, *elements], nested=nested)


def _is_flat_list(cells: pa.Array) -> bool:
    listed = isinstance(cells, pa.ListArray | pa.LargeListArray | pa.FixedSizeListArray)
    return listed and not pa.types.is_map(cells.type) and not cells.type.value_type.num_fields


def plan(source: Source) -> Plan:
    file, question = source.file, source.question
    source.require_ranges(names)
    if source.dialect.blocks:
        raise InputError("it is Parquet, and --blocks is for BED")
    with opened(file.path) as parquet:
        fields = _fields(parquet, question.columns)
        groups = parquet.metadata.num_row_groups
        sample, told = None, source.dialect.notation()
        for sample in _read(parquet, file.path, fields, question, range(groups)):
            if len(next(iter(wanted_rows(sample, question, told).values()))):
                break
        rows = [parquet.metadata.row_group(group).num_rows for group in range(groups)]
    if sample is None:
        return Plan()
    converter = Converter.for_sample(sample, question, told)
    count = min(groups, source.split_count)
    splits = [
        ParquetSplit(file.path, file.size // count, fields, converter, range(a, b), sum(rows[:a]))
        for a, b in pairwise(groups * i // count for i in range(count + 1))
    ]
    return Plan(splits, 0, ["read as Parquet", *converter.describe_ends()], sample=sample)


@dataclass(frozen=True)
class ParquetSplit:
    path: str
    size: int
    fields: Fields
    converter: Converter
    groups: range
    first_row: int

    def read(self) -> Iterator[Piece]:
        before = self.first_row
        with opened(self.path) as file:
            for columns in _read(
                file, self.path, self.fields, self.converter.question, self.groups
            ):
                yield (piece := typed_piece(self.converter, columns, self.path, before))
                before += piece.rows


@dataclass(frozen=True)
class _ListFields(Fields):
    """Some columns lie inside lists, as `bbox.0` and `points.1.x` do."""

    steps: dict[Column, list[str]]

    def pick(self, batch: pa.RecordBatch) -> Columns:
        columns = super().pick(batch)
        for column, steps in self.steps.items():
            for step in steps:
                if (inner := _inside(columns[column], step)) is None:
                    kind = columns[column].type
                    raise InputError(f"there is no column {column!r}: a {kind} has no {step!r}")
                columns[column] = inner
        return columns


def _fields(file: "ParquetFile", columns: list[Column]) -> Fields:
    names = leaves(file.schema_arrow)
    lists: dict[Column, tuple[str, ...]] = {}
    steps: dict[Column, list[str]] = {}
    for column in (one for one in columns if isinstance(one, str) and one not in names):
        parts = column.split(".")
        for at in range(1, len(parts)):
            if INDEX.fullmatch(parts[at]) and (name := ".".join(parts[:at])) in names:
                lists[column], steps[column] = names[name], parts[at:]
    fields = Fields.of(file.schema_arrow, [one for one in columns if one not in lists])
    for leaf in map(file.schema.column, range(len(file.schema)) if lists else ()):
        odd = leaf.physical_type == "INT96" or leaf.converted_type == "INTERVAL"
        if odd and any(leaf.path.startswith(".".join(path) + ".") for path in lists.values()):
            raise InputError(f"{leaf.path} is an INT96 or an INTERVAL, which cannot be in a list")
    return _ListFields(fields.paths | lists, steps) if lists else fields


def _inside(cells: pa.Array, step: str) -> pa.Array | None:
    """A struct's field or a list's element. It is null in a list that is too short."""
    if pa.types.is_struct(cells.type):
        return pc.struct_field(cells, step) if cells.type.get_field_index(step) >= 0 else None
    listed = isinstance(cells, pa.ListArray | pa.LargeListArray | pa.FixedSizeListArray)
    if not (listed and INDEX.fullmatch(step)) or pa.types.is_map(cells.type):
        return None
    lengths = pc.list_value_length(cells).fill_null(0).to_numpy().astype(np.int64)
    places = pa.array(np.cumsum(lengths) - lengths + int(step), mask=lengths <= int(step))
    return pc.list_flatten(cells).take(places)


@contextmanager
def opened(path: str, int96_unit: str = "ns") -> Iterator["ParquetFile"]:
    """The file, with any damage that shows while it is read reported as such."""
    from pyarrow.parquet import ParquetFile  # Jobs on text are spared this import.

    with pa.OSFile(path) if is_local(path) else open_bytes(path) as raw:
        try:
            yield ParquetFile(
                raw,
                buffer_size=1 << 20,
                pre_buffer=False,
                page_checksum_verification=True,
                coerce_int96_timestamp_unit=int96_unit,
            )
        except (OSError, pa.ArrowException) as error:
            raise InputError(f"{path} is cut off or corrupt: Parquet says: {error}") from None


def _read(
    file: "ParquetFile", path: str, fields: Fields, question: Question, groups: range
) -> Iterator[Columns]:
    """The columns, with the two types put right that Arrow reads as something else."""
    leaves = {leaf.path: leaf for leaf in map(file.schema.column, range(len(file.schema)))}
    stored = {c: leaves[name] for c, at in fields.paths.items() if (name := ".".join(at)) in leaves}
    spans = [c for c in question.measured if c in stored and stored[c].converted_type == "INTERVAL"]
    old = Fields({c: fields.paths[c] for c in stored if stored[c].physical_type == "INT96"})
    batches = (
        columns | {column: intervals.from_parquet(columns[column]) for column in spans}
        for columns in _batches(file, fields, groups)
    )
    if not old.paths:
        yield from batches
        return
    with opened(path, int96_unit="us") as again:
        for columns, coarse in zip(batches, _batches(again, old, groups), strict=True):
            yield from _with_instants(columns, coarse)


def _batches(file: "ParquetFile", fields: Fields, groups: range) -> Iterator[Columns]:
    names = list({".".join(path) for path in fields.paths.values()})
    for group in groups:
        for batch in file.iter_batches(_BATCH_ROWS, [group], names, use_threads=False):
            yield fields.pick(batch)


def _with_instants(columns: Columns, coarse: Columns) -> Iterator[Columns]:
    """INT96 holds instants in UTC, and no unit of Arrow's has both its reach and its precision.

    `columns` has them in nanoseconds, which wrap round outside the years 1678 to 2262, and `coarse`
    in microseconds. A column that needs both is cut into runs of rows that need only one.
    """
    count, far, cuts = len(next(iter(coarse.values()))), {}, {0}
    for column, cells in coarse.items():
        micros, nanos = (
            one.cast(pa.int64()).fill_null(0).to_numpy() for one in (cells, columns[column])
        )
        far[column] = abs(micros) >= 2**63 // 1000
        if (nanos[~far[column]] % 1000).any():
            cuts.update((np.flatnonzero(np.diff(far[column])) + 1).tolist())
    for start, stop in pairwise([*sorted(cuts), count]):
        run = {column: cells[start:stop] for column, cells in columns.items()}
        for column, cells in coarse.items():
            chosen = cells[start:stop] if far[column][start:stop].any() else run[column]
            run[column] = chosen.cast(pa.timestamp(chosen.type.unit, "UTC"))
        yield run


def with_null_key(split: Split, text: str | None) -> Split:
    """Only in Parquet is a null key a value, and not the lack of a field."""
    if not isinstance(split, ParquetSplit):
        return split
    return replace(split, converter=replace(split.converter, null_key=text))
