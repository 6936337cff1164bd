"""From whatever gives an Arrow stream to chunks of the columns that a question names."""

import sys
import threading
from collections import deque
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import Any

import pyarrow as pa

from rangef0_beam.columns import typed_keys
from rangef0_beam.columns.converter import Table
from rangef0_beam.columns.names import folded
from rangef0_beam.columns.question import Column
from rangef0_beam.errors import InputError
from rangef0_beam.io import handing
from rangef0_beam.io.handing import Chunk
from rangef0_beam.sketches.arrays import decoded

# Enough that the Python calls, which hold the GIL, cost little beside the kernels.
CHUNK_ROWS, CHUNK_BYTES = 1 << 18, 16 << 20


def is_spark(data: object) -> bool:
    return hasattr(type(data), "mapInArrow")


def is_frame(data: object) -> bool:
    kind = type(data)  # A frame's columns are its attributes too.
    return _is_of(data, "pandas", "DataFrame") or any(
        hasattr(kind, one) for one in ("__arrow_c_stream__", "collect_schema", "scanner")
    )


def _is_of(data: object, module: str, name: str) -> bool:
    return module in sys.modules and isinstance(data, getattr(sys.modules[module], name))


def names_of(data: Any) -> list[str] | None:
    """Of the columns of a frame that has to convert or compute each one that is read."""
    if _is_of(data, "pandas", "DataFrame"):
        return list(map(str, data.columns))
    if _is_of(data, "polars", "LazyFrame"):
        return list(data.collect_schema().names())
    return list(data.schema.names) if hasattr(type(data), "scanner") else None


def reader_of(data: Any, columns: list[Column] | None = None) -> pa.RecordBatchReader:
    """With these columns at least."""
    if isinstance(data, pa.RecordBatchReader):
        return data
    if isinstance(data, pa.RecordBatch):
        data = pa.Table.from_batches([data])
    if isinstance(data, pa.Table):
        return data.to_reader()
    if (names := names_of(data)) is None:
        return pa.RecordBatchReader.from_stream(data)
    if _is_of(data, "pandas", "DataFrame"):
        levels = [str(one) for one in data.index.names if one is not None and one not in names]
        data = data.reset_index(levels) if levels else data
        kept = _needed([*levels, *names], columns)
        try:
            cells = [pa.array(data.iloc[:, at], from_pandas=True) for at in kept]
        except (pa.ArrowInvalid, pa.ArrowTypeError, OverflowError) as error:
            raise InputError(
                f"the data frame has a column that Arrow cannot take: {error}"
            ) from None
        return pa.table(cells, [str(data.columns[at]) for at in kept]).to_reader()
    wanted = [names[at] for at in _needed(names, columns)]
    if not _is_of(data, "polars", "LazyFrame"):
        return data.scanner(columns=wanted).to_reader()
    data = data.select(wanted)
    parts = data.collect_batches() if hasattr(data, "collect_batches") else [data.collect()]
    schema = reader_of(data.clear().collect()).schema
    return pa.RecordBatchReader.from_batches(schema, chain.from_iterable(map(reader_of, parts)))


def _needed(names: list[str], columns: list[Column] | None) -> list[int]:
    """All of them if a column goes by number, or is missing and its error is to list them."""
    found: set[int] = set()
    for column in columns or ():
        path = f"{folded(str(column))}."
        own = {at for at, name in enumerate(names) if path.startswith(f"{folded(name)}.")}
        if isinstance(column, int) or not own:
            return list(range(len(names)))
        found |= own
    return sorted(found or range(len(names)))


