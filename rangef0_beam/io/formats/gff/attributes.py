"""The ninth column: `tag=value;` with URL escapes as in GFF3, or `tag "value";` as in GTF.

Each item is told apart by itself, since files mix the two.
"""

import re
from collections.abc import Iterator
from urllib.parse import unquote_to_bytes

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from rangef0_beam import native
from rangef0_beam.sketches.arrays import array_of, string_buffers

_ITEM = re.compile(rb'([^=";]*)=([^;]*)|((?:[^";]+|"[^"]*"?)+)')


def tags(cell: bytes) -> list[bytes]:
    """
    >>> tags(b'gene_id "a;b"; level 2; Name=x # A comment.')
    [b'gene_id', b'level', b'Name']
    """
    return [tag for tag, *_ in _items(cell) if tag[:1] not in b".#"]


def find(cells: pa.Array, tag: bytes) -> tuple[pa.Array, NDArray[np.uint8]]:
    """The tag's values, with commas between them, and how many each row has, up to 2."""
    if native.compiled:
        offsets, data, counts = native.attributes.find(*string_buffers(cells), tag)
    else:
        rows = [[one[1:] for one in _items(cell) if one[0] == tag] for cell in cells.to_pylist()]
        texts = [b",".join(value for value, _ in row) for row in rows]
        offsets, data = string_buffers(array_of(texts, pa.binary()))
        counts = np.array([min(2, sum(count for _, count in row)) for row in rows], np.uint8)
    buffers = np.packbits(counts > 0, bitorder="little"), offsets, data
    return pa.Array.from_buffers(pa.binary(), len(counts), [*map(pa.py_buffer, buffers)]), counts


def _items(cell: bytes) -> Iterator[tuple[bytes, bytes, int]]:
    """Each one's tag, its value, and the number of values in that."""
    for tag, value, spaced in _ITEM.findall(cell):
        if not spaced:
            yield tag.strip(b" "), unquote_to_bytes(value), 1 + value.count(b",")
        elif spaced := spaced.strip(b" "):
            tag, _, value = spaced.partition(b" ")
            value = value.lstrip(b" ")
            yield tag, value[1:].partition(b'"')[0] if value.startswith(b'"') else value, 1
