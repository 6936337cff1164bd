# cython: auto_pickle=False
"""The compiled twin of the search in io/formats/gff/attributes.py."""

from libc.stdint cimport int32_t, uint8_t

import numpy as np

include "../common/checks.pxi"


cdef extern from "attributes.h" namespace "rangef0" nogil:
    cppclass AttributeFinder:
        void start(const char*, size_t, char*)
        size_t written()
        int read(const char*, const char*)


def find(const int32_t[::1] offsets, const uint8_t[::1] data, bytes tag not None):
    """The offsets and bytes of the tag's values, and how many each row has, up to 2."""
    cdef Py_ssize_t rows = checked_rows(offsets, data), row
    cdef int32_t[::1] ends = np.zeros(rows + 1, np.int32)
    cdef uint8_t[::1] values = np.empty(data.shape[0] + 1, np.uint8)
    cdef uint8_t[::1] counts = np.zeros(rows, np.uint8)
    cdef const char* base = <const char*>&data[0]
    cdef AttributeFinder finder
    finder.start(tag, len(tag), <char*>&values[0])
    with nogil:
        for row in range(rows):
            counts[row] = finder.read(base + offsets[row], base + offsets[row + 1])
            ends[row + 1] = finder.written()
    return ends.base, values.base[: ends[rows]], counts.base
