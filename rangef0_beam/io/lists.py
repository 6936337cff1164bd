"""A list of ranges by key, and the files that it is written to. Nothing here loops over ranges."""

import csv
import io
import json
import pickle
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import IO, Any, BinaryIO, NamedTuple

import numpy as np
import pyarrow as pa

from rangef0_beam.columns import networks
from rangef0_beam.columns.cells import Integers
from rangef0_beam.columns.kinds import NUMBERS, SECONDS
from rangef0_beam.columns.terms import Terms, joined
from rangef0_beam.errors import InputError
from rangef0_beam.io import manifests, output
from rangef0_beam.sketches.arrays import array_of, int64_array, string_buffers
from rangef0_beam.sketches.ranges.listing import Ranges

Key = tuple[str, ...]

_AT_ONCE = 1 << 16


class Chunk(NamedTuple):
    """Some rows of a list."""

    keys: list[Key]
    owners: Integers  # The index of each row's key.
    lows: Integers
    highs: Integers

    def by_key(self, text: Callable[[Key], str]) -> pa.Array:
        return array_of(list(map(text, self.keys)), pa.string()).take(int64_array(self.owners))


class RangeList:
    """Takes keys in any order, and gives them sorted. The ranges wait in `spool`."""

    def __init__(self, spool: IO[bytes]) -> None:
        self._spool, self._places = spool, dict[Key, int]()
        self.count = 0
        self.wide = False  # Whether any end needs more than 64 bits.

    def add(self, key: Key, ranges: Ranges) -> None:
        if not len(ranges.lows):
            return
        self._places[key] = self._spool.seek(0, io.SEEK_END)
        # Bytes pickle far more quickly than a small array does.
        sides = [ends if ends.dtype == object else ends.tobytes() for ends in ranges]
        self._spool.write(pickle.dumps(sides))
        self.count += len(ranges.lows)
        self.wide |= int(ranges.highs[-1]) >= 2**63 - 1

    @property
    def key_count(self) -> int:
        return len(self._places)

    def __iter__(self) -> Iterator[tuple[Key, Ranges]]:
        for key in sorted(self._places):
            self._spool.seek(self._places[key])
            sides = pickle.load(self._spool)
            yield (
                key,
                Ranges(*(np.frombuffer(s, np.int64) if type(s) is bytes else s for s in sides)),
            )

    def chunks(self, size: int = _AT_ONCE) -> Iterator[Chunk]:
        """Each has from `size` rows to twice as many, but for the last."""
        held: list[tuple[Key, Integers, Integers]] = []
        rows = 0
        for key, (lows, highs) in self:
            for start in range(0, len(lows), size):
                held.append((key, lows[start : start + size], highs[start : start + size]))
                if (rows := rows + len(held[-1][1])) >= size:
                    yield _gathered(held)
                    held, rows = [], 0
        if held:
            yield _gathered(held)


def _gathered(held: list[tuple[Key, Integers, Integers]]) -> Chunk:
    keys, lows, highs = zip(*held, strict=True)
    owners = np.repeat(np.arange(len(keys)), list(map(len, lows)))
    return Chunk(list(keys), owners, np.concatenate(lows), np.concatenate(highs))


@dataclass(frozen=True)
class Form:
    """How the rows of a list are spelled."""

    terms: Terms
    key_parts: int
    networks: bool = False
    chromosome: int = 0  # The part of the key that is BED's first column.
    origin: int = 0  # The number that the input gives to position 0. A BED file keeps to 0.

    @property
    def key_names(self) -> list[str]:
        return [f"key_{n + 1}" for n in range(self.key_parts)] if self.key_parts > 1 else ["key"]

    @property
    def names(self) -> list[str]:
        """Of the columns that follow the key."""
        return ["network"] if self.networks else ["start", "end"]

    def cells(self, chunk: Chunk) -> tuple[Chunk, list[pa.Array]]:
        """Those columns as text, and a chunk that says whose their rows are."""
        if self.networks:
            rows, texts = networks.blocks(chunk.lows, chunk.highs)
            return chunk._replace(owners=chunk.owners[rows]), [texts]
        return chunk, list(map(self.terms.texts, self.ends(chunk)))

    def ends(self, chunk: Chunk) -> tuple[Integers, Integers]:
        """The starts and the ends, numbered as the input's are."""
        return chunk.lows + self.origin, self.terms.ends(chunk.highs) + self.origin


