"""Parquet: only the needed columns, a few row groups at a time."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from rangef0_beam.errors import InputError
from rangef0_beam.io.options import Column
from rangef0_beam.io.paths import is_local, open_bytes
from rangef0_beam.io.rows import locate

MAGIC = b"PAR1"

_BATCH_ROWS = 1 << 16


@contextmanager
def opened(path: str) -> Iterator["pq.ParquetFile"]:
    """The file, with any damage that shows while it is read reported as such."""
    with pa.OSFile(path) if is_local(path) else open_bytes(path) as raw:
        try:
            yield pq.ParquetFile(
                raw, buffer_size=1 << 20, pre_buffer=False, page_checksum_verification=True
            )
        except (OSError, pa.ArrowException) as error:
            raise InputError(f"{path} is cut off or corrupt: Parquet says: {error}") from None


def leaves(fields: pa.Schema | pa.StructType) -> dict[str, tuple[str, ...]]:
    """The dotted path of each column, with the names along it."""
    found: dict[str, tuple[str, ...]] = {}
    for field in fields:
        if pa.types.is_struct(field.type):
            inner = leaves(field.type).items()
            found |= {f"{field.name}.{path}": (field.name, *names) for path, names in inner}
        else:
            found[field.name] = (field.name,)
    return found


@dataclass(frozen=True)
class Fields:
    """Where the selected columns are in an Arrow schema."""

    paths: dict[Column, tuple[str, ...]]

    @staticmethod
    def of(schema: pa.Schema, columns: list[Column]) -> "Fields":
        found = leaves(schema)
        paths = list(found.values())
        return Fields({column: paths[i] for column, i in locate(columns, list(found)).items()})

    def pick(self, batch: pa.RecordBatch) -> dict[Column, pa.Array]:
        return {
            column: pc.struct_field(batch.column(top), inner) if inner else batch.column(top)
            for column, (top, *inner) in self.paths.items()
        }

    def read(self, file: "pq.ParquetFile", groups: range) -> Iterator[dict[Column, pa.Array]]:
        names = list({".".join(path) for path in self.paths.values()})
        for group in groups:
            for batch in file.iter_batches(_BATCH_ROWS, [group], names, use_threads=False):
                yield self.pick(batch)
