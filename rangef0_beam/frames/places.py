"""A call's scratch folder, and the masks that wait in it."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import pyarrow as pa

from rangef0_beam.columns import layouts, typed_keys
from rangef0_beam.errors import InputError
from rangef0_beam.frames import streams
from rangef0_beam.io import paths


@dataclass
class Place:
    folder: str
    aliases: dict[str, str] = field(default_factory=dict)  # What the user knows each file as.

    def mask(self, name: str, given: Any) -> str | None:
        """A frame goes into a file, and so by the rules for the columns of a file's mask."""
        if given is None or isinstance(given, str):
            return given
        from pyarrow.parquet import ParquetWriter

        if not (streams.is_spark(given) or streams.is_frame(given)):
            raise TypeError(f"{name} is a path or a data frame, not {given!r:.100}")
        rows = streams.reader_of(given.toArrow() if streams.is_spark(given) else given)
        schema = pa.schema(map(_plain, rows.schema))
        path = os.path.join(self.folder, f"{name}.parquet")
        with ParquetWriter(path, schema) as writer:
            for batch in rows:
                columns = [
                    cells if pa.types.is_nested(own.type) else layouts.plain(cells, own.name)
                    for cells, own in zip(batch.columns, schema, strict=True)
                ]
                writer.write_batch(pa.record_batch(columns, schema=schema))
        self.aliases[path] = f"given as {name}"
        return path


def _plain(column: pa.Field) -> pa.Field:
    if pa.types.is_nested(typed_keys.value_type(column.type)):
        return column
    return pa.field(column.name, typed_keys.plain_type(column.type, column.name))


@contextmanager
def scratch() -> Iterator[Place]:
    place = Place(tempfile.mkdtemp(prefix="rangef0-"))
    try:
        yield place
    except InputError as error:
        message = str(error)
        for path, name in place.aliases.items():
            message = message.replace(path, name)
        if message == str(error):
            raise
        raise InputError(message) from None
    finally:
        paths.remove_folder(place.folder)