def json_lines(found: RangeList, form: Form) -> Iterator[bytes]:
    quote = "" if form.terms.kind == NUMBERS else '"'

    def opening(key: Key) -> str:
        return '{"key": ' + json.dumps(key if len(key) > 1 else key[0] if key else None)

    for chunk, cells in map(form.cells, found.chunks()):
        named = zip(form.names, cells, strict=True)
        members = (part for name, one in named for part in (f', "{name}": {quote}', one, quote))
        yield _lines(chunk.by_key(opening), *members, "}\n")


def write(path: str, found: RangeList, form: Form) -> None:
    """By suffix, and whole or not at all."""
    suffix = path.lower().rpartition(".")[2]
    with manifests.replacing(path) as file:
        if suffix == "parquet":
            _write_parquet(file, found, form)
            return
        if suffix in ("csv", "tsv"):
            blocks = _delimited(found, form, "," if suffix == "csv" else "\t")
        else:
            blocks = _bed(found, form) if suffix == "bed" else json_lines(found, form)
        for block in blocks:
            file.write(block)


def _lines(*parts: pa.Array | str) -> bytes:
    offsets, data = string_buffers(joined(*parts))
    return data[offsets[0] : offsets[-1]].tobytes()


def _delimited(found: RangeList, form: Form, delimiter: str) -> Iterator[bytes]:
    def line(cells: Sequence[str]) -> str:
        csv.writer(text := io.StringIO(), delimiter=delimiter).writerow(map(output.csv_cell, cells))
        return text.getvalue()

    yield line([*form.key_names, *form.names]).encode()
    for chunk, cells in map(form.cells, found.chunks()):
        keys = chunk.by_key(
            lambda key: line([*(key or [""]), "0"]).removesuffix(f"{delimiter}0\r\n")
        )
        yield _lines(keys, *(part for one in cells for part in (delimiter, one)), "\r\n")


def _bed(found: RangeList, form: Form) -> Iterator[bytes]:
    """The other parts of the key follow the end."""
    terms, at = Terms(half_open=True), form.chromosome

    def chromosome(key: Key) -> str:
        if key[at][:1] in "#" or any(mark in part for part in key for mark in "\t\r\n"):
            raise InputError(f"a BED file cannot hold the key {' / '.join(key)!r}")
        return key[at]

    for chunk in found.chunks():
        if (least := chunk.lows.min()) < 0:
            raise InputError(f"a BED file holds no negative position, such as {least}")
        starts, ends = terms.texts(chunk.lows), terms.texts(terms.ends(chunk.highs))
        others = chunk.by_key(lambda key: "".join(f"\t{one}" for one in key[:at] + key[at + 1 :]))
        yield _lines(chunk.by_key(chromosome), "\t", starts, "\t", ends, others, "\n")


def _write_parquet(file: BinaryIO, found: RangeList, form: Form) -> None:
    from pyarrow.parquet import ParquetWriter

    terms = form.terms
    fine = terms.kind == SECONDS and any(
        (one.lows % 1000).any() or (one.highs % 1000 != 999).any() for one in found.chunks()
    )
    kind = terms.arrow_type(found.wide, fine)
    schema = pa.schema(dict.fromkeys(form.key_names, pa.string()) | dict.fromkeys(form.names, kind))
    with ParquetWriter(file, schema) as writer:
        for chunk in found.chunks():
            cells: list[Any]
            if form.networks:
                chunk, cells = form.cells(chunk)
            else:
                cells = [terms.column(ends, kind) for ends in form.ends(chunk)]
            parts = zip(*chunk.keys, strict=True)
            keys = [array_of(one, pa.string()).take(int64_array(chunk.owners)) for one in parts]
            keys = keys or [pa.nulls(len(chunk.owners), pa.string())]
            writer.write_batch(pa.record_batch([*keys, *cells], schema=schema))
