# cython: auto_pickle=False
"""Column-at-a-time readers for addresses and times, over Arrow's string buffers."""

from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t
from libc.string cimport memcpy, memset
from libcpp.string cimport string

import numpy as np

include "../common/checks.pxi"


cdef extern from "addresses.h" namespace "rangef0" nogil:
    ctypedef struct Cursor:
        const char* at
        const char* end

    cppclass Limbs:
        uint64_t limb[4]
        bint fits_int64()

    cppclass Text "std::string_view":
        const char* data()
        size_t size()

    bint read_addresses(Cursor, Limbs&, Limbs&)
    Text listed_address(Cursor)


cdef extern from "known_times.h" namespace "rangef0" nogil:
    ctypedef struct Form:
        pass

    uint8_t number_of "uint8_t"(Form)
    Form read_known_time "rangef0::KnownTime::read"(Cursor, int, int64_t&)


cdef extern from "formatted_times.h" namespace "rangef0" nogil:
    cppclass TimeFormat:
        TimeFormat()
        TimeFormat(const string&, bint) except +
        Form read(Cursor, int64_t&)


cdef inline Cursor cell(const int32_t* offsets, const uint8_t* data, Py_ssize_t row) noexcept nogil:
    cdef Cursor found
    found.at, found.end = <const char*>data + offsets[row], <const char*>data + offsets[row + 1]
    return found


def narrow_addresses(const int32_t[::1] offsets, const uint8_t[::1] data):
    cdef Py_ssize_t rows = checked_rows(offsets, data), row
    cdef int64_t[::1] firsts = np.zeros(rows, np.int64), lasts = np.zeros(rows, np.int64)
    cdef uint8_t[::1] unread = np.zeros(rows, np.uint8)
    cdef Limbs first, last
    cdef bint fit = True
    with nogil:
        for row in range(rows):
            if not read_addresses(cell(&offsets[0], &data[0], row), first, last):
                unread[row] = 1
            elif last.fits_int64():
                firsts[row], lasts[row] = first.limb[0], last.limb[0]
            else:
                fit = False
                break
    return (firsts.base, lasts.base, unread.base.view(bool)) if fit else None


def addresses(const int32_t[::1] offsets, const uint8_t[::1] data):
    cdef Py_ssize_t rows = checked_rows(offsets, data), row
    cdef uint64_t[:, ::1] firsts = np.empty((rows, 4), np.uint64)
    cdef uint64_t[:, ::1] lasts = np.empty((rows, 4), np.uint64)
    cdef uint8_t[::1] unread = np.zeros(rows, np.uint8)
    cdef Limbs* first = <Limbs*>&firsts[0, 0]
    cdef Limbs* last = <Limbs*>&lasts[0, 0]
    with nogil:
        for row in range(rows):
            if not read_addresses(cell(&offsets[0], &data[0], row), first[row], last[row]):
                memset(first + row, 0, sizeof(Limbs))
                last[row], unread[row] = first[row], 1
    return firsts.base, lasts.base, unread.base.view(bool)


def listed_addresses(const int32_t[::1] offsets, const uint8_t[::1] data):
    cdef Py_ssize_t rows = checked_rows(offsets, data), row
    cdef int32_t[::1] ends = np.zeros(rows + 1, np.int32)
    cdef uint8_t[::1] texts = np.empty(offsets[rows] - offsets[0], np.uint8)
    cdef Cursor line
    cdef Text found
    with nogil:
        for row in range(rows):
            line = cell(&offsets[0], &data[0], row)
            while line.end != line.at and (line.end - 1)[0] in b"\r\n":
                line.end -= 1
            found = listed_address(line)
            if found.size():
                memcpy(&texts[ends[row]], found.data(), found.size())
            ends[row + 1] = ends[row] + found.size()
    return ends.base, texts.base[: ends[rows]]


def known_times(
    const int32_t[::1] offsets,
    const uint8_t[::1] data,
    day_first,
    int64_t[::1] values not None,
    uint8_t[::1] forms not None,
):
    cdef Py_ssize_t rows = checked_rows(offsets, data), row
    cdef int order = -1 if day_first is None else bool(day_first)
    require(values.shape[0] == rows and forms.shape[0] == rows, "the columns differ in length")
    require_aligned(&values[0], rows, 8)
    with nogil:
        for row in range(rows):
            if not forms[row]:
                forms[row] = number_of(
                    read_known_time(cell(&offsets[0], &data[0], row), order, values[row])
                )


def formatted_times(
    const int32_t[::1] offsets, const uint8_t[::1] data, bytes pattern not None, bint timed
):
    cdef Py_ssize_t rows = checked_rows(offsets, data), row
    cdef int64_t[::1] values = np.zeros(rows, np.int64)
    cdef uint8_t[::1] forms = np.empty(rows, np.uint8)
    cdef TimeFormat reader = TimeFormat(pattern, timed)
    with nogil:
        for row in range(rows):
            forms[row] = number_of(reader.read(cell(&offsets[0], &data[0], row), values[row]))
    return values.base, forms.base
