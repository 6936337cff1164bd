# The checks that every family of kernels shares.

from libc.stdint cimport int32_t, int64_t, uint8_t


cdef extern from "../common/checks.h" namespace "rangef0" nogil:
    void require(bint, const char*) except +
    void require_aligned(const void*, size_t, size_t) except +
    void require_none_negative(const int64_t*, size_t, const char*) except +
    void require_offsets(const int32_t*, size_t, size_t) except +


cdef inline Py_ssize_t checked_rows(const int32_t[::1] offsets, const uint8_t[::1] data) except -1:
    """The number of rows of an Arrow binary array, all of which lie inside its data."""
    if offsets is None or data is None:
        raise TypeError("a column of text needs both its offsets and its data")
    require_offsets(&offsets[0], offsets.shape[0], data.shape[0])
    return offsets.shape[0] - 1
