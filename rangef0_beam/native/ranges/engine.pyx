# cython: auto_pickle=False
"""The compiled engine: Python's view of the sketch, the table and the label hashes."""

cimport cython
from cpython.bytes cimport PyBytes_AS_STRING, PyBytes_FromStringAndSize, PyBytes_GET_SIZE
from cpython.long cimport PyLong_AsLongLongAndOverflow
from cpython.unicode cimport PyUnicode_AsUTF8AndSize
from libc.stddef cimport ptrdiff_t
from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t
from libcpp.map cimport map as ordered
from libcpp.string cimport string
from libcpp.utility cimport move, pair
from libcpp.vector cimport vector

from time import sleep

import numpy as np


include "../common/checks.pxi"
include "declarations.pxi"
include "fingerprints.pxi"
include "shared.pxi"

# The zones of sketches/positions.py.
cdef enum:
    LABELLED = 1
    REFUNDS = 2

cdef object WORD = 2**64 - 1


cdef object to_int(u128 value):
    cdef object low = <uint64_t>value
    return <object>upper(value) << 64 | low if upper(value) else low


cdef int to_range(low, high, int last_zone, Range* result) except -1:
    """Gives the zone of a range of the line, and writes its ends within that zone."""
    cdef int64_t top = low >> 128
    if top & 1 or not 0 <= top <= 2 * last_zone or top != high >> 128 or high < low:
        raise ValueError(f"[{low}, {high}] is not a range within one zone")
    result.low = join(low >> 64 & WORD, low & WORD)
    result.high = join(high >> 64 & WORD, high & WORD)
    return top >> 1


cdef int require_column(const void* words, size_t length, size_t rows) except -1:
    require(length == rows, "the columns differ in length")
    require_aligned(words, length, 8)
    return 0


cdef Columns as_columns(
    const int64_t[::1] lows,
    const int64_t[::1] highs,
    const uint64_t[::1] fingerprints,
    int zone,
    const int64_t[::1] weights=None,
) except *:
    cdef Columns columns
    if lows is None or highs is None:
        raise TypeError("ranges need both their lows and their highs")
    require(zone == LABELLED or zone == REFUNDS, "labels lie in no such zone")
    require_column(&lows[0], lows.shape[0], lows.shape[0])
    require_column(&highs[0], highs.shape[0], lows.shape[0])
    columns.lows, columns.highs, columns.zone = &lows[0], &highs[0], zone
    columns.fingerprints = NULL
    columns.weights = NULL
    if fingerprints is not None:
        require_column(&fingerprints[0], fingerprints.shape[0], lows.shape[0])
        columns.fingerprints = &fingerprints[0]
    if weights is not None:
        require_column(&weights[0], weights.shape[0], lows.shape[0])
        require_none_negative(&weights[0], weights.shape[0], "a weight is negative")
        columns.weights = &weights[0]
    return columns


@cython.final
cdef class Plan:
    cdef CPlan plan

    def __cinit__(
        self,
        size_t capacity,
        bint reproducible,
        uint64_t seed,
        list affine_hashes not None,
        size_t buckets=0,
        size_t most_bits=0,
    ):
        cdef bytes packed
        # At the top level, each zone may still hold a sampled point.
        require(3 <= capacity < (<size_t>1 << 40), "the capacity is out of range")
        self.plan.capacity, self.plan.reproducible = capacity, reproducible
        if buckets:
            require(buckets < 2**31 and not affine_hashes, "such a sketch cannot be compact")
            require(buckets == 9 * (buckets & -buckets), "the buckets are not 9 times a power of two")
        self.plan.buckets, self.plan.most_bits = buckets, most_bits
        self.plan.stratified = Stratified(seed)
        for packed in affine_hashes:
            self.plan.add_affine(packed, len(packed))


