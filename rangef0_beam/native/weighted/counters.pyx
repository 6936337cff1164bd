# cython: auto_pickle=False
"""The counters of a batch of weighted boxes, under one affine hash."""

from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memcpy
from libcpp.memory cimport unique_ptr
from libcpp.vector cimport vector

import numpy as np


cdef extern from "counters.h" namespace "rangef0::counters" nogil:
    cppclass Table:
        Table(const uint64_t*, int, size_t, bint) except +
        void add(const int64_t*, const int64_t*, const int64_t*, size_t) except +
        vector[int64_t] counters


def count(
    const uint64_t[:, ::1] words,
    const int64_t[:, ::1] lows,
    const int64_t[:, ::1] highs,
    const int64_t[::1] weights,
    size_t buckets,
    bint levelled,
):
    cdef unique_ptr[Table] owner
    owner.reset(new Table(&words[0, 0], lows.shape[1], buckets, levelled))
    cdef Table* table = owner.get()
    with nogil:
        table.add(&lows[0, 0], &highs[0, 0], &weights[0], lows.shape[0])
    result = np.zeros((table.counters.size() // buckets, buckets), np.int64)
    cdef int64_t[:, ::1] out = result
    if table.counters.size():
        memcpy(&out[0, 0], table.counters.data(), 8 * table.counters.size())
    return result
