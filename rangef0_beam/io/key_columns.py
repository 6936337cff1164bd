"""The keys of answers as columns: `key`, or `key_1`, `key_2` and so on for a tuple.

With them come the bytes that sort them, and two hashes that show keys which only look alike.
"""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from rangef0_beam.columns import keys
from rangef0_beam.io import json_tables
from rangef0_beam.io.json_tables import Columns, concatenated, constant, content
from rangef0_beam.notes import Note
from rangef0_beam.sketches.arrays import array_of, fingerprints, int64_array, numpy_view

ORDER, LIKENESS, IDENTITY = "_order", "_likeness", "_identity"

_OWN_LIKENESS = bytes(byte for byte in range(33, 127) if not chr(byte).isupper())


def of_keys(given: Sequence[Any]) -> Columns:
    """For keys of any type."""
    records = [
        dict(zip(_names(len(key)), key, strict=True)) if _has_parts(key) else {"key": key}
        for key in given
    ]
    # A list that is a part of a key holds no records, so it is taken as a tuple.
    records = [{n: tuple(v) if type(v) is list else v for n, v in r.items()} for r in records]
    likenesses = [_encoded(keys.likeness(key)) for key in given]
    return json_tables.columns_of(records) | _hidden(
        *(
            array_of(cells, pa.binary())
            for cells in (list(map(_order, given)), likenesses, list(map(_identity, given)))
        )
    )


def of_texts(parts: list[pa.Array], count: int) -> Columns:
    """The same for `count` keys that have these parts. With no part, each is None."""
    if not parts:
        return json_tables.taken(of_keys([None]), np.zeros(count, np.int64))
    order = _between(parts, b"\0")
    likenesses = [_likeness(part) for part in parts]
    alike = order if all(a is b for a, b in zip(likenesses, parts, strict=True)) else None
    return named(parts) | _hidden(
        order, _between(likenesses, b"\0") if alike is None else alike, order
    )


def named(parts: list[pa.Array]) -> Columns:
    return dict(zip(["key"] if len(parts) == 1 else _names(len(parts)), parts, strict=True))


def parts_in(batch: pa.RecordBatch) -> list[pa.Array]:
    return [batch.column(name) for name in batch.schema.names if _is_key(name)]


def with_one_key(table: Columns) -> Columns:
    """The table as JSON has it, in which a tuple is one member."""
    parts = [json_tables.literals(one) for name, one in table.items() if name.startswith("key_")]
    if not parts:
        return table
    later = (pc.coalesce(concatenated(b", ", one), constant(b"")) for one in parts[1:])
    key = concatenated(b"[", parts[0], *later, b"]")
    key = pc.coalesce(key, json_tables.literals(table["key"])) if "key" in table else key
    return {"key": key} | {n: one for n, one in table.items() if not _is_key(n)}


def _is_key(name: str) -> bool:
    return bool(re.fullmatch(r"key(_\d+)?", name))


def notes(tables: Callable[[], Iterable[Columns]]) -> Iterator[Note]:
    """Of two keys that only look alike, if there are any. `tables` is called for each pass."""

    def hashes(name: str) -> NDArray[np.int64]:
        return np.concatenate([numpy_view(table[name], np.int64).copy() for table in tables()])

    def distinct(name: str) -> int:
        (found := hashes(name)).sort()
        return int(np.count_nonzero(found[1:] != found[:-1]))

    def key(identity: int) -> Any:
        places = ((one, numpy_view(one[IDENTITY], np.int64) == identity) for one in tables())
        table, rows = next(place for place in places if place[1].any())
        own = with_one_key(json_tables.taken(table, np.flatnonzero(rows)[:1]))["key"]
        return json_tables.parse(json_tables.literals(own)[0].as_py())

    if distinct(LIKENESS) < distinct(IDENTITY):
        alike, own = hashes(LIKENESS), hashes(IDENTITY)
        order = np.lexsort((own, alike))
        at = np.flatnonzero((np.diff(alike[order]) == 0) & (np.diff(own[order]) != 0))[0]
        yield keys.lookalike_note(*map(key, own[order[at : at + 2]]))


def _names(count: int) -> list[str]:
    return [f"key_{number + 1}" for number in range(count)]


def _has_parts(key: Any) -> bool:
    return isinstance(key, tuple | list) and len(key) > 0


def _between(parts: list[pa.Array], joint: bytes) -> pa.Array:
    if len(parts) == 1:
        return parts[0].view(pa.binary())
    return concatenated(*[one for part in parts for one in (joint, part)][1:])


def _hidden(order: pa.Array, likeness: pa.Array, identity: pa.Array) -> Columns:
    own = int64_array(fingerprints(identity).view(np.int64))
    alike = own if likeness is identity else int64_array(fingerprints(likeness).view(np.int64))
    return {ORDER: order, LIKENESS: alike, IDENTITY: own}


def _likeness(texts: pa.Array) -> pa.Array:
    """`keys.likeness` of each."""
    if not content(texts).translate(None, _OWN_LIKENESS):
        return texts
    return json_tables.respelled(pc.ascii_lower(texts), r"^[^!-~]|[^!-~]$|[^\0-~]", keys.likeness)


def _encoded(text: str) -> bytes:
    return text.encode("utf-8", "surrogatepass")


def _identity(key: Any) -> bytes:
    """For text, it is the order."""
    parts = key if type(key) is tuple and len(key) > 1 else [key]
    return _order(key) if all(type(one) is str for one in parts) else b"\xff" + _encoded(repr(key))


def _order(key: Any) -> bytes:
    """Bytes that sort as the keys do."""
    if type(key) is str:
        return _encoded(key)
    if isinstance(key, tuple):
        return b"\0".join(map(_order, key))
    if isinstance(key, int) and abs(key) < 2**127:
        return (key + 2**127).to_bytes(16, "big")
    return b"" if key is None else _order(str(key))