@cython.final
@cython.no_gc
cdef class Engine(Shared):
    cdef Plan plan
    cdef Sketch sketch

    def __cinit__(self, Plan plan not None):
        self.plan = plan
        self.sketch = Sketch(&plan.plan)

    cdef inline Sketch* claim(self) except NULL:
        self.wait()
        return &self.sketch

    cdef Sketch* settled(self) except NULL:
        self.claim().settle()
        return &self.sketch

    @property
    def nbytes(self):
        return sizeof(Sketch) + self.claim().nbytes()

    @property
    def raw(self):
        return self.settled().raw()

    def level(self, size_t copy):
        self.plan.plan.require_copy(copy)
        return self.settled().sample(copy).level

    def add(self, low, high):
        cdef Range added
        cdef int zone = to_range(low, high, REFUNDS, &added)
        self.claim().add(zone, added)

    def add_columns(
        self,
        const int64_t[::1] lows,
        const int64_t[::1] highs,
        const uint64_t[::1] fingerprints,
        int zone,
    ):
        cdef Columns columns = as_columns(lows, highs, fingerprints, zone)
        with self, nogil:
            columns.add_all(self.sketch, lows.shape[0])

    def add_wide(self, const uint64_t[:, ::1] lows not None, const uint64_t[:, ::1] highs not None):
        cdef Py_ssize_t rows = lows.shape[0], row
        cdef Range one
        require(lows.shape[1] == 4 and highs.shape[1] == 4, "an integer has four limbs")
        require_column(&lows[0, 0], rows, rows)
        require_column(&highs[0, 0], highs.shape[0], rows)
        for row in range(rows):
            if lows[row, 2] | lows[row, 3] | highs[row, 2] | highs[row, 3]:
                return False
        with self, nogil:
            for row in range(rows):
                one.low = join(lows[row, 1], lows[row, 0])
                one.high = join(highs[row, 1], highs[row, 0])
                if one.low <= one.high:
                    self.sketch.add(0, one)
        return True

    def add_sampled(self, size_t copy, int level, points):
        cdef Range added
        cdef int zone
        self.plan.plan.require_copy(copy)
        self.plan.plan.require_level(level)
        self.claim().lift(copy, level)
        for point in points:
            zone = to_range(point, point, REFUNDS, &added)
            self.claim().offer(copy, zone, added, level)

    def merge(self, Engine other not None):
        self.plan.plan.require_samplers_among(other.plan.plan)
        self.wait(other)
        self.sketch.merge(other.sketch)

    def tally(self, size_t copy, int level):
        self.plan.plan.require_copy(copy)
        self.plan.plan.require_level(level)
        cdef Sketch* sketch = self.settled()
        cdef ZoneTally zone
        cdef int index
        hits, whole_cells, kept = [], 0, 0
        for index in range(3):
            if sketch.sample(copy).size(index) < WORTH_THE_GIL:
                zone = sketch.tally(copy, index, level)
            else:
                with self, nogil:
                    zone = sketch.tally(copy, index, level)
            if not zone.ranges:
                hits.append(0)
                continue
            length = to_int(zone.extent) + zone.ranges
            hits.append(to_int(zone.hits) if level else length)
            whole_cells += to_int(zone.whole_cells) if level else length
            kept += length
        return hits[0] + hits[1], hits[2], whole_cells, kept

    def ranges(self, size_t copy):
        self.plan.plan.require_copy(copy)
        cdef Sample* sample = &self.settled().sample(copy)
        cdef Range one
        cdef size_t i
        found = []
        for index in range(3):
            origin = <object>index << 129
            for i in range(sample.size(index)):
                one = sample.at(index, i)
                found.append((origin + to_int(one.low), origin + to_int(one.high)))
        return found

    def words(self, int zone):
        cdef Range one
        cdef size_t i
        cdef uint64_t[:, ::1] rows
        require(0 <= zone <= REFUNDS, "there is no such zone")
        self.settled()
        with self:  # Another thread may run while the array is made.
            rows = np.empty((self.sketch.sample(0).size(zone), 4), np.uint64)
            for i in range(<size_t>rows.shape[0]):
                one = self.sketch.sample(0).at(zone, i)
                rows[i, 0], rows[i, 1] = upper(one.low), <uint64_t>one.low
                rows[i, 2], rows[i, 3] = upper(one.high), <uint64_t>one.high
        return rows.base

    def bit_counts(self):
        with self, nogil:
            seal(self.sketch)
        cdef const Matrix* matrix = self.sketch.matrix()
        if not matrix:
            return None
        rows = [[matrix.count(sign, row) for row in range(matrix.rows(sign))] for sign in range(2)]
        return matrix.floor(), rows

    def dump(self):
        cdef string payload
        dump(self.claim()[0], payload)
        return payload

    def load(self, const uint8_t[::1] payload not None):
        cdef Sketch loaded = load(self.plan.plan, <const char*>&payload[0], payload.shape[0])
        self.claim()[0] = move(loaded)


include "intake.pxi"
include "table.pxi"
include "steps.pxi"
