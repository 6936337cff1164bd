# cython: auto_pickle=False
"""Takes the wanted fields from lines of logs, which come as Arrow's string buffers.

Each function gives the offsets, bytes and absent cells of each column, for the lines that it took;
and which lines it declined. It declines any that is longer than `limit`.
"""

from libc.stdint cimport int32_t, uint8_t
from libcpp.string cimport string
from libcpp.vector cimport vector

import numpy as np

include "../common/checks.pxi"


cdef extern from "lines.h" namespace "rangef0::logs" nogil:
    cppclass Columns:
        int32_t* ends
        uint8_t* absent
        uint8_t* unread
        vector[string] texts
        size_t rows
        void fill[Reader](Reader&, const char*, const int32_t*, size_t, size_t) except +


cdef extern from "named.h" namespace "rangef0::logs" nogil:
    cppclass W3cRow:
        W3cRow(size_t, const vector[size_t]&, bint, bint) except +
        size_t count()

    cppclass ZeekRow:
        ZeekRow(size_t, const vector[size_t]&, char, string, string) except +
        size_t count()


cdef extern from "aws.h" namespace "rangef0::logs" nogil:
    cppclass AwsRow:
        AwsRow(string, size_t, size_t, const vector[size_t]&) except +
        size_t count()


cdef extern from "logfmt.h" namespace "rangef0::logs" nogil:
    cppclass LogfmtRow:
        LogfmtRow(const vector[string]&) except +
        size_t count()


ctypedef fused Row:
    W3cRow
    ZeekRow
    AwsRow
    LogfmtRow


cdef cut(Row* reader, offsets, data, size_t limit):
    """It deletes the reader."""
    cdef const int32_t[::1] starts
    cdef const uint8_t[::1] text
    cdef int32_t[:, ::1] ends
    cdef uint8_t[:, ::1] absent
    cdef uint8_t[::1] unread
    cdef Columns found
    cdef size_t lines, i
    try:
        starts, text = offsets, data
        lines = checked_rows(starts, text)
        ends = np.zeros((reader.count(), lines + 1), np.int32)
        absent, unread = np.zeros((reader.count(), lines), np.uint8), np.zeros(lines, np.uint8)
        found.ends, found.absent, found.unread = &ends[0, 0], &absent[0, 0], &unread[0]
        with nogil:
            found.fill(reader[0], <const char*>&text[0], &starts[0], lines, limit)
    finally:
        del reader
    columns = [
        (ends.base[i, : found.rows + 1], found.texts[i], absent.base[i, : found.rows].view(bool))
        for i in range(found.texts.size())
    ]
    return columns, unread.base.view(bool)


def w3c(offsets, data, size_t limit, size_t width, vector[size_t] wanted, bint tabbed, bint quotes):
    return cut[W3cRow](new W3cRow(width, wanted, tabbed, quotes), offsets, data, limit)


def zeek(
    offsets,
    data,
    size_t limit,
    size_t width,
    vector[size_t] wanted,
    uint8_t separator,
    string unset,
    string empty,
):
    return cut[ZeekRow](new ZeekRow(width, wanted, separator, unset, empty), offsets, data, limit)


def aws(
    offsets, data, size_t limit, string kinds, size_t least, size_t spare, vector[size_t] wanted
):
    return cut[AwsRow](new AwsRow(kinds, least, spare, wanted), offsets, data, limit)


def logfmt(offsets, data, size_t limit, vector[string] keys):
    return cut[LogfmtRow](new LogfmtRow(keys), offsets, data, limit)
