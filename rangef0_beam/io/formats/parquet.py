"""Parquet: only the needed columns, a few row groups at a time."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import pairwise
from typing import TYPE_CHECKING

import pyarrow as pa

from rangef0_beam.columns.converter import Converter
from rangef0_beam.columns.names import Fields
from rangef0_beam.columns.question import Column
from rangef0_beam.errors import InputError
from rangef0_beam.io.paths import is_local, open_bytes
from rangef0_beam.io.source import Source
from rangef0_beam.io.splits import Piece, Plan, typed_piece

if TYPE_CHECKING:
    from pyarrow.parquet import ParquetFile

MAGIC = b"PAR1"

_BATCH_ROWS = 1 << 16


def recognises(source: Source) -> bool:
    named = source.dialect.format == "parquet" or source.file.path.lower().endswith(".parquet")
    if named and len(source.magic) > len(MAGIC) and not source.magic.startswith(MAGIC):
        raise InputError("it is not a Parquet file")
    return source.magic.startswith(MAGIC + b"\x15") or (named and source.file.size > 0)


def plan(source: Source) -> Plan:
    file, question = source.file, source.question
    if question.lacks_ranges:
        raise InputError("say where the ranges are, with --start and --end or --length")
    with opened(file.path) as parquet:
        fields = Fields.of(parquet.schema_arrow, question.columns)
        groups = parquet.metadata.num_row_groups
        sample = next(_read(parquet, fields, range(groups)), None)
        rows = [parquet.metadata.row_group(group).num_rows for group in range(groups)]
    if sample is None:
        return Plan()
    converter = Converter.for_sample(sample, question, source.dialect.notation())
    count = min(groups, source.split_count)
    splits = [
        ParquetSplit(file.path, file.size // count, fields, converter, range(a, b), sum(rows[:a]))
        for a, b in pairwise(groups * i // count for i in range(count + 1))
    ]
    return Plan(splits, 0, ["read as Parquet", *converter.describe_ends()])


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
            for columns in _read(file, self.fields, self.groups):
                yield (piece := typed_piece(self.converter, columns, self.path, before))
                before += piece.rows


@contextmanager
def opened(path: str) -> Iterator["ParquetFile"]:
    """The file, with any damage that shows while it is read reported as such."""
    from pyarrow.parquet import ParquetFile  # Jobs on text are spared this import.

    with pa.OSFile(path) if is_local(path) else open_bytes(path) as raw:
        try:
            yield ParquetFile(
                raw, buffer_size=1 << 20, pre_buffer=False, page_checksum_verification=True
            )
        except (OSError, pa.ArrowException) as error:
            raise InputError(f"{path} is cut off or corrupt: Parquet says: {error}") from None


def _read(file: "ParquetFile", fields: Fields, groups: range) -> Iterator[dict[Column, pa.Array]]:
    names = list({".".join(path) for path in fields.paths.values()})
    for group in groups:
        for batch in file.iter_batches(_BATCH_ROWS, [group], names, use_threads=False):
            yield fields.pick(batch)
