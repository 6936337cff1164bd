# cython: auto_pickle=False
"""The compiled twin of the search in columns/masks.py."""

from libc.stdint cimport int64_t


cdef extern from "overlaps.h" namespace "rangef0" nogil:
    void find_overlaps(
        const int64_t*, const int64_t*, size_t, const int64_t*, const int64_t*, int64_t*, int64_t*
    )


def find(
    const int64_t[::1] lows not None,
    const int64_t[::1] highs not None,
    const int64_t[::1] piece_lows not None,
    const int64_t[::1] piece_highs not None,
    int64_t[::1] firsts not None,
    int64_t[::1] counts not None,
):
    cdef Py_ssize_t rows = lows.shape[0], pieces = piece_lows.shape[0], row
    if not rows == highs.shape[0] == firsts.shape[0] == counts.shape[0]:
        raise ValueError("the columns differ in length")
    if piece_highs.shape[0] != pieces:
        raise ValueError("the pieces' ends differ in number")
    for row in range(rows):
        if not (0 <= firsts[row] <= pieces and 0 <= counts[row] <= pieces - firsts[row]):
            raise ValueError("a row's pieces are out of bounds")
    if rows and pieces:
        with nogil:
            find_overlaps(
                &lows[0], &highs[0], rows, &piece_lows[0], &piece_highs[0], &firsts[0], &counts[0]
            )
