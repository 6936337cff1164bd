# cython: auto_pickle=False
"""The kernels of `BoxSketch`. They keep no state, and work on rows of 64-bit words."""

from libc.stdint cimport uint64_t
from libc.string cimport memcpy
from libcpp.vector cimport vector

import numpy as np

include "../common/checks.pxi"


cdef extern from "box_exact.h" namespace "rangef0" nogil:
    void distinct_rows(const uint64_t*, size_t, size_t, vector[uint64_t]&) except +
    void exact_volume(const uint64_t*, size_t, int, vector[uint64_t]&) except +

cdef extern from "box_volume.h" namespace "rangef0" nogil:
    int sample_boxes(
        const uint64_t*, int, int, size_t, int,
        const uint64_t*, size_t, const uint64_t*, size_t, vector[uint64_t]&,
    ) except +


cdef object as_rows(vector[uint64_t]& words, size_t width):
    rows = np.empty((words.size() // width, width), np.uint64)
    cdef uint64_t[:, ::1] view = rows
    if words.size():
        memcpy(&view[0, 0], words.data(), 8 * words.size())
    return rows


cdef const uint64_t* words_of(const uint64_t[:, ::1] rows) except? NULL:
    if rows is None:
        raise TypeError("rows of words are needed, not None")
    require(rows.shape[1], "a row has at least one word")
    require_aligned(&rows[0, 0], rows.shape[0], 8)
    return &rows[0, 0]


def distinct(const uint64_t[:, ::1] rows):
    cdef const uint64_t* first = words_of(rows)
    cdef vector[uint64_t] words
    with nogil:
        distinct_rows(first, rows.shape[0], rows.shape[1], words)
    return as_rows(words, rows.shape[1])


def volume(const uint64_t[:, ::1] boxes):
    cdef const uint64_t* first = words_of(boxes)
    require(boxes.shape[1] % 2, "a box is a label, lows and highs")
    cdef vector[uint64_t] limbs
    with nogil:
        exact_volume(first, boxes.shape[0], boxes.shape[1] // 2, limbs)
    cdef bytes both = (<char*>limbs.data())[:8 * limbs.size()]
    half = len(both) // 2
    return int.from_bytes(both[:half], "little") - int.from_bytes(both[half:], "little")


def sample(
    const uint64_t[:, ::1] matrix,
    int coins,
    int level,
    size_t capacity,
    const uint64_t[:, ::1] points,
    const uint64_t[:, ::1] boxes,
):
    cdef const uint64_t* first_hash = words_of(matrix)
    cdef const uint64_t* first_point = words_of(points)
    cdef const uint64_t* first_box = words_of(boxes)
    cdef int axes = points.shape[1]
    shapes = matrix.shape[0], matrix.shape[1], boxes.shape[1]
    if shapes != (64 * axes + 1, axes + 1, 2 * axes - 1):
        raise ValueError("the matrix, the points and the boxes differ in dimensions")
    require(0 <= coins < 64, "the number of coins is out of range")
    require(0 <= level <= 64 * axes, "there is no such level")
    require(0 < capacity < (1 << 30), "the capacity is out of range")
    cdef vector[uint64_t] words
    with nogil:
        level = sample_boxes(
            first_hash, coins, level, capacity, axes - 1,
            first_point, points.shape[0], first_box, boxes.shape[0], words,
        )
    return level, as_rows(words, axes)
