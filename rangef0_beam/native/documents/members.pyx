# cython: auto_pickle=False
"""Where the members of a JSON array or object end."""

from libc.stdint cimport int32_t, uint8_t
from libcpp.vector cimport vector

import numpy as np

include "../common/checks.pxi"


cdef extern from "members.h" namespace "rangef0" nogil:
    size_t member_ends(const char*, size_t, bint, int, vector[int32_t]&) except +


def ends(const uint8_t[::1] text not None, bint loose, int deepest):
    cdef vector[int32_t] found
    cdef size_t stop, i
    require(text.shape[0] < 2**31, "the text is too long for 32-bit offsets")
    with nogil:
        stop = member_ends(<const char*>&text[0], text.shape[0], loose, deepest, found)
    cdef int32_t[::1] listed = np.empty(found.size(), np.int32)
    for i in range(found.size()):
        listed[i] = found[i]
    return listed.base, stop