def chunks_of(parts: Iterable[Table]) -> Iterator[Chunk]:
    """Large parts are cut, and small ones are joined."""
    before = 0
    for columns in _joined(parts):
        count = handing.count_of(columns)
        size = max(1, min(CHUNK_ROWS, count * CHUNK_BYTES // (_bytes_of(columns) + 1)))
        for start in range(0, count, size):
            yield before + start, {c: cells.slice(start, size) for c, cells in columns.items()}
        before += count


def _joined(parts: Iterable[Table]) -> Iterator[Table]:
    held: list[Table] = []
    rows = size = 0
    for columns in parts:
        count = handing.count_of(columns)
        if held and (rows + count > CHUNK_ROWS or size > CHUNK_BYTES):
            yield _concatenated(held)
            held, rows, size = [], 0, 0
        held.append(columns)
        rows, size = rows + count, size + _bytes_of(columns)
    if held:
        yield _concatenated(held)


def _bytes_of(columns: Table) -> int:
    """Only bytes can be long, as sketches are. A view does not say how much of it is in use."""
    kinds = pa.binary(), pa.large_binary(), pa.binary_view()
    return sum(
        cells.get_total_buffer_size() if cells.type == pa.binary_view() else cells.nbytes
        for cells in columns.values()
        if cells.type in kinds
    )


def _concatenated(parts: list[Table]) -> Table:
    if len(parts) == 1:
        return parts[0]
    return {column: _together([one[column] for one in parts]) for column in parts[0]}


def _together(pieces: list[pa.Array]) -> pa.Array:
    if len({one.type for one in pieces}) > 1 or pa.types.is_dictionary(pieces[0].type):
        pieces = list(map(decoded, pieces))
        kind = next((one.type for one in pieces if one.type != pa.null()), pa.null())
        pieces = [one.cast(kind) for one in pieces]
    return pa.concat_arrays(pieces)


class Stream:
    """The rows of some frames, read once. Threads may share it, as an iterator of chunks."""

    def __init__(self, frames: Iterable[Any], columns: list[Column] | None) -> None:
        """Without `columns`, all are read, and `select` must follow."""
        self._frames = iter(frames)
        self._first = reader_of(next(self._frames), columns)
        self.schema = self._first.schema
        self._ahead, self._lock = deque[Chunk](), threading.Lock()
        if columns is not None:
            self.select(columns)

    def select(self, columns: list[Column]) -> None:
        self.fields = handing.fields_in(self.schema, columns)
        nothing = pa.record_batch(
            [pa.nulls(0, one) for one in self.schema.types], self.schema.names
        )
        # No rows, but each column's type, and in time its categories.
        self.like = dict(self.fields.pick(nothing))
        self._chunks = chunks_of(self._parts(columns))

    def peek(self) -> Chunk | None:
        """The next chunk that has not been looked at. It is still to come."""
        if chunk := next(self._chunks, None):
            self._ahead.append(chunk)
        return chunk

    def drop_peeked(self) -> int:
        """Gives the number of its rows."""
        return handing.count_of(self._ahead.pop()[1])

    def __iter__(self) -> Iterator[Chunk]:
        while True:
            with self._lock:
                chunk = self._ahead.popleft() if self._ahead else next(self._chunks, None)
            if chunk is None:
                return
            yield chunk

    def _parts(self, columns: list[Column]) -> Iterator[Table]:
        types = {c: typed_keys.plain_type(cells.type, c) for c, cells in self.like.items()}
        later = (reader_of(checked(frame), columns) for frame in self._frames)
        for number, rows in enumerate(chain([self._first], later), 1):
            fields = handing.fields_in(rows.schema, columns)
            for at, part in enumerate(map(fields.pick, filter(len, rows))):
                for column, cells in part.items() if not at else ():
                    if number == 1 and pa.types.is_dictionary(cells.type):
                        self.like[column] = cells[:0]
                    kind = typed_keys.plain_type(cells.type, column)
                    if kind != types[column] and cells.type != pa.null():
                        raise InputError(
                            f"column {column} is a {types[column]} in the first frame, and a "
                            f"{kind} in frame {number}: give them one type"
                        )
                yield part


def checked(frame: object) -> object:
    if is_spark(frame) or not is_frame(frame):
        raise TypeError(f"expected one more data frame, not {frame!r:.100}")
    return frame
