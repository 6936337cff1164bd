# cython: auto_pickle=False
"""The arithmetic of sketches/wide.py, on rows of four limbs. Python's integers are its twin."""

from libc.stdint cimport uint64_t

import numpy as np

include "../common/checks.pxi"


cdef extern from "limbs.h" namespace "rangef0" nogil:
    cppclass Limbs:
        bint fits_int64()
        bint below(const Limbs&)
        Limbs plus(const Limbs&)


cdef struct Column:
    Limbs* first
    size_t step  # It is 0 for one row that stands for all.


cdef Column as_column(const uint64_t[:, ::1] limbs, Py_ssize_t rows) except *:
    require(limbs.shape[1] == 4, "an integer has four limbs")
    require(limbs.shape[0] == rows or limbs.shape[0] == 1, "the columns differ in length")
    require_aligned(&limbs[0, 0], limbs.shape[0], 8)
    return Column(<Limbs*>&limbs[0, 0], limbs.shape[0] == rows)


def below(const uint64_t[:, ::1] left not None, const uint64_t[:, ::1] right not None):
    cdef Py_ssize_t rows = right.shape[0] if left.shape[0] == 1 else left.shape[0], row
    cdef Column one = as_column(left, rows), other = as_column(right, rows)
    cdef uint8_t[::1] found = np.empty(rows, np.uint8)
    with nogil:
        for row in range(rows):
            found[row] = one.first[row * one.step].below(other.first[row * other.step])
    return found.base.view(bool)


def plus(const uint64_t[:, ::1] left not None, const uint64_t[:, ::1] right not None):
    cdef Py_ssize_t rows = right.shape[0] if left.shape[0] == 1 else left.shape[0], row
    cdef Column one = as_column(left, rows), other = as_column(right, rows)
    cdef Column sums = as_column(found := np.empty((rows, 4), np.uint64), rows)
    with nogil:
        for row in range(rows):
            sums.first[row] = one.first[row * one.step].plus(other.first[row * other.step])
    return found


def fit_int64(const uint64_t[:, ::1] limbs not None):
    cdef Py_ssize_t rows = limbs.shape[0], row = 0
    cdef Column column = as_column(limbs, rows)
    with nogil:
        while row < rows and column.first[row].fits_int64():
            row += 1
    return row == rows
