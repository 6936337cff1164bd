# cython: auto_pickle=False
"""The counters of a batch of weighted boxes, under one affine hash."""

from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memcpy
from libcpp.memory cimport unique_ptr
from libcpp.vector cimport vector

import numpy as np

include "../common/checks.pxi"


cdef extern from "counters.h" namespace "rangef0::counters" nogil:
    cppclass Table:
        Table(const uint64_t*, int, size_t, bint) except +
        void add(const int64_t*, const int64_t*, const int64_t*, size_t) except +
        vector[int64_t] counters


def count(
    const uint64_t[:, ::1] words not None,
    const int64_t[:, ::1] lows not None,
    const int64_t[:, ::1] highs not None,
    const int64_t[::1] weights not None,
    size_t buckets,
    bint levelled,
):
    cdef unique_ptr[Table] owner
    cdef Py_ssize_t rows = lows.shape[0], axes = lows.shape[1]
    require(
        axes and words.shape[0] == 64 * axes + 1 and words.shape[1] == 2 and highs.shape[1] == axes,
        "the hash and the boxes differ in dimensions",
    )
    require(highs.shape[0] == rows and weights.shape[0] == rows, "the columns differ in length")
    require(
        0 < buckets <= (1 << 30) and not buckets & (buckets - 1),
        "the number of buckets must be a power of two, up to 2**30",
    )
    require_aligned(&words[0, 0], 1, 8)
    require_aligned(&lows[0, 0], rows, 8)
    require_aligned(&highs[0, 0], rows, 8)
    require_aligned(&weights[0], rows, 8)
    owner.reset(new Table(&words[0, 0], axes, buckets, levelled))
    cdef Table* table = owner.get()
    with nogil:
        table.add(&lows[0, 0], &highs[0, 0], &weights[0], rows)
    result = np.zeros((table.counters.size() // buckets, buckets), np.int64)
    cdef int64_t[:, ::1] out = result
    if table.counters.size():
        memcpy(&out[0, 0], table.counters.data(), 8 * table.counters.size())
    return result
