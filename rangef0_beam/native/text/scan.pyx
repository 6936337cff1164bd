# cython: auto_pickle=False
"""Column-at-a-time readers for plain rows, numbers, times and JSON, over Arrow's string buffers."""

from libc.stddef cimport ptrdiff_t
from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t
from libcpp.string cimport string
from libcpp.vector cimport vector

import numpy as np

include "../common/checks.pxi"


cdef extern from "json_fields.h" namespace "rangef0" nogil:
    bint plain_digits(const char*, size_t, uint64_t&)
    bint read_number(const char*, const char*, int, char, bint, int, int64_t&)
    bint read_duration(const char*, const char*, int64_t&)
    uint8_t read_time(const char*, const char*, int64_t&)

    cppclass Text "std::string_view":
        const char* data()
        size_t size()

    cppclass JsonFields:
        JsonFields(const vector[string]&, bint) except +
        bint read(const char*, const char*) except +
        Text field(size_t)


cdef extern from "access_log.h" namespace "rangef0" nogil:
    const size_t ACCESS_FIELDS "rangef0::AccessLine::kFields"

    cppclass AccessLine:
        bint read(const char*, const char*)
        Text field(size_t)


cdef extern from "plain_rows.h" namespace "rangef0" nogil:
    const size_t SLACK "rangef0::PlainRows::kSlack"

    cppclass PlainRows:
        size_t index(const char*, size_t, char, size_t, bint) except +
        size_t copy(size_t, int32_t*, char*)
        bint read_integers(size_t, int64_t*)

    PlainRows& plain_rows()
    size_t count_bytes(const char*, size_t, char)
    int holds_bytes(const char*, size_t, const char*)
    void list_bytes(const char*, size_t, char, ptrdiff_t*)


def count(const uint8_t[::1] text not None, uint8_t wanted):
    cdef size_t found
    require(wanted, "a zero byte cannot be searched for")
    with nogil:
        found = count_bytes(<const char*>&text[0], text.shape[0], wanted)
    return found


def among(const uint8_t[::1] text not None, bytes three not None):
    cdef const char* wanted = three
    cdef int found
    require(len(three) == 3 and 0 not in three, "it searches for three bytes, none of them zero")
    with nogil:
        found = holds_bytes(<const char*>&text[0], text.shape[0], wanted)
    return bytes([three[i] for i in range(3) if found >> i & 1])


def offsets_of(const uint8_t[::1] text not None, uint8_t wanted):
    cdef ptrdiff_t[::1] found = np.empty(count(text, wanted), np.intp)
    with nogil:
        list_bytes(<const char*>&text[0], text.shape[0], wanted, &found[0])
    return found.base


def plain_columns(
    const uint8_t[::1] text not None,
    uint8_t delimiter,
    size_t width,
    bint quotes,
    vector[size_t] wanted,
    vector[char] numeric,
):
    cdef PlainRows* rows = &plain_rows()
    cdef size_t count, i, used
    cdef int64_t[::1] values
    cdef int32_t[::1] offsets
    cdef uint8_t[::1] data
    cdef bint read
    require(width, "a row has at least one field")
    require(numeric.size() == wanted.size(), "each wanted field is either numeric or not")
    for i in range(wanted.size()):
        require(wanted[i] < width, "there is no such field")
    with nogil:
        count = rows.index(<const char*>&text[0], text.shape[0], delimiter, width, quotes)
    if not count:
        return None
    columns = []
    for i in range(wanted.size()):
        if numeric[i]:
            values = np.empty(count, np.int64)
            with nogil:
                read = rows.read_integers(wanted[i], &values[0])
            if read:
                columns.append(values.base)
                continue
        offsets, data = np.empty(count + 1, np.int32), np.empty(text.shape[0] + SLACK, np.uint8)
        with nogil:
            used = rows.copy(wanted[i], &offsets[0], <char*>&data[0])
        columns.append((offsets.base, data.base[:used]))
    return columns


def numbers(
    const int32_t[::1] offsets,
    const uint8_t[::1] data,
    int decimals,
    char mark,
    bint certain,
    int rounding=0,
):
    cdef Py_ssize_t rows = checked_rows(offsets, data), row
    cdef int64_t[::1] values = np.zeros(rows, np.int64)
    cdef uint8_t[::1] unread = np.zeros(rows, np.uint8)
    cdef const char* base = <const char*>&data[0]
    cdef int32_t start, end
    cdef uint64_t plain = 0
    require(0 <= decimals <= 100, "the number of decimals is out of range")
    with nogil:
        for row in range(rows):
            start, end = offsets[row], offsets[row + 1]
            if (
                not decimals
                and end >= 16
                and 0 < end - start <= 16
                and plain_digits(base + end, end - start, plain)
            ):
                values[row] = plain
            elif not read_number(
                base + start, base + end, decimals, mark, certain, rounding, values[row]
            ):
                unread[row] = 1
    return np.asarray(values), np.asarray(unread).view(bool)


def durations(const int32_t[::1] offsets, const uint8_t[::1] data):
    cdef Py_ssize_t rows = checked_rows(offsets, data), row
    cdef int64_t[::1] values = np.zeros(rows, np.int64)
    cdef uint8_t[::1] unread = np.zeros(rows, np.uint8)
    cdef const char* base = <const char*>&data[0]
    with nogil:
        for row in range(rows):
            if not read_duration(base + offsets[row], base + offsets[row + 1], values[row]):
                values[row], unread[row] = 0, 1
    return np.asarray(values), np.asarray(unread).view(bool)


def times(const int32_t[::1] offsets, const uint8_t[::1] data):
    cdef Py_ssize_t rows = checked_rows(offsets, data), row
    cdef int64_t[::1] values = np.zeros(rows, np.int64)
    cdef uint8_t[::1] forms = np.empty(rows, np.uint8)
    cdef const char* base = <const char*>&data[0]
    with nogil:
        for row in range(rows):
            forms[row] = read_time(base + offsets[row], base + offsets[row + 1], values[row])
    return np.asarray(values), np.asarray(forms)


ctypedef fused LineReader:
    JsonFields
    AccessLine


cdef pick_fields(
    LineReader* reader, const int32_t[::1] offsets, const uint8_t[::1] data, vector[size_t] wanted
):
    """Each wanted field's offsets and bytes, and the lines that the reader declined."""
    cdef Py_ssize_t rows = checked_rows(offsets, data), row
    cdef size_t i
    cdef int32_t[:, ::1] ends = np.zeros((wanted.size(), rows + 1), np.int32)
    cdef uint8_t[::1] unread = np.zeros(rows, np.uint8)
    cdef vector[string] texts = vector[string](wanted.size())
    cdef const char* base = <const char*>&data[0]
    with nogil:
        for row in range(rows):
            unread[row] = not reader.read(base + offsets[row], base + offsets[row + 1])
            for i in range(wanted.size()):
                if not unread[row]:
                    texts[i].append(reader.field(wanted[i]).data(), reader.field(wanted[i]).size())
                ends[i, row + 1] = texts[i].size()
    return np.asarray(ends), [texts[i] for i in range(wanted.size())], np.asarray(unread).view(bool)


def json_fields(offsets, data, vector[string] paths, bint in_document=False):
    cdef JsonFields* reader = new JsonFields(paths, in_document)
    try:
        return pick_fields[JsonFields](reader, offsets, data, range(paths.size()))
    finally:
        del reader


def access_fields(offsets, data, vector[size_t] wanted):
    cdef AccessLine reader
    for index in wanted:
        require(index < ACCESS_FIELDS, "there is no such field")
    return pick_fields[AccessLine](&reader, offsets, data, wanted)
